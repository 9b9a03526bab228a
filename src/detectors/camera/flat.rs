//! A detector that publishes Detection2DArray.
//!
//! Each message waits for its image, if there is an image topic, and then for the camera's
//! calibration and pose. The box tracker needs only the first of those.

use std::collections::VecDeque;
use std::sync::Arc;

use super::album::{self, Album};
use super::ground::{Stature, View};
use super::{ClassFilter, header_of};
use crate::boxes::vision::{Embedder, Image};
use crate::boxes::{BoxSettings, BoxTracker, Detection, Frame, Shape};
use crate::detectors::{Context, Detector, Message, Outbox, Topic};
use crate::geometry::{Lens, Pose2, Rect, Stamp, TfError, Vec2, frame_name};
use crate::messages::cdr;
use crate::messages::common::Header;
use crate::messages::image::CameraInfo;
use crate::messages::vision::{Box2, Found, FoundArray, Hypothesis};
use crate::pipeline::{SensorDetection, SensorDetections};

const BOXES: &[&str] = &["vision_msgs/msg/Detection2DArray"];
/// The most boxes in a message, and the most messages that wait.
const MAX_BOXES: usize = 2000;
const MAX_WAITING: usize = 100;
/// Seconds for which a message waits for its image.
const IMAGE_PATIENCE: f64 = 0.1;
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
struct Shot {
    header: Header,
    received: Stamp,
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
    album: Album,
    tracker: Option<BoxTracker>,
    /// How many boxes the tracker has had, and their best score.
    strength: (usize, f64),
    without_image: VecDeque<Shot>,
    without_pose: VecDeque<Shot>,
    /// When the latest message of any topic arrived.
    now: Stamp,
}

fn rect_of(detection: &Detection) -> Rect {
    detection.shape.rect().copied().unwrap_or_default()
}

impl Camera {
    pub(crate) fn new(settings: CameraSettings) -> Self {
        let tracker = settings.tracked_boxes.clone().map(|(_, boxes)| BoxTracker::new(boxes));
        let (calibration, album, strength, without_image, without_pose, now) = Default::default();
        Self { settings, calibration, album, tracker, strength, without_image, without_pose, now }
    }

