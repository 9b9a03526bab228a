//! Which detectors have failed, whatever the cause: nothing sound of theirs has been fused of late.

use crate::engine::health::{Problem, Status};
use crate::engine::settings::InputSettings;
use crate::geometry::Stamp;

/// A required detector has failed after so many seconds, or periods if that is longer. This leaves
/// time to say so within a second, or three periods.
const REQUIRED_SECONDS: f64 = 0.7;
const PERIODS: f64 = 2.5;
/// The seconds for any other. It may send only while it sees someone.
const OTHER_SECONDS: f64 = 3.0;
/// The tracker is blind once all have been silent for this many.
const BLIND_SECONDS: f64 = 1.2;
/// Seconds for which an error lasts before the log has it, as well as the diagnostics.
const QUIET_SECONDS: f64 = 3.0;
/// The most detectors that a sentence names.
const MAX_NAMES: usize = 5;

pub(super) struct Watchdog {
    started: Stamp,
    /// For each detector, when its last sound message was fused, and its period.
    heard: Vec<Option<(Stamp, f64)>>,
}

impl Watchdog {
    pub(super) fn new(detectors: usize, started: Stamp) -> Self {
        Self { started, heard: vec![None; detectors] }
    }

    pub(super) fn hear(&mut self, detector: usize, now: Stamp, period: f64) {
        self.heard[detector] = Some((now, period));
    }

    /// The seconds by which a detector is overdue; negative while it is not.
    fn overdue(&self, detector: usize, now: Stamp, patience: f64) -> f64 {
        match self.heard[detector] {
            Some((then, period)) => now.since(then) - patience.max(PERIODS * period),
            None => now.since(self.started),
        }
    }

    fn blind_for(&self, now: Stamp) -> f64 {
        let all = (0..self.heard.len()).map(|detector| self.overdue(detector, now, BLIND_SECONDS));
        all.fold(f64::INFINITY, f64::min)
    }

    /// Whether no detector is being fused.
    pub(super) fn is_blind(&self, now: Stamp) -> bool {
        self.blind_for(now) >= 0.0
    }

    pub(super) fn check(&self, now: Stamp, inputs: &[InputSettings], status: &mut Status) {
        // The longest that any has failed for, and the first few names.
        let failed = |required: bool, patience: f64| {
            let own = inputs.iter().enumerate().filter(|(_, input)| input.required == required);
            let all = own.map(|(index, input)| (self.overdue(index, now, patience), &*input.name));
            let (seconds, names): (Vec<f64>, Vec<&str>) =
                all.filter(|(seconds, _)| *seconds >= 0.0).take(MAX_NAMES).unzip();
            Some((seconds.into_iter().reduce(f64::max)?, names.join(", ")))
        };
        status.clear(|problem| {
            matches!(
                problem,
                Problem::Blind | Problem::RequiredFailed { .. } | Problem::OthersFailed { .. }
            )
        });
        let mut tell = |seconds: f64, error: Problem| match seconds > QUIET_SECONDS {
            true => _ = status.raise(now, error),
            false => status.list(now, error),
        };
        if let seconds @ 0.0.. = self.blind_for(now) {
            return tell(seconds, Problem::Blind);
        }
        if let Some((seconds, names)) = failed(true, REQUIRED_SECONDS) {
            tell(seconds, Problem::RequiredFailed { names });
        }
        if let Some((_, names)) = failed(false, OTHER_SECONDS) {
            status.list(now, Problem::OthersFailed { names });
        }
    }
}
