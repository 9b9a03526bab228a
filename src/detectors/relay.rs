//! The `detections` detector: what another node has found and relays on its `detections_topic`, or
//! what a user's program lists in this package's own message.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::DetectorConfig;
use super::lists::decode_list;
use crate::engine::{Detector, MAX_DETECTIONS, Message, Observation, Outbox, Ports, Runner};
use crate::formats::FileError;
use crate::messages::detections::Format;
use crate::settings::{Reader, settings};

const PLAIN: &str = Format::Detections.types()[0];
pub(super) const TYPES: &[&str] = &[PLAIN, Format::SensorDetections.types()[0]];

settings! {
    #[derive(Clone, Debug)]
    struct Receiver {
        /// The detector's topic.
        topic: String => topic().required(),
    }
}

pub(super) fn read(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    Arc::new(reader.read::<Receiver>())
}

impl DetectorConfig for Receiver {
    fn build(&self) -> Result<Runner, FileError> {
        Ok(Runner::new(self.clone()))
    }
}

impl Detector for Receiver {
    type Data = ();

    fn ports(&self) -> Ports {
        Ports::reading(&self.topic, TYPES)
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<()>> {
        let format = match message.type_name {
            PLAIN => Format::Detections,
            _ => Format::SensorDetections,
        };
        let decode = |bytes: &[u8]| format.decode(bytes);
        if let Some(found) = decode_list(message.bytes, MAX_DETECTIONS, decode, outbox) {
            outbox.detections.push(found);
        }
        Vec::new()
    }
}
