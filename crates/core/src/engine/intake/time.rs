//! The engine's time, and putting each message's stamp on it.

use super::Intake;
use super::clocks::{Clocks, Corrected, Lag};
use super::rivals::Rivals;
use super::sender::{Expectation, Refusal};
use super::tf_queue::Decoded;
use super::timebase::Timebase;
use crate::engine::health::{Health, Problem, Status};
use crate::geometry::Stamp;

/// The engine's own clock.
impl Intake {
    /// The steady time.
    pub(crate) fn now(&self) -> Stamp {
        self.time.steady()
    }

    pub(crate) fn clock(&self) -> Stamp {
        self.time.clock()
    }

    /// Nanoseconds by which the clock is ahead of the steady time.
    pub(crate) fn clock_offset(&self) -> i64 {
        self.time.offset()
    }

    pub(crate) fn has_time(&self) -> bool {
        self.clock() != Stamp(i64::MIN)
    }

    /// Whether the steady time keeps the input's pace, and not the clock's.
    pub(crate) fn follows_pace(&self) -> bool {
        self.time.pace().is_some()
    }

    pub(crate) fn start_time(&mut self, clock: Stamp) {
        self.time = Timebase::starting(clock);
    }

    pub(crate) fn advance(&mut self, clock: Stamp) {
        self.time.advance(clock);
    }

    /// The clock has started again, so nothing that has a stamp holds any more.
    pub(crate) fn forget_past(&mut self) {
        self.frames.tf.clear_history();
        self.rivals = Rivals::default();
        self.clocks = Clocks::new(self.inputs.len());
    }

    /// The clock has been set forward by so many nanoseconds, in which no time has passed.
    pub(crate) fn step_clock(&mut self, nanoseconds: i64, health: &mut Health) {
        self.clocks.leave_behind(&self.time);
        self.time.step(nanoseconds);
        let seconds = Stamp(nanoseconds).seconds();
        health.tracker.count("clock_steps", 1);
        health.notices.push(format!("the clock was set by {seconds:+.1} s; tracking goes on"));
    }

    pub(crate) fn set_clock_resolution(&mut self, seconds: f64) {
        self.clocks.resolution = seconds;
    }

    /// From now on, the clock is taken to say when input arrives.
    pub(crate) fn expect_arrivals(&mut self) {
        self.has_arrivals = true;
    }
}

/// The detectors' clocks.
impl Intake {
    /// `None` before a detector's first message.
    pub(crate) fn lag(&self, detector: usize) -> Option<Lag> {
        self.clocks.lag(detector, &self.time)
    }

    /// Alignment has found that a detector's quickest messages are `delay` seconds late.
    pub(crate) fn set_delay(&mut self, detector: usize, delay: f64) {
        self.clocks.set_delay(detector, delay, &self.time);
    }

    /// Whether a detector's stamps, with this one, have gone back for good.
    pub(crate) fn has_jumped_back(&self, detector: usize, stamp: Stamp) -> bool {
        self.clocks.has_jumped_back(detector, stamp, &self.time, self.settings.max_clock_offset)
    }

    /// Whether every active detector has just started again, as when a bag loops.
    pub(crate) fn take_common_jump(&mut self) -> bool {
        self.clocks.take_common_jump(self.time.steady())
    }

    /// A message's stamp on the steady time; `None` if the message is dropped.
    pub(crate) fn correct_stamp(
        &mut self,
        detector: usize,
        decoded: &Decoded,
        status: &mut Status,
    ) -> Option<Corrected> {
        let now = self.now();
        let limit = self.settings.max_clock_offset;
        if decoded.stamp() == Stamp(0) && self.clock().seconds() > limit {
            status.raise(now, Problem::Unstamped);
            return Some(Corrected::arrival(now));
        }
        let expected = Expectation {
            max_offset: limit,
            max_delay: match self.has_arrivals {
                true => self.settings.tracker.late_window.max(limit / 2.0),
                false => limit,
            },
            latency: self.settings.inputs[detector].latency,
        };
        let result = self.clocks.of_detector(detector, decoded.stamp(), &mut self.time, &expected);
        let problem = match result {
            Ok(corrected) => {
                if corrected.has_moved {
                    self.frames.tf.forget_after(now);
                }
                status.figures.insert("clock_offset_s", corrected.ahead);
                if let Some(pace) = self.time.pace() {
                    status.raise(now, Problem::OtherPace { pace });
                } else if corrected.ahead != 0.0 {
                    status.raise(now, Problem::OtherClock { ahead: corrected.ahead });
                }
                return Some(corrected);
            }
            Err(Refusal::Frozen) => {
                let digest = decoded.digest();
                let last = self.inputs[detector].digest.replace(digest);
                if last.is_some_and(|last| last != digest) {
                    status.raise(now, Problem::FrozenStamp);
                    return Some(Corrected::arrival(now));
                }
                Problem::Repeated
            }
            Err(Refusal::Stale) => Problem::Stale { limit },
            Err(Refusal::Stray(ahead)) => Problem::StrayStamp { ahead },
        };
        status.raise(now, problem);
        None
    }
}
