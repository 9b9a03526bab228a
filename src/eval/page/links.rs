//! Which tracks are probably of one person, judged from the tracks alone.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::track::Track;

/// A track can follow one that was last seen this many seconds before it began. After longer
/// gaps, the nearest newcomer is more often someone else.
const GAP: std::ops::Range<f64> = -0.5..2.5;
/// The metres by which it may miss the other's path: at once, and more for each second of the gap.
const REACH: [f64; 2] = [1.0, 0.5];
/// A difference of 1 m/s between their velocities counts as a miss by this many metres.
const TURN_COST: f64 = 0.3;
/// Seconds after which a new track's velocity means something.
const SETTLING: f64 = 0.3;
/// A track is absorbed by one within this many metres.
const ABSORPTION_METRES: f64 = 2.0;

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Followed,
    Absorbed,
}

/// The person of the track `from` goes on as the track `to`.
#[derive(Serialize)]
pub(super) struct Link {
    kind: Kind,
    time: f64,
    from: u64,
    to: u64,
}

/// Calls `visit` with each track, in order of birth, and the older ones that had not ended
/// `seconds` before it began.
fn each_birth(
    tracks: &BTreeMap<u64, Track>,
    seconds: f64,
    mut visit: impl FnMut(&Track, &[(f64, &Track)]),
) {
    let (mut newcomers, mut older) = (Vec::from_iter(tracks.values()), Vec::new());
    newcomers.sort_by(|a, b| a.first().time.total_cmp(&b.first().time));
    for track in newcomers {
        let horizon = track.first().time - seconds;
        older.retain(|(end, _)| *end >= horizon);
        visit(track, &older);
        older.push((track.last().time, track));
    }
}

/// For each track that was ended as a second one of a person: the nearest that outlasted it.
pub(super) fn absorptions(tracks: &BTreeMap<u64, Track>) -> Vec<Link> {
    let spans: Vec<_> = tracks.values().map(|t| (t.first().time, t.last().time, t)).collect();
    let absorption = |track: &Track| {
        let (end, last) = (track.events.last().filter(|end| end.is_merge)?, track.last());
        let others = spans.iter().filter(|(from, to, _)| *from <= end.time && *to > last.time);
        let distance = |other: &Track| {
            // One that was not shown just then counts as far as it could have walked.
            let near = [last.time, end.time].map(|time| other.latest(time));
            let apart =
                near.map(|at| (at.position - last.position).norm() + (at.time - last.time).abs());
            (apart[0].min(apart[1]), other.id)
        };
        let (apart, to) = others.map(|span| distance(span.2)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let link = Link { kind: Kind::Absorbed, time: last.time, from: track.id, to };
        (apart < ABSORPTION_METRES).then_some(link)
    };
    tracks.values().filter_map(absorption).collect()
}

/// How badly `new` continues `old`, if it can at all.
fn misfit(old: &Track, new: &Track) -> Option<f64> {
    let (end, start) = (old.last_seen(), new.first());
    if !GAP.contains(&(start.time - end.time)) || old.last().time >= new.last().time {
        return None;
    }
    let (gap, trust) = ((start.time - end.time).max(0.0), (end.time - old.first().time).min(1.0));
    let (leaving, arriving) = (end.velocity * trust, new.latest(start.time + SETTLING).velocity);
    let miss = (end.position + (leaving + arriving) / 2.0 * gap - start.position).norm()
        + TURN_COST * trust * (leaving - arriving).norm();
    let share = miss / (REACH[0] + REACH[1] * gap);
    (share < 1.0).then_some(share + gap / GAP.end)
}

/// The tracks that begin where and when another was lost for good, the best fits first. No track
/// follows two or is followed by two, and one that is `absorbed` is followed by none.
pub(super) fn successions(tracks: &BTreeMap<u64, Track>, absorbed: &[Link]) -> Vec<Link> {
    let mut candidates = Vec::new();
    each_birth(tracks, GAP.end, |new, older| {
        let time = new.first().time;
        for (_, old) in older {
            let link = Link { kind: Kind::Followed, time, from: old.id, to: new.id };
            candidates.extend(misfit(old, new).map(|misfit| (misfit, link)));
        }
    });
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut ended: FxHashSet<u64> = absorbed.iter().map(|link| link.from).collect();
    let mut begun = FxHashSet::default();
    let is_free = |link: &Link| {
        !ended.contains(&link.from) && begun.insert(link.to) && ended.insert(link.from)
    };
    candidates.into_iter().map(|(_, link)| link).filter(is_free).collect()
}

/// How many tracks begin within a metre of where an older one is, or was in the last second.
/// Those of the first second do not count, since a crowd that is already there begins together.
pub(super) fn crowded_births(tracks: &BTreeMap<u64, Track>) -> usize {
    let (mut count, mut opening) = (0, None);
    each_birth(tracks, 1.0, |new, older| {
        let start = new.first();
        let is_near = |(_, old): &(f64, &Track)| {
            (old.latest(start.time).position - start.position).norm() < 1.0
        };
        let is_later = start.time > *opening.get_or_insert(start.time) + 1.0;
        count += usize::from(is_later && older.iter().any(is_near));
    });
    count
}
