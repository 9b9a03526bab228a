//! Whether a track is a person, or a thing that fools a detector from one spot: a table leg, a
//! poster, a bin.
//!
//! A track that has moved is a person for good. Until then its log odds of being one are
//!
//! prior + motion + max over detectors (rate + score) − denial.
//!
//! Standing still is no evidence against anyone. The detector that sees the track best decides, and
//! the denial, from detectors that have never seen it, can only take back what its rate has earned.

use super::history::Histories;
use super::motion::Motion;
use super::neighbours::neighbours;
use super::parameters::Parameters;
use super::track::{Timing, Track};
use crate::estimation::kalman::Gaussian;
use crate::estimation::{density, mahalanobis};
use crate::geometry::{Mat2, Pose2, Vec2};

/// How fast a fixed spot drifts, as odometry does, in m²/s.
const SPOT_DRIFT: f64 = 4e-4;
/// The most log likelihood ratio that staying put can store up against later movement.
const MAX_STILLNESS: f64 = 1.5;
/// A track can glide along a row of chairs. So each detection may also be of whatever gave the last
/// one, with this probability.
const SAME_SOURCE: f64 = 0.6;
/// A track that has moved is at least this many metres from its spot, and outside this gate.
const MOVED_METRES: f64 = 0.35;
const MOVED_GATE: f64 = 9.0;
/// How often a person who is seen nearly as well as others is detected, compared with them.
const PERSON_RATE_SHARE: f64 = 0.88;
/// The number of independent messages over which the rate of detection is judged.
const RATE_MEMORY: f64 = 200.0;
/// The lowest that its evidence goes, so that someone who takes a chair's place is soon published.
const LEAST_RATE_EVIDENCE: f64 = -6.0;
/// The share of its evidence that counts beyond `rate_evidence`.
const LONG_RECORD: f64 = 0.02;
/// The seconds over which scores are averaged.
const SCORE_MEMORY: f64 = 10.0;
/// That mean starts from zero, with the weight of this many seconds.
const SCORE_PRIOR_TIME: f64 = 0.028;
/// The seconds of other detectors' misses that give half of the denial.
const DENIAL_TIME: f64 = 0.06;
/// People who stand within this many metres of each other hide each other, and are expected to be
/// detected this much less often.
const BESIDE: f64 = 1.0;
const QUEUE_RATE_SHARE: f64 = 0.7;
/// That share rises by this much for each neighbour that it is passed on through.
const QUEUE_STEP: f64 = 0.02;

/// One detector's evidence that a track is a person rather than static clutter.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    /// The log likelihood ratio of its recent hits and misses.
    by_rate: f64,
    /// The log likelihood ratios of its scores, integrated over time, and that time.
    by_score: f64,
    scored_time: f64,
    /// The seconds between its messages.
    period: f64,
    /// Whether the detector tells people from furniture itself, so that its word is enough.
    pub is_conclusive: bool,
}

impl Evidence {
    pub fn new(is_conclusive: bool) -> Self {
        Self { by_rate: 0.0, by_score: 0.0, scored_time: 0.0, period: 0.0, is_conclusive }
    }

    /// Takes in one message, in which a usual person would be detected with probability `p`. A miss
    /// counts only as far as `p` can be trusted.
    #[inline]
    pub fn count(&mut self, detected: f64, p: f64, trust: f64, timing: Timing, model: &Parameters) {
        let (person, clutter) = (PERSON_RATE_SHARE, model.clutter_rate_share);
        let ratio = detected * (person / clutter).ln()
            + (1.0 - detected) * trust * ((1.0 - person * p) / (1.0 - clutter * p)).ln();
        let kept = 1.0 - timing.independence * p / RATE_MEMORY;
        self.by_rate = (self.by_rate * kept + timing.independence * ratio)
            .clamp(LEAST_RATE_EVIDENCE, model.rate_evidence + trust * RATE_MEMORY);
    }

    /// Takes in the log likelihood ratio of a detection's score, which is 0 if it has none.
    #[inline]
    pub fn add_score(&mut self, ratio: f64, timing: Timing) {
        self.period = timing.period.min(1.0);
        let kept = 1.0 - self.period / SCORE_MEMORY;
        self.by_score = self.by_score * kept + ratio * self.period;
        self.scored_time = self.scored_time * kept + self.period;
    }

    /// The scores of one object are alike, so it is their mean that counts, and not their number.
    fn mean_score_ratio(&self) -> f64 {
        self.by_score / (self.scored_time + SCORE_PRIOR_TIME)
    }

    /// Some clutter is detected as often as people are, so a good rate counts only so far.
    fn log_odds(&self, model: &Parameters) -> f64 {
        if self.is_conclusive {
            return f64::INFINITY;
        }
        self.by_rate.min(model.rate_evidence + LONG_RECORD * self.by_rate)
            + model.score_evidence * self.mean_score_ratio()
    }

