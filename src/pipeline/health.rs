//! Counters and problems, of each detector and of the tracker itself.

use std::collections::BTreeMap;

use crate::geometry::Stamp;

/// Seconds for which a problem stays listed after it last happened.
const LINGER: f64 = 5.0;
/// Seconds between two warnings of one problem.
const THROTTLE: f64 = 10.0;

#[derive(Clone, Debug)]
struct Problem {
    sentence: String,
    happened: Stamp,
    warned: Stamp,
}

/// The state of one part.
#[derive(Clone, Debug, Default)]
pub(crate) struct Status {
    pub name: String,
    /// Totals since start-up: messages, detections, and drops by cause.
    pub counters: BTreeMap<&'static str, u64>,
    /// Current values, such as a rate.
    pub figures: BTreeMap<&'static str, f64>,
    problems: BTreeMap<&'static str, Problem>,
    warnings: Vec<String>,
}

impl Status {
    pub(crate) fn count(&mut self, counter: &'static str, amount: usize) {
        *self.counters.entry(counter).or_default() += amount as u64;
    }

    pub(crate) fn counter(&self, counter: &str) -> u64 {
        self.counters.get(counter).copied().unwrap_or_default()
    }

    /// Lists a problem, in a sentence with its remedy, and warns of it unless that was just done.
    pub(crate) fn raise(&mut self, now: Stamp, cause: &'static str, sentence: String) {
        let recent = self.problems.get(cause).map(|problem| problem.warned);
        let recent = recent.filter(|&warned| now.since(warned).abs() < THROTTLE);
        if recent.is_none() && self.warnings.len() < 100 {
            self.warnings.push(format!("{}: {sentence}", self.name));
        }
        self.problems
            .insert(cause, Problem { sentence, happened: now, warned: recent.unwrap_or(now) });
    }

    /// Counts dropped input, and raises it as a problem.
    pub(crate) fn drop(
        &mut self,
        now: Stamp,
        cause: &'static str,
        amount: usize,
        sentence: String,
    ) {
        self.count(cause, amount);
        self.raise(now, cause, sentence);
    }

    pub(crate) fn clear(&mut self, cause: &str) {
        self.problems.remove(cause);
    }

    /// The sentences of the problems that are current at `now`.
    pub(crate) fn problems(&self, now: Stamp) -> impl Iterator<Item = &str> {
        let current = move |problem: &&Problem| now.since(problem.happened).abs() < LINGER;
        self.problems.values().filter(current).map(|problem| problem.sentence.as_str())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Health {
    pub tracker: Status,
    pub detectors: Vec<Status>,
    /// Events worth a line in the log that are no fault.
    pub notices: Vec<String>,
}

impl Health {
    pub(crate) fn new<'a>(detectors: impl Iterator<Item = &'a str>) -> Self {
        let status = |name: &str| Status { name: name.into(), ..Status::default() };
        Self {
            tracker: status("tracker"),
            detectors: detectors.map(status).collect(),
            notices: Vec::new(),
        }
    }

    /// The warnings that have not been taken yet.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        let parts = std::iter::once(&mut self.tracker).chain(&mut self.detectors);
        parts.flat_map(|status| status.warnings.drain(..)).collect()
    }
}
