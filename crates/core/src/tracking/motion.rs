//! How people move: interacting models (Blom and Bar-Shalom) for standing, walking and turning.

use super::belief::{Belief, Observed};
use super::settings::{MotionModel, TrackerSettings};
use crate::estimation::State;
use crate::geometry::{Mat2, Vec2};
use crate::lanes::{exp, max, min};

/// `cv_noise_params` is the standard deviation of an acceleration that lasts this long. The noise
/// density is its square times this, whatever the rate of the messages.
const ACCELERATION_SECONDS: f64 = 0.1;

const STANDING: usize = 0;
const WALKING: usize = 1;
const TURNING: usize = 2;

/// The mean seconds for which people stand, walk straight, and turn.
const STANDING_TIME: f32 = 5.0;
const WALKING_TIME: f32 = 15.0;
const TURNING_TIME: f32 = 6.0;
/// How many times as often as a walker a runner turns.
const RUNNER_TURNS: f32 = 15.0;
/// The rate at which someone who turns stops without slowing first, per second.
const HALTING_RATE: f32 = 0.05;
/// How fast a standing person's position diffuses, in m²/s.
const SWAY: f32 = 0.001;
/// The walking mode's share of the acceleration noise, and the turning mode's at a slow walk.
const WALKING_NOISE: f32 = 0.08;
const TURNING_NOISE: f32 = 1.4;
/// The speed at which the turning mode's noise has doubled, in m/s.
const AGILE_SPEED: f32 = 1.2;
/// The variance of the velocity with which someone sets off, in m²/s².
const SETTING_OFF_VARIANCE: f32 = 0.3;
/// The same for a new track: in the walking mode, and in the turning mode, which has to cover runners.
const NEW_WALKER_VARIANCE: f32 = 1.0;
const NEW_RUNNER_VARIANCE: f32 = 4.0;
/// The probabilities that a new track is standing, and that it is in the turning mode.
const NEW_STANDING: f32 = 0.1;
const NEW_RUNNER: f32 = 0.08;
/// The variance of a standing person's velocity, in m²/s².
const STANDING_SPEED_VARIANCE: f32 = 0.01;
/// The squared speed below which a stop becomes likely.
const SLOW_SQUARED: f32 = 0.09;
/// The squared speed from which someone runs.
const RUNNING_SQUARED: f32 = 4.8;
/// From this probability of the turning mode, someone may be halting, however fast they go.
const MANOEUVRING: f32 = 0.15;
/// A mode that is less probable than this has no gate.
const IMPOSSIBLE: f32 = 1e-6;
/// The squared Mahalanobis distance beyond which a detection's noise is scaled up to match.
const OUTLIER_DISTANCE: f32 = 6.0;
/// The most that speed multiplies the turning mode's noise by.
const MAX_AGILITY: f32 = 30.0;
/// No mode becomes less probable than this.
const LEAST_WEIGHT: f32 = 1e-12;
/// A density is worked out for at most this squared distance, so that no product of it underflows.
const FURTHEST: f32 = 80.0;

/// The motion model that the settings ask for.
#[derive(Clone, Copy)]
pub(super) struct Model {
    /// Of the acceleration noise along x and y, in m²/s³.
    pub density: [f32; 2],
    /// 1 with interacting models, and 0 with the walking one alone.
    interaction: f32,
    walking_noise: f32,
}

impl Model {
    pub(super) fn of(settings: &TrackerSettings) -> Self {
        let density = settings.acceleration.map(|own| (own * own * ACCELERATION_SECONDS) as f32);
        let (interaction, walking_noise) = match settings.motion {
            MotionModel::Interacting => (1.0, WALKING_NOISE),
            MotionModel::ConstantVelocity => (0.0, 1.0),
        };
        Self { density: density.into(), interaction, walking_noise }
    }

    #[inline(always)]
    fn noise(&self, factor: f32) -> [f32; 2] {
        [self.density[0] * factor, self.density[1] * factor]
    }

    /// The chance of leaving a mode within `dt`, if it lasts so many seconds: 1 − exp(−dt / seconds).
    #[inline(always)]
    fn leaving(&self, dt: f32, seconds: f32) -> f32 {
        let x = min(dt * (self.interaction / seconds), 1e3);
        let series = x * (1.0 + x * (0.5 + x * (1.0 / 6.0)));
        series / (1.0 + series)
    }
}

