//! Scenes of walking people, and simulated sensors that watch them.

mod crowd;
pub mod lidar;
mod paths;
mod point_detector;
mod scene;

pub use paths::Paths;
pub use point_detector::PointDetector;
pub use scene::Scene;

type Random = rand_pcg::Pcg64Mcg;
