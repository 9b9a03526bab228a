//! A simulated Pandar40P: rays cast through a site of solids and walking people, as real packets.

mod recording;
mod scanner;
mod site;

pub(crate) use recording::Recorder;
pub(crate) use scanner::{Scanner, Sensor};
pub(crate) use site::Site;
#[cfg(test)]
pub(crate) use site::Solid;
