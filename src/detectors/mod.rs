//! The kinds of detector: each turns the messages of its topics into sightings of people.
//!
//! The node and the offline commands drive the same [`Detector`]s with the same serialised
//! messages, so a recording reproduces a live run.

mod camera;
mod driver;
mod interface;
pub(crate) mod lidar;
mod poses;

pub(crate) use camera::{CameraSettings, ClassFilter, SpaceBoxes, Stature};
pub(crate) use driver::{Driver, Job, World};
pub(crate) use interface::{Context, DATAGRAM, Detector, Message, Outbox, Topic};

use crate::formats::FileError;
use crate::messages::detections::Format;
use crate::tracking::DetectorSettings;

/// A detector's kind, with that kind's own settings.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Poses { topic: String, format: Format },
    Camera(Box<CameraSettings>),
    SpaceBoxes(SpaceBoxes),
    Lidar(Box<lidar::LidarSettings>),
}

impl Kind {
    /// How the tracker models such a detector unless told otherwise.
    pub(crate) fn model(&self) -> DetectorSettings {
        match self {
            Self::Poses { format, .. } => poses::Poses::model(*format),
            Self::Camera(_) | Self::SpaceBoxes(_) => DetectorSettings::default(),
            Self::Lidar(settings) => settings.model(),
        }
    }

    /// Makes the detector, and reads any files that it needs.
    pub(crate) fn build(&self) -> Result<Box<dyn Detector>, FileError> {
        Ok(match self {
            Self::Poses { topic, format } => Box::new(poses::Poses::new(topic, *format)),
            Self::Camera(settings) => Box::new(camera::Camera::new(*settings.clone())),
            Self::SpaceBoxes(detector) => Box::new(detector.clone()),
            Self::Lidar(settings) => Box::new(lidar::LidarDetector::new((**settings).clone())?),
        })
    }
}
