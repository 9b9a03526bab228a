//! Which track has which id. This lies outside the timeline, so fusing a late message never changes an id.

use rustc_hash::{FxHashMap, FxHashSet};

use super::frames::OutputTransforms;
use super::identity::{Identity, OutputView};
use super::report::{Person, Trajectory};
use crate::geometry::{Pose2, Stamp};
use crate::tracking::{Ending, Estimate, TrackKey, Tracker};

/// A track that a replay has replaced hands its id to a new one within this many metres.
const SUCCESSION: f64 = 0.7;

struct Record {
    identity: Identity,
    /// The number and the time of the last report with this person.
    shown: (u64, Stamp),
    /// Whether they have been published since their path began, and not only held back.
    is_published: bool,
}

/// The tracks of one report, each list in order of id.
#[derive(Default)]
pub(crate) struct Identified {
    pub people: Vec<Person>,
    pub held_back: Vec<Person>,
    pub finished: Vec<Trajectory>,
}

impl Identified {
    fn add(
        &mut self,
        estimate: Estimate,
        record: &mut Record,
        view: &OutputView,
        shown: (u64, Stamp),
    ) {
        record.shown = shown;
        record.is_published |= !estimate.is_held_back;
        let list = if estimate.is_held_back { &mut self.held_back } else { &mut self.people };
        list.push(view.person(estimate, &mut record.identity));
    }
}

pub(crate) struct IdRegistry {
    /// Differs from run to run, so that uuids do.
    run: String,
    last_id: u64,
    reports: u64,
    followed: FxHashMap<TrackKey, Record>,
    /// Those who may yet come back.
    lost: FxHashMap<TrackKey, Record>,
    finished: Vec<Trajectory>,
}

impl IdRegistry {
    pub(crate) fn new(run: &str) -> Self {
        let (followed, lost, finished) = Default::default();
        Self { run: run.into(), last_id: 0, reports: 0, followed, lost, finished }
    }

    /// Gives each estimate its id, which it keeps whether it is published or held back.
    pub(crate) fn identify(
        &mut self,
        tracker: &Tracker,
        estimates: impl Iterator<Item = Estimate>,
        now: Stamp,
        transforms: &OutputTransforms,
    ) -> Identified {
        self.reports += 1;
        let (view, shown) = (OutputView::new(*transforms), (self.reports, now));
        let (mut all, mut newcomers) = (Identified::default(), Vec::new());
        all.people.reserve(self.followed.len());
        for estimate in estimates {
            match self.followed.get_mut(&estimate.key) {
                Some(record) => all.add(estimate, record, &view, shown),
                None => newcomers.push(estimate),
            }
        }
        let mut gone = self.take_gone(tracker, now, all.people.len() + all.held_back.len());
        newcomers.sort_by_key(|estimate| estimate.key);
        for estimate in newcomers {
            let replaced = |(_, record, ending): &(TrackKey, Record, Option<Ending>)| {
                ending.is_none()
                    && now.since(record.shown.1) < 1.0
                    && (record.identity.position - estimate.state.position()).norm() < SUCCESSION
            };
            let mut record = (self.lost.remove(&estimate.key))
                .or_else(|| Some(gone.swap_remove(gone.iter().position(replaced)?).1))
                .unwrap_or_else(|| self.enrol());
            let key = estimate.key;
            all.add(estimate, &mut record, &view, shown);
            self.followed.insert(key, record);
        }
        if !gone.is_empty() {
            let memory = tracker.settings().id_memory();
            self.lost.retain(|_, record| now.since(record.shown.1) < memory);
        }
        for (key, mut record, ending) in gone {
            self.finish(&mut record, ending.unwrap_or(Ending::Merged));
            self.lost.insert(key, record);
        }
        all.people.sort_by_cached_key(|person| person.id);
        all.held_back.sort_by_cached_key(|person| person.id);
        self.finished.sort_by_key(|trajectory| trajectory.id);
        Identified { finished: std::mem::take(&mut self.finished), ..all }
    }

    /// The id that a track was last reported under.
    pub(crate) fn id_of(&self, key: TrackKey) -> Option<u64> {
        Some(self.followed.get(&key).or_else(|| self.lost.get(&key))?.identity.id)
    }

    /// Removes the records whose tracks the tracker no longer follows, each with the reason.
    fn take_gone(
        &mut self,
        tracker: &Tracker,
        now: Stamp,
        shown: usize,
    ) -> Vec<(TrackKey, Record, Option<Ending>)> {
        if shown == self.followed.len() {
            return Vec::new();
        }
        let alive: FxHashSet<TrackKey> = tracker.followed(now).collect();
        let gone = self
            .followed
            .extract_if(|key, record| record.shown.0 != self.reports && !alive.contains(key));
        let mut gone: Vec<_> =
            gone.map(|(key, record)| (key, record, tracker.ending(key))).collect();
        gone.sort_by_key(|(key, ..)| *key);
        gone
    }

    fn enrol(&mut self) -> Record {
        self.last_id += 1;
        Record {
            identity: Identity::new(self.last_id, &self.run),
            shown: Default::default(),
            is_published: false,
        }
    }

    fn finish(&mut self, record: &mut Record, ending: Ending) {
        let path = record.identity.take_path();
        if std::mem::take(&mut record.is_published) {
            self.finished.push(Trajectory { id: record.identity.id, ending, path });
        }
    }

    /// Ends every path. Ids go on counting, so none is used twice.
    pub(crate) fn reset(&mut self) {
        self.lost.clear();
        for mut record in std::mem::take(&mut self.followed).into_values() {
            self.finish(&mut record, Ending::Reset);
        }
    }

    /// Carries the records over to a new fixed frame, in which the old one lies at `pose`.
    pub(crate) fn change_frame(&mut self, pose: Pose2) {
        for record in self.followed.values_mut().chain(self.lost.values_mut()) {
            record.identity.change_frame(pose);
        }
    }
}
