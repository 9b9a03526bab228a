//! How good tracks are, against the truth.

mod instants;
mod metrics;

pub use instants::{Instants, Placed, Route};
pub use metrics::{Aligned, Scores, Switch, score, score_with_switches};
