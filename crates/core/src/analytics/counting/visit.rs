//! One person's time in view, through any changes of id.

use uuid::Uuid;

use super::area::Standing;
use crate::engine::Person;
use crate::estimation::State;
use crate::geometry::{Stamp, Vec2};

/// The least and the most margin around a border, in metres. Between them it is two standard deviations.
const MARGINS: [f64; 2] = [0.3, 0.6];
/// Seconds for which an old and a new track of one person may both be seen.
const HANDOVER: f64 = 0.5;
/// A new track may continue a visit within this many metres of its course, and more for each second,
/// or with this difference in velocity.
const OFF_COURSE: [f64; 2] = [1.0, 0.6];
const OFF_PACE: f64 = 1.8;

pub(super) struct Visit {
    pub id: u64,
    pub uuid: Uuid,
    /// When and where its track was first seen. `None` once that is old enough to be counted.
    pub start: Option<(Stamp, Vec2)>,
    /// When it was last seen, and last published.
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
            seen: now,
            shown: now,
            state,
            is_over: false,
            standings: vec![Standing::default(); areas],
        }
    }

    pub(super) fn margin(&self) -> f64 {
        (2.0 * self.state.position_covariance().trace()).sqrt().clamp(MARGINS[0], MARGINS[1])
    }

    /// Where its course leads by `time`.
    pub(super) fn expected(&self, time: Stamp) -> Vec2 {
        self.state.position_after(time.since(self.seen))
    }

    /// The furthest from [`Self::expected`] that a track can be that continues one unseen for so long.
    pub(super) fn reach(seconds: f64) -> f64 {
        OFF_COURSE[0] + OFF_COURSE[1] * seconds
    }

    /// How badly a new visit continues this one; `None` if it cannot.
    pub(super) fn misfit(&self, new: &Self) -> Option<f64> {
        let (began, _) = new.start?;
        let seconds = new.seen.since(self.seen);
        let misfit = (self.expected(new.seen) - new.state.position()).norm_squared()
            / Self::reach(seconds).powi(2)
            + (self.state.velocity() - new.state.velocity()).norm_squared() / OFF_PACE.powi(2);
        (self.seen.since(began) < HANDOVER && misfit < 1.0).then_some(misfit)
    }
}
