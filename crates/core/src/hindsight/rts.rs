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
fn step_back(state: &State, next: &State, seconds: f64) -> State {
    let ahead = predicted(*state, seconds);
    let Some(inverse) = ahead.covariance.try_inverse().filter(|_| seconds > 0.0) else {
        return *next;
    };
    let mut transition = Matrix4::identity();
    (transition.m13, transition.m24) = (seconds, seconds);
    let gain = state.covariance * transition.transpose() * inverse;
    State {
        mean: state.mean + gain * (next.mean - ahead.mean),
        covariance: state.covariance
            + gain * (next.covariance - ahead.covariance) * gain.transpose(),
    }
}

/// A path that has been smoothed.
pub(super) struct Smoothed {
    /// At each measurement: its stamp, the filter's state and the smoother's.
    steps: Vec<(Stamp, State, State)>,
}

impl Smoothed {
    fn once(measurements: impl Iterator<Item = Measurement>) -> Self {
        let mut steps: Vec<(Stamp, State, State)> = Vec::new();
        for measurement in measurements {
            let state = steps.last().map_or(measurement.first_state(), |(stamp, state, _)| {
                let mut state = predicted(*state, measurement.stamp.since(*stamp));
                measurement.correct(&mut state);
                state
            });
            steps.push((measurement.stamp, state, state));
        }
        for at in (1..steps.len()).rev() {
            let seconds = steps[at].0.since(steps[at - 1].0);
            steps[at - 1].2 = step_back(&steps[at - 1].1, &steps[at].2, seconds);
        }
        Self { steps }
    }

    /// It runs twice, the second time with less weight on the outliers of the first.
    pub(super) fn new(measurements: &[Measurement]) -> Self {
        let first = Self::once(measurements.iter().copied());
        let robust = measurements.iter().zip(&first.steps).map(|(own, (_, _, state))| {
            let (distance, _) = mahalanobis(own.position - state.position(), &own.noise);
            Measurement { noise: own.noise * (distance / OUTLIER).max(1.0), ..*own }
        });
        Self::once(robust)
    }

    /// The state at any time.
    pub(super) fn at(&self, stamp: Stamp) -> State {
        let next = self.steps.partition_point(|step| step.0 <= stamp);
        let Some((then, filtered, _)) = self.steps.get(next.wrapping_sub(1)) else {
            let (then, _, mut first) = self.steps[0];
            let shift = first.velocity() * stamp.since(then);
            first.mean += nalgebra::Vector4::new(shift.x, shift.y, 0.0, 0.0);
            return first;
        };
        let state = predicted(*filtered, stamp.since(*then));
        let later = self.steps.get(next);
        later.map_or(state, |(later, _, next)| step_back(&state, next, later.since(stamp)))
    }
}
