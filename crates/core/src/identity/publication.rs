//! From the judge's verdict to whether a track is published.

use crate::geometry::Stamp;
use crate::tracking::{Doubt, Estimate};

/// A track is published from the first probability of being a person, and until it is below the second.
const PUBLISHED: f64 = 0.5;
pub(super) const WITHDRAWN: f64 = 0.4;
/// One detection needs this probability, wherever it is.
const AT_FIRST_SIGHT: f64 = 0.7;
/// So that one miss does not make it flicker, it has this many seconds to recover, unless it is below this.
const GRACE: f64 = 0.3;
const WITHDRAWN_AT_ONCE: f64 = 0.15;
/// Near the robot, missing someone costs more than a false track does. Within the first distance,
/// in metres, those probabilities are scaled by this factor, and beyond the second they are not.
const NEAR: f64 = 3.5;
const FAR: f64 = 5.0;
const NEAR_FACTOR: f64 = 0.6;
/// Weak detections are shown as held back for this many seconds after the last.
const WEAK_SHOWN: f64 = 0.5;

/// What is done with a track in one report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    Publish,
    HoldBack(Doubt),
    LeaveOut,
}

impl Decision {
    pub(super) fn doubt(self) -> Option<Doubt> {
        match self {
            Self::HoldBack(doubt) => Some(doubt),
            Self::Publish | Self::LeaveOut => None,
        }
    }
}

/// A track as it stands in the world.
pub struct Candidate {
    pub estimate: Estimate,
    /// In metres.
    pub from_robot: f64,
    pub is_in_wall: bool,
}

impl Candidate {
    /// `sure_at` is when a track that is published was last likely enough to stay so.
    pub(super) fn decide(&self, sure_at: Option<Stamp>, now: Stamp) -> Decision {
        let Estimate { verdict, life, is_due_at_once, .. } = &self.estimate;
        let remoteness = ((self.from_robot - NEAR) / (FAR - NEAR)).clamp(0.0, 1.0);
        let factor = NEAR_FACTOR + (1.0 - NEAR_FACTOR) * remoteness;
        let needed = factor
            * match sure_at.map(|then| now.since(then)) {
                None => PUBLISHED,
                Some(seconds) if seconds < GRACE => WITHDRAWN_AT_ONCE,
                Some(_) => WITHDRAWN,
            };
        let needed = if life.hits == 1 { AT_FIRST_SIGHT } else { needed };
        let doubt = match (*is_due_at_once || verdict.person >= needed, self.is_in_wall) {
            (true, false) => return Decision::Publish,
            (true, true) => return Decision::HoldBack(Doubt::InWall),
            (false, _) => verdict.doubt(),
        };
        let has_faded = doubt == Doubt::WeakDetections && now.since(life.last_seen) > WEAK_SHOWN;
        if life.confirmed && !has_faded { Decision::HoldBack(doubt) } else { Decision::LeaveOut }
    }
}
