//! Bringing stamps from other clocks onto the engine's.
//!
//! A sensor that was never synchronised, or a bag played without `use_sim_time`, sends stamps far
//! from now. They are shifted by a steady offset, which keeps the intervals between them. Senders
//! on the same foreign clock share one offset, and so stay in step with each other and with tf.
//! An offset changes only once a jump has lasted; until then the messages are refused.

use crate::geometry::Stamp;

/// Seconds for which old stamps are taken for a backlog, before they are taken for another clock.
const PATIENCE: f64 = 1.0;
/// A jump has lasted after this many messages that span this many seconds, or after very many.
const LASTING: (u32, f64) = (3, 0.3);
const VERY_MANY: u32 = 20;
/// A stamp that is suddenly this many seconds in the future would make all that follow it late.
const LEAP: f64 = 1.0;
/// A stamp is frozen once messages have carried it for this many seconds.
const FROZEN: f64 = 0.25;

pub(crate) struct Corrected {
    pub stamp: Stamp,
    /// Seconds by which the sender's clock is ahead of the engine's.
    pub ahead: f64,
}

pub(crate) enum Refusal {
    /// It lay too long in a queue.
    Stale,
    /// It is this many seconds ahead of now, and those before it were not.
    Stray(f64),
    /// Those before it had the same stamp.
    Frozen,
}

/// A run of messages whose stamps do not fit.
#[derive(Clone, Copy, Debug)]
struct Run {
    first_stamp: Stamp,
    first_arrival: Stamp,
    count: u32,
    /// Of the last of them.
    lag: f64,
}

impl Run {
    fn has_lasted(&self, stamp: Stamp) -> bool {
        self.count >= LASTING.0 && stamp.since(self.first_stamp) >= LASTING.1
            || self.count >= VERY_MANY
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Sender {
    /// Nanoseconds to add to its stamps.
    offset: i64,
    /// Its last stamp, and when that first arrived.
    last: Option<(Stamp, Stamp)>,
    /// Its last stamp that was accepted, and the seconds by which that lagged.
    accepted: Option<(Stamp, f64)>,
    run: Option<Run>,
    jumped_back: Option<Stamp>,
}

impl Sender {
    /// The run that a stamp which does not fit continues, or begins.
    fn run_with(&self, stamp: Stamp, now: Stamp, limit: f64) -> Run {
        let lag = now.since(shifted(stamp, self.offset));
        match self.run.filter(|run| (run.lag - lag).abs() <= limit.min(PATIENCE + LEAP)) {
            Some(run) => Run { count: run.count + 1, lag, ..run },
            None => Run { first_stamp: stamp, first_arrival: now, count: 1, lag },
        }
    }

    fn is_back(&self, stamp: Stamp, limit: f64) -> bool {
        self.accepted.is_some_and(|(accepted, _)| accepted.since(stamp) > limit)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Clocks {
    senders: Vec<Sender>,
    /// Whether a sender has jumped back since [`Self::take_common_jump`] last looked.
    has_jump: bool,
}

fn shifted(stamp: Stamp, offset: i64) -> Stamp {
    Stamp(stamp.0.saturating_add(offset))
}

impl Clocks {
    pub(crate) fn new(detectors: usize) -> Self {
        Self { senders: vec![Sender::default(); detectors], has_jump: false }
    }

    /// The offset, among none and those in use, that brings `stamp` within `limit` of `now`.
    fn fitting_offset(&self, stamp: Stamp, now: Stamp, limit: f64) -> Option<i64> {
        let mut offsets = std::iter::once(0).chain(self.senders.iter().map(|sender| sender.offset));
        offsets.find(|&offset| now.since(shifted(stamp, offset)).abs() <= limit)
    }

    /// A transform's stamp on the engine's clock. It moves only with a detector on its clock.
    pub(crate) fn of_transform(&self, stamp: Stamp, now: Stamp, limit: f64) -> Stamp {
        shifted(stamp, self.fitting_offset(stamp, now, limit).unwrap_or_default())
    }

    /// A detector's stamp on the engine's clock.
    pub(crate) fn of_detector(
        &mut self,
        index: usize,
        stamp: Stamp,
        now: Stamp,
        limit: f64,
    ) -> Result<Corrected, Refusal> {
        let sender = &mut self.senders[index];
        match sender.last.filter(|last| last.0 == stamp) {
            Some((_, since)) if now.since(since) > FROZEN => return Err(Refusal::Frozen),
            Some(_) => {}
            None => sender.last = Some((stamp, now)),
        }
        let (offset, lag) = (sender.offset, now.since(shifted(stamp, sender.offset)));
        if sender
            .accepted
            .is_some_and(|(_, usual)| lag.abs() > limit || lag < usual.min(0.0) - LEAP)
        {
            let (run, is_back) = (sender.run_with(stamp, now, limit), sender.is_back(stamp, limit));
            sender.run = Some(run);
            match lag > 0.0 && !is_back {
                true if now.since(run.first_arrival) < PATIENCE => return Err(Refusal::Stale),
                false if !run.has_lasted(stamp) => return Err(Refusal::Stray(-lag)),
                _ => sender.jumped_back = is_back.then_some(now),
            }
            self.has_jump |= is_back;
        }
        if lag.abs() > limit {
            let fitting = self.fitting_offset(stamp, now, limit);
            self.senders[index].offset = fitting.unwrap_or(now.0.saturating_sub(stamp.0));
        } else if offset != 0 {
            // The quickest message shows the offset best, and a slow creep follows any drift.
            let change = if lag < -0.02 { lag } else { lag * 1e-4 };
            for sender in self.senders.iter_mut().filter(|sender| sender.offset == offset) {
                sender.offset = Stamp(offset).plus(change).0;
            }
        }
        let sender = &mut self.senders[index];
        let corrected = shifted(stamp, sender.offset);
        (sender.accepted, sender.run) = (Some((stamp, now.since(corrected))), None);
        Ok(Corrected { stamp: corrected, ahead: Stamp(0).since(Stamp(sender.offset)) })
    }

    /// Whether a detector's stamps, with this one, have gone back for good.
    pub(crate) fn has_jumped_back(
        &self,
        index: usize,
        stamp: Stamp,
        now: Stamp,
        limit: f64,
    ) -> bool {
        let sender = &self.senders[index];
        sender.is_back(stamp, limit) && sender.run_with(stamp, now, limit).has_lasted(stamp)
    }

    /// Whether the stamps of every active detector have just jumped back, as when a bag loops.
    pub(crate) fn take_common_jump(&mut self, now: Stamp) -> bool {
        let within =
            |time: Option<Stamp>, seconds| time.is_some_and(|time| now.since(time) < seconds);
        let mut active =
            self.senders.iter().filter(|s| within(s.last.map(|last| last.1), PATIENCE));
        let jumped = std::mem::take(&mut self.has_jump)
            && active.all(|sender| within(sender.jumped_back, f64::from(LASTING.0) * PATIENCE));
        if jumped {
            self.senders.iter_mut().for_each(|sender| sender.jumped_back = None);
        }
        jumped
    }
}
