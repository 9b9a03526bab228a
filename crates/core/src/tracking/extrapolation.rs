//! Where a track is between two messages.

use super::motion::{Mixture, Model};
use super::settings::TrackerSettings;
use crate::estimation::State;
use crate::geometry::Stamp;
use crate::lanes::max;

/// The instant that tracks are predicted to.
#[derive(Clone, Copy)]
pub struct Horizon {
    stamp: Stamp,
    /// The most seconds by which one is taken back.
    earliest: f32,
    model: Model,
}

impl Horizon {
    pub fn new(stamp: Stamp, settings: &TrackerSettings) -> Self {
        Self { stamp, earliest: -settings.late_window as f32, model: Model::of(settings) }
    }
}

/// Enough of a track to tell its state at any instant until its next message.
#[derive(Clone, Copy)]
pub struct Extrapolation {
    pub(super) mixture: Mixture,
    pub(super) from: Stamp,
    pub(super) is_at_rest: bool,
}

impl Extrapolation {
    /// At constant velocity. Going back moves only the position, and someone at rest stays as they are.
    #[inline(always)]
    pub fn state(&self, horizon: &Horizon) -> State {
        let ahead = max(horizon.stamp.since(self.from) as f32, horizon.earliest);
        let ahead = if self.is_at_rest { 0.0 } else { ahead };
        let Mixture { origin, mut belief } = self.mixture;
        let [x, y, vx, vy] = belief.mean;
        belief.predict(max(ahead, 0.0), horizon.model.density);
        belief.mean = [x + vx * ahead, y + vy * ahead, vx, vy];
        belief.state(origin)
    }
}
