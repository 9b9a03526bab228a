//! What every kind of detector is reduced to before it is fused.

use std::hash::BuildHasher;

use nalgebra::Matrix3;
use rustc_hash::FxBuildHasher;

use super::settings::EngineSettings;
use crate::geometry::{Pose2, Stamp, Vec2, Vec3};
use crate::tracking::{DetectorSettings, Glimpse};

/// One possible person, in the frame of its message.
#[derive(Clone, Debug, Default)]
pub struct SensorDetection {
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
    /// What the detector calls it, if it tells classes apart.
    pub class: Option<std::sync::Arc<str>>,
    pub cluster: Option<crate::tracking::Cluster>,
}

impl SensorDetection {
    pub fn at(position: Vec3) -> Self {
        Self { position, ..Self::default() }
    }

    /// The number that stands for an id or a name; none for an empty one.
    pub fn id_of(text: &str) -> Option<u64> {
        (!text.is_empty()).then(|| FxBuildHasher.hash_one(text))
    }
}

/// Everyone that one detector saw at one instant.
#[derive(Clone, Debug, Default)]
pub struct SensorDetections {
    /// On the sender's clock.
    pub stamp: Stamp,
    pub frame: String,
    /// The sensor's pose in `frame`, if it is not that frame's origin.
    pub sensor: Option<Pose2>,
    pub people: Vec<SensorDetection>,
    /// Places where someone was, and which the detector now sees straight through.
    pub free_space: Vec<Vec3>,
    /// Places where someone should be, and which something now hides from the detector.
    pub hidden: Vec<Vec3>,
    pub glimpse: Option<std::sync::Arc<Glimpse>>,
    /// From a detector on another machine.
    pub model: Option<SensorModel>,
}

/// The settings in which kinds of detector differ, and those that only the sensor's own node knows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SensorModel {
    /// Cartesian standard deviations.
    pub noise: Vec2,
    pub max_range: Option<f64>,
    pub detection_probability: Option<f64>,
    pub learn_fixed_objects: bool,
    pub latency: f64,
}

impl SensorModel {
    pub fn of(settings: &EngineSettings, detector: usize) -> Self {
        let own = &settings.tracker.detectors[detector];
        let usual = DetectorSettings::default();
        Self {
            noise: if own.observation == usual.observation { own.noise } else { usual.noise },
            max_range: own.max_range,
            detection_probability: own.detection_probability,
            learn_fixed_objects: own.learn_fixed_objects,
            latency: settings.inputs[detector].latency,
        }
    }

    /// Takes the place of those of a detector's settings that are at their defaults.
    pub(super) fn fill_in(&self, settings: &mut EngineSettings, detector: usize) {
        let own = &mut settings.tracker.detectors[detector];
        let usual = DetectorSettings::default();
        if own.noise == usual.noise && own.observation == usual.observation {
            own.noise = self.noise;
        }
        own.max_range = own.max_range.or(self.max_range);
        own.detection_probability = own.detection_probability.or(self.detection_probability);
        own.learn_fixed_objects &= self.learn_fixed_objects;
        if settings.inputs[detector].latency == 0.0 {
            settings.inputs[detector].latency = self.latency;
            settings.tracker.latency = settings.tracker.latency.max(self.latency);
        }
    }
}
