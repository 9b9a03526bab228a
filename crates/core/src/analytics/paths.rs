//! Each person's whole path, with its times, given out once they can no longer come back.

use std::collections::BTreeMap;
use std::sync::Arc;

use uuid::Uuid;

use crate::engine::Report;
use crate::geometry::{Stamp, Vec2};

/// A point is added after this many metres, or this many seconds.
const STEP: f64 = 0.2;
const PAUSE: f64 = 2.0;
/// A path with more points loses every second one.
const MAX_POINTS: usize = 10_000;
/// Seconds between two looks for the paths that are over.
const UPKEEP: f64 = 0.5;

/// Where someone was seen, oldest first. It has at least two points.
#[derive(Clone, Debug)]
pub struct Path {
    pub id: u64,
    pub uuid: Uuid,
    pub name: Option<Arc<str>>,
    pub points: Vec<(Stamp, Vec2)>,
}

#[derive(Default)]
pub(super) struct Paths {
    /// Each with the last time that its person was in a report.
    open: BTreeMap<u64, (Stamp, Path)>,
    looked: Option<Stamp>,
}

impl Path {
    /// The newest point is always the last sighting; it stays only if it is a step from the one before.
    fn push(&mut self, point: (Stamp, Vec2)) {
        if let [.., before, newest] = self.points[..]
            && (newest.1 - before.1).norm() < STEP
            && newest.0.since(before.0) < PAUSE
            && point.0.since(newest.0) < PAUSE
        {
            self.points.pop();
        }
        if self.points.len() >= MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
        }
        self.points.pop_if(|last| last.0 == point.0);
        self.points.push(point);
    }
}

fn worthwhile(ended: impl Iterator<Item = (u64, (Stamp, Path))>) -> Vec<Path> {
    ended.map(|(_, (_, path))| path).filter(|path| path.points.len() > 1).collect()
}

impl Paths {
    pub(super) fn update(&mut self, report: &Report) -> Vec<Path> {
        let now = report.steady();
        for (person, state) in report.in_fixed_frame(&report.people) {
            let new = Path { id: person.id, uuid: person.uuid, name: None, points: Vec::new() };
            let (shown, path) = self.open.entry(person.id).or_insert((now, new));
            (*shown, path.name) = (now, person.name.clone());
            if person.is_seen() {
                path.push((now, state.position()));
            }
        }
        if self.looked.is_some_and(|looked| now.since(looked) < UPKEEP) {
            return Vec::new();
        }
        self.looked = Some(now);
        for track in &report.held_back {
            self.open.entry(track.id).and_modify(|(shown, _)| *shown = now);
        }
        let is_open =
            |(_, (shown, _)): &(u64, (Stamp, Path))| now.since(*shown) <= report.id_memory;
        let over: BTreeMap<_, _>;
        (self.open, over) = std::mem::take(&mut self.open).into_iter().partition(is_open);
        worthwhile(over.into_iter())
    }

    pub(super) fn finish(&mut self) -> Vec<Path> {
        worthwhile(std::mem::take(self).open.into_iter())
    }
}
