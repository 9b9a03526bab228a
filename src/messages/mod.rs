//! ROS messages as plain structs, and every conversion to and from them. The node and the bag
//! readers both handle serialised bytes, so they share all of it.

mod analytics;
pub(crate) mod any_points;
pub(crate) mod clock;
pub(crate) mod cloud;
pub(crate) mod common;
mod cursor;
pub(crate) mod debug_markers;
pub(crate) mod detections;
pub(crate) mod diagnostics;
mod figures;
mod found;
pub(crate) mod image;
pub(crate) mod laser_scan;
pub(crate) mod map;
pub(crate) mod marker;
mod outputs;
mod overlay;
pub(crate) mod packets;
pub(crate) mod people;
pub(crate) mod tf;
pub(crate) mod vision;
mod yolo;
mod zed;

pub(crate) use analytics::{AnalyticsEncoder, AnalyticsOutput};
pub(crate) use outputs::{Encoder, Output};
pub(crate) use people_tracker_recordings::cdr;
