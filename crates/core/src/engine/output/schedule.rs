//! When the next report is due.

use crate::geometry::Stamp;

/// A report is due at once when 2 × detections + FEW_TRACKS ≥ tracks, with the detections counted
/// since the last one. Among many tracks, a report costs more than a small message does.
pub const FEW_TRACKS: usize = 100;
/// The most seconds for which a report waits for more detections.
const MAX_DEFERRAL: f64 = 1.0 / 30.0;

pub(super) struct Schedule {
    /// On the clock.
    due: Stamp,
    /// Those that have been fused since the last report.
    detections: usize,
}

impl Schedule {
    pub(super) const NEVER: Self = Self { due: Stamp(i64::MAX), detections: 0 };

    /// One whose next report is due at the first tick after `clock`.
    pub(super) fn after(clock: Stamp, frequency: f64) -> Self {
        Self { due: clock.next_multiple(1.0 / frequency), detections: 0 }
    }

    pub(super) fn due(&self) -> Stamp {
        self.due
    }

    /// The clock has been set.
    pub(super) fn restart_ticks(&mut self, clock: Stamp, frequency: f64) {
        self.due = Self::after(clock, frequency).due;
    }

    pub(super) fn hasten(&mut self, due: Stamp) {
        self.due = self.due.min(due);
    }

    /// Counts messages that have had so many detections, among so many `tracks`.
    pub(super) fn count_detections(&mut self, clock: Stamp, detections: usize, tracks: usize) {
        self.detections += detections;
        let is_worthwhile = 2 * self.detections + FEW_TRACKS >= tracks;
        self.hasten(if is_worthwhile { clock } else { clock.plus(MAX_DEFERRAL) });
    }
}
