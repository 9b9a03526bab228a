//! Bringing stamps from other clocks onto the engine's steady time.
//!
//! A sensor that is not synchronised, or a bag played without `use_sim_time`, has its stamps shifted
//! by an offset, which keeps the intervals between them. The offset follows the quickest messages,
//! and so any drift. Senders on one clock share one offset, and stay in step with each other and tf.

use rustc_hash::FxHashMap;

use super::sender::{Expectation, PATIENCE, Refusal, Sender, Verdict};
use super::timebase::Timebase;
use crate::geometry::{MAX_FRAMES, Stamp};

/// Two lags within this many seconds are of one clock.
const SAME_LAG: f64 = 0.1;
/// A transform with a longer lag than this, either way, may well be on another clock.
const ODD_TRANSFORM: f64 = 0.5;
/// After the engine's clock has been set, stamps from before that may arrive for this many seconds.
const IN_FLIGHT: f64 = 2.0;
/// Playing has started again if the stamps are back within this many seconds of the first.
const NEAR_FIRST: f64 = 1.0;

pub(crate) struct Corrected {
    pub stamp: Stamp,
    /// Seconds by which the sender's clock is ahead of the engine's.
    pub ahead: f64,
    /// Whether that has just changed by more than a drift.
    pub has_moved: bool,
    /// Whether a latency that was measured before may have been this same error.
    pub voids_latency: bool,
}

impl Corrected {
    /// For a message whose stamp says nothing, and which has arrived `now`.
    pub(super) fn arrival(now: Stamp) -> Self {
        Self { stamp: now, ahead: 0.0, has_moved: false, voids_latency: false }
    }
}

/// How the stamps of a detector that is not on the engine's clock are shifted.
#[derive(Clone, Copy, Debug)]
struct Shift {
    /// Nanoseconds to add to them.
    offset: i64,
    /// The seconds by which its quickest messages are known to be late. Unknown counts as none.
    delay: Option<f64>,
    /// When the engine's clock was set, if it was on that until then and may yet follow.
    left_behind: Option<Stamp>,
}

#[derive(Clone, Debug, Default)]
struct Entry {
    sender: Sender,
    shift: Option<Shift>,
    first_stamp: Option<Stamp>,
    started_again: Option<Stamp>,
}

/// How late one detector's quickest messages are, in seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lag {
    /// By their stamps as they come, and as they are used.
    pub raw: f64,
    pub corrected: f64,
    pub is_shifted: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Clocks {
    /// The seconds between two ticks of the engine's clock.
    pub resolution: f64,
    entries: Vec<Entry>,
    /// The offset of the engine's clock before it was last set.
    former: Option<i64>,
    /// The lag of each frame's last transform, in seconds: now, and before the clock was last set.
    frame_lags: FxHashMap<String, f64>,
    former_frame_lags: FxHashMap<String, f64>,
    /// Whether a sender has started again since [`Self::take_common_jump`] last looked.
    has_jump: bool,
}

/// The offset of senders that are on the engine's clock.
fn own_offset(time: &Timebase) -> i64 {
    time.offset().saturating_neg()
}

impl Clocks {
    pub(super) fn new(detectors: usize) -> Self {
        let entries = vec![Entry::default(); detectors];
        Self {
            resolution: 0.0,
            entries,
            former: None,
            frame_lags: FxHashMap::default(),
            former_frame_lags: FxHashMap::default(),
            has_jump: false,
        }
    }

    fn offset(&self, index: usize, time: &Timebase) -> i64 {
        self.entries[index].shift.map_or(own_offset(time), |shift| shift.offset)
    }

