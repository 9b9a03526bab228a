//! The part of a detector's error that stays with one person: a camera that takes a child for a
//! distant adult, or a sensor that is mounted a little askew.
//!
//! Detector i measures z = x + bᵢ + noise, where the bias bᵢ has the covariance Lᵢ. Only differences
//! between biases can be observed. So the filter follows x + Σ Wᵢ bᵢ, the best weighted mean, with
//! Λ = (Σ Lᵢ⁻¹)⁻¹ and Wᵢ = Λ Lᵢ⁻¹, and each detector's offset from that mean is estimated in a
//! filter of its own. A lone detector has no offset. A vague one beside a precise one has nearly
//! all of its error in its offset, and so does not drag the track.

use crate::geometry::{Mat2, Stamp, Vec2};

/// The correlation time of a bias, in seconds.
const CORRELATION_TIME: f64 = 20.0;
/// How fast a detector's last word on a position loses its worth, in m²/s.
const AGEING: f64 = 0.04;

#[derive(Clone, Debug)]
pub(crate) struct Bias {
    /// Lᵢ.
    pub covariance: Mat2,
    /// The detector's weight when the blame for a disagreement is shared out.
    pub authority: f64,
    /// The stamp of its last detection.
    pub measured: Stamp,
    /// The estimate of bᵢ − Σ Wⱼ bⱼ, and its covariance.
    pub offset: Vec2,
    pub offset_covariance: Mat2,
    /// The covariance of the offset before anything is measured: Λ + Lᵢ − Wᵢ Lᵢ − (Wᵢ Lᵢ)ᵀ.
    prior: Mat2,
}

impl Bias {
    /// Of a detector that joins a track whose position has the bias covariance `of_track`, or that
    /// starts one.
    pub(crate) fn new(covariance: Mat2, of_track: Option<&Mat2>, now: Stamp) -> Self {
        let prior = of_track.map_or_else(Mat2::zeros, |of_track| of_track + covariance);
        Self {
            covariance,
            authority: 1.0,
            measured: now,
            offset: Vec2::zeros(),
            offset_covariance: prior,
            prior,
        }
    }

    /// The offset's covariance at `now`.
    #[inline]
    pub(crate) fn predicted_covariance(&self, now: Stamp) -> Mat2 {
        let dt = now.since(self.measured);
        let share = 2.0 * dt / (2.0 * dt + CORRELATION_TIME);
        self.offset_covariance + (self.prior - self.offset_covariance) * share
    }

    /// The Kalman update of the offset, by what is left of a detection once the track is corrected.
    #[inline]
    pub(crate) fn correct(&mut self, residual: Vec2, predicted: &Mat2, noise: &Mat2) {
        let gain = predicted * inverse(&(predicted + noise));
        self.offset += gain * residual;
        self.offset_covariance = predicted - gain * predicted;
    }

    pub(crate) fn rotate(&mut self, rotation: &Mat2) {
        self.offset = rotation * self.offset;
        for matrix in [&mut self.covariance, &mut self.offset_covariance, &mut self.prior] {
            *matrix = rotation * *matrix * rotation.transpose();
        }
    }
}

/// Zero if there is none.
#[inline(always)]
fn inverse(matrix: &Mat2) -> Mat2 {
    let determinant = matrix.m11 * matrix.m22 - matrix.m12 * matrix.m21;
    let scale = if determinant == 0.0 { 0.0 } else { determinant.recip() };
    Mat2::new(matrix.m22, -matrix.m12, -matrix.m21, matrix.m11) * scale
}

/// Weighs a track's detectors anew. Returns Λ, and the shift that takes the track to the weighted
/// mean. A detector that has not seen the track lately counts as that much vaguer.
#[inline(always)]
pub(super) fn recentre(biases: &mut [impl AsMut<Bias>], now: Stamp) -> (Mat2, Vec2) {
    if let [alone] = biases {
        let alone = alone.as_mut();
        alone.prior = Mat2::zeros();
        alone.offset_covariance = Mat2::zeros();
        return (alone.covariance, std::mem::take(&mut alone.offset));
    }
    recentre_several(biases, now)
}

fn recentre_several(biases: &mut [impl AsMut<Bias>], now: Stamp) -> (Mat2, Vec2) {
    let (mut total, mut weighted) = (Mat2::zeros(), Vec2::zeros());
    for bias in biases.iter_mut().map(AsMut::as_mut) {
        let ageing = AGEING * now.since(bias.measured);
        let information = inverse(&(bias.covariance + Mat2::identity() * ageing));
        total += information;
        weighted += information * bias.offset;
        // Until Λ is known, this holds the rest of Wᵢ Lᵢ.
        bias.prior = information * bias.covariance;
    }
    let of_mean = inverse(&total);
    let shift = of_mean * weighted;
    for bias in biases.iter_mut().map(AsMut::as_mut) {
        let shared = of_mean * bias.prior;
        bias.prior = of_mean + bias.covariance - shared - shared.transpose();
        bias.offset -= shift;
    }
    (of_mean, shift)
}
