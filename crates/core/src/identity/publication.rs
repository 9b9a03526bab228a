//! From the judge's verdict to whether a track is published.

use crate::estimation::ramp;
use crate::geometry::Stamp;
use crate::tracking::{Doubt, Estimate, Verdict};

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
/// So few tracks are judged for every report. Among n of them, where that is more, a verdict lasts
/// n / [`VERDICTS_A_SECOND`] seconds, up to a limit.
const FEW: usize = 30;
const VERDICTS_A_SECOND: f64 = 200.0;
const LONGEST_VERDICT: f64 = 0.5;
/// It lasts only this share of that, unless the track is at least this surely a person, and has been
/// detected within the last so many seconds.
const IF_IN_DOUBT: f64 = 0.19;
const BEYOND_DOUBT: f64 = 0.9;
const STILL_SEEN: f64 = 0.25;

/// The judge's verdict on a track, and when it was given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Judgement {
    pub verdict: Verdict,
    given: Stamp,
}

impl Judgement {
    pub(super) fn of(estimate: &Estimate<'_>, now: Stamp) -> Self {
        Self { verdict: estimate.judge(), given: now }
    }

    /// Has the track judged again if that is due among so many `tracks`. Returns whether it was.
    #[inline]
    pub(super) fn renew(&mut self, estimate: &Estimate<'_>, now: Stamp, tracks: usize) -> bool {
        let is_sure = self.verdict.person > BEYOND_DOUBT && estimate.unseen_for < STILL_SEEN;
        let lasts = (tracks as f64 / VERDICTS_A_SECOND).min(LONGEST_VERDICT);
        let is_due = tracks <= FEW
            || now.since(self.given) >= lasts * if is_sure { 1.0 } else { IF_IN_DOUBT };
        if is_due {
            *self = Self::of(estimate, now);
        }
        is_due
    }
}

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
pub struct Candidate<'a> {
    pub estimate: Estimate<'a>,
    /// In metres.
    pub from_robot: f64,
    pub is_in_wall: bool,
}

impl Candidate<'_> {
    /// `sure_at` is when a track that is published was last likely enough to stay so.
    #[inline]
    pub(super) fn decide(&self, verdict: &Verdict, sure_at: Option<Stamp>, now: Stamp) -> Decision {
        let life = self.estimate.life();
        if verdict.person >= AT_FIRST_SIGHT && !self.is_in_wall {
            return Decision::Publish;
        }
        let remoteness = ramp(self.from_robot, NEAR, FAR);
        let factor = NEAR_FACTOR + (1.0 - NEAR_FACTOR) * remoteness;
        let needed = factor
            * match sure_at.map(|then| now.since(then)) {
                None => PUBLISHED,
                Some(seconds) if seconds < GRACE => WITHDRAWN_AT_ONCE,
                Some(_) => WITHDRAWN,
            };
        let needed = if life.hits == 1 { AT_FIRST_SIGHT } else { needed };
        let doubt =
            match (self.estimate.is_due_at_once() || verdict.person >= needed, self.is_in_wall) {
                (true, false) => return Decision::Publish,
                (true, true) => return Decision::HoldBack(Doubt::InWall),
                (false, _) => verdict.doubt(),
            };
        let has_faded = doubt == Doubt::WeakDetections && now.since(life.last_seen) > WEAK_SHOWN;
        if life.confirmed && !has_faded { Decision::HoldBack(doubt) } else { Decision::LeaveOut }
    }
}
