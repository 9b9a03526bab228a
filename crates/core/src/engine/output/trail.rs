//! What is published about a person but is no part of a track's state: id, uuid, heading and path.

use uuid::Uuid;

use super::frames::OutputTransforms;
use super::report::{Person, Report};
use crate::geometry::{Mat2, Pose2, Stamp, Transform, Vec2};

/// Metres between the points of a path.
const PATH_STEP: f64 = 0.2;
/// A path with more points loses every second one.
const MAX_PATH: usize = 1000;
/// The latest points of it that a report shows.
const TRAIL_POINTS: usize = 50;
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
    path: Vec<Vec2>,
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
            path: Vec::new(),
            trodden: None,
        }
    }

    /// Ends the path where they were last published.
    pub(crate) fn take_path(&mut self) -> Vec<Vec2> {
        let mut path = std::mem::take(&mut self.path);
        if self.trodden.take() != Some(self.position) {
            path.push(self.position);
        }
        path
    }

    /// Carries it over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.position = pose.place(self.position);
        (self.facing, self.headed_at) = (pose.rotation() * self.facing, None);
        self.path.iter_mut().for_each(|point| *point = pose.place(*point));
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

    fn latest(&self) -> Box<[Vec2]> {
        self.path[self.path.len().saturating_sub(TRAIL_POINTS)..].into()
    }

    fn tread(&mut self) {
        if self.path.len() >= MAX_PATH {
            self.path = self.path.iter().copied().step_by(2).collect();
        }
        self.path.push(self.position);
        self.trodden = Some(self.position);
    }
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
    has_trails: bool,
}

impl OutputView {
    pub(super) fn new(transforms: OutputTransforms, has_trails: bool) -> Self {
        let target = Pose2::of_frame(&transforms.target_from_fixed);
        Self {
            stamp: transforms.stamp,
            to_target: OnFloor::new(&transforms.target_from_fixed),
            to_base: OnFloor::new(&transforms.base_from_fixed),
            rotation: (target.yaw != 0.0).then(|| target.rotation()),
            has_trails,
        }
    }

    pub fn of(report: &Report, has_trails: bool) -> Self {
        let transforms = OutputTransforms {
            stamp: report.steady(),
            target_from_fixed: report.from_fixed,
            base_from_fixed: report.base_from_fixed,
        };
        Self::new(transforms, has_trails)
    }

    /// The seconds from `stamp` until the report, if that is later.
    #[inline]
    pub fn seconds_since(&self, stamp: Stamp) -> f64 {
        self.stamp.since(stamp).max(0.0)
    }

    /// Takes someone from the fixed frame to the report's, and gives them what their trail knows.
    /// That moves on with them.
    #[inline(always)]
    pub fn complete(&self, person: &mut Person, is_at_rest: bool, own: &mut Trail) {
        let position = person.position;
        person.position = self.to_target.apply(position);
        person.from_base = self.to_base.apply(position);
        own.follow(position, person.velocity, is_at_rest);
        (person.id, person.uuid, person.facing) = (own.id, own.uuid, own.facing);
        if is_at_rest {
            person.velocity = Vec2::zeros();
        }
        if let Some(rotation) = &self.rotation {
            turn(person, rotation);
        }
        if self.has_trails {
            person.trail = own.latest();
        }
    }
}

fn turn(person: &mut Person, rotation: &Mat2) {
    person.velocity = rotation * person.velocity;
    person.facing = rotation * person.facing;
    for corner in [(0, 0), (0, 2), (2, 0), (2, 2)] {
        let mut block = person.covariance.fixed_view_mut::<2, 2>(corner.0, corner.1);
        let turned = rotation * block.clone_owned() * rotation.transpose();
        block.copy_from(&turned);
    }
}
