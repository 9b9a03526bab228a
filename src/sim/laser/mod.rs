//! A simulated 2D laser: rays cast through the cross-sections of furniture and of walking people.

mod body;
mod furniture;
mod recording;
mod scanner;
mod shape;
mod snapshots;

#[cfg(test)]
pub(crate) use recording::Crowd;
pub(crate) use recording::record;
pub(crate) use scanner::Laser;
pub(crate) use snapshots::Snapshot;
#[cfg(test)]
pub(crate) use {
    body::Clothes,
    furniture::{chair, table},
    shape::Shape,
};

use super::log_uniform;
