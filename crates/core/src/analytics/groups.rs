//! Who walks or stands with whom. Each pair of neighbours gathers evidence from its distance and
//! its difference in velocity; a group is a connected component of the pairs that have enough.
//!
//! At the distance d, with the difference in velocity Δv, and one of them a ahead of the other, a
//! pair's evidence per second is
//!
//! ```text
//! e = max(1 − (d / APART)² − (Δv / OUT_OF_STEP)² − (a / AHEAD)², −MAX_AGAINST)
//! ```

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::Report;
use crate::estimation::State;
use crate::estimation::sets::Sets;
use crate::geometry::{Grid, Stamp, Vec2};

/// Seconds between two updates of the evidence, and the most that one stands for.
const PERIOD: f64 = 0.19;
const MAX_STEP: f64 = 0.5;
/// The distance, in metres, within which pairs are looked at.
const REACH: f64 = 3.0;
const MAX_NEIGHBOURS: usize = 64;
/// The scale of d, in metres, for people who walk and for people who stand.
const APART_WALKING: f64 = 1.5;
const APART_STANDING: f64 = 1.2;
/// The scale of Δv, in m/s.
const OUT_OF_STEP: f64 = 0.63;
/// The scale of a, in metres.
const AHEAD: f64 = 1.3;
/// Added to a pair's speed, in m/s, so that a fades out as they come to rest.
const SPEED_FLOOR: f64 = 0.1;
/// The speed, in m/s, from which a pair walks. Below it, the scales are interpolated.
const WALKING: f64 = 0.5;
/// The weight of the evidence of a pair that stands.
const STANDING_WEIGHT: f64 = 0.55;
/// The most evidence against a pair that one second gives.
const MAX_AGAINST: f64 = 0.5;
/// The range in which the summed evidence is kept, in seconds of perfect agreement.
const MIN_EVIDENCE: f64 = -1.7;
const MAX_EVIDENCE: f64 = 0.7;
/// A pair is linked above the first, and stays so above the second.
const TO_LINK: f64 = 0.05;
const TO_STAY_LINKED: f64 = 0.0;
/// Seconds for which a pair, and a person's group, are remembered.
const MEMORY: f64 = 3.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// Counts up from 1, and stays with most of the members.
    pub id: u64,
    /// Indices into the report's people; at least two.
    pub members: Vec<usize>,
}

#[derive(Default)]
struct Pair {
    evidence: f64,
    is_linked: bool,
    weighed: Stamp,
}

#[derive(Clone, Copy)]
struct Membership {
    group: u64,
    /// When the person was last in it.
    stamp: Stamp,
}

#[derive(Default)]
pub(super) struct Grouper {
    weighed: Option<Stamp>,
    pairs: FxHashMap<(u64, u64), Pair>,
    /// By the person's id.
    memberships: FxHashMap<u64, Membership>,
    last_id: u64,
}

/// Per second, at most 1.
fn evidence(a: &State, b: &State) -> f64 {
    let offset = a.position() - b.position();
    let pace: Vec2 = (a.velocity() + b.velocity()) / 2.0;
    let walking = (pace.norm() / WALKING).min(1.0);
    let mixed =
        |if_walking: f64, if_standing: f64| if_standing + walking * (if_walking - if_standing);
    let misfits = [
        offset.norm() / mixed(APART_WALKING, APART_STANDING),
        (a.velocity() - b.velocity()).norm() / OUT_OF_STEP,
        offset.dot(&pace) / (pace.norm() + SPEED_FLOOR) / AHEAD,
    ];
    (1.0 - misfits.iter().map(|x| x * x).sum::<f64>()).max(-MAX_AGAINST)
        * mixed(1.0, STANDING_WEIGHT)
}

impl Grouper {
    /// Ids go on counting, so none is used twice.
    pub(super) fn forget(&mut self) {
        *self = Self { last_id: self.last_id, ..Self::default() };
    }

    pub(super) fn update(&mut self, report: &Report) -> Vec<Group> {
        let seconds = self.weighed.map_or(MAX_STEP, |then| report.steady().since(then));
        if seconds >= PERIOD {
            self.weighed = Some(report.steady());
            let sets = self.weigh(report, seconds.min(MAX_STEP));
            self.name(report, sets);
        }
        let mut groups = BTreeMap::<u64, Vec<usize>>::new();
        for (index, person) in report.people.iter().enumerate() {
            if let Some(membership) = self.memberships.get(&person.id)
                && Some(membership.stamp) == self.weighed
            {
                groups.entry(membership.group).or_default().push(index);
            }
        }
        groups.retain(|_, members| members.len() > 1);
        groups.into_iter().map(|(id, members)| Group { id, members }).collect()
    }

    /// Returns the people, joined by their links.
    fn weigh(&mut self, report: &Report, seconds: f64) -> Sets {
        let now = report.steady();
        let people: Vec<_> = report.in_fixed_frame(&report.people).collect();
        let grid = Grid::new(people.iter().map(|(_, state)| state.position()), REACH / 2.0)
            .limited(MAX_NEIGHBOURS);
        let mut sets = Sets::new(people.len());
        for (index, (person, state)) in people.iter().enumerate() {
            grid.near(state.position(), REACH, |other, _| {
                if other <= index {
                    return;
                }
                let (neighbour, their_state) = &people[other];
                let pair = self.pairs.entry((person.id, neighbour.id)).or_default();
                let sum = pair.evidence + seconds * evidence(state, their_state);
                pair.evidence = sum.clamp(MIN_EVIDENCE, MAX_EVIDENCE);
                pair.weighed = now;
                let threshold = if pair.is_linked { TO_STAY_LINKED } else { TO_LINK };
                pair.is_linked = pair.evidence > threshold;
                if pair.is_linked {
                    sets.join(index, other);
                }
            });
        }
        self.pairs.retain(|_, pair| now.since(pair.weighed) < MEMORY);
        sets
    }

