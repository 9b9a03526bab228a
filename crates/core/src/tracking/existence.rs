//! Whether a track's source is there at all: the Markov chain of IPDA (Mušicki, Evans and
//! Stanković, 1994) with three states, which are absent, visible and hidden.
//!
//! Misses come in runs, behind a pillar or in a bad pose. The hidden state accounts for that: after
//! the first few, misses add evidence at the rate at which hidden people come out again, however
//! many messages there are.

#[derive(Clone, Copy, Debug)]
pub struct Existence {
    /// r: the probability that the source is there.
    pub probability: f64,
    /// v: the probability that nothing unknown hides it, if it is there.
    pub visibility: f64,
}

/// The chain's transition rates, per second.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    pub exit: f64,
    pub hiding: f64,
    pub emerging: f64,
}

impl Existence {
    pub fn new(probability: f64) -> Self {
        Self { probability, visibility: 1.0 }
    }

    #[inline]
    pub fn predict(&mut self, dt: f64, Rates { exit, hiding, emerging }: Rates) {
        self.probability /= 1.0 + exit * dt;
        self.visibility = (self.visibility + emerging * dt) / (1.0 + (hiding + emerging) * dt);
    }

    /// The probability of a detection, where a visible source has the probability `p`.
    #[inline]
    pub fn detectable(&self, p: f64) -> f64 {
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
    pub fn update(&mut self, p: f64, detected: f64, assumed: f64, independence: f64) {
        let visible = self.probability * self.visibility;
        let odds = detected / (1.0 - detected).max(1e-12);
        let ratio = 1.0 - p + odds * (1.0 - assumed) / visible.max(1e-12);
        self.weigh(if independence < 1.0 { ratio.powf(independence) } else { ratio }, 1.0);
    }

    /// Takes in an observation with these likelihood ratios for a visible and a hidden source.
    #[inline]
    pub fn weigh(&mut self, visible: f64, hidden: f64) {
        let visible = self.visibility * visible;
        let present = visible + (1.0 - self.visibility) * hidden;
        self.visibility = visible / present;
        self.probability *= present / (self.probability * present + (1.0 - self.probability));
        self.probability = self.probability.min(1.0);
    }
}
