//! What a kind of detector has to provide, and what it is given.

use crate::geometry::{Stamp, TfBuffer};
use crate::messages::cdr::DecodeError;
use crate::messages::detections::announced;
use crate::pipeline::{Pipeline, Report, SensorDetections};

/// The type of a [`Message`] that is one UDP payload, from a socket or a capture.
pub(crate) const DATAGRAM: &str = "udp";

/// The largest message that lists detections. It has room for an appearance with each.
const MAX_LIST_BYTES: usize = 64 << 20;

/// A topic that a detector reads or writes.
#[derive(Clone, Debug)]
pub(crate) struct Topic {
    pub name: String,
    /// Full type names, such as `geometry_msgs/msg/PoseArray`. An input may have any one of
    /// them; an output has exactly one.
    pub types: &'static [&'static str],
}

/// One serialised message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Message<'a> {
    /// An index into [`Detector::inputs`].
    pub input: usize,
    pub type_name: &'a str,
    pub bytes: &'a [u8],
    /// When it arrived, on the tracker's clock.
    pub received: Stamp,
}

/// What a detector may know of the world while it works.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    /// Transforms as they were stamped by their senders.
    pub tf: &'a TfBuffer,
    /// The frame that stands still.
    pub fixed_frame: &'a str,
    /// Seconds for which a message may wait for tf.
    pub transform_timeout: f64,
    /// The people most recently published.
    pub report: &'a Report,
    /// For each of [`Detector::outputs`], whether anyone listens. Nobody does past its end.
    pub listening: &'a [bool],
}

/// What a detector hands back.
#[derive(Debug, Default)]
pub(crate) struct Outbox {
    pub sightings: Vec<SensorDetections>,
    /// Serialised messages, each with its index into [`Detector::outputs`].
    pub published: Vec<(usize, Vec<u8>)>,
    /// Input that was dropped: the counter's name, such as `bad_packets`, and a sentence for the
    /// user. Each entry counts once. The sentences are throttled for each counter.
    pub dropped: Vec<(&'static str, String)>,
    /// Current figures for the diagnostics, such as `packets`. Each replaces its last value.
    pub figures: Vec<(&'static str, f64)>,
}

/// One configured detector.
pub(crate) trait Detector: Send {
    /// The topics to read; the first is the main one.
    fn inputs(&self) -> Vec<Topic>;

    /// Takes in one message.
    fn take(&mut self, message: Message<'_>, context: Context<'_>, outbox: &mut Outbox);

    /// The topics that it can publish.
    fn outputs(&self) -> Vec<Topic> {
        Vec::new()
    }

    /// Whether a message takes so long that the node must give this detector a thread.
    fn is_heavy(&self) -> bool {
        false
    }

    /// Whether it ever looks at its [`Context`], which otherwise need not be kept current.
    fn uses_context(&self) -> bool {
        true
    }

    /// A local UDP address on which the node should receive [`DATAGRAM`]s for it.
    fn udp_address(&self) -> Option<std::net::SocketAddr> {
        None
    }

    /// Called when new transforms have arrived, for work that was waiting on them.
    fn resume(&mut self, _context: Context<'_>, _outbox: &mut Outbox) {}

    /// Drops work in progress, after time has jumped back.
    fn restart(&mut self) {}

    /// Forgets what it has learnt of the scene, at the user's request.
    fn forget(&mut self) {}

    /// The input has ended, or the node is stopping.
    fn finish(&mut self, _context: Context<'_>, _outbox: &mut Outbox) {}
}

impl Outbox {
    /// Whether a message of a header and a list is within the limits; if not, it counts as dropped.
    /// Asking before it is decoded means that a flood costs no memory.
    pub(crate) fn admits(&mut self, bytes: &[u8], limit: usize) -> bool {
        let sentence = match (announced(bytes), bytes.len()) {
            (Some(count), _) if count > limit => {
                format!("dropped a message of {count} detections; the limit is {limit}")
            }
            (_, size) if size > MAX_LIST_BYTES => {
                format!("dropped a message of {size} bytes; the limit is {MAX_LIST_BYTES}")
            }
            _ => return true,
        };
        self.dropped.push(("dropped_too_large", sentence));
        false
    }

    /// The message, unless it could not be decoded and so counts as dropped.
    pub(crate) fn decoded<T>(&mut self, result: Result<T, DecodeError>) -> Option<T> {
        result.map_err(|error| self.dropped.push(("dropped_undecodable", error.to_string()))).ok()
    }

    /// Hands everything but the published messages to the pipeline, as coming from `detector`.
    pub(crate) fn deliver(&mut self, detector: usize, pipeline: &mut Pipeline) {
        let now = pipeline.now();
        let status = &mut pipeline.health.detectors[detector];
        status.figures.extend(self.figures.drain(..));
        for (cause, sentence) in self.dropped.drain(..) {
            status.drop(now, cause, 1, sentence);
        }
        for sightings in self.sightings.drain(..) {
            pipeline.add_sightings(detector, sightings);
        }
    }
}
