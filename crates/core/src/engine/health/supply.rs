//! What a detector has supplied to the tracker, over a whole run.

use crate::geometry::{Stamp, Vec2};
use crate::tracking::DetectionSet;

/// Sums over the messages of one detector that reached the tracker.
#[derive(Clone, Debug, Default)]
pub(super) struct Supply {
    pub messages: u64,
    pub detections: u64,
    /// The mean of the detections' offsets from the sensor, and the sum of squared distances from it.
    mean: Vec2,
    squares: f64,
    last: Option<Stamp>,
    /// The number of intervals between messages, and the sum of their logarithms, which a long
    /// pause hardly changes.
    intervals: u64,
    log_seconds: f64,
}

impl Supply {
    pub(super) fn add(&mut self, set: &DetectionSet) {
        self.messages += 1;
        if let Some(last) = self.last.replace(set.stamp).filter(|last| *last < set.stamp) {
            self.intervals += 1;
            self.log_seconds += set.stamp.since(last).ln();
        }
        // Welford's update, for all of the message at once.
        let (mut sum, mut squares) = (Vec2::zeros(), 0.0);
        for detection in &set.detections {
            if self.detections == 0 {
                self.mean = detection.position - set.sensor.position;
            }
            let deviation = detection.position - set.sensor.position - self.mean;
            sum += deviation;
            squares += deviation.norm_squared();
            self.detections += 1;
        }
        let shift = sum / self.detections.max(1) as f64;
        self.mean += shift;
        self.squares += squares - sum.dot(&shift);
    }

    /// The usual seconds between messages, if there were several.
    pub(super) fn interval(&self) -> Option<f64> {
        (self.intervals > 0).then(|| (self.log_seconds / self.intervals as f64).exp())
    }

    /// The root mean square of the detections' distances from their mean.
    pub(super) fn spread(&self) -> f64 {
        (self.squares / self.detections as f64).sqrt()
    }
}
