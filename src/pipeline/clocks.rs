//! Bringing stamps from other clocks onto the tracker's.
//!
//! A sensor that was never synchronised, or a bag played without `use_sim_time`, sends stamps far
//! from now. They are shifted by a steady offset, which keeps the intervals between them. Senders
//! on the same foreign clock share one offset, and so stay in step with each other and with tf.

use crate::geometry::Stamp;

/// Seconds for which old stamps are taken for a backlog, before they are taken for another clock.
const PATIENCE: f64 = 1.0;

#[derive(Clone, Copy, Debug, Default)]
struct Sender {
    /// Nanoseconds to add to its stamps.
    offset: i64,
    /// Its last stamp, and when that arrived.
    last: Option<(Stamp, Stamp)>,
    behind_since: Option<Stamp>,
    jumped_back: Option<Stamp>,
}

#[derive(Clone, Debug)]
pub(crate) struct Clocks {
    senders: Vec<Sender>,
}

fn shifted(stamp: Stamp, offset: i64) -> Stamp {
    Stamp(stamp.0.saturating_add(offset))
}

impl Clocks {
    pub(crate) fn new(detectors: usize) -> Self {
        Self { senders: vec![Sender::default(); detectors] }
    }

    /// The offset, among none and those in use, that brings `stamp` within `limit` of `now`.
    fn fitting_offset(&self, stamp: Stamp, now: Stamp, limit: f64) -> Option<i64> {
        let mut offsets = std::iter::once(0).chain(self.senders.iter().map(|sender| sender.offset));
        offsets.find(|&offset| now.since(shifted(stamp, offset)).abs() <= limit)
    }

    /// A transform's stamp on the tracker's clock. It moves only with a detector on its clock.
    pub(crate) fn of_transform(&self, stamp: Stamp, now: Stamp, limit: f64) -> Stamp {
        shifted(stamp, self.fitting_offset(stamp, now, limit).unwrap_or_default())
    }

    /// A detector's stamp on the tracker's clock; `None` for one that lay too long in a queue.
    pub(crate) fn of_detector(
        &mut self,
        index: usize,
        stamp: Stamp,
        now: Stamp,
        limit: f64,
    ) -> Option<Stamp> {
        let fitting = self.fitting_offset(stamp, now, limit);
        let sender = &mut self.senders[index];
        let previous = sender.last.replace((stamp, now));
        let continues = previous.is_some_and(|(previous, _)| previous.since(stamp) <= limit);
        if previous.is_some() && !continues {
            sender.jumped_back = Some(now);
        }
        let lag = now.since(shifted(stamp, sender.offset));
        if lag > limit && continues && now.since(*sender.behind_since.get_or_insert(now)) < PATIENCE
        {
            return None;
        }
        sender.behind_since = None;
        let offset = sender.offset;
        if lag.abs() > limit {
            sender.offset = fitting.unwrap_or(now.0.saturating_sub(stamp.0));
        } else if offset != 0 {
            // The quickest message shows the offset best, and a slow creep follows any drift.
            let change = if lag < -0.02 { lag } else { lag * 1e-4 };
            for sender in self.senders.iter_mut().filter(|sender| sender.offset == offset) {
                sender.offset = Stamp(offset).plus(change).0;
            }
        }
        Some(shifted(stamp, self.senders[index].offset))
    }

    /// Seconds by which a detector's clock is ahead of the tracker's.
    pub(crate) fn ahead(&self, index: usize) -> f64 {
        Stamp(0).since(Stamp(self.senders[index].offset))
    }

    /// Whether the stamps of every active detector have just jumped back, as when a bag loops.
    pub(crate) fn take_common_jump(&mut self, now: Stamp) -> bool {
        let recent = |time: Option<Stamp>| time.is_some_and(|time| now.since(time) < PATIENCE);
        let mut active =
            self.senders.iter().filter(|s| recent(s.last.map(|last| last.1))).peekable();
        let jumped = active.peek().is_some() && active.all(|sender| recent(sender.jumped_back));
        if jumped {
            self.senders.iter_mut().for_each(|sender| sender.jumped_back = None);
        }
        jumped
    }
}
