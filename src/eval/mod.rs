//! How good tracks are, and why they are as they are.

mod compare;
mod instants;
mod metrics;
mod page;
mod story;

pub use compare::compare;
pub use instants::{Instants, Route};
pub use metrics::{Scores, score};
pub use page::{About, Page};
pub use story::{Event, Story};
