//! A position as a sensor has it: by range and bearing, in rings and sectors.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use multiversion::multiversion;

use crate::geometry::{Mat2, Pose2, Vec2};
use crate::lanes::{LANES, Lanes, floor, max, min};

pub(crate) const SECTORS: usize = 72;
/// Rings widen with the square root of range: 0.5 m at 1 m, 1.5 m at 9 m. The last has no end.
pub(crate) const RINGS: usize = 40;
const RINGS_PER_ROOT_METRE: f64 = 4.0;
/// Nearer than this, in metres, a position is taken to be straight ahead.
const MIN_RANGE: f32 = 1e-3;

/// The range at which a ring begins; it may be a fraction of one.
pub(crate) fn ring_start(ring: f64) -> f64 {
    (ring / RINGS_PER_ROOT_METRE).powi(2)
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PolarCell {
    /// The line of sight, a unit vector in the fixed frame.
    pub direction: [f32; 2],
    pub range: f32,
    /// The bearing, from 0 to 1, with straight ahead at 0.5.
    pub turns: f32,
    ring: u32,
    sector: u32,
}

impl PolarCell {
    /// That of an offset from a sensor which faces `forward`.
    #[inline(always)]
    fn new([x, y]: [f32; 2], forward: [f32; 2]) -> Self {
        let range = max((x * x + y * y).sqrt(), MIN_RANGE);
        let [x, y] = if range > MIN_RANGE { [x / range, y / range] } else { forward };
        let bearing = rough_atan2(forward[0] * y - forward[1] * x, forward[0] * x + forward[1] * y);
        let turns = 0.5 + bearing * TAU.recip();
        Self {
            direction: [x, y],
            range,
            turns,
            ring: floor(min(range.sqrt() * RINGS_PER_ROOT_METRE as f32, RINGS as f32 - 0.5)),
            sector: floor(min(turns * SECTORS as f32, SECTORS as f32 - 0.5)),
        }
    }

    #[inline]
    pub(crate) fn ring(&self) -> usize {
        self.ring as usize
    }

    #[inline]
    pub(crate) fn sector(&self) -> usize {
        self.sector as usize
    }

    /// Radians from straight ahead.
    pub(crate) fn bearing(&self) -> f64 {
        ((self.turns - 0.5) * TAU).into()
    }

    /// A covariance's variances along and across the line of sight.
    #[inline]
    pub(crate) fn variances(&self, covariance: &Mat2) -> [f64; 2] {
        let [x, y] = self.direction.map(f64::from);
        let along =
            covariance.m22 + x * (x * (covariance.m11 - covariance.m22) + 2.0 * y * covariance.m12);
        [along, covariance.trace() - along]
    }

    /// The covariance with these variances along and across the line of sight.
    #[inline]
    pub(crate) fn covariance(&self, along: f64, across: f64) -> Mat2 {
        let ([x, y], excess) = (self.direction.map(f64::from), along - across);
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
    fn offset(&self, position: Vec2) -> [f32; 2] {
        (position - self.position).cast().into()
    }

    /// Where the sensor has each of the `items`.
    pub(crate) fn locate_all<T>(
        &self,
        items: &[T],
        position: impl Fn(&T) -> Vec2,
    ) -> Vec<PolarCell> {
        let mut cells = Vec::with_capacity(items.len().next_multiple_of(LANES));
        let of_chunk =
            |items: &[T]| Lanes::of(items.iter().map(|item| self.offset(position(item))));
        for offsets in items.chunks(LANES).map(of_chunk).collect::<Vec<_>>() {
            cells.extend_from_slice(&locate(&offsets, self.forward.cast().into()));
        }
        cells.truncate(items.len());
        cells
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn locate(offsets: &Lanes<2>, forward: [f32; 2]) -> [PolarCell; LANES] {
    let mut cells = [PolarCell::default(); LANES];
    for (lane, cell) in cells.iter_mut().enumerate() {
        *cell = PolarCell::new(offsets.get(lane), forward);
    }
    cells
}

/// Within 0.25° of `atan2`, which is plenty for choosing a sector, and several times as fast.
#[inline(always)]
fn rough_atan2(y: f32, x: f32) -> f32 {
    let ratio = min(x.abs(), y.abs()) / max(x.abs(), y.abs());
    let octant = ratio * (PI / 4.0 + 0.273 * (1.0 - ratio));
    let quadrant = if y.abs() > x.abs() { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}