    /// Of the other clocks' offsets, the one that leaves `stamp` a lag nearest to `wanted`, and by
    /// how many seconds it misses that.
    fn nearest_offset(&self, stamp: Stamp, now: Stamp, wanted: f64) -> Option<(i64, f64)> {
        let in_use = self.entries.iter().filter_map(|entry| Some(entry.shift?.offset));
        let miss = |offset| (offset, (now.since(stamp.shifted(offset)) - wanted).abs());
        in_use.chain(self.former).map(miss).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The engine's clock is about to be set. Each sender stays on the old one until it follows.
    pub(super) fn leave_behind(&mut self, time: &Timebase) {
        let offset = own_offset(time);
        self.former = Some(offset);
        self.former_frame_lags.clone_from(&self.frame_lags);
        for entry in &mut self.entries {
            if let Some(lag) = entry.sender.usual_lag(offset) {
                let shift = entry.shift.get_or_insert(Shift {
                    offset,
                    delay: Some(lag),
                    left_behind: None,
                });
                shift.left_behind = Some(time.steady());
            }
        }
    }

    /// The stamp of a transform of `frame`, on the steady time.
    pub(super) fn of_transform(
        &mut self,
        frame: &str,
        stamp: Stamp,
        time: &Timebase,
        max_offset: f64,
    ) -> Stamp {
        let offset = self.other_offset(frame, stamp, time, max_offset);
        let stamp = stamp.shifted(offset.unwrap_or(own_offset(time)));
        let lag = time.steady().since(stamp);
        if let Some(last) = self.frame_lags.get_mut(frame) {
            *last = lag;
        } else if self.frame_lags.len() < MAX_FRAMES {
            self.frame_lags.insert(frame.into(), lag);
        }
        stamp
    }

    /// The offset of the clock that a transform is on, if that is a detector's, or what the
    /// engine's was before it was set.
    fn other_offset(
        &self,
        frame: &str,
        stamp: Stamp,
        time: &Timebase,
        max_offset: f64,
    ) -> Option<i64> {
        let lag_with = |offset| time.steady().since(stamp.shifted(offset));
        let lag = lag_with(own_offset(time));
        let limit = if lag.abs() > ODD_TRANSFORM { max_offset } else { SAME_LAG };
        let (offset, miss) = self.nearest_offset(stamp, time.steady(), 0.0)?;
        // A publisher whose clock was set with the engine's still lags as it did. One that stamps
        // ahead on purpose, as AMCL does, may yet seem more prompt on the old clock.
        let has_followed = self.former == Some(offset)
            && self.former_frame_lags.get(frame).is_some_and(|before| {
                (lag - before).abs() < (lag_with(offset) - before).abs().min(SAME_LAG)
            });
        (miss <= limit && miss < lag.abs() - SAME_LAG && !has_followed).then_some(offset)
    }

    /// A detector's stamp on the steady time.
    pub(super) fn of_detector(
        &mut self,
        index: usize,
        stamp: Stamp,
        time: &mut Timebase,
        expected: &Expectation,
    ) -> Result<Corrected, Refusal> {
        let now = time.steady();
        self.entries[index].sender.check_frozen(stamp, now)?;
        self.follow_set_clock(index, stamp, time);
        let before = self.offset(index, time);
        let Entry { sender, shift, .. } = &mut self.entries[index];
        let mut verdict = sender.judge(stamp, before, now, self.resolution, expected)?;
        if verdict == Verdict::AsBefore && shift.is_none() {
            verdict = sender.judge_creep(before, now, self.resolution);
        }
        if verdict != Verdict::AsBefore {
            if sender.is_back(stamp, 0.0) {
                time.forget_pace();
            }
            self.change_clock(index, stamp, verdict, time, expected);
        }
        let entry = &mut self.entries[index];
        entry.first_stamp.get_or_insert(stamp);
        entry.sender.accept(stamp, now);
        if time.pace().is_none() {
            self.follow_quickest(index, time, expected);
        }
        let offset = self.offset(index, time);
        let ahead = Stamp(own_offset(time)).since(Stamp(offset));
        self.set_pace(index, stamp, time);

        let moved = Stamp(offset).since(Stamp(before)).abs();
        let left_behind = self.entries[index].shift.and_then(|shift| shift.left_behind);
        let is_in_flight = left_behind.is_some_and(|since| now.since(since) < IN_FLIGHT);
        Ok(Corrected {
            stamp: stamp.shifted(offset),
            ahead: if is_in_flight { 0.0 } else { ahead },
            has_moved: verdict != Verdict::AsBefore,
            voids_latency: matches!(verdict, Verdict::Other | Verdict::Drifted(_))
                && moved < expected.max_offset,
        })
    }

    /// Puts a sender back on the engine's clock if that has been set, and its own with it.
    fn follow_set_clock(&mut self, index: usize, stamp: Stamp, time: &Timebase) {
        let entry = &mut self.entries[index];
        let Some(Shift { offset, left_behind: Some(_), .. }) = entry.shift else { return };
        let usual = entry.sender.usual_lag(offset).unwrap_or(0.0);
        let miss = |offset| (time.steady().since(stamp.shifted(offset)) - usual).abs();
        if miss(own_offset(time)) < miss(offset).min(IN_FLIGHT) {
            entry.shift = None;
            entry.first_stamp = None;
            entry.sender.change_clock();
        }
    }

    /// Finds the clock that a sender is on from this stamp on: the engine's, another's or its own.
    fn change_clock(
        &mut self,
        index: usize,
        stamp: Stamp,
        verdict: Verdict,
        time: &Timebase,
        expected: &Expectation,
    ) {
        let now = time.steady();
        let old = self.entries[index].shift.take();
        let delay = match verdict {
            Verdict::Stepped(delay) | Verdict::Drifted(delay) => Some(delay),
            Verdict::Other | Verdict::AsBefore => None,
        };
        let wanted = delay.unwrap_or(0.0);
        let raw_lag = now.since(stamp.shifted(own_offset(time)));
        let is_far = raw_lag.abs() > expected.max_offset;
        // Where the true delay is not known, it can be anything that a detector's may be.
        let is_known = delay.is_some() && old.is_none_or(|old| old.delay.is_some());
        let tolerance = if is_far && !is_known { expected.max_offset } else { SAME_LAG };
        let shared = self.nearest_offset(stamp, now, wanted).filter(|(_, miss)| *miss <= tolerance);
        let is_mended = match is_known {
            true => (raw_lag - wanted).abs() <= SAME_LAG,
            false => old.is_some() && (-SAME_LAG..expected.max_delay).contains(&raw_lag),
        };
        let own = now.plus(-wanted).0.saturating_sub(stamp.0);
        let offset = shared.map_or(own, |(offset, _)| offset);
        let delay = delay.filter(|_| is_known);

        let entry = &mut self.entries[index];
        entry.shift = (!is_mended).then_some(Shift { offset, delay, left_behind: None });
        let is_at_first = entry.first_stamp.is_some_and(|it| stamp.since(it).abs() < NEAR_FIRST);
        let was_played = old.is_some_and(|old| old.delay.is_none());
        if !is_mended
            && entry.sender.is_back(stamp, expected.max_offset)
            && (is_at_first || was_played)
        {
            entry.started_again = Some(now);
            self.has_jump = true;
        }
        entry.sender.change_clock();
    }

    /// Moves the offset of a sender's clock to where the quickest messages on that clock put it.
    fn follow_quickest(&mut self, index: usize, time: &Timebase, expected: &Expectation) {
        let Some(Shift { offset, delay, left_behind }) = self.entries[index].shift else { return };
        let raw_lag = self.entries[index].sender.usual_lag(own_offset(time)).unwrap_or(0.0);
        let is_needless = match delay {
            Some(delay) => (raw_lag - delay).abs() < SAME_LAG / 2.0,
            None => (-SAME_LAG..0.8 * expected.max_delay).contains(&raw_lag),
        };
        if is_needless && left_behind.is_none() {
            self.entries[index].shift = None;
            return;
        }
        let wanted = |entry: &Entry| {
            let shift = entry.shift.filter(|shift| shift.offset == offset)?;
            let tightest = entry.sender.tightest_offset()?;
            let wanted = Stamp(tightest).plus(-shift.delay.unwrap_or(0.0)).0;
            // A sender that is silent holds the offset where it is.
            Some(if entry.sender.is_active(time.steady()) { wanted } else { offset.max(wanted) })
        };
        let moved = self.entries.iter().filter_map(wanted).min().unwrap_or(offset);
        for shift in self.entries.iter_mut().filter_map(|entry| entry.shift.as_mut()) {
            if shift.offset == offset {
                shift.offset = moved;
            }
        }
    }

    /// Shows the timebase a stamp, if all who send are on one other clock.
    fn set_pace(&self, index: usize, stamp: Stamp, time: &mut Timebase) {
        let offset_of = |entry: &Entry| entry.shift.map(|shift| shift.offset);
        let mut active = self.entries.iter().filter(|entry| entry.sender.is_active(time.steady()));
        match offset_of(&self.entries[index]) {
            Some(offset) if active.all(|entry| offset_of(entry) == Some(offset)) => {
                time.hear(stamp, stamp.shifted(offset))
            }
            _ => time.forget_pace(),
        }
    }

    /// `None` before a detector's first message.
    pub(super) fn lag(&self, index: usize, time: &Timebase) -> Option<Lag> {
        let Entry { sender, shift, .. } = &self.entries[index];
        Some(Lag {
            raw: sender.usual_lag(own_offset(time))?,
            corrected: sender.usual_lag(self.offset(index, time))?,
            is_shifted: shift.is_some(),
        })
    }

    /// A detector's quickest messages have been found to be `delay` seconds late.
    pub(super) fn set_delay(&mut self, index: usize, delay: f64, time: &Timebase) {
        let entry = &mut self.entries[index];
        let Some(tightest) = entry.sender.tightest_offset() else { return };
        let offset = Stamp(tightest).plus(-delay).0;
        let is_off = Stamp(offset).since(Stamp(own_offset(time))).abs() > SAME_LAG;
        entry.shift = is_off.then_some(Shift { offset, delay: Some(delay), left_behind: None });
    }

    /// Whether a detector's stamps, with this one, have gone back for good.
    pub(super) fn has_jumped_back(
        &self,
        index: usize,
        stamp: Stamp,
        time: &Timebase,
        max_offset: f64,
    ) -> bool {
        let sender = &self.entries[index].sender;
        sender.is_back(stamp, max_offset)
            && sender.has_lasted(stamp, time.steady(), self.offset(index, time))
    }

    /// Whether every active detector has just started again, as when a bag loops.
    pub(super) fn take_common_jump(&mut self, now: Stamp) -> bool {
        let has_started_again = |entry: &Entry| {
            entry.started_again.is_some_and(|then| now.since(then) < 3.0 * PATIENCE)
        };
        let mut active = self.entries.iter().filter(|entry| entry.sender.is_active(now));
        let jumped = std::mem::take(&mut self.has_jump) && active.all(has_started_again);
        if jumped {
            self.entries.iter_mut().for_each(|entry| entry.started_again = None);
        }
        jumped
    }
}
