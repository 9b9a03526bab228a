//! A detector that publishes boxes in an image.
//!
//! Decoding pairs each message's boxes with their images, if there are image topics. Detecting
//! tracks the boxes, which needs nothing else, and places them by the camera's calibration and pose.

use std::sync::Arc;

use super::ground::{MIN_CAMERA_HEIGHT, Stature, View, stretched};
use super::levelling::{Levelling, Stance};
use super::network::PixelCheck;
use super::pairing::{Held, Pairing};
use super::settings::{CameraSettings, ImageInput};
use super::{depth, image_buffer};
use crate::box_tracking::{BoxTracker, Detection, Frame, Shape};
use crate::detectors::DetectorConfig;
use crate::detectors::lists::{decode_list, decoded};
use crate::engine::{
    Command, Detector, Message, Observation, Outbox, Placement, Ports, Problem, Runner, Topic,
};
use crate::engine::{SensorDetection, SensorDetections};
use crate::formats::FileError;
use crate::geometry::{Pose2, Rect, Stamp, Vec2};
use crate::messages::cdr;
use crate::messages::image::CAMERA_INFO;
use crate::messages::vision::{Box2, Found, FoundArray, Hypothesis, IMAGE_BOXES, image_boxes};
use crate::settings::Reader;
use crate::tracking::DetectorSettings;

/// The most boxes in a message.
const MAX_BOXES: usize = 2000;
/// Stamps that go back by more seconds than this start the box tracker afresh.
const JUMP: f64 = 0.5;
/// A box that reaches no further than this is in fractions of its image, and not in pixels.
const MAX_FRACTION: f64 = 1.5;
/// The user is told when this many boxes have come, and all were too weak to start a track.
const WEAK_BOXES: usize = 50;

/// One message's boxes, as sent. Each one's payload is the detection that it came as.
type BoxMessage = Held<Detection>;

struct Boxes {
    message: BoxMessage,
    /// Of each box; empty if there is no depth image.
    depths: Vec<Option<f64>>,
}

fn as_sent(detection: &Detection) -> Option<&Found<Box2>> {
    detection.payload.as_ref()?.downcast_ref()
}

struct Camera {
    settings: CameraSettings,
    pairing: Pairing<Detection>,
    check: PixelCheck,
    levelling: Levelling,
    tracker: Option<BoxTracker>,
    /// How many boxes the tracker has had, and their best score.
    boxes_seen: usize,
    best_score: f64,
    /// Whether anyone listens to the tracked boxes.
    is_heard: bool,
}

fn rect_of(detection: &Detection) -> Rect {
    detection.shape.rect().copied().unwrap_or_default()
}

impl DetectorConfig for CameraSettings {
    fn build(&self) -> Result<Runner, FileError> {
        let tracker =
            self.tracked_boxes.is_some().then(|| BoxTracker::with_settings(self.boxes.clone()));
        Ok(Runner::new(Camera {
            settings: self.clone(),
            pairing: Pairing::new(),
            check: PixelCheck::default(),
            levelling: Levelling::default(),
            tracker,
            boxes_seen: 0,
            best_score: 0.0,
            is_heard: false,
        }))
    }

    fn model(&self) -> DetectorSettings {
        super::model(self.image.as_ref().map(|image| &image.embedder))
    }

    fn check(&self, model: &DetectorSettings, reader: &mut Reader) {
        if model.noise != self.model().noise {
            reader.error("cartesian_noise_params", "has no effect on boxes; set pixel_noise");
        }
    }
}

impl Camera {
    fn take_boxes(&mut self, message: Message<'_>, outbox: &mut Outbox) {
        let decode = |bytes: &[u8]| image_boxes(message.type_name, bytes);
        let Some(mut array) = decode_list(message.bytes, MAX_BOXES, decode, outbox) else { return };
        self.settings.classes.apply(&mut array.detections, outbox);
        let mut boxes = Vec::new();
        for found in array.detections {
            // A score of exactly 0 was never filled in.
            let score = found.best().map(|best| best.score).filter(|&score| score != 0.0);
            let detection = Detection::new(Shape::Box(found.bbox.bounds()), score.unwrap_or(1.0));
            match detection.check() {
                Ok(()) => boxes.push(Detection { payload: Some(Arc::new(found)), ..detection }),
                Err(cause) => outbox.problems.push(Problem::BadBox { cause: cause.to_string() }),
            }
        }
        self.pairing.hold(message, array.header, boxes);
    }

