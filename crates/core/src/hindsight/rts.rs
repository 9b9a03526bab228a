//! The Rauch-Tung-Striebel smoother, for constant velocity.

use nalgebra::Matrix4;

use super::piece::Measurement;
use crate::estimation::{State, mahalanobis};
use crate::geometry::{Stamp, Vec2};

/// The density of the acceleration noise, in m²/s³.
const DENSITY: f64 = 0.05;
/// The squared Mahalanobis distance beyond which a detection's noise is scaled up to match.
const OUTLIER: f64 = 4.0;

fn predicted(mut state: State, seconds: f64) -> State {
    state.predict_cv(seconds, Vec2::repeat(DENSITY));
    state
}

/// One step back: `state` is from the filter, and `next` is the smoothed state `seconds` later.
///
/// With the gain G = P Fᵀ P_ahead⁻¹: x + G (x_next − x_ahead), and P + G (P_next − P_ahead) Gᵀ.
fn step_back(state: &State, next: &State, seconds: f64) -> State {
    let ahead = predicted(*state, seconds);
    let Some(inverse) = ahead.covariance.try_inverse().filter(|_| seconds > 0.0) else {
        return *next;
    };
    let mut transition = Matrix4::identity();
    transition.m13 = seconds;
    transition.m24 = seconds;
    let gain = state.covariance * transition.transpose() * inverse;
    State {
        mean: state.mean + gain * (next.mean - ahead.mean),
        covariance: state.covariance
            + gain * (next.covariance - ahead.covariance) * gain.transpose(),
    }
}

/// The states at one measurement.
struct Step {
    stamp: Stamp,
    filtered: State,
    smoothed: State,
}

/// A path that has been smoothed.
pub(super) struct Smoothed {
    steps: Vec<Step>,
}

impl Smoothed {
    fn once(measurements: impl Iterator<Item = Measurement>) -> Self {
        let mut steps: Vec<Step> = Vec::new();
        for measurement in measurements {
            let state = match steps.last() {
                None => measurement.first_state(),
                Some(last) => {
                    let mut state = predicted(last.filtered, measurement.stamp.since(last.stamp));
                    measurement.correct(&mut state);
                    state
                }
            };
            steps.push(Step { stamp: measurement.stamp, filtered: state, smoothed: state });
        }
        for at in (1..steps.len()).rev() {
            let seconds = steps[at].stamp.since(steps[at - 1].stamp);
            steps[at - 1].smoothed =
                step_back(&steps[at - 1].filtered, &steps[at].smoothed, seconds);
        }
        Self { steps }
    }

    /// It runs twice, the second time with less weight on the outliers of the first.
    pub(super) fn new(measurements: &[Measurement]) -> Self {
        let first = Self::once(measurements.iter().copied());
        let robust = measurements.iter().zip(&first.steps).map(|(own, step)| {
            let (distance, _) = mahalanobis(own.position - step.smoothed.position(), &own.noise);
            Measurement { noise: own.noise * (distance / OUTLIER).max(1.0), ..*own }
        });
        Self::once(robust)
    }

    /// Keeps only what is needed until `end`.
    pub(super) fn until(mut self, end: Stamp) -> Self {
        self.steps.truncate(self.steps.partition_point(|step| step.stamp <= end) + 1);
        self.steps.shrink_to_fit();
        self
    }

    /// The state at any time.
    pub(super) fn at(&self, stamp: Stamp) -> State {
        let passed = self.steps.partition_point(|step| step.stamp <= stamp);
        let Some(last) = self.steps[..passed].last() else {
            let mut first = self.steps[0].smoothed;
            let shift = first.velocity() * stamp.since(self.steps[0].stamp);
            first.mean += nalgebra::Vector4::new(shift.x, shift.y, 0.0, 0.0);
            return first;
        };
        let state = predicted(last.filtered, stamp.since(last.stamp));
        match self.steps.get(passed) {
            Some(next) => step_back(&state, &next.smoothed, next.stamp.since(stamp)),
            None => state,
        }
    }
}
