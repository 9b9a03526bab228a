//! Each person's whole path, with its times, given out once they can no longer come back.

use std::collections::BTreeMap;
use std::sync::Arc;

use uuid::Uuid;

use crate::engine::Report;
use crate::geometry::{Stamp, Vec2};

/// A point is added after this many metres, or this many seconds.
const STEP: f64 = 0.2;
const PAUSE: f64 = 2.0;
/// A path with more points loses every second one.
const MAX_POINTS: usize = 10_000;
/// Seconds between two looks for the paths that are over.
const UPKEEP: f64 = 0.5;

/// Where someone was seen, oldest first. It has at least two points.
#[derive(Clone, Debug)]
pub struct Path {
    pub id: u64,
    pub uuid: Uuid,
    pub name: Option<Arc<str>>,
    pub points: Vec<(Stamp, Vec2)>,
}

/// A path that may still grow.
struct Open {
    path: Path,
    /// When its person was last in a report.
    shown: Stamp,
}

#[derive(Default)]
pub(super) struct Paths {
    /// By id.
    open: BTreeMap<u64, Open>,
    last_upkeep: Option<Stamp>,
}

impl Path {
    /// The newest point is always the last sighting; it stays only if it is a step from the one before.
    fn push(&mut self, stamp: Stamp, place: Vec2) {
        if let [.., (before_stamp, before), (newest_stamp, newest)] = self.points[..]
            && (newest - before).norm() < STEP
            && newest_stamp.since(before_stamp) < PAUSE
            && stamp.since(newest_stamp) < PAUSE
        {
            self.points.pop();
        }
        if self.points.len() >= MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
        }
        self.points.pop_if(|(last, _)| *last == stamp);
        self.points.push((stamp, place));
    }
}

/// The paths that are more than one point.
fn worthwhile(ended: BTreeMap<u64, Open>) -> Vec<Path> {
    ended.into_values().map(|open| open.path).filter(|path| path.points.len() > 1).collect()
}

impl Paths {
    pub(super) fn update(&mut self, report: &Report) -> Vec<Path> {
        let now = report.steady();
        for (person, state) in report.in_fixed_frame(&report.people) {
            let path = Path { id: person.id, uuid: person.uuid, name: None, points: Vec::new() };
            let open = self.open.entry(person.id).or_insert(Open { path, shown: now });
            open.shown = now;
            open.path.name = person.name.clone();
            if person.is_seen() {
                open.path.push(now, state.position());
            }
        }
        if self.last_upkeep.is_some_and(|last| now.since(last) < UPKEEP) {
            return Vec::new();
        }
        self.last_upkeep = Some(now);
        for track in &report.held_back {
            self.open.entry(track.id).and_modify(|open| open.shown = now);
        }
        let all = std::mem::take(&mut self.open).into_iter();
        let (open, over) = all.partition(|(_, open)| now.since(open.shown) <= report.id_memory);
        self.open = open;
        worthwhile(over)
    }

    pub(super) fn finish(&mut self) -> Vec<Path> {
        worthwhile(std::mem::take(self).open)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytics::testing::{person, report, times, walker};
    use crate::engine::Person;

    fn seconds(path: &Path) -> Vec<f64> {
        path.points.iter().map(|(stamp, _)| stamp.seconds()).collect()
    }

    fn path_of(to: f64, who: impl Fn(f64) -> Person) -> Path {
        let mut paths = Paths::default();
        for time in times(0.0, to) {
            assert!(paths.update(&report(time, [who(time)])).is_empty());
        }
        paths.finish().remove(0)
    }

    #[test]
    fn a_path_has_a_point_every_step_or_pause_and_the_last_sighting() {
        let slow = |time: f64| person(1, [0.7 * time, 0.0], [0.7, 0.0]);
        assert_eq!(seconds(&path_of(1.0, slow)), [0.0, 0.3, 0.6, 0.9, 1.0]);
        assert_eq!(seconds(&path_of(5.0, |_| person(1, [0.0; 2], [0.0; 2]))), [0.0, 2.0, 4.0, 5.0]);
    }

    #[test]
    fn predictions_are_no_part_of_a_path() {
        let fading =
            |time: f64| Person { unseen_for: f64::from(time > 1.0), ..walker(1, time, 0.0) };
        assert_eq!(seconds(&path_of(3.0, fading)).last(), Some(&1.0));
    }

    #[test]
    fn a_long_path_is_thinned_and_keeps_both_ends() {
        let seconds = seconds(&path_of(2500.0, |time| walker(1, 3.0 * time, 0.0)));
        assert!((MAX_POINTS / 2..=MAX_POINTS).contains(&seconds.len()));
        assert_eq!((seconds[0], seconds[seconds.len() - 1]), (0.0, 2500.0));
    }

    #[test]
    fn a_path_is_given_out_once_its_id_cannot_come_back() {
        let mut paths = Paths::default();
        let mut given = Vec::new();
        for time in times(0.0, 30.0) {
            let mut report = report(time, []);
            if time <= 2.0 {
                report.people = vec![walker(1, time, 0.0), walker(2, time, 5.0)];
            } else if time <= 7.0 {
                report.held_back = vec![walker(2, time, 5.0)];
            } else if time == 8.0 {
                report.people = vec![walker(3, time, 9.0)];
            }
            given.extend(paths.update(&report).iter().map(|path| (path.id, time)));
        }
        assert_eq!(given, [(1, 12.5), (2, 17.5)]);
    }
}
