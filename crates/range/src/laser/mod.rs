//! People in the scans of a 2D laser.
//!
//! ```text
//! scan ─> scan matching ─> segments ─> network, history ─> votes ─> candidates
//! ```
//!
//! All of it works in the plane of the scan, and gives the same result on a mirrored scan. So it
//! makes no difference which way up the laser is.

mod blindness;
mod cutout;
mod finder;
mod footing;
mod history;
mod matching;
pub mod network;
mod scan;
mod segments;
mod timing;
mod votes;

pub use blindness::Blindness;
pub use cutout::{Cutout, cutouts};
pub use finder::{Finder, Findings, Surroundings};
pub use network::{INPUTS, Network};
pub use scan::{Beams, MAX_STEP, Scan, Twist};
pub use segments::Segments;

pub use people_tracker_core::estimation::network::logistic;

/// A rigid motion in the plane of the scan.
pub type Pose = nalgebra::Isometry2<f64>;

/// Where `pose` takes `point`.
#[inline]
fn place(
    pose: &Pose,
    point: people_tracker_core::geometry::Vec2,
) -> people_tracker_core::geometry::Vec2 {
    pose.rotation * point + pose.translation.vector
}
