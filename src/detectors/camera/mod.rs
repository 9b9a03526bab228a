//! Detectors that give boxes: in space, or in an image whose camera is known.

mod classes;
mod depth;
mod flat;
mod ground;
mod image_buffer;
mod keys;
mod network;
mod pairing;
mod space;
#[cfg(test)]
mod tests;

pub(super) use keys::{read_image_boxes, read_space_boxes, suggest};

use crate::engine::Outbox;

fn without_appearance(problem: &str, outbox: &mut Outbox) {
    outbox.dropped.push(("boxes_without_image", format!("boxes go without appearance: {problem}")));
}
