//! One hypothesis of a person: where they are, whether they exist, and who they are.

use std::sync::Arc;

use super::association::Outcome;
use super::detection::{Batch, Detection};
use super::identity::blend_appearance;
use super::learning::{Chance, Reading, Stillness};
use super::life::Life;
use super::motion::{Motion, State, Step, noise_density};
use super::settings::TrackerSettings;
use super::update::Measurement;
use crate::geometry::{Stamp, Vec2};

/// How many detectors a track remembers as having seen it.
const WITNESSES: usize = 8;

/// Names a track by the detection that started it, so that it is the same after a replay. Older
/// tracks sort first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackKey(pub Stamp, pub usize);

/// Why a track stopped being followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Missed,
    TimedOut,
    Uncertain,
    Merged,
    FixedObject,
    Reset,
}

impl std::fmt::Display for Ending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Missed => "detectors that should have seen it did not",
            Self::TimedOut => "it went unseen for longer than its timeout",
            Self::Uncertain => "its position became less certain than std_limit",
            Self::Merged => "it was the same person as another track",
            Self::FixedObject => "it never moved and was seen too seldom to be a person",
            Self::Reset => "the tracker was reset",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Track {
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
    pub has_moved: bool,
    /// The detector that started it.
    pub founder: usize,
    /// Where it was last seen, and how fast it was going.
    pub last_seen_at: (Vec2, Vec2),
    /// The detectors whose latest message saw it, most recent first.
    witnesses: [Option<u16>; WITNESSES],
    pub name: Option<Arc<str>>,
    pub appearance: Option<Arc<[f32]>>,
}

/// A person at one instant, in the fixed frame.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub key: TrackKey,
    pub state: State,
    pub at_rest: bool,
    pub existence: f64,
    pub life: Life,
    pub founder: usize,
    pub seen_by: Vec<usize>,
    pub name: Option<Arc<str>>,
}

impl Track {
    pub fn new(
        key: TrackKey,
        batch: &Batch,
        detection: &Detection,
        reading: &Reading,
        existence: f64,
        settings: &TrackerSettings,
    ) -> Self {
        let mut witnesses = [None; WITNESSES];
        witnesses[0] = Some(batch.detector as u16);
        let may_be_fixed = settings.detectors[batch.detector].learn_fixed_objects;
        Self {
            key,
            motion: Motion::new(detection.position, &reading.noise, settings.motion),
            life: Life::new(batch.stamp),
            existence,
            in_sight: 1.0,
            stillness: may_be_fixed
                .then(|| Stillness::new(detection.position, &reading.noise, 0.0)),
            has_moved: false,
            founder: batch.detector,
            last_seen_at: (detection.position, Vec2::zeros()),
            witnesses,
            name: detection.name.clone(),
            appearance: detection.appearance.clone(),
        }
    }

    pub fn position(&self) -> Vec2 {
        self.motion.state().position()
    }

    /// Moves on in time. `leaving` is the rate, per second, at which people vanish here.
    pub fn predict(&mut self, step: &Step, leaving: f64) {
        self.motion.predict(step);
        self.existence /= 1.0 + leaving * step.dt;
        let (hide, emerge) = (k!(HIDE, 0.1), k!(EMERGE, 0.7));
        let settled = emerge / (hide + emerge);
        self.in_sight = settled + (self.in_sight - settled) / (1.0 + (hide + emerge) * step.dt);
    }

    /// Weighs the outcome of one message. Returns the probability that the person was there and
    /// in sight, which is how much the outcome says about the detector.
    pub fn weigh(&mut self, outcome: &Outcome, chance: &Chance) -> f64 {
        let missed = (1.0 - outcome.detected) * self.existence
            / (1.0 - self.existence * self.in_sight * chance.detection);
        let in_sight = outcome.detected + missed * self.in_sight * (1.0 - chance.detection);
        self.existence = (in_sight + missed * (1.0 - self.in_sight)).clamp(1e-9, 0.9999);
        self.in_sight = (in_sight / self.existence).min(1.0);
        in_sight
    }

