//! How people move: interacting models (Blom and Bar-Shalom) for standing, walking and turning.

use nalgebra::Vector4;

use super::settings::{MotionModel, TrackerSettings};
use crate::estimation::State;
use crate::geometry::{Mat2, Vec2};

/// `cv_noise_params` is the standard deviation of an acceleration that lasts this long. The noise
/// density is its square times this, whatever the rate of the messages.
const ACCELERATION_SECONDS: f64 = 0.1;

const STANDING: usize = 0;
const WALKING: usize = 1;
const TURNING: usize = 2;

/// The mean seconds for which people stand, walk straight, and turn.
const STANDING_TIME: f64 = 5.0;
const WALKING_TIME: f64 = 15.0;
const TURNING_TIME: f64 = 6.0;
/// How many times as often as a walker a runner turns.
const RUNNER_TURNS: f64 = 15.0;
/// The rate at which someone who turns stops without slowing first, per second.
const HALTING_RATE: f64 = 0.05;
/// How fast a standing person's position diffuses, in m²/s.
const SWAY: f64 = 0.001;
/// The walking mode's share of the acceleration noise, and the turning mode's at a slow walk.
const WALKING_NOISE: f64 = 0.08;
const TURNING_NOISE: f64 = 1.4;
/// The speed at which the turning mode's noise has doubled, in m/s.
const AGILE_SPEED: f64 = 1.2;
/// The variance of the velocity with which someone sets off, in m²/s².
const SETTING_OFF_VARIANCE: f64 = 0.3;
/// The same for a new track: in the walking mode, and in the turning mode, which has to cover runners.
const NEW_WALKER_VARIANCE: f64 = 1.0;
const NEW_RUNNER_VARIANCE: f64 = 4.0;
/// The probabilities that a new track is standing, and that it is in the turning mode.
const NEW_STANDING: f64 = 0.1;
const NEW_RUNNER: f64 = 0.08;
/// The variance of a standing person's velocity, in m²/s².
const STANDING_SPEED_VARIANCE: f64 = 0.01;
/// The squared speed below which a stop becomes likely.
const SLOW_SQUARED: f64 = 0.09;
/// From this multiple of it, nobody who walks straight stops without slowing first.
const BRISK: f64 = 7.0;
/// A brisk walker's standing mode is dropped when it is less probable than this.
const NEGLIGIBLE: f64 = 1e-3;
/// The squared speed from which someone runs.
const RUNNING_SQUARED: f64 = 4.8;
/// From this probability of the turning mode, someone may be halting, however fast they go.
const MANOEUVRING: f64 = 0.15;
/// The most that speed multiplies the turning mode's noise by.
const MAX_AGILITY: f64 = 30.0;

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
    fn predict_standing(&mut self, dt: f64) {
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
        let seconds = [STANDING_TIME, WALKING_TIME, TURNING_TIME];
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
    /// Someone seen once, who may be standing, walking or running in any direction.
    pub(crate) fn new(position: Vec2, noise: &Mat2, settings: &TrackerSettings) -> Self {
        let variances = [STANDING_SPEED_VARIANCE, NEW_WALKER_VARIANCE, NEW_RUNNER_VARIANCE];
        let states =
            variances.map(|variance| State::at(position, noise, &(Mat2::identity() * variance)));
        Self::from_states(states, settings)
    }

    /// Something that is known to stand at `position`.
    pub(crate) fn fixed(position: Vec2, covariance: &Mat2) -> Self {
        let state = State::at(position, covariance, &(Mat2::identity() * STANDING_SPEED_VARIANCE));
        Self { states: [state; 3], weights: [1.0, 0.0, 0.0], state }
    }

    fn from_states(states: [State; 3], settings: &TrackerSettings) -> Self {
        let weights = match settings.motion {
            MotionModel::Interacting => [NEW_STANDING, 1.0 - NEW_STANDING - NEW_RUNNER, NEW_RUNNER],
            MotionModel::ConstantVelocity => [0.0, 1.0, 0.0],
        };
        Self { states, weights, state: blend(&states, weights) }
    }

    /// Goes on from the present belief under another motion model.
    pub(crate) fn restart(&mut self, settings: &TrackerSettings) {
        *self = Self::from_states([self.state; 3], settings);
    }

    /// Each mode that is possible, with its probability.
    #[inline]
    pub(crate) fn modes(&self) -> impl Iterator<Item = (&State, f64)> {
        self.states.iter().zip(self.weights).filter(|(_, weight)| *weight > 1e-6)
    }

    /// The probability that they are not standing.
    pub(crate) fn moving(&self) -> f64 {
        1.0 - self.weights[STANDING]
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.weights[STANDING] > 0.5 || self.state.velocity().norm_squared() < 0.01
    }

    /// The IMM's mixing and prediction. `restlessness` scales the rate of setting off.
    pub(crate) fn predict(&mut self, step: &Step, restlessness: f64) {
        let Some([start, swerve, settle]) = step.leaving else {
            self.state.predict_cv(step.dt, step.density);
            self.states[WALKING] = self.state;
            return;
        };
        let start = start * restlessness;
        // The faster someone goes, the more a turn changes their velocity. Runners also turn more.
        let squared_speed = self.state.velocity().norm_squared();
        let agility = (squared_speed / AGILE_SPEED.powi(2)).powi(3).min(MAX_AGILITY);
        let running = (squared_speed / RUNNING_SQUARED).powi(8);
        let swerve = (swerve * (1.0 + RUNNER_TURNS * running / (1.0 + running))).min(0.5);
        // It is mostly someone who is already slow who comes to a stop.
        let speed = squared_speed / SLOW_SQUARED;
        let mut slow = if speed < BRISK { 1.0 / (1.0 + speed * speed) } else { 0.0 };
        if self.weights[TURNING] > MANOEUVRING {
            slow = slow.clamp(HALTING_RATE * TURNING_TIME, 1.0);
        }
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
            self.states[STANDING].predict_standing(step.dt);
        }
        (self.states[WALKING], self.states[TURNING]) = (walking, turning);
        self.states[WALKING].predict_cv(step.dt, step.density * WALKING_NOISE);
        self.states[TURNING].predict_cv(step.dt, step.density * (TURNING_NOISE * (1.0 + agility)));
        self.state = blend(&self.states, self.weights);
    }

    /// Corrects each model with `update`, which returns the observation's likelihood under it.
    #[inline]
    pub(crate) fn correct(&mut self, mut update: impl FnMut(&mut State) -> f64) {
        for (state, weight) in self.states.iter_mut().zip(&mut self.weights) {
            if *weight > 0.0 {
                *weight *= update(state).max(1e-100);
            }
        }
        let likelihood: f64 = self.weights.iter().sum();
        let scale = 1.0 / likelihood;
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
        self.state = blend(&self.states, self.weights);
    }

    /// A control input: changes the velocity of the moving modes.
    pub(crate) fn accelerate(&mut self, change: Vec2) {
        let change = Vector4::new(0.0, 0.0, change.x, change.y);
        self.states[WALKING..].iter_mut().for_each(|state| state.mean += change);
        self.state.mean += change * self.moving();
    }

    pub(crate) fn shift(&mut self, shift: Vec2) {
        for state in self.states.iter_mut().chain([&mut self.state]) {
            state.mean += Vector4::new(shift.x, shift.y, 0.0, 0.0);
        }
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
            Motion::new(Vec2::new(1.0, 2.0), &Mat2::new(0.04, 0.01, 0.01, 0.09), &settings);
        for &dt in slices {
            motion.predict(&Step::new(dt, &settings), 1.0);
        }
        motion.state
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(100))]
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
