//! Tracking in the image: boxes, points and keypoints, and places on the Earth.
//!
//! There is one [`BoxTracker`]. SORT, DeepSORT and visual SORT are presets of its settings.

mod appearance;
mod association;
mod detection;
mod distance;
mod filter;
mod identity;
mod motion;
mod pace;
mod part;
mod presence;
mod settings;
mod shared_motion;
#[cfg(test)]
mod tests;
mod track;
mod tracker;
pub(crate) mod vision;

pub(crate) use appearance::normalise;
pub(crate) use detection::{BoxError, Detection, Frame, Resemblance, Shape};
pub(crate) use filter::ShapeFilter;
pub(crate) use settings::{BoxSettings, CameraMotion, Distance, Kind, Matching, Preset};
pub(crate) use track::Track;
pub use tracker::BoxTracker;
pub(crate) use tracker::Prepared;
