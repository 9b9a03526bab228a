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
