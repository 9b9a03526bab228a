//! What is published about a person but is no part of a track's state: id, uuid, heading and path.

use std::sync::Arc;

use uuid::Uuid;

use super::frames::OutputTransforms;
use super::report::{Person, Report};
use crate::geometry::{Mat2, Pose2, Vec2, apply, wrap_angle};
use crate::tracking::Estimate;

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
    heading: f64,
    /// Where they were last clearly walking, or at rest.
    headed_at: Option<Vec2>,
    path: Arc<Vec<Vec2>>,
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
            heading: 0.0,
            headed_at: None,
            path: Arc::default(),
        }
    }

    /// Ends the path where they were last published.
    pub(crate) fn take_path(&mut self) -> Arc<Vec<Vec2>> {
        let mut path = std::mem::take(&mut self.path);
        if path.last() != Some(&self.position) {
            Arc::make_mut(&mut path).push(self.position);
        }
        path
    }

    /// Carries it over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.position = pose.place(self.position);
        (self.heading, self.headed_at) = (self.heading + pose.yaw, None);
        self.path = Arc::new(self.path.iter().map(|&point| pose.place(point)).collect());
    }
}

/// The target and base frames of one report.
pub struct OutputView {
    transforms: OutputTransforms,
    target: Pose2,
    rotation: Mat2,
}

impl OutputView {
    pub(super) fn new(transforms: OutputTransforms) -> Self {
        let target = Pose2::of_frame(&transforms.target_from_fixed);
        Self { transforms, target, rotation: target.rotation() }
    }

    pub fn of(report: &Report) -> Self {
        Self::new(OutputTransforms {
            stamp: report.steady(),
            target_from_fixed: report.from_fixed,
            base_from_fixed: report.base_from_fixed,
        })
    }

    /// Also moves their heading and path on.
    pub fn person(&self, estimate: Estimate, own: &mut Trail) -> Person {
        let (position, velocity) = (estimate.state.position(), estimate.state.velocity());
        own.position = position;
        let is_under_way =
            own.headed_at.is_none_or(|place| (position - place).norm() > CLEAR_METRES);
        if !estimate.at_rest && (velocity.norm() > CLEAR_SPEED || is_under_way) {
            own.heading = velocity.y.atan2(velocity.x);
        }
        if estimate.at_rest || velocity.norm() > CLEAR_SPEED {
            own.headed_at = Some(position);
        }
        if own.path.last().is_none_or(|last| (position - last).norm() >= PATH_STEP) {
            let path = Arc::make_mut(&mut own.path);
            if path.len() >= MAX_PATH {
                *path = path.iter().copied().step_by(2).collect();
            }
            path.push(position);
        }
        let in_frame = |transform| apply(transform, position.push(0.0)).xy();
        let from_base = in_frame(&self.transforms.base_from_fixed);
        let state = match self.target.yaw {
            0.0 => estimate.state,
            _ => estimate.state.moved(&self.rotation, Vec2::zeros()),
        };
        Person {
            id: own.id,
            uuid: own.uuid,
            key: estimate.key,
            name: estimate.name,
            appearance: estimate.appearance,
            position: in_frame(&self.transforms.target_from_fixed),
            velocity: if estimate.at_rest { Vec2::zeros() } else { state.velocity() },
            covariance: state.covariance,
            heading: wrap_angle(own.heading + self.target.yaw),
            distance: from_base.norm(),
            angle: from_base.y.atan2(from_base.x),
            existence: estimate.verdict.person,
            doubt: None,
            age: self.transforms.stamp.since(estimate.life.born).max(0.0),
            unseen_for: self.transforms.stamp.since(estimate.life.last_seen).max(0.0),
            seen_by: estimate.seen_by,
            birth_detector: estimate.birth_detector,
            path: Arc::clone(&own.path),
        }
    }
}
