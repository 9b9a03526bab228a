//! Stamped inputs in, people and health out. Time is always an argument.

mod checkup;
mod clocks;
mod frames;
mod fusion;
mod health;
mod input;
mod intake;
mod report;
mod roster;
mod settings;
#[cfg(test)]
mod tests;
mod walls;

pub use fusion::Pipeline;
pub use health::{Health, Status};
pub use input::{Sighting, Sightings};
pub use intake::{BEHIND, MAX_DETECTIONS};
pub use report::{Person, Report, Trajectory};
pub use settings::{InputSettings, PipelineSettings};
pub use walls::{Map, WallSettings};
