//! What every kind of detector is reduced to before it is fused.

use std::hash::BuildHasher;

use nalgebra::Matrix3;
use rustc_hash::FxBuildHasher;

use crate::geometry::{Pose2, Stamp, Vec3};

/// One possible person, in the frame of its message.
#[derive(Clone, Debug, Default)]
pub(crate) struct SensorDetection {
    pub position: Vec3,
    /// The detector's confidence, if it gives one.
    pub score: Option<f64>,
    /// The position's covariance, if the detector knows it better than its configured noise.
    pub covariance: Option<Matrix3<f64>>,
    /// The id that the detector gives this person, if it follows people itself.
    pub id: Option<u64>,
    /// Who this is, if the detector knows.
    pub name: Option<String>,
    /// A unit vector that describes how the person looks.
    pub appearance: Option<std::sync::Arc<[f32]>>,
    pub cluster: Option<crate::tracking::Cluster>,
}

impl SensorDetection {
    pub(crate) fn at(position: Vec3) -> Self {
        Self { position, ..Self::default() }
    }

    /// The number that stands for an id or a name; none for an empty one.
    pub(crate) fn id_of(text: &str) -> Option<u64> {
        (!text.is_empty()).then(|| FxBuildHasher.hash_one(text))
    }
}

/// Everyone that one detector saw at one instant.
#[derive(Clone, Debug, Default)]
pub(crate) struct SensorDetections {
    /// On the sender's clock.
    pub stamp: Stamp,
    pub frame: String,
    /// The sensor's pose in `frame`, if it is not that frame's origin.
    pub sensor: Option<Pose2>,
    pub people: Vec<SensorDetection>,
    /// Places where someone was, and which the detector now sees straight through.
    pub vacated: Vec<Vec3>,
}
