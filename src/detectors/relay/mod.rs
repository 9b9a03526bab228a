//! A detector on another machine: the end that sends what it finds, and the end that receives it.
//!
//! The sender publishes each result twice: as SensorDetections, which has all of it, and as
//! Detections. The receiver takes the second only from a sender that does not send the first.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::DetectorConfig;
use super::lists::decode_list;
use crate::engine::{
    Detector, MAX_DETECTIONS, Message, Observation, Outbox, Placement, Report, SensorDetections,
    SensorModel, Topic,
};
use crate::formats::FileError;
use crate::geometry::Stamp;
use crate::messages::detections::{Format, encode};
use crate::settings::{Reader, required_topic};

/// Seconds after the last SensorDetections for which plain Detections are ignored.
const PREFERENCE: f64 = 2.0;

/// The topics of SensorDetections and of Detections.
fn topics(name: &str) -> [Topic; 2] {
    let whole = Topic::new(&format!("{name}/sensor"), Format::SensorDetections.types());
    [Topic { is_optional: true, ..whole }, Topic::new(name, Format::Detections.types())]
}

/// Any detector, which also publishes what it finds.
pub(crate) struct Relay {
    detector: Box<dyn Detector>,
    topic: String,
    model: SensorModel,
    /// The index of its first output after the detector's own.
    first_output: usize,
}

impl Relay {
    pub(crate) fn new(detector: Box<dyn Detector>, topic: &str, model: SensorModel) -> Self {
        Self { first_output: detector.outputs().len(), detector, topic: topic.into(), model }
    }

    fn messages(&self, found: &SensorDetections) -> impl Iterator<Item = (usize, Vec<u8>)> + use<> {
        (self.first_output..).zip(encode(found, found.model.as_ref().unwrap_or(&self.model)))
    }
}

impl Detector for Relay {
    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) {
        self.detector.decode(message, outbox);
        outbox.published.extend(outbox.detections.iter().flat_map(|found| self.messages(found)));
    }

    fn detect(
        &mut self,
        observation: Observation,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let found = self.detector.detect(observation, placement, outbox);
        found.inspect(|found| outbox.published.extend(self.messages(found)))
    }

    fn outputs(&self) -> Vec<Topic> {
        self.detector.outputs().into_iter().chain(topics(&self.topic)).collect()
    }

    fn set_listeners(&mut self, listening: &[bool]) {
        self.detector.set_listeners(&listening[..self.first_output]);
    }

    fn inputs(&self) -> Vec<Topic> {
        self.detector.inputs()
    }

    fn is_heavy(&self) -> bool {
        self.detector.is_heavy()
    }

    fn udp_address(&self) -> Option<std::net::SocketAddr> {
        self.detector.udp_address()
    }

    fn has_exports(&self) -> bool {
        self.detector.has_exports()
    }

    fn label_exports(&mut self, report: Arc<Report>) {
        self.detector.label_exports(report);
    }

    fn configure(&mut self, settings: &dyn std::any::Any, model: SensorModel) {
        self.model = model;
        self.detector.configure(settings, model);
    }

    fn export_scans(&mut self) {
        self.detector.export_scans();
    }

    fn restart(&mut self) {
        self.detector.restart();
    }

    fn forget_background(&mut self) {
        self.detector.forget_background();
    }

    fn flush(&mut self, outbox: &mut Outbox) {
        self.detector.flush(outbox);
    }

    fn finish(&mut self, outbox: &mut Outbox) {
        self.detector.finish(outbox);
    }
}

/// The `detections` detector.
#[derive(Clone, Debug, Default)]
struct Receiver {
    topic: String,
    /// When the last SensorDetections arrived.
    last_whole: Option<Stamp>,
    /// The stamp of the last plain Detections that was taken.
    last_plain: Option<Stamp>,
}

pub(super) fn read(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    let topic = required_topic(reader, "topic", "the detector's topic");
    Arc::new(Receiver { topic, ..Receiver::default() })
}

impl DetectorConfig for Receiver {
    fn build(&self) -> Result<Box<dyn Detector>, FileError> {
        Ok(Box::new(self.clone()))
    }
}

impl Detector for Receiver {
    fn inputs(&self) -> Vec<Topic> {
        topics(&self.topic).into_iter().rev().collect()
    }

    fn decode(&mut self, Message { input, bytes, received, .. }: Message<'_>, outbox: &mut Outbox) {
        let is_whole = input == 1;
        if !is_whole && self.last_whole.is_some_and(|last| received.since(last).abs() < PREFERENCE)
        {
            return;
        }
        let format = if is_whole { Format::SensorDetections } else { Format::Detections };
        let Some(found) = decode_list(bytes, MAX_DETECTIONS, |bytes| format.decode(bytes), outbox)
        else {
            return;
        };
        self.last_whole = is_whole.then_some(received);
        let last_plain =
            std::mem::replace(&mut self.last_plain, (!is_whole).then_some(found.stamp));
        if !is_whole || last_plain != Some(found.stamp) {
            outbox.detections.push(found);
        }
    }
}
