//! How a sensor differs from what is said of it.

use nalgebra::{UnitQuaternion, Vector6};

use super::{Pose2, Transform};

/// All zero for a sensor that is where tf has it, and stamps its data on time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Misalignment {
    /// Where it really is, in the level axes that it is said to have: x ahead, y to the left.
    pub pose: Pose2,
    /// Seconds by which its stamps are later than what they describe.
    pub latency: f64,
    /// Radians by which a camera looks further down, and metres by which it is higher.
    pub pitch: f64,
    pub height: f64,
}

impl Misalignment {
    /// Yaw, x, y, latency, pitch and height.
    pub(crate) fn to_vector(self) -> Vector6<f64> {
        let Self { pose: Pose2 { position, yaw }, latency, pitch, height } = self;
        [yaw, position.x, position.y, latency, pitch, height].into()
    }

    pub(crate) fn from_vector(vector: Vector6<f64>) -> Self {
        let [yaw, x, y, latency, pitch, height] = vector.into();
        Self { pose: Pose2::new(x, y, yaw), latency, pitch, height }
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::default()
    }

    /// The whole error of a sensor that still has `rest` once this has been corrected.
    pub fn then(&self, rest: &Self) -> Self {
        Self {
            pose: self.pose.then(&rest.pose),
            ..Self::from_vector(self.to_vector() + rest.to_vector())
        }
    }

    /// The real pose in space, in those same level axes.
    pub fn transform(&self) -> Transform {
        let rotation = UnitQuaternion::from_euler_angles(0.0, self.pitch, self.pose.yaw);
        Transform::from_parts(self.pose.position.push(self.height).into(), rotation)
    }
}
