//! One detector's messages, held until tf reaches their stamp.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use super::detector::Observation;
use super::frames::Frames;
use super::health::Status;
use super::input::SensorDetections;
use super::runner::Ticket;
use crate::geometry::{Stamp, TfError, Transform, frame_name};

/// The most messages of one detector that wait for tf.
const MAX_MESSAGES: usize = 200;
/// The most memory that they hold while they wait, for tf or for their turn.
const MAX_BYTES: usize = 128 << 20;
/// What a detection counts for, with room for an appearance.
const DETECTION_BYTES: usize = 1280;

pub const BEHIND: &str = "input comes faster than it can be processed, so the oldest is dropped";

/// What a message has been decoded into.
pub(super) enum Decoded {
    Detections(SensorDetections),
    Observation(Observation<Ticket>),
}

impl Decoded {
    /// The sender's stamp, and the frame.
    pub(super) fn header(&self) -> (Stamp, &str) {
        match self {
            Self::Detections(SensorDetections { stamp, frame, .. })
            | Self::Observation(Observation { stamp, frame, .. }) => (*stamp, frame_name(frame)),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Detections(message) => message.people.len() * DETECTION_BYTES,
            Self::Observation(observation) => observation.bytes,
        }
    }

    pub(super) fn digest(&self) -> u64 {
        match self {
            Self::Observation(observation) => observation.digest,
            Self::Detections(message) => {
                let mut hasher = rustc_hash::FxHasher::default();
                let coordinates = message.people.iter().flat_map(|person| &person.position);
                coordinates.for_each(|value| value.to_bits().hash(&mut hasher));
                hasher.finish()
            }
        }
    }
}

pub(super) struct Waiting {
    pub decoded: Decoded,
    /// Corrected, and so on the engine's clock.
    pub stamp: Stamp,
    pub arrival: Stamp,
}

#[derive(Default)]
pub(super) struct TfQueue {
    messages: VecDeque<Waiting>,
    bytes: usize,
    /// Whether the last message's frame was not on tf at all. The next then does not wait for it.
    is_unlinked: bool,
}

impl TfQueue {
    pub(super) fn push(&mut self, message: Waiting, status: &mut Status) {
        self.bytes += message.decoded.bytes();
        while self.bytes > MAX_BYTES && self.pop().is_some() {
            status.drop(message.arrival, "dropped_behind", 1, BEHIND.into());
        }
        self.messages.push_back(message);
    }

    fn pop(&mut self) -> Option<Waiting> {
        self.messages.pop_front().inspect(|message| self.bytes -= message.decoded.bytes())
    }

    /// The next message that tf has reached, with its frame's pose. One that has waited for
    /// `timeout` seconds comes without, and is counted as dropped.
    pub(super) fn next(
        &mut self,
        (now, timeout): (Stamp, f64),
        frames: &Frames,
        status: &mut Status,
    ) -> Option<(Waiting, Option<Transform>)> {
        let Waiting { decoded, stamp, arrival } = self.messages.front()?;
        let (from, to) = (decoded.header().1, &frames.fixed);
        let pose = frames.tf.lookup(to, from, *stamp);
        if let Err(error) = pose {
            let may_come =
                error == TfError::TooNew || error == TfError::NotLinked && !self.is_unlinked;
            if may_come && now.since(*arrival) < timeout && self.messages.len() <= MAX_MESSAGES {
                return None;
            }
            let remedy = match (error, frames.tf.newest(to, from)) {
                (TfError::NotLinked, _) => "publish that transform, or correct target_frame".into(),
                (TfError::TooNew, Ok(Some(newest))) => format!(
                    "its newest is {:.1} s old. Check that it is still published, on the same \
                     clock, or raise transform_timeout",
                    now.since(newest)
                ),
                _ => "check that tf is published, on the same clock".into(),
            };
            let sentence = format!("no transform from '{from}' to '{to}': {error}; {remedy}");
            status.drop(now, "dropped_no_transform", 1, sentence);
        }
        self.is_unlinked = pose == Err(TfError::NotLinked);
        Some((self.pop()?, pose.ok()))
    }
}
