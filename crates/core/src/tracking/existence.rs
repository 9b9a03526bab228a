//! Whether a track's source is there at all: the Markov chain of IPDA (Mušicki, Evans and
//! Stanković, 1994) with three states, which are absent, visible and hidden.
//!
//! Misses come in runs, behind a pillar or in a bad pose. The hidden state accounts for that: after
//! the first few, misses add evidence at the rate at which hidden people come out again, however
//! many messages there are.

use crate::lanes::{max, min};

/// The rates, per second, at which people become hidden by something unknown, and come out again.
const HIDING_RATE: f64 = 0.15;
const EMERGING_RATE: f64 = 2.0;
/// Most false detections come in short runs. So a source of age t ends at a further rate of
/// TRANSIENT_RATE / (1 + (t / TRANSIENT_TIME)²) per second.
const TRANSIENT_RATE: f64 = 2.0;
const TRANSIENT_TIME: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Existence {
    /// r: the probability that the source is there.
    pub probability: f64,
    /// v: the probability that nothing unknown hides it, if it is there.
    pub visibility: f64,
}

impl Existence {
    pub(crate) fn new(probability: f64) -> Self {
        Self { probability, visibility: 1.0 }
    }

    /// Moves on by `dt`, for a source that has been detected over `age` seconds.
    #[inline]
    pub(crate) fn predict(&mut self, dt: f64, exit_rate: f64, age: f64) {
        let transient = TRANSIENT_RATE / (1.0 + (age * TRANSIENT_TIME.recip()).powi(2));
        self.probability /= 1.0 + (exit_rate + transient) * dt;
        self.visibility =
            (self.visibility + EMERGING_RATE * dt) / (1.0 + (HIDING_RATE + EMERGING_RATE) * dt);
    }

    /// The probability of a detection, where a visible source has the probability `p`.
    #[inline]
    pub(crate) fn detectable(&self, p: f64) -> f64 {
        self.probability * self.visibility * p
    }

    /// Bayes' rule for one message. `detected` is Σβ, the probability that one of its detections
    /// was this track's, and `assumed` is the probability of detection that β was worked out with.
    /// A visible source has the likelihood ratio
    ///
    /// Λ = 1 − p + Σβ / (1 − Σβ) · (1 − assumed) / (r v),
    ///
    /// and the other two states have 1. A message that partly repeats the last one counts as
    /// Λ to the power of its `independence`.
    #[inline]
    pub(crate) fn update(&mut self, p: f64, detected: f64, assumed: f64, independence: f64) {
        let visible = self.probability * self.visibility;
        let odds = detected / max(1.0 - detected, 1e-12);
        let ratio = 1.0 - p + odds * (1.0 - assumed) / max(visible, 1e-12);
        let discounted = || f64::from((ratio as f32).powf(independence as f32));
        self.weigh(if independence < 1.0 { discounted() } else { ratio }, 1.0);
    }

    /// Takes in an observation with these likelihood ratios for a visible and a hidden source.
    #[inline]
    pub(crate) fn weigh(&mut self, visible: f64, hidden: f64) {
        let visible = self.visibility * visible;
        let present = visible + (1.0 - self.visibility) * hidden;
        self.visibility = visible / present;
        self.probability *= present / (self.probability * present + (1.0 - self.probability));
        self.probability = min(self.probability, 1.0);
    }
}
