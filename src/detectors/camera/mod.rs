//! Detectors that give boxes: in space, or in an image whose camera is known.

mod classes;
mod depth;
mod embedder;
mod flat;
mod ground;
mod image_buffer;
mod levelling;
mod network;
mod pairing;
mod settings;
mod space;
#[cfg(test)]
mod tests;
mod y_axis;

pub(crate) use embedder::read_embedder;
pub(super) use settings::{read_image_boxes, read_space_boxes, suggest};

use crate::box_tracking::vision::Embedder;
use crate::tracking::DetectorSettings;

/// Two histograms of one person are mostly within this cosine distance, and two people's mostly not.
const HISTOGRAM_SPREAD: f64 = 0.2;

/// How the tracker models a camera with this embedder.
fn model(embedder: Option<&Embedder>) -> DetectorSettings {
    let appearance_spread = match embedder {
        Some(Embedder::Histogram) => HISTOGRAM_SPREAD,
        _ => 0.0,
    };
    DetectorSettings { appearance_spread, ..DetectorSettings::default() }
}
