//! What the tracker tells the world at one instant.

use std::sync::Arc;

use nalgebra::Matrix4;
use uuid::Uuid;

use crate::estimation::State;
use crate::geometry::{Pose2, Stamp, Transform, Vec2, apply};
use crate::identity::Change;
use crate::tracking::{Appearance, AppearanceScale, Doubt, Ending, SeenBy, TrackKey};

/// One tracked person, in the report's frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Person {
    /// Counts up from 1, and is never given to anyone else.
    pub id: u64,
    pub uuid: Uuid,
    /// What the tracker knows them by.
    pub key: TrackKey,
    /// What a named input calls this person.
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
    pub position: Vec2,
    /// Over the ground, along the frame's axes; exactly zero at rest.
    pub velocity: Vec2,
    /// Of x, y, vx and vy.
    pub covariance: Matrix4<f64>,
    /// A vector in the direction of travel, which is held while at rest.
    pub facing: Vec2,
    /// Their position in the base frame.
    pub from_base: Vec2,
    /// The probability that this is a person who is still there.
    pub existence: f64,
    /// Why it is held back, if it is.
    pub doubt: Option<Doubt>,
    /// Seconds since the first detection, and since the last.
    pub age: f64,
    pub unseen_for: f64,
    /// The detectors, by index, that see this person now. Without any, the position is a prediction.
    pub seen_by: SeenBy,
    /// The detector that started the track.
    pub birth_detector: usize,
    /// Where they have lately been, oldest first, in the fixed frame. Empty unless the tap asks for it.
    pub trail: Box<[Vec2]>,
}

/// The whole path of someone who is no longer tracked.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    pub id: u64,
    pub ending: Ending,
    /// In the fixed frame.
    pub path: Vec<Vec2>,
}

/// Everyone at one instant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// On the front end's clock, which jumps when it is set.
    pub stamp: Stamp,
    /// Nanoseconds by which that is ahead of [`Self::steady`].
    pub clock_offset: i64,
    /// The target frame.
    pub frame: String,
    pub fixed_frame: String,
    /// Takes points from the fixed frame to the target frame.
    pub from_fixed: Transform,
    /// The same to the base frame.
    pub base_from_fixed: Transform,
    /// The z of the floor in the target frame; zero unless the tracker is limited to one.
    pub floor: f64,
    /// In order of id.
    pub people: Vec<Person>,
    /// The tracks that are withheld: fixed objects, second tracks of one body, and what is inside
    /// a wall. In order of id.
    pub held_back: Vec<Person>,
    /// The paths that have ended since the last report.
    pub finished: Vec<Trajectory>,
    /// What has happened to ids since then, in order.
    pub changes: Vec<Change>,
    /// Where the base frame lies in the fixed frame. For input without tf, the first sensor that says where it is.
    pub robot: Pose2,
    /// The same for each of the named frames that tf has.
    pub named_frames: Vec<(String, Pose2)>,
    /// Whether no detector is being fused, so that an empty list means nothing.
    pub is_blind: bool,
    /// Whether the tracker's status is below ERROR. It is not while it is blind, or lacks a required detector.
    pub is_trusted: bool,
    /// Whether tf has the base frame, so that distances are from the robot.
    pub is_robot_placed: bool,
    /// Changes when the tracker starts afresh, or changes its fixed frame.
    pub epoch: u64,
    /// Seconds after someone was last published for which their id can come back.
    pub id_memory: f64,
    /// What a resemblance between two appearances is worth.
    pub looks: AppearanceScale,
}

impl Person {
    /// Seconds after a detection for which someone counts as seen, though a message has missed them.
    pub(crate) const SEEN_FOR: f64 = 0.25;

    /// The direction of travel, in radians.
    pub fn heading(&self) -> f64 {
        self.facing.y.atan2(self.facing.x)
    }

    /// From the base frame, in metres.
    pub fn distance(&self) -> f64 {
        self.from_base.norm()
    }

    /// From the base frame, in radians.
    pub fn angle(&self) -> f64 {
        self.from_base.y.atan2(self.from_base.x)
    }

    pub fn is_seen(&self) -> bool {
        !self.seen_by.is_empty() || self.unseen_for < Self::SEEN_FOR
    }

    /// What the original's topics call this person: their name, or else their uuid.
    pub fn label(&self) -> String {
        self.name.as_deref().map_or_else(|| self.uuid.to_string(), String::from)
    }
}

impl Report {
    /// The stamp on the engine's steady time, by which intervals are measured.
    pub fn steady(&self) -> Stamp {
        self.stamp.shifted(self.clock_offset.saturating_neg())
    }

    /// The same instant, with nobody in it.
    pub fn without_tracks(&self) -> Self {
        Self {
            frame: self.frame.clone(),
            fixed_frame: self.fixed_frame.clone(),
            named_frames: self.named_frames.clone(),
            people: Vec::new(),
            held_back: Vec::new(),
            finished: Vec::new(),
            changes: Vec::new(),
            ..*self
        }
    }

    /// Where the target frame lies in the fixed frame.
    pub fn target(&self) -> Pose2 {
        Pose2::of_frame(&self.from_fixed.inverse())
    }

    /// The same for a named frame, if tf has it, or for the target frame.
    pub fn pose_of(&self, frame: Option<&str>) -> Option<Pose2> {
        let Some(frame) = frame else { return Some(self.target()) };
        self.named_frames.iter().find(|(name, _)| name == frame).map(|(_, pose)| *pose)
    }

    /// Takes a point on the floor from the fixed frame to the target frame.
    pub fn to_target(&self, point: Vec2) -> Vec2 {
        apply(&self.from_fixed, point.push(0.0)).xy()
    }

    /// Each of `people`, with their position, velocity and covariance in the fixed frame.
    pub fn in_fixed_frame<'a>(
        &self,
        people: &'a [Person],
    ) -> impl Iterator<Item = (&'a Person, State)> + use<'a> {
        let to_fixed = self.from_fixed.inverse();
        let turn = self.target().rotation();
        people.iter().map(move |person| {
            let Person { position, velocity, covariance, .. } = *person;
            let state = State { mean: [0.0, 0.0, velocity.x, velocity.y].into(), covariance };
            (person, state.moved(&turn, apply(&to_fixed, position.push(0.0)).xy()))
        })
    }

    /// The same for one of them.
    pub fn state_of(&self, person: &Person) -> State {
        let mut states = self.in_fixed_frame(std::slice::from_ref(person));
        states.next().expect("there is one state for each person").1
    }

    /// The person nearest to the base frame.
    pub fn closest(&self) -> Option<&Person> {
        self.people.iter().min_by(|a, b| a.distance().total_cmp(&b.distance()))
    }
}
