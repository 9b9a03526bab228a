//! A detector's noise and bias, along and across the line of sight, by range.
//!
//! This is expectation maximisation, run online: a detection's squared distance from the corrected
//! track, plus that track's own variance, is on average the detector's variance. Where detections
//! bring a covariance, what is learnt is the factor by which it is wrong.

use super::polar::{PolarCell, RINGS};
use super::{FADE, Ratio};
use crate::geometry::{Mat2, Vec2};
use crate::lanes::{max, min};
use crate::tracking::settings::{DetectorSettings, ObservationModel};
use crate::tracking::trace::ellipse;

/// Rings that share one estimate.
const BAND: usize = 2;
/// How many samples the overall estimate is worth in a band.
const BAND_STRENGTH: f64 = 12.0;
/// How many detections the configured noise is worth.
const NOISE_STRENGTH: f64 = 15.0;
/// Added to each learnt variance, in m².
const NOISE_FLOOR: f64 = 0.001;
/// The variance of a detector's bias on one person over that of its noise, until it is learnt.
const BIAS_SHARE: f64 = 0.4;
/// How many samples the prior of the bias is worth.
const BIAS_STRENGTH: f64 = 30.0;
/// The variances of a good detector's noise add up to less than this, in m².
const USUAL_NOISE: f64 = 0.05;
/// A covariance whose smaller variance is outside this range, in m², is a placeholder.
const PLAUSIBLE: std::ops::Range<f64> = 2.5e-5..9.0;

/// Variances along and across the line of sight, overall and by range.
#[derive(Clone, Debug, Default)]
struct Variances {
    bands: [[Ratio; 2]; RINGS / BAND],
    overall: [Ratio; 2],
}

impl Variances {
    #[inline]
    fn at(&self, cell: &PolarCell, axis: usize, prior: f64, strength: f64) -> f64 {
        let overall = self.overall[axis].or(prior, strength);
        self.bands[cell.ring() / BAND][axis].or(overall, BAND_STRENGTH)
    }

    #[inline]
    fn add(&mut self, cell: &PolarCell, axis: usize, variance: f64, weight: f64, memory: f32) {
        self.overall[axis].average(variance, weight, memory);
        self.bands[cell.ring() / BAND][axis].average(variance, weight, memory / 2.0);
    }

