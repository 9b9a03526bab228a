//! A Gaussian over x, y, vx and vy, in `f32` and without branches, so that it can be worked on in
//! [lanes](crate::lanes). Positions are relative to an origin nearby, which keeps them
//! precise in coordinates as large as UTM's.

use nalgebra::{Matrix4, Vector4};

use crate::estimation::State;
use crate::geometry::{Mat2, Vec2};
use crate::lanes::{LANES, Lanes, max};

/// A 2×2 block of a covariance, column by column.
pub(super) type Block = [f32; 4];

/// An innovation's variances are this much larger, so that no rounding can make a covariance negative.
const GUARD: f32 = 1.0 + 3e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Belief {
    pub mean: [f32; 4],
    /// The covariances of the position, of that with the velocity, and of the velocity.
    pub position: Block,
    pub cross: Block,
    pub velocity: Block,
}

/// A detection, from the origin of a belief.
#[derive(Clone, Copy)]
pub(super) struct Observed {
    pub position: [f32; 2],
    /// xx, xy and yy.
    pub noise: [f32; 3],
}

impl Observed {
    #[inline(always)]
    pub(super) fn new(position: Vec2, noise: &Mat2) -> Self {
        Self {
            position: [position.x as f32, position.y as f32],
            noise: [noise.m11 as f32, noise.m12 as f32, noise.m22 as f32],
        }
    }

    #[inline(always)]
    pub(super) fn numbers(&self) -> [f32; 5] {
        let Self { position: [x, y], noise: [xx, xy, yy] } = *self;
        [x, y, xx, xy, yy]
    }

    #[inline(always)]
    pub(super) fn from_numbers([x, y, xx, xy, yy]: [f32; 5]) -> Self {
        Self { position: [x, y], noise: [xx, xy, yy] }
    }

    /// The innovation of a detection, with `scale` times its noise, where this is what is expected.
    #[inline(always)]
    pub(super) fn whiten(&self, seen: &Self, scale: f32) -> Whitened {
        let xx = (self.noise[0] + scale * seen.noise[0]) * GUARD;
        let xy = self.noise[1] + scale * seen.noise[1];
        let yy = (self.noise[2] + scale * seen.noise[2]) * GUARD;
        let slope = xy / xx;
        let errors = [seen.position[0] - self.position[0], seen.position[1] - self.position[1]];
        Whitened {
            precisions: [1.0 / xx, 1.0 / (yy - slope * xy)],
            slope,
            errors: [errors[0], errors[1] - slope * errors[0]],
        }
    }
}

/// An innovation ν, whose covariance is L D Lᵀ with ones on the diagonal of L.
#[derive(Clone, Copy)]
pub(super) struct Whitened {
    /// The diagonal of D⁻¹.
    pub precisions: [f32; 2],
    /// The lower left of L.
    slope: f32,
    /// L⁻¹ν.
    errors: [f32; 2],
}

impl Whitened {
    /// The squared Mahalanobis distance.
    #[inline(always)]
    pub(super) fn distance(&self) -> f32 {
        let Self { precisions: [a, b], errors: [x, y], .. } = *self;
        x * x * a + y * y * b
    }

    /// The density where there is no error, per square metre.
    #[inline(always)]
    pub(super) fn peak(&self) -> f32 {
        (self.precisions[0] * self.precisions[1]).sqrt() * (1.0 / std::f32::consts::TAU)
    }
}

#[inline(always)]
fn scaled([a, b, c, d]: [f32; 4], factor: f32) -> [f32; 4] {
    [a * factor, b * factor, c * factor, d * factor]
}

#[inline(always)]
fn sum(a: [f32; 4], b: [f32; 4]) -> [f32; 4] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
}

impl Belief {
    pub(super) fn new(state: &State, origin: Vec2) -> Self {
        let narrow = |values: [f64; 4]| values.map(|value| value as f32);
        let block = |row: usize, column: usize| {
            narrow(
                [(0, 0), (1, 0), (0, 1), (1, 1)]
                    .map(|(i, j)| state.covariance[(row + i, column + j)]),
            )
        };
        let mean = narrow((state.mean - Vector4::new(origin.x, origin.y, 0.0, 0.0)).into());
        Self { mean, position: block(0, 0), cross: block(0, 2), velocity: block(2, 2) }.symmetric()
    }

