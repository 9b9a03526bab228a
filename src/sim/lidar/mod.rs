//! A simulated Pandar40P: rays cast through a site of solids and walking people, as real packets.
//! And snapshots of random people and things by any LiDAR, to train on.

mod people;
mod recording;
mod scanner;
mod site;
mod sketch;
mod snapshots;
mod things;

pub(crate) use recording::Recorder;
pub(crate) use scanner::{Scanner, Sensor};
pub(crate) use site::Site;
#[cfg(test)]
pub(crate) use site::Solid;
pub(crate) use snapshots::Snapshot;

/// A random van, which is the same for the same seed.
#[cfg(test)]
pub(crate) fn van(pose: crate::geometry::Pose2, seed: u64) -> Vec<Solid> {
    let mut random = rand::SeedableRng::seed_from_u64(seed);
    let mut sketch = sketch::Sketch::new(pose, &mut random);
    things::van(&mut sketch);
    sketch.solids
}

/// A random shrub, bush or hedge, by turns as the seed counts up.
#[cfg(test)]
pub(crate) fn plant(pose: crate::geometry::Pose2, seed: u64) -> Vec<Solid> {
    let mut random = rand::SeedableRng::seed_from_u64(seed);
    let mut sketch = sketch::Sketch::new(pose, &mut random);
    [things::shrub, things::bush, things::hedge][seed as usize % 3](&mut sketch);
    sketch.solids
}
