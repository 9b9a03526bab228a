//! What a kind of detector has to provide, and what it is given.

use std::any::Any;

use super::input::{SensorDetections, SensorModel};
use super::map_fit::MapFit;
use super::report::Report;
use super::walls::Walls;
use crate::geometry::{Stamp, Transform};

/// The type of a [`Message`] that is one UDP payload, from a socket or a capture.
pub const DATAGRAM: &str = "udp";

/// A topic that a detector reads or writes.
#[derive(Clone, Debug)]
pub struct Topic {
    pub name: String,
    /// Full type names, such as `geometry_msgs/msg/PoseArray`. An input may have any one of
    /// them; an output has exactly one.
    pub types: &'static [&'static str],
    /// Whether it is no fault if nothing publishes it.
    pub is_optional: bool,
}

impl Topic {
    pub fn new(name: &str, types: &'static [&'static str]) -> Self {
        Self { name: name.into(), types, is_optional: false }
    }
}

/// One serialised message.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    /// An index into [`Detector::inputs`].
    pub input: usize,
    pub type_name: &'a str,
    pub bytes: &'a [u8],
    /// When it arrived, on the engine's clock.
    pub received: Stamp,
}

/// A sensor's data, decoded, in which people have yet to be found.
#[derive(Debug)]
pub struct Observation {
    /// On the sender's clock.
    pub stamp: Stamp,
    /// The sensor's own.
    pub frame: String,
    /// A further frame whose pose is wanted. It is not waited for.
    pub other_frame: Option<String>,
    /// The seconds before `stamp` over which the sensor's poses are wanted; zero for none.
    pub sweep: f64,
    /// Roughly the memory that it holds.
    pub bytes: usize,
    /// Equal for equal data, so that a sender that only repeats itself can be told.
    pub digest: u64,
    pub payload: Box<dyn Any + Send>,
}

/// When and where an [`Observation`] was made.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// On the engine's steady time, with the detector's `latency` taken off.
    pub stamp: Stamp,
    pub fixed_frame: String,
    /// The sensor's pose in that frame; `None` if tf has none, and the result cannot be tracked.
    pub pose: Option<Transform>,
    pub other_pose: Option<Transform>,
    /// The z of the tracker's floor in that frame.
    pub floor: f64,
    /// The sensor's poses at even steps through the sweep, if that is wanted and tf covers it.
    pub sweep: Vec<Transform>,
    /// The map, if there is one.
    pub walls: Option<Walls>,
    pub epoch: u64,
}

/// What a detector hands back.
#[derive(Debug, Default)]
pub struct Outbox {
    /// From [`Detector::decode`]: lists of people, and data that needs [`Detector::detect`].
    pub detections: Vec<SensorDetections>,
    pub observations: Vec<Observation>,
    /// The result of [`Detector::detect`], with what it was given.
    pub detected: Option<(SensorDetections, Placement)>,
    /// Serialised messages, each with its index into [`Detector::outputs`].
    pub published: Vec<(usize, Vec<u8>)>,
    /// Input that was dropped: the counter's name, such as `bad_packets`, and a sentence for the
    /// user. Each entry counts once. The sentences are throttled for each counter.
    pub dropped: Vec<(&'static str, String)>,
    /// Current figures for the diagnostics, such as `packets`. Each replaces its last value.
    pub figures: Vec<(&'static str, f64)>,
    /// How the map fits a scan, in the fixed frame.
    pub map_fit: Option<MapFit>,
}

/// One configured detector. It works in two steps, between which the engine corrects the stamp and
/// waits for tf. One whose messages already list people needs only the first.
pub trait Detector: Send {
    /// The topics to read; the first is the main one.
    fn inputs(&self) -> Vec<Topic>;

    /// Turns one message into detections or observations.
    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox);

    /// Finds the people in one of its observations, in that one's frame or in the fixed frame.
    fn detect(
        &mut self,
        _: Observation,
        _: &Placement,
        _: &mut Outbox,
    ) -> Option<SensorDetections> {
        None
    }

    /// The topics that it can publish.
    fn outputs(&self) -> Vec<Topic> {
        Vec::new()
    }

    /// Told, for each of [`Self::outputs`], whether anyone listens. Until then nobody does.
    fn set_listeners(&mut self, _listening: &[bool]) {}

    /// Whether a message takes so long that the node must give this detector a thread.
    fn is_heavy(&self) -> bool {
        false
    }

    /// A local UDP address on which the node should receive [`DATAGRAM`]s for it.
    fn udp_address(&self) -> Option<std::net::SocketAddr> {
        None
    }

    /// Whether it writes files that name published ids, and so wants [`Self::label_exports`].
    fn has_exports(&self) -> bool {
        false
    }

    /// Shown each report. That must have no effect on what it detects.
    fn label_exports(&mut self, _report: std::sync::Arc<Report>) {}

    /// Takes on changed settings: those of its own kind, and what the tracker assumes of it.
    fn configure(&mut self, _settings: &dyn Any, _model: SensorModel) {}

    /// Writes its next scans to files, at the user's request.
    fn export_scans(&mut self) {}

    /// Drops work in progress and whatever it follows, since tracking starts afresh.
    fn restart(&mut self) {}

    /// Learns the fixed scene anew, at the user's request.
    fn forget_background(&mut self) {}

    /// The input has ended, so [`Self::decode`] must hand over whatever it holds.
    fn flush(&mut self, _outbox: &mut Outbox) {}

    /// The last call, for saving what it has learnt.
    fn finish(&mut self, _outbox: &mut Outbox) {}
}