    #[inline(always)]
    pub(super) fn state(&self, origin: Vec2) -> State {
        let widen = |[a, b, c, d]: [f32; 4]| [a.into(), b.into(), c.into(), d.into()];
        let [x, y, vx, vy]: [f64; 4] = widen(self.mean);
        let (p, c, v) = (widen(self.position), widen(self.cross), widen(self.velocity));
        let covariance = Matrix4::from([
            [p[0], p[1], c[0], c[2]],
            [p[2], p[3], c[1], c[3]],
            [c[0], c[1], v[0], v[1]],
            [c[2], c[3], v[2], v[3]],
        ]);
        State { mean: Vector4::new(origin.x + x, origin.y + y, vx, vy), covariance }
    }

    /// With that said, the compiler works out each xy only once.
    #[inline(always)]
    fn symmetric(mut self) -> Self {
        (self.position[2], self.velocity[2]) = (self.position[1], self.velocity[1]);
        self
    }

    /// Where it expects a detection that has no noise.
    #[inline(always)]
    pub(super) fn expected(&self) -> Observed {
        let [xx, xy, _, yy] = self.position;
        Observed { position: [self.mean[0], self.mean[1]], noise: [xx, xy, yy] }
    }

    /// A variance that its position exceeds in no direction.
    #[inline(always)]
    pub(super) fn widest(&self) -> f32 {
        max(self.position[0], self.position[3]) + self.position[1].abs()
    }

    #[inline(always)]
    pub(super) fn squared_speed(&self) -> f32 {
        self.mean[2] * self.mean[2] + self.mean[3] * self.mean[3]
    }

    /// Adds `factor` times u uᵀ to the covariance.
    #[inline(always)]
    fn add_outer(&mut self, u: [f32; 4], factor: f32) {
        let v = scaled(u, factor);
        let (xy, vxy) = (u[0] * v[1], u[2] * v[3]);
        self.position = sum(self.position, [u[0] * v[0], xy, xy, u[1] * v[1]]);
        self.cross = sum(self.cross, [u[0] * v[2], u[1] * v[2], u[0] * v[3], u[1] * v[3]]);
        self.velocity = sum(self.velocity, [u[2] * v[2], vxy, vxy, u[3] * v[3]]);
    }

    /// The one Gaussian with the mean and covariance of a mixture, in which `other` has this share.
    #[inline(always)]
    pub(super) fn moment_matched(&self, other: &Self, share: f32) -> Self {
        let mix = |own, other| sum(scaled(own, 1.0 - share), scaled(other, share));
        let offset = sum(other.mean, scaled(self.mean, -1.0));
        let mut mixture = Self {
            mean: sum(self.mean, scaled(offset, share)),
            position: mix(self.position, other.position),
            cross: mix(self.cross, other.cross),
            velocity: mix(self.velocity, other.velocity),
        };
        mixture.add_outer(offset, share * (1.0 - share));
        mixture
    }

    /// As [`State::predict_cv`].
    #[inline(always)]
    pub(super) fn predict(&mut self, dt: f32, [x, y]: [f32; 2]) {
        let noise = scaled([x, 0.0, 0.0, y], dt);
        let [a, b, c, d] = self.cross;
        let of_velocity = scaled(sum(self.velocity, scaled(noise, 1.0 / 3.0)), dt);
        self.position =
            sum(self.position, scaled(sum([a + a, b + c, b + c, d + d], of_velocity), dt));
        self.cross = sum(self.cross, scaled(sum(self.velocity, scaled(noise, 0.5)), dt));
        self.velocity = sum(self.velocity, noise);
        self.mean[0] += self.mean[2] * dt;
        self.mean[1] += self.mean[3] * dt;
    }

    /// Comes to rest. The position's variances grow by `sway`, and the velocity's become `of_speed`.
    #[inline(always)]
    pub(super) fn stand(&mut self, sway: f32, of_speed: f32) {
        self.position[0] += sway;
        self.position[3] += sway;
        self.mean = [self.mean[0], self.mean[1], 0.0, 0.0];
        self.cross = [0.0; 4];
        self.velocity = [of_speed, 0.0, 0.0, of_speed];
    }

