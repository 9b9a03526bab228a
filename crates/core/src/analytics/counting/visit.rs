//! One person's time in view.

use uuid::Uuid;

use super::area::Standing;
use crate::engine::Person;
use crate::estimation::State;
use crate::geometry::{Stamp, Vec2};

/// The least and the most margin around a border, in metres. Between them it is two standard deviations.
const LEAST_MARGIN: f64 = 0.3;
const MOST_MARGIN: f64 = 0.6;

pub(super) struct Visit {
    pub id: u64,
    pub uuid: Uuid,
    /// When and where its track was first seen. `None` once that is old enough to be counted.
    pub start: Option<(Stamp, Vec2)>,
    /// When it was first seen, last seen, and last published.
    pub began: Stamp,
    pub seen: Stamp,
    pub shown: Stamp,
    /// As last seen.
    pub state: State,
    /// Whether it has been taken to have gone, though its id may yet come back.
    pub is_over: bool,
    /// One for each area.
    pub standings: Vec<Standing>,
}

impl Visit {
    pub(super) fn new(person: &Person, state: State, now: Stamp, areas: usize) -> Self {
        Self {
            id: person.id,
            uuid: person.uuid,
            start: Some((now, state.position())),
            began: now,
            seen: now,
            shown: now,
            state,
            is_over: false,
            standings: vec![Standing::default(); areas],
        }
    }

    pub(super) fn margin(&self) -> f64 {
        (2.0 * self.state.position_covariance().trace()).sqrt().clamp(LEAST_MARGIN, MOST_MARGIN)
    }

    /// Where its course leads by `time`.
    pub(super) fn expected(&self, time: Stamp) -> Vec2 {
        self.state.position_after(time.since(self.seen))
    }
}
