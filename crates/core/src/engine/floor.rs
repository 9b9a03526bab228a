//! Heights: keeping to one floor of a building, and noticing detections on several.

use super::health::Status;
use super::settings::Floor;
use crate::geometry::{Stamp, Vec3};

/// Two detections are on different floors if one is this many metres above the other, plus what a
/// slope of this much a metre explains.
const STOREY: f64 = 2.7;
const SLOPE: f64 = 0.1;
/// Seconds over which heights are compared.
const PERIOD: f64 = 1.0;
/// The band is blamed once it has left out this many detections, and kept none.
const MANY: u64 = 20;

impl Floor {
    pub(super) fn holds(&self, point: &Vec3) -> bool {
        (-self.below..=self.above).contains(&(point.z - self.height))
    }

    /// Counts a detector's detections that were left out, of which the last was at the height `z`.
    pub(super) fn count(&self, now: Stamp, left_out: usize, z: f64, status: &mut Status) {
        status.count("on_other_floors", left_out);
        let all = status.counter("on_other_floors");
        if all >= MANY && all == status.counter("detections") {
            let sentence = format!(
                "all {all} of its detections are off the floor at {} m, the last at z = {z:.1} m; check floor.height",
                self.height
            );
            status.raise(now, "other_floor", sentence);
        }
    }
}

/// The lowest and the highest detection of late, of all detectors.
#[derive(Debug, Default)]
pub(super) struct HeightSpan {
    since: Stamp,
    ends: Option<[Vec3; 2]>,
    /// Periods in a row that spanned more than a floor. One stray depth is not enough.
    wide: u32,
}

impl HeightSpan {
    pub(super) fn add(&mut self, point: Vec3) {
        let [low, high] = self.ends.get_or_insert([point; 2]);
        *low = if point.z < low.z { point } else { *low };
        *high = if point.z > high.z { point } else { *high };
    }

    pub(super) fn judge(&mut self, now: Stamp, status: &mut Status) {
        if now.since(self.since).abs() < PERIOD {
            return;
        }
        self.since = now;
        let is_wide =
            |[low, high]: &[Vec3; 2]| high.z - low.z > STOREY + SLOPE * (high - low).xy().norm();
        let ends = self.ends.take().filter(is_wide);
        self.wide = if ends.is_some() { self.wide + 1 } else { 0 };
        if let Some([low, high]) = ends.filter(|_| self.wide >= 2) {
            let sentence = format!(
                "detections lie from z = {:.1} to {:.1} m, which is more than a floor, and people above each other \
                 become one; set floor.height, with a tracker for each floor",
                low.z, high.z
            );
            status.raise(now, "floors", sentence);
        }
    }
}
