//! A record of one step's reasoning, made only on request.

use serde::Serialize;

use super::judge::Doubt;
use super::key::{Ending, TrackKey};
use crate::geometry::{Mat2, Vec2};

/// What the tracker expected of one message, and how it paired the detections.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Trace {
    pub time: f64,
    pub detector: usize,
    pub detections: Vec<[f64; 2]>,
    pub predictions: Vec<Prediction>,
    pub pairs: Vec<Candidate>,
    /// The ids that have ended since the last trace, each with the reason. The engine fills this in.
    pub ended: Vec<(u64, Ending)>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Prediction {
    #[serde(skip)]
    pub key: TrackKey,
    /// The id that the track is published under, once it has one. The engine fills this in.
    pub id: Option<u64>,
    /// Why it was held back in the last report. The engine fills this in too.
    pub held_back: Option<Doubt>,
    pub position: [f64; 2],
    pub velocity: [f64; 2],
    /// The gate's ellipse: its two half axes in metres, and the direction of the first.
    pub gate: [f64; 3],
    pub existence: f64,
    pub detection_probability: f64,
    pub confirmed: bool,
}

/// A detection inside a track's gate. Both are indices into the trace's lists.
#[derive(Clone, Debug, Serialize)]
pub struct Candidate {
    pub prediction: usize,
    pub detection: usize,
    pub innovation: [f64; 2],
    /// The Mahalanobis distance that the gate tested, not squared: the least over the IMM's modes.
    pub mahalanobis: f64,
    pub probability: f64,
    pub accepted: bool,
}

/// The ellipse at one standard deviation: its half axes, and the direction of the first.
pub fn ellipse(covariance: &Mat2) -> [f64; 3] {
    let middle = covariance.trace() / 2.0;
    let skew = Vec2::new((covariance.m11 - covariance.m22) / 2.0, covariance.m12);
    let spread = skew.norm();
    [(middle + spread).sqrt(), (middle - spread).max(0.0).sqrt(), skew.y.atan2(skew.x) / 2.0]
}
