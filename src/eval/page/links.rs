//! Which tracks are, or probably are, of one person, as the tracker tells it.

use serde::Serialize;

use crate::identity::Change;

/// From this probability, a track is said to follow another.
const PROBABLY: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Followed,
    Absorbed,
}

/// The person of the track `from` goes on as the track `to`.
#[derive(Serialize)]
pub(super) struct Link {
    pub kind: Kind,
    time: f64,
    pub from: u64,
    pub to: u64,
}

impl Link {
    pub(super) fn of(change: &Change, time: f64) -> Option<Self> {
        match *change {
            Change::Merged { id, into } => {
                Some(Self { kind: Kind::Absorbed, time, from: id, to: into })
            }
            Change::Resembles { id, earlier, probability } if probability > PROBABLY => {
                Some(Self { kind: Kind::Followed, time, from: earlier, to: id })
            }
            _ => None,
        }
    }
}
