//! Detectors that give boxes: in space, or in an image whose camera is known.

mod flat;
mod ground;
mod image_buffer;
mod keys;
#[cfg(test)]
mod tests;

pub(super) use keys::{read_image_boxes, read_space_boxes, suggest};

use super::DetectorConfig;
use super::lists::decode_list;
use crate::engine::{Detector, Message, Outbox, Topic};
use crate::engine::{MAX_DETECTIONS, SensorDetection, SensorDetections};
use crate::formats::FileError;
use crate::messages::cdr;
use crate::messages::common::Header;
use crate::messages::vision::{Box3, Found, FoundArray};

pub(super) const IMAGE_BOXES: &[&str] = &["vision_msgs/msg/Detection2DArray"];
pub(super) const SPACE_BOXES: &[&str] = &["vision_msgs/msg/Detection3DArray"];
/// After this many detections, a filter that has passed none is probably wrong.
const SUSPICIOUS: usize = 100;

/// Passes the detections whose best hypothesis is one of some classes.
#[derive(Clone, Debug)]
pub(crate) struct ClassFilter {
    classes: Vec<String>,
    /// How many it has refused, until it passes one.
    refused: Option<usize>,
}

impl ClassFilter {
    /// What common models call a person. `0` is its number in COCO.
    pub(crate) const USUAL: [&str; 4] = ["person", "pedestrian", "human", "0"];

    /// `*` stands for every class.
    pub(crate) fn new(classes: Vec<String>) -> Self {
        Self { classes, refused: Some(0) }
    }

    /// Leaves the detections that pass, as any without a class does.
    fn apply<B>(&mut self, detections: &mut Vec<Found<B>>, outbox: &mut Outbox) {
        detections.retain(|found| {
            let class = found.best().map_or("", |best| best.class_id.trim());
            let wanted = |name: &String| name == "*" || name.eq_ignore_ascii_case(class);
            let passes = class.is_empty() || self.classes.iter().any(wanted);
            self.refused = self.refused.filter(|_| !passes).map(|count| count + 1);
            if self.refused == Some(SUSPICIOUS) {
                let sentence = format!(
                    "none of its first {SUSPICIOUS} detections is of the classes {:?}; if \
                     {class:.40?} means a person, add it to classes",
                    self.classes
                );
                outbox.dropped.push(("no_class_matches", sentence));
            }
            passes
        });
    }
}

/// The array's header, or else its first detection's: some detectors fill in only that.
fn header_of<B>(array: &FoundArray<B>) -> Header {
    let first = array.detections.first().filter(|_| array.header == Header::default());
    first.map_or(&array.header, |found| &found.header).clone()
}

/// A detector that publishes Detection3DArray.
#[derive(Clone, Debug)]
pub(crate) struct SpaceBoxes {
    pub topic: String,
    pub classes: ClassFilter,
}

impl DetectorConfig for SpaceBoxes {
    fn build(&self) -> Result<Box<dyn Detector>, FileError> {
        Ok(Box::new(self.clone()))
    }
}

impl Detector for SpaceBoxes {
    fn inputs(&self) -> Vec<Topic> {
        vec![Topic::new(&self.topic, SPACE_BOXES)]
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) {
        let array = decode_list(
            message.bytes,
            MAX_DETECTIONS,
            |bytes| cdr::decode::<FoundArray<Box3>>(bytes),
            outbox,
        );
        let Some(mut array) = array else { return };
        let Header { stamp, frame_id: frame } = header_of(&array);
        self.classes.apply(&mut array.detections, outbox);
        let detection = |found: &Found<Box3>| {
            // Some depth cameras leave the box in pixels, and give metres only in the hypothesis.
            let position = found.best().and_then(|best| best.position());
            SensorDetection {
                score: found.best().map(|best| best.score),
                id: SensorDetection::id_of(&found.id),
                covariance: found.best().and_then(|best| best.position_covariance()),
                ..SensorDetection::at(position.unwrap_or(found.bbox.centre.position.into()))
            }
        };
        let people = array.detections.iter().map(detection).collect();
        outbox.detections.push(SensorDetections {
            stamp: stamp.into(),
            frame,
            people,
            ..SensorDetections::default()
        });
    }
}
