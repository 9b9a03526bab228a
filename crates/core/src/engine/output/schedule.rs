//! When the next report is due.

use crate::geometry::Stamp;

/// A report is due at once when 2 × updates + FEW_TRACKS ≥ tracks, with the updates counted since
/// the last one. Among many tracks, a report costs more than a small message does.
const FEW_TRACKS: usize = 100;
/// The most seconds for which a report waits for more updates.
const MAX_DEFERRAL: f64 = 1.0 / 30.0;

pub(super) struct Schedule {
    /// On the clock.
    due: Stamp,
    /// Updates of tracks since the last report.
    updates: usize,
}

impl Schedule {
    pub(super) const NEVER: Self = Self { due: Stamp(i64::MAX), updates: 0 };

    /// One whose next report is due at the first tick after `clock`.
    pub(super) fn after(clock: Stamp, frequency: f64) -> Self {
        Self { due: clock.next_multiple(1.0 / frequency), updates: 0 }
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

    /// Counts that messages have updated some of the `tracks`.
    pub(super) fn count_updates(&mut self, clock: Stamp, updates: usize, tracks: usize) {
        self.updates += updates;
        let is_worthwhile = 2 * self.updates + FEW_TRACKS >= tracks;
        self.hasten(if is_worthwhile { clock } else { clock.plus(MAX_DEFERRAL) });
    }
}
