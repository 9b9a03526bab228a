//! From identified tracks to the people of a report, each with their uuid, heading and path.

use super::report::{Person, Trajectory};
use super::trail::Trail;
use super::view::{OutputView, Sighted};
use crate::geometry::{Pose2, Stamp};
use crate::identity::{ByTrack, Change, Identified};
use crate::tracking::{Ending, Extrapolation, Horizon};

/// Who is published and who is held back, each in order of id. Reports are made from it until the
/// next is called.
#[derive(Default)]
pub(super) struct Roll {
    pub people: Vec<(Sighted, Extrapolation)>,
    pub held_back: Vec<(Sighted, Extrapolation)>,
    /// How many of the people a detector sees.
    pub seen: u64,
}

pub(super) struct Roster {
    pub roll: Roll,
    /// Differs from run to run, so that uuids do.
    run: String,
    /// By id, each with when it was last on the roll.
    trails: ByTrack<u64, (Trail, Stamp)>,
    /// When those that cannot come back were last dropped.
    pruned: Stamp,
}

impl Roster {
    pub(super) fn new(run: &str) -> Self {
        let (roll, trails, pruned) = Default::default();
        Self { roll, run: run.into(), trails, pruned }
    }

    /// The paths that these changes end, in order of id.
    pub(super) fn finish(&mut self, changes: &[Change]) -> Vec<Trajectory> {
        let finish = |change: &Change| {
            let (id, ending) = match *change {
                Change::Ended { id, ending } => (id, ending),
                Change::Merged { id, .. } => (id, Ending::Merged),
                Change::Born { .. } | Change::Continues { .. } | Change::Resembles { .. } => {
                    return None;
                }
            };
            Some(Trajectory { id, ending, path: self.trails.get_mut(&id)?.0.take_path() })
        };
        let mut finished: Vec<_> = changes.iter().filter_map(finish).collect();
        finished.sort_by_key(|trajectory| trajectory.id);
        finished
    }

    /// Calls the roll anew, and moves the trails on. `sees` is told of each detector that sees someone.
    pub(super) fn call<'a>(
        &mut self,
        tracks: impl Iterator<Item = Identified<'a>>,
        now: Stamp,
        mut sees: impl FnMut(usize),
    ) {
        let Self { roll, run, trails, .. } = self;
        roll.people.clear();
        roll.held_back.clear();
        roll.seen = 0;
        tracks.for_each(|Identified { id, born, estimate, existence, doubt }| {
            let found = trails.find(estimate.place(), &id);
            let index =
                found.unwrap_or_else(|| trails.insert_full(id, (Trail::new(id, run), now)).0);
            let (trail, called) = &mut trails[index];
            *called = now;
            trail.follow(estimate.position(), estimate.velocity(), estimate.is_at_rest());
            let seen_by = estimate.seen_by();
            seen_by.iter().for_each(|&detector| sees(detector));
            roll.seen += u64::from(doubt.is_none() & !seen_by.is_empty());
            let list = if doubt.is_some() { &mut roll.held_back } else { &mut roll.people };
            list.extend(std::iter::once_with(|| {
                let sighted = Sighted {
                    name: estimate.name().clone(),
                    appearance: estimate.appearance().clone(),
                    id,
                    uuid: trail.uuid,
                    key: estimate.key(),
                    facing: trail.facing,
                    is_at_rest: estimate.is_at_rest(),
                    existence,
                    doubt,
                    born,
                    last_seen: estimate.life().last_seen,
                    birth_detector: estimate.birth_detector(),
                    seen_by,
                };
                (sighted, estimate.extrapolation())
            }));
        });
    }

    /// Drops the trails of those who have not been on the roll for `memory` seconds.
    pub(super) fn prune(&mut self, now: Stamp, memory: f64) {
        if now.since(self.pruned).abs() > 1.0 {
            self.pruned = now;
            self.trails.retain(|_, (_, called)| now.since(*called) < memory);
        }
    }

    /// The people and those held back, as one report has them.
    pub(super) fn report(
        &self,
        view: OutputView,
        horizon: Horizon,
        has_trails: bool,
    ) -> [Vec<Person>; 2] {
        let Roll { people, held_back, .. } = &self.roll;
        let mut lists = [people, held_back].map(|list| extrapolate(list, view, horizon));
        if has_trails {
            for person in lists.iter_mut().flatten() {
                person.trail = self.trails[&person.id].0.latest();
            }
        }
        lists
    }

    /// Carries the trails over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        for (trail, _) in self.trails.values_mut() {
            trail.change_frame(pose);
        }
    }
}

fn extrapolate(
    list: &[(Sighted, Extrapolation)],
    view: OutputView,
    horizon: Horizon,
) -> Vec<Person> {
    view.people(list, move |own| own.state(&horizon))
}
