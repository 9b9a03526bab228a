//! How people move: interacting models (Blom and Bar-Shalom) for standing, walking and turning.

use wide::{CmpLe, f32x4};

use super::belief::{Belief, Expected, ProcessNoise};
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
/// A mode that is less probable than this has no gate.
const IMPOSSIBLE: f32 = 1e-6;
/// The squared Mahalanobis distance beyond which a detection's noise is scaled up to match.
const OUTLIER_DISTANCE: f32 = 6.0;
/// The most that speed multiplies the turning mode's noise by.
const MAX_AGILITY: f64 = 30.0;

/// The three models as one Gaussian. The weights need not add up to 1.
#[inline(always)]
fn blend(modes: &[Belief; 3], [standing, walking, turning]: [f64; 3]) -> Belief {
    let mut mixture = modes[WALKING];
    if turning > 0.0 {
        mixture.moment_match(&modes[TURNING], (turning / (walking + turning)) as f32);
    }
    if standing > 0.0 {
        mixture.moment_match(&modes[STANDING], (standing / (standing + walking + turning)) as f32);
    }
    mixture
}

/// One step forward in time, worked out once for all tracks.
pub(crate) struct Step {
    pub dt: f64,
    noise: ProcessNoise,
    /// The chance of leaving each model during the step; `None` with one model.
    leaving: Option<[f64; 3]>,
}

impl Step {
    pub(crate) fn new(dt: f64, settings: &TrackerSettings) -> Self {
        let seconds = [STANDING_TIME, WALKING_TIME, TURNING_TIME];
        Self {
            dt,
            noise: ProcessNoise::new(dt, noise_density(settings)),
            leaving: (settings.motion == MotionModel::Interacting)
                .then(|| seconds.map(|stay| 1.0 - (-dt / stay).exp())),
        }
    }
}

/// The density of acceleration noise along x and y, in m²/s³.
pub(crate) fn noise_density(settings: &TrackerSettings) -> Vec2 {
    settings.acceleration.component_mul(&settings.acceleration) * ACCELERATION_SECONDS
}

/// A person's motion as one Gaussian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mixture {
    /// What the positions of beliefs are relative to.
    origin: Vec2,
    belief: Belief,
}

impl Mixture {
    #[inline(always)]
    pub(crate) fn state(&self) -> State {
        self.belief.state(self.origin)
    }

    /// The state so many seconds later, at constant velocity. Going back moves only the position.
    #[inline(always)]
    pub(crate) fn after(&self, seconds: f64, density: Vec2) -> State {
        let mut belief = self.belief;
        let ahead = seconds.max(0.0);
        belief.predict(ahead as f32, &ProcessNoise::new(ahead, density), 1.0);
        belief.state(self.origin + self.state().velocity() * (seconds - ahead))
    }

    pub(crate) fn moved(&self, rotation: &Mat2, shift: Vec2) -> Self {
        let origin = rotation * self.origin + shift;
        Self { origin, belief: Belief::new(&self.state().moved(rotation, shift), origin) }
    }
}

/// Where the modes expect a detection.
pub(crate) struct Expectation {
    origin: Vec2,
    positions: Expected,
    weights: f32x4,
}

impl Expectation {
    /// A variance that no possible mode's position exceeds in any direction.
    #[inline]
    pub(crate) fn widest(&self) -> f64 {
        let [a, b, c, _] = self.if_possible(self.positions.widest(), f32x4::ZERO).to_array();
        f64::from(a.max(b).max(c))
    }

    #[inline]
    fn if_possible(&self, values: f32x4, otherwise: f32x4) -> f32x4 {
        self.weights.cmp_le(f32x4::splat(IMPOSSIBLE)).blend(otherwise, values)
    }

    /// A detection's density, under the modes from which its squared distance is within the `gate`.
    #[inline]
    pub(crate) fn density(&self, position: Vec2, noise: &Mat2, gate: f64) -> f64 {
        let innovation = self.positions.whiten(position - self.origin, noise, f32x4::ONE);
        let passes = innovation.distances().cmp_le(f32x4::splat(gate as f32));
        let densities = self.if_possible(innovation.densities() * self.weights, f32x4::ZERO);
        let [a, b, c, _] = (passes & densities).to_array();
        f64::from(a + b + c)
    }

