//! rosgraph_msgs/Clock.

use super::cdr;
use super::common::Time;
use crate::geometry::Stamp;

#[cfg(feature = "ros")]
pub(crate) const TYPE: &str = "rosgraph_msgs/msg/Clock";
pub(crate) const TOPIC: &str = "/clock";

pub(crate) fn decode(bytes: &[u8]) -> Option<Stamp> {
    cdr::decode::<Time>(bytes).ok().map(Stamp::from)
}
