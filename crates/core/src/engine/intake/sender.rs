//! One detector's clock, as far as its stamps and their times of arrival show it.
//!
//! A message's lag, from its stamp to its arrival, is its true delay plus the error of its sender's
//! clock. What a delay cannot do is put down to the clock: a lag that is negative or very long,
//! stamps that step while messages keep coming, and a lag that creeps for a long time.

use std::collections::VecDeque;

use crate::geometry::Stamp;

/// Seconds for which old stamps are taken for a backlog, before they are taken for another clock.
pub(super) const PATIENCE: f64 = 1.0;
/// A jump has lasted after this many messages that span this many seconds, or after very many.
const LASTING_MESSAGES: u32 = 3;
const LASTING_SECONDS: f64 = 0.3;
const VERY_MANY: u32 = 20;
/// Messages belong to one run while their lags are within this many seconds.
const SAME_RUN: f64 = 2.0;
/// A stamp is frozen once messages have carried it for this many seconds.
const FROZEN: f64 = 0.25;
/// A lag has changed if it differs from the usual by this many seconds, plus so many times its jitter.
const CHANGE: f64 = 0.2;
const JITTERS: f64 = 4.0;
/// A step back must also be this many times the spread of the recent lags.
const STEP_SPREADS: f64 = 3.0;
/// With fewer seconds of jitter than this, a second message is enough to bear out a step.
const REGULAR: f64 = 0.015;
/// The usual lag is the least of this many seconds, within these numbers of messages.
const WINDOW: f64 = 2.0;
const WINDOW_MESSAGES: std::ops::Range<usize> = 5..64;
/// A lag that has moved by this many seconds, and never faster than this rate, is drifting.
const DRIFT: f64 = 0.15;
const DRIFT_RATE: f64 = 0.025;

/// What is expected of one detector's stamps. All are in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expectation {
    /// A longer lag, either way, is another clock's.
    pub max_offset: f64,
    /// So is a longer one that is there from the first message on.
    pub max_delay: f64,
    /// Its configured `latency`.
    pub latency: f64,
}

pub(super) enum Refusal {
    /// It lay too long in a queue.
    Stale,
    /// It is this many seconds ahead of now, and those before it were not.
    Stray(f64),
    /// Those before it had the same stamp.
    Frozen,
}

/// What a message shows of its sender's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    AsBefore,
    /// It is another clock than it was taken for, and nothing says how late its messages really are.
    Other,
    /// It has jumped, and its messages are still this many seconds late.
    Stepped(f64),
    /// It has crept, and the same holds.
    Drifted(f64),
}

/// A run of messages whose stamps do not fit.
#[derive(Clone, Copy, Debug)]
struct Run {
    first_stamp: Stamp,
    first_arrival: Stamp,
    count: u32,
    /// Of the last of them.
    lag: f64,
    /// Whether it began with a stamp that came too soon after the last one. A delay makes messages
    /// arrive later, and leaves their stamps alone.
    is_step_back: bool,
}

impl Run {
    fn has_lasted(&self, stamp: Stamp) -> bool {
        self.count >= LASTING_MESSAGES && stamp.since(self.first_stamp) >= LASTING_SECONDS
            || self.count >= VERY_MANY
    }
}

#[derive(Clone, Copy, Debug)]
struct Accepted {
    stamp: Stamp,
    arrival: Stamp,
}

impl Accepted {
    /// The offset, in nanoseconds, that would leave it no lag.
    fn offset(&self) -> i64 {
        self.arrival.0.saturating_sub(self.stamp.0)
    }
}

/// The usual lag when it last changed quickly, and when it was last looked at.
#[derive(Clone, Copy, Debug)]
struct Creep {
    origin: f64,
    lag: f64,
    looked: Stamp,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sender {
    /// Its last stamp, and when that first arrived.
    last: Option<Accepted>,
    recent: VecDeque<Accepted>,
    /// Running means, in seconds, of the interval between stamps and of the change in lag.
    period: f64,
    jitter: f64,
    run: Option<Run>,
    creep: Option<Creep>,
}

impl Sender {
    pub(super) fn is_active(&self, now: Stamp) -> bool {
        let patience = PATIENCE.max(2.0 * self.period);
        self.last.is_some_and(|last| now.since(last.arrival) < patience)
    }

    /// The offset, in nanoseconds, that would leave its quickest recent message no lag.
    pub(super) fn tightest_offset(&self) -> Option<i64> {
        self.recent.iter().map(Accepted::offset).min()
    }

    /// The lag of that message, once `offset` is added to its stamp.
    pub(super) fn usual_lag(&self, offset: i64) -> Option<f64> {
        Some(Stamp(self.tightest_offset()?).since(Stamp(offset)))
    }

    /// The seconds between the least and the greatest recent lag.
    fn spread(&self) -> f64 {
        let greatest = self.recent.iter().map(Accepted::offset).max();
        greatest.and_then(|offset| self.usual_lag(offset)).map_or(0.0, f64::abs)
    }

    /// Whether `stamp` is more than `seconds` before the last one that was accepted.
    pub(super) fn is_back(&self, stamp: Stamp, seconds: f64) -> bool {
        self.recent.back().is_some_and(|last| last.stamp.since(stamp) > seconds)
    }

    /// Whether its stamps, with this one, have been off for good.
    pub(super) fn has_lasted(&self, stamp: Stamp, now: Stamp, offset: i64) -> bool {
        self.run_with(stamp, now, now.since(stamp.shifted(offset)), 0.0).has_lasted(stamp)
    }

