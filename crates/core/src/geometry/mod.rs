//! Time, rigid transforms and their history, and the spatial index.

mod geodesy;
mod grid;
mod lens;
mod misalignment;
pub mod polygon;
mod rect;
mod stamp;
mod tf;

pub use geodesy::{LatLon, Utm};
pub use grid::Grid;
pub use lens::{Distortion, Lens};
pub use misalignment::Misalignment;
pub use rect::{Rect, RectIndex, suppress};
pub use stamp::Stamp;
pub use tf::{MAX_FRAMES, StampedTransform, TfBuffer, TfError, frame_name, is_optical};

/// A position or a velocity on the ground plane.
pub type Vec2 = nalgebra::Vector2<f64>;
/// A position in space.
pub type Vec3 = nalgebra::Vector3<f64>;
/// A covariance or a rotation on the ground plane.
pub type Mat2 = nalgebra::Matrix2<f64>;
/// A rigid transform in space.
pub type Transform = nalgebra::Isometry3<f64>;

/// A frame is optical if its y axis points down by more than this sine.
const OPTICAL_DIP: f64 = 0.3;

/// The same angle in `[-π, π]`.
#[inline]
pub fn wrap_angle(angle: f64) -> f64 {
    use std::f64::consts::{PI, TAU};
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// Where `transform` takes `point`.
#[inline]
pub fn apply(transform: &Transform, point: Vec3) -> Vec3 {
    transform.rotation * point + transform.translation.vector
}

/// A position and a heading on the ground plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose2 {
    pub position: Vec2,
    pub yaw: f64,
}

impl Pose2 {
    pub fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { position: Vec2::new(x, y), yaw }
    }

    /// The part of a transform that lies in the plane.
    pub fn of_frame(transform: &Transform) -> Self {
        let forward = transform.rotation * Vec3::x();
        Self { position: transform.translation.vector.xy(), yaw: forward.y.atan2(forward.x) }
    }

    /// Where a sensor stands and which way it faces. An optical frame, whose y axis points at
    /// the floor, faces along z; any other faces along x.
    pub fn of_sensor(transform: &Transform) -> Self {
        let optical = (transform.rotation * Vec3::y()).z < -OPTICAL_DIP;
        let forward = transform.rotation * if optical { Vec3::z() } else { Vec3::x() };
        Self { position: transform.translation.vector.xy(), yaw: forward.y.atan2(forward.x) }
    }

    #[inline]
    pub fn rotation(&self) -> Mat2 {
        let (sin, cos) = self.yaw.sin_cos();
        Mat2::new(cos, -sin, sin, cos)
    }

    /// Takes a point from this pose's own axes to those that the pose is given in.
    #[inline]
    pub fn place(&self, point: Vec2) -> Vec2 {
        self.rotation() * point + self.position
    }

    /// The reverse of [`Self::place`].
    #[inline]
    pub fn unplace(&self, point: Vec2) -> Vec2 {
        self.rotation().transpose() * (point - self.position)
    }

    /// Takes a pose from this one's own axes to those that this one is given in.
    #[inline]
    pub fn then(&self, next: &Self) -> Self {
        Self { position: self.place(next.position), yaw: wrap_angle(self.yaw + next.yaw) }
    }

    #[inline]
    pub fn inverse(&self) -> Self {
        Self { position: self.unplace(Vec2::zeros()), yaw: -self.yaw }
    }

    pub fn transform(&self) -> Transform {
        Transform::new(self.position.push(0.0), Vec3::z() * self.yaw)
    }
}
