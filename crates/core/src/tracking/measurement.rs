//! A detection, as the model of its detector has it.

use super::detection::{Detection, DetectionSet};
use super::learning::PolarCell;
use super::memory::Memories;
use crate::geometry::{Mat2, Vec2};
use crate::lanes::max;

/// A detector's outcomes within this many seconds count as one: a false detection lasts that long.
pub(super) const INDEPENDENCE_TIME: f64 = 0.095;

#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub position: Vec2,
    pub cell: PolarCell,
    /// The covariances of its noise, R, and of its bias, L.
    pub noise: Mat2,
    pub bias: Mat2,
    /// The detector's weight when it disagrees with another.
    pub authority: f64,
    /// λ and b: the densities, per m², of detections here that are false and that are of newcomers.
    pub clutter: f64,
    pub births: f64,
}

impl Measurement {
    /// The probability that it is of someone new, if it is of no track: b / (λ + b).
    #[inline]
    pub(super) fn birth_share(&self) -> f64 {
        self.births / (self.clutter + self.births)
    }
}

/// A variance that a covariance exceeds in no direction.
#[inline]
pub(super) fn widest(covariance: &Mat2) -> f64 {
    max(covariance.m11, covariance.m22) + covariance.m12.abs()
}

/// How much time one message stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub memories: Memories,
    /// How much of an independent observation each is, from 0 to 1.
    pub independence: f64,
    /// What that multiplies the covariance of their noise by, so that they count for less.
    pub inflation: f64,
}

impl Timing {
    /// `period` is the usual seconds between the detector's messages.
    pub(super) fn of(period: f64) -> Self {
        let independence = (period / INDEPENDENCE_TIME).min(1.0);
        Self {
            memories: Memories::at(period),
            independence,
            inflation: independence.sqrt().recip(),
        }
    }
}

/// One detection, with all that goes with it.
#[derive(Clone, Copy)]
pub(super) struct Hit<'a> {
    pub set: &'a DetectionSet,
    pub detection: &'a Detection,
    pub measurement: &'a Measurement,
    pub timing: Timing,
}

/// What became of one track in one message.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outcome {
    /// The detection that updates it, with the probability β that they belong together.
    pub detection: Option<(usize, f64)>,
    /// Σβ: the probability that any of the detections was of this track.
    pub detected: f64,
}
