//! The tracker's input, and what became of it.

use std::sync::Arc;

use super::key::TrackKey;
use crate::geometry::{Mat2, Misalignment, Pose2, Stamp, Vec2};

/// One possible person, in the fixed frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Detection {
    pub position: Vec2,
    /// Replaces the detector's noise for this detection.
    pub covariance: Option<Mat2>,
    /// The detector's confidence, on any scale on which more is surer.
    pub score: Option<f64>,
    /// Stands for the id that the detector gives this person. It means nothing to other detectors.
    pub id: Option<u64>,
    pub name: Option<Arc<str>>,
    /// A unit vector that describes how the person looks.
    pub appearance: Option<Arc<[f32]>>,
    /// What its detector calls it. It only passes through, on its way to the store.
    pub class: Option<Arc<str>>,
    pub cluster: Option<Cluster>,
}

/// The LiDAR points behind a detection. It only passes through, on its way to the store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cluster {
    /// Length, width and height, in metres.
    pub size: [f32; 3],
    pub points: u32,
}

/// One message of one detector, in the fixed frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DetectionSet {
    pub stamp: Stamp,
    pub detector: usize,
    pub sensor: Pose2,
    pub detections: Vec<Detection>,
    /// Places that the detector can see are empty, which says more than a miss.
    pub free_space: Vec<Vec2>,
    /// Places that the detector knows it cannot see, so that a miss there says little.
    pub hidden: Vec<Vec2>,
    /// Where the frame of `fixed_objects` lies by now, if they have one of their own.
    pub objects_pose: Option<Pose2>,
    /// The measured misalignment that has been taken out of it.
    pub corrected: Misalignment,
    /// Whether it was placed by tf's pose at its stamp, so that another stamp would move it.
    pub follows_tf: bool,
    pub glimpse: Option<std::sync::Arc<Glimpse>>,
}

/// What a sensor saw, for a person to look at. It is in the sensor's level axes, and the tracker
/// takes no notice of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Glimpse {
    pub returns: Vec<Vec2>,
    pub rejected: Vec<Rejected>,
}

/// Something that a detector weighed, and did not report. The figures run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rejected {
    pub position: Vec2,
    /// That it is a person, by all the evidence and by its shape alone.
    pub probability: f64,
    pub shape: f64,
    /// How much of the recent past something has stood there.
    pub stillness: f64,
}

impl DetectionSet {
    /// Moves the sensor to a pose in its own axes, and with it all that it saw.
    pub fn move_sensor(&mut self, to: &Pose2) {
        if *to == Pose2::default() {
            return;
        }
        let (from, rotation) = (self.sensor.position, to.rotation());
        self.sensor = self.sensor.then(to);
        for detection in &mut self.detections {
            detection.covariance =
                detection.covariance.map(|it| rotation * it * rotation.transpose());
        }
        let places = self.detections.iter_mut().map(|detection| &mut detection.position);
        for place in places.chain(&mut self.free_space).chain(&mut self.hidden) {
            *place = self.sensor.position + rotation * (*place - from);
        }
    }
}

/// A detection that a track took or began with.
#[derive(Clone, Copy, Debug)]
pub struct Assignment {
    pub detection: usize,
    pub key: TrackKey,
    /// The probability that the two belong together.
    pub weight: f64,
    /// The covariance of the detection's noise, and of its detector's bias.
    pub noise: Mat2,
    pub bias: Mat2,
    /// How far from the track its detector usually has it.
    pub offset: Vec2,
    /// Whether the track is then confirmed.
    pub is_confirmed: bool,
}

/// A message, once no late one can change what became of it.
#[derive(Clone, Debug)]
pub struct Fused {
    pub set: DetectionSet,
    pub assignments: Vec<Assignment>,
}
