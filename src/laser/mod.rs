//! People in the scans of a 2D laser.
//!
//! ```text
//! scan ─> scan matching ─> segments ─> network, history ─> candidates ─> tracker ─> evidence
//! ```
//!
//! All of it works in the plane of the scan, and gives the same result on a mirrored scan. So it
//! makes no difference which way up the laser is.

mod candidates;
mod cutout;
mod evidence;
mod finder;
mod history;
mod map_fit;
mod matching;
mod network;
mod scan;
mod segments;
mod tracker;

pub(crate) use cutout::{Cutout, cutouts};
pub(crate) use finder::{Finder, Findings, Surroundings};
pub(crate) use map_fit::{MapFit, Mapped};
pub(crate) use network::{INPUTS, Network};
pub(crate) use scan::{Beams, MAX_STEP, Scan, Twist};
pub(crate) use segments::Segments;

pub(crate) use crate::estimation::network::logistic;

/// A rigid motion in the plane of the scan.
pub(crate) type Pose = nalgebra::Isometry2<f64>;

/// Where `pose` takes `point`.
#[inline]
fn place(pose: &Pose, point: crate::geometry::Vec2) -> crate::geometry::Vec2 {
    pose.rotation * point + pose.translation.vector
}
