//! A Gaussian over x, y, vx and vy, as five vectors of four `f32`.
//!
//! Every 64-bit processor has registers of that size, so this is about three times as fast as a
//! [`State`], with nothing to choose at run time. Positions are relative to an origin nearby, which
//! keeps them precise in coordinates as large as UTM's.

use nalgebra::{Matrix4, Vector4};
use wide::f32x4;

use crate::estimation::State;
use crate::geometry::{Mat2, Vec2};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Belief {
    mean: f32x4,
    /// Of the covariance.
    columns: [f32x4; 4],
}

#[inline(always)]
fn lane(vector: f32x4, index: usize) -> f32 {
    vector.as_array_ref()[index]
}

#[inline(always)]
fn spread(vector: f32x4, index: usize) -> f32x4 {
    f32x4::splat(lane(vector, index))
}

/// The rates of change of x, y, vx and vy at constant velocity.
#[inline(always)]
fn rates(vector: f32x4) -> f32x4 {
    f32x4::new([lane(vector, 2), lane(vector, 3), 0.0, 0.0])
}

/// What white acceleration adds to a covariance in one step.
#[derive(Clone, Copy)]
pub(super) struct ProcessNoise([f32x4; 4]);

impl ProcessNoise {
    /// Along each axis, density · [dt³/3, dt²/2; dt²/2, dt].
    #[inline(always)]
    pub(super) fn new(dt: f64, density: Vec2) -> Self {
        let [far, mixed, near] = [dt * dt * dt / 3.0, dt * dt / 2.0, dt].map(|term| term as f32);
        Self([
            f32x4::new([far, 0.0, mixed, 0.0]) * density.x as f32,
            f32x4::new([0.0, far, 0.0, mixed]) * density.y as f32,
            f32x4::new([mixed, 0.0, near, 0.0]) * density.x as f32,
            f32x4::new([0.0, mixed, 0.0, near]) * density.y as f32,
        ])
    }
}

impl Belief {
    #[inline]
    pub(super) fn new(state: &State, origin: Vec2) -> Self {
        let vector = |values: [f64; 4]| f32x4::new(values.map(|value| value as f32));
        let mean = state.mean - Vector4::new(origin.x, origin.y, 0.0, 0.0);
        Self { mean: vector(mean.into()), columns: state.covariance.data.0.map(vector) }
    }

    #[inline(always)]
    pub(super) fn state(&self, origin: Vec2) -> State {
        let widen = |vector: f32x4| vector.to_array().map(f64::from);
        let [x, y, vx, vy] = widen(self.mean);
        let [a, b, c, d] = self.columns;
        let mut covariance = Matrix4::from([widen(a), widen(b), widen(c), widen(d)]);
        covariance.m21 = covariance.m12;
        State { mean: Vector4::new(origin.x + x, origin.y + y, vx, vy), covariance }
    }

    /// Its x and y, and their xx, xy and yy in the covariance.
    #[inline(always)]
    pub(super) fn of_position(&self) -> [f32; 5] {
        let [x, y, ..] = self.columns;
        [lane(self.mean, 0), lane(self.mean, 1), lane(x, 0), lane(y, 0), lane(y, 1)]
    }

    #[inline(always)]
    pub(super) fn add_to_mean(&mut self, change: [f32; 4]) {
        self.mean += f32x4::new(change);
    }

    #[inline(always)]
    pub(super) fn add_velocity_variance(&mut self, variance: f32) {
        self.columns[2] += f32x4::new([0.0, 0.0, variance, 0.0]);
        self.columns[3] += f32x4::new([0.0, 0.0, 0.0, variance]);
    }

    /// Becomes the one Gaussian with the mean and covariance of a mixture, in which `other` has
    /// this share.
    #[inline(always)]
    pub(super) fn moment_match(&mut self, other: &Self, share: f32) {
        let offset = other.mean - self.mean;
        let of_spread = share * (1.0 - share);
        for index in 0..4 {
            let own = &mut self.columns[index];
            *own +=
                (other.columns[index] - *own) * share + offset * spread(offset, index) * of_spread;
        }
        self.mean += offset * share;
    }

    /// As [`State::predict_cv`], with `scale` times the `noise`.
    #[inline(always)]
    pub(super) fn predict(&mut self, dt: f32, noise: &ProcessNoise, scale: f32) {
        self.mean += rates(self.mean) * dt;
        for axis in 0..2 {
            self.columns[axis] += self.columns[axis + 2] * dt;
        }
        for (column, noise) in self.columns.iter_mut().zip(noise.0) {
            *column += rates(*column) * dt + noise * scale;
        }
    }

    /// Comes to rest. The position's variances grow by `sway`, and the velocity's become `of_speed`.
    #[inline(always)]
    pub(super) fn stand(&mut self, sway: f32, of_speed: f32) {
        let [x, y, xx, xy, yy] = self.of_position();
        self.mean = f32x4::new([x, y, 0.0, 0.0]);
        self.columns = [
            f32x4::new([xx + sway, xy, 0.0, 0.0]),
            f32x4::new([xy, yy + sway, 0.0, 0.0]),
            f32x4::new([0.0, 0.0, of_speed, 0.0]),
            f32x4::new([0.0, 0.0, 0.0, of_speed]),
        ];
    }

    /// The Kalman update with one lane of an innovation. With the cross covariance C and U = C L⁻ᵀ,
    /// it is x + U L⁻¹ν and P − U Uᵀ, which stays symmetric whatever the rounding.
    #[inline(always)]
    pub(super) fn correct(&mut self, innovation: &Whitened, index: usize) {
        let Whitened { scales, slope, errors } = innovation;
        let first = self.columns[0] * spread(scales[0], index);
        let second =
            (self.columns[1] - self.columns[0] * spread(*slope, index)) * spread(scales[1], index);
        self.mean += first * spread(errors[0], index) + second * spread(errors[1], index);
        for (index, column) in self.columns.iter_mut().enumerate() {
            *column -= first * spread(first, index) + second * spread(second, index);
        }
    }
}

