//! What is published about each person but is no part of the tracker's belief: id, uuid, heading
//! and path. It lies outside the timeline, so fusing a late message never changes an id.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use uuid::Uuid;

use super::frames::OutputTransforms;
use super::report::{Person, Trajectory};
use crate::geometry::{Pose2, Stamp, Vec2, wrap_angle};
use crate::tracking::{Ending, Estimate, TrackKey, Tracker};

/// Metres between the points of a path.
const PATH_STEP: f64 = 0.2;
/// A path with more points loses every second one.
const MAX_PATH: usize = 1000;
/// A track that a replay has replaced hands its id to a new one within this many metres.
const SUCCESSION: f64 = 0.7;
/// A slower velocity, in m/s, may be the wobble of someone who has just stopped. It turns the
/// heading only once it has carried them this many metres.
const CLEAR_SPEED: f64 = 0.3;
const CLEAR_METRES: f64 = 0.4;

struct Record {
    id: u64,
    uuid: Uuid,
    /// In the fixed frame, as last published.
    position: Vec2,
    heading: f64,
    /// Where they were last clearly walking, or at rest.
    headed_at: Option<Vec2>,
    path: Arc<Vec<Vec2>>,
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
    fn add(&mut self, estimate: Estimate, record: &mut Record, view: &View<'_>) {
        record.is_published |= !estimate.is_held_back;
        let list = if estimate.is_held_back { &mut self.held_back } else { &mut self.people };
        list.push(view.person(estimate, record));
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
        let view = View::new(transforms, now, self.reports);
        let (mut all, mut newcomers) = (Identified::default(), Vec::new());
        all.people.reserve(self.followed.len());
        for estimate in estimates {
            match self.followed.get_mut(&estimate.key) {
                Some(record) => all.add(estimate, record, &view),
                None => newcomers.push(estimate),
            }
        }
        let mut gone = self.take_gone(tracker, now, all.people.len() + all.held_back.len());
        newcomers.sort_by_key(|estimate| estimate.key);
        for estimate in newcomers {
            let replaced = |(_, record, ending): &(TrackKey, Record, Option<Ending>)| {
                ending.is_none()
                    && now.since(record.shown.1) < 1.0
                    && (record.position - estimate.state.position()).norm() < SUCCESSION
            };
            let mut record = (self.lost.remove(&estimate.key))
                .or_else(|| Some(gone.swap_remove(gone.iter().position(replaced)?).1))
                .unwrap_or_else(|| self.enrol());
            let key = estimate.key;
            all.add(estimate, &mut record, &view);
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
        let name = format!("{}.{}.people-tracker", self.last_id, self.run);
        Record {
            id: self.last_id,
            uuid: Uuid::new_v5(&Uuid::NAMESPACE_DNS, name.as_bytes()),
            position: Vec2::zeros(),
            heading: 0.0,
            headed_at: None,
            path: Arc::default(),
            shown: Default::default(),
            is_published: false,
        }
    }

    fn finish(&mut self, record: &mut Record, ending: Ending) {
        let mut path = std::mem::take(&mut record.path);
        if path.last() != Some(&record.position) {
            Arc::make_mut(&mut path).push(record.position);
        }
        if std::mem::take(&mut record.is_published) {
            self.finished.push(Trajectory { id: record.id, ending, path });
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
            record.position = pose.place(record.position);
            (record.heading, record.headed_at) = (record.heading + pose.yaw, None);
            record.path = Arc::new(record.path.iter().map(|&point| pose.place(point)).collect());
        }
    }
}

/// The target and base frames of one report.
struct View<'a> {
    transforms: &'a OutputTransforms,
    target: Pose2,
    rotation: crate::geometry::Mat2,
    now: Stamp,
    report: u64,
}

impl<'a> View<'a> {
    fn new(transforms: &'a OutputTransforms, now: Stamp, report: u64) -> Self {
        let target = Pose2::of_frame(&transforms.target_from_fixed);
        Self { transforms, target, rotation: target.rotation(), now, report }
    }

    fn person(&self, estimate: Estimate, record: &mut Record) -> Person {
        let (position, velocity) = (estimate.state.position(), estimate.state.velocity());
        (record.position, record.shown) = (position, (self.report, self.now));
        let is_under_way =
            record.headed_at.is_none_or(|place| (position - place).norm() > CLEAR_METRES);
        if !estimate.at_rest && (velocity.norm() > CLEAR_SPEED || is_under_way) {
            record.heading = velocity.y.atan2(velocity.x);
        }
        if estimate.at_rest || velocity.norm() > CLEAR_SPEED {
            record.headed_at = Some(position);
        }
        if record.path.last().is_none_or(|last| (position - last).norm() >= PATH_STEP) {
            let path = Arc::make_mut(&mut record.path);
            if path.len() >= MAX_PATH {
                *path = path.iter().copied().step_by(2).collect();
            }
            path.push(position);
        }
        let in_frame = |transform| crate::geometry::apply(transform, position.push(0.0)).xy();
        let from_base = in_frame(&self.transforms.base_from_fixed);
        let state = match self.target.yaw {
            0.0 => estimate.state,
            _ => estimate.state.moved(&self.rotation, Vec2::zeros()),
        };
        Person {
            id: record.id,
            uuid: record.uuid,
            name: estimate.name,
            appearance: estimate.appearance,
            position: in_frame(&self.transforms.target_from_fixed),
            velocity: if estimate.at_rest { Vec2::zeros() } else { state.velocity() },
            covariance: state.covariance,
            heading: wrap_angle(record.heading + self.target.yaw),
            distance: from_base.norm(),
            angle: from_base.y.atan2(from_base.x),
            existence: estimate.existence,
            age: self.transforms.stamp.since(estimate.life.born).max(0.0),
            unseen_for: self.transforms.stamp.since(estimate.life.last_seen).max(0.0),
            seen_by: estimate.seen_by,
            birth_detector: estimate.birth_detector,
            path: Arc::clone(&record.path),
        }
    }
}
