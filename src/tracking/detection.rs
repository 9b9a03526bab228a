//! The tracker's input.

use std::sync::Arc;

use crate::geometry::{Mat2, Pose2, Stamp, Vec2};

/// One possible person, in the fixed frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Detection {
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
    pub cluster: Option<Cluster>,
}

/// The LiDAR points behind a detection. It only passes through, on its way to the store.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cluster {
    /// Length, width and height, in metres.
    pub size: [f32; 3],
    pub points: u32,
}

/// One message of one detector, in the fixed frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct DetectionSet {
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
}
