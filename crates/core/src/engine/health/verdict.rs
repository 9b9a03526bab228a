//! Telling an empty room from input in which nobody could have been tracked.

use super::Health;
use super::problem::{Level, Problem, Severity};
use super::status::Status;
use super::supply::Supply;
use super::trial::obstacle;
use crate::geometry::Stamp;
use crate::tracking::TrackerSettings;

/// This many detections could have been a person.
const MANY: u64 = 10;
/// One instant with more detections than this is a whole recording whose times were rounded away.
const CROWD: u64 = 100;
/// Positions are in smaller units than metres if their spread > MAX_SPREAD metres, and
/// sightings < CHANCE × detections. People who are tracked give more sightings than detections.
const MAX_SPREAD: f64 = 150.0;
const CHANCE: f64 = 0.1;
/// Messages that are usually more seconds apart than this have their times in smaller units.
const MAX_INTERVAL: f64 = 5.0;

/// Why most of a detector's input was dropped, if it was.
fn loss(status: &Status, supply: &Supply) -> Option<String> {
    let is_most = |problem: &&Problem| {
        let count = status.counter(problem.key());
        match (problem, problem.severity()) {
            (Problem::BadPacket { .. }, _) => supply.messages == 0,
            // These have been counted among the supply's messages.
            (Problem::Late { .. }, _) => 2 * count > supply.messages,
            (_, Severity::Dropped) => count > supply.messages,
            (_, Severity::Invalid) => {
                count > supply.detections && count >= MANY.min(supply.messages)
            }
            _ => false,
        }
    };
    let worst =
        status.history().filter(is_most).max_by_key(|problem| status.counter(problem.key()))?;
    Some(format!("{}: {worst}", status.name))
}

impl Health {
    fn supplied(&self) -> impl Iterator<Item = (&Status, &Supply)> {
        self.detectors.iter().zip(&self.supplies)
    }

    fn supplied_detections(&self) -> u64 {
        self.supplies.iter().map(|supply| supply.detections).sum()
    }

    /// Why no detector could follow a walker at the rate that it had. One that could is enough.
    fn common_obstacle(&self, settings: &TrackerSettings) -> Option<String> {
        let mut first = None;
        for (detector, (status, supply)) in self.supplied().enumerate() {
            let Some(interval) = supply.interval() else { continue };
            let sentence = obstacle(settings, detector, 1.0 / interval)?;
            first.get_or_insert(format!("{}: {sentence}", status.name));
        }
        first.filter(|_| self.supplied_detections() >= MANY)
    }

    /// A sentence if the input's times or positions are in smaller units than seconds and metres.
    /// Such input may still give a few tracks, by chance or from furniture.
    pub fn wrong_units(&self, settings: &TrackerSettings) -> Option<String> {
        let mut intervals = self.supplies.iter().filter_map(Supply::interval);
        if intervals.all(|interval| interval > MAX_INTERVAL)
            && let Some(sentence) = self.common_obstacle(settings)
        {
            return Some(format!("{sentence}. Times must be in seconds"));
        }
        if self.sightings as f64 >= CHANCE * self.supplied_detections() as f64 {
            return None;
        }
        let is_wide = |supply: &Supply| supply.detections >= MANY && supply.spread() > MAX_SPREAD;
        let (Status { name, .. }, supply) = self.supplied().find(|(_, supply)| is_wide(supply))?;
        let spread = supply.spread();
        Some(format!("{name}: its detections scatter over {spread:.0} m; they must be in metres"))
    }

    /// For a run in which nobody was tracked: why that does not show that nobody was there.
    pub fn input_fault(&self, now: Stamp, settings: &TrackerSettings) -> Option<String> {
        if let Some(sentence) = self.supplied().find_map(|(status, supply)| loss(status, supply)) {
            return Some(sentence);
        }
        if self.supplies.iter().all(|supply| supply.messages == 0) {
            return Some("it holds no message for any detector".into());
        }
        let withholds_tracks = |problem: &&Problem| {
            matches!(problem, Problem::UnlinkedTarget { .. } | Problem::StaleTarget { .. })
        };
        if self.tracker.level(now) == Level::Error
            && let Some(problem) = self.tracker.history().find(withholds_tracks)
        {
            return Some(problem.to_string());
        }
        let has_one_time = self.supplies.iter().all(|supply| supply.interval().is_none());
        if has_one_time && self.supplied_detections() > CROWD {
            return Some("all its detections have one time".into());
        }
        self.common_obstacle(settings)
    }
}