    /// Its Mahalanobis distance, in the mode that it fits best.
    pub(crate) fn distance(&self, position: Vec2, noise: &Mat2) -> f64 {
        let squares = self.positions.whiten(position - self.origin, noise, f32x4::ONE).distances();
        let squares = self.if_possible(squares, f32x4::splat(f32::INFINITY)).to_array();
        f64::from(squares.into_iter().fold(f32::INFINITY, f32::min)).sqrt()
    }
}

/// A belief about one person's motion under each model, and each model's probability.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Motion {
    modes: [Belief; 3],
    weights: [f64; 3],
    /// The three as one.
    pub mixture: Mixture,
}

impl Motion {
    /// Someone seen once, who may be standing, walking or running in any direction.
    pub(crate) fn new(position: Vec2, noise: &Mat2, settings: &TrackerSettings) -> Self {
        let variances = [STANDING_SPEED_VARIANCE, NEW_WALKER_VARIANCE, NEW_RUNNER_VARIANCE];
        let states =
            variances.map(|variance| State::at(position, noise, &(Mat2::identity() * variance)));
        Self::from_states(states, first_weights(settings))
    }

    /// Something that is known to stand at `position`.
    pub(crate) fn fixed(position: Vec2, covariance: &Mat2) -> Self {
        let state = State::at(position, covariance, &(Mat2::identity() * STANDING_SPEED_VARIANCE));
        Self::from_states([state; 3], [1.0, 0.0, 0.0])
    }

    fn from_states(states: [State; 3], weights: [f64; 3]) -> Self {
        let origin = states[WALKING].position();
        let modes = states.map(|state| Belief::new(&state, origin));
        Self { modes, weights, mixture: Mixture { origin, belief: blend(&modes, weights) } }
    }

    fn states(&self) -> [State; 3] {
        self.modes.map(|mode| mode.state(self.mixture.origin))
    }

    /// Goes on from the present belief under another motion model.
    pub(crate) fn restart(&mut self, settings: &TrackerSettings) {
        *self = Self::from_states([self.state(); 3], first_weights(settings));
    }

    #[inline(always)]
    pub(crate) fn expectation(&self) -> Expectation {
        let [standing, walking, turning] = self.weights;
        Expectation {
            origin: self.mixture.origin,
            positions: Expected::by(self.modes.each_ref()),
            weights: f32x4::new([standing as f32, walking as f32, turning as f32, 0.0]),
        }
    }