/// A belief about one person's motion under each model, and each model's probability. All that it
/// does for every message is without branches, for a [`Bank`](super::bank::Bank).
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub(super) struct Modes {
    /// The fourth is unused.
    pub weights: [f32; 4],
    pub beliefs: [Belief; 3],
}

impl Modes {
    /// The three as one Gaussian. The weights need not add up to 1.
    #[inline(always)]
    fn blend(&self, [standing, walking, turning]: [f32; 3]) -> Belief {
        let moving = walking + turning + f32::MIN_POSITIVE;
        self.beliefs[WALKING]
            .moment_matched(&self.beliefs[TURNING], turning / moving)
            .moment_matched(&self.beliefs[STANDING], standing / (standing + moving))
    }

    #[inline(always)]
    pub(super) fn mixture(&self) -> Belief {
        self.blend([self.weights[STANDING], self.weights[WALKING], self.weights[TURNING]])
    }

    /// The IMM's mixing and prediction. `restlessness` scales the rate of setting off.
    #[inline(always)]
    pub(super) fn predict(&mut self, model: &Model, dt: f32, restlessness: f32) {
        let start = model.leaving(dt, STANDING_TIME) * restlessness;
        let settle = model.leaving(dt, TURNING_TIME);
        // The faster someone goes, the more a turn changes their velocity. Runners also turn more.
        let squared_speed = max(self.mixture().squared_speed(), 1e-6);
        let agility = min((squared_speed * AGILE_SPEED.powi(-2)).powi(3), MAX_AGILITY);
        let running = min(max(squared_speed * RUNNING_SQUARED.recip(), 0.01), 10.0).powi(8);
        let turns = 1.0 + RUNNER_TURNS * running / (1.0 + running);
        let swerve = min(model.leaving(dt, WALKING_TIME) * turns, 0.5);
        // It is mostly someone who is already slow who comes to a stop.
        let [standing, walking, turning, _] = self.weights;
        let halting = if turning > MANOEUVRING { HALTING_RATE * TURNING_TIME } else { 0.0 };
        let slow = max(1.0 / (1.0 + (squared_speed * SLOW_SQUARED.recip()).powi(2)), halting);
        let least = LEAST_WEIGHT * model.interaction;
        let (walking, turning) = (max(walking, least), max(turning, least));
        let walks_on = walking * (1.0 - settle * slow);
        let to_standing =
            [standing * (1.0 - start), walking * settle * slow, turning * settle * slow];
        let to_walking = [walks_on * (1.0 - swerve), turning * settle * (1.0 - slow)];
        let to_turning = [standing * start, walks_on * swerve, turning * (1.0 - settle)];

        // Setting off is abrupt, so the turning model takes over a stander with a vague velocity.
        self.beliefs[STANDING].velocity[0] += SETTING_OFF_VARIANCE;
        self.beliefs[STANDING].velocity[3] += SETTING_OFF_VARIANCE;
        let of_walking = to_walking[0] + to_walking[1];
        let share = to_walking[1] / (of_walking + f32::MIN_POSITIVE);
        let walking = self.beliefs[WALKING].moment_matched(&self.beliefs[TURNING], share);
        self.beliefs = [self.blend(to_standing), walking, self.blend(to_turning)];
        self.beliefs[STANDING].stand(SWAY * dt, STANDING_SPEED_VARIANCE);
        self.beliefs[WALKING].predict(dt, model.noise(model.walking_noise));
        self.beliefs[TURNING].predict(dt, model.noise(TURNING_NOISE * (1.0 + agility)));
        self.weights[STANDING] = to_standing[0] + to_standing[1] + to_standing[2];
        self.weights[WALKING] = of_walking;
        self.weights[TURNING] = to_turning[0] + to_turning[1] + to_turning[2];
    }

    /// A variance that no possible mode's position exceeds in any direction.
    #[inline(always)]
    pub(super) fn widest(&self) -> f32 {
        let mut widest = 0.0;
        for (belief, &weight) in self.beliefs.iter().zip(&self.weights) {
            widest = max(widest, if weight > IMPOSSIBLE { belief.widest() } else { 0.0 });
        }
        widest
    }

