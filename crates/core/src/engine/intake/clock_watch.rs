//! Telling a clock that has been set from time that has passed, and from a bag or a simulator that
//! starts again. That takes a second clock, which nobody sets: the machine's monotonic one, or the
//! times at which a bag was recorded.

use crate::geometry::Stamp;

/// A smaller step, in seconds, does no harm.
const LEAST_STEP: f64 = 0.05;
/// `/clock` has leapt if it gains this many times as much as in its last tick or in real time, and
/// then these seconds more. A node may miss ticks, where a recording has them all.
const LEAP_FACTOR: f64 = 10.0;
const LIVE_LEAP: f64 = 60.0;
const RECORDED_LEAP: f64 = 0.5;
/// Playing starts again within this many seconds after the first time that was heard, and at most
/// this many before it.
const AFTER_FIRST: f64 = 1.0;
const BEFORE_FIRST: f64 = 600.0;
/// A longer way back, in seconds, into what has been played is a seek.
const SEEK: f64 = 10.0;
/// Real seconds without a tick after which another player may have taken over.
const PAUSE: f64 = 1.0;
/// A clock that shows fewer seconds than this is a simulator's, and no date.
const SIMULATED: f64 = 1e7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockKind {
    System,
    /// `/clock`, as a node hears it.
    Published,
    /// `/clock` in a bag.
    Recorded,
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    time: Stamp,
    real: Stamp,
}

pub struct ClockWatch {
    kind: ClockKind,
    /// The first time since playing began.
    first: Stamp,
    last: Option<Reading>,
    /// The seconds between the last two ticks of `/clock`.
    tick: Option<f64>,
}

impl ClockWatch {
    pub fn new(kind: ClockKind) -> Self {
        Self { kind, first: Stamp::default(), last: None, tick: None }
    }

    /// The seconds by which the clock may be behind the true time, for want of a finer tick.
    pub fn resolution(&self) -> f64 {
        self.tick.filter(|_| self.kind != ClockKind::System).unwrap_or(0.0)
    }

    /// Takes the clock's `time` and the `real` time of the same moment. Returns the nanoseconds by
    /// which the clock has been set forward since the last call, if it has been set.
    pub fn read(&mut self, time: Stamp, real: Stamp) -> Option<i64> {
        let Some(last) = self.last.replace(Reading { time, real }) else {
            self.first = time;
            return None;
        };
        let gained = time.since(last.time);
        let elapsed = real.since(last.real).max(0.0);
        let leap = |least: f64| {
            self.tick.is_some_and(|tick| gained > least + LEAP_FACTOR * tick.max(elapsed))
        };
        let is_set = match self.kind {
            ClockKind::System => (gained - elapsed).abs() > LEAST_STEP,
            _ if self.starts_again(last.time, time, elapsed) => {
                self.first = time;
                return None;
            }
            _ if gained < -LEAST_STEP => true,
            ClockKind::Published => leap(LIVE_LEAP),
            ClockKind::Recorded => leap(RECORDED_LEAP),
        };
        if !is_set {
            self.tick = Some(gained).filter(|&gained| gained > 0.0).or(self.tick);
            return None;
        }
        let step = time.0.saturating_sub(last.time.plus(elapsed).0);
        self.first = self.first.shifted(step);
        Some(step)
    }

    fn starts_again(&self, from: Stamp, to: Stamp, elapsed: f64) -> bool {
        let back = from.since(to);
        let after_first = to.since(self.first);
        if back <= AFTER_FIRST {
            false
        } else if after_first < -BEFORE_FIRST {
            elapsed > PAUSE || to.seconds() < SIMULATED
        } else {
            after_first < AFTER_FIRST || back > SEEK
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATE: f64 = 1.7e9;

    /// The step that is found when a clock that has run from `first` for 15 s goes to `to`.
    fn step(kind: ClockKind, first: f64, to: f64, pause: f64) -> Option<f64> {
        let at = Stamp::from_seconds;
        let mut watch = ClockWatch::new(kind);
        for seconds in (0..=1500).map(|tick| f64::from(tick) / 100.0) {
            assert_eq!(watch.read(at(first + seconds), at(seconds)), None);
        }
        watch.read(at(to), at(15.0 + pause)).map(|step| (step as f64 / 1e6).round() / 1e3)
    }

    #[test]
    fn the_systems_clock_is_only_ever_set() {
        for by in [-3600.0, -15.0, -0.3, 0.3, 3600.0] {
            assert_eq!(step(ClockKind::System, DATE, DATE + 15.0 + by, 0.0), Some(by));
        }
        assert_eq!(step(ClockKind::System, DATE, DATE + 115.0, 100.0), None);
    }

    #[test]
    fn a_published_clock_is_set_unless_it_plays_something_again() {
        for kind in [ClockKind::Published, ClockKind::Recorded] {
            for by in [-3600.0, -5.0, -0.3, 3600.0] {
                assert_eq!(step(kind, DATE, DATE + 15.0 + by, 0.0), Some(by));
            }
            assert_eq!(step(kind, 100.0, 115.0 + DATE, 0.0), Some(DATE));
            assert_eq!(step(kind, DATE, DATE, 0.0), None, "a loop");
            assert_eq!(step(kind, DATE, DATE - 60.0, 0.0), None, "a loop that was joined late");
            assert_eq!(step(kind, DATE, DATE + 3.0, 0.0), None, "a seek");
            assert_eq!(step(kind, DATE, DATE - 1e5, 3.0), None, "another bag");
            assert_eq!(step(kind, 5000.0, 0.0, 0.0), None, "a simulator's reset");
            assert_eq!(step(kind, DATE, DATE + 315.0, 300.0), None, "a gap");
        }
    }
}
