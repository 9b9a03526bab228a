//! What the tracker learns while it runs: of each detector, and of the place.
//!
//! Every estimate is a [`Ratio`] with a prior. Its evidence fades with time, so it follows a change
//! within a minute, whatever the rate of the messages and however long things were steady before.

mod cells;
mod clutter;
mod exits;
mod extent;
mod ids;
mod noise;
mod polar;
mod scores;
mod view;

pub(super) use clutter::{Clutter, FLOOR as CLUTTER_FLOOR};
pub(super) use exits::Exits;
pub(super) use extent::Extent;
pub(super) use ids::Ids;
pub(super) use noise::{Noise, plausible};
pub(super) use polar::{PolarCell, SECTORS, Viewpoint, ring_start};
pub(super) use scores::Scores;
pub(super) use view::{CEILING, DetectionProbability, View};

/// Seconds between two fadings of what has been learnt.
pub(crate) const FADE_PERIOD: f64 = 2.0;
/// The share of the evidence that each fading keeps. A twentieth is left after a minute.
const FADE: f32 = 0.9;

/// A ratio of two running sums, which leans on a prior until it has evidence of its own.
#[derive(Clone, Copy, Debug, Default)]
struct Ratio {
    sum: f32,
    weight: f32,
}

impl Ratio {
    #[inline]
    fn add(&mut self, value: f64, weight: f64) {
        self.sum += value as f32;
        self.weight += weight as f32;
    }

    /// Fades the evidence, but not below the weight `kept`: that much stands until there is news.
    fn fade(&mut self, kept: f64) {
        if f64::from(self.weight) > kept {
            let share = FADE.max(kept as f32 / self.weight);
            (self.sum, self.weight) = (self.sum * share, self.weight * share);
        }
    }

    /// Adds a sample of this weight, and keeps no more than `memory` of weight in all.
    #[inline]
    fn average(&mut self, sample: f64, weight: f64, memory: f32) {
        self.add(sample * weight, weight);
        if self.weight > memory {
            (self.sum, self.weight) = (self.sum * FADE, self.weight * FADE);
        }
    }

    /// The estimate, with `prior` worth `strength` of weight.
    #[inline]
    fn or(&self, prior: f64, strength: f64) -> f64 {
        (f64::from(self.sum) + prior * strength) / (f64::from(self.weight) + strength)
    }

    /// How far the evidence outweighs a prior of this strength, from 0 to 1.
    #[inline]
    fn trust(&self, strength: f64) -> f64 {
        f64::from(self.weight) / (f64::from(self.weight) + strength)
    }
}
