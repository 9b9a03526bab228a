//! Holding a camera's detections until its calibration and their images have come.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use super::image_buffer::ImageBuffer;
use crate::detectors::lists::decoded;
use crate::engine::{Message, Outbox, Problem};
use crate::geometry::{Stamp, frame_name};
use crate::messages::cdr;
use crate::messages::common::Header;
use crate::messages::image::{Calibration, CameraInfo};

const MAX_WAITING: usize = 100;
/// Seconds for which a message waits for its images.
const IMAGE_PATIENCE: f64 = 0.1;
/// Seconds after the first detections for which the first CameraInfo is waited for.
const CALIBRATION_PATIENCE: f64 = 0.5;

/// One message's detections.
pub(super) struct Held<T> {
    pub header: Header,
    pub digest: u64,
    pub detections: Vec<T>,
    received: Stamp,
}

pub(super) struct Pairing<T> {
    pub calibration: Option<Calibration>,
    pub images: ImageBuffer,
    pub depths: ImageBuffer,
    waiting: VecDeque<Held<T>>,
    /// When the first detections arrived.
    began: Option<Stamp>,
}

impl<T> Pairing<T> {
    pub(super) fn new() -> Self {
        Self {
            calibration: None,
            images: ImageBuffer::default(),
            depths: ImageBuffer::default(),
            waiting: VecDeque::new(),
            began: None,
        }
    }

    /// Drops all but the calibration.
    pub(super) fn restart(&mut self) {
        *self = Self { calibration: self.calibration.take(), ..Self::new() };
    }

    /// The frame that the CameraInfo names, if it does.
    pub(super) fn camera_frame(&self) -> Option<&str> {
        self.calibration
            .as_ref()
            .map(|calibration| frame_name(&calibration.frame))
            .filter(|frame| !frame.is_empty())
    }

    pub(super) fn calibrate(&mut self, bytes: &[u8], rectified: bool, outbox: &mut Outbox) {
        match decoded(cdr::decode::<CameraInfo>(bytes), outbox)
            .map(|info| info.calibration(rectified))
        {
            Some(Ok(calibration)) => self.calibration = Some(calibration),
            Some(Err(cause)) => {
                outbox.problems.push(Problem::BadCameraInfo { cause: cause.to_string() })
            }
            None => {}
        }
    }

    pub(super) fn hold(
        &mut self,
        Message { bytes, received, .. }: Message<'_>,
        header: Header,
        detections: Vec<T>,
    ) {
        let digest = rustc_hash::FxBuildHasher.hash_one(bytes);
        self.began.get_or_insert(received);
        self.waiting.push_back(Held { header, digest, detections, received });
    }

    /// The next message that has what it waits for at `now`, or that may wait no longer.
    pub(super) fn next(&mut self, now: Option<Stamp>) -> Option<Held<T>> {
        let first = self.waiting.front()?;
        let waits = |now: Stamp| {
            let is_behind = |buffer: &ImageBuffer| buffer.is_behind(first.header.stamp.into(), now);
            let for_image = !first.detections.is_empty()
                && (is_behind(&self.images) || is_behind(&self.depths))
                && now.since(first.received) < IMAGE_PATIENCE;
            let is_early = self.began.is_some_and(|began| now.since(began) < CALIBRATION_PATIENCE);
            for_image || self.calibration.is_none() && is_early
        };
        if now.is_some_and(waits) && self.waiting.len() <= MAX_WAITING {
            return None;
        }
        self.waiting.pop_front()
    }
}