    /// The run that a stamp which does not fit continues, or begins.
    fn run_with(&self, stamp: Stamp, now: Stamp, lag: f64, change: f64) -> Run {
        match self.run.filter(|run| (run.lag - lag).abs() <= SAME_RUN) {
            Some(run) => Run { count: run.count + 1, lag, ..run },
            None => {
                let is_step_back = change > STEP_SPREADS * self.spread()
                    && self.is_back(stamp, change / 2.0 - self.period);
                Run { first_stamp: stamp, first_arrival: now, count: 1, lag, is_step_back }
            }
        }
    }

    pub(super) fn check_frozen(&mut self, stamp: Stamp, now: Stamp) -> Result<(), Refusal> {
        match self.last.filter(|last| last.stamp == stamp) {
            Some(last) if now.since(last.arrival) > FROZEN => return Err(Refusal::Frozen),
            Some(_) => {}
            None => self.last = Some(Accepted { stamp, arrival: now }),
        }
        Ok(())
    }

    /// Judges a stamp, to which `offset` nanoseconds are being added. `resolution` is that of `now`.
    pub(super) fn judge(
        &mut self,
        stamp: Stamp,
        offset: i64,
        now: Stamp,
        resolution: f64,
        expected: &Expectation,
    ) -> Result<Verdict, Refusal> {
        let lag = now.since(stamp.shifted(offset));
        let tolerance = CHANGE + resolution + JITTERS * self.jitter;
        let is_far = lag.abs() > expected.max_offset;
        let is_ahead = lag + expected.latency.max(0.0) < -tolerance;
        let Some(usual) = self.usual_lag(offset) else {
            let is_behind = lag + expected.latency.min(0.0) > expected.max_delay;
            let is_other = is_far || is_ahead || is_behind;
            return Ok(if is_other { Verdict::Other } else { Verdict::AsBefore });
        };
        let change = lag - usual;
        if !is_far && !is_ahead && change < tolerance {
            self.run = None;
            return Ok(Verdict::AsBefore);
        }
        let is_steady = self.run.is_none_or(|run| (run.lag - lag).abs() < tolerance / 2.0);
        let mut run = self.run_with(stamp, now, lag, change);
        run.is_step_back &= is_steady || is_far;
        self.run = Some(run);
        let stepped = Verdict::Stepped(usual);
        if is_ahead || is_far && (run.is_step_back || lag < 0.0) {
            let verdict = if change.abs() > tolerance { stepped } else { Verdict::Other };
            if run.has_lasted(stamp) { Ok(verdict) } else { Err(Refusal::Stray(-lag)) }
        } else if is_far {
            let has_lasted = now.since(run.first_arrival) >= PATIENCE;
            if has_lasted { Ok(Verdict::Other) } else { Err(Refusal::Stale) }
        } else {
            // Until then they are taken as they are, since one message may simply be out of order.
            let needed = if self.jitter < REGULAR { 2 } else { LASTING_MESSAGES };
            let is_known = self.recent.len() >= WINDOW_MESSAGES.start;
            let is_step = run.is_step_back && run.count >= needed && is_known;
            Ok(if is_step { stepped } else { Verdict::AsBefore })
        }
    }

    /// Whether the usual lag has crept away from where it was.
    pub(super) fn judge_creep(&mut self, offset: i64, now: Stamp, resolution: f64) -> Verdict {
        let Some(lag) = self.usual_lag(offset) else { return Verdict::AsBefore };
        let creep = self.creep.get_or_insert(Creep { origin: lag, lag, looked: now });
        let seconds = now.since(creep.looked);
        if seconds < WINDOW {
            return Verdict::AsBefore;
        }
        // A delay can shrink, but only to nothing.
        let is_quick = (lag - creep.lag).abs() > DRIFT_RATE * seconds.min(2.0 * WINDOW);
        let origin = if is_quick { lag } else { creep.origin.min(lag.max(0.0)) };
        *creep = Creep { origin, lag, looked: now };
        match (lag - origin).abs() > DRIFT + resolution + self.jitter {
            true => Verdict::Drifted(origin),
            false => Verdict::AsBefore,
        }
    }

    /// Forgets the lags so far, which were of another clock.
    pub(super) fn change_clock(&mut self) {
        self.recent.clear();
        self.run = None;
        self.creep = None;
    }

    pub(super) fn accept(&mut self, stamp: Stamp, now: Stamp) {
        let accepted = Accepted { stamp, arrival: now };
        if let Some(last) = self.recent.back() {
            let change = Stamp(accepted.offset()).since(Stamp(last.offset())).abs();
            let interval = stamp.since(last.stamp).max(0.0);
            let gain = (self.recent.len() as f64).recip().max(0.1);
            // One step or pause must not pass for the usual.
            self.jitter += 0.1 * (change.min(CHANGE / 2.0 + JITTERS * self.jitter) - self.jitter);
            self.period += gain * (interval.min(PATIENCE + 2.0 * self.period) - self.period);
        }
        self.recent.push_back(accepted);
        while self.recent.len() > WINDOW_MESSAGES.end
            || self.recent.len() > WINDOW_MESSAGES.start
                && now.since(self.recent[0].arrival) > WINDOW
        {
            self.recent.pop_front();
        }
    }
}
