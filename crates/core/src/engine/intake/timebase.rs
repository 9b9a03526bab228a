//! The engine's own time, which runs on evenly whatever happens to the clock that it is given.
//!
//! The two are equal until the clock is set, or until the input turns out to run at another pace
//! than the clock, as a simulator's does. Tracks go by the steady time, and output by the clock.

use crate::geometry::Stamp;

/// The pace is measured over spans of at least this many seconds.
const SPAN: f64 = 0.5;
/// Input runs at its own pace once all the last spans differ from the clock's by this factor.
const OTHER_PACE: f64 = 1.1;
/// Input that has been silent for this many seconds, and this many of its intervals, has no pace.
const SILENCE: f64 = 1.0;
const SILENT_INTERVALS: f64 = 3.0;

/// A sender's stamp, and the clock when it arrived.
#[derive(Clone, Copy, Debug)]
struct Arrival {
    stamp: Stamp,
    clock: Stamp,
}

/// How fast the input's stamps advance against the clock.
#[derive(Clone, Debug)]
struct Pace {
    span_start: Arrival,
    newest: Arrival,
    /// Seconds of the clock between the last two stamps.
    interval: f64,
    /// Seconds of stamps for each second of the clock, in the last spans.
    ratios: [f64; 3],
    /// While the steady time keeps this pace: the newest stamp, on the steady time.
    lead: Option<Stamp>,
}

impl Pace {
    fn new(first: Arrival) -> Self {
        Self { span_start: first, newest: first, interval: 0.0, ratios: [1.0; 3], lead: None }
    }

    fn add(&mut self, arrival: Arrival) {
        self.interval = arrival.clock.since(self.newest.clock);
        self.newest = arrival;
        let seconds = arrival.clock.since(self.span_start.clock);
        if seconds >= SPAN {
            self.ratios.rotate_left(1);
            self.ratios[2] = arrival.stamp.since(self.span_start.stamp) / seconds;
            self.span_start = arrival;
        }
    }

    /// The median of the last spans.
    fn ratio(&self) -> f64 {
        let mut ratios = self.ratios;
        ratios.sort_by(f64::total_cmp);
        ratios[1]
    }

    fn is_its_own(&self) -> bool {
        self.ratios.iter().all(|&ratio| ratio > OTHER_PACE)
            || self.ratios.iter().all(|&ratio| ratio < OTHER_PACE.recip())
    }

    /// The steady seconds that have passed since the newest stamp.
    fn elapsed(&self, clock: Stamp) -> f64 {
        let seconds = clock.since(self.newest.clock);
        let paced = seconds.min(SILENCE.max(SILENT_INTERVALS * self.interval));
        paced * self.ratio() + (seconds - paced)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Timebase {
    clock: Stamp,
    steady: Stamp,
    pace: Option<Pace>,
}

impl Timebase {
    pub(super) fn starting(clock: Stamp) -> Self {
        Self { clock, steady: clock, pace: None }
    }

    pub(super) fn clock(&self) -> Stamp {
        self.clock
    }

    pub(super) fn steady(&self) -> Stamp {
        self.steady
    }

    /// Nanoseconds by which the clock is ahead of the steady time.
    pub(super) fn offset(&self) -> i64 {
        self.clock.0.saturating_sub(self.steady.0)
    }

    /// The clock has run on to this. One that has gone back a little is waited for.
    pub(super) fn advance(&mut self, clock: Stamp) {
        let clock = self.clock.max(clock);
        let steady = match &self.pace {
            Some(pace @ Pace { lead: Some(lead), .. }) => lead.plus(pace.elapsed(clock)),
            _ => self.steady.shifted(clock.0.saturating_sub(self.clock.0)),
        };
        self.clock = clock;
        self.steady = self.steady.max(steady);
    }

    /// The clock has been set forward by so many nanoseconds, in which no time has passed.
    pub(super) fn step(&mut self, nanoseconds: i64) {
        self.clock = self.clock.shifted(nanoseconds);
        self.pace = None;
    }

    /// Takes a stamp of the one other clock that all senders are on, and the same on the steady time.
    pub(super) fn hear(&mut self, stamp: Stamp, steady: Stamp) {
        let arrival = Arrival { stamp, clock: self.clock };
        let pace = self.pace.get_or_insert_with(|| Pace::new(arrival));
        if stamp > pace.newest.stamp {
            pace.add(arrival);
            let goes_on = pace.lead.is_some() && pace.ratio().ln().abs() > OTHER_PACE.ln() / 2.0;
            pace.lead = (goes_on || pace.is_its_own()).then_some(steady);
            self.advance(self.clock);
        }
    }

    /// Some sender is on another clock than the rest, or on the engine's, or has gone back.
    pub(super) fn forget_pace(&mut self) {
        self.pace = None;
    }

    /// The steady seconds in one of the clock's, while the input sets the pace.
    pub(super) fn pace(&self) -> Option<f64> {
        self.pace.as_ref().filter(|pace| pace.lead.is_some()).map(Pace::ratio)
    }
}
