//! The counters, figures and problems of one detector, or of the tracker itself.

use std::collections::BTreeMap;

use super::problem::{Level, Problem};
use crate::geometry::Stamp;

/// Seconds for which a problem stays listed after it last happened.
const LINGER: f64 = 5.0;
/// Seconds between two warnings of one problem.
const THROTTLE: f64 = 10.0;
/// The most warnings that wait to be taken.
const MAX_WARNINGS: usize = 100;

#[derive(Clone, Debug)]
struct Entry {
    problem: Problem,
    /// `None` once it is known to be over.
    happened: Option<Stamp>,
    warned: Option<Stamp>,
}

#[derive(Clone, Debug, Default)]
pub struct Status {
    pub name: String,
    /// Totals since start-up: messages, detections, and problems by key.
    pub counters: BTreeMap<&'static str, u64>,
    /// Current values, such as a rate.
    pub figures: BTreeMap<&'static str, f64>,
    /// The last problem of each key.
    entries: BTreeMap<&'static str, Entry>,
    warnings: Vec<String>,
}

impl Status {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn count(&mut self, counter: &'static str, amount: usize) {
        *self.counters.entry(counter).or_default() += amount as u64;
    }

    pub fn counter(&self, counter: &str) -> u64 {
        self.counters.get(counter).copied().unwrap_or_default()
    }

    /// Lists a problem, and counts it if it is an event. It is warned of too, unless that was just
    /// done. Returns whether it was.
    pub fn raise(&mut self, now: Stamp, problem: Problem) -> bool {
        self.raise_times(now, problem, 1)
    }

    /// The same for an event that has happened `count` times at once.
    pub(crate) fn raise_times(&mut self, now: Stamp, problem: Problem, count: usize) -> bool {
        let key = problem.key();
        if problem.is_counted() {
            self.count(key, count);
        }
        let mut warned = self.last_warning(key);
        let is_due = warned.is_none_or(|then| now.since(then).abs() >= THROTTLE);
        if is_due {
            warned = Some(now);
            if self.warnings.len() < MAX_WARNINGS {
                self.warnings.push(format!("{}: {problem}", self.name));
            }
        }
        self.entries.insert(key, Entry { problem, happened: Some(now), warned });
        is_due
    }

    /// Raises a problem with a warning at once, because the last one is out of date.
    pub(crate) fn raise_anew(&mut self, now: Stamp, problem: Problem) {
        self.entries.remove(problem.key());
        self.raise(now, problem);
    }

    /// Lists a problem, and does no more.
    pub(crate) fn list(&mut self, now: Stamp, problem: Problem) {
        let warned = self.last_warning(problem.key());
        self.entries.insert(problem.key(), Entry { problem, happened: Some(now), warned });
    }

    fn last_warning(&self, key: &str) -> Option<Stamp> {
        self.entries.get(key)?.warned
    }

    /// Takes problems off the list. If one comes back, its warnings are still throttled.
    pub fn clear(&mut self, is_over: impl Fn(&Problem) -> bool) {
        for entry in self.entries.values_mut().filter(|entry| is_over(&entry.problem)) {
            entry.happened = None;
        }
    }

    /// The problems that are current at `now`, in order of key.
    pub fn problems(&self, now: Stamp) -> impl Iterator<Item = &Problem> {
        let is_current = move |entry: &&Entry| {
            entry.happened.is_some_and(|happened| now.since(happened).abs() < LINGER)
        };
        self.entries.values().filter(is_current).map(|entry| &entry.problem)
    }

    /// The last problem of each key, even if that is over.
    pub fn history(&self) -> impl Iterator<Item = &Problem> {
        self.entries.values().map(|entry| &entry.problem)
    }

    pub fn level(&self, now: Stamp) -> Level {
        self.problems(now).map(Problem::level).max().unwrap_or_default()
    }

    pub(super) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_problem_that_comes_and_goes_is_warned_of_every_ten_seconds() {
        let mut status = Status::default();
        for now in (0..25).map(|second| Stamp::from_seconds(second.into())) {
            status.raise(now, Problem::Silent);
            assert_eq!(status.problems(now).count(), 1);
            status.clear(|problem| *problem == Problem::Silent);
            assert_eq!(status.problems(now).count(), 0);
        }
        assert_eq!(status.warnings.len(), 3);
    }

    #[test]
    fn events_are_counted_under_their_key_and_states_are_not() {
        let mut status = Status::named("legs");
        status.raise(Stamp(0), Problem::TooManyBeams { limit: 9 });
        status.raise_times(Stamp(0), Problem::TooManyBytes { size: 9, limit: 8 }, 2);
        assert_eq!(status.level(Stamp(0)), Level::Warn);
        status.list(Stamp(0), Problem::Blind);
        assert_eq!(status.level(Stamp(0)), Level::Error);
        assert_eq!(status.counters, [("dropped_too_large", 3)].into());
        assert_eq!(status.take_warnings(), ["legs: dropped a scan of more than 9 beams"]);
    }
}
