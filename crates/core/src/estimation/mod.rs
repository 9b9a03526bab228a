//! What the trackers and detectors share: the Kalman updates, the optimal assignment, the counters
//! of a track's life, the likeness of embeddings, and a small neural network.

pub mod assignment;
pub mod continuation;
pub mod descent;
pub mod kalman;
pub mod life;
pub mod likeness;
pub mod network;
pub mod sets;
mod state;

pub use state::{State, density, mahalanobis};

/// Goes from 0 at `none` to 1 at `full`, whichever of them is the larger.
#[inline]
pub fn ramp(value: f64, none: f64, full: f64) -> f64 {
    ((value - none) / (full - none)).clamp(0.0, 1.0)
}