    fn hand_over(&mut self, now: Option<Stamp>, outbox: &mut Outbox) -> Vec<Observation<Boxes>> {
        let mut observations = Vec::new();
        while let Some(mut message) = self.pairing.next(now) {
            if let Err(cause) = self.describe(&mut message) {
                outbox.problems.push(Problem::BoxesWithoutImage { cause });
            }
            let depths = self.measure(&message).unwrap_or_else(|cause| {
                outbox.problems.push(Problem::BoxesWithoutDepth { cause });
                Vec::new()
            });
            observations.push(Observation {
                stamp: message.header.stamp.into(),
                frame: self.pairing.camera_frame().unwrap_or(&message.header.frame_id).into(),
                other_frame: None,
                sweep: 0.0,
                bytes: message
                    .detections
                    .iter()
                    .map(|found| 1024 + size_of_val(&found.embedding[..]))
                    .sum(),
                digest: message.digest,
                data: Boxes { message, depths },
            });
        }
        observations
    }

    fn image_size(&self) -> Option<Vec2> {
        self.pairing.calibration.as_ref().map(|calibration| calibration.size)
    }

    /// The boxes in the pixels of the camera, whose image has this size.
    fn rects(&self, message: &BoxMessage, size: Vec2) -> Vec<Rect> {
        let network = self.settings.network;
        let in_image = |mut rect: Rect| {
            if rect.high().max() < MAX_FRACTION {
                rect = stretched(&rect, network.map_or(size, |network| network.size));
            }
            network.map_or(rect, |network| network.in_image(&rect, size))
        };
        message.detections.iter().map(rect_of).map(in_image).collect()
    }

    /// Gives each box its embedding.
    fn describe(&mut self, message: &mut BoxMessage) -> Result<(), String> {
        let Some(ImageInput { embedder, .. }) =
            self.settings.image.as_ref().filter(|_| !message.detections.is_empty())
        else {
            return Ok(());
        };
        let image = self.pairing.images.image_at(message.header.stamp.into())?;
        // The image may be a scaled copy.
        let full = self.image_size().unwrap_or(image.size());
        for (rect, detection) in self.rects(message, full).iter().zip(&mut message.detections) {
            detection.embedding = embedder.embed(
                &image,
                &stretched(rect, image.size().component_div(&full)),
                None,
            )?;
        }
        Ok(())
    }

    /// Each box's depth.
    fn measure(&mut self, message: &BoxMessage) -> Result<Vec<Option<f64>>, String> {
        let is_wanted = self.settings.depth_image.is_some() && !message.detections.is_empty();
        let Some(size) = self.image_size().filter(|_| is_wanted) else { return Ok(Vec::new()) };
        let shares: Vec<Rect> = self
            .rects(message, size)
            .iter()
            .map(|rect| stretched(rect, size.map(f64::recip)))
            .collect();
        let frame = self.pairing.camera_frame().unwrap_or_default().to_owned();
        let image = self.pairing.depths.depths_at(message.header.stamp.into(), &frame)?;
        (0..shares.len()).map(|index| depth::of_person(&image, &shares, index)).collect()
    }

    fn check_strength(&mut self, message: &BoxMessage, outbox: &mut Outbox) {
        if self.tracker.is_none() {
            return;
        }
        let birth_score = self.settings.boxes.birth_score;
        let best =
            message.detections.iter().map(|found| found.score).fold(self.best_score, f64::max);
        self.best_score = best;
        self.boxes_seen += message.detections.len();
        if self.boxes_seen >= WEAK_BOXES && best < birth_score && !message.detections.is_empty() {
            outbox.problems.push(Problem::WeakBoxes { best, birth_score });
        }
    }

