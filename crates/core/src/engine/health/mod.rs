//! What is counted and what is wrong, of each detector and of the tracker itself.
//!
//! All three parts of the engine write here, and nothing here changes a track.

mod monitor;
mod problem;
mod scatter;
mod status;
mod supply;
mod trial;
mod verdict;

pub use problem::{Level, Problem};
pub use status::Status;
pub use trial::obstacle;

use monitor::Monitor;
use supply::Supply;

use super::settings::EngineSettings;
use crate::geometry::Stamp;
use crate::tracking::{DetectionSet, Tracker};

#[derive(Clone, Debug)]
pub struct Health {
    pub tracker: Status,
    pub detectors: Vec<Status>,
    /// Events worth a line in the log that are no fault.
    pub notices: Vec<String>,
    /// The people whom a detector saw, summed over all reports.
    pub sightings: u64,
    /// One of each for each detector.
    monitors: Vec<Monitor>,
    supplies: Vec<Supply>,
}

impl Health {
    pub fn new<'a>(detectors: impl Iterator<Item = &'a str>) -> Self {
        let detectors: Vec<Status> = detectors.map(Status::named).collect();
        Self {
            tracker: Status::named("tracker"),
            notices: Vec::new(),
            sightings: 0,
            monitors: vec![Monitor::default(); detectors.len()],
            supplies: vec![Supply::default(); detectors.len()],
            detectors,
        }
    }

    /// The warnings that have not been taken yet.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let all = std::iter::once(&mut self.tracker).chain(&mut self.detectors);
        all.flat_map(Status::take_warnings).collect()
    }

    /// A detector's message has arrived, `delay` seconds after its corrected stamp.
    pub(super) fn count_arrival(&mut self, detector: usize, now: Stamp, delay: f64) {
        self.monitors[detector].count_message(now, delay);
    }

    /// A message has been placed in the fixed frame.
    pub(super) fn count_placed(&mut self, set: &DetectionSet) {
        self.monitors[set.detector].count_set(set);
    }

    /// A message has reached the timeline.
    pub(super) fn count_supplied(&mut self, set: &DetectionSet) {
        self.supplies[set.detector].add(set);
    }

    /// A report has someone whom this detector sees.
    pub(super) fn count_sighting(&mut self, detector: usize) {
        self.monitors[detector].count_sighting();
    }

    /// Judges each detector for which that is due.
    pub(super) fn judge(&mut self, now: Stamp, settings: &EngineSettings, tracker: &Tracker) {
        for (detector, monitor) in self.monitors.iter_mut().enumerate() {
            if monitor.is_due(now) {
                let status = &mut self.detectors[detector];
                monitor.judge(now, settings, detector, &tracker.learnt(detector), status);
            }
        }
    }

    /// The settings have changed.
    pub(super) fn configure(&mut self) {
        self.monitors.iter_mut().for_each(Monitor::forget_trial);
    }

    /// Tracking starts afresh. The counters go on.
    pub(super) fn restart(&mut self, reason: &str) {
        self.monitors.fill(Monitor::default());
        self.tracker.count("resets", 1);
        self.notices.push(format!("starting afresh: {reason}"));
    }
}
