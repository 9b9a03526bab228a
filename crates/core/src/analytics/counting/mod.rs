//! Who is in each zone, and who has crossed each line. Only positions that were seen count, joined
//! by straight lines across the time for which someone was hidden.

mod area;
#[cfg(test)]
mod tests;
mod visit;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use area::{Area, EventKind, Shape};
use area::{Passage, Standing};
use uuid::Uuid;
use visit::Visit;

use crate::engine::Report;
use crate::geometry::{Grid, Pose2, Stamp, Vec2};

/// A new track is counted once it has been seen for this many seconds, when it is clear whom it continues.
const PROBATION: f64 = 0.4;
/// Someone who is neither published nor seen for this many seconds has gone.
const PATIENCE: f64 = 5.0;
/// People are taken to keep their course for this many seconds before and after they are seen, which
/// carries them through a door at the edge of the view.
const COASTING: f64 = 0.5;
/// The index of missing people: its cells in metres, and the most that a new track is compared with.
const CELL: f64 = 2.0;
const MAX_NEIGHBOURS: usize = 64;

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
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts {
    pub since: Stamp,
    pub areas: Vec<Count>,
}

/// The areas and their totals, which all visits add to.
struct Ledger {
    areas: Vec<Area>,
    counts: Vec<Count>,
    /// Of the last report: its steady time, and its stamp.
    now: Stamp,
    stamp: Stamp,
    events: Vec<Event>,
}

impl Ledger {
    /// Asks `judge` of each of a visit's standings, and books what has happened.
    fn book(
        &mut self,
        visit: &mut Visit,
        mut judge: impl FnMut(&mut Standing, &Area, &Count) -> Option<Passage>,
    ) {
        for (index, standing) in visit.standings.iter_mut().enumerate() {
            let area = &self.areas[index];
            let count = &mut self.counts[index];
            let Some(Passage { kind, dwell }) = judge(standing, area, count) else { continue };
            if kind.is_outward() {
                count.totals.outward += 1;
            } else {
                count.totals.inward += 1;
            }
            self.events.push(Event {
                stamp: self.stamp,
                id: visit.id,
                uuid: visit.uuid,
                kind,
                area: index,
                name: area.name.clone(),
                dwell,
            });
        }
    }

    /// Moves a visit to a place in the fixed frame, for the areas that `concerns` accepts.
    fn step(&mut self, visit: &mut Visit, time: Stamp, place: Vec2, concerns: fn(&Shape) -> bool) {
        let margin = visit.margin();
        self.book(visit, |standing, area, count| {
            standing.last.take_if(|_| count.pose.is_none());
            let pose = count.pose.filter(|_| concerns(&area.shape))?;
            standing.step(&area.shape, pose.unplace(place), margin, time)
        });
    }

    fn open(&mut self, visit: &mut Visit, time: Stamp, place: Vec2) {
        self.step(visit, time, place - visit.state.velocity() * COASTING, Shape::is_line);
        self.step(visit, time, place, |_| true);
    }

    fn close(&mut self, visit: &mut Visit) {
        let seen = visit.seen;
        let time = seen.plus(COASTING);
        if visit.start.is_none() && !std::mem::replace(&mut visit.is_over, true) {
            self.step(visit, time, visit.expected(time), Shape::is_line);
            self.book(visit, |standing, _, _| standing.conclude().or_else(|| standing.leave(seen)));
        }
    }
}

pub(super) struct Counter {
    ledger: Ledger,
    /// By id.
    visits: BTreeMap<u64, Visit>,
    /// When the counts began; `None` until the next report.
    since: Option<Stamp>,
}

impl Counter {
    pub(super) fn new(areas: Vec<Area>) -> Self {
        let counts = vec![Count::default(); areas.len()];
        let now = Stamp::default();
        Self {
            ledger: Ledger { areas, counts, now, stamp: now, events: Vec::new() },
            visits: BTreeMap::new(),
            since: None,
        }
    }

    /// Whoever is in a zone stays in it.
    pub(super) fn reset(&mut self) {
        self.ledger.counts.fill_with(Count::default);
        self.since = None;
    }

    /// Ends every visit, since the tracks have started afresh.
    pub(super) fn restart(&mut self, report: &Report, events: &mut Vec<Event>) {
        self.ledger.now = report.steady();
        self.ledger.stamp = report.stamp;
        for visit in std::mem::take(&mut self.visits).values_mut() {
            self.ledger.close(visit);
        }
        events.append(&mut self.ledger.events);
    }

    pub(super) fn update(&mut self, report: &Report, events: &mut Vec<Event>) -> Counts {
        if self.ledger.areas.is_empty() {
            return Counts::default();
        }
        let now = report.steady();
        let seconds = self.since.map_or(0.0, |_| now.since(self.ledger.now).max(0.0));
        self.ledger.now = now;
        self.ledger.stamp = report.stamp;
        self.since.get_or_insert(now);
        for (area, count) in self.ledger.areas.iter().zip(&mut self.ledger.counts) {
            count.pose = report.pose_of(area.frame.as_deref());
            count.is_known = count.pose.is_some() && !report.is_blind;
            count.unknown_for += if count.is_known { 0.0 } else { seconds };
        }
        // Nobody is taken to have gone merely because nothing is watching.
        if !report.is_blind {
            let ready = self.observe(report);
            self.admit(&ready, now);
            self.visits.retain(|_, visit| {
                if now.since(visit.seen) > PATIENCE && visit.shown != now {
                    self.ledger.close(visit);
                }
                now.since(visit.shown) <= report.id_memory.max(PATIENCE)
            });
        }
        self.counts(events)
    }

    /// Returns the ids of the new tracks whose probation is over.
    fn observe(&mut self, report: &Report) -> Vec<u64> {
        let now = report.steady();
        let areas = self.ledger.areas.len();
        let mut ready = Vec::new();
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
            match visit.start {
                None => self.ledger.step(visit, now, state.position(), |_| true),
                Some((began, _)) if now.since(began) >= PROBATION => ready.push(person.id),
                Some(_) => {}
            }
        }
        ready
    }

    /// Lets each new track continue the unseen visit that fits it best, or else begin its own.
    fn admit(&mut self, ready: &[u64], now: Stamp) {
        if ready.is_empty() {
            return;
        }
        let is_missing =
            |visit: &&Visit| visit.start.is_none() && !visit.is_over && visit.seen != now;
        let missing: Vec<_> = self
            .visits
            .values()
            .filter(is_missing)
            .map(|visit| (visit.id, visit.expected(now)))
            .collect();
        let grid = Grid::new(missing.iter().map(|(_, place)| *place), CELL).limited(MAX_NEIGHBOURS);
        for id in ready {
            let Some(mut new) = self.visits.remove(id) else { continue };
            let mut fits = Vec::new();
            grid.near(new.state.position(), Visit::reach(PATIENCE), |index, _| {
                let (old_id, _) = missing[index];
                let old = self.visits.get(&old_id);
                fits.extend(old.and_then(|old| Some((old.misfit(&new)?, old.id))));
            });
            let best = fits.into_iter().min_by(|(a, _), (b, _)| a.total_cmp(b));
            let start = new.start.take();
            if let Some(old) = best.and_then(|(_, old)| self.visits.remove(&old)) {
                new.standings = old.standings;
            } else if let Some((time, place)) = start {
                self.ledger.open(&mut new, time, place);
            }
            let place = new.state.position();
            self.ledger.step(&mut new, now, place, |_| true);
            self.visits.insert(*id, new);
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
