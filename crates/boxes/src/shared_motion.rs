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

/// What has been learnt of a camera's shaking, along each axis of the image.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SharedMotion {
    /// The shift expected in the next frame.
    pub expected: Vec2,
    /// The variance of the shift about that. It stays near 0 for a camera that stands still.
    pub variance: Vec2,
}

impl SharedMotion {
    /// The shift that the matched tracks share, from each one's innovation and its variances.
    pub(crate) fn estimate(&mut self, errors: &[(Vec2, Vec2)]) -> Vec2 {
        let mut shift = Vec2::zeros();
        for axis in (0..2).filter(|_| errors.len() >= 2) {
            let (mut mean, mut information) = (None, 0.0);
            for _ in 0..3 {
                let (mut sum, last) = (0.0, mean);
                information = 0.0;
                for (error, variance) in errors.iter().map(|(e, v)| (e[axis], v[axis])) {
                    let stray = last.map_or(0.0, |mean: f64| (error - mean).powi(2));
                    let weight = 1.0 / (variance + stray / OUTLIER);
                    (sum, information) = (sum + weight * error, information + weight);
                }
                mean = Some(sum / information);
            }
            let (mean, variance) = (mean.unwrap_or_default(), &mut self.variance[axis]);
            let excess = (mean * mean - CHANCE / information).max(-*variance);
            *variance += RATE * (excess - *variance);
            shift[axis] = mean * *variance / (*variance + 1.0 / information);
        }
        if errors.len() < 2 {
            self.variance *= 1.0 - RATE;
        }
        self.expected = (self.expected + shift) * MOMENTUM;
        shift
    }
}
