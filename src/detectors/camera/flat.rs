//! A detector that publishes Detection2DArray.
//!
//! Decoding pairs each message's boxes with their image, if there is an image topic. Detecting
//! tracks the boxes, which needs nothing else, and places them by the camera's calibration and pose.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;

use super::ground::{Stature, View};
use super::image_buffer::{self, ImageBuffer};
use super::{ClassFilter, IMAGE_BOXES, header_of};
use crate::box_tracking::vision::{Embedder, Image};
use crate::box_tracking::{BoxSettings, BoxTracker, Detection, Frame, Shape};
use crate::detectors::DetectorConfig;
use crate::detectors::lists::{decode_list, decoded};
use crate::engine::{Detector, Message, Observation, Outbox, Placement, Topic};
use crate::engine::{SensorDetection, SensorDetections};
use crate::formats::FileError;
use crate::geometry::{Lens, Pose2, Rect, Stamp, Vec2};
use crate::messages::cdr;
use crate::messages::common::Header;
use crate::messages::image::CameraInfo;
use crate::messages::vision::{Box2, Found, FoundArray, Hypothesis};
use crate::settings::Reader;
use crate::tracking::DetectorSettings;

/// The most boxes in a message, and the most messages that wait.
const MAX_BOXES: usize = 2000;
const MAX_WAITING: usize = 100;
/// Seconds for which a message waits for its image.
const IMAGE_PATIENCE: f64 = 0.1;
/// Seconds after the first boxes for which the first CameraInfo is waited for.
const CALIBRATION_PATIENCE: f64 = 0.5;
/// Stamps that go back by more seconds than this start the box tracker afresh.
const JUMP: f64 = 0.5;
/// The user is told when this many boxes have come, and all were too weak to start a track.
const WEAK_BOXES: usize = 50;
/// A box of which a nearer one covers more than this share shows too much of someone else.
const MAX_COVERED: f64 = 0.25;

#[derive(Clone, Debug)]
pub(crate) struct CameraSettings {
    pub topic: String,
    pub camera_info: String,
    pub rectified: bool,
    pub classes: ClassFilter,
    pub stature: Stature,
    /// The image's topic, and what describes the people in it.
    pub image: Option<(String, Embedder)>,
    /// The topic for tracked boxes, and how they are tracked.
    pub tracked_boxes: Option<(String, BoxSettings)>,
}

/// One message's boxes. Each one's payload is the detection that it came as.
struct BoxMessage {
    header: Header,
    received: Stamp,
    digest: u64,
    boxes: Vec<Detection>,
}

struct Calibration {
    lens: Lens,
    size: Vec2,
    frame: String,
}

fn as_sent(detection: &Detection) -> Option<&Found<Box2>> {
    detection.payload.as_ref()?.downcast_ref()
}

pub(crate) struct Camera {
    settings: CameraSettings,
    calibration: Option<Calibration>,
    images: ImageBuffer,
    tracker: Option<BoxTracker>,
    /// How many boxes the tracker has had, and their best score.
    strength: (usize, f64),
    /// Boxes that wait for their image, or for the first calibration.
    waiting: VecDeque<BoxMessage>,
    /// When the first boxes arrived.
    began: Option<Stamp>,
    /// Whether anyone listens to the tracked boxes.
    is_heard: bool,
}

fn rect_of(detection: &Detection) -> Rect {
    detection.shape.rect().copied().unwrap_or_default()
}

impl DetectorConfig for CameraSettings {
    fn build(&self) -> Result<Box<dyn Detector>, FileError> {
        let tracker = self.tracked_boxes.clone().map(|(_, boxes)| BoxTracker::with_settings(boxes));
        let (calibration, images, strength, waiting, began, is_heard) = Default::default();
        let settings = self.clone();
        Ok(Box::new(Camera {
            settings,
            calibration,
            images,
            tracker,
            strength,
            waiting,
            began,
            is_heard,
        }))
    }

    fn check(&self, model: &DetectorSettings, reader: &mut Reader) {
        if model.noise != self.model().noise {
            reader.error("cartesian_noise_params", "has no effect on boxes; set pixel_noise");
        }
    }
}

