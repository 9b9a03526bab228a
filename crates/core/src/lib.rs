//! From detections to people: the ground-plane tracker, the engine around it, and what follows from
//! its reports.
//!
//! It reads no clock, opens no file, starts no thread and does not log. It is a part of
//! `people_tracker`, and only that crate's interface is kept from release to release.

pub mod alignment;
pub mod analytics;
pub mod engine;
pub mod estimation;
pub mod geometry;
pub mod hindsight;
pub mod identity;
pub mod lanes;
pub mod scoring;
pub mod settings;
#[cfg(test)]
mod testing;
pub mod tracking;
