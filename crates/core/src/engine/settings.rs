//! The engine's settings.

use crate::geometry::{Misalignment, Pose2, Vec2};
use crate::settings::{Key, Reader, settings};
use crate::tracking::{DetectorSettings, TrackerSettings};

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct EngineSettings {
        #[heading = "Frames and time"]
        /// The frame of the output. A leading `/` is dropped from every frame.
        pub target_frame: String = "base_link".into() => frame().main(),
        /// Distances and angles are from here; from `target_frame`, with a warning, while tf
        /// lacks it.
        pub base_frame: String = "base_link".into() => frame().main(),
        /// The frame that tracking happens in, which must stand still. While it is not set and tf
        /// does not link `odom` to `target_frame`, the frame that tf moves that in stands in, or
        /// else `target_frame` itself.
        pub fixed_frame: Option<String> => frame().otherwise("`odom`").main(),
        /// Outputs between the detectors' messages.
        pub frequency: f64 = 30.0
            => number(0.01..=1000.0).key("tracker_frequency").unit("Hz").main(),
        /// How long a message waits for tf to reach its stamp.
        pub transform_timeout: f64 = 0.5 => number(0.0..=10.0).unit("s"),
        /// Stamps further than this from the node's clock are from another clock, and are shifted
        /// onto it.
        pub max_clock_offset: f64 = 2.0 => number(0.1..=1e10).unit("s"),
        /// Above 0, fuse and publish at this interval, and only each detector's latest message.
        /// For many detectors.
        pub time_chunk: f64 = 0.0 => number(0.0..=2.0).unit("s"),
        pub floor: Option<Floor> => with(floor),
        pub tracker: TrackerSettings => flat(),

        #[heading = "Alignment"]
        /// What is done when a detector is measured to be turned, displaced or late against the
        /// others.
        pub misalignment: OnMisalignment = OnMisalignment::Correct => choice(&[
            ("correct", OnMisalignment::Correct),
            ("warn", OnMisalignment::Warn),
            ("ignore", OnMisalignment::Ignore),
        ]),
        /// The detector that is taken to be right, and is never corrected.
        pub reference_detector: Option<String>
            => name().otherwise("the evidence decides; without any, they meet halfway").main(),

        #[heading = "Output"]
        pub walls: WallSettings => flat(),

        /// In the order of [`TrackerSettings::detectors`].
        pub inputs: Vec<InputSettings>,
        /// The other frames that settings name, each once, with the first key that does.
        pub named_frames: Vec<(String, String)>,
        /// The key of a zone or a line that names no frame, if there is one.
        pub frameless_area: Option<String>,
    }
}

impl EngineSettings {
    pub fn add_detector(&mut self, input: InputSettings, model: DetectorSettings) {
        self.tracker.latency = self.tracker.latency.max(input.latency);
        self.tracker.detectors.push(model);
        self.inputs.push(input);
    }
}

/// What is done about detectors that disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnMisalignment {
    Correct,
    /// It is measured and reported, and left as it is.
    Warn,
    Ignore,
}

settings! {
    /// The floor that a tracker is limited to.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Floor {
        /// The z of one floor in the fixed frame. Only people on it are tracked, and they are
        /// published at that height.
        pub height: f64 => number(-1e4..=1e4).unit("m").otherwise(""),
        /// How far under that floor a detection may be.
        pub below: f64 = 0.5 => number(0.0..=100.0).unit("m").implied(),
        /// How far over it.
        pub above: f64 = 2.4 => number(0.0..=100.0).unit("m").implied(),
    }
}

/// There is a floor only if its height is given.
fn floor(floor: &mut Option<Floor>, key: Key, reader: &mut Reader) {
    reader.within(key.name, |reader| {
        let given = reader.read();
        if reader.is_given("height") {
            *floor = Some(given);
        } else if reader.is_given("below") || reader.is_given("above") {
            reader.error("height", "is needed with below and above");
        }
    });
}

settings! {
    /// Which cells of a map are walls.
    #[derive(Clone, Debug, PartialEq)]
    pub struct WallSettings {
        /// The occupancy from which a cell is a wall.
        ///
        /// A costmap marks the space that only the robot cannot enter with values up to 99.
        pub threshold: u32 = 100 => count(1..=100).key("map_threshold").unit("%"),
        /// Unknown cells, and all that is off the map, count as walls too.
        pub drop_unknown: bool = false => flag().key("map_drop_unknown"),
    }
}

settings! {
    /// How one detector's messages are taken in.
    #[derive(Clone, Debug, PartialEq)]
    pub struct InputSettings {
        pub name: String,

        #[heading = "Every detector"]
        /// The output cannot be trusted while this detector has failed. For lasers and LiDARs, the
        /// default is `true`.
        pub required: bool = false => flag(),
        /// Detections with a lower score are left out. Scores count as evidence on any scale, so
        /// it is seldom needed. A PoseArray has no scores; `reliability` is one.
        pub min_score: Option<f64> => number(-1e9..=1e9).unit("score"),
        /// How much later its stamps are than what they describe.
        pub latency: f64 = 0.0 => number(-2.0..=2.0).unit("s"),
        /// How far the sensor really is ahead and to the left of where it is said to be. Its
        /// detections move by as much.
        pub offset: Vec2 = Vec2::zeros() => pair(-1e7..=1e7).unit("m"),
        /// How far it is really turned to the left. Its detections turn about it.
        pub yaw_offset: f64 = 0.0 => degrees(-180.0..=180.0),
        /// While tf does not link its frame to this one, it is said to be at this one's origin;
        /// `offset` and `yaw_offset` then place it.
        pub parent_frame: Option<String> => frame(),
    }
}

impl InputSettings {
    /// Where the sensor really is, in the level axes that it is said to have.
    pub fn pose(&self) -> Pose2 {
        Pose2 { position: self.offset, yaw: self.yaw_offset }
    }

    pub fn misalignment(&self) -> Misalignment {
        Misalignment { pose: self.pose(), latency: self.latency, ..Misalignment::default() }
    }
}
