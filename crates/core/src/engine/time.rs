//! What a front end tells the engine of its clock.

use super::Engine;
use super::clock_watch::ClockWatch;
use super::clocks::Clocks;
use super::detector::Command;
use super::output::Schedule;
use super::timebase::Timebase;
use crate::geometry::Stamp;

/// A clock that goes back by more seconds than this, and has not been set, has started again.
const JUMP: f64 = 0.25;
/// Nothing is left running for a year without input, so a clock that gains this much has been set.
const YEAR: f64 = 365.0 * 86_400.0;

impl Engine {
    /// The steady time, which tracks and health go by.
    pub fn now(&self) -> Stamp {
        self.time.steady()
    }

    /// The time that was last given, which output is stamped with.
    pub fn clock(&self) -> Stamp {
        self.time.clock()
    }

    pub fn has_time(&self) -> bool {
        self.clock() != Stamp(i64::MIN)
    }

    /// Moves the clock on. If it has gone back, the engine starts afresh.
    pub fn set_time(&mut self, clock: Stamp) {
        self.allow_for_leap(clock);
        let back = self.clock().since(clock);
        if back > JUMP {
            self.restart(&format!("time jumped back by {back:.1} s"));
            self.frames.tf.clear_history();
            self.rivals = <_>::default();
            self.clocks = Clocks::new(self.detectors.len());
            self.tell_all(&Command::Restart);
        }
        if back > JUMP || !self.has_time() {
            self.time = Timebase::starting(clock);
            self.chunk_end = Stamp(i64::MIN);
            self.schedule = Schedule::starting(clock, self.settings.frequency);
        }
        self.time.advance(clock);
    }

    /// For a front end that has a second clock, with the `real` time: call this before
    /// [`Self::set_time`], so that a clock that has been set disturbs nothing.
    pub fn watch_clock(&mut self, watch: &mut ClockWatch, clock: Stamp, real: Stamp) {
        if let Some(nanoseconds) = watch.read(clock, real) {
            self.step_clock(nanoseconds);
        }
        self.clocks.resolution = watch.resolution();
    }

    /// The same for one that has not.
    pub fn allow_for_leap(&mut self, clock: Stamp) {
        if self.has_time() && clock.since(self.clock()) > YEAR {
            self.step_clock(clock.0.saturating_sub(self.clock().0));
        }
    }

    fn step_clock(&mut self, nanoseconds: i64) {
        self.clocks.leave_behind(&self.time);
        self.time.step(nanoseconds);
        self.schedule.restart_ticks(self.clock(), self.settings.frequency);
        let seconds = Stamp(nanoseconds).seconds();
        self.health.tracker.count("clock_steps", 1);
        self.health.notices.push(format!("the clock was set by {seconds:+.1} s; tracking goes on"));
    }
}
