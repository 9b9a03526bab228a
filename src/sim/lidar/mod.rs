//! A simulated Pandar40P: rays cast through a scene of solids and walking people, as real packets.

mod scanner;
mod scene;

pub use scanner::{Scanner, Sensor};
pub use scene::{Scene, Solid};
