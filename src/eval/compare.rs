//! How the tracks of two runs on the same scene correspond.

use std::collections::BTreeMap;

use super::Instants;
use crate::scoring::Aligned;

/// Two tracks are the same person if they go together for this many seconds, or for half of the
/// shorter one.
const LINK_SECONDS: f64 = 1.0;

/// Each track of either run is in a match, a split, a merge, or that run's own list.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Comparison {
    /// One track in each run.
    pub matches: Vec<(u64, u64)>,
    /// A track of the first run that is several in the second.
    pub splits: Vec<(u64, Vec<u64>)>,
    /// A track of the second run that is several in the first.
    pub merges: Vec<(u64, Vec<u64>)>,
    pub only_first: Vec<u64>,
    pub only_second: Vec<u64>,
}

#[derive(Default)]
struct Track {
    /// For which it is shown.
    seconds: f64,
    /// The other run's tracks of the same person.
    partners: Vec<u64>,
}

/// Each track by its id, with no partners yet.
fn tracks(instants: &Instants) -> BTreeMap<u64, Track> {
    let mut tracks = BTreeMap::<u64, Track>::new();
    for ((_, people), seconds) in instants.iter().zip(instants.durations()) {
        for (id, _) in people {
            tracks.entry(*id).or_default().seconds += seconds;
        }
    }
    tracks
}

pub(crate) fn compare(first: &Instants, second: &Instants) -> Comparison {
    let durations = first.durations();
    let mut together = BTreeMap::<(u64, u64), f64>::new();
    Aligned::new(first, second).follow(|instant, ids, _| {
        *together.entry(ids).or_default() += durations[instant];
    });
    let mut of_first = tracks(first);
    let mut of_second = tracks(second);
    for ((a, b), shared) in together {
        if let (Some(of_a), Some(of_b)) = (of_first.get_mut(&a), of_second.get_mut(&b))
            && shared >= LINK_SECONDS.min(of_a.seconds.min(of_b.seconds) / 2.0)
        {
            of_a.partners.push(b);
            of_b.partners.push(a);
        }
    }
    let mut comparison = Comparison::default();
    for (&a, Track { partners, .. }) in &of_first {
        match partners[..] {
            [] => comparison.only_first.push(a),
            [b] if of_second[&b].partners.len() == 1 => comparison.matches.push((a, b)),
            [_] => {}
            _ => comparison.splits.push((a, partners.clone())),
        }
    }
    for (b, Track { partners, .. }) in of_second {
        match partners.len() {
            0 => comparison.only_second.push(b),
            1 => {}
            _ => comparison.merges.push((b, partners)),
        }
    }
    comparison
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec2;

    /// Walkers in lanes 2 m apart; `id` names each at each step.
    fn scene(lanes: [u8; 4], id: impl Fn(u8, u8) -> u8) -> Instants {
        let mut instants = Instants::default();
        for step in 0..100 {
            let time = f64::from(step) / 10.0;
            let place = |lane: u8| (id(lane, step).into(), Vec2::new(time, 2.0 * f64::from(lane)));
            instants.push(time, lanes.map(place));
        }
        instants
    }

    #[test]
    fn tells_matches_splits_merges_and_the_unmatched_apart() {
        let first = scene([1, 2, 3, 4], |lane, step| if lane == 3 && step > 30 { 9 } else { lane });
        let second =
            scene([1, 2, 3, 5], |lane, step| if lane == 2 && step > 60 { 19 } else { 10 + lane });
        let expected = Comparison {
            matches: vec![(1, 11)],
            splits: vec![(2, vec![12, 19])],
            merges: vec![(13, vec![3, 9])],
            only_first: vec![4],
            only_second: vec![15],
        };
        assert_eq!(compare(&first, &second), expected);
    }
}
