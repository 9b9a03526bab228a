//! A detector that publishes boxes in space.

use super::ground::View;
use super::image_buffer;
use super::pairing::Pairing;
use super::settings::{Appearance, ImageInput, SpaceSettings};
use super::y_axis::YAxis;
use crate::box_tracking::vision::Image;
use crate::detectors::DetectorConfig;
use crate::detectors::lists::{decode_list, decoded};
use crate::engine::{
    Command, Detector, MAX_DETECTIONS, Message, Observation, Outbox, Placement, Ports, Problem,
    Runner, Topic,
};
use crate::engine::{SensorDetection, SensorDetections};
use crate::formats::FileError;
use crate::geometry::{Rect, Stamp, Transform, apply, is_optical};
use crate::messages::common::Header;
use crate::messages::image::CAMERA_INFO;
use crate::messages::vision::{Box3, Found, SPACE_BOXES, space_boxes};
use crate::tracking::DetectorSettings;

/// The heights that a box can give a person, in metres, and the one taken otherwise.
const HEIGHTS: std::ops::Range<f64> = 0.6..2.5;
const USUAL_HEIGHT: f64 = 1.7;

struct Body {
    detection: SensorDetection,
    /// Of its box, in metres.
    height: f64,
}

struct Scene {
    bodies: Vec<Body>,
    image: Option<Image>,
}

struct SpaceBoxes {
    settings: SpaceSettings,
    pairing: Pairing<Body>,
    /// The frame of the last message that had detections. yolo_ros names another in an empty one.
    frame: Option<String>,
    y_axis: YAxis,
}

impl DetectorConfig for SpaceSettings {
    fn build(&self) -> Result<Runner, FileError> {
        Ok(Runner::new(SpaceBoxes {
            settings: self.clone(),
            pairing: Pairing::new(),
            frame: None,
            y_axis: YAxis::default(),
        }))
    }

    fn model(&self) -> DetectorSettings {
        super::model(self.appearance.as_ref().map(|appearance| &appearance.image.embedder))
    }
}

fn listed(stamp: Stamp, frame: String, bodies: Vec<Body>) -> SensorDetections {
    SensorDetections {
        stamp,
        frame,
        people: bodies.into_iter().map(|body| body.detection).collect(),
        ..SensorDetections::default()
    }
}

impl SpaceBoxes {
    fn body(&mut self, found: &Found<Box3>, frame: &str, outbox: &mut Outbox) -> Option<Body> {
        let Some(mut position) = found.position() else {
            let problem =
                if found.has_other_units() { Problem::NoDepth } else { Problem::ZeroPosition };
            outbox.problems.push(problem);
            return None;
        };
        let mut covariance = found.best().and_then(|best| best.position_covariance());
        let has_pixels = found.has_other_units() && is_optical(frame);
        if has_pixels {
            self.y_axis.add(found.bbox.centre.position[1], position);
        }
        if self.settings.is_y_up.unwrap_or(has_pixels && self.y_axis.is_up()) {
            position.y = -position.y;
            if let Some(covariance) = &mut covariance {
                covariance.row_mut(1).neg_mut();
                covariance.column_mut(1).neg_mut();
            }
        }
        let detection = SensorDetection {
            score: found.best().map(|best| best.score),
            id: SensorDetection::id_of(&found.id),
            class: found.class(),
            covariance,
            ..SensorDetection::at(position)
        };
        let height =
            found.bbox.size.into_iter().reduce(f64::max).filter(|height| HEIGHTS.contains(height));
        Some(Body { detection, height: height.unwrap_or(USUAL_HEIGHT) })
    }

    fn take_boxes(&mut self, message: Message<'_>, outbox: &mut Outbox) {
        let decode = |bytes: &[u8]| space_boxes(message.type_name, bytes);
        let Some(mut array) = decode_list(message.bytes, MAX_DETECTIONS, decode, outbox) else {
            return;
        };
        match &self.frame {
            Some(frame) if array.detections.is_empty() => array.header.frame_id.clone_from(frame),
            _ if array.detections.is_empty() => {}
            _ => self.frame = Some(array.header.frame_id.clone()),
        }
        self.settings.classes.apply(&mut array.detections, outbox);
        let bodies = array
            .detections
            .iter()
            .filter_map(|found| self.body(found, &array.header.frame_id, outbox))
            .collect();
        match self.settings.appearance {
            Some(_) => self.pairing.hold(message, array.header, bodies),
            None => outbox.detections.push(listed(
                array.header.stamp.into(),
                array.header.frame_id,
                bodies,
            )),
        }
    }

