//! The engine's settings and their defaults.

use super::floor::Floor;
use super::walls::WallSettings;
use crate::geometry::{Misalignment, Pose2};
use crate::tracking::{DetectorSettings, TrackerSettings};

/// How one detector's messages are taken in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputSettings {
    pub name: String,
    /// Detections with a lower score are left out.
    pub min_score: Option<f64>,
    /// Seconds by which its stamps are later than what they describe.
    pub latency: f64,
    /// Where the sensor really is, in the level axes that it is said to have.
    pub pose: Pose2,
    /// The frame at whose origin it is said to be, while tf does not place it.
    pub parent_frame: Option<String>,
}

impl InputSettings {
    pub fn misalignment(&self) -> Misalignment {
        Misalignment { pose: self.pose, latency: self.latency, ..Misalignment::default() }
    }
}

/// What is done about detectors that disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnMisalignment {
    #[default]
    Correct,
    /// It is measured and reported, and left as it is.
    Warn,
    Ignore,
}

#[derive(Clone, Debug, PartialEq)]
pub struct EngineSettings {
    pub tracker: TrackerSettings,
    /// In the order of [`TrackerSettings::detectors`].
    pub inputs: Vec<InputSettings>,
    pub target_frame: String,
    pub base_frame: String,
    /// Without one, `odom` or else whatever tf moves the target frame in, and the target frame until then.
    pub fixed_frame: Option<String>,
    /// The other frames that settings name, each once, with the first key that does.
    pub named_frames: Vec<(String, String)>,
    /// Reports per second between messages.
    pub frequency: f64,
    /// Seconds for which a message waits for its transform.
    pub transform_timeout: f64,
    /// Stamps further than this many seconds from the tracker's clock are from another clock.
    pub max_clock_offset: f64,
    /// If above zero, messages are fused at this interval, and only each detector's latest.
    pub time_chunk: f64,
    pub floor: Option<Floor>,
    pub walls: WallSettings,
    pub misalignment: OnMisalignment,
    /// The detector that is right by definition.
    pub reference_detector: Option<String>,
}

impl EngineSettings {
    pub fn add_detector(&mut self, input: InputSettings, model: DetectorSettings) {
        self.tracker.latency = self.tracker.latency.max(input.latency);
        self.tracker.detectors.push(model);
        self.inputs.push(input);
    }
}

impl Default for EngineSettings {
    fn default() -> Self {
        Self {
            tracker: TrackerSettings::default(),
            inputs: Vec::new(),
            target_frame: "base_link".into(),
            base_frame: "base_link".into(),
            fixed_frame: None,
            named_frames: Vec::new(),
            frequency: 30.0,
            transform_timeout: 0.5,
            max_clock_offset: 2.0,
            time_chunk: 0.0,
            floor: None,
            walls: WallSettings::default(),
            misalignment: OnMisalignment::default(),
            reference_detector: None,
        }
    }
}
