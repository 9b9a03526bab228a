//! Tracks people by fusing any number of detectors. The supported interfaces are the ROS 2 node,
//! the `people_tracker` command and their files; see the README. This library exports only the
//! programs' entry points.

#![warn(missing_docs, unreachable_pub)]
// What only one feature uses is unused in a build without it. The lints run with all of them.
#![cfg_attr(
    not(all(feature = "ros", feature = "python", feature = "onnx")),
    allow(dead_code, unused_imports)
)]

mod boxes;
pub mod cli;
mod config;
mod detectors;
mod eval;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod geometry;
mod lidar;
#[cfg(test)]
mod manual;
mod messages;
mod pipeline;
#[cfg(feature = "python")]
mod python;
mod replay;
#[cfg(feature = "ros")]
pub mod ros;
mod sim;
mod store;
#[cfg(test)]
mod testing;
mod tracking;
mod tune;
