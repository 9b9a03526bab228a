//! One tracked object.

use std::collections::VecDeque;

use super::appearance::Appearance;
use super::motion::Motion;
use super::part::Noise;
use super::{BoxSettings, Detection, Shape};
use people_tracker_core::estimation::life::Life;
use people_tracker_core::geometry::{Stamp, Vec2};

/// The weight of a new score in a track's running mean.
const SCORE_RATE: f64 = 0.2;

/// One object, followed from frame to frame.
#[derive(Clone, Debug)]
pub struct Track {
    /// Counts up from 1; 0 until the track is confirmed.
    pub id: u64,
    /// The day on which it got its id.
    pub day: Option<i32>,
    pub life: Life,
    /// Its latest detection, without the embedding.
    pub detection: Detection,
    /// That detection's index, if it belongs to the latest frame.
    pub index: Option<usize>,
    /// Its latest estimates at detections, oldest first.
    pub path: VecDeque<Shape>,
    pub(super) motion: Motion,
    pub(super) appearance: Appearance,
    pub(super) mean_score: f64,
    /// When a detection or optical flow last showed where it is.
    pub(super) followed: Stamp,
    pub(super) reported: bool,
}

impl Track {
    pub(super) fn new(
        index: usize,
        detection: Detection,
        noise: &Noise,
        now: Stamp,
        settings: &BoxSettings,
    ) -> Self {
        let mut track = Self {
            id: 0,
            day: None,
            life: Life::new(now),
            index: Some(index),
            path: VecDeque::new(),
            motion: Motion::new(&detection.shape, noise, settings),
            appearance: Appearance::default(),
            mean_score: detection.score.clamp(0.0, 1.0),
            followed: now,
            reported: false,
            detection,
        };
        track.remember(settings);
        track
    }

    /// Takes a detection, with which it is yet to be [corrected](Self::correct). Returns the inflation
    /// of its noise.
    #[inline]
    pub(super) fn hit(
        &mut self,
        index: usize,
        detection: Detection,
        noise: &Noise,
        now: Stamp,
        settings: &BoxSettings,
    ) -> f64 {
        let change = detection.score.clamp(0.0, 1.0) - self.mean_score;
        let inflation =
            self.motion.inflation(&detection.shape, noise, (-change).max(0.0), settings);
        self.life.hit(now);
        self.mean_score += SCORE_RATE * change;
        self.detection = detection;
        self.index = Some(index);
        self.followed = now;
        inflation
    }

    #[inline]
    pub(super) fn correct(&mut self, noise: &Noise, inflation: f64, settings: &BoxSettings) {
        self.motion.correct(&self.detection.shape, noise, inflation, settings);
        self.remember(settings);
    }

    pub(super) fn miss(&mut self) {
        self.life.miss();
        self.motion.miss();
    }

    fn remember(&mut self, settings: &BoxSettings) {
        let embedding = std::mem::take(&mut self.detection.embedding);
        self.appearance.add(embedding, self.detection.score, settings.gallery_size);
        self.detection.mask = None;
        if settings.path_length > 0 {
            if self.path.len() == settings.path_length {
                self.path.pop_front();
            }
            self.path.push_back(self.shape());
        }
    }

    /// Whether nothing has shown where it is for too long.
    pub(super) fn is_lost(&self, now: Stamp, settings: &BoxSettings) -> bool {
        let life = Life { last_seen: self.followed, ..self.life };
        life.is_lost(now, true, &settings.life()) || (!life.confirmed && life.misses > 1)
    }

    /// Carries on the identity of `earlier`, which turns out to be the same object.
    pub(super) fn succeed(&mut self, mut earlier: Self, settings: &BoxSettings) {
        self.id = earlier.id;
        self.day = earlier.day;
        self.life.born = earlier.life.born;
        self.life.hits = self.life.hits.saturating_add(earlier.life.hits);
        earlier.path.append(&mut self.path);
        self.path = earlier.path.split_off(earlier.path.len().saturating_sub(settings.path_length));
    }

    /// The estimate at the latest frame.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.motion.shape()
    }

    /// Of the centre, per second, without the camera's motion. A place's is east and north.
    #[inline]
    pub fn velocity(&self) -> Vec2 {
        self.motion.centre.velocity()
    }
}
