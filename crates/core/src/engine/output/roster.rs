//! From identified tracks to the people of a report, each with their uuid, heading and path.

use super::report::{Person, Trajectory};
use super::trail::{OutputView, Trail};
use crate::geometry::{Pose2, Stamp};
use crate::identity::{ByTrack, Change, Identified, Registry};
use crate::tracking::Ending;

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
    trails: ByTrack<u64, (Trail, Stamp)>,
    /// When those that cannot come back were last dropped.
    pruned: Stamp,
}

impl Roster {
    pub(crate) fn new(run: &str) -> Self {
        Self {
            run: run.into(),
            registry: Registry::default(),
            trails: ByTrack::default(),
            pruned: Stamp::default(),
        }
    }

    /// The roll of the `tracks` that the registry has just identified. A trail is kept for `memory`
    /// seconds after its id was last in one.
    pub(crate) fn call(
        &mut self,
        mut tracks: Vec<Identified<'_>>,
        view: &OutputView,
        now: Stamp,
        memory: f64,
    ) -> Roll {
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
        let doubtful: Vec<_> = tracks.extract_if(.., |track| track.doubt.is_some()).collect();
        roll.people = self.people(&tracks, view, now);
        roll.held_back = self.people(&doubtful, view, now);
        if now.since(self.pruned).abs() > 1.0 {
            self.pruned = now;
            self.trails.retain(|_, (_, reported)| now.since(*reported) < memory);
        }
        roll.finished.sort_by_key(|trajectory| trajectory.id);
        roll
    }

    fn people(&mut self, tracks: &[Identified<'_>], view: &OutputView, now: Stamp) -> Vec<Person> {
        // What needs no call is a loop of its own, which writes straight to the list.
        let mut people: Vec<Person> =
            tracks.iter().map(|track| in_fixed_frame(track, view)).collect();
        for (person, &Identified { id, estimate, .. }) in people.iter_mut().zip(tracks) {
            estimate.seen_by(&mut person.seen_by);
            let found = self.trails.find(estimate.place(), &id);
            let new = || self.trails.insert_full(id, (Trail::new(id, &self.run), now)).0;
            let found = found.unwrap_or_else(new);
            let (trail, reported) = &mut self.trails[found];
            *reported = now;
            view.complete(person, estimate.is_at_rest(), trail);
        }
        people
    }

    /// Carries everything over to a new fixed frame, in which the old one lies at `pose`.
    pub(crate) fn change_frame(&mut self, pose: Pose2) {
        self.registry.change_frame(pose);
        for (trail, _) in self.trails.values_mut() {
            trail.change_frame(pose);
        }
    }
}

#[inline(always)]
fn in_fixed_frame(track: &Identified<'_>, view: &OutputView) -> Person {
    let estimate = track.estimate;
    let (name, appearance) = (estimate.name().clone(), estimate.appearance().clone());
    let state = estimate.state();
    Person {
        key: estimate.key(),
        name,
        appearance,
        position: state.position(),
        velocity: state.velocity(),
        covariance: state.covariance,
        existence: track.existence,
        doubt: track.doubt,
        age: view.seconds_since(track.born),
        unseen_for: view.seconds_since(estimate.life().last_seen),
        birth_detector: estimate.birth_detector(),
        ..Person::default()
    }
}
