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

pub(crate) use appearance::{Appearance, AppearanceScale, blend};
pub(crate) use detection::{Assignment, Cluster, Detection, DetectionSet, Fused};
pub(crate) use estimate::{Estimate, SeenBy};
pub(crate) use learning::Learnt;
#[cfg(test)]
pub(crate) use parameters::Parameters;
pub(crate) use settings::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};
pub(crate) use timeline::Timeline;
pub(crate) use trace::{Trace, ellipse};
pub(crate) use track::{Ending, TrackKey};
pub(crate) use tracker::{MAX_TRACKS, Tracker};
