//! Detectors that already give positions.

use std::sync::Arc;

use super::lists::{decode_list, decoded};
use super::{DetectorConfig, Recorded};
use crate::engine::{
    Detector, MAX_DETECTIONS, Message, Observation, Outbox, Ports, Runner, SensorDetections,
};
use crate::formats::FileError;
use crate::messages::detections::Format;
use crate::settings::{Reader, settings};
use crate::tracking::DetectorSettings;

#[derive(Clone, Debug)]
struct Poses {
    topic: String,
    format: Format,
    last_frame: String,
}

settings! {
    struct Topics {
        takes_people: bool,
        /// Its topic.
        topic: Option<String> => topic().otherwise("required").main(),
        /// In place of `topic`: `people_msgs/People`, whose names are passed on to the tracks.
        people_topic: Option<String> => |own: &Self| topic().when(own.takes_people),
    }
    then Self::check
}

impl Topics {
    fn check(&self, reader: &mut Reader) {
        if self.topic.is_some() && self.people_topic.is_some() {
            reader.warn("people_topic", "ignored, since topic is given too");
        }
        let has_people = self.takes_people && reader.is_given("people_topic");
        if !reader.is_given("topic") && !has_people {
            reader.error("topic", "is missing; it names the detector's topic");
        }
    }
}

pub(super) fn read(reader: &mut Reader, format: Format) -> Arc<dyn DetectorConfig> {
    let takes_people = format == Format::PoseArray;
    let topics = reader.read_over(Topics { takes_people, ..Topics::default() });
    let (topic, format) = match (topics.topic, topics.people_topic) {
        (None, Some(topic)) => (topic, Format::People),
        (topic, _) => (topic.unwrap_or_default(), format),
    };
    Arc::new(Poses { topic, format, last_frame: String::new() })
}

pub(super) fn suggest(_: &Recorded<'_>) -> String {
    "cartesian_noise_params: {x: 0.2, y: 0.2}  # metres".into()
}

impl DetectorConfig for Poses {
    fn build(&self) -> Result<Runner, FileError> {
        Ok(Runner::new(self.clone()))
    }

    fn model(&self) -> DetectorSettings {
        // Being left out of a message about someone else is little evidence against a person.
        DetectorSettings {
            detection_probability: self.format.is_single().then_some(0.2),
            learn_fixed_objects: !self.format.is_single(),
            ..DetectorSettings::default()
        }
    }
}

impl Poses {
    fn people(&mut self, bytes: &[u8], outbox: &mut Outbox) -> Option<SensorDetections> {
        let mut seen = match self.format.is_single() {
            true => decoded(self.format.decode(bytes), outbox)?,
            false => decode_list(bytes, MAX_DETECTIONS, |bytes| self.format.decode(bytes), outbox)?,
        };
        if self.format == Format::PositionMeasurements {
            // With nobody in it, such a message may have nowhere that names the frame.
            if seen.frame.is_empty() && seen.people.is_empty() {
                seen.frame.clone_from(&self.last_frame);
            }
            self.last_frame.clone_from(&seen.frame);
        }
        Some(seen)
    }
}

impl Detector for Poses {
    type Data = ();

    fn ports(&self) -> Ports {
        Ports::reading(&self.topic, self.format.types())
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<()>> {
        if let Some(seen) = self.people(message.bytes, outbox) {
            outbox.detections.push(seen);
        }
        Vec::new()
    }
}
