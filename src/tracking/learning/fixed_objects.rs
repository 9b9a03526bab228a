//! Things that fool a detector from one spot: table legs, posters, bins.
//!
//! Such a thing never moves, and is reported less often than a person standing there would be.
//! Stillness alone proves nothing, so someone who is seen well stays a person for ever.

use super::view::Chance;
use crate::geometry::{Mat2, Pose2, Stamp, Vec2};
use crate::tracking::kalman::Gaussian;
use crate::tracking::update::density;

/// The variance, in m², by which a fixed spot may drift between detections, as odometry does.
const SPOT_DRIFT: f64 = 1.2e-05;
/// The most log odds that one stray detection can count for movement.
const MAX_STEP: f64 = 1.9;
/// The most log odds that staying put can store up against later movement.
const MAX_STILL: f64 = 3.6;
/// The log odds at which a track has clearly moved.
const MOVED_ODDS: f64 = 9.0;
/// It must also be this far from its spot.
const MOVED_METRES: f64 = 0.35;
/// How often a fixed object is reported by the detector that it fools, compared with a person.
const FOUNDER_SHARE: f64 = 0.57;
/// The same for other detectors.
const OTHERS_SHARE: f64 = 0.32;
/// The most log odds that being seen well can store up.
const MAX_SEEN_WELL: f64 = 7.0;
/// That grows with each hit, so that a few misses never outweigh minutes of being seen.
const RECORD_PER_HIT: f64 = 0.02;
const MAX_RECORD: f64 = 30.0;
/// The log odds that a new track is a fixed object.
const PRIOR: f64 = -0.6;
/// The log odds at which it is taken to be one.
const PROVEN: f64 = 3.0;
/// The variance, in m², of a learnt object's position.
const SPOT_VARIANCE: f64 = 0.0016;
/// A learnt object is tested against a person as if it were reported this often, compared with one.
const OBJECT_SHARE: f64 = 0.72;
/// The most log odds that it can store up, so that a person taken for one is soon restored.
const MAX_OBJECT_ODDS: f64 = 9.0;

/// The log odds that one outcome adds for a thing that is seen `share` as often as a person.
fn evidence(detected: f64, as_person: f64, share: f64) -> f64 {
    detected * share.ln() + (1.0 - detected) * ((1.0 - as_person * share) / (1.0 - as_person)).ln()
}

/// A track's case for being a fixed object.
#[derive(Clone, Debug)]
pub(crate) struct Stillness {
    /// Where it is, if it has never moved.
    spot: Gaussian<2>,
    /// Log odds for a fixed object: from where its detections fall, and from how many there are.
    by_position: f64,
    by_rate: f64,
    /// What its hits have added to the most that being seen well can store up.
    record: f64,
}

impl Stillness {
    pub(crate) fn new(position: Vec2, noise: &Mat2) -> Self {
        Self {
            spot: Gaussian { mean: position, covariance: *noise },
            by_position: 0.0,
            by_rate: 0.0,
            record: 0.0,
        }
    }

    /// Takes in a detection whose likelihood for a person is `as_person`. Returns false once the
    /// track has clearly moved.
    pub(crate) fn stays(&mut self, position: Vec2, noise: &Mat2, as_person: f64) -> bool {
        self.spot.covariance += Mat2::identity() * SPOT_DRIFT;
        let (projection, offset) = (self.spot.leading(noise), position - self.spot.mean);
        let ratio = (density(offset, &projection.covariance) / as_person).ln();
        self.by_position = (self.by_position + ratio.max(-MAX_STEP)).min(MAX_STILL);
        self.spot.correct(&projection, &offset);
        let moved = self.by_position < -MOVED_ODDS && offset.norm() > MOVED_METRES;
        self.by_position = self.by_position.max(-MOVED_ODDS);
        !moved
    }

    /// Takes in one message's outcome. What fools one detector seldom fools another.
    pub(crate) fn count(&mut self, detected: f64, as_person: f64, trust: f64, by_founder: bool) {
        let share = if by_founder { FOUNDER_SHARE } else { OTHERS_SHARE };
        let change = evidence(detected, as_person, share);
        let change = if change > 0.0 { change * trust } else { change };
        self.record = (self.record + detected * RECORD_PER_HIT).min(MAX_RECORD);
        self.by_rate = (self.by_rate + change).max(-MAX_SEEN_WELL - self.record);
    }

    fn log_odds(&self) -> f64 {
        PRIOR + self.by_rate + self.by_position.min(0.0)
    }

    pub(crate) fn probability(&self) -> f64 {
        1.0 / (1.0 + (-self.log_odds()).exp())
    }

    pub(crate) fn is_proven(&self) -> bool {
        self.log_odds() > PROVEN && self.by_position > 0.0
    }

    pub(crate) fn move_by(&mut self, pose: Pose2) {
        self.spot.mean = pose.place(self.spot.mean);
    }
}

/// A thing known to fool one detector. It explains detections near it, so that they neither start
/// a track nor capture a passer-by's.
#[derive(Clone, Debug)]
pub(crate) struct FixedObject {
    pub position: Vec2,
    pub last_seen: Stamp,
    /// Set by the user, and so never moved or forgotten.
    pub is_given: bool,
    /// How often it is reported, as a share of how often a person would be.
    share: f64,
    log_odds: f64,
}

impl FixedObject {
    pub(crate) fn given(position: Vec2) -> Self {
        Self { position, last_seen: Stamp::default(), is_given: true, share: 1.0, log_odds: 0.0 }
    }

    pub(crate) fn learnt(stillness: &Stillness, now: Stamp) -> Self {
        let (position, log_odds) = (stillness.spot.mean, stillness.log_odds());
        Self { position, last_seen: now, is_given: false, share: 0.5, log_odds }
    }

    /// The density of false detections that it adds at `position`.
    pub(crate) fn clutter(&self, position: Vec2, noise: &Mat2, chance: &Chance) -> f64 {
        let seen = (self.share * chance.detection).clamp(0.1, 0.9);
        let spread = noise + Mat2::identity() * if self.is_given { 0.01 } else { SPOT_VARIANCE };
        density(position - self.position, &spread) * seen / (1.0 - seen)
    }

    /// Takes in one message, which reported it with probability `detected`, on average at `offset`.
    /// Returns false once it has gone, or is seen as well as a person is.
    pub(crate) fn remains(
        &mut self,
        detected: f64,
        offset: Vec2,
        chance: &Chance,
        now: Stamp,
    ) -> bool {
        if self.is_given {
            return true;
        }
        self.position += offset * (0.03 * detected);
        self.share += 0.02 * (detected - self.share * chance.detection);
        let change = evidence(detected, chance.detection, OBJECT_SHARE);
        self.log_odds = (self.log_odds + change).min(MAX_OBJECT_ODDS);
        if detected > 0.5 {
            self.last_seen = now;
        }
        self.log_odds > 0.0 && self.share > 0.03
    }
}
