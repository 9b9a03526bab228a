//! The camera's motion as the detections themselves show it: when every track errs to the same
//! side, it is the picture that has moved. This needs no image.

use people_tracker_core::geometry::Vec2;

/// The weight of each frame in the running variance of the shift.
const RATE: f64 = 0.075;
/// The share of a shift's own variance that is put down to chance. It is well under 1 because a
/// track's covariance also covers slow errors, which are not new in each frame.
const CHANCE: f64 = 0.25;
/// The share of one frame's shift that is expected again in the next.
const MOMENTUM: f64 = 0.6;
/// A track this many squared standard deviations from the common shift counts half.
const OUTLIER: f64 = 4.0;
const REWEIGHTINGS: usize = 3;

/// What has been learnt of a camera's shaking, along each axis of the image.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SharedMotion {
    /// The shift expected in the next frame.
    pub expected: Vec2,
    /// The variance of the shift about that. It stays near 0 for a camera that stands still.
    pub variance: Vec2,
}

/// How far a matched track's detection is from its prediction.
pub(crate) struct Innovation {
    pub error: Vec2,
    /// Along each axis.
    pub variance: Vec2,
}

/// Along each axis, the mean of the errors with the weights 1 / (variance + (error − mean)² / `OUTLIER`),
/// and the sum of those weights.
fn robust_mean(innovations: &[Innovation]) -> (Vec2, Vec2) {
    let (mut mean, mut information) = (Vec2::zeros(), Vec2::zeros());
    for round in 0..REWEIGHTINGS {
        // In the first, there is no mean to stray from.
        let wariness = if round == 0 { 0.0 } else { OUTLIER.recip() };
        let mut sum = Vec2::zeros();
        information = Vec2::zeros();
        for Innovation { error, variance } in innovations {
            let stray = error - mean;
            let weight = (variance + stray.component_mul(&stray) * wariness).map(f64::recip);
            sum += weight.component_mul(error);
            information += weight;
        }
        mean = sum.component_div(&information);
    }
    (mean, information)
}

impl SharedMotion {
    /// The shift that the matched tracks share.
    pub(crate) fn estimate(&mut self, innovations: &[Innovation]) -> Vec2 {
        let mut shift = Vec2::zeros();
        if innovations.len() < 2 {
            self.variance *= 1.0 - RATE;
        } else {
            let (means, informations) = robust_mean(innovations);
            for axis in 0..2 {
                let (mean, information) = (means[axis], informations[axis]);
                let variance = &mut self.variance[axis];
                let excess = (mean * mean - CHANCE / information).max(-*variance);
                *variance += RATE * (excess - *variance);
                // The Kalman update of a shift whose prior is zero, with that variance.
                shift[axis] = mean * *variance / (*variance + 1.0 / information);
            }
        }
        self.expected = (self.expected + shift) * MOMENTUM;
        shift
    }
}
