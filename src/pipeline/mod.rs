//! Stamped inputs in, people and health out. Time is always an argument.

mod checkup;
mod clocks;
mod frames;
mod fusion;
mod health;
mod ids;
mod input;
mod intake;
mod report;
mod settings;
#[cfg(test)]
mod tests;
mod trial;
mod walls;

pub(crate) use fusion::Pipeline;
pub(crate) use health::{Health, Status};
pub(crate) use input::{SensorDetection, SensorDetections};
pub(crate) use intake::{BEHIND, MAX_DETECTIONS};
pub(crate) use report::{Person, Report, Trajectory};
pub(crate) use settings::{InputSettings, PipelineSettings};
pub(crate) use trial::obstacle;
pub(crate) use walls::{Map, WallSettings};