    /// The probability that they are not standing.
    pub(crate) fn moving(&self) -> f64 {
        1.0 - self.weights[STANDING]
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> State {
        self.mixture.state()
    }

    #[inline]
    pub(crate) fn is_at_rest(&self) -> bool {
        self.weights[STANDING] > 0.5 || self.state().velocity().norm_squared() < 0.01
    }

    /// The IMM's mixing and prediction. `restlessness` scales the rate of setting off.
    pub(crate) fn predict(&mut self, step: &Step, restlessness: f64) {
        let dt = step.dt as f32;
        let Some([start, swerve, settle]) = step.leaving else {
            self.mixture.belief.predict(dt, &step.noise, 1.0);
            self.modes = [self.mixture.belief; 3];
            return;
        };
        let start = start * restlessness;
        // The faster someone goes, the more a turn changes their velocity. Runners also turn more.
        let squared_speed = self.state().velocity().norm_squared();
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
        self.modes[STANDING].add_velocity_variance(SETTING_OFF_VARIANCE as f32);
        for (weight, [a, b, c]) in self.weights.iter_mut().zip(&flows) {
            *weight = a + b + c;
        }
        let mut walking = blend(&self.modes, flows[WALKING]);
        let mut turning = blend(&self.modes, flows[TURNING]);
        walking.predict(dt, &step.noise, WALKING_NOISE as f32);
        turning.predict(dt, &step.noise, (TURNING_NOISE * (1.0 + agility)) as f32);
        let mut standing = walking;
        if self.weights[STANDING] > 0.0 {
            standing = blend(&self.modes, flows[STANDING]);
            standing.stand(SWAY as f32 * dt, STANDING_SPEED_VARIANCE as f32);
        }
        self.modes = [standing, walking, turning];
        self.mixture.belief = blend(&self.modes, self.weights);
    }

    /// The IMM's update with a position, made robust as Huber's estimator is: in each mode, an
    /// outlier's noise is scaled up. This is what an EKF and a UKF both come to, since it is linear.
    #[inline]
    pub(crate) fn correct(&mut self, position: Vec2, noise: &Mat2) {
        let (expected, scales) = self.noise_scales(position, noise);
        let innovation = expected.whiten(position - self.mixture.origin, noise, scales);
        let likelihoods = innovation.densities().to_array();
        for (index, (weight, mode)) in self.weights.iter_mut().zip(&mut self.modes).enumerate() {
            if *weight > 0.0 {
                *weight *= f64::from(likelihoods[index]).max(1e-100);
                mode.correct(&innovation, index);
            }
        }
        self.settle();
    }

    /// The same with any filter. `update` takes a mode and the noise, and returns the likelihood.
    #[inline(never)]
    pub(crate) fn correct_by(
        &mut self,
        position: Vec2,
        noise: &Mat2,
        update: impl Fn(&mut State, Mat2) -> f64,
    ) {
        let scales = self.noise_scales(position, noise).1.to_array();
        for (index, mut state) in self.states().into_iter().enumerate() {
            if self.weights[index] > 0.0 {
                let likelihood = update(&mut state, noise * f64::from(scales[index]));
                self.weights[index] *= likelihood.max(1e-100);
                self.modes[index] = Belief::new(&state, self.mixture.origin);
            }
        }
        self.settle();
    }

    #[inline(always)]
    fn noise_scales(&self, position: Vec2, noise: &Mat2) -> (Expected, f32x4) {
        let expected = Expected::by(self.modes.each_ref());
        let distances =
            expected.whiten(position - self.mixture.origin, noise, f32x4::ONE).distances();
        (expected, (distances * OUTLIER_DISTANCE.recip()).fast_max(f32x4::ONE))
    }

    /// After an update: makes the weights add up to 1, and takes the origin to the new position.
    #[inline(always)]
    fn settle(&mut self) {
        let scale = 1.0 / self.weights.iter().sum::<f64>();
        self.weights.iter_mut().for_each(|weight| *weight *= scale);
        self.mixture.belief = blend(&self.modes, self.weights);
        let [x, y, ..] = self.mixture.belief.of_position();
        self.mixture.origin += Vec2::new(x.into(), y.into());
        for belief in self.modes.iter_mut().chain([&mut self.mixture.belief]) {
            belief.add_to_mean([-x, -y, 0.0, 0.0]);
        }
    }

    /// A control input: changes the velocity of the moving modes.
    pub(crate) fn accelerate(&mut self, change: Vec2) {
        let of_mean = |change: Vec2| [0.0, 0.0, change.x as f32, change.y as f32];
        self.modes[WALKING..].iter_mut().for_each(|mode| mode.add_to_mean(of_mean(change)));
        self.mixture.belief.add_to_mean(of_mean(change * self.moving()));
    }

    pub(crate) fn shift(&mut self, shift: Vec2) {
        self.mixture.origin += shift;
    }

    pub(crate) fn move_by(&mut self, rotation: &Mat2, shift: Vec2) {
        let states = self.states().map(|state| state.moved(rotation, shift));
        *self = Self::from_states(states, self.weights);
    }
}

fn first_weights(settings: &TrackerSettings) -> [f64; 3] {
    match settings.motion {
        MotionModel::Interacting => [NEW_STANDING, 1.0 - NEW_STANDING - NEW_RUNNER, NEW_RUNNER],
        MotionModel::ConstantVelocity => [0.0, 1.0, 0.0],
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
        motion.state()
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(100))]
        #[test]
        fn process_noise_does_not_depend_on_how_time_is_sliced(
            slices in prop::collection::vec(0.001..0.3, 1..30),
        ) {
            let whole = coasted(MotionModel::ConstantVelocity, &[slices.iter().sum()]);
            let sliced = coasted(MotionModel::ConstantVelocity, &slices);
            prop_assert!((whole.covariance - sliced.covariance).norm() < 1e-5 * whole.covariance.norm());
        }
    }

    #[test]
    fn interacting_models_agree_at_10_and_200_hertz() {
        let slow = coasted(MotionModel::Interacting, &[0.1; 10]).covariance;
        let fast = coasted(MotionModel::Interacting, &[0.005; 200]).covariance;
        assert!((slow - fast).norm() < 0.05 * slow.norm(), "{slow} {fast}");
    }
}
