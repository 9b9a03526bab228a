//! A belief about a point that moves on a plane. People, boxes and LiDAR clusters all use it.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Vector4};

use super::kalman::Gaussian;
use crate::geometry::{Mat2, Vec2};

/// Of x, y, vx and vy.
pub type State = Gaussian<4>;

/// The squared Mahalanobis length of `offset`, and the determinant of `covariance`.
#[inline]
pub fn mahalanobis(offset: Vec2, covariance: &Mat2) -> (f64, f64) {
    let xx = covariance.m11;
    let xy = covariance.m12;
    let yy = covariance.m22;
    let determinant = xx * yy - xy * xy;
    let (x, y) = (offset.x, offset.y);
    ((x * x * yy - 2.0 * x * y * xy + y * y * xx) / determinant, determinant)
}

/// The density at `offset` of a normal distribution about zero.
#[inline]
pub fn density(offset: Vec2, covariance: &Mat2) -> f64 {
    let (distance, determinant) = mahalanobis(offset, covariance);
    (-0.5 * distance).exp() / (TAU * determinant.sqrt())
}

impl State {
    /// With no velocity, and these covariances of the position and of the velocity.
    #[inline]
    pub fn at(position: Vec2, of_position: &Mat2, of_velocity: &Mat2) -> Self {
        let mut covariance = Matrix4::zeros();
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(of_position);
        covariance.fixed_view_mut::<2, 2>(2, 2).copy_from(of_velocity);
        Self { mean: Vector4::new(position.x, position.y, 0.0, 0.0), covariance }
    }

    #[inline(always)]
    pub fn position(&self) -> Vec2 {
        self.mean.xy()
    }

    #[inline(always)]
    pub fn velocity(&self) -> Vec2 {
        Vec2::new(self.mean.z, self.mean.w)
    }

    #[inline(always)]
    pub fn position_covariance(&self) -> Mat2 {
        self.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    pub(crate) fn velocity_covariance(&self) -> Mat2 {
        self.covariance.fixed_view::<2, 2>(2, 2).into()
    }

    /// Where its course leads in so many seconds.
    #[inline(always)]
    pub(crate) fn position_after(&self, seconds: f64) -> Vec2 {
        self.position() + self.velocity() * seconds
    }

    /// Constant velocity under white acceleration of the given density along x and y. Two steps
    /// give exactly what one step of their sum gives. Along each axis, P becomes F P Fᵀ + Q, with
    /// F = [1, dt; 0, 1] and Q = density · [dt³/3, dt²/2; dt²/2, dt].
    #[inline(always)]
    pub fn predict_cv(&mut self, dt: f64, density: Vec2) {
        let p = &mut self.covariance.data.0;
        for axis in 0..2 {
            self.mean[axis] += self.mean[axis + 2] * dt;
            p[axis] = std::array::from_fn(|row| p[axis][row] + p[axis + 2][row] * dt);
        }
        for column in p.iter_mut() {
            column[0] += column[2] * dt;
            column[1] += column[3] * dt;
        }
        for axis in 0..2 {
            let noise = density[axis] * dt;
            p[axis][axis] += noise * (dt * dt / 3.0);
            p[axis][axis + 2] += noise * (dt / 2.0);
            p[axis + 2][axis] += noise * (dt / 2.0);
            p[axis + 2][axis + 2] += noise;
        }
    }

    /// The same belief after a linear map of the plane, and then a shift.
    pub fn moved(&self, linear: &Mat2, shift: Vec2) -> Self {
        let mut both = Matrix4::zeros();
        both.fixed_view_mut::<2, 2>(0, 0).copy_from(linear);
        both.fixed_view_mut::<2, 2>(2, 2).copy_from(linear);
        Self {
            mean: both * self.mean + Vector4::new(shift.x, shift.y, 0.0, 0.0),
            covariance: both * self.covariance * both.transpose(),
        }
    }
}
