//! Tracks people on the ground plane by fusing any number of detectors, and boxes in an image.
//!
//! - [`ground::GroundTracker`] is the engine of the ROS 2 node of this name, without ROS.
//! - [`boxes::BoxTracker`] follows boxes from frame to frame.
//!
//! Both take their settings as YAML text; the package's `docs/settings.md` lists them. With
//! `default-features = false` the crate needs no ROS, SQLite or argument parser, and no reader of
//! bags, captures, tables or images.

#![warn(missing_docs)]

#[cfg(feature = "cli")]
pub mod cli;
mod config;
mod detectors;
#[cfg(feature = "cli")]
mod eval;
mod formats;
#[cfg(all(any(test, fuzzing), feature = "cli"))]
pub mod fuzzing;
mod library;
#[cfg(test)]
mod manual;
mod messages;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "recordings")]
mod replay;
#[cfg(feature = "ros")]
pub mod ros;
#[cfg(feature = "cli")]
#[doc(hidden)] // For xtask.
pub mod sim;
#[cfg(feature = "cli")]
mod store;
#[cfg(feature = "cli")]
#[doc(hidden)] // For xtask.
pub mod tune;

// The other crates' rooms go by the same kind of path as this one's.
use people_tracker_boxes as box_tracking;
#[cfg(feature = "cli")]
use people_tracker_core::{alignment, identity, scoring};
use people_tracker_core::{analytics, engine, geometry, settings, tracking};
#[cfg(feature = "recordings")]
use people_tracker_core::{estimation, hindsight};
use people_tracker_range::{laser, lidar};

pub use library::{Error, boxes, ground};
