//! The tracker's Kalman filter on its own, for one object whose detections are known to be its.

use super::detection::Lengths;
use super::motion::Motion;
use super::part::Noise;
use super::{BoxError, BoxSettings, Detection, Shape};
use people_tracker_core::estimation::State;

#[derive(Clone, Debug)]
pub struct ShapeFilter {
    motion: Motion,
    settings: BoxSettings,
    lengths: Lengths,
}

impl ShapeFilter {
    pub fn new(first: &Detection, settings: BoxSettings) -> Result<Self, BoxError> {
        let lengths = Lengths::default().check(std::slice::from_ref(first))?;
        let motion = Motion::new(&first.shape, &Noise::of(first, &settings), &settings);
        Ok(Self { motion, settings, lengths })
    }

    pub fn predict(&mut self, seconds: f64) {
        self.motion.predict(seconds, &self.settings);
    }

    pub fn correct(&mut self, detection: &Detection) -> Result<(), BoxError> {
        self.lengths.check(std::slice::from_ref(detection))?;
        let noise = Noise::of(detection, &self.settings);
        let inflation = self.motion.inflation(&detection.shape, &noise, 0.0, &self.settings);
        self.motion.correct(&detection.shape, &noise, inflation, &self.settings);
        Ok(())
    }

    /// The squared Mahalanobis distance to each of `detections`.
    pub fn distances(&self, detections: &[Detection]) -> Result<Vec<f64>, BoxError> {
        self.lengths.check(detections)?;
        let fit = |one: &Detection| self.motion.fit(&one.shape, &Noise::of(one, &self.settings));
        Ok(detections.iter().map(|one| fit(one).squared).collect())
    }

    pub fn shape(&self) -> Shape {
        self.motion.shape()
    }

    /// The belief about the centre and its velocity.
    pub fn centre(&self) -> &State {
        &self.motion.centre.belief
    }
}
