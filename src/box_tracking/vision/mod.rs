//! What the box tracker takes from pixels: corners, optical flow, the camera's motion, embeddings.

mod camera_motion;
mod corners;
mod embedding;
mod flow;
mod image;
#[cfg(test)]
mod tests;

pub(crate) use camera_motion::{Homography, estimate_camera_motion};
pub(crate) use corners::find_corners;
pub(crate) use embedding::{Embedder, Mask, Network};
pub(crate) use flow::{carry_box, follow_point};
pub(crate) use image::{Image, Picture, Pyramid};
