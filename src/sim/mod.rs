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

/// How far a person is from where they mean to stand. A body sways by about a centimetre.
fn sway(id: u64, time: f64) -> crate::geometry::Vec2 {
    let wave =
        |hertz: f64| 0.006 * (std::f64::consts::TAU * hertz * (time + 7.3 * id as f64)).sin();
    [wave(0.23) + wave(0.61), wave(0.31) + wave(0.47)].into()
}
