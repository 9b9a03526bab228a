//! Tracking in the image: boxes, points and keypoints, and places on the Earth.
//!
//! There is one [`BoxTracker`]. SORT, DeepSORT and visual SORT are presets of its settings.
//! It is a part of `people_tracker`, and only that crate's interface is kept from release to release.

mod appearance;
mod association;
mod choices;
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
pub mod vision;

pub use appearance::normalise;
pub use choices::{CameraMotion, Distance, Kind, Matching, Preset};
pub use detection::{BoxError, Detection, Frame, Resemblance, Shape};
pub use filter::ShapeFilter;
pub use settings::{BoxSettings, MoveLimit};
pub use track::Track;
pub use tracker::BoxTracker;
pub use tracker::Prepared;
