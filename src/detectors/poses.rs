//! Detectors that already give positions.

use super::interface::{Context, Detector, Message, Outbox, Topic};
use crate::messages::cdr::{self, DecodeError};
use crate::messages::common::{Header, PoseArray};
use crate::messages::people::People;
use crate::pipeline::{Sighting, Sightings};

/// The message type that a detector's positions come in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PoseFormat {
    PoseArray,
    People,
}

impl PoseFormat {
    fn types(self) -> &'static [&'static str] {
        match self {
            Self::PoseArray => &["geometry_msgs/msg/PoseArray"],
            Self::People => &["people_msgs/msg/People"],
        }
    }

    fn decode(self, bytes: &[u8]) -> Result<(Header, Vec<Sighting>), DecodeError> {
        Ok(match self {
            Self::PoseArray => {
                let PoseArray { header, poses } = cdr::decode(bytes)?;
                (header, poses.iter().map(|pose| Sighting::at(pose.position.into())).collect())
            }
            Self::People => {
                let People { header, people } = cdr::decode(bytes)?;
                let named = people.into_iter().map(|person| Sighting {
                    name: Some(person.name),
                    score: Some(person.reliability),
                    ..Sighting::at(person.position.into())
                });
                (header, named.collect())
            }
        })
    }
}

pub struct Poses {
    pub topic: String,
    pub format: PoseFormat,
}

impl Detector for Poses {
    fn inputs(&self) -> Vec<Topic> {
        vec![Topic { name: self.topic.clone(), types: self.format.types() }]
    }

    fn take(&mut self, message: Message<'_>, _context: Context<'_>, outbox: &mut Outbox) {
        match self.format.decode(message.bytes) {
            Ok((Header { stamp, frame_id }, people)) => {
                outbox.sightings.push(Sightings {
                    stamp: stamp.into(),
                    frame: frame_id,
                    sensor: None,
                    people,
                });
            }
            Err(error) => outbox.dropped.push(("dropped_undecodable", error.to_string())),
        }
    }
}
