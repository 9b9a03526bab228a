//! Stamped inputs in, people and health out.

mod input;
mod report;

pub use input::{Sighting, Sightings};
pub use report::{Person, Report, Trajectory};
