//! From detections on the ground plane to tracks: an IMM filter with JIPDA existence.
//! `docs/tracking.md` has the equations.

mod appearance;
mod association;
mod bias;
mod companions;
mod detection;
mod duplicates;
mod estimate;
mod existence;
mod history;
mod learning;
mod marginals;
mod motion;
mod neighbours;
mod occlusion;
mod parameters;
mod revival;
mod settings;
mod static_clutter;
mod timeline;
mod trace;
mod track;
mod tracker;
mod update;

pub use appearance::{Appearance, AppearanceScale, blend};
pub use detection::{Assignment, Cluster, Detection, DetectionSet, Fused};
pub use estimate::{Estimate, SeenBy};
pub use learning::Learnt;
pub use parameters::Parameters;
pub use settings::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};
pub use timeline::Timeline;
pub use trace::{Trace, ellipse};
pub use track::{Ending, TrackKey};
pub use tracker::{MAX_TRACKS, Tracker};
