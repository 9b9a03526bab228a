//! Who was where, instant by instant: the truth, or what a tracker said.

use crate::engine::Report;
use crate::geometry::{Pose2, Vec2};

/// A tracker whose last word is older than this, in seconds, counts as reporting nobody.
const MAX_AGE: f64 = 0.15;
/// Times this close, in seconds, are the same time.
const TIME_SLACK: f64 = 1e-6;

/// An id and its position.
pub type Placed = (u64, Vec2);

/// Instants in order of time, each with no id twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Instants(Vec<(f64, Vec<Placed>)>);

impl Instants {
    /// Adds an instant, in place of any at the same time. Of an id's positions the last counts.
    pub fn push(&mut self, time: f64, people: impl IntoIterator<Item = Placed>) {
        let mut people: Vec<Placed> = people.into_iter().collect();
        people.reverse();
        people.sort_by_key(|(id, _)| *id);
        people.dedup_by_key(|(id, _)| *id);
        match self.0.binary_search_by(|(then, _)| then.total_cmp(&time)) {
            Ok(index) => self.0[index].1 = people,
            Err(index) => self.0.insert(index, (time, people)),
        }
    }

    pub fn push_report(&mut self, report: &Report) {
        let people = report.people.iter().map(|person| (person.id, person.position));
        self.push(report.stamp.seconds(), people);
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (f64, &[Placed])> {
        self.0.iter().map(|(time, people)| (*time, people.as_slice()))
    }

    /// The seconds for which each instant stands: until the next, or until it is stale.
    pub fn durations(&self) -> Vec<f64> {
        let gaps = self.0.windows(2).map(|pair| (pair[1].0 - pair[0].0).min(MAX_AGE));
        gaps.chain(self.0.last().map(|_| 0.0)).collect()
    }

    /// The instants from `from` to `to`, with only the people that `keep` wants.
    pub fn select(&self, from: f64, to: f64, keep: impl Fn(f64, &Placed) -> bool) -> Self {
        let within = self.iter().filter(|(time, _)| (from..=to).contains(time));
        let kept = |(time, people): (f64, &[Placed])| {
            (time, people.iter().filter(|person| keep(time, person)).copied().collect())
        };
        Self(within.map(kept).collect())
    }

    /// What a consumer would have known at `time`: the latest instant, unless that is stale.
    pub fn shown_at(&self, time: f64) -> &[Placed] {
        match self.0[..self.0.partition_point(|(then, _)| *then <= time + TIME_SLACK)].last() {
            Some((then, people)) if time - then <= MAX_AGE + TIME_SLACK => people,
            _ => &[],
        }
    }
}

/// Where the target frame was in the fixed frame, each time that changed.
#[derive(Debug, Default)]
pub struct Route(Vec<(f64, Pose2)>);

impl Route {
    pub fn follow(&mut self, report: &Report) {
        let time = report.stamp.seconds();
        let pose = report.target();
        if self.0.last().is_none_or(|(then, before)| *then < time && *before != pose) {
            self.0.push((time, pose));
        }
    }

    /// Takes instants from the target frame to the fixed frame.
    pub fn to_fixed(&self, instants: &Instants) -> Instants {
        let moved = |(time, people): (f64, &[Placed])| {
            let index = self.0.partition_point(|(then, _)| *then <= time + TIME_SLACK);
            let pose =
                self.0.get(index.saturating_sub(1)).map_or_else(Pose2::default, |(_, pose)| *pose);
            (time, people.iter().map(|(id, place)| (*id, pose.place(*place))).collect())
        };
        Instants(instants.iter().map(moved).collect())
    }
}
