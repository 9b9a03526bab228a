//! From identified tracks to the people of a report, each with their uuid, heading and path.

use rustc_hash::FxHashMap;

use super::frames::OutputTransforms;
use super::report::{Person, Trajectory};
use super::trail::{OutputView, Sighted, Trail};
use crate::geometry::{Pose2, Stamp};
use crate::identity::{Candidate, Change, Identified, Registry};
use crate::tracking::{Ending, Tracker};

/// The tracks of one report, each list in order of id.
#[derive(Default)]
pub(crate) struct Roll {
    pub people: Vec<Person>,
    pub held_back: Vec<Person>,
    pub finished: Vec<Trajectory>,
    pub changes: Vec<Change>,
}

pub(crate) struct Roster {
    /// Differs from run to run, so that uuids do.
    run: String,
    pub registry: Registry,
    /// By id, each with when it was last in a report.
    trails: FxHashMap<u64, (Trail, Stamp)>,
    /// When those that cannot come back were last dropped.
    pruned: Stamp,
}

impl Roster {
    pub(crate) fn new(run: &str) -> Self {
        Self {
            run: run.into(),
            registry: Registry::default(),
            trails: FxHashMap::default(),
            pruned: Stamp::default(),
        }
    }

    pub(crate) fn call<'a>(
        &mut self,
        tracker: &Tracker,
        candidates: impl Iterator<Item = Candidate<'a>>,
        now: Stamp,
        transforms: &OutputTransforms,
    ) -> Roll {
        let tracks = self.registry.identify(tracker, candidates, now);
        let mut roll = Roll { changes: self.registry.take_changes(), ..Roll::default() };
        for change in &roll.changes {
            let (id, ending) = match *change {
                Change::Ended { id, ending } => (id, ending),
                Change::Merged { id, .. } => (id, Ending::Merged),
                Change::Born { .. } | Change::Continues { .. } | Change::Resembles { .. } => {
                    continue;
                }
            };
            if let Some((trail, _)) = self.trails.get_mut(&id) {
                roll.finished.push(Trajectory { id, ending, path: trail.take_path() });
            }
        }
        let view = OutputView::new(*transforms);
        roll.people.reserve(tracks.len());
        for Identified { id, born, estimate, existence, doubt } in tracks {
            let new = || (Trail::new(id, &self.run), now);
            let (trail, reported) = self.trails.entry(id).or_insert_with(new);
            *reported = now;
            let list = if doubt.is_some() { &mut roll.held_back } else { &mut roll.people };
            let sighted = Sighted {
                key: estimate.key(),
                state: estimate.state(),
                is_at_rest: estimate.is_at_rest,
                existence,
                doubt,
                born,
                last_seen: estimate.life().last_seen,
                birth_detector: estimate.birth_detector(),
                seen_by: estimate.seen_by(),
                name: estimate.name().clone(),
                appearance: estimate.appearance().clone(),
            };
            list.push(view.person(sighted, trail));
        }
        if now.since(self.pruned).abs() > 1.0 {
            self.pruned = now;
            let memory = tracker.settings().id_memory();
            self.trails.retain(|_, (_, reported)| now.since(*reported) < memory);
        }
        roll.finished.sort_by_key(|trajectory| trajectory.id);
        roll
    }

    /// Carries everything over to a new fixed frame, in which the old one lies at `pose`.
    pub(crate) fn change_frame(&mut self, pose: Pose2) {
        self.registry.change_frame(pose);
        for (trail, _) in self.trails.values_mut() {
            trail.change_frame(pose);
        }
    }
}
