//! Scenes of walking people, and simulated sensors that watch them.

pub(crate) mod bag;
mod crowd;
pub(crate) mod laser;
pub mod lidar;
mod paths;
mod point_detector;
mod scene;

use rand::RngExt;

pub(crate) use paths::Paths;
pub(crate) use point_detector::PointDetector;
pub(crate) use scene::Scene;

pub type Random = rand_pcg::Pcg64Mcg;

/// A number from `low` to `high`, whose logarithm is uniform.
pub fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    random.random_range(low.ln()..high.ln()).exp()
}
