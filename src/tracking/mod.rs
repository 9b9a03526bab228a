//! From detections on the ground plane to tracks.

pub mod assignment;
pub mod kalman;
pub mod life;
