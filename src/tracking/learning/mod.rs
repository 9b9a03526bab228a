//! What the tracker learns while it runs: of each detector, and of the place.

mod clutter;
mod exits;
mod fixed_objects;
mod noise;
mod place;
mod sensor;
mod view;

pub(crate) use exits::Exits;
pub(crate) use fixed_objects::Stillness;
pub(crate) use place::Place;
pub(crate) use sensor::{Learnt, Look, Reading, Sensor};
pub(crate) use view::Chance;

/// A ratio of two running sums, which leans on a prior until it has evidence of its own, and
/// forgets old evidence once it has plenty.
#[derive(Clone, Copy, Debug, Default)]
struct Ratio {
    sum: f32,
    weight: f32,
}

impl Ratio {
    /// Adds evidence, and keeps no more than `memory` of weight.
    #[inline]
    fn add(&mut self, value: f64, weight: f64, memory: f32) {
        self.sum += value as f32;
        self.weight += weight as f32;
        if self.weight > memory {
            self.sum *= 0.9;
            self.weight *= 0.9;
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
