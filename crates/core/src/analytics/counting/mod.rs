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
use crate::geometry::{Pose2, Stamp, Vec2};
use crate::identity::{Change, SETTLING_TIME};

/// From this probability, a new id that resembles someone who is missing continues their visit.
const RESEMBLANCE: f64 = 0.1;
/// Someone who is neither published nor seen for this many seconds has gone.
const PATIENCE: f64 = 5.0;
/// People are taken to keep their course for this many seconds before and after they are seen, which
/// carries them through a door at the edge of the view.
const COASTING: f64 = 0.5;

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
        self.follow_changes(report);
        // Nobody is taken to have gone merely because nothing is watching.
        if !report.is_blind {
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
