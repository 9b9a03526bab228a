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
        let now = (report.steady(), report.robot.position);
        let last = self.last.get_or_insert(now);
        if now.0.since(last.0) >= BASELINE {
            self.velocity = (now.1 - last.1) / now.0.since(last.0);
            *last = now;
        }
        Robot { position: now.1, velocity: self.velocity }
    }
}
