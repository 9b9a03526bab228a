//! What the aligner keeps of one detector.

use super::segment::{Correction, Window};
use super::{Finding, Prior};
use crate::geometry::{Misalignment, Pose2, Vec2};

/// Detector a is more precise than b if σ_a < `MORE_PRECISE` σ_b.
const MORE_PRECISE: f64 = 0.8;
/// The log odds that a sensor is the one that is off, if it already was when measuring began.
const OFF_BEFORE: f64 = 6.0;
/// The same if its pose was only a guess.
const GUESSED: f64 = 1e3;
/// The newest segments that say where a detector has walkers.
pub(super) const PLACE_SEGMENTS: usize = 300;
/// The newest segments that say how noisy it is.
const NOISE_SEGMENTS: usize = 500;

/// A misalignment, and the second from which a detector's segments have it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Calibration {
    pub misalignment: Misalignment,
    pub since: i64,
}

/// Two detectors have suddenly ceased to agree. Later walkers may still show which one has moved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bump {
    pub other: usize,
    pub second: i64,
    pub own_before: Calibration,
    pub other_before: Calibration,
}

/// An upright rectangle on the floor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub low: Vec2,
    pub high: Vec2,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sensor {
    pub prior: Prior,
    pub finding: Finding,
    pub window: Window,
    /// Its segments from before this second are from before it was bumped.
    pub since: i64,
    /// Where it has lately had walkers.
    pub bounds: Option<Bounds>,
    /// The number of links between it and the reference, if it is linked to that.
    pub depth: Option<u32>,
    pub bump: Option<Bump>,
    /// The correction of its pose when measuring began, or before the last bump.
    pub known: Pose2,
    /// The log odds that it is the one that has moved since then.
    pub moved_log_odds: f64,
    /// √(σ_configured σ_seen), in metres.
    pub noise: f64,
    /// The share of its agreement when it was last measured.
    pub usual_share: f64,
    pub lasting_difference: f64,
    /// The seconds in which it has had a walker.
    pub walked: u32,
    /// The value of `walked` when its agreement was last checked.
    pub checked: u32,
    /// The value of `walked` when it was last measured.
    pub measured: u32,
}

impl Sensor {
    pub(super) fn new(prior: Prior, finding: Finding) -> Self {
        let known = finding.misalignment.pose;
        Self {
            prior,
            known,
            moved_log_odds: if known == Pose2::default() { 0.0 } else { OFF_BEFORE },
            finding,
            since: i64::MIN,
            depth: prior.is_reference.then_some(0),
            noise: prior.noise,
            ..Self::default()
        }
    }

    pub(super) fn calibration(&self) -> Calibration {
        Calibration { misalignment: self.finding.misalignment, since: self.since }
    }

    /// The log odds that it is the one that is off, apart from what the poses themselves say.
    pub(super) fn blame(&self) -> f64 {
        let Misalignment { pitch, height, .. } = self.finding.misalignment;
        if self.prior.is_guessed {
            GUESSED
        } else if pitch != 0.0 || height != 0.0 {
            self.moved_log_odds.max(OFF_BEFORE)
        } else {
            self.moved_log_odds
        }
    }

    pub(super) fn is_moved(&self) -> bool {
        self.finding.misalignment.pose != Pose2::default()
    }

    pub(super) fn is_more_precise_than(&self, other: &Self) -> bool {
        self.noise < MORE_PRECISE * other.noise
    }

    pub(super) fn update_bounds_and_noise(&mut self) {
        let correction = Correction::new(self.finding.misalignment, self.prior.height);
        self.bounds = None;
        for segment in self.window.segments().rev().take(PLACE_SEGMENTS) {
            let place = correction.position(segment);
            let bounds = self.bounds.get_or_insert(Bounds { low: place, high: place });
            bounds.low = bounds.low.inf(&place);
            bounds.high = bounds.high.sup(&place);
        }
        let recent = self.window.segments().rev().take(NOISE_SEGMENTS);
        let variances: Vec<f64> = recent.map(|segment| segment.noise.trace()).collect();
        let variance = variances.iter().sum::<f64>() / variances.len().max(1) as f64;
        self.noise = (self.prior.noise * variance.sqrt()).sqrt();
    }
}
