//! How good tracks are.

mod instants;
mod metrics;

pub use instants::Instants;
pub use metrics::{Scores, score};
