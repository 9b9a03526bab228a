//! A simulated Pandar40P: rays cast through a site of solids and walking people, as real packets.

mod recording;
mod scanner;
mod site;

pub use recording::Recorder;
pub use scanner::{Scanner, Sensor};
pub use site::Site;
#[cfg(test)]
pub use site::Solid;
