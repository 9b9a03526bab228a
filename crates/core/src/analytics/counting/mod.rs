//! Who is in each zone, and who has crossed each line. Only positions that were seen count, joined
//! by straight lines across the time for which someone was hidden.

mod area;
mod ledger;
mod tally;
#[cfg(test)]
mod tests;
mod visit;

use std::collections::BTreeMap;
use std::sync::Arc;

use area::Standing;
pub use area::{Area, EventKind, Shape};
use ledger::{Ledger, Pause};
pub use tally::Tally;
use uuid::Uuid;
use visit::Visit;

use crate::engine::Report;
use crate::geometry::{Pose2, Stamp, Vec2};
use crate::identity::{Change, SETTLING_TIME};

/// From this probability, a new id that resembles someone who is missing continues their visit.
const RESEMBLANCE: f64 = 0.1;
/// Someone who is neither published nor seen for this many seconds has gone.
const PATIENCE: f64 = 5.0;
/// After a restart, those who were in a zone have this many seconds of watching to be found there again.
const AWAITING: f64 = 30.0;
/// After a pause of more seconds than this, whoever is found is taken to be someone else.
const LONGEST_PAUSE: f64 = 900.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub stamp: Stamp,
    pub id: u64,
    pub uuid: Uuid,
    pub kind: EventKind,
    /// The index and the name of its zone or line.
    pub area: usize,
    pub name: Arc<str>,
    /// For someone who leaves, the seconds that they stayed.
    pub dwell: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// Entries of a zone, or crossings onto a line's left.
    pub inward: u64,
    pub outward: u64,
}

/// The state of one zone or line.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Count {
    /// Where its frame lies in the fixed frame; `None` if tf does not say.
    pub pose: Option<Pose2>,
    /// Whether it is being watched now.
    pub is_known: bool,
    /// The seconds for which it has not been, since the counts began.
    pub unknown_for: f64,
    pub totals: Totals,
    /// Each occupant's id, and the seconds since they entered.
    pub occupants: Vec<(u64, f64)>,
    /// When those entered who were in it before a restart and have yet to be found, earliest first.
    awaited: Vec<Stamp>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts {
    pub since: Stamp,
    pub areas: Vec<Count>,
}

#[derive(Default)]
pub(super) struct Counter {
    ledger: Ledger,
    /// By id.
    visits: BTreeMap<u64, Visit>,
    /// When the counts began; `None` until the next report.
    since: Option<Stamp>,
    /// What the next report goes on from.
    earlier: Option<Tally>,
    pause: Pause,
    /// The seconds of watching that those who are awaited have left.
    awaiting: f64,
}

impl Counter {
    pub(super) fn new(areas: Vec<Area>) -> Self {
        let counts = vec![Count::default(); areas.len()];
        Self { ledger: Ledger { areas, counts, ..Ledger::default() }, ..Self::default() }
    }

    /// Whoever is in a zone stays in it.
    pub(super) fn reset(&mut self) {
        for count in &mut self.ledger.counts {
            *count = Count { awaited: std::mem::take(&mut count.awaited), ..Count::default() };
        }
        self.since = None;
        self.earlier = None;
    }

    pub(super) fn resume(&mut self, tally: Tally) {
        self.earlier = Some(tally);
    }

    /// Goes on from an earlier tally, unless its time comes again, as when a bag is played twice.
    fn take_up(&mut self, tally: Tally, report: &Report) {
        let steady = |nanos| Stamp(nanos).shifted(report.clock_offset.saturating_neg());
        let pause = report.stamp.since(Stamp(tally.until_ns));
        if pause < 0.0 {
            return;
        }
        self.since = Some(steady(tally.since_ns));
        self.pause = Pause { start: steady(tally.until_ns), end: report.stamp };
        self.awaiting = if pause < LONGEST_PAUSE { AWAITING } else { 0.0 };
        for (area, count) in self.ledger.areas.iter().zip(&mut self.ledger.counts) {
            let mut all = tally.areas.iter();
            match all.find(|old| *old.name == *area.name && old.is_line == area.shape.is_line()) {
                Some(old) => {
                    count.totals = Totals { inward: old.inward, outward: old.outward };
                    count.unknown_for = old.unknown_for + pause;
                    count.awaited = old.entered_ns.iter().copied().map(steady).collect();
                }
                None => count.unknown_for = report.stamp.since(Stamp(tally.since_ns)),
            }
        }
    }

    /// Changes the areas. One that keeps its name and its kind keeps its totals and its occupants.
    pub(super) fn configure(&mut self, areas: Vec<Area>) {
        let is_same =
            |a: &Area, b: &Area| a.name == b.name && a.shape.is_line() == b.shape.is_line();
        let is_gone = |old: &Area| !areas.iter().any(|new| is_same(old, new));
        let ledger = &mut self.ledger;
        let now = ledger.now;
        ledger.give_up(self.pause, is_gone);
        let kept: Vec<Option<usize>> =
            areas.iter().map(|new| ledger.areas.iter().position(|old| is_same(old, new))).collect();
        for visit in self.visits.values_mut() {
            ledger.book(visit, |standing, area, _| is_gone(area).then(|| standing.leave(now))?);
            let standing = |(new, kept): (&Area, &Option<usize>)| match *kept {
                Some(old) if !new.shape.is_line() || ledger.areas[old] == *new => {
                    visit.standings[old]
                }
                _ => Standing::default(),
            };
            visit.standings = areas.iter().zip(&kept).map(standing).collect();
        }
        let unknown_for = self.since.map_or(0.0, |since| now.since(since));
        let new = Count { unknown_for, ..Count::default() };
        let count = |kept: &Option<usize>| kept.map_or(&new, |old| &ledger.counts[old]).clone();
        ledger.counts = kept.iter().map(count).collect();
        ledger.areas = areas;
        if ledger.areas.is_empty() {
            self.visits.clear();
            self.since = None;
        }
    }

