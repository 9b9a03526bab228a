//! What is told of ids.

use crate::geometry::Stamp;
use crate::tracking::{Doubt, Ending, Estimate};

/// What has happened to an id.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// It is published for the first time.
    Born {
        id: u64,
    },
    /// It is published again after it had ended, or has passed to another track.
    Continues {
        id: u64,
    },
    /// It was of the same person as `into`, which goes on.
    Merged {
        id: u64,
        into: u64,
    },
    /// It is a new id for good, but may be the person who was `earlier`, with this probability.
    Resembles {
        id: u64,
        earlier: u64,
        probability: f64,
    },
    Ended {
        id: u64,
        ending: Ending,
    },
}

/// A track that is published, or held back because of a doubt.
#[derive(Clone, Copy)]
pub struct Identified<'a> {
    pub id: u64,
    /// The first detection under this id.
    pub born: Stamp,
    pub estimate: Estimate<'a>,
    /// The probability that it is a person.
    pub existence: f64,
    pub doubt: Option<Doubt>,
}
