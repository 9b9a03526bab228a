//! ROS messages as plain structs, and every conversion to and from them. The node and the bag
//! readers both handle serialised bytes, so they share all of it.

pub mod any_points;
pub mod cdr;
pub mod clock;
pub mod cloud;
pub mod common;
mod cursor;
pub mod debug_markers;
pub mod detections;
pub mod diagnostics;
mod figures;
pub mod image;
pub mod map;
pub mod marker;
mod outputs;
pub mod packets;
pub mod people;
pub mod tf;
pub mod vision;

pub use outputs::{Encoder, Output};
