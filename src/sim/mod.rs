//! Scenes of walking people, and simulated sensors that watch them.

pub mod lidar;
