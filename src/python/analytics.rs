//! Following, forecasts, groups, zones and lines, as the plain rows that Python's classes are made from.

use crate::analytics::{self, Area, Counts, Event, Path};

/// State, id, uuid, position, heading and the seconds unseen.
pub(super) type Followed = (&'static str, u64, u128, [f64; 2], f64, f64);
/// Time, id, uuid, kind, name and dwell.
pub(super) type EventRow = (f64, u64, u128, &'static str, String, Option<f64>);
/// Its name, whether it is known, the seconds unknown, its totals and its occupants.
pub(super) type CountRow = (String, bool, f64, [u64; 2], Vec<(u64, f64)>);
/// Id, uuid, and rows of time, x and y.
pub(super) type PathRow = (u64, u128, Vec<[f64; 3]>);

pub(super) fn followed(one: &analytics::Followed) -> Followed {
    (one.state.name(), one.id, one.uuid.as_u128(), one.position.into(), one.heading, one.unseen_for)
}

pub(super) fn event(Event { stamp, id, uuid, kind, name, dwell, .. }: Event) -> EventRow {
    (stamp.seconds(), id, uuid.as_u128(), kind.name(), name.to_string(), dwell)
}

pub(super) fn counts(areas: &[Area], counts: &Counts) -> Vec<CountRow> {
    let row = |(index, area): (usize, &Area)| {
        let count = counts.areas.get(index).cloned().unwrap_or_default();
        let totals = [count.totals.inward, count.totals.outward];
        (area.name.to_string(), count.is_known, count.unknown_for, totals, count.occupants)
    };
    areas.iter().enumerate().map(row).collect()
}

pub(super) fn path(path: Path) -> PathRow {
    let points = path.points.iter().map(|(stamp, place)| [stamp.seconds(), place.x, place.y]);
    (path.id, path.uuid.as_u128(), points.collect())
}
