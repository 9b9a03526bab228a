//! What each detector has supplied to the tracker, from which an empty room can be told from input
//! in which nobody could have been tracked.

use super::Engine;
use super::health::{Health, Level, Status};
use super::trial::obstacle;
use crate::geometry::{Stamp, Vec2};
use crate::tracking::DetectionSet;

/// This many detections could have been a person.
const MANY: u64 = 10;
/// One instant with more detections than this is a whole recording whose times were rounded away.
const CROWD: u64 = 100;
/// Detections that spread over more metres than this are in smaller units, if they also give fewer
/// sightings than this each. People who are tracked give more than one.
const MAX_SPREAD: f64 = 150.0;
const CHANCE: f64 = 0.1;
/// Messages that are usually more seconds apart than this have their times in smaller units.
const MAX_INTERVAL: f64 = 5.0;
/// Counters of parts of a message, without which the rest is still tracked.
const PARTS: [&str; 3] = ["dropped_appearances", "dropped_free_space", "dropped_sensor_poses"];
/// Counters of detections that are no measurement.
const INVALID: [&str; 2] = ["dropped_invalid", "dropped_not_metres"];

/// The tracker's problems that keep its tracks from the output.
const UNPLACED: [&str; 2] = ["no_target", "stale_tf"];

/// Sums over the messages of one detector that reached the tracker.
#[derive(Clone, Debug, Default)]
pub(super) struct Supply {
    messages: u64,
    detections: u64,
    /// The mean of the detections' offsets from the sensor, and the sum of squared distances from it.
    mean: Vec2,
    squares: f64,
    last: Option<Stamp>,
    /// The number of intervals between messages, and the sum of their logarithms, which a long
    /// pause hardly changes.
    intervals: u64,
    log_seconds: f64,
}

impl Supply {
    pub(super) fn add(&mut self, set: &DetectionSet) {
        self.messages += 1;
        if let Some(last) = self.last.replace(set.stamp).filter(|last| *last < set.stamp) {
            self.intervals += 1;
            self.log_seconds += set.stamp.since(last).ln();
        }
        // Welford's update.
        for detection in &set.detections {
            let offset = detection.position - set.sensor.position;
            let deviation = offset - self.mean;
            self.detections += 1;
            self.mean += deviation / self.detections as f64;
            self.squares += deviation.dot(&(offset - self.mean));
        }
    }

    /// The usual seconds between messages, if there were several.
    fn interval(&self) -> Option<f64> {
        (self.intervals > 0).then(|| (self.log_seconds / self.intervals as f64).exp())
    }

    /// The root mean square of the detections' distances from their mean.
    fn spread(&self) -> f64 {
        (self.squares / self.detections as f64).sqrt()
    }
}

/// Why most of a detector's input was dropped, if it was.
fn loss(status: &Status) -> Option<String> {
    let supply = &status.supply;
    let is_most = |cause: &str, count: u64| match cause {
        _ if INVALID.contains(&cause) => {
            count > supply.detections && count >= MANY.min(supply.messages)
        }
        "bad_packets" => supply.messages == 0,
        "bad_messages" => count > supply.messages,
        // These have been counted among the supply's messages.
        "dropped_late" => 2 * count > supply.messages,
        _ => cause.starts_with("dropped_") && !PARTS.contains(&cause) && count > supply.messages,
    };
    let losses = status.counters.iter().filter(|(cause, count)| is_most(cause, **count));
    let (cause, _) = losses.max_by_key(|(_, count)| **count)?;
    Some(format!("{}: {}", status.name, status.last_sentence(cause).unwrap_or(cause)))
}

impl Engine {
    fn supplied_detections(&self) -> u64 {
        self.health.detectors.iter().map(|status| status.supply.detections).sum()
    }

    /// Why no detector could follow a walker at the rate that it had. One that could is enough.
    fn common_obstacle(&self) -> Option<String> {
        let mut first = None;
        for (index, status) in self.health.detectors.iter().enumerate() {
            let Some(interval) = status.supply.interval() else { continue };
            let sentence = obstacle(&self.settings.tracker, index, 1.0 / interval)?;
            first.get_or_insert(format!("{}: {sentence}", status.name));
        }
        first.filter(|_| self.supplied_detections() >= MANY)
    }

    /// A sentence if the input's times or positions are in smaller units than seconds and metres.
    /// Such input may still give a few tracks, by chance or from furniture.
    pub fn wrong_units(&self) -> Option<String> {
        let statuses = || self.health.detectors.iter();
        let mut intervals = statuses().filter_map(|status| status.supply.interval());
        if intervals.all(|interval| interval > MAX_INTERVAL)
            && let Some(sentence) = self.common_obstacle()
        {
            return Some(format!("{sentence}. Times must be in seconds"));
        }
        let is_wide = |status: &&Status| {
            status.supply.detections >= MANY && status.supply.spread() > MAX_SPREAD
        };
        let is_chance = (self.health.sightings as f64) < CHANCE * self.supplied_detections() as f64;
        let Status { name, supply, .. } = statuses().find(is_wide).filter(|_| is_chance)?;
        let spread = supply.spread();
        Some(format!("{name}: its detections scatter over {spread:.0} m; they must be in metres"))
    }

    /// For a run in which nobody was tracked: why that does not show that nobody was there.
    pub fn input_fault(&self) -> Option<String> {
        let Health { tracker, detectors, .. } = &self.health;
        if let Some(sentence) = detectors.iter().find_map(loss) {
            return Some(sentence);
        }
        if detectors.iter().all(|status| status.supply.messages == 0) {
            return Some("it holds no message for any detector".into());
        }
        if tracker.level(self.now()) == Level::Error
            && let Some(sentence) = UNPLACED.iter().find_map(|cause| tracker.last_sentence(cause))
        {
            return Some(sentence.into());
        }
        let has_one_time = detectors.iter().all(|status| status.supply.interval().is_none());
        if has_one_time && self.supplied_detections() > CROWD {
            return Some("all its detections have one time".into());
        }
        self.common_obstacle()
    }
}
