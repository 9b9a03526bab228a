//! Tracks people by fusing any number of detectors. The supported interfaces are the ROS 2 node,
//! the `people_tracker` command and their files; see the README.

// What only one front end uses is unused in a build without it.
#![cfg_attr(not(feature = "ros"), allow(dead_code, unused_imports))]

#[doc(hidden)]
pub mod cli;
mod config;
mod detectors;
mod eval;
mod formats;
mod geometry;
mod lidar;
mod messages;
mod pipeline;
mod replay;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
mod sim;
mod store;
#[cfg(test)]
mod testing;
mod tracking;
mod tune;

#[cfg(fuzzing)]
pub use detectors::lidar::fuzzing;
