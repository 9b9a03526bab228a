//! One floor of a building.

use crate::geometry::Vec3;

/// The floor that a tracker is limited to, in metres along the fixed frame's z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floor {
    pub height: f64,
    /// How far under and over it a detection may be.
    pub below: f64,
    pub above: f64,
}

impl Floor {
    pub(super) fn holds(&self, point: &Vec3) -> bool {
        (-self.below..=self.above).contains(&(point.z - self.height))
    }
}
