//! rosgraph_msgs/Clock.

use super::cdr;
use super::common::Time;
use crate::geometry::Stamp;

pub const TYPE: &str = "rosgraph_msgs/msg/Clock";
pub const TOPIC: &str = "/clock";

pub fn decode(bytes: &[u8]) -> Option<Stamp> {
    cdr::decode::<Time>(bytes).ok().map(Stamp::from)
}