    /// Gives each old id to the set that has most of its members.
    fn name(&mut self, report: &Report, mut sets: Sets) {
        let now = report.steady();
        let mut members = BTreeMap::<_, Vec<u64>>::new();
        for (index, person) in report.people.iter().enumerate() {
            members.entry(sets.root(index)).or_default().push(person.id);
        }
        members.retain(|_, ids| ids.len() > 1);
        let mut votes = BTreeMap::<_, usize>::new();
        for (root, ids) in &members {
            for old in ids.iter().filter_map(|id| self.memberships.get(id)) {
                *votes.entry((old.group, *root)).or_default() += 1;
            }
        }
        let mut claims = Vec::from_iter(votes);
        claims.sort_by_key(|&(_, votes)| Reverse(votes));
        let mut names = FxHashMap::default();
        let mut taken = FxHashSet::default();
        for ((old, root), _) in claims {
            if !names.contains_key(&root) && taken.insert(old) {
                names.insert(root, old);
            }
        }
        for (root, ids) in members {
            let group = names.remove(&root).unwrap_or_else(|| {
                self.last_id += 1;
                self.last_id
            });
            self.memberships
                .extend(ids.into_iter().map(|id| (id, Membership { group, stamp: now })));
        }
        self.memberships.retain(|_, membership| now.since(membership.stamp) < MEMORY);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analytics::testing::{assert_close, person, report, state, times, walker};
    use crate::engine::Person;

    /// The groups at the end of these seconds, in which each person walks in the lane of their index.
    fn walk(grouper: &mut Grouper, from: f64, to: f64, lanes: &[f64]) -> Vec<Group> {
        let people = |time| (1..).zip(lanes).map(move |(id, &y)| walker(id, time, y));
        times(from, to).fold(Vec::new(), |_, time| grouper.update(&report(time, people(time))))
    }

    fn group(id: u64, members: &[usize]) -> Group {
        Group { id, members: members.to_vec() }
    }

    #[test]
    fn the_evidence_is_that_of_the_formula() {
        let walking = state([0.0, 0.0], [1.0, 0.0]);
        assert_close(evidence(&walking, &state([0.0, 0.75], [1.0, 0.0])), 0.75);
        assert_close(evidence(&walking, &state([0.0, 0.0], [1.63, 0.0])), 0.0);
        assert_close(evidence(&walking, &state([0.715, 0.0], [1.0, 0.0])), 0.75 - 0.511225 / 2.25);
        assert_close(evidence(&walking, &state([0.0, 0.5], [-2.0, 0.0])), -0.5);
        let standing = |x| state([x, 0.0], [0.0, 0.0]);
        assert_close(evidence(&standing(0.0), &standing(0.6)), 0.75 * 0.55);
    }

    #[test]
    fn a_chain_of_neighbours_is_one_group() {
        let groups = walk(&mut Grouper::default(), 0.0, 2.0, &[0.0, 1.0, 2.0, 4.0, 8.0, 9.0]);
        assert_eq!(groups, [group(1, &[0, 1, 2]), group(2, &[4, 5])]);
    }

    #[test]
    fn people_who_pass_each_other_are_never_a_group() {
        let mut grouper = Grouper::default();
        for time in times(0.0, 6.0) {
            let oncoming = person(2, [6.0 - time, 0.5], [-1.0, 0.0]);
            assert_eq!(grouper.update(&report(time, [walker(1, time, 0.0), oncoming])), []);
        }
    }

    #[test]
    fn a_group_outlasts_a_moment_apart_but_not_two_seconds() {
        let mut grouper = Grouper::default();
        walk(&mut grouper, 0.0, 3.0, &[0.0, 0.7]);
        assert_eq!(walk(&mut grouper, 3.1, 4.0, &[0.0, 2.5]), [group(1, &[0, 1])]);
        assert_eq!(walk(&mut grouper, 4.1, 5.0, &[0.0, 2.5]), []);
    }

    #[test]
    fn the_majority_keeps_the_id_and_no_id_is_used_twice() {
        let mut grouper = Grouper::default();
        walk(&mut grouper, 0.0, 2.0, &[0.0, 1.0, 2.0, 3.0, 4.0]);
        let apart = [-9.0, -8.0, 2.0, 3.0, 4.0];
        assert_eq!(walk(&mut grouper, 2.1, 3.0, &apart), [group(1, &[2, 3, 4]), group(2, &[0, 1])]);
        grouper.forget();
        assert_eq!(walk(&mut grouper, 0.0, 1.0, &apart), [group(3, &[0, 1]), group(4, &[2, 3, 4])]);
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(64))]
        #[test]
        fn people_who_stand_are_grouped_with_exactly_those_within_reach(
            places in prop::collection::vec([0.0..6.0, 0.0..6.0], 0..12)
        ) {
            let people: Vec<Person> = (1..).zip(&places).map(|(id, &at)| person(id, at, [0.0; 2])).collect();
            let mut grouper = Grouper::default();
            let groups = times(0.0, 5.0).fold(Vec::new(), |_, time| grouper.update(&report(time, people.clone())));
            let group_of = |index| groups.iter().position(|group| group.members.contains(&index));
            for (a, one) in people.iter().enumerate() {
                let distance = |b: usize| (one.position - people[b].position).norm();
                let others = (0..people.len()).filter(|&b| b != a);
                for b in others.clone().filter(|&b| distance(b) < 1.15) {
                    prop_assert!(group_of(a).is_some() && group_of(a) == group_of(b));
                }
                prop_assert!(group_of(a).is_none() || others.clone().any(|b| distance(b) < 1.2));
            }
        }
    }
}