    fn track(&mut self, message: &BoxMessage, stamp: Stamp, outbox: &mut Outbox) {
        self.check_strength(message, outbox);
        let size = self.settings.network.map(|network| network.size).or(self.image_size());
        let Some(tracker) = &mut self.tracker else { return };
        let header = &message.header;
        if tracker.now().is_some_and(|now| now.since(stamp) > JUMP) {
            tracker.restart();
        }
        tracker.set_image_size(size);
        let frame =
            Frame { stamp, detections: Some(message.detections.clone()), ..Frame::default() };
        if let Err(error) = tracker.update_frame(frame) {
            return outbox.problems.push(Problem::BoxesRefused { cause: error.to_string() });
        }
        tracker.take_finished(false);
        outbox.problems.extend(tracker.take_warning().map(|cause| Problem::BoxesTooSlow { cause }));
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

    /// Tells what the boxes say of a camera that is given as lying on the floor, as one without tf is.
    fn level(&mut self, message: &BoxMessage, view: &View, outbox: &mut Outbox) {
        for rect in self.rects(message, view.size) {
            self.levelling.add(&rect, view);
        }
        if let Some(Stance { height, pitch }) = self.levelling.refit(&self.settings.stature) {
            let degrees = pitch.to_degrees();
            outbox.figures.extend([("height_by_boxes_m", height), ("pitch_by_boxes_deg", degrees)]);
        }
    }

    fn place(
        &mut self,
        Boxes { message, depths }: &Boxes,
        view: &View,
        stature: &Stature,
        outbox: &mut Outbox,
    ) -> Vec<SensorDetection> {
        let rects = self.rects(message, view.size);
        let mut people = Vec::new();
        for (index, (detection, rect)) in message.detections.iter().zip(&rects).enumerate() {
            let depth = depths.get(index).copied().flatten();
            let doubt = self.check.add(rect, depth.is_some(), view, stature);
            outbox.problems.extend(doubt.map(|cause| Problem::BoxesMisfit { cause }));
            let located = match depth {
                Some(depth) => view.locate_at(rect, depth, stature),
                None => view
                    .locate(rect, stature)
                    .map(|(place, spread)| (place.push(stature.ground_height), spread)),
            };
            // A box of one pixel would be a person hundreds of metres away.
            let Some((place, spread)) = located.filter(|_| rect.size.y > 1.0) else {
                outbox.problems.push(Problem::OffGround);
                continue;
            };
            let is_described = !detection.embedding.is_empty() && view.shows_clearly(rect, &rects);
            people.push(SensorDetection {
                score: Some(detection.score),
                id: as_sent(detection).and_then(|found| SensorDetection::id_of(&found.id)),
                class: as_sent(detection).and_then(Found::class),
                covariance: Some(spread.fixed_resize(0.0)),
                appearance: is_described.then(|| detection.embedding.as_slice().into()),
                ..SensorDetection::at(place)
            });
        }
        people
    }
}

impl Detector for Camera {
    type Data = Boxes;

    fn ports(&self) -> Ports {
        let CameraSettings { topic, camera_info, image, depth_image, .. } = &self.settings;
        let always = [Topic::new(topic, IMAGE_BOXES), Topic::new(camera_info, CAMERA_INFO)];
        let image = image.iter().map(|image| Topic::new(&image.topic, image_buffer::TYPES));
        let depth = depth_image.iter().map(|name| Topic::new(name, &image_buffer::TYPES[..1]));
        let tracked = self.settings.tracked_boxes.iter();
        Ports {
            inputs: always.into_iter().chain(image).chain(depth).collect(),
            outputs: tracked.map(|name| Topic::new(name, &IMAGE_BOXES[..1])).collect(),
            is_heavy: self.settings.image.is_some() || depth_image.is_some(),
            ..Ports::default()
        }
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<Boxes>> {
        match message.input {
            0 => self.take_boxes(message, outbox),
            1 => self.pairing.calibrate(message.bytes, self.settings.rectified, outbox),
            2 if self.settings.image.is_some() => {
                _ = decoded(self.pairing.images.add(message), outbox)
            }
            _ => _ = decoded(self.pairing.depths.add(message), outbox),
        }
        self.hand_over(Some(message.received), outbox)
    }

    fn flush(&mut self, outbox: &mut Outbox) -> Vec<Observation<Boxes>> {
        self.hand_over(None, outbox)
    }

    fn detect(
        &mut self,
        observation: Observation<Boxes>,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let boxes = observation.data;
        self.track(&boxes.message, placement.stamp, outbox);
        let Some(calibration) = &self.pairing.calibration else {
            outbox
                .problems
                .push(Problem::NoCameraInfo { topic: self.settings.camera_info.clone() });
            return None;
        };
        let mut view = View::of(calibration, placement.pose?);
        let mut stature = self.settings.stature;
        let sensor = Pose2::of_sensor(&view.pose);
        view.tilt(sensor.yaw, &self.settings.tilt());
        view.margin =
            self.settings.network.map_or(view.margin, |network| network.margin(view.size));
        // A camera under the tracker's floor looks at another one.
        if !self.settings.has_ground_height && view.pose.translation.z > placement.floor {
            stature.ground_height = placement.floor;
        }
        if self.settings.depth_image.is_none() {
            let height = view.pose.translation.z - stature.ground_height;
            outbox.figures.push(("camera_height_m", height));
            if height.abs() < MIN_CAMERA_HEIGHT {
                self.level(&boxes.message, &view, outbox);
            }
        }
        Some(SensorDetections {
            stamp: observation.stamp,
            frame: placement.fixed_frame.clone(),
            sensor: Some(sensor),
            people: self.place(&boxes, &view, &stature, outbox),
            ..SensorDetections::default()
        })
    }

    fn obey(&mut self, command: Command, _: &mut Outbox) {
        match command {
            Command::SetListeners(listening) => self.is_heard = listening.contains(&true),
            Command::Restart => {
                self.pairing.restart();
                if let Some(tracker) = &mut self.tracker {
                    tracker.restart();
                }
            }
            _ => {}
        }
    }
}