    /// The most that other detectors' misses can count. It falls to nothing as this detector sees
    /// the track as well as it sees people, and is no more than it can earn in a second or two.
    /// A slow detector's few outcomes are mostly chance, so it is denied less still.
    fn most_denial(&self, model: &Parameters) -> f64 {
        let within_reach = model.rate_evidence * (0.15 / self.period).min(1.0).powi(2);
        let by_score = if self.by_score == 0.0 {
            1.0
        } else {
            self.mean_score_ratio() / model.good_score_ratio
        };
        within_reach * (1.0 - (self.by_rate / within_reach).min(by_score).clamp(0.0, 1.0))
    }
}

/// The sequential test of a track that has not moved yet.
#[derive(Clone, Debug)]
pub struct StaticClutterTest {
    /// Where it is, if it is fixed.
    spot: Gaussian<2>,
    last_detection: Vec2,
    /// The log likelihood ratio of its detections under the motion model and under the spot.
    by_motion: f64,
    /// The seconds for which detectors that have never seen it should have.
    pub denied: f64,
    /// How often a person who stood here would be detected, compared with one who walks.
    pub rate_share: f64,
    /// The probability that it is a person, as of [`Self::judge`].
    pub person: f64,
}

/// A detection that has just corrected a track.
pub struct Correction {
    pub position: Vec2,
    pub noise: Mat2,
    /// Its density under the IMM.
    pub likelihood: f64,
    /// The seconds since the last one.
    pub dt: f64,
}

impl StaticClutterTest {
    pub fn new(position: Vec2, noise: &Mat2) -> Self {
        Self {
            spot: Gaussian { mean: position, covariance: *noise },
            last_detection: position,
            by_motion: 0.0,
            denied: 0.0,
            rate_share: 1.0,
            person: 0.0,
        }
    }

    /// Takes in a detection, after which the IMM has the track in `motion`. Returns whether the
    /// track has now moved.
    pub fn has_moved(
        &mut self,
        correction: &Correction,
        motion: &Motion,
        timing: Timing,
        model: &Parameters,
    ) -> bool {
        let Correction { position, noise, likelihood, dt } = correction;
        self.spot.covariance += Mat2::identity() * (SPOT_DRIFT * dt);
        let (projection, offset) = (self.spot.leading(noise), position - self.spot.mean);
        let step = position - std::mem::replace(&mut self.last_detection, *position);
        let if_fixed = density(offset, &projection.covariance)
            .max(SAME_SOURCE * density(step, &(noise * 2.0)));
        let (ratio, moving) = ((likelihood / if_fixed.max(1e-300)).ln(), motion.moving());
        self.by_motion +=
            timing.independence * (moving * ratio.min(model.motion_step) - (1.0 - moving));
        let has_moved = self.by_motion > model.moved_evidence
            && offset.norm() > MOVED_METRES
            && mahalanobis(offset, noise).0 > MOVED_GATE;
        self.by_motion = self.by_motion.clamp(-MAX_STILLNESS, model.moved_evidence);
        self.spot.correct(&projection, &offset);
        // A track that has hopped from one chair to the next has not walked.
        if moving < 0.5 && (motion.state().position() - self.spot.mean).norm() > MOVED_METRES / 2.0
        {
            self.spot.mean = motion.state().position();
        }
        has_moved
    }

    pub fn judge(&mut self, histories: &Histories, model: &Parameters) {
        let detectors = histories.0.iter().map(|history| history.evidence.log_odds(model));
        let denial = match &histories.0[..] {
            [alone] => {
                alone.evidence.most_denial(model) * self.denied / (self.denied + DENIAL_TIME)
            }
            _ => 0.0,
        };
        let evidence = model.motion_evidence * self.by_motion.max(0.0)
            + detectors.fold(f64::NEG_INFINITY, f64::max)
            - denial;
        self.person = 1.0 / (1.0 + (-evidence).exp() / model.person_odds);
    }

    pub fn move_by(&mut self, pose: Pose2) {
        (self.spot.mean, self.last_detection) =
            (pose.place(self.spot.mean), pose.place(self.last_detection));
    }

    pub fn shift(&mut self, shift: Vec2) {
        self.spot.mean += shift;
    }
}

/// Lowers the rate that is expected of each track that stands beside someone who has moved, or in
/// a line that leads to one.
pub(crate) fn allow_for_queues(tracks: &mut [Track]) {
    let share = |track: &Track| {
        track.static_test.as_ref().map_or(QUEUE_RATE_SHARE, |test| test.rate_share + QUEUE_STEP)
    };
    let standing = tracks.iter().filter(|track| track.is_person() && track.motion.is_at_rest());
    let standing: Vec<(Vec2, f64)> =
        standing.map(|track| (track.position(), share(track))).filter(|one| one.1 < 1.0).collect();
    let grid = neighbours(standing.iter().map(|one| one.0), BESIDE);
    for track in tracks {
        if let Some(test) = &mut track.static_test {
            test.rate_share = 1.0;
            let position = track.motion.state().position();
            grid.near(position, BESIDE, |index, _| {
                test.rate_share = test.rate_share.min(standing[index].1)
            });
        }
    }
}
