//! Whether a laser has been covered, or has gone blind.
//!
//! No return at all is sound in an open hall. But walls go out of reach or out of view little by
//! little, and only as the laser moves.

use super::Pose;
use super::scan::Beams;

/// A laser is covered if this share of its beams end within this many metres.
const COVERED_SHARE: f64 = 0.8;
const COVER: f32 = 0.15;
/// It is blind if no more than the first share of its beams return, where the second was expected.
const NO_RETURNS: f64 = 0.01;
const MANY_RETURNS: f64 = 0.15;
/// Returns are expected again if they were within this share of its reach.
const WELL_WITHIN: f32 = 0.8;
/// The share of returns that can go: in a second, as people pass, and for each metre driven.
const LOST_A_SECOND: f64 = 0.2;
const LOST_A_METRE: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blindness {
    Covered,
    /// The room that it saw has gone at once.
    NoReturns,
}

#[derive(Default)]
pub(super) struct Watch {
    /// The share of its beams that should still return.
    expected: f64,
    is_blind: bool,
}

impl Watch {
    /// Takes in a scan that comes `seconds` after the last, and a `step` further on.
    pub(super) fn check(&mut self, beams: &Beams, step: &Pose, seconds: f64) -> Option<Blindness> {
        let count = beams.ranges.len() as f64;
        let within = |metres: f32| {
            beams.ranges.iter().filter(|&&range| range < metres).count() as f64 / count
        };
        if within(COVER) + beams.too_near as f64 / count >= COVERED_SHARE {
            return Some(Blindness::Covered);
        }
        self.expected -= LOST_A_SECOND * seconds
            + LOST_A_METRE * step.translation.vector.norm()
            + step.rotation.angle().abs() / (beams.step.abs() * count);
        self.is_blind =
            (self.is_blind || self.expected >= MANY_RETURNS) && within(f32::INFINITY) <= NO_RETURNS;
        self.expected = self.expected.max(within(WELL_WITHIN * beams.reach));
        self.is_blind.then_some(Blindness::NoReturns)
    }
}