/// The positions that up to four beliefs expect, one in each lane.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    x: f32x4,
    y: f32x4,
    xx: f32x4,
    xy: f32x4,
    yy: f32x4,
}

/// For each lane, an innovation ν and the Cholesky factor L of its covariance.
pub(super) struct Whitened {
    /// The reciprocals of L's diagonal, and the ratio of its lower left to its upper left.
    scales: [f32x4; 2],
    slope: f32x4,
    /// L⁻¹ν.
    errors: [f32x4; 2],
}

/// An innovation's variances are this much larger, so that no rounding can make a covariance negative.
const GUARD: f32 = 1.0 + 3e-5;
/// A density is worked out for at most this squared distance, which an `f32` can still hold.
const FURTHEST: f32 = 150.0;

impl Expected {
    #[inline(always)]
    pub(super) fn by(beliefs: [&Belief; 3]) -> Self {
        let [a, b, c] =
            [beliefs[0].of_position(), beliefs[1].of_position(), beliefs[2].of_position()];
        let lanes = |index: usize| f32x4::new([a[index], b[index], c[index], c[index]]);
        Self { x: lanes(0), y: lanes(1), xx: lanes(2), xy: lanes(3), yy: lanes(4) }
    }

    /// In each lane, a variance that no direction exceeds.
    #[inline(always)]
    pub(super) fn widest(&self) -> f32x4 {
        self.xx.fast_max(self.yy) + self.xy.abs()
    }

    /// For a detection at `position` from the origin, with `scale` times this noise.
    #[inline(always)]
    pub(super) fn whiten(&self, position: Vec2, noise: &Mat2, scale: f32x4) -> Whitened {
        let xx = (self.xx + scale * noise.m11 as f32) * GUARD;
        let xy = self.xy + scale * noise.m12 as f32;
        let yy = (self.yy + scale * noise.m22 as f32) * GUARD;
        let slope = xy / xx;
        let scales = [f32x4::ONE / xx.sqrt(), f32x4::ONE / (yy - slope * xy).sqrt()];
        let (x, y) = (position.x as f32 - self.x, position.y as f32 - self.y);
        Whitened { scales, slope, errors: [x * scales[0], (y - slope * x) * scales[1]] }
    }
}

impl Whitened {
    /// The squared Mahalanobis distances.
    #[inline(always)]
    pub(super) fn distances(&self) -> f32x4 {
        self.errors[0] * self.errors[0] + self.errors[1] * self.errors[1]
    }

    /// Per square metre.
    #[inline(always)]
    pub(super) fn densities(&self) -> f32x4 {
        let distances = self.distances().fast_min(f32x4::splat(FURTHEST));
        (distances * -0.5).exp() * (self.scales[0] * self.scales[1] * (1.0 / std::f32::consts::TAU))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::estimation::density;

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(200))]
        #[test]
        fn it_filters_as_a_state_of_f64_does_at_any_distance_from_the_map_s_origin(
            steps in prop::collection::vec((0.01..1.0, -0.5..0.5, -0.5..0.5, -0.9..0.9), 1..50),
            variance in 1e-3f64..1.0,
            origin in -1e7..1e7,
        ) {
            let origin = Vec2::repeat(origin);
            let mut state = State::at(origin, &Mat2::identity(), &Mat2::identity());
            let mut belief = Belief::new(&state, origin);
            for (dt, x, y, correlation) in steps {
                state.predict_cv(dt, Vec2::new(0.2, 0.4));
                belief.predict(dt as f32, &ProcessNoise::new(dt, Vec2::new(0.1, 0.2)), 2.0);
                let noise = Mat2::new(1.0, correlation, correlation, 1.0) * variance;
                let innovation = Vec2::new(x, y) * variance.sqrt();
                let seen = state.position() + innovation - origin;
                let whitened = Expected::by([&belief; 3]).whiten(seen, &noise, f32x4::ONE);
                let projection = state.leading(&noise);
                let likelihood = f64::from(lane(whitened.densities(), 1));
                prop_assert!((likelihood / density(innovation, &projection.covariance) - 1.0).abs() < 0.05);
                state.correct(&projection, &innovation);
                belief.correct(&whitened, 1);
                let found = belief.state(origin);
                prop_assert!((found.mean - state.mean).norm() < 2e-3);
                prop_assert!((found.covariance - state.covariance).norm() < 0.05 * state.covariance.norm());
            }
        }

        #[test]
        fn its_covariance_stays_positive_however_precise_a_detection_is(
            gaps in prop::collection::vec(0.001..6.0, 1..200),
            exponent in -9.0f64..0.0,
        ) {
            let state = State::at(Vec2::zeros(), &Mat2::identity(), &(Mat2::identity() * 4.0));
            let mut belief = Belief::new(&state, Vec2::zeros());
            let noise = Mat2::new(1.0, 0.999, 0.999, 1.0) * 10f64.powf(exponent);
            for dt in gaps {
                belief.predict(dt as f32, &ProcessNoise::new(dt, Vec2::repeat(0.02)), 1.0);
                belief.correct(&Expected::by([&belief; 3]).whiten(Vec2::zeros(), &noise, f32x4::ONE), 0);
                prop_assert!(belief.state(Vec2::zeros()).root().is_some());
            }
        }
    }
}