    fn hand_over(&mut self, now: Option<Stamp>, outbox: &mut Outbox) -> Vec<Observation<Scene>> {
        let mut observations = Vec::new();
        while let Some(held) = self.pairing.next(now) {
            let Header { stamp, frame_id: frame } = held.header;
            let image =
                (!held.detections.is_empty()).then(|| self.pairing.images.image_at(stamp.into()));
            let image = image.and_then(|image| {
                image
                    .map_err(|cause| outbox.problems.push(Problem::BoxesWithoutImage { cause }))
                    .ok()
            });
            observations.push(Observation {
                stamp: stamp.into(),
                other_frame: Some(self.pairing.camera_frame().unwrap_or(&frame).into()),
                frame,
                sweep: 0.0,
                bytes: size_of_val(&held.detections[..])
                    + image.as_ref().map_or(0, |image| 3 * image.size().product() as usize),
                digest: held.digest,
                data: Scene { bodies: held.detections, image },
            });
        }
        observations
    }

    /// Describes each body from where it lies in the image. `pose` is that of their frame.
    fn describe(
        &self,
        bodies: &mut [Body],
        image: &Image,
        pose: &Transform,
        camera: Option<Transform>,
    ) -> Result<(), String> {
        let Some(Appearance { image: ImageInput { embedder, .. }, camera_info, .. }) =
            &self.settings.appearance
        else {
            return Ok(());
        };
        let calibration = self
            .pairing
            .calibration
            .as_ref()
            .ok_or_else(|| format!("no CameraInfo has come on {camera_info}"))?;
        let view = View::of(calibration, camera.ok_or("tf does not have the CameraInfo's frame")?);
        let outline = |Body { detection, height }: &Body| {
            view.outline(apply(pose, detection.position), *height)
        };
        let rects: Vec<Option<Rect>> = bodies.iter().map(outline).collect();
        let all: Vec<Rect> = rects.iter().flatten().copied().collect();
        for (Body { detection, .. }, rect) in bodies.iter_mut().zip(rects) {
            if let Some(rect) = rect.filter(|rect| view.shows_clearly(rect, &all)) {
                let embedding = embedder.embed(image, &view.scaled(&rect, image.size()), None)?;
                detection.appearance = (!embedding.is_empty()).then(|| embedding.into());
            }
        }
        Ok(())
    }
}

impl Detector for SpaceBoxes {
    type Data = Scene;

    fn ports(&self) -> Ports {
        let mut ports = Ports::reading(&self.settings.topic, SPACE_BOXES);
        if let Some(Appearance { camera_info, image, .. }) = &self.settings.appearance {
            ports.inputs.push(Topic::new(camera_info, CAMERA_INFO));
            ports.inputs.push(Topic::new(&image.topic, image_buffer::TYPES));
            ports.is_heavy = true;
        }
        ports
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<Scene>> {
        match (message.input, &self.settings.appearance) {
            (1, Some(appearance)) => {
                self.pairing.calibrate(message.bytes, appearance.rectified, outbox)
            }
            (2, _) => _ = decoded(self.pairing.images.add(message), outbox),
            _ => self.take_boxes(message, outbox),
        }
        self.hand_over(Some(message.received), outbox)
    }

    fn flush(&mut self, outbox: &mut Outbox) -> Vec<Observation<Scene>> {
        self.hand_over(None, outbox)
    }

    fn detect(
        &mut self,
        observation: Observation<Scene>,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let Scene { mut bodies, image } = observation.data;
        if let Some((image, pose)) = image.zip(placement.pose)
            && let Err(cause) = self.describe(&mut bodies, &image, &pose, placement.other_pose)
        {
            outbox.problems.push(Problem::BoxesWithoutImage { cause });
        }
        Some(listed(observation.stamp, observation.frame, bodies))
    }

    fn obey(&mut self, command: Command, _: &mut Outbox) {
        if let Command::Restart = command {
            self.pairing.restart();
        }
    }
}
