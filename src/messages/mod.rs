//! ROS messages as plain structs, and every conversion to and from them. The node and the bag
//! readers both handle serialised bytes, so they share all of it.

#[cfg(feature = "cli")]
mod analytics;
#[cfg(feature = "ros")]
pub(crate) mod any_points;
#[cfg(feature = "recordings")]
pub(crate) mod clock;
pub(crate) mod cloud;
pub(crate) mod common;
mod cursor;
#[cfg(feature = "ros")]
pub(crate) mod debug_markers;
pub(crate) mod detections;
#[cfg(feature = "ros")]
pub(crate) mod diagnostics;
mod figures;
mod found;
pub(crate) mod image;
pub(crate) mod laser_scan;
#[cfg(feature = "recordings")]
pub(crate) mod map;
pub(crate) mod marker;
mod outputs;
#[cfg(feature = "cli")]
mod overlay;
pub(crate) mod packets;
pub(crate) mod people;
#[cfg(feature = "cli")]
mod rep_155;
#[cfg(feature = "recordings")]
pub(crate) mod tf;
pub(crate) mod vision;
mod yolo;
mod zed;

#[cfg(feature = "cli")]
pub(crate) use analytics::{AnalyticsEncoder, AnalyticsOutput};
#[cfg(feature = "cli")]
pub(crate) use outputs::Encoder;
pub(crate) use outputs::Output;
pub(crate) use people_tracker_recordings::cdr;
