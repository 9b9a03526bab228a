//! One detector's messages, held until tf reaches their stamp.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use super::frames::Frames;
use crate::engine::detector::Observation;
use crate::engine::health::{Problem, Status};
use crate::engine::input::SensorDetections;
use crate::engine::runner::Ticket;
use crate::geometry::{Stamp, TfError, Transform, frame_name};

/// The most messages of one detector that wait for tf.
const MAX_MESSAGES: usize = 200;
/// The most memory that they hold while they wait, for tf or for their turn.
const MAX_BYTES: usize = 128 << 20;
/// What a detection counts for, with room for an appearance.
const DETECTION_BYTES: usize = 1280;

/// What a message has been decoded into.
pub(crate) enum Decoded {
    Detections(SensorDetections),
    Observation(Observation<Ticket>),
}

impl Decoded {
    /// On the sender's clock.
    pub(super) fn stamp(&self) -> Stamp {
        match self {
            Self::Detections(message) => message.stamp,
            Self::Observation(observation) => observation.stamp,
        }
    }

    pub(crate) fn frame(&self) -> &str {
        frame_name(match self {
            Self::Detections(message) => &message.frame,
            Self::Observation(observation) => &observation.frame,
        })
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
                for value in message.people.iter().flat_map(|person| &person.position) {
                    value.to_bits().hash(&mut hasher);
                }
                hasher.finish()
            }
        }
    }
}

pub(super) struct Waiting {
    pub decoded: Decoded,
    /// Corrected, and so on the steady time.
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
            status.raise(message.arrival, Problem::Behind);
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
        now: Stamp,
        timeout: f64,
        frames: &Frames,
        status: &mut Status,
    ) -> Option<(Waiting, Option<Transform>)> {
        let Waiting { decoded, stamp, arrival } = self.messages.front()?;
        let pose = frames.tf.lookup(&frames.fixed, decoded.frame(), *stamp);
        if let Err(error) = pose {
            let may_come =
                error == TfError::TooNew || error == TfError::NotLinked && !self.is_unlinked;
            if may_come && now.since(*arrival) < timeout && self.messages.len() <= MAX_MESSAGES {
                return None;
            }
            let from = decoded.frame().to_owned();
            let to = frames.fixed.clone();
            let problem = match (error, frames.tf.newest(&to, &from)) {
                (TfError::NotLinked, _) => Problem::UnlinkedSensor { from, to },
                (TfError::TooNew, Ok(Some(newest))) => {
                    Problem::SlowTransform { from, to, age: now.since(newest) }
                }
                _ => Problem::NoTransform { from, to, error },
            };
            status.raise(now, problem);
        }
        self.is_unlinked = pose == Err(TfError::NotLinked);
        Some((self.pop()?, pose.ok()))
    }
}
