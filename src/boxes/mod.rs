//! Tracking in the image: boxes, points and keypoints, and places on the Earth.
//!
//! There is one [`BoxTracker`]. SORT, DeepSORT and visual SORT are presets of its settings.

// Points, places, masks and the rest are reached from Python, and networks through ONNX.
#![cfg_attr(not(all(feature = "python", feature = "onnx")), allow(dead_code, unused_imports))]

mod appearance;
mod association;
mod detection;
mod distance;
mod identity;
mod motion;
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
pub use detection::{BoxError, Detection, Frame, Shape};
pub use settings::{BoxSettings, CameraMotion, Distance, Kind, Matching, Preset};
pub use track::Track;
pub use tracker::{BoxTracker, Prepared};
