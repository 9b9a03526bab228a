//! Who walks or stands with whom. Each pair of neighbours gathers evidence from its distance and
//! its difference in velocity; a group is a connected component of the pairs that have enough.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::Report;
use crate::estimation::State;
use crate::estimation::sets::Sets;
use crate::geometry::{Grid, Stamp, Vec2};

/// Seconds between two weighings, and the most that one stands for.
const PERIOD: f64 = 0.19;
const MAX_STEP: f64 = 0.5;
/// Pairs are weighed within this many metres, and each person with at most so many others.
const REACH: f64 = 3.0;
const MAX_NEIGHBOURS: usize = 64;
/// The evidence is zero at this distance in metres, for people who walk and who stand; or at this
/// difference in velocity; or with one this far ahead of the other.
const APART: [f64; 2] = [1.5, 1.2];
const OUT_OF_STEP: f64 = 0.63;
const AHEAD: f64 = 1.3;
/// From this speed a pair walks. Standing together says only this share as much.
const WALKING: f64 = 0.5;
const IF_STANDING: f64 = 0.55;
/// The most evidence against a pair that one second gives.
const MAX_AGAINST: f64 = 0.5;
/// Evidence, in seconds of perfect agreement, is kept in this range. A pair is linked from the
/// first threshold, and until it falls below the second.
const EVIDENCE: [f64; 2] = [-1.7, 0.7];
const THRESHOLDS: [f64; 2] = [0.05, 0.0];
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

#[derive(Default)]
pub(super) struct Grouper {
    weighed: Option<Stamp>,
    pairs: FxHashMap<(u64, u64), Pair>,
    /// Each person's group, and when they were last in it.
    memberships: FxHashMap<u64, (u64, Stamp)>,
    last_id: u64,
}

/// Per second, at most 1.
fn evidence(a: &State, b: &State) -> f64 {
    let (offset, pace): (Vec2, _) =
        (a.position() - b.position(), (a.velocity() + b.velocity()) / 2.0);
    let walking = (pace.norm() / WALKING).min(1.0);
    let mixed =
        |if_walking: f64, if_standing: f64| if_standing + walking * (if_walking - if_standing);
    let misfits = [
        offset.norm() / mixed(APART[0], APART[1]),
        (a.velocity() - b.velocity()).norm() / OUT_OF_STEP,
        offset.dot(&pace) / (pace.norm() + 0.1) / AHEAD,
    ];
    (1.0 - misfits.iter().map(|x| x * x).sum::<f64>()).max(-MAX_AGAINST) * mixed(1.0, IF_STANDING)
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
            let own = self.memberships.get(&person.id).filter(|own| Some(own.1) == self.weighed);
            own.into_iter().for_each(|own| groups.entry(own.0).or_default().push(index));
        }
        groups.retain(|_, members| members.len() > 1);
        groups.into_iter().map(|(id, members)| Group { id, members }).collect()
    }

    /// Returns the people, joined by their links.
    fn weigh(&mut self, report: &Report, seconds: f64) -> Sets {
        let (now, people): (_, Vec<_>) =
            (report.steady(), report.in_fixed_frame(&report.people).collect());
        let grid = Grid::new(people.iter().map(|(_, state)| state.position()), REACH / 2.0)
            .limited(MAX_NEIGHBOURS);
        let mut sets = Sets::new(people.len());
        for (index, (person, state)) in people.iter().enumerate() {
            grid.near(state.position(), REACH, |other, _| {
                if other <= index {
                    return;
                }
                let pair = self.pairs.entry((person.id, people[other].0.id)).or_default();
                let sum = pair.evidence + seconds * evidence(state, &people[other].1);
                (pair.evidence, pair.weighed) = (sum.clamp(EVIDENCE[0], EVIDENCE[1]), now);
                pair.is_linked = pair.evidence > THRESHOLDS[usize::from(pair.is_linked)];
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
        let (mut members, mut votes) =
            (BTreeMap::<_, Vec<u64>>::new(), BTreeMap::<_, usize>::new());
        for (index, person) in report.people.iter().enumerate() {
            members.entry(sets.root(index)).or_default().push(person.id);
        }
        members.retain(|_, ids| ids.len() > 1);
        for (root, ids) in &members {
            for (old, _) in ids.iter().filter_map(|id| self.memberships.get(id)) {
                *votes.entry((*old, *root)).or_default() += 1;
            }
        }
        let mut claims = Vec::from_iter(votes);
        claims.sort_by_key(|&(_, votes)| Reverse(votes));
        let (mut names, mut taken) = (FxHashMap::default(), FxHashSet::default());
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
            self.memberships.extend(ids.into_iter().map(|id| (id, (group, now))));
        }
        self.memberships.retain(|_, (_, then)| now.since(*then) < MEMORY);
    }
}
