//! Noticing detections that come further apart than `max_age`, so that no track would last.

use super::Frame;
use people_tracker_core::geometry::Stamp;

/// How the frames with detections follow each other.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    /// The time of the last frame that the detector looked at, if it found anything.
    last: Option<Stamp>,
    /// The seconds before that frame, if they were more than `max_age`.
    pub long_gap: Option<f64>,
    /// Whether the gap before that was too long as well, which a mere pause would not be.
    pub is_slow: bool,
}

impl Pace {
    /// The pace with `frame` taken in.
    pub(super) fn after(self, frame: &Frame, max_age: f64) -> Self {
        let Some(detections) = &frame.detections else { return self };
        let now = Some(frame.stamp).filter(|_| !detections.is_empty());
        let long_gap = now.zip(self.last).map(|(a, b)| a.since(b)).filter(|&gap| gap > max_age);
        Self { last: now, long_gap, is_slow: long_gap.and(self.long_gap).is_some() }
    }
}
