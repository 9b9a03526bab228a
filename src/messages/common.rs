//! The parts of builtin_interfaces, std_msgs and geometry_msgs that other messages are made of.
//! Fields are in wire order.

use nalgebra::UnitQuaternion;
use serde::{Deserialize, Serialize};

use crate::geometry::{Stamp, Transform, Vec2, Vec3};

/// A time or a duration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Time {
    pub sec: i32,
    pub nanosec: u32,
}

impl From<Time> for Stamp {
    fn from(time: Time) -> Self {
        Self(i64::from(time.sec) * 1_000_000_000 + i64::from(time.nanosec))
    }
}

impl From<Stamp> for Time {
    fn from(Stamp(nanos): Stamp) -> Self {
        let sec = nanos.div_euclid(1_000_000_000).clamp(i32::MIN.into(), i32::MAX.into());
        Self { sec: sec as i32, nanosec: nanos.rem_euclid(1_000_000_000) as u32 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Header {
    pub stamp: Time,
    pub frame_id: String,
}

impl Header {
    pub(crate) fn new(stamp: Stamp, frame: &str) -> Self {
        Self { stamp: stamp.into(), frame_id: frame.into() }
    }
}

/// A Point or a Vector3: x, y, z.
pub(crate) type Point = [f64; 3];

pub(crate) fn on_ground(point: Vec2) -> Point {
    [point.x, point.y, 0.0]
}

/// A Pose or a Transform. The orientation is x, y, z, w.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pose {
    pub position: Point,
    pub orientation: [f64; 4],
}

impl Pose {
    pub(crate) fn upright(position: Point, yaw: f64) -> Self {
        let (sin, cos) = (yaw / 2.0).sin_cos();
        Self { position, orientation: [0.0, 0.0, sin, cos] }
    }

    /// The rotation is taken as it is, so that the tf buffer can refuse a bad one.
    pub(crate) fn transform(&self) -> Transform {
        let rotation = UnitQuaternion::new_unchecked(self.orientation.into());
        Transform::from_parts(Vec3::from(self.position).into(), rotation)
    }
}

impl Default for Pose {
    fn default() -> Self {
        Self::upright([0.0; 3], 0.0)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PoseStamped {
    pub header: Header,
    pub pose: Pose,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PoseArray {
    pub header: Header,
    pub poses: Vec<Pose>,
}
