//! How people move: interacting models (Blom and Bar-Shalom) for standing, walking and turning.

use nalgebra::Vector4;

use super::kalman::Projection;
use super::settings::{MotionModel, TrackerSettings};
use super::state::State;
use crate::geometry::{Mat2, Vec2};

/// `cv_noise_params` is the standard deviation of an acceleration that lasts this long. The noise
/// density is its square times this, whatever the rate of the messages.
const ACCELERATION_SECONDS: f64 = 0.1;

const STANDING: usize = 0;
const WALKING: usize = 1;
const TURNING: usize = 2;

/// How fast a standing person's position diffuses, in m²/s.
const SWAY: f64 = 0.0016;
/// The variance of a standing person's velocity, in m²/s².
const STANDING_SPEED_VARIANCE: f64 = 0.01;
/// How long people keep standing, on average.
const STANDING_SECONDS: f64 = 7.5;
/// How long they keep walking straight.
const WALKING_SECONDS: f64 = 7.5;
/// How long they keep turning.
const TURNING_SECONDS: f64 = 2.6;
/// The variance of the velocity of someone seen once, in m²/s².
const NEW_SPEED_VARIANCE: f64 = 0.65;
/// The probability that they are standing.
const NEW_STANDING: f64 = 0.16;
/// The squared speed below which a stop becomes likely.
const SLOW_SQUARED: f64 = 0.09;
/// From this multiple of it, nobody stops without slowing first.
const BRISK: f64 = 7.0;
/// A brisk walker's standing model is dropped when it is less probable than this.
const NEGLIGIBLE: f64 = 1e-3;
/// The variance of the velocity with which someone sets off.
const SETTING_OFF_VARIANCE: f64 = 0.15;
/// The walking model's share of the acceleration noise.
const WALKING_NOISE: f64 = 0.14;
/// The turning model's.
const TURNING_NOISE: f64 = 1.5;
/// A companion's velocity is heard again and again, so it removes only this share of the variance
/// that one observation would.
const HINT_TRUST: f64 = 0.3;

impl State {
    /// Becomes the one Gaussian with the mean and covariance of a mixture, in which `other` has
    /// this share.
    #[inline(always)]
    fn moment_match(&mut self, other: &Self, share: f64) {
        let offset = (other.mean - self.mean).data.0[0];
        let columns = self.covariance.data.0.iter_mut().zip(&other.covariance.data.0);
        for ((own, other), across) in columns.zip(offset) {
            let spread = across * (share * (1.0 - share));
            for row in 0..4 {
                own[row] += (other[row] - own[row]) * share + offset[row] * spread;
            }
        }
        self.mean += Vector4::from(offset) * share;
    }

    /// At rest, but for a slow sway.
    #[inline]
    pub(crate) fn stand(&mut self, dt: f64) {
        let position = self.position_covariance() + Mat2::identity() * (SWAY * dt);
        *self = Self::at(self.position(), &position, &(Mat2::identity() * STANDING_SPEED_VARIANCE));
    }
}

/// The three models as one Gaussian. The weights need not add up to 1.
#[inline(always)]
fn blend(states: &[State; 3], [standing, walking, turning]: [f64; 3]) -> State {
    let mut mixture = states[WALKING];
    if turning > 0.0 {
        mixture.moment_match(&states[TURNING], turning / (walking + turning));
    }
    if standing > 0.0 {
        mixture.moment_match(&states[STANDING], standing / (standing + walking + turning));
    }
    mixture
}

/// One step forward in time, worked out once for all tracks.
pub(crate) struct Step {
    pub dt: f64,
    density: Vec2,
    /// The chance of leaving each model during the step; `None` with one model.
    leaving: Option<[f64; 3]>,
}

impl Step {
    pub(crate) fn new(dt: f64, settings: &TrackerSettings) -> Self {
        let seconds = [STANDING_SECONDS, WALKING_SECONDS, TURNING_SECONDS];
        Self {
            dt,
            density: noise_density(settings),
            leaving: (settings.motion == MotionModel::Interacting)
                .then(|| seconds.map(|stay| 1.0 - (-dt / stay).exp())),
        }
    }
}

/// The density of acceleration noise along x and y, in m²/s³.
pub(crate) fn noise_density(settings: &TrackerSettings) -> Vec2 {
    settings.acceleration.component_mul(&settings.acceleration) * ACCELERATION_SECONDS
}

/// A belief about one person's motion under each model, and each model's probability.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Motion {
    states: [State; 3],
    weights: [f64; 3],
    /// The three as one.
    state: State,
}

impl Motion {
    /// Someone seen once, who may be going anywhere at a walking pace.
    pub(crate) fn new(position: Vec2, noise: &Mat2, model: MotionModel) -> Self {
        Self::from_state(
            State::at(position, noise, &(Mat2::identity() * NEW_SPEED_VARIANCE)),
            model,
        )
    }

    fn from_state(state: State, model: MotionModel) -> Self {
        let weights = match model {
            MotionModel::Interacting => [NEW_STANDING, 0.8 - NEW_STANDING, 0.2],
            MotionModel::ConstantVelocity => [0.0, 1.0, 0.0],
        };
        Self { states: [state; 3], weights, state }
    }

