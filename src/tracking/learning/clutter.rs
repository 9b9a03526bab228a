//! How often a detector reports someone at random, by range.

use std::f64::consts::PI;

use super::Ratio;
use super::place::{RINGS, ring_start};

/// Rings that share one estimate.
const BAND: usize = 4;
const BANDS: usize = RINGS / BAND;
/// False detections per message and square metre, before any are counted.
const PRIOR: f64 = 0.002;

/// False detections over the area watched, in square metres times messages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clutter {
    bands: [Ratio; BANDS],
}

fn area(band: usize) -> f64 {
    let radius = |band: usize| ring_start((band * BAND) as f64);
    PI * (radius(band + 1).powi(2) - radius(band).powi(2))
}

impl Clutter {
    #[inline]
    pub(crate) fn density(&self, ring: usize) -> f64 {
        self.bands[ring / BAND].or(PRIOR, 500.0)
    }

    /// Counts one message of a detector that covers `breadth` of all directions.
    pub(crate) fn count_message(&mut self, breadth: f64) {
        for (index, band) in self.bands.iter_mut().enumerate() {
            band.add(0.0, area(index) * breadth, (area(index) * 2000.0) as f32);
        }
    }

    pub(crate) fn count_false(&mut self, ring: usize, detections: f64) {
        self.bands[ring / BAND].add(detections, 0.0, f32::INFINITY);
    }
}
