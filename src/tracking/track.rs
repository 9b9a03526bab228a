//! One hypothesis of a person: where they are, whether they exist, and who they are.

use std::sync::Arc;

use super::appearance::{Appearance, blend};
use super::detection::{Detection, DetectionSet};

use super::learning::{Chance, Reading, Stillness};
use super::life::Life;
use super::motion::{Motion, Step, noise_density};
use super::settings::TrackerSettings;
use super::state::State;
use super::update::{FilterUpdate, mahalanobis};
use super::witnesses::Witnesses;
use crate::geometry::{Stamp, Vec2};

/// How often, per second, a person who is hidden by something unknown comes out again.
const EMERGING_RATE: f64 = 0.7;
/// Beyond this squared Mahalanobis distance, a detection counts for less and less.
const OUTLIER: f64 = 6.0;
/// A confirmed track is lost below this probability of existence.
const MIN_EXISTENCE: f64 = 0.02;
/// The same for a tentative track.
pub(crate) const MIN_TENTATIVE_EXISTENCE: f64 = 0.0035;
/// A track is published from this probability of being a person.
const PUBLISHED_EXISTENCE: f64 = 0.58;
/// Without `std_limit`, an unseen track is published until its variances have grown by this much.
const MAX_COASTING_VARIANCE: f64 = 0.24;

/// Names a track by the detection that started it, so that it is the same after a replay. Older
/// tracks sort first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TrackKey(pub Stamp, pub usize);

/// Why a track stopped being followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Missed,
    TimedOut,
    Merged,
    FixedObject,
    Reset,
}

impl std::fmt::Display for Ending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Missed => "detectors that should have seen it did not",
            Self::TimedOut => "it went unseen for longer than its timeout",
            Self::Merged => "it was the same person as another track",
            Self::FixedObject => "it never moved and was seen too seldom to be a person",
            Self::Reset => "the tracker was reset",
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub key: TrackKey,
    pub motion: Motion,
    pub life: Life,
    /// The probability that something is there.
    pub existence: f64,
    /// The probability that, if it is there, nothing unknown hides it. Misses come in runs, behind
    /// a pillar or in a bad pose, so the fifth in a row says much less than the first.
    pub in_sight: f64,
    /// The evidence that it is furniture; `None` once it has clearly moved.
    pub stillness: Option<Stillness>,
    /// Whether it has clearly moved, and so is surely a person.
    pub has_moved: bool,
    /// The detector that started it.
    pub birth_detector: usize,
    /// The one that saw it last.
    pub last_detector: usize,
    /// Where it was last seen, and how fast it was going.
    pub last_seen_at: (Vec2, Vec2),
    /// The variances of x and y then, added up.
    last_seen_variance: f64,
    pub witnesses: Witnesses,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

/// What became of one track in one message.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// The detection that updates it, with the probability that they belong together.
    pub detection: Option<(usize, f64)>,
    /// The probability that any of the detections was of this track.
    pub detected: f64,
}

/// A person at one instant, in the fixed frame.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub key: TrackKey,
    pub state: State,
    pub at_rest: bool,
    pub existence: f64,
    pub life: Life,
    pub birth_detector: usize,
    pub seen_by: Vec<usize>,
    pub name: Option<Arc<str>>,
}

impl Track {
    pub(crate) fn new(
        key: TrackKey,
        batch: &DetectionSet,
        detection: &Detection,
        reading: &Reading,
        existence: f64,
        settings: &TrackerSettings,
    ) -> Self {
        let mut witnesses = Witnesses::default();
        witnesses.saw(batch.detector, Vec2::zeros());
        let may_be_fixed = settings.detectors[batch.detector].learn_fixed_objects;
        Self {
            key,
            motion: Motion::new(reading.position, &reading.noise, settings.motion),
            life: Life::new(batch.stamp),
            existence,
            in_sight: 1.0,
            stillness: may_be_fixed.then(|| Stillness::new(reading.position, &reading.noise)),
            has_moved: false,
            birth_detector: batch.detector,
            last_detector: batch.detector,
            last_seen_at: (reading.position, Vec2::zeros()),
            last_seen_variance: reading.noise.trace(),
            witnesses,
            name: detection.name.clone(),
            appearance: detection.appearance.clone(),
        }
    }

    pub(crate) fn position(&self) -> Vec2 {
        self.motion.state().position()
    }

    /// Moves on in time. People leave here, and become hidden, at these rates per second.
    pub(crate) fn predict(&mut self, step: &Step, leaving: f64, hiding: f64) {
        self.motion.predict(step);
        self.existence /= 1.0 + leaving * step.dt;
        let settled = EMERGING_RATE / (hiding + EMERGING_RATE);
        self.in_sight =
            settled + (self.in_sight - settled) / (1.0 + (hiding + EMERGING_RATE) * step.dt);
    }