impl Camera {
    fn take_boxes(&mut self, Message { bytes, received, .. }: Message<'_>, outbox: &mut Outbox) {
        let array =
            decode_list(bytes, MAX_BOXES, |bytes| cdr::decode::<FoundArray<Box2>>(bytes), outbox);
        let Some(mut array) = array else { return };
        let header = header_of(&array);
        self.settings.classes.apply(&mut array.detections, outbox);
        let mut boxes = Vec::new();
        for found in array.detections {
            // A score of exactly 0 was never filled in.
            let score = found.best().map(|best| best.score).filter(|&score| score != 0.0);
            let detection = Detection::new(Shape::Box(found.bbox.bounds()), score.unwrap_or(1.0));
            match detection.check() {
                Ok(()) => boxes.push(Detection { payload: Some(Arc::new(found)), ..detection }),
                Err(problem) => {
                    outbox.dropped.push(("dropped_invalid", format!("dropped a box: {problem}")))
                }
            }
        }
        let digest = rustc_hash::FxBuildHasher.hash_one(bytes);
        self.began.get_or_insert(received);
        self.waiting.push_back(BoxMessage { header, received, digest, boxes });
    }

    fn take_calibration(&mut self, info: CameraInfo, outbox: &mut Outbox) {
        match info.lens(self.settings.rectified) {
            Ok((lens, size)) => {
                self.calibration = Some(Calibration { lens, size, frame: info.header.frame_id });
            }
            Err(problem) => {
                outbox
                    .dropped
                    .push(("dropped_camera_info", format!("ignored a CameraInfo: {problem}")));
            }
        }
    }

    /// Hands over every message that has what it waits for at `now`, or that may wait no longer.
    fn hand_over(&mut self, now: Option<Stamp>, outbox: &mut Outbox) {
        while let Some(first) = self.waiting.front() {
            let waits = |now: Stamp| {
                let for_image = !first.boxes.is_empty()
                    && self.images.is_behind(first.header.stamp.into(), now)
                    && now.since(first.received) < IMAGE_PATIENCE;
                let is_early =
                    self.began.is_some_and(|began| now.since(began) < CALIBRATION_PATIENCE);
                for_image || self.calibration.is_none() && is_early
            };
            if now.is_some_and(waits) && self.waiting.len() <= MAX_WAITING {
                break;
            }
            let Some(mut message) = self.waiting.pop_front() else { break };
            if let Err(problem) = self.describe(&mut message) {
                let sentence =
                    format!("boxes go without appearance, for want of an image: {problem}");
                outbox.dropped.push(("boxes_without_image", sentence));
            }
            let frame = self.calibration.as_ref().map(|calibration| &calibration.frame);
            outbox.observations.push(Observation {
                stamp: message.header.stamp.into(),
                frame: frame
                    .filter(|frame| !frame.is_empty())
                    .unwrap_or(&message.header.frame_id)
                    .clone(),
                sweep: 0.0,
                bytes: message
                    .boxes
                    .iter()
                    .map(|found| 1024 + size_of_val(&found.embedding[..]))
                    .sum(),
                digest: message.digest,
                payload: Box::new(message),
            });
        }
    }

    /// Gives each box its embedding.
    fn describe(&mut self, message: &mut BoxMessage) -> Result<(), String> {
        let Some((_, embedder)) =
            self.settings.image.as_ref().filter(|_| !message.boxes.is_empty())
        else {
            return Ok(());
        };
        let image: Image = self.images.image_at(message.header.stamp.into())?;
        // Boxes are in the pixels of the calibration, and the image may have been scaled since.
        let full = self.calibration.as_ref().map_or(image.size(), |calibration| calibration.size);
        let scale = image.size().component_div(&full);
        for detection in &mut message.boxes {
            let Rect { centre, size, .. } = rect_of(detection);
            let scaled = Rect::upright(centre.component_mul(&scale), size.component_mul(&scale));
            detection.embedding = embedder.embed(&image, &scaled, None)?;
        }
        Ok(())
    }

    fn check_strength(&mut self, message: &BoxMessage, outbox: &mut Outbox) {
        let Some((_, BoxSettings { birth_score, .. })) = self.settings.tracked_boxes else {
            return;
        };
        let best = message.boxes.iter().map(|found| found.score).fold(self.strength.1, f64::max);
        self.strength = (self.strength.0 + message.boxes.len(), best);
        if self.strength.0 >= WEAK_BOXES && best < birth_score && !message.boxes.is_empty() {
            let sentence = format!(
                "tracked no boxes: the best score so far is {best:.2}; lower boxes.birth_score from {birth_score}"
            );
            outbox.dropped.push(("boxes_not_tracked", sentence));
        }
    }

