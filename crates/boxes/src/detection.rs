//! What the box tracker is given for one frame, and the checks on it.

use std::any::Any;
use std::sync::Arc;

use super::vision::{Homography, Image, Mask};
use people_tracker_core::geometry::{LatLon, Mat2, Rect, Stamp, Vec2};

/// The most detections in one frame.
const MAX_DETECTIONS: usize = 20_000;
/// The most numbers in an embedding, and the most keypoints in a detection.
const MAX_LENGTH: usize = 16_384;
/// Bounds on coordinates and on the sides of a box, within which a covariance keeps its digits.
const MAX_COORDINATE: f64 = 1e9;
const MIN_SIDE: f64 = 1e-9;

/// A frame that was refused. The tracker is as it was before.
#[derive(Debug, thiserror::Error)]
pub enum BoxError {
    #[error("detection {0}: {1}")]
    Detection(usize, String),
    #[error("{0}")]
    Frame(String),
}

/// Where something is.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Box(Rect),
    Point(Vec2),
    /// `None` for each that was not seen.
    Keypoints(Vec<Option<Vec2>>),
    Place(LatLon),
}

impl Shape {
    #[inline]
    pub fn rect(&self) -> Option<&Rect> {
        if let Self::Box(rect) = self { Some(rect) } else { None }
    }

    /// The middle, on a plane: a place is flattened around `origin`.
    #[inline]
    pub(super) fn centre(&self, origin: LatLon) -> Vec2 {
        match self {
            Self::Box(rect) => rect.centre,
            Self::Point(point) => *point,
            Self::Keypoints(points) => {
                let seen = points.iter().flatten();
                seen.clone().sum::<Vec2>() / seen.count() as f64
            }
            Self::Place(place) => origin.flatten(*place),
        }
    }

    /// The furthest that any part lies from the middle.
    #[inline]
    pub(super) fn radius(&self) -> f64 {
        match self {
            Self::Box(rect) => rect.radius(),
            Self::Keypoints(points) => {
                Rect::around(points.iter().flatten().copied()).map_or(0.0, |rect| rect.size.norm())
            }
            Self::Point(_) | Self::Place(_) => 0.0,
        }
    }

    /// What is wrong with this shape, if anything.
    #[inline]
    pub fn check(&self) -> Result<(), &'static str> {
        let sound = |point: &Vec2| point.iter().all(|value| value.abs() <= MAX_COORDINATE);
        let all_sound = match self {
            Self::Box(rect) => sound(&rect.centre) && sound(&rect.size) && rect.angle.is_finite(),
            Self::Point(point) => sound(point),
            Self::Keypoints(points) => points.iter().flatten().all(sound),
            Self::Place(place) => sound(&Vec2::new(place.latitude, place.longitude)),
        };
        Err(match self {
            _ if !all_sound => "a coordinate is NaN, infinite or beyond 1e9",
            Self::Box(rect) if rect.size.min() < MIN_SIDE => {
                "the box is empty: its width and height must be above 0"
            }
            Self::Keypoints(points) if points.len() > MAX_LENGTH => "more than 16384 keypoints",
            Self::Keypoints(points) if points.iter().all(Option::is_none) => {
                "none of its keypoints is seen"
            }
            Self::Place(place) if place.latitude.abs() > 90.0 || place.longitude.abs() > 360.0 => {
                "the latitude must be within ±90 degrees, and the longitude within ±360"
            }
            _ => return Ok(()),
        })
    }
}

/// One thing that a detector found.
#[derive(Clone, Debug)]
pub struct Detection {
    pub shape: Shape,
    /// Scores outside 0 to 1 count as the nearer of the two.
    pub score: f64,
    pub class: i64,
    /// The covariances of the centre and of the size, in place of the configured noise.
    pub covariance: Option<Box<[Mat2; 2]>>,
    /// Empty if there is none.
    pub embedding: Vec<f32>,
    /// The part of the image that an embedder may look at.
    pub mask: Option<Arc<Mask>>,
    /// The caller's own, handed back with the track.
    pub payload: Option<Arc<dyn Any + Send + Sync>>,
}

impl Detection {
    #[inline]
    pub fn new(shape: Shape, score: f64) -> Self {
        Self {
            shape,
            score,
            class: 0,
            covariance: None,
            embedding: Vec::new(),
            mask: None,
            payload: None,
        }
    }

    /// What is wrong with this detection by itself, if anything.
    #[inline]
    pub fn check(&self) -> Result<(), &'static str> {
        self.shape.check()?;
        let definite = |m: &Mat2| {
            let symmetric = (m.m12 - m.m21).abs() <= 1e-4 * m.trace();
            symmetric && m.m11 > 0.0 && m.determinant() > 0.0 && m.trace() <= 1e18
        };
        Err(if !self.score.is_finite() {
            "the score is NaN or infinite"
        } else if self.covariance.as_ref().is_some_and(|pair| !pair.iter().all(definite)) {
            "the covariance must be finite, symmetric and positive definite"
        } else if self.embedding.len() > MAX_LENGTH {
            "the embedding has more than 16384 numbers"
        } else if !self.embedding.iter().fold(true, |finite, value| finite & value.is_finite()) {
            "the embedding holds NaN or infinity"
        } else {
            return Ok(());
        })
    }
}

/// The caller's word that a detection may show the object of an earlier track.
#[derive(Clone, Copy, Debug)]
pub struct Resemblance {
    pub id: u64,
    pub detection: usize,
    /// Above 0, and greater for a closer resemblance.
    pub weight: f64,
}

/// Everything known at one instant.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub stamp: Stamp,
    /// `None` if the detector did not look at this frame, which is no evidence against a track.
    pub detections: Option<Vec<Detection>>,
    pub image: Option<Image>,
    /// Takes the background from the last frame to this one.
    pub camera_motion: Option<Homography>,
    /// Ids start again from 1 whenever this changes.
    pub day: Option<i32>,
    /// For a tracker with `own_reid`.
    pub resemblances: Vec<Resemblance>,
}

/// The lengths that every detection must share, as set by the first to have them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lengths {
    embedding: Option<usize>,
    keypoints: Option<usize>,
}

impl Lengths {
    /// Checks a frame's detections, and returns the lengths in force after them.
    pub(crate) fn check(mut self, detections: &[Detection]) -> Result<Self, BoxError> {
        if detections.len() > MAX_DETECTIONS {
            let count = detections.len();
            let problem = format!("{count} detections in a frame; the limit is {MAX_DETECTIONS}");
            return Err(BoxError::Frame(problem));
        }
        for (index, detection) in detections.iter().enumerate() {
            detection.check().map_err(|problem| BoxError::Detection(index, problem.into()))?;
            let keypoints =
                if let Shape::Keypoints(all) = &detection.shape { all.len() } else { 0 };
            for (known, length, what) in [
                (&mut self.embedding, detection.embedding.len(), "numbers in its embedding"),
                (&mut self.keypoints, keypoints, "keypoints"),
            ] {
                if length > 0 && *known.get_or_insert(length) != length {
                    let known = known.unwrap_or_default();
                    let problem = format!("it has {length} {what}, but earlier ones had {known}");
                    return Err(BoxError::Detection(index, problem));
                }
            }
        }
        Ok(self)
    }
}