    fn fade(&mut self) {
        self.overall.iter_mut().for_each(|ratio| ratio.fade(1e-3));
        self.bands.iter_mut().flatten().for_each(|ratio| ratio.fade(1e-3));
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Noise {
    /// How many detections it has lately learnt from, and how many of them brought a covariance.
    samples: [f32; 2],
    noise: Variances,
    /// The true variance over the given one, for detections that bring a covariance.
    scale: [Ratio; 2],
    bias: Variances,
}

/// A detection's own covariance, unless it is a placeholder.
#[inline]
pub(crate) fn plausible(covariance: Option<Mat2>) -> Option<Mat2> {
    covariance.filter(|covariance| PLAUSIBLE.contains(&ellipse(covariance)[1].powi(2)))
}

/// No detector's error is learnt to be beyond this variance, in m².
#[inline]
fn ceiling(cell: &PolarCell) -> f64 {
    (0.8 + 0.15 * f64::from(min(cell.range, 50.0))).powi(2)
}

fn configured(cell: &PolarCell, settings: &DetectorSettings) -> Mat2 {
    let variances = settings.noise.component_mul(&settings.noise);
    match settings.observation {
        ObservationModel::Cartesian => Mat2::new(variances.x, 0.0, 0.0, variances.y),
        ObservationModel::Polar => {
            cell.covariance(variances.y, (variances.x * f64::from(cell.range).powi(2)).max(1e-6))
        }
    }
}

impl Noise {
    /// The covariance of a detection's noise, R.
    #[inline]
    pub(crate) fn at(
        &self,
        cell: &PolarCell,
        given: Option<Mat2>,
        settings: &DetectorSettings,
    ) -> Mat2 {
        let start = given.unwrap_or_else(|| configured(cell, settings));
        let samples = self.samples[usize::from(given.is_some())];
        if !settings.learn_noise || samples < 0.1 {
            return start;
        }
        let learnt = match given {
            Some(given) => {
                let [along, across] = self.scale.map(|scale| scale.or(1.0, 1e-6).sqrt());
                let stretch = cell.covariance(along, across);
                stretch * given * stretch
            }
            None => cell
                .covariance(self.noise.at(cell, 0, 0.0, 1e-6), self.noise.at(cell, 1, 0.0, 1e-6)),
        };
        let doubt = (1.0 + f64::from(samples) / NOISE_STRENGTH).powi(-2);
        (learnt + Mat2::identity() * NOISE_FLOOR) * (1.0 - doubt) + start * doubt
    }

    #[inline]
    pub(crate) fn prior_bias(noise: &Mat2) -> Mat2 {
        noise * BIAS_SHARE
    }

    /// The covariance of its bias, L. It shows only beside another detector.
    #[inline]
    pub(crate) fn bias(&self, cell: &PolarCell, noise: &Mat2) -> Mat2 {
        let prior = Self::prior_bias(noise);
        if self.bias.overall[0].weight == 0.0 {
            return prior;
        }
        let variance =
            |axis: usize| self.bias.at(cell, axis, cell.variances(&prior)[axis], BIAS_STRENGTH);
        cell.covariance(variance(0), variance(1))
    }

    /// A detector's weight when it disagrees with another. Nothing shows which of the two is off, so
    /// it goes by the noise that each is said to have, and by any great noise that it is seen to have.
    #[inline]
    pub(crate) fn authority(
        cell: &PolarCell,
        noise: &Mat2,
        given: Option<Mat2>,
        settings: &DetectorSettings,
    ) -> f64 {
        let said = given.unwrap_or_else(|| configured(cell, settings));
        (said.trace() + max(noise.trace() - USUAL_NOISE, 0.0)).powi(-2)
    }

    /// The usual standard deviations of the noise; zero until they are learnt.
    pub(crate) fn typical(&self) -> [f64; 2] {
        self.noise.overall.map(|variance| variance.or(0.0, 1e-9).sqrt())
    }

    /// How many times its given standard deviations are too small, once that is known.
    pub(crate) fn covariance_scale(&self) -> Option<[f64; 2]> {
        (self.samples[1] > 10.0).then(|| self.scale.map(|scale| scale.or(1.0, 1e-6).sqrt()))
    }

    /// Learns from a detection's `residual` from a corrected track of this `covariance`.
    #[inline]
    pub(crate) fn learn(
        &mut self,
        cell: &PolarCell,
        given: Option<Mat2>,
        residual: Vec2,
        covariance: &Mat2,
        weight: f64,
    ) {
        self.samples[..=usize::from(given.is_some())]
            .iter_mut()
            .for_each(|count| *count += weight as f32);
        // Early samples depend on the starting guess, so the memory starts short.
        let memory = 10.0 + 0.3 * self.samples[0];
        let squares = cell.variances(&(residual * residual.transpose() + covariance));
        for (axis, square) in squares.into_iter().enumerate() {
            let square = min(square, ceiling(cell));
            self.noise.add(cell, axis, square, weight, memory);
            if let Some(given) = &given {
                self.scale[axis].average(square / cell.variances(given)[axis], weight, memory);
            }
        }
    }

    /// Learns from the detector's offset on a track, whose covariance as a bias is `covariance`.
    #[inline]
    pub(crate) fn learn_bias(
        &mut self,
        cell: &PolarCell,
        offset: Vec2,
        covariance: &Mat2,
        weight: f64,
    ) {
        let squares = cell.variances(&(offset * offset.transpose() + covariance));
        for (axis, square) in squares.into_iter().enumerate() {
            self.bias.add(cell, axis, min(square, ceiling(cell)), weight, f32::INFINITY);
        }
    }

    pub(crate) fn forget_bias(&mut self) {
        self.bias = Variances::default();
    }

    pub(crate) fn fade(&mut self) {
        self.samples = self.samples.map(|count| count * FADE);
        self.noise.fade();
        self.bias.fade();
        self.scale.iter_mut().for_each(|ratio| ratio.fade(1e-3));
    }
}