    /// Weighs the outcome of one message. Returns the probability that the person was there and
    /// in sight, which is how much the outcome says about the detector.
    pub(crate) fn weigh(&mut self, outcome: &Outcome, chance: &Chance) -> f64 {
        let missed = (1.0 - outcome.detected) * self.existence
            / (1.0 - self.existence * self.in_sight * chance.detection);
        let in_sight = outcome.detected + missed * self.in_sight * (1.0 - chance.detection);
        self.existence = (in_sight + missed * (1.0 - self.in_sight)).clamp(1e-9, 0.9999);
        self.in_sight = (in_sight / self.existence).min(1.0);
        in_sight
    }

    pub(crate) fn hit(
        &mut self,
        batch: &DetectionSet,
        index: usize,
        reading: &Reading,
        settings: &TrackerSettings,
    ) {
        let detection = &batch.detections[index];
        let detector = &settings.detectors[batch.detector];
        let state = self.motion.state();
        let spread = state.position_covariance() + reading.noise;
        let (distance, _) = mahalanobis(reading.position - state.position(), &spread);
        let noise = reading.noise * (distance / OUTLIER).max(1.0);
        let measurement =
            FilterUpdate::new(reading.position, noise, batch.sensor.position, detector);
        let likelihood = self.motion.correct(|state| measurement.correct(state));
        if let Some(stillness) = &mut self.stillness
            && !stillness.stays(reading.position, &reading.noise, likelihood)
        {
            self.stillness = None;
        }
        // Without a test for stillness, a settled walking pace is the sign.
        self.has_moved |= self.stillness.is_none() && !self.motion.is_at_rest();
        self.life.hit(batch.stamp);
        self.last_detector = batch.detector;
        self.last_seen_at = (self.position(), self.motion.state().velocity());
        self.last_seen_variance = self.motion.state().position_covariance().trace();
        if self.name.is_none() {
            self.name.clone_from(&detection.name);
        }
        if let Some(seen) = &detection.appearance {
            self.appearance = Some(blend(self.appearance.as_deref(), seen));
        }
    }

    pub(crate) fn miss(&mut self, detector: usize, chance: &Chance) {
        if chance.detection > 0.5 || detector == self.last_detector {
            self.life.miss();
        }
        self.witnesses.missed(detector);
    }

    /// Whether the track and the detection both have names, and these differ.
    pub(crate) fn is_other_than(&self, detection: &Detection) -> bool {
        self.name.is_some() && detection.name.is_some() && self.name != detection.name
    }

    pub(crate) fn is_timed_out(&self, now: Stamp, settings: &TrackerSettings) -> bool {
        now != self.life.last_seen
            && self.life.is_lost(
                now,
                !self.motion.is_at_rest(),
                &settings.life_for(self.birth_detector),
            )
    }

    /// Why the track should no longer be followed at `now`.
    pub(crate) fn ending(&self, now: Stamp, settings: &TrackerSettings) -> Option<Ending> {
        if self.existence
            < if self.life.confirmed { MIN_EXISTENCE } else { MIN_TENTATIVE_EXISTENCE }
        {
            Some(Ending::Missed)
        } else {
            self.is_timed_out(now, settings).then_some(Ending::TimedOut)
        }
    }

    /// The person `dt` after the last message, if they should be published at `now`. `is_awake`
    /// tells whether a detector's latest message is recent.
    pub(crate) fn estimate(
        &self,
        now: Stamp,
        dt: f64,
        is_awake: impl Fn(usize) -> bool,
        settings: &TrackerSettings,
    ) -> Option<Estimate> {
        let furniture = self.stillness.as_ref().map_or(0.0, Stillness::probability);
        let existence = self.existence * (1.0 - furniture);
        if !self.life.confirmed
            || existence < PUBLISHED_EXISTENCE
            || self.is_timed_out(now, settings)
        {
            return None;
        }
        let (mut state, at_rest) = (*self.motion.state(), self.motion.is_at_rest());
        if !at_rest {
            let mean = state.mean;
            state.predict_cv(dt.max(0.0), noise_density(settings));
            state.mean.x = mean.x + mean.z * dt;
            state.mean.y = mean.y + mean.w * dt;
        }

        let seen_by: Vec<usize> =
            self.witnesses.iter().filter(|&detector| is_awake(detector)).collect();
        let variance = state.position_covariance().trace();
        let is_sure = match settings.std_limit {
            Some(limit) => variance <= limit * limit,
            None => {
                !seen_by.is_empty() || variance - self.last_seen_variance <= MAX_COASTING_VARIANCE
            }
        };
        is_sure.then(|| Estimate {
            key: self.key,
            state,
            at_rest,
            existence,
            life: self.life,
            birth_detector: self.birth_detector,
            seen_by,
            name: self.name.clone(),
        })
    }
}