    pub fn hit(
        &mut self,
        batch: &Batch,
        index: usize,
        probability: f64,
        reading: &Reading,
        settings: &TrackerSettings,
    ) {
        let detection = &batch.detections[index];
        let detector = &settings.detectors[batch.detector];
        let state = self.motion.state();
        let spread = state.position_covariance() + reading.noise;
        let (distance, _) =
            super::update::mahalanobis(detection.position - state.position(), &spread);
        let noise = reading.noise * (distance / k!(HUBER, 100.0)).max(1.0)
            + spread * (k!(SOFTK, 0.0) * (1.0 - probability) / probability);
        let measurement =
            Measurement::new(detection.position, noise, batch.sensor.position, detector);
        let likelihood = self.motion.correct(|state| measurement.correct(state));
        if let Some(stillness) = &mut self.stillness
            && !stillness.stays(detection.position, &reading.noise, likelihood)
        {
            self.stillness = None;
            self.has_moved = true;
        } else if self.stillness.is_none()
            && self.motion.is_at_rest()
            && settings.detectors[self.founder].learn_fixed_objects
            && k!(RESTILL, 0.0) > 0.0
        {
            self.stillness =
                Some(Stillness::new(self.position(), &reading.noise, k!(RESTILL, 0.0)));
        }
        self.life.hit(batch.stamp);
        self.last_seen_at = (self.position(), self.motion.state().velocity());
        let witness = Some(batch.detector as u16);
        let place = self.witnesses.iter().position(|w| *w == witness || w.is_none());
        self.witnesses[..=place.unwrap_or(WITNESSES - 1)].rotate_right(1);
        self.witnesses[0] = witness;
        if self.name.is_none() {
            self.name.clone_from(&detection.name);
        }
        if let Some(seen) = &detection.appearance {
            self.appearance = Some(blend_appearance(self.appearance.as_deref(), seen));
        }
    }

    pub fn miss(&mut self, detector: usize, chance: &Chance) {
        if chance.detection > 0.5 {
            self.life.miss();
        }
        if let Some(place) = self.witnesses.iter().position(|w| *w == Some(detector as u16)) {
            self.witnesses[place] = None;
            self.witnesses[place..].rotate_left(1);
        }
    }

    /// Whether the track and the detection both have names, and these differ.
    pub fn is_other_than(&self, detection: &Detection) -> bool {
        self.name.is_some() && detection.name.is_some() && self.name != detection.name
    }

    /// Why the track should no longer be followed at `now`, when it is at `state`.
    pub fn ending(&self, now: Stamp, state: &State, settings: &TrackerSettings) -> Option<Ending> {
        let confirmed = self.life.confirmed;
        if self.existence < if confirmed { k!(RDEAD, 0.02) } else { k!(RDEAD0, 0.005) } {
            Some(Ending::Missed)
        } else if self.life.is_lost(
            now,
            !self.motion.is_at_rest(),
            &settings.life_for(self.founder),
        ) {
            Some(Ending::TimedOut)
        } else if confirmed
            && now > self.life.last_seen
            && state.position_covariance().trace() > settings.std_limit.powi(2)
        {
            Some(Ending::Uncertain)
        } else {
            None
        }
    }

    /// The person `dt` after the last message, at `now`, if they should be published then.
    pub fn estimate(&self, now: Stamp, dt: f64, settings: &TrackerSettings) -> Option<Estimate> {
        let furniture = self.stillness.as_ref().map_or(0.0, Stillness::probability);
        let existence = self.existence * (1.0 - furniture);
        if !self.life.confirmed || existence < k!(RSHOW, 0.5) {
            return None;
        }
        let (mut state, at_rest) = (*self.motion.state(), self.motion.is_at_rest());
        if !at_rest {
            let mean = state.mean;
            state.glide(dt.max(0.0), noise_density(settings));
            state.mean.x = mean.x + mean.z * dt;
            state.mean.y = mean.y + mean.w * dt;
        }
        if state.position_covariance().trace() > k!(SHOWVAR, 0.4) {
            return None;
        }
        self.ending(now, &state, settings).is_none().then(|| Estimate {
            key: self.key,
            state,
            at_rest,
            existence,
            life: self.life,
            founder: self.founder,
            seen_by: self.witnesses.iter().flatten().map(|&index| index.into()).collect(),
            name: self.name.clone(),
        })
    }
}
