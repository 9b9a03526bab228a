//! Scenes of walking people, and simulated sensors that watch them.

mod crowd;
pub(crate) mod lidar;
mod paths;
mod point_detector;
mod scene;

pub(crate) use paths::Paths;
pub(crate) use point_detector::PointDetector;
pub(crate) use scene::Scene;

type Random = rand_pcg::Pcg64Mcg;
