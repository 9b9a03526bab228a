//! From detections on the ground plane to tracks, each with the probability that it is a person:
//!
//! ```text
//! predict (IMM) ─> associate (NN, NNJPDA) ─> update (EKF, UKF) ─> judge
//! ```
//!
//! `docs/tracking.md` has the equations.

mod appearance;
mod association;
mod bank;
mod belief;
mod bias;
mod companions;
mod course;
mod detection;
mod estimate;
mod existence;
mod extrapolation;
mod history;
pub mod judge;
mod key;
mod learning;
mod marginals;
mod measurement;
mod memory;
mod motion;
mod neighbours;
mod occlusion;
mod rivals;
mod sensor;
mod settings;
mod summary;
mod tally;
mod timeline;
mod trace;
mod track;
mod tracker;
mod update;

pub use appearance::{Appearance, AppearanceScale, blend};
pub use detection::{Assignment, Cluster, Detection, DetectionSet, Fused, Glimpse, Rejected};
pub use estimate::{DetectorId, Estimate, Estimator, Examination, SeenBy};
pub use extrapolation::{Extrapolation, Horizon};
pub use judge::{Doubt, Judge, Verdict};
pub use key::{Ended, Ending, TrackKey};
pub use settings::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};
pub use summary::Learnt;
pub use timeline::Timeline;
pub use trace::{Trace, ellipse};
pub use tracker::{MAX_TRACKS, Tracker};