    /// Ends every visit, since the tracks have started afresh.
    pub(super) fn restart(&mut self, report: &Report, events: &mut Vec<Event>) {
        self.ledger.now = report.steady();
        self.ledger.stamp = report.stamp;
        for visit in std::mem::take(&mut self.visits).values_mut() {
            self.ledger.close(visit);
        }
        self.ledger.give_up(self.pause, |_| true);
        events.append(&mut self.ledger.events);
    }

    pub(super) fn update(&mut self, report: &Report, events: &mut Vec<Event>) -> Counts {
        if self.ledger.areas.is_empty() {
            events.append(&mut self.ledger.events);
            return Counts::default();
        }
        let now = report.steady();
        let seconds = self.since.map_or(0.0, |_| now.since(self.ledger.now).max(0.0));
        self.ledger.now = now;
        self.ledger.stamp = report.stamp;
        if let Some(tally) = self.earlier.take() {
            self.take_up(tally, report);
        }
        self.since.get_or_insert(now);
        for (area, count) in self.ledger.areas.iter().zip(&mut self.ledger.counts) {
            count.pose = report.pose_of(area.frame.as_deref());
            count.is_known = count.pose.is_some() && !report.is_blind;
            count.unknown_for += if count.is_known { 0.0 } else { seconds };
        }
        self.follow_changes(report);
        // Nobody is taken to have gone merely because nothing is watching.
        if !report.is_blind {
            self.awaiting -= seconds;
            if self.awaiting <= 0.0 {
                self.ledger.give_up(self.pause, |_| true);
            }
            self.observe(report);
            self.visits.retain(|_, visit| {
                if now.since(visit.seen) > PATIENCE && visit.shown != now {
                    self.ledger.close(visit);
                }
                now.since(visit.shown) <= report.id_memory.max(PATIENCE)
            });
        }
        self.counts(events)
    }

    /// Lets a visit go on under the id that its person now has, or probably has.
    fn follow_changes(&mut self, report: &Report) {
        for change in &report.changes {
            match *change {
                Change::Merged { id, .. } => {
                    if let Some(mut visit) = self.visits.remove(&id) {
                        self.ledger.close(&mut visit);
                    }
                }
                Change::Resembles { id, earlier, probability } if probability > RESEMBLANCE => {
                    if let Some(old) = self.visits.get(&earlier)
                        && let Some(new) = self.visits.get(&id)
                        && new.start.is_some_and(|(began, _)| old.seen <= began)
                        && old.start.is_none()
                        && !old.is_over
                        && let Some(old) = self.visits.remove(&earlier)
                        && let Some(new) = self.visits.get_mut(&id)
                    {
                        new.standings = old.standings;
                        new.start = None;
                    }
                }
                _ => {}
            }
        }
    }

    /// Moves each visit on. A new one is counted once it is clear whom it continues.
    fn observe(&mut self, report: &Report) {
        let now = report.steady();
        let areas = self.ledger.areas.len();
        for (person, state) in report.in_fixed_frame(&report.people) {
            if !person.is_seen() {
                self.visits.entry(person.id).and_modify(|visit| visit.shown = now);
                continue;
            }
            let visit = self
                .visits
                .entry(person.id)
                .or_insert_with(|| Visit::new(person, state, now, areas));
            visit.seen = now;
            visit.shown = now;
            visit.state = state;
            visit.is_over = false;
            let is_settled = |(began, _): &mut (Stamp, Vec2)| now.since(*began) >= SETTLING_TIME;
            if let Some((began, place)) = visit.start.take_if(is_settled) {
                self.ledger.open(visit, began, place);
            }
            if visit.start.is_none() {
                self.ledger.step(visit, now, state.position(), |_| true);
            }
        }
    }

    /// The input has ended. Those who are still seen stay in their zones.
    pub(super) fn finish(&mut self, report: &Report, events: &mut Vec<Event>) -> Counts {
        for visit in self.visits.values_mut() {
            if visit.shown == report.steady() || report.is_blind {
                self.ledger.book(visit, |standing, _, _| standing.conclude());
            } else {
                self.ledger.close(visit);
            }
        }
        self.counts(events)
    }

    fn counts(&mut self, events: &mut Vec<Event>) -> Counts {
        events.append(&mut self.ledger.events);
        let mut areas = self.ledger.counts.clone();
        for visit in self.visits.values().filter(|visit| !visit.is_over) {
            for (count, standing) in areas.iter_mut().zip(&visit.standings) {
                count.occupants.extend(
                    standing.entered.map(|entered| (visit.id, self.ledger.now.since(entered))),
                );
            }
        }
        let since =
            |since: Stamp| self.ledger.stamp.shifted(since.0.saturating_sub(self.ledger.now.0));
        Counts { since: self.since.map(since).unwrap_or_default(), areas }
    }
}
