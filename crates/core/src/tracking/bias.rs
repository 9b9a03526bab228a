//! The part of a detector's error that stays with one person: a camera that takes a child for a
//! distant adult, or a sensor that is mounted a little askew.
//!
//! Detector i measures z = x + bᵢ + noise, where the bias bᵢ has the covariance Lᵢ. Only differences
//! between biases can be observed. So the filter follows x + Σ Wᵢ bᵢ, the best weighted mean, with
//! Λ = (Σ Lᵢ⁻¹)⁻¹ and Wᵢ = Λ Lᵢ⁻¹, and each detector's offset from that mean is estimated in a
//! filter of its own. A lone detector has no offset. A vague one beside a precise one has nearly
//! all of its error in its offset, and so does not drag the track.

use super::history::History;
use super::parameters::Parameters;
use crate::geometry::{Mat2, Stamp, Vec2};

#[derive(Clone, Debug)]
pub struct Bias {
    /// Lᵢ.
    pub covariance: Mat2,
    /// The detector's weight when the blame for a disagreement is shared out.
    pub credit: f64,
    /// The estimate of bᵢ − Σ Wⱼ bⱼ, and its covariance.
    pub offset: Vec2,
    pub offset_covariance: Mat2,
    /// The covariance of the offset before anything is measured: Λ + Lᵢ − Wᵢ Lᵢ − (Wᵢ Lᵢ)ᵀ.
    prior: Mat2,
}

impl Bias {
    /// Of a detector that joins a track whose position has the bias covariance `of_track`, or that
    /// starts one.
    pub fn new(covariance: Mat2, of_track: Option<&Mat2>) -> Self {
        let prior = of_track.map_or_else(Mat2::zeros, |of_track| of_track + covariance);
        Self { covariance, credit: 1.0, offset: Vec2::zeros(), offset_covariance: prior, prior }
    }

    /// The offset's covariance `dt` after the last update.
    #[inline]
    pub fn predicted_covariance(&self, dt: f64, model: &Parameters) -> Mat2 {
        let share = 2.0 * dt / (2.0 * dt + model.bias_time);
        self.offset_covariance + (self.prior - self.offset_covariance) * share
    }

    /// The Kalman update of the offset, by what is left of a detection once the track is corrected.
    #[inline]
    pub fn correct(&mut self, residual: Vec2, predicted: &Mat2, noise: &Mat2) {
        let gain = predicted * inverse(&(predicted + noise));
        self.offset += gain * residual;
        self.offset_covariance = predicted - gain * predicted;
    }

    pub fn rotate(&mut self, rotation: &Mat2) {
        self.offset = rotation * self.offset;
        for matrix in [&mut self.covariance, &mut self.offset_covariance, &mut self.prior] {
            *matrix = rotation * *matrix * rotation.transpose();
        }
    }
}

#[inline]
fn inverse(matrix: &Mat2) -> Mat2 {
    matrix.try_inverse().unwrap_or_default()
}

/// Weighs a track's detectors anew. Returns Λ, and the shift that takes the track to the weighted
/// mean. A detector that has not seen the track lately counts as that much vaguer.
pub(crate) fn recentre(histories: &mut [History], now: Stamp, model: &Parameters) -> (Mat2, Vec2) {
    if let [alone] = histories {
        let shift = alone.bias.offset;
        alone.bias = Bias { credit: alone.bias.credit, ..Bias::new(alone.bias.covariance, None) };
        return (alone.bias.covariance, shift);
    }
    let information = |history: &History| {
        let ageing = model.bias_ageing * now.since(history.last_hit);
        inverse(&(history.bias.covariance + Mat2::identity() * ageing))
    };
    let (mut total, mut weighted) = (Mat2::zeros(), Vec2::zeros());
    for history in histories.iter() {
        let information = information(history);
        total += information;
        weighted += information * history.bias.offset;
    }
    let of_mean = inverse(&total);
    let shift = of_mean * weighted;
    for history in histories {
        let shared = of_mean * information(history) * history.bias.covariance;
        history.bias.prior = of_mean + history.bias.covariance - shared - shared.transpose();
        history.bias.offset -= shift;
    }
    (of_mean, shift)
}
