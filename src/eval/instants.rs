//! Who was where, instant by instant: the truth, or what a tracker said.

use std::path::Path;

use crate::engine::Report;
use crate::formats::{FileError, tracks};
use crate::geometry::{Pose2, Vec2};

/// A tracker whose last word is older than this, in seconds, counts as reporting nobody.
const MAX_AGE: f64 = 0.15;
/// Times this close, in seconds, are the same time.
const TIME_SLACK: f64 = 1e-6;

/// An id and its position.
pub(crate) type Placed = (u64, Vec2);

/// Instants in order of time, each with no id twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Instants(Vec<(f64, Vec<Placed>)>);

impl Instants {
    /// Reads the columns `time,id,x,y`. Ids are any text, and are numbered as they appear.
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        let mut instants = Self::default();
        for rows in tracks::read(path)?.rows.chunk_by(|a, b| a.0 == b.0) {
            instants.push(rows[0].0, rows.iter().filter_map(|row| row.1));
        }
        Ok(instants)
    }

    /// Adds an instant, in place of any at the same time. Of an id's positions the last counts.
    pub(crate) fn push(&mut self, time: f64, people: impl IntoIterator<Item = Placed>) {
        let mut people: Vec<Placed> = people.into_iter().collect();
        people.reverse();
        people.sort_by_key(|(id, _)| *id);
        people.dedup_by_key(|(id, _)| *id);
        match self.0.binary_search_by(|(then, _)| then.total_cmp(&time)) {
            Ok(index) => self.0[index].1 = people,
            Err(index) => self.0.insert(index, (time, people)),
        }
    }

    pub(crate) fn push_report(&mut self, report: &Report) {
        let people = report.people.iter().map(|person| (person.id, person.position));
        self.push(report.stamp.seconds(), people);
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (f64, &[Placed])> {
        self.0.iter().map(|(time, people)| (*time, people.as_slice()))
    }

    /// The seconds for which each instant stands: until the next, or until it is stale.
    pub(crate) fn durations(&self) -> Vec<f64> {
        let gaps = self.0.windows(2).map(|pair| (pair[1].0 - pair[0].0).min(MAX_AGE));
        gaps.chain(self.0.last().map(|_| 0.0)).collect()
    }

    /// The instants from `from` to `to`, with only the people that `keep` wants.
    pub(crate) fn select(&self, from: f64, to: f64, keep: impl Fn(f64, &Placed) -> bool) -> Self {
        let within = self.iter().filter(|(time, _)| (from..=to).contains(time));
        let kept = |(time, people): (f64, &[Placed])| {
            (time, people.iter().filter(|person| keep(time, person)).copied().collect())
        };
        Self(within.map(kept).collect())
    }

    /// What a consumer would have known at `time`: the latest instant, unless that is stale.
    pub(crate) fn shown_at(&self, time: f64) -> &[Placed] {
        match self.0[..self.0.partition_point(|(then, _)| *then <= time + TIME_SLACK)].last() {
            Some((then, people)) if time - then <= MAX_AGE + TIME_SLACK => people,
            _ => &[],
        }
    }
}

/// Where the target frame was in the fixed frame, each time that changed.
#[derive(Debug, Default)]
pub(crate) struct Route(Vec<(f64, Pose2)>);

impl Route {
    pub(crate) fn follow(&mut self, report: &Report) {
        let time = report.stamp.seconds();
        let pose = report.target();
        if self.0.last().is_none_or(|(then, before)| *then < time && *before != pose) {
            self.0.push((time, pose));
        }
    }

    /// Takes instants from the target frame to the fixed frame.
    pub(crate) fn to_fixed(&self, instants: &Instants) -> Instants {
        let moved = |(time, people): (f64, &[Placed])| {
            let index = self.0.partition_point(|(then, _)| *then <= time + TIME_SLACK);
            let pose =
                self.0.get(index.saturating_sub(1)).map_or_else(Pose2::default, |(_, pose)| *pose);
            (time, people.iter().map(|(id, place)| (*id, pose.place(*place))).collect())
        };
        Instants(instants.iter().map(moved).collect())
    }
}
