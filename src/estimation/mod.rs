//! What the ground-plane, box and cluster trackers share: the Kalman updates, the optimal
//! assignment, and the counters of a track's life.

pub(crate) mod assignment;
pub(crate) mod kalman;
pub(crate) mod life;
pub(crate) mod sets;
mod state;

pub(crate) use state::{State, density, mahalanobis};
