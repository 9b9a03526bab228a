//! Where a detector reports people at random, in the sensor's own frame. It is learnt from the
//! tracks that came to nothing, and only ever raises the density above a floor.

use super::FADE;
use super::cells::{Cells, around, key};
use crate::geometry::Vec2;

/// The least density of false detections, per message and m².
pub(crate) const FLOOR: f64 = 0.001;
/// The width of a cell, in metres.
const CELL: f64 = 1.0;
/// The most false detections per message and m² that are learnt. People are still tracked at this.
const MAX_DENSITY: f64 = 0.5;
/// The floor is worth this many messages.
const PRIOR_MESSAGES: f64 = 20.0;
/// A cell's count is lessened by this much, since one false detection does not make a hot spot.
const DISCOUNT: f32 = 0.25;

#[derive(Clone, Debug, Default)]
pub(crate) struct Clutter {
    false_detections: Cells<f32>,
    messages: f32,
    /// Fading sums over the whole view.
    all_detections: f32,
    all_false: f32,
}

impl Clutter {
    /// False detections per message and m², at a position in the sensor's frame.
    #[inline]
    pub(crate) fn density(&self, local: Vec2) -> f64 {
        let count =
            self.false_detections.get(key(local, CELL)).map_or(0.0, |count| count - DISCOUNT);
        let exposure = (f64::from(self.messages) + PRIOR_MESSAGES) * CELL * CELL;
        (f64::from(count) / exposure).clamp(FLOOR, MAX_DENSITY)
    }

    /// The share of the detections that have come to nothing.
    pub(crate) fn false_share(&self) -> f64 {
        f64::from(self.all_false / (self.all_detections + 5.0)).min(1.0)
    }

    pub(crate) fn count_message(&mut self, detections: usize) {
        self.all_detections += detections as f32;
        self.messages += 1.0;
    }

    pub(crate) fn count_false(&mut self, local: Vec2, detections: f64) {
        self.all_false += detections as f32;
        for (key, share) in around(key(local, CELL)) {
            self.false_detections.change(key, |count| *count += (share * detections) as f32);
        }
    }

    pub(crate) fn fade(&mut self) {
        self.messages *= FADE;
        self.all_detections *= FADE;
        self.all_false *= FADE;
        self.false_detections.fade(|count| {
            *count *= FADE;
            *count > 0.02
        });
    }
}
