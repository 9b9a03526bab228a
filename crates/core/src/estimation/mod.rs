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