    fn take_boxes(&mut self, mut array: FoundArray<Box2>, outbox: &mut Outbox) {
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
        self.without_image.push_back(Shot { header, received: self.now, boxes });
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

    /// Moves on every message that has what it waits for, or that may wait no longer.
    fn advance(&mut self, context: Context<'_>, patient: bool, outbox: &mut Outbox) {
        let now = self.now;
        let may_wait = |queue: &VecDeque<Shot>, patience: f64| {
            patient && queue.len() <= MAX_WAITING && now.since(queue[0].received) < patience
        };
        while let Some(first) = self.without_image.front() {
            let behind =
                !first.boxes.is_empty() && self.album.is_behind(first.header.stamp.into(), now);
            if behind && may_wait(&self.without_image, IMAGE_PATIENCE) {
                break;
            }
            let Some(mut shot) = self.without_image.pop_front() else { break };
            if let Err(problem) = self.describe(&mut shot) {
                let sentence =
                    format!("boxes go without appearance, for want of an image: {problem}");
                outbox.dropped.push(("boxes_without_image", sentence));
            }
            self.track(&shot, context, outbox);
            self.without_pose.push_back(shot);
        }
        while let Some(shot) = self.without_pose.front() {
            match self.view(shot, context) {
                Ok(view) => self.place(shot, &view, context, outbox),
                Err((true, ..)) if may_wait(&self.without_pose, context.transform_timeout) => break,
                Err((_, counter, sentence)) => outbox.dropped.push((counter, sentence)),
            }
            self.without_pose.pop_front();
        }
    }

    /// Gives each box its embedding.
    fn describe(&mut self, shot: &mut Shot) -> Result<(), String> {
        let Some((_, embedder)) = self.settings.image.as_ref().filter(|_| !shot.boxes.is_empty())
        else {
            return Ok(());
        };
        let image: Image = self.album.image_at(shot.header.stamp.into())?;
        // Boxes are in the pixels of the calibration, and the image may have been scaled since.
        let full = self.calibration.as_ref().map_or(image.size(), |calibration| calibration.size);
        let scale = image.size().component_div(&full);
        for detection in &mut shot.boxes {
            let Rect { centre, size, .. } = rect_of(detection);
            let scaled = Rect::upright(centre.component_mul(&scale), size.component_mul(&scale));
            detection.embedding = embedder.embed(&image, &scaled, None)?;
        }
        Ok(())
    }

    fn check_strength(&mut self, shot: &Shot, outbox: &mut Outbox) {
        let Some((_, BoxSettings { birth_score, .. })) = self.settings.tracked_boxes else {
            return;
        };
        let best = shot.boxes.iter().map(|found| found.score).fold(self.strength.1, f64::max);
        self.strength = (self.strength.0 + shot.boxes.len(), best);
        if self.strength.0 >= WEAK_BOXES && best < birth_score && !shot.boxes.is_empty() {
            let sentence = format!(
                "tracked no boxes: the best score so far is {best:.2}; lower boxes.birth_score from {birth_score}"
            );
            outbox.dropped.push(("boxes_not_tracked", sentence));
        }
    }

    fn track(&mut self, shot: &Shot, context: Context<'_>, outbox: &mut Outbox) {
        self.check_strength(shot, outbox);
        let (Some(tracker), header) = (&mut self.tracker, &shot.header) else { return };
        let stamp = Some(header.stamp.into()).filter(|&s| s != Stamp(0)).unwrap_or(shot.received);
        if tracker.now().is_some_and(|now| now.since(stamp) > JUMP) {
            tracker.restart();
        }
        tracker.set_image_size(self.calibration.as_ref().map(|calibration| calibration.size));
        let frame = Frame { stamp, detections: Some(shot.boxes.clone()), ..Frame::default() };
        if let Err(error) = tracker.update(frame) {
            return outbox
                .dropped
                .push(("boxes_not_tracked", format!("tracked no boxes: {error}")));
        }
        tracker.take_finished(false);
        if context.listening.first() == Some(&true) {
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

    /// The camera as it was for `shot`; or whether waiting may help, a counter and a sentence.
    fn view(
        &self,
        shot: &Shot,
        context: Context<'_>,
    ) -> Result<View, (bool, &'static str, String)> {
        let Some(Calibration { lens, size, frame }) = &self.calibration else {
            let sentence = format!("no CameraInfo has come on {}", self.settings.camera_info);
            return Err((true, "dropped_no_camera_info", sentence));
        };
        let (from, to) =
            (if frame.is_empty() { &shot.header.frame_id } else { frame }, context.fixed_frame);
        let stamp = match shot.header.stamp.into() {
            Stamp(0) => context.tf.newest(to, from).ok().flatten().unwrap_or_default(),
            stamp => stamp,
        };
        let pose = context.tf.lookup(to, from, stamp).map_err(|error| {
            let sentence = format!(
                "no transform from '{}' to '{to}': {error}; a camera's pose must be on tf",
                frame_name(from)
            );
            (error != TfError::TooOld, "dropped_no_transform", sentence)
        })?;
        Ok(View::new(*lens, *size, pose))
    }

    fn place(&self, shot: &Shot, view: &View, context: Context<'_>, outbox: &mut Outbox) {
        let (stature, mut people) = (&self.settings.stature, Vec::new());
        for detection in &shot.boxes {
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
                || shot.boxes.iter().map(rect_of).any(covers);
            people.push(SensorDetection {
                score: Some(detection.score),
                id: as_sent(detection).and_then(|found| SensorDetection::id_of(&found.id)),
                covariance: Some(spread.fixed_resize(0.0)),
                appearance: (!unclear).then(|| detection.embedding.as_slice().into()),
                ..SensorDetection::at(place.push(stature.ground_height))
            });
        }
        outbox.sightings.push(SensorDetections {
            stamp: shot.header.stamp.into(),
            frame: context.fixed_frame.into(),
            sensor: Some(Pose2::of_sensor(&view.pose)),
            people,
            ..SensorDetections::default()
        });
    }
}

impl Detector for Camera {
    fn inputs(&self) -> Vec<Topic> {
        let CameraSettings { topic, camera_info, image, .. } = &self.settings;
        let always = [(topic, BOXES), (camera_info, &["sensor_msgs/msg/CameraInfo"][..])];
        let all = always.into_iter().chain(image.iter().map(|(name, _)| (name, album::TYPES)));
        all.map(|(name, types)| Topic { name: name.clone(), types }).collect()
    }

    fn outputs(&self) -> Vec<Topic> {
        let names = self.settings.tracked_boxes.iter().map(|(name, _)| name.clone());
        names.map(|name| Topic { name, types: BOXES }).collect()
    }

    fn is_heavy(&self) -> bool {
        self.settings.image.is_some()
    }

    fn take(&mut self, message: Message<'_>, context: Context<'_>, outbox: &mut Outbox) {
        self.now = message.received;
        let decoded = match message.input {
            0 if !outbox.admits(message.bytes, MAX_BOXES) => Ok(()),
            0 => cdr::decode(message.bytes).map(|array| self.take_boxes(array, outbox)),
            1 => cdr::decode(message.bytes).map(|info| self.take_calibration(info, outbox)),
            _ => self.album.add(message),
        };
        outbox.decoded(decoded);
        self.advance(context, true, outbox);
    }

    fn resume(&mut self, context: Context<'_>, outbox: &mut Outbox) {
        self.advance(context, true, outbox);
    }

    fn restart(&mut self) {
        (self.album, self.without_image, self.without_pose) = Default::default();
        self.forget();
    }

    fn forget(&mut self) {
        self.tracker.iter_mut().for_each(BoxTracker::restart);
    }

    fn finish(&mut self, context: Context<'_>, outbox: &mut Outbox) {
        self.advance(context, false, outbox);
    }
}
