//! What the trackers and detectors share: the Kalman updates, the optimal assignment, the counters
//! of a track's life, the likeness of embeddings, and a small neural network.

pub(crate) mod assignment;
pub(crate) mod kalman;
pub(crate) mod life;
pub(crate) mod likeness;
pub(crate) mod network;
pub(crate) mod sets;
mod state;

pub(crate) use state::{State, density, mahalanobis};