    /// The Kalman update. With the cross covariance C and U = C L⁻ᵀ, it is x + U D⁻¹ L⁻¹ν and
    /// P − U D⁻¹ Uᵀ, which stays symmetric whatever the rounding.
    #[inline(always)]
    pub(super) fn correct(&mut self, &Whitened { precisions, slope, errors }: &Whitened) {
        let (p, c) = (self.position, self.cross);
        let first = [p[0], p[1], c[0], c[2]];
        let second = sum([p[1], p[3], c[1], c[3]], scaled(first, -slope));
        self.mean = sum(self.mean, scaled(first, precisions[0] * errors[0]));
        self.mean = sum(self.mean, scaled(second, precisions[1] * errors[1]));
        self.add_outer(first, -precisions[0]);
        self.add_outer(second, -precisions[1]);
    }
}

/// A belief in each lane.
#[derive(Clone, Copy)]
pub(super) struct Beliefs([Lanes<4>; 4]);

impl Beliefs {
    pub(super) const ZERO: Self = Self([Lanes::ZERO; 4]);

    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Belief {
        let [mean, position, cross, velocity] = &self.0;
        Belief {
            mean: mean.get(lane),
            position: position.get(lane),
            cross: cross.get(lane),
            velocity: velocity.get(lane),
        }
        .symmetric()
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, belief: &Belief) {
        let [mean, position, cross, velocity] = &mut self.0;
        mean.set(lane, belief.mean);
        position.set(lane, belief.position);
        cross.set(lane, belief.cross);
        velocity.set(lane, belief.velocity);
    }

    #[inline(always)]
    pub(super) fn gather(&mut self, beliefs: [&Belief; LANES]) {
        let [mean, position, cross, velocity] = &mut self.0;
        mean.gather(|lane| beliefs[lane].mean);
        position.gather(|lane| beliefs[lane].position);
        cross.gather(|lane| beliefs[lane].cross);
        velocity.gather(|lane| beliefs[lane].velocity);
    }

    /// Writes each lane to the `part` of its owner.
    #[inline(always)]
    pub(super) fn scatter<T>(&self, owners: &mut [T], part: impl Fn(&mut T) -> &mut Belief) {
        let [mean, position, cross, velocity] = &self.0;
        mean.scatter(owners, |owner| &mut part(owner).mean);
        position.scatter(owners, |owner| &mut part(owner).position);
        cross.scatter(owners, |owner| &mut part(owner).cross);
        velocity.scatter(owners, |owner| &mut part(owner).velocity);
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
                belief.predict(dt as f32, [0.2, 0.4]);
                let noise = Mat2::new(1.0, correlation, correlation, 1.0) * variance;
                let innovation = Vec2::new(x, y) * variance.sqrt();
                let seen = state.position() + innovation - origin;
                let whitened = belief.expected().whiten(&Observed::new(seen, &noise), 1.0);
                let projection = state.leading(&noise);
                let likelihood = f64::from(whitened.peak() * (-0.5 * whitened.distance()).exp());
                prop_assert!((likelihood / density(innovation, &projection.covariance) - 1.0).abs() < 0.05);
                state.correct(&projection, &innovation);
                belief.correct(&whitened);
                let found = belief.state(origin);
                prop_assert!((found.mean - state.mean).norm() < 2e-3);
                prop_assert!((found.covariance - state.covariance).norm() < 0.05 * state.covariance.norm());
            }
        }

        #[test]
        fn its_covariance_stays_positive_however_precise_a_detection_is(
            gaps in prop::collection::vec(0.001f32..6.0, 1..200),
            exponent in -9.0f64..0.0,
        ) {
            let state = State::at(Vec2::zeros(), &Mat2::identity(), &(Mat2::identity() * 4.0));
            let mut belief = Belief::new(&state, Vec2::zeros());
            let noise = Mat2::new(1.0, 0.999, 0.999, 1.0) * 10f64.powf(exponent);
            for dt in gaps {
                belief.predict(dt, [0.02; 2]);
                belief.correct(&belief.expected().whiten(&Observed::new(Vec2::zeros(), &noise), 1.0));
                prop_assert!(belief.state(Vec2::zeros()).root().is_some());
            }
        }
    }
}
