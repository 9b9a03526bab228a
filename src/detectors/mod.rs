//! The kinds of detector. Each is a module here, and a row of [`KINDS`].

mod camera;
mod laser;
pub(crate) mod lidar;
mod lists;
mod poses;
mod relay;
#[cfg(any(feature = "ros", test))]
mod worker;

use std::sync::Arc;

pub(crate) use camera::read_embedder;
#[cfg(feature = "cli")]
pub(crate) use laser::MAX_LASERS;
#[cfg(feature = "ros")]
pub(crate) use worker::{Queue, Worker};

use crate::engine::Runner;
use crate::formats::FileError;
use crate::messages::detections::Format;
use crate::messages::{cloud, laser_scan, packets, vision};
use crate::settings::Reader;
use crate::tracking::DetectorSettings;

/// One detector's own settings, from which it can be made.
pub(crate) trait DetectorConfig: std::fmt::Debug + Send + Sync {
    /// Makes the detector, and reads any files that it needs.
    fn build(&self) -> Result<Runner, FileError>;

    /// How the tracker models it unless told otherwise.
    fn model(&self) -> DetectorSettings {
        DetectorSettings::default()
    }

    /// The default of the setting `required`.
    fn is_required(&self) -> bool {
        false
    }

    /// Refuses what would have no effect in the `model` that has been read for it.
    fn check(&self, _model: &DetectorSettings, _reader: &mut Reader) {}

    /// Whether a running detector takes on a new value for this key, from `Command::Configure`.
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    fn can_change(&self, _key: &str) -> bool {
        false
    }

    /// The same settings with leave to save what it learns, if they name a file for that.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    fn saving(&self) -> Option<Arc<dyn DetectorConfig>> {
        None
    }

    /// The same settings without the files and packets that it would write, if there are any.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    fn read_only(&self) -> Option<Arc<dyn DetectorConfig>> {
        None
    }
}

/// What a recording says of a detector's topic.
pub(crate) struct Recorded<'a> {
    /// Whether a transform above its frame is not static.
    pub is_moving: bool,
    /// The likeliest CameraInfo topic.
    pub camera_info: Option<&'a str>,
}

/// A kind of detector.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) struct Kind {
    /// The setting `type`.
    pub name: &'static str,
    /// Each setting that can name its main topic, with the message types of that.
    pub topics: &'static [(&'static str, &'static [&'static str])],
    /// Declares and reads its own settings.
    pub read: fn(&mut Reader) -> Arc<dyn DetectorConfig>,
    /// A further line for a first configuration.
    pub suggest: fn(&Recorded<'_>) -> String,
}

/// The first is the default.
pub(crate) const KINDS: &[Kind] = &[
    Kind {
        name: "pose_array",
        topics: &[("topic", Format::PoseArray.types()), ("people_topic", Format::People.types())],
        read: |reader| poses::read(reader, Format::PoseArray),
        suggest: poses::suggest,
    },
    Kind {
        name: "position_measurement_array",
        topics: &[("topic", Format::PositionMeasurements.types())],
        read: |reader| poses::read(reader, Format::PositionMeasurements),
        suggest: poses::suggest,
    },
    Kind {
        name: "pose_stamped",
        topics: &[("topic", Format::PoseStamped.types())],
        read: |reader| poses::read(reader, Format::PoseStamped),
        suggest: poses::suggest,
    },
    Kind {
        name: "point_stamped",
        topics: &[("topic", Format::PointStamped.types())],
        read: |reader| poses::read(reader, Format::PointStamped),
        suggest: poses::suggest,
    },
    Kind {
        name: "detections",
        topics: &[("topic", relay::TYPES)],
        read: relay::read,
        suggest: poses::suggest,
    },
    Kind {
        name: "detection_2d",
        topics: &[("topic", vision::IMAGE_BOXES)],
        read: camera::read_image_boxes,
        suggest: camera::suggest,
    },
    Kind {
        name: "detection_3d",
        topics: &[("topic", vision::SPACE_BOXES)],
        read: camera::read_space_boxes,
        suggest: poses::suggest,
    },
    Kind {
        name: "laser_scan",
        topics: &[("topic", &[laser_scan::TYPE])],
        read: laser::read,
        suggest: laser::suggest,
    },
    Kind {
        name: "pandar40p",
        topics: &[("topic", packets::TYPES)],
        read: |reader| Arc::new(lidar::read(reader, true)),
        suggest: lidar::suggest,
    },
    Kind {
        name: "point_cloud",
        topics: &[("topic", cloud::TYPES)],
        read: |reader| Arc::new(lidar::read(reader, false)),
        suggest: lidar::suggest,
    },
];

#[cfg(feature = "cli")]
impl Kind {
    /// The kinds that read a message type, each with the setting that names such a topic.
    pub(crate) fn reading(
        type_name: &str,
    ) -> impl Iterator<Item = (&'static Self, &'static str)> + Clone {
        KINDS.iter().filter_map(move |kind| {
            Some((kind, kind.topics.iter().find(|(_, types)| types.contains(&type_name))?.0))
        })
    }
}
