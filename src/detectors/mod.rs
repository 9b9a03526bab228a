//! The kinds of detector: each turns the messages of its topics into sightings of people.
//!
//! The node and the offline commands drive the same [`Detector`]s with the same serialised
//! messages, so a recording reproduces a live run.

mod interface;

pub use interface::{Context, DATAGRAM, Detector, Message, Outbox, Topic};
