//! What is published about a person but is no part of a track's state: id, uuid, heading and path.

use uuid::Uuid;

use crate::geometry::{Pose2, Vec2};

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
    pub uuid: Uuid,
    /// In the fixed frame.
    position: Vec2,
    pub facing: Vec2,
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

    /// Ends the path where they last were.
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

    /// Moves their heading and path on.
    #[inline]
    pub fn follow(&mut self, position: Vec2, velocity: Vec2, is_at_rest: bool) {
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

    pub fn latest(&self) -> Box<[Vec2]> {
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
