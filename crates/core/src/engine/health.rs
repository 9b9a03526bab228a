//! Counters and problems, of each detector and of the tracker itself.

use std::collections::BTreeMap;

use super::supply::Supply;
use crate::geometry::Stamp;

/// Seconds for which a problem stays listed after it last happened.
const LINGER: f64 = 5.0;
/// Seconds between two warnings of one problem.
const THROTTLE: f64 = 10.0;

/// The levels of REP 107.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Ok,
    Warn,
    /// The output cannot be believed.
    Error,
}

#[derive(Clone, Debug, Default)]
struct Problem {
    level: Level,
    sentence: String,
    /// `None` once it is known to be over.
    happened: Option<Stamp>,
    warned: Option<Stamp>,
}

/// The state of one part.
#[derive(Clone, Debug, Default)]
pub struct Status {
    pub name: String,
    /// Totals since start-up: messages, detections, and drops by cause.
    pub counters: BTreeMap<&'static str, u64>,
    /// Current values, such as a rate.
    pub figures: BTreeMap<&'static str, f64>,
    pub(super) supply: Supply,
    problems: BTreeMap<&'static str, Problem>,
    warnings: Vec<String>,
}

impl Status {
    pub fn count(&mut self, counter: &'static str, amount: usize) {
        *self.counters.entry(counter).or_default() += amount as u64;
    }

    pub fn counter(&self, counter: &str) -> u64 {
        self.counters.get(counter).copied().unwrap_or_default()
    }

    /// Lists a problem, in a sentence with its remedy, and warns of it unless that was just done.
    pub fn raise(&mut self, now: Stamp, cause: &'static str, sentence: String) {
        self.list(now, cause, Level::Warn, sentence);
        self.warn(now, cause);
    }

    /// Lets the next warning of a problem through at once, because the last one is out of date.
    pub(super) fn revise(&mut self, cause: &str) {
        self.problems.get_mut(cause).into_iter().for_each(|problem| problem.warned = None);
    }

    /// As `raise`, for a problem that makes the output wrong.
    pub fn raise_error(&mut self, now: Stamp, cause: &'static str, sentence: String) {
        self.list(now, cause, Level::Error, sentence);
        self.warn(now, cause);
    }

    pub(super) fn list(&mut self, now: Stamp, cause: &'static str, level: Level, sentence: String) {
        let problem = self.problems.entry(cause).or_default();
        *problem = Problem { level, sentence, happened: Some(now), ..*problem };
    }

    /// Returns whether it did, which it does not if that was just done.
    pub(super) fn warn(&mut self, now: Stamp, cause: &str) -> bool {
        let is_due = |problem: &&mut Problem| {
            problem.warned.is_none_or(|warned| now.since(warned).abs() >= THROTTLE)
        };
        let Some(problem) = self.problems.get_mut(cause).filter(is_due) else { return false };
        problem.warned = Some(now);
        if self.warnings.len() < 100 {
            self.warnings.push(format!("{}: {}", self.name, problem.sentence));
        }
        true
    }

    /// Counts dropped input, and raises it as a problem.
    pub fn drop(&mut self, now: Stamp, cause: &'static str, amount: usize, sentence: String) {
        self.count(cause, amount);
        self.raise(now, cause, sentence);
    }

    /// Takes a problem off the list. If it comes back, its warnings are still throttled.
    pub fn clear(&mut self, cause: &str) {
        self.problems.get_mut(cause).into_iter().for_each(|problem| problem.happened = None);
    }

    fn current(&self, now: Stamp) -> impl Iterator<Item = &Problem> {
        let current = move |problem: &&Problem| {
            problem.happened.is_some_and(|happened| now.since(happened).abs() < LINGER)
        };
        self.problems.values().filter(current)
    }

    /// The sentences of the problems that are current at `now`.
    pub fn problems(&self, now: Stamp) -> impl Iterator<Item = &str> {
        self.current(now).map(|problem| problem.sentence.as_str())
    }

    /// What was last said of a problem, even if that is over.
    pub(super) fn last_sentence(&self, cause: &str) -> Option<&str> {
        self.problems.get(cause).map(|problem| problem.sentence.as_str())
    }

    pub fn level(&self, now: Stamp) -> Level {
        self.current(now).map(|problem| problem.level).max().unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub struct Health {
    pub tracker: Status,
    pub detectors: Vec<Status>,
    /// Events worth a line in the log that are no fault.
    pub notices: Vec<String>,
    /// The people whom a detector saw, summed over all reports.
    pub sightings: u64,
}

impl Health {
    pub fn new<'a>(detectors: impl Iterator<Item = &'a str>) -> Self {
        let status = |name: &str| Status { name: name.into(), ..Status::default() };
        Self {
            tracker: status("tracker"),
            detectors: detectors.map(status).collect(),
            notices: Vec::new(),
            sightings: 0,
        }
    }

    /// The warnings that have not been taken yet.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let parts = std::iter::once(&mut self.tracker).chain(&mut self.detectors);
        parts.flat_map(|status| status.warnings.drain(..)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_problem_that_comes_and_goes_is_warned_of_every_ten_seconds() {
        let mut status = Status::default();
        for now in (0..25).map(|second| Stamp::from_seconds(second.into())) {
            status.raise(now, "cause", "a sentence".into());
            assert_eq!(status.problems(now).count(), 1);
            status.clear("cause");
            assert_eq!(status.problems(now).count(), 0);
        }
        assert_eq!(status.warnings.len(), 3);
    }
}
