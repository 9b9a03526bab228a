//! From the judge's verdict to whether a track is published.

use crate::estimation::ramp;
use crate::geometry::{Stamp, Vec2};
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
/// Among n tracks, a verdict lasts n / [`VERDICTS_A_SECOND`] seconds, up to a limit, and several
/// times that for a track that is alone.
const VERDICTS_A_SECOND: f64 = 200.0;
const LONGEST_VERDICT: f64 = 0.5;
const IF_ALONE: f64 = 4.0;
/// It lasts only this share of that, unless the track is at least this surely a person, and has been
/// detected within the last so many seconds. Among so few tracks it then lasts for one report.
const IF_IN_DOUBT: f64 = 0.19;
const BEYOND_DOUBT: f64 = 0.9;
const STILL_SEEN: f64 = 0.25;
const FEW: usize = 30;

/// The judge's verdict on a track, and when it was given.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Judgement {
    pub verdict: Verdict,
    given: Stamp,
}

/// The latest verdicts that no longer hold in one report.
#[derive(Clone, Copy)]
pub(super) struct Expiry {
    alone: Stamp,
    sure: Stamp,
    doubtful: Stamp,
}

impl Expiry {
    /// The seconds for which every verdict among so many tracks holds.
    pub(super) fn shortest(tracks: usize) -> f64 {
        if tracks > FEW { Self::usual(tracks) * IF_IN_DOUBT } else { 0.0 }
    }

    fn usual(tracks: usize) -> f64 {
        (tracks as f64 / VERDICTS_A_SECOND).min(LONGEST_VERDICT)
    }

    pub(super) fn among(tracks: usize, now: Stamp) -> Self {
        let (lasts, doubtful) = (Self::usual(tracks), now.plus(-Self::shortest(tracks)));
        Self { alone: now.plus(-lasts * IF_ALONE), sure: now.plus(-lasts), doubtful }
    }
}

impl Judgement {
    pub(super) fn of(estimate: Estimate<'_>, now: Stamp) -> Self {
        Self { verdict: estimate.judge(), given: now }
    }

    #[inline]
    pub(super) fn has_expired(&self, estimate: &Estimate<'_>, expiry: Expiry) -> bool {
        let is_sure = (self.verdict.person > BEYOND_DOUBT) & estimate.is_seen_within(STILL_SEEN);
        let if_sure = if estimate.is_alone() { expiry.alone } else { expiry.sure };
        self.given <= if is_sure { if_sure } else { expiry.doubtful }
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
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub estimate: Estimate<'a>,
    pub robot: Vec2,
    pub is_in_wall: bool,
}

impl Candidate<'_> {
    /// `sure_at` is when a track that is published was last likely enough to stay so.
    #[inline]
    pub(super) fn decide(self, verdict: &Verdict, sure_at: Option<Stamp>, now: Stamp) -> Decision {
        match verdict.person >= AT_FIRST_SIGHT && !self.is_in_wall {
            true => Decision::Publish,
            false => self.decide_in_doubt(verdict, sure_at, now),
        }
    }

    #[cold]
    fn decide_in_doubt(self, verdict: &Verdict, sure_at: Option<Stamp>, now: Stamp) -> Decision {
        let life = self.estimate.life();
        let remoteness = ramp((self.estimate.position() - self.robot).norm(), NEAR, FAR);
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