    /// A detection's Mahalanobis distance, in the mode that it fits best.
    pub(super) fn distance(&self, seen: &Observed) -> f32 {
        let modes =
            self.beliefs.iter().zip(self.weights).filter(|(_, weight)| *weight > IMPOSSIBLE);
        let squares = modes.map(|(belief, _)| belief.expected().whiten(seen, 1.0).distance());
        squares.fold(f32::INFINITY, f32::min).sqrt()
    }

    /// The IMM's update with a position, made robust as Huber's estimator is: in each mode, an
    /// outlier's noise is scaled up. This is what an EKF and a UKF both come to, since it is linear.
    /// With a `gain` of 0 in place of 1, nothing changes.
    #[inline(always)]
    pub(super) fn correct(&mut self, seen: &Observed, gain: f32) {
        let [standing, walking, turning] = &mut self.beliefs;
        let fits = [
            correct(standing, seen, gain),
            correct(walking, seen, gain),
            correct(turning, seen, gain),
        ];
        let best = min(min(fits[0].0, fits[1].0), fits[2].0);
        for (weight, (distance, peak)) in self.weights.iter_mut().zip(fits) {
            let likelihood = peak * exp(-0.5 * min(distance - best, FURTHEST));
            *weight *= if gain > 0.0 { likelihood } else { 1.0 };
        }
        self.normalise();
    }

    #[inline(always)]
    fn normalise(&mut self) {
        let [standing, walking, turning, unused] = self.weights;
        let scale = 1.0 / (standing + walking + turning);
        self.weights = [standing * scale, walking * scale, turning * scale, unused];
    }
}

/// By how much an outlier's noise is scaled up in one mode.
#[inline(always)]
fn noise_scale(belief: &Belief, seen: &Observed) -> f32 {
    max(belief.expected().whiten(seen, 1.0).distance() * OUTLIER_DISTANCE.recip(), 1.0)
}

/// Returns the detection's squared distance, and the peak of its density.
#[inline(always)]
fn correct(belief: &mut Belief, seen: &Observed, gain: f32) -> (f32, f32) {
    let mut innovation = belief.expected().whiten(seen, noise_scale(belief, seen));
    let fit = (innovation.distance(), innovation.peak());
    innovation.precisions = [innovation.precisions[0] * gain, innovation.precisions[1] * gain];
    belief.correct(&innovation);
    fit
}

/// One mode's part in the density of a detection: none if its squared distance is beyond the `gate`.
#[inline(always)]
pub(super) fn density(expected: &Observed, weight: f32, seen: &Observed, gate: f32) -> f32 {
    let innovation = expected.whiten(seen, 1.0);
    let distance = innovation.distance();
    let density = weight * innovation.peak() * exp(-0.5 * min(distance, FURTHEST));
    if (weight > IMPOSSIBLE) & (distance <= gate) { density } else { 0.0 }
}

/// A person's motion as one Gaussian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mixture {
    /// What the positions of beliefs are relative to.
    pub origin: Vec2,
    pub belief: Belief,
}

impl Mixture {
    #[inline(always)]
    pub(super) fn state(&self) -> State {
        self.belief.state(self.origin)
    }

    /// With a further error in its position.
    #[inline(always)]
    pub(super) fn widened(mut self, error: &Mat2) -> Self {
        for (own, error) in self.belief.position.iter_mut().zip(error.as_slice()) {
            *own += *error as f32;
        }
        self
    }

    pub(super) fn moved(&self, rotation: &Mat2, shift: Vec2) -> Self {
        let origin = rotation * self.origin + shift;
        Self { origin, belief: Belief::new(&self.state().moved(rotation, shift), origin) }
    }
}

/// All that is believed of one person's motion.
#[derive(Clone, Debug, PartialEq)]
#[repr(C)]
pub(super) struct Motion {
    /// The modes as one.
    pub mixture: Mixture,
    pub modes: Modes,
}

impl Motion {
    /// Someone seen once, who may be standing, walking or running in any direction.
    pub(super) fn new(position: Vec2, noise: &Mat2, settings: &TrackerSettings) -> Self {
        let variances = [STANDING_SPEED_VARIANCE, NEW_WALKER_VARIANCE, NEW_RUNNER_VARIANCE];
        Self::from_states(variances.map(|own| at(position, noise, own)), first_weights(settings))
    }

