//! People in the scans of a 2D laser, and in the packets or clouds of a 3D LiDAR.
//!
//! It is a part of `people_tracker`, and only that crate's interface is kept from release to release.

pub mod candidates;
pub mod laser;
pub mod lidar;