    fn track(&mut self, message: &BoxMessage, stamp: Stamp, outbox: &mut Outbox) {
        self.check_strength(message, outbox);
        let (Some(tracker), header) = (&mut self.tracker, &message.header) else { return };
        if tracker.now().is_some_and(|now| now.since(stamp) > JUMP) {
            tracker.restart();
        }
        tracker.set_image_size(self.calibration.as_ref().map(|calibration| calibration.size));
        let frame = Frame { stamp, detections: Some(message.boxes.clone()), ..Frame::default() };
        if let Err(error) = tracker.update_frame(frame) {
            return outbox
                .dropped
                .push(("boxes_not_tracked", format!("tracked no boxes: {error}")));
        }
        tracker.take_finished(false);
        if self.is_heard {
            let found = tracker.reported().map(|track| {
                let results = as_sent(&track.detection).map(|found| &found.results);
                Found::<Box2> {
                    header: header.clone(),
                    results: results.map_or(Vec::new(), Vec::<Hypothesis>::clone),
                    bbox: track.shape().rect().copied().unwrap_or_default().into(),
                    id: track.id.to_string(),
                }
            });
            let array = FoundArray { header: header.clone(), detections: found.collect() };
            outbox.published.push((0, cdr::encode(&array)));
        }
    }

    fn place(
        &self,
        message: &BoxMessage,
        view: &View,
        frame: &str,
        outbox: &mut Outbox,
    ) -> SensorDetections {
        let (stature, mut people) = (&self.settings.stature, Vec::new());
        for detection in &message.boxes {
            let rect = rect_of(detection);
            // A box in fractions of the image would be a person hundreds of metres away.
            let Some((place, spread)) = view.locate(&rect, stature).filter(|_| rect.size.y > 1.0)
            else {
                let sentence = "dropped a box that is no person on the floor; boxes must be in \
                                pixels, and the camera's transform and ground_height right";
                outbox.dropped.push(("dropped_off_ground", sentence.into()));
                continue;
            };
            let covers = |other: Rect| {
                other.high().y > rect.high().y
                    && rect.intersection(&other) > MAX_COVERED * rect.area()
            };
            let [[left, _], [right, _]] = view.cuts(&rect);
            let unclear = detection.embedding.is_empty()
                || left
                || right
                || message.boxes.iter().map(rect_of).any(covers);
            people.push(SensorDetection {
                score: Some(detection.score),
                id: as_sent(detection).and_then(|found| SensorDetection::id_of(&found.id)),
                covariance: Some(spread.fixed_resize(0.0)),
                appearance: (!unclear).then(|| detection.embedding.as_slice().into()),
                ..SensorDetection::at(place.push(stature.ground_height))
            });
        }
        SensorDetections {
            stamp: message.header.stamp.into(),
            frame: frame.into(),
            sensor: Some(Pose2::of_sensor(&view.pose)),
            people,
            ..SensorDetections::default()
        }
    }
}

impl Detector for Camera {
    fn inputs(&self) -> Vec<Topic> {
        let CameraSettings { topic, camera_info, image, .. } = &self.settings;
        let always = [
            Topic::new(topic, IMAGE_BOXES),
            Topic::new(camera_info, &["sensor_msgs/msg/CameraInfo"]),
        ];
        always
            .into_iter()
            .chain(image.iter().map(|(name, _)| Topic::new(name, image_buffer::TYPES)))
            .collect()
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) {
        match message.input {
            0 => self.take_boxes(message, outbox),
            1 => decoded(cdr::decode(message.bytes), outbox)
                .into_iter()
                .for_each(|info| self.take_calibration(info, outbox)),
            _ => _ = decoded(self.images.add(message), outbox),
        }
        self.hand_over(Some(message.received), outbox);
    }

    fn detect(
        &mut self,
        observation: Observation,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let message: Box<BoxMessage> = observation.payload.downcast().ok()?;
        self.track(&message, placement.stamp, outbox);
        let Some(Calibration { lens, size, .. }) = self.calibration else {
            let sentence = format!("no CameraInfo has come on {}", self.settings.camera_info);
            outbox.dropped.push(("dropped_no_camera_info", sentence));
            return None;
        };
        let view = View::new(lens, size, placement.pose?);
        Some(self.place(&message, &view, &placement.fixed_frame, outbox))
    }

    fn outputs(&self) -> Vec<Topic> {
        self.settings.tracked_boxes.iter().map(|(name, _)| Topic::new(name, IMAGE_BOXES)).collect()
    }

    fn set_listeners(&mut self, listening: &[bool]) {
        self.is_heard = listening.contains(&true);
    }

    fn is_heavy(&self) -> bool {
        self.settings.image.is_some()
    }

    fn restart(&mut self) {
        (self.images, self.waiting, self.began) = Default::default();
        self.forget();
    }

    fn forget(&mut self) {
        self.tracker.iter_mut().for_each(BoxTracker::restart);
    }

    fn flush(&mut self, outbox: &mut Outbox) {
        self.hand_over(None, outbox);
    }
}
