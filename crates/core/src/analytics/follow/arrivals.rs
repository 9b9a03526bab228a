//! How often newcomers turn up near the followed person.

use std::f64::consts::PI;

/// The radius, in metres, within which they are counted.
const RADIUS: f64 = 4.0;
/// The time constant of the counts, in seconds.
const MEMORY: f64 = 60.0;
/// The prior is one newcomer in this many seconds.
const PRIOR_SECONDS: f64 = 20.0;
/// A longer step, in seconds, was not watched throughout.
const MAX_STEP: f64 = 1.0;

/// Fading sums.
#[derive(Default)]
pub(super) struct Arrivals {
    newcomers: f64,
    seconds: f64,
}

impl Arrivals {
    pub(super) fn pass(&mut self, seconds: f64) {
        let fade = (-seconds / MEMORY).exp();
        self.newcomers *= fade;
        self.seconds = self.seconds * fade + seconds.min(MAX_STEP);
    }

    /// Takes a newcomer at some distance from the person.
    pub(super) fn add(&mut self, distance: f64) {
        if distance < RADIUS {
            self.newcomers += 1.0;
        }
    }

    /// Newcomers per second and m².
    pub(super) fn density(&self) -> f64 {
        (1.0 + self.newcomers) / (PRIOR_SECONDS + self.seconds) / (PI * RADIUS.powi(2))
    }
}
