//! A position as a sensor has it: by range and bearing, in rings and sectors.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::geometry::{Mat2, Pose2, Vec2};

pub(crate) const SECTORS: usize = 72;
/// Rings widen with the square root of range: 0.5 m at 1 m, 1.5 m at 9 m. The last has no end.
pub(crate) const RINGS: usize = 40;
const RINGS_PER_ROOT_METRE: f64 = 4.0;

/// The range at which a ring begins; it may be a fraction of one.
pub(crate) fn ring_start(ring: f64) -> f64 {
    (ring / RINGS_PER_ROOT_METRE).powi(2)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PolarCell {
    /// In the sensor's own frame.
    pub local: Vec2,
    pub range: f64,
    /// The line of sight, a unit vector in the fixed frame.
    pub direction: Vec2,
    /// The bearing, from 0 to 1, with straight ahead at 0.5.
    pub turns: f64,
    pub ring: usize,
    pub sector: usize,
}

impl PolarCell {
    pub(crate) fn across(&self) -> Vec2 {
        Vec2::new(-self.direction.y, self.direction.x)
    }

    /// Radians from straight ahead.
    pub(crate) fn bearing(&self) -> f64 {
        (self.turns - 0.5) * TAU
    }

    /// A covariance's variances along and across the line of sight.
    #[inline]
    pub(crate) fn variances(&self, covariance: &Mat2) -> [f64; 2] {
        let along = self.direction.dot(&(covariance * self.direction));
        [along, covariance.trace() - along]
    }

    /// The covariance with these variances along and across the line of sight.
    #[inline]
    pub(crate) fn covariance(&self, along: f64, across: f64) -> Mat2 {
        let (x, y, excess) = (self.direction.x, self.direction.y, along - across);
        Mat2::new(across + x * x * excess, x * y * excess, x * y * excess, across + y * y * excess)
    }
}

/// A sensor's pose, ready for locating many positions.
pub(crate) struct Viewpoint {
    position: Vec2,
    forward: Vec2,
}

impl Viewpoint {
    pub(crate) fn new(pose: Pose2) -> Self {
        Self { position: pose.position, forward: pose.rotation().column(0).into() }
    }

    /// A position in the sensor's own frame.
    #[inline]
    pub(crate) fn local(&self, position: Vec2) -> Vec2 {
        let offset = position - self.position;
        Vec2::new(self.forward.dot(&offset), self.forward.perp(&offset))
    }

    #[inline]
    pub(crate) fn locate(&self, position: Vec2) -> PolarCell {
        let offset = position - self.position;
        let range = offset.norm().max(1e-3);
        let direction = if range > 1e-3 { offset / range } else { self.forward };
        let turns =
            0.5 + rough_atan2(self.forward.perp(&direction), self.forward.dot(&direction)) / TAU;
        PolarCell {
            local: self.local(position),
            range,
            direction,
            turns,
            ring: ((range.sqrt() * RINGS_PER_ROOT_METRE) as u32 as usize).min(RINGS - 1),
            sector: ((turns * SECTORS as f64) as u32 as usize).min(SECTORS - 1),
        }
    }
}

/// Within 0.25° of `atan2`, which is plenty for choosing a sector, and several times as fast.
#[inline]
fn rough_atan2(y: f64, x: f64) -> f64 {
    let ratio = x.abs().min(y.abs()) / x.abs().max(y.abs());
    let octant = ratio * (PI / 4.0 + 0.273 * (1.0 - ratio));
    let quadrant = if y.abs() > x.abs() { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}
