//! The areas and their totals, which all visits add to.

use uuid::Uuid;

use super::area::{Passage, Standing};
use super::visit::Visit;
use super::{Area, Count, Event, EventKind, Shape};
use crate::geometry::{Stamp, Vec2};

/// People are taken to keep their course for this many seconds before and after they are seen, which
/// carries them through a door at the edge of the view.
const COASTING: f64 = 0.5;

/// The time in which a restart counted nobody. It starts on the steady time, and ends on the clock.
#[derive(Clone, Copy, Default)]
pub(super) struct Pause {
    pub start: Stamp,
    pub end: Stamp,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub areas: Vec<Area>,
    /// One for each area, without its occupants.
    pub counts: Vec<Count>,
    /// Of the last report: its steady time, and its stamp.
    pub now: Stamp,
    pub stamp: Stamp,
    pub events: Vec<Event>,
}

impl Ledger {
    fn add(&mut self, area: usize, Passage { kind, dwell }: Passage, id: u64, uuid: Uuid) {
        let totals = &mut self.counts[area].totals;
        if kind.is_outward() {
            totals.outward += 1;
        } else {
            totals.inward += 1;
        }
        let name = self.areas[area].name.clone();
        self.events.push(Event { stamp: self.stamp, id, uuid, kind, area, name, dwell });
    }

    /// Asks `judge` of each of a visit's standings, and books what has happened.
    pub(super) fn book(
        &mut self,
        visit: &mut Visit,
        mut judge: impl FnMut(&mut Standing, &Area, &Count) -> Option<Passage>,
    ) {
        for (index, standing) in visit.standings.iter_mut().enumerate() {
            let count = &mut self.counts[index];
            let Some(passage) = judge(standing, &self.areas[index], count) else { continue };
            // Someone who is first seen inside a zone takes up the longest stay that is awaited.
            if standing.entered == Some(visit.began) && !count.awaited.is_empty() {
                standing.entered = Some(count.awaited.remove(0));
            } else {
                self.add(index, passage, visit.id, visit.uuid);
            }
        }
    }

    /// Ends the stays that are awaited in the areas that `concerns` accepts. Their people left during
    /// the pause, so the events are stamped with its end, and raise no peak after that.
    pub(super) fn give_up(&mut self, pause: Pause, concerns: impl Fn(&Area) -> bool) {
        let stamp = std::mem::replace(&mut self.stamp, pause.end);
        for index in 0..self.areas.len() {
            if concerns(&self.areas[index]) {
                for entered in std::mem::take(&mut self.counts[index].awaited) {
                    let dwell = Some(pause.start.since(entered).max(0.0));
                    self.add(index, Passage { kind: EventKind::Leave, dwell }, 0, Uuid::nil());
                }
            }
        }
        self.stamp = stamp;
    }

    /// Moves a visit to a place in the fixed frame, for the areas that `concerns` accepts.
    pub(super) fn step(
        &mut self,
        visit: &mut Visit,
        time: Stamp,
        place: Vec2,
        concerns: fn(&Shape) -> bool,
    ) {
        let margin = visit.margin();
        self.book(visit, |standing, area, count| {
            standing.last.take_if(|_| count.pose.is_none());
            let pose = count.pose.filter(|_| concerns(&area.shape))?;
            standing.step(&area.shape, pose.unplace(place), margin, time)
        });
    }

    pub(super) fn open(&mut self, visit: &mut Visit, time: Stamp, place: Vec2) {
        self.step(visit, time, place - visit.state.velocity() * COASTING, Shape::is_line);
        self.step(visit, time, place, |_| true);
    }

    pub(super) fn close(&mut self, visit: &mut Visit) {
        let seen = visit.seen;
        let time = seen.plus(COASTING);
        if visit.start.is_none() && !std::mem::replace(&mut visit.is_over, true) {
            self.step(visit, time, visit.expected(time), Shape::is_line);
            self.book(visit, |standing, _, _| standing.conclude().or_else(|| standing.leave(seen)));
        }
    }
}
