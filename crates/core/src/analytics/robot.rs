//! The robot's own motion, from where the reports have it.

use crate::engine::Report;
use crate::geometry::{Stamp, Vec2};

/// The velocity is the mean over at least this many seconds.
const BASELINE: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default)]
pub struct Robot {
    pub position: Vec2,
    pub velocity: Vec2,
}

#[derive(Default)]
pub(super) struct Odometer {
    last: Option<(Stamp, Vec2)>,
    velocity: Vec2,
}

impl Odometer {
    pub(super) fn update(&mut self, report: &Report) -> Robot {
        let now = report.steady();
        let position = report.robot.position;
        let (then, before) = *self.last.get_or_insert((now, position));
        if now.since(then) >= BASELINE {
            self.velocity = (position - before) / now.since(then);
            self.last = Some((now, position));
        }
        Robot { position, velocity: self.velocity }
    }
}
