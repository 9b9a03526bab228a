//! How good tracks are, why they are as they are, and which settings would make them better.

mod calibration;
mod compare;
mod instants;
mod metrics;
mod page;
mod story;

pub use calibration::{Calibration, calibrate};
pub use compare::compare;
pub use instants::{Instants, Route};
pub use metrics::{Scores, score};
pub use page::{About, Page};
pub use story::{Event, Story};
