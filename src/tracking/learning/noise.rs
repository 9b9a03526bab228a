//! A detector's noise along and across the line of sight, by range.
//!
//! This is expectation maximisation, run online: a detection's squared distance from the corrected
//! track, plus that track's own variance, is on average the detector's variance.

use super::Ratio;
use super::place::{Place, RINGS};
use crate::geometry::{Mat2, Vec2};
use crate::tracking::motion::State;
use crate::tracking::settings::{DetectorSettings, ObservationModel};

/// Rings that share one estimate.
const BAND: usize = 2;

/// Variances along and across the line of sight.
#[derive(Clone, Debug, Default)]
pub struct Noise {
    bands: [[Ratio; 2]; RINGS / BAND],
    overall: [Ratio; 2],
    samples: u32,
}

impl Noise {
    #[inline]
    pub fn at(&self, place: &Place, settings: &DetectorSettings) -> Mat2 {
        let variances = settings.noise.component_mul(&settings.noise);
        let configured = match settings.observation {
            ObservationModel::Cartesian => Mat2::from_diagonal(&variances),
            ObservationModel::Polar => {
                place.covariance(variances.y, (variances.x * place.range * place.range).max(1e-6))
            }
        };
        if !settings.learn_noise || self.samples == 0 {
            return configured;
        }
        let [along, across] = [0, 1].map(|axis| {
            let overall = self.overall[axis].or(0.0, 1e-6);
            self.bands[place.ring / BAND][axis].or(overall, k!(KBAND, 20.0)) * k!(INFLATE, 1.0)
                + k!(NFLOOR, 0.002)
        });
        let trust = f64::from(self.samples) / (f64::from(self.samples) + k!(KNOISE, 60.0));
        place.covariance(along, across) * trust
            + configured * (1.0 - trust).powi(2)
            + place.covariance(along, across) * (trust * (1.0 - trust))
    }

    pub fn typical(&self) -> [f64; 2] {
        self.overall.map(|variance| variance.or(0.0, 1e-6).sqrt())
    }

    /// Learns from a detection at `position` and the track that it has just corrected.
    #[inline]
    pub fn learn(&mut self, place: &Place, position: Vec2, corrected: &State, weight: f64) {
        let (residual, spread) = (position - corrected.position(), corrected.position_covariance());
        self.samples = self.samples.saturating_add(1);
        // Early samples depend on the starting guess, so the memory starts short.
        let memory = (20.0 + self.samples as f32 * 0.3).min(3000.0);
        for (axis, direction) in [place.direction, place.across()].iter().enumerate() {
            let variance = residual.dot(direction).powi(2) + direction.dot(&(spread * direction));
            self.overall[axis].add(variance * weight, weight, memory);
            let band = &mut self.bands[place.ring / BAND][axis];
            band.add(variance * weight, weight, (memory / 3.0).min(k!(NMEM, 300.0) as f32));
        }
    }
}
