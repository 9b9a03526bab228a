//! What is published about a person but is no part of a track's state: id, uuid, heading and path.

use std::sync::Arc;

use uuid::Uuid;

use super::footprints::Footprints;
use super::frames::OutputTransforms;
use super::report::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Mat2, Pose2, Stamp, Transform, Vec2};
use crate::tracking::{Appearance, Doubt, SeenBy, TrackKey};

/// Metres between the points of a path.
const PATH_STEP: f64 = 0.2;
/// A path with more points loses every second one.
const MAX_PATH: usize = 1000;
/// A slower velocity, in m/s, may be the wobble of someone who has just stopped. It turns the
/// heading only once it has carried them this many metres.
const CLEAR_SPEED: f64 = 0.3;
const CLEAR_METRES: f64 = 0.4;

pub struct Trail {
    pub id: u64,
    uuid: Uuid,
    /// In the fixed frame, as last published.
    pub(super) position: Vec2,
    facing: Vec2,
    /// Where they were last clearly walking, or at rest.
    headed_at: Option<Vec2>,
    path: Footprints,
    /// The last point of that.
    trodden: Option<Vec2>,
}

impl Trail {
    /// `run` goes into the uuid.
    pub fn new(id: u64, run: &str) -> Self {
        let uuid =
            Uuid::new_v5(&Uuid::NAMESPACE_DNS, format!("{id}.{run}.people-tracker").as_bytes());
        Self {
            id,
            uuid,
            position: Vec2::zeros(),
            facing: Vec2::x(),
            headed_at: None,
            path: Footprints::default(),
            trodden: None,
        }
    }

    /// Ends the path where they were last published.
    pub(crate) fn take_path(&mut self) -> Vec<Vec2> {
        let mut path = std::mem::take(&mut self.path).all();
        if self.trodden.take() != Some(self.position) {
            path.push(self.position);
        }
        path
    }

    /// Carries it over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.position = pose.place(self.position);
        (self.facing, self.headed_at) = (pose.rotation() * self.facing, None);
        self.path = self.path.all().into_iter().map(|point| pose.place(point)).collect();
        self.trodden = self.trodden.map(|point| pose.place(point));
    }

    #[inline]
    fn follow(&mut self, position: Vec2, velocity: Vec2, is_at_rest: bool) {
        let is_beyond = |place: Option<Vec2>, metres: f64| {
            place.is_none_or(|place| (position - place).norm_squared() >= metres * metres)
        };
        let is_clear = velocity.norm_squared() > CLEAR_SPEED * CLEAR_SPEED;
        self.position = position;
        if !is_at_rest && (is_clear || is_beyond(self.headed_at, CLEAR_METRES)) {
            self.facing = velocity;
        }
        if is_at_rest || is_clear {
            self.headed_at = Some(position);
        }
        if is_beyond(self.trodden, PATH_STEP) {
            self.tread();
        }
    }

    fn tread(&mut self) {
        if self.path.count() >= MAX_PATH {
            self.path = self.path.all().into_iter().step_by(2).collect();
        }
        self.path.push(self.position);
        self.trodden = Some(self.position);
    }
}

/// Someone at one instant, in the fixed frame.
pub struct Sighted {
    pub key: TrackKey,
    pub state: State,
    pub is_at_rest: bool,
    pub existence: f64,
    pub doubt: Option<Doubt>,
    /// Their first and their last detection.
    pub born: Stamp,
    pub last_seen: Stamp,
    pub birth_detector: usize,
    pub seen_by: SeenBy,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

/// What a transform does to the x and y of points on the floor.
struct OnFloor {
    linear: Mat2,
    shift: Vec2,
}

impl OnFloor {
    fn new(transform: &Transform) -> Self {
        let rotation = transform.rotation.to_rotation_matrix().into_inner();
        Self {
            linear: rotation.fixed_view::<2, 2>(0, 0).into(),
            shift: transform.translation.vector.xy(),
        }
    }

    #[inline]
    fn apply(&self, point: Vec2) -> Vec2 {
        self.linear * point + self.shift
    }
}

/// The target and base frames of one report.
pub struct OutputView {
    stamp: Stamp,
    to_target: OnFloor,
    to_base: OnFloor,
    /// From the fixed frame's axes to the target frame's, if they differ.
    rotation: Option<Mat2>,
}

impl OutputView {
    pub(super) fn new(transforms: OutputTransforms) -> Self {
        let target = Pose2::of_frame(&transforms.target_from_fixed);
        Self {
            stamp: transforms.stamp,
            to_target: OnFloor::new(&transforms.target_from_fixed),
            to_base: OnFloor::new(&transforms.base_from_fixed),
            rotation: (target.yaw != 0.0).then(|| target.rotation()),
        }
    }

    pub fn of(report: &Report) -> Self {
        Self::new(OutputTransforms {
            stamp: report.steady(),
            target_from_fixed: report.from_fixed,
            base_from_fixed: report.base_from_fixed,
        })
    }

    /// Also moves their heading and path on.
    #[inline(always)]
    pub fn person(&self, sighted: Sighted, own: &mut Trail) -> Person {
        let Sighted { mut state, is_at_rest, .. } = sighted;
        let position = state.position();
        own.follow(position, state.velocity(), is_at_rest);
        let mut facing = own.facing;
        if let Some(rotation) = &self.rotation {
            (state, facing) = (state.moved(rotation, Vec2::zeros()), rotation * facing);
        }
        Person {
            id: own.id,
            uuid: own.uuid,
            key: sighted.key,
            name: sighted.name,
            appearance: sighted.appearance,
            position: self.to_target.apply(position),
            velocity: if is_at_rest { Vec2::zeros() } else { state.velocity() },
            covariance: state.covariance,
            facing,
            from_base: self.to_base.apply(position),
            existence: sighted.existence,
            doubt: sighted.doubt,
            age: self.stamp.since(sighted.born).max(0.0),
            unseen_for: self.stamp.since(sighted.last_seen).max(0.0),
            seen_by: sighted.seen_by,
            birth_detector: sighted.birth_detector,
            path: own.path.clone(),
        }
    }
}
