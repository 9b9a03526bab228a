//! From detections on the ground plane to tracks. `docs/tracking.md` explains the method.

mod appearance;
pub mod assignment;
mod association;
mod companions;
mod detection;
mod identity;
pub mod kalman;
mod learning;
pub mod life;
mod marginals;
mod motion;
mod occlusion;
pub mod sets;
mod settings;
mod state;
mod timeline;
mod trace;
mod track;
mod tracker;
mod update;
mod vacancy;
mod witnesses;

pub use detection::{Batch, Cluster, Detection};
pub use learning::Learnt;
pub use settings::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};
pub use state::State;
pub use timeline::Timeline;
pub use trace::{Trace, ellipse};
pub use track::{Ending, Estimate, TrackKey};
pub use tracker::{MAX_TRACKS, Tracker};
pub use update::mahalanobis;
