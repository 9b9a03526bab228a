//! What a kind of detector has to provide, and what it is given.

use std::net::SocketAddr;

use super::health::Problem;
use super::input::SensorDetections;
use super::map_fit::MapFit;
use super::walls::Walls;
use crate::geometry::{Stamp, Transform, Vec2};
use crate::settings::Values;

/// One configured detector. It works in two steps, between which the engine corrects the stamp and
/// waits for tf. One whose messages already list people needs only the first.
pub trait Detector: Send {
    /// What [`Self::decode`] leaves for [`Self::detect`], such as a scan; `()` if nothing.
    type Data: Send;

    /// How it is to be connected. This is asked once.
    fn ports(&self) -> Ports;

    /// Reads one message. People that it lists go into [`Outbox::detections`]. Data in which they
    /// have yet to be found is returned.
    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox)
    -> Vec<Observation<Self::Data>>;

    /// The input has ended, so it returns whatever it still holds.
    fn flush(&mut self, _outbox: &mut Outbox) -> Vec<Observation<Self::Data>> {
        Vec::new()
    }

    /// Finds the people in one of its observations, in that one's frame or in the fixed frame.
    fn detect(
        &mut self,
        _observation: Observation<Self::Data>,
        _placement: &Placement,
        _outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        None
    }

    /// Carries out the commands that concern it, and ignores the rest.
    fn obey(&mut self, _command: Command, _outbox: &mut Outbox) {}
}

/// All that a detector can be told, besides its input. A new call is a new variant.
#[derive(Clone, Debug)]
pub enum Command {
    /// For each of [`Ports::outputs`], whether anyone listens. Until then nobody does.
    SetListeners(Vec<bool>),
    /// Its section of the settings, after a change that has been validated.
    Configure(Values),
    /// Who has been published, for [`Ports::exports_ids`]. That must not affect what it detects.
    LabelExports(Box<Labels>),
    /// From now on, say what the sensor saw with each message, if that can be drawn.
    AddGlimpses,
    /// Write the next scans to files.
    ExportScans,
    /// Drop work in progress and whatever it follows, since tracking starts afresh.
    Restart,
    /// Learn the fixed scene anew.
    ForgetBackground,
    /// Save what has been learnt. Nothing follows this.
    Finish,
}

/// The ids of one report, and where each is.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// Takes points from the fixed frame to that of the positions.
    pub from_fixed: Transform,
    pub people: Vec<(u64, Vec2)>,
}

/// What a detector reads and writes, and what it needs of the front end.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    /// The topics to read; the first is the main one.
    pub inputs: Vec<Topic>,
    /// The topics that it can publish.
    pub outputs: Vec<Topic>,
    /// A local address on which [`DATAGRAM`]s arrive, in place of the main topic.
    pub udp_address: Option<SocketAddr>,
    /// Whether a message takes so long that the node must give it a thread.
    pub is_heavy: bool,
    /// Whether it writes files that name published ids, and so wants [`Command::LabelExports`].
    pub exports_ids: bool,
}

impl Ports {
    /// Those of a detector that only reads one topic.
    pub fn reading(name: &str, types: &'static [&'static str]) -> Self {
        Self { inputs: vec![Topic::new(name, types)], ..Self::default() }
    }
}

/// The type of a [`Message`] that is one UDP payload, from a socket or a capture.
pub const DATAGRAM: &str = "udp";

/// A topic that a detector reads or writes.
#[derive(Clone, Debug)]
pub struct Topic {
    pub name: String,
    /// Full type names, such as `geometry_msgs/msg/PoseArray`. An input may have any one of
    /// them; an output has exactly one.
    pub types: &'static [&'static str],
}

impl Topic {
    pub fn new(name: &str, types: &'static [&'static str]) -> Self {
        Self { name: name.into(), types }
    }
}

/// One serialised message.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    /// An index into [`Ports::inputs`].
    pub input: usize,
    pub type_name: &'a str,
    pub bytes: &'a [u8],
    /// When it arrived, on the engine's clock.
    pub received: Stamp,
}

/// A sensor's data, decoded, in which people have yet to be found.
#[derive(Debug)]
pub struct Observation<Data> {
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
    pub data: Data,
}

impl<Data> Observation<Data> {
    /// One that needs only its own frame's pose, and holds next to no memory.
    pub fn new(stamp: Stamp, frame: String, data: Data) -> Self {
        Self { stamp, frame, other_frame: None, sweep: 0.0, bytes: 0, digest: 0, data }
    }

    /// The same with other data.
    pub fn map<Other>(self, change: impl FnOnce(Data) -> Other) -> Observation<Other> {
        let Self { stamp, frame, other_frame, sweep, bytes, digest, data } = self;
        Observation { stamp, frame, other_frame, sweep, bytes, digest, data: change(data) }
    }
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
    /// The people that a message lists.
    pub detections: Vec<SensorDetections>,
    /// Serialised messages, each with its index into [`Ports::outputs`].
    pub published: Vec<(usize, Vec<u8>)>,
    /// What was dropped, or went wrong. Each entry counts once.
    pub problems: Vec<Problem>,
    /// Current figures for the diagnostics, such as `packets`. Each replaces its last value.
    pub figures: Vec<(&'static str, f64)>,
    /// How the map fits a scan, in the fixed frame.
    pub map_fit: Option<MapFit>,
}
