//! What the box tracker takes from pixels: corners, optical flow, the camera's motion, embeddings.

mod camera_motion;
mod corners;
mod embedding;
mod flow;
mod image;
#[cfg(test)]
mod tests;

pub use camera_motion::{Homography, estimate_camera_motion};
pub use corners::find_corners;
pub use embedding::{Embedder, Mask, Network};
pub use flow::{carry_box, follow_point};
pub use image::{Image, Picture, Pyramid};
