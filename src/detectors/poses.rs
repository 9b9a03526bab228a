//! Detectors that already give positions.

use super::interface::{Context, Detector, Message, Outbox, Topic};
use crate::messages::detections::Format;
use crate::pipeline::MAX_DETECTIONS;
use crate::tracking::DetectorSettings;

pub(crate) struct Poses {
    topic: String,
    format: Format,
    last_frame: String,
}

impl Poses {
    pub(crate) fn new(topic: &str, format: Format) -> Self {
        Self { topic: topic.into(), format, last_frame: String::new() }
    }

    /// How the tracker models such a detector unless told otherwise.
    pub(crate) fn model(format: Format) -> DetectorSettings {
        // Being left out of a message about someone else is little evidence against a person.
        DetectorSettings {
            detection_probability: format.is_single().then_some(0.2),
            learn_fixed_objects: !format.is_single(),
            ..DetectorSettings::default()
        }
    }
}

impl Detector for Poses {
    fn inputs(&self) -> Vec<Topic> {
        vec![Topic { name: self.topic.clone(), types: self.format.types() }]
    }

    fn uses_context(&self) -> bool {
        false
    }

    fn take(&mut self, message: Message<'_>, _context: Context<'_>, outbox: &mut Outbox) {
        if !self.format.is_single() && !outbox.admits(message.bytes, MAX_DETECTIONS) {
            return;
        }
        let Some(mut seen) = outbox.decoded(self.format.decode(message.bytes)) else { return };
        if self.format == Format::PositionMeasurements {
            // With nobody in it, such a message may have nowhere that names the frame.
            if seen.frame.is_empty() && seen.people.is_empty() {
                seen.frame.clone_from(&self.last_frame);
            }
            self.last_frame.clone_from(&seen.frame);
        }
        outbox.sightings.push(seen);
    }
}
