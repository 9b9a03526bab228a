//! vision_msgs 4: detections as boxes in an image and in space. Fields are in wire order.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::common::{Header, Point, Pose};
use crate::geometry::{Rect, Vec2, Vec3};

/// No box around a person has a longer side, in metres.
const MAX_SIDE: f64 = 10.0;

/// An ObjectHypothesisWithPose.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hypothesis {
    pub class_id: String,
    pub score: f64,
    pub pose: Pose,
    pub covariance: [[f64; 6]; 6],
}

impl Hypothesis {
    /// The position, unless the detector left it at zero.
    fn position(&self) -> Option<Vec3> {
        (self.pose.position != [0.0; 3]).then(|| self.pose.position.into())
    }

    /// The position's covariance, unless the detector left it at zero.
    pub(crate) fn position_covariance(&self) -> Option<Matrix3<f64>> {
        Some(Matrix3::from_fn(|row, column| self.covariance[row][column]))
            .filter(|c| c.trace() > 0.0)
    }
}

/// A BoundingBox2D, in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Box2 {
    pub centre: [f64; 2],
    pub theta: f64,
    pub size: [f64; 2],
}

impl Box2 {
    /// The upright rectangle around it.
    pub(crate) fn bounds(&self) -> Rect {
        let centre = self.centre.into();
        let size = Vec2::from(self.size).map(|side| side.max(0.0));
        Rect { centre, size, angle: self.theta }.bounds()
    }
}

impl From<Rect> for Box2 {
    fn from(rect: Rect) -> Self {
        Self { centre: rect.centre.into(), theta: rect.angle, size: rect.size.into() }
    }
}

/// A BoundingBox3D, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Box3 {
    pub centre: Pose,
    pub size: Point,
}

/// A Detection2D or a Detection3D.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Found<B> {
    pub header: Header,
    pub results: Vec<Hypothesis>,
    pub bbox: B,
    pub id: String,
}

impl<B> Found<B> {
    /// The first 64 characters of its best hypothesis's class, in lower case.
    pub(crate) fn class(&self) -> Option<std::sync::Arc<str>> {
        let class = self.best()?.class_id.trim();
        (!class.is_empty()).then(|| format!("{class:.64}").to_lowercase().into())
    }

    /// The hypothesis with the highest score.
    pub(crate) fn best(&self) -> Option<&Hypothesis> {
        self.results.iter().reduce(|best, next| if next.score > best.score { next } else { best })
    }
}

/// A Detection2DArray or a Detection3DArray.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FoundArray<B> {
    pub header: Header,
    pub detections: Vec<Found<B>>,
}

impl<B> FoundArray<B> {
    /// Some detectors fill in only their detections' headers.
    pub(super) fn with_header(mut self) -> Self {
        if let Some(first) = self.detections.first().filter(|_| self.header == Header::default()) {
            self.header = first.header.clone();
        }
        self
    }
}

impl Found<Box3> {
    /// Whether the box is too large for anything in metres, as one in pixels or millimetres is.
    pub(crate) fn has_other_units(&self) -> bool {
        self.bbox.size.iter().any(|&side| side > MAX_SIDE)
    }

    /// The hypothesis's position, or else the box's centre. `None` if neither is one in metres.
    pub(crate) fn position(&self) -> Option<Vec3> {
        let centre = Vec3::from(self.bbox.centre.position);
        let is_usable = centre != Vec3::zeros() && !self.has_other_units();
        self.best().and_then(Hypothesis::position).or(is_usable.then_some(centre))
    }
}