    /// Goes on from the present belief under another model.
    pub(crate) fn restart(&mut self, model: MotionModel) {
        *self = Self::from_state(self.state, model);
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.weights[STANDING] > 0.5 || self.state.velocity().norm_squared() < 0.01
    }

    pub(crate) fn predict(&mut self, step: &Step) {
        let Some([start, swerve, settle]) = step.leaving else {
            self.state.predict_cv(step.dt, step.density);
            self.states[WALKING] = self.state;
            return;
        };
        // Only someone who is already slow comes to a stop.
        let speed = self.state.velocity().norm_squared() / SLOW_SQUARED;
        let slow = if speed < BRISK { 1.0 / (1.0 + speed * speed) } else { 0.0 };
        let [standing, walking, turning] = self.weights;
        // Leaving the standing model out for those who clearly walk saves a third of the work.
        let standing = if slow == 0.0 && standing < NEGLIGIBLE { 0.0 } else { standing };
        let (walking, turning) = (walking.max(1e-12), turning.max(1e-12));
        let flows = [
            [standing * (1.0 - start), walking * settle * slow, turning * settle * slow],
            [
                0.0,
                walking * (1.0 - swerve) * (1.0 - settle * slow),
                turning * settle * (1.0 - slow),
            ],
            [standing * start, walking * swerve * (1.0 - settle * slow), turning * (1.0 - settle)],
        ];
        // Setting off is abrupt, so the turning model takes over a stander with a vague velocity.
        self.states[STANDING].covariance.m33 += SETTING_OFF_VARIANCE;
        self.states[STANDING].covariance.m44 += SETTING_OFF_VARIANCE;
        for (weight, [a, b, c]) in self.weights.iter_mut().zip(&flows) {
            *weight = a + b + c;
        }
        let walking = blend(&self.states, flows[WALKING]);
        let turning = blend(&self.states, flows[TURNING]);
        if self.weights[STANDING] > 0.0 {
            self.states[STANDING] = blend(&self.states, flows[STANDING]);
            self.states[STANDING].stand(step.dt);
        }
        (self.states[WALKING], self.states[TURNING]) = (walking, turning);
        self.states[WALKING].predict_cv(step.dt, step.density * WALKING_NOISE);
        self.states[TURNING].predict_cv(step.dt, step.density * TURNING_NOISE);
        self.state = blend(&self.states, self.weights);
    }

    /// Corrects each model with `update`, which returns the observation's likelihood under it.
    /// Returns the likelihood under all of them.
    #[inline]
    pub(crate) fn correct(&mut self, mut update: impl FnMut(&mut State) -> f64) -> f64 {
        for (state, weight) in self.states.iter_mut().zip(&mut self.weights) {
            if *weight > 0.0 {
                *weight *= update(state).max(1e-100);
            }
        }
        let likelihood: f64 = self.weights.iter().sum();
        let scale = 1.0 / likelihood;
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
        self.state = blend(&self.states, self.weights);
        likelihood
    }

    /// Corrects the moving models with a rough observation of the velocity.
    pub(crate) fn hint_velocity(&mut self, velocity: Vec2, variance: f64) {
        for state in &mut self.states[WALKING..] {
            let projection = Projection {
                mean: state.velocity(),
                covariance: state.covariance.fixed_view::<2, 2>(2, 2) + Mat2::identity() * variance,
                cross: state.covariance.fixed_columns::<2>(2).into(),
            };
            let before = state.covariance;
            state.correct(&projection, &(velocity - projection.mean));
            state.covariance = state.covariance * HINT_TRUST + before * (1.0 - HINT_TRUST);
        }
        self.state = blend(&self.states, self.weights);
    }

    pub(crate) fn move_by(&mut self, rotation: &Mat2, shift: Vec2) {
        for state in self.states.iter_mut().chain([&mut self.state]) {
            *state = state.moved(rotation, shift);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn coasted(model: MotionModel, slices: &[f64]) -> State {
        let settings = TrackerSettings { motion: model, ..TrackerSettings::default() };
        let mut motion =
            Motion::new(Vec2::new(1.0, 2.0), &Mat2::new(0.04, 0.01, 0.01, 0.09), model);
        for &dt in slices {
            motion.predict(&Step::new(dt, &settings));
        }
        motion.state
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn process_noise_does_not_depend_on_how_time_is_sliced(
            slices in prop::collection::vec(0.001..0.3, 1..30),
        ) {
            let whole = coasted(MotionModel::ConstantVelocity, &[slices.iter().sum()]);
            let sliced = coasted(MotionModel::ConstantVelocity, &slices);
            prop_assert!((whole.covariance - sliced.covariance).norm() < 1e-9);
        }
    }

    #[test]
    fn interacting_models_agree_at_10_and_200_hertz() {
        let slow = coasted(MotionModel::Interacting, &[0.1; 10]).covariance;
        let fast = coasted(MotionModel::Interacting, &[0.005; 200]).covariance;
        assert!((slow - fast).norm() < 0.05 * slow.norm(), "{slow} {fast}");
    }
}