    /// Something that is known to stand at `position`.
    pub(super) fn fixed(position: Vec2, covariance: &Mat2) -> Self {
        let state = at(position, covariance, STANDING_SPEED_VARIANCE);
        Self::from_states([state; 3], [1.0, 0.0, 0.0, 0.0])
    }

    fn from_states(states: [State; 3], weights: [f32; 4]) -> Self {
        let origin = states[WALKING].position();
        let modes = Modes { beliefs: states.map(|state| Belief::new(&state, origin)), weights };
        Self { modes, mixture: Mixture { origin, belief: modes.mixture() } }
    }

    fn states(&self) -> [State; 3] {
        self.modes.beliefs.map(|belief| belief.state(self.mixture.origin))
    }

    /// Goes on from the present belief under another motion model.
    pub(super) fn restart(&mut self, settings: &TrackerSettings) {
        *self = Self::from_states([self.state(); 3], first_weights(settings));
    }

    /// The probability that they are not standing.
    pub(super) fn moving(&self) -> f64 {
        1.0 - f64::from(self.modes.weights[STANDING])
    }

    #[inline(always)]
    pub(super) fn state(&self) -> State {
        self.mixture.state()
    }

    #[inline]
    pub(super) fn is_at_rest(&self) -> bool {
        (self.modes.weights[STANDING] > 0.5) | (self.mixture.belief.squared_speed() < 0.01)
    }

    /// A detection, as its modes take it.
    #[inline(always)]
    pub(super) fn observed(&self, position: Vec2, noise: &Mat2) -> Observed {
        Observed::new(position - self.mixture.origin, noise)
    }

    /// [`Modes::correct`] with any filter. `update` takes a mode and the noise, and returns the likelihood.
    pub(super) fn correct_by(
        &mut self,
        position: Vec2,
        noise: &Mat2,
        update: impl Fn(&mut State, Mat2) -> f64,
    ) {
        let (seen, origin) = (self.observed(position, noise), self.mixture.origin);
        let mut weights = self.modes.weights.map(f64::from);
        for (belief, weight) in self.modes.beliefs.iter_mut().zip(&mut weights) {
            if *weight > 0.0 {
                let mut state = belief.state(origin);
                *weight *=
                    update(&mut state, noise * f64::from(noise_scale(belief, &seen))).max(1e-100);
                *belief = Belief::new(&state, origin);
            }
        }
        let total: f64 = weights.iter().sum();
        self.modes.weights = weights.map(|weight| (weight / total) as f32);
        self.mixture.belief = self.modes.mixture();
    }

    /// A control input: changes the velocity of the moving modes.
    pub(super) fn accelerate(&mut self, change: Vec2) {
        let moving = self.moving();
        let [_, walking, turning] = &mut self.modes.beliefs;
        for (belief, share) in [(walking, 1.0), (turning, 1.0), (&mut self.mixture.belief, moving)]
        {
            belief.mean[2] += (change.x * share) as f32;
            belief.mean[3] += (change.y * share) as f32;
        }
    }

    pub(super) fn shift(&mut self, shift: Vec2) {
        self.mixture.origin += shift;
    }

    pub(super) fn move_by(&mut self, rotation: &Mat2, shift: Vec2) {
        let states = self.states().map(|state| state.moved(rotation, shift));
        *self = Self::from_states(states, self.modes.weights);
    }
}

/// With no velocity, and this variance of that.
fn at(position: Vec2, covariance: &Mat2, of_speed: f32) -> State {
    State::at(position, covariance, &(Mat2::identity() * f64::from(of_speed)))
}

fn first_weights(settings: &TrackerSettings) -> [f32; 4] {
    match settings.motion {
        MotionModel::Interacting => {
            [NEW_STANDING, 1.0 - NEW_STANDING - NEW_RUNNER, NEW_RUNNER, 0.0]
        }
        MotionModel::ConstantVelocity => [0.0, 1.0, 0.0, 0.0],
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
            motion.modes.predict(&Model::of(&settings), dt as f32, 1.0);
        }
        motion.modes.mixture().state(motion.mixture.origin)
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
