//! Moving is not walking. A door's frame or leaf stands for a while, goes a short way, and never looks
//! like a body.

use people_tracker_core::geometry::{Stamp, Vec2};

use super::mean::Mean;
use super::sighting::Step;

/// No door goes further than this many metres.
const TRAVEL: f64 = 1.3;
/// It has moved once it is this many metres from where it stood.
const MOVED: f64 = 0.3;
/// What moves is no door if it looks like a body in this share of its sightings, over this many seconds.
const BODILY: f64 = 0.6;
const MEMORY: f64 = 0.5;
/// A door that has gone this many metres marks its way, at places that are the second length apart.
const MARKING: f64 = 0.4;
const MARK_SPACING: f64 = 0.2;
/// A doorway reaches this many metres from its marks.
const NEAR_MARK: f64 = 0.3;
/// The most marks, and the seconds for which one is kept.
const MAX_MARKS: usize = 200;
const MARK_MEMORY: f64 = 600.0;

/// The suspicion that a candidate is part of a door.
#[derive(Clone, Copy, Debug)]
pub(super) struct Door {
    home: Vec2,
    pub has_moved: bool,
    bodily: Mean,
}

impl Door {
    /// Of something that has stood at `home`, and is no person.
    pub(super) fn at(home: Vec2) -> Self {
        let mut bodily = Mean::over(MEMORY);
        bodily.add(0.0, MEMORY / 2.0);
        Self { home, has_moved: false, bodily }
    }

    /// Of something that has turned up in a doorway.
    pub(super) fn moving_at(position: Vec2) -> Self {
        Self { has_moved: true, ..Self::at(position) }
    }

    /// Takes in a sighting. Returns whether it may still be a door.
    pub(super) fn add(&mut self, step: &Step, is_bodily: bool) -> bool {
        let travel = (step.position - self.home).norm();
        self.has_moved |= travel > MOVED;
        if self.has_moved {
            self.bodily.add(f64::from(is_bodily), step.seconds);
        }
        (travel < TRAVEL || step.is_in_doorway) && self.bodily.value < BODILY
    }
}

/// Where doors have moved. Their parts hide each other and run together, so their tracks do not last.
#[derive(Debug, Default)]
pub(super) struct Doorways {
    /// The oldest first.
    marks: Vec<(Vec2, Stamp)>,
}

impl Doorways {
    /// Takes note of what may be a door, at `position`.
    pub(super) fn mark(&mut self, door: &Door, position: Vec2, now: Stamp) {
        if !(MARKING..TRAVEL).contains(&(position - door.home).norm()) {
            return;
        }
        if let Some((_, then)) =
            self.marks.iter_mut().find(|(place, _)| (place - position).norm() < MARK_SPACING)
        {
            *then = now;
            return;
        }
        self.marks.retain(|(_, then)| now.since(*then) < MARK_MEMORY);
        if self.marks.len() == MAX_MARKS {
            self.marks.remove(0);
        }
        self.marks.push((position, now));
    }

    pub(super) fn contains(&self, position: Vec2, now: Stamp) -> bool {
        let is_near = |(place, then): &(Vec2, Stamp)| {
            now.since(*then) < MARK_MEMORY && (place - position).norm() < NEAR_MARK
        };
        self.marks.iter().any(is_near)
    }
}
