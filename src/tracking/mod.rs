//! From detections on the ground plane to tracks. `docs/tracking.md` explains the method.

mod appearance;
pub(crate) mod assignment;
mod association;
mod companions;
mod detection;
mod identity;
pub(crate) mod kalman;
mod learning;
pub(crate) mod life;
mod marginals;
mod motion;
mod occlusion;
pub(crate) mod sets;
mod settings;
mod state;
mod timeline;
mod trace;
mod track;
mod tracker;
mod update;
mod vacancy;
mod witnesses;

pub(crate) use detection::{Cluster, Detection, DetectionSet};
pub(crate) use learning::Learnt;
pub(crate) use settings::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};
pub(crate) use state::State;
pub(crate) use timeline::Timeline;
pub(crate) use trace::{Trace, ellipse};
pub(crate) use track::{Ending, Estimate, TrackKey};
pub(crate) use tracker::{MAX_TRACKS, Tracker};
pub(crate) use update::mahalanobis;
