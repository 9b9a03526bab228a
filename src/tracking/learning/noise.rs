//! A detector's noise along and across the line of sight, by range.
//!
//! This is expectation maximisation, run online: a detection's squared distance from the corrected
//! track, plus that track's own variance, is on average the detector's variance.

use super::Ratio;
use super::place::{Place, RINGS};
use crate::geometry::{Mat2, Vec2};
use crate::tracking::settings::{DetectorSettings, ObservationModel};
use crate::tracking::state::State;

/// Rings that share one estimate.
const BAND: usize = 2;
/// How many samples the overall estimate is worth in a band.
const BAND_STRENGTH: f64 = 12.0;
/// Gating and pairing both favour small residuals, so the estimate is raised by this factor.
const MARGIN: f64 = 1.1;
/// Added to each variance, in m²: no detector finds a person's centre exactly.
const FLOOR: f64 = 0.0026;
/// How many samples the configured noise is worth.
const CONFIGURED_STRENGTH: f64 = 48.0;
/// The most samples that a band remembers.
const BAND_MEMORY: f64 = 470.0;

/// Variances along and across the line of sight.
#[derive(Clone, Debug, Default)]
pub(crate) struct Noise {
    bands: [[Ratio; 2]; RINGS / BAND],
    overall: [Ratio; 2],
    /// The covariance of one residual with the next: calibration errors and the like.
    lasting: [Ratio; 2],
    samples: u32,
}

impl Noise {
    #[inline]
    pub(crate) fn at(&self, place: &Place, settings: &DetectorSettings) -> Mat2 {
        let configured = || {
            let variances = settings.noise.component_mul(&settings.noise);
            match settings.observation {
                ObservationModel::Cartesian => Mat2::new(variances.x, 0.0, 0.0, variances.y),
                ObservationModel::Polar => place
                    .covariance(variances.y, (variances.x * place.range * place.range).max(1e-6)),
            }
        };
        if !settings.learn_noise || self.samples == 0 {
            return configured();
        }
        let variance = |axis: usize| {
            let overall = self.overall[axis].or(0.0, 1e-6);
            self.bands[place.ring / BAND][axis].or(overall, BAND_STRENGTH) * MARGIN + FLOOR
        };
        let (along, across) = (variance(0), variance(1));
        let doubt = (1.0 + f64::from(self.samples) / CONFIGURED_STRENGTH).powi(-2);
        place.covariance(along, across) * (1.0 - doubt) + configured() * doubt
    }

    pub(crate) fn lasting_variance(&self) -> Option<f64> {
        let [along, across] = self.lasting.map(|variance| variance.or(0.0, 50.0).max(0.0));
        (self.samples > 0).then_some((along + across) / 2.0)
    }

    pub(crate) fn typical(&self) -> [f64; 2] {
        self.overall.map(|variance| variance.or(0.0, 1e-6).sqrt())
    }

    /// Learns from a detection at `position` and the track that it has just corrected.
    #[inline]
    pub(crate) fn learn(
        &mut self,
        place: &Place,
        position: Vec2,
        corrected: &State,
        previous: Option<Vec2>,
        weight: f64,
    ) {
        let (residual, spread) = (position - corrected.position(), corrected.position_covariance());
        self.samples = self.samples.saturating_add(1);
        // Early samples depend on the starting guess, so the memory starts short.
        let memory = (20.0 + self.samples as f32 * 0.3).min(3000.0);
        for (axis, direction) in [place.direction, place.across()].iter().enumerate() {
            let variance = residual.dot(direction).powi(2) + direction.dot(&(spread * direction));
            self.overall[axis].add(variance * weight, weight, memory);
            if let Some(previous) = previous {
                self.lasting[axis].add(
                    residual.dot(direction) * previous.dot(direction) * weight,
                    weight,
                    memory,
                );
            }
            let band = &mut self.bands[place.ring / BAND][axis];
            band.add(variance * weight, weight, (memory / 3.0).min(BAND_MEMORY as f32));
        }
    }
}
