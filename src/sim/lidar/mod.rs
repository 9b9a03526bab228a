//! A simulated Pandar40P: rays cast through a site of solids and walking people, as real packets.

mod recording;
mod scanner;
pub mod scenery;
mod site;
mod sketch;

pub(crate) use recording::Recorder;
pub(crate) use scanner::{Scanner, Sensor};
pub(crate) use site::Site;
pub use site::Solid;
pub use sketch::Sketch;

/// A random van, which is the same for the same seed.
#[cfg(test)]
pub(crate) fn van(pose: crate::geometry::Pose2, seed: u64) -> Vec<Solid> {
    let mut random = rand::SeedableRng::seed_from_u64(seed);
    let mut sketch = Sketch::new(pose, &mut random);
    scenery::van(&mut sketch);
    sketch.solids
}

/// A random shrub, bush or hedge, by turns as the seed counts up.
#[cfg(test)]
pub(crate) fn plant(pose: crate::geometry::Pose2, seed: u64) -> Vec<Solid> {
    let mut random = rand::SeedableRng::seed_from_u64(seed);
    let mut sketch = Sketch::new(pose, &mut random);
    [scenery::shrub, scenery::bush, scenery::hedge][seed as usize % 3](&mut sketch);
    sketch.solids
}
