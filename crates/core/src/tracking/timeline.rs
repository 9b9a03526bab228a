//! Fusing messages in order of their stamps, whatever order they arrive in.
//!
//! Recent messages are kept, with a copy of the tracker before some of them. A late one is slotted
//! in and those after it are fused again, which gives exactly what it would have given on time.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::detection::{Assignment, DetectionSet, Fused};
use super::settings::TrackerSettings;
use super::trace::Trace;
use super::tracker::Tracker;
use crate::geometry::Stamp;

/// Copies of the tracker shorten a replay, and cost time and memory. The late window has one. While
/// messages come late, it has so many, and up to the second number where messages are awaited.
const COPIES_WHEN_LATE: f64 = 2.0;
const COPIES_WHERE_AWAITED: f64 = 20.0;
/// A detector's next stamp is awaited from this share of its period after its last.
const AWAITED: f64 = 0.75;
/// The most messages and detections kept for replay. Past either, the window shortens.
const MAX_MESSAGES: usize = 10_000;
const MAX_DETECTIONS: usize = 200_000;

struct Entry {
    set: DetectionSet,
    before: Option<Box<Tracker>>,
    is_new: bool,
    /// From the last time that it was fused, while [`Timeline::take_final`] wants them.
    assignments: Vec<Assignment>,
}

pub struct Timeline {
    tracker: Tracker,
    /// In order of stamp, and then of their detectors' rank. The first, once fused, always has its copy of the tracker.
    entries: VecDeque<Entry>,
    /// How many of the entries the tracker has taken in.
    fused: usize,
    detections: usize,
    last_late: Option<Stamp>,
    /// Seconds that are added to the window, for latencies that have been measured.
    latency: f64,
    /// The entries that have left the window, while they are wanted.
    left: Option<Vec<Fused>>,
}

impl Timeline {
    pub fn new(tracker: Tracker) -> Self {
        let (entries, fused, detections, last_late, latency, left) = Default::default();
        Self { tracker, entries, fused, detections, last_late, latency, left }
    }

    /// Seconds by which a message may be older than the newest.
    pub fn window(&self) -> f64 {
        self.tracker.settings().replay_window() + self.latency
    }

    pub fn allow_latency(&mut self, seconds: f64) {
        self.latency = seconds;
    }

    /// The messages that have become final since the last call, in order of stamp. They are kept
    /// from now on only if they are `wanted`.
    pub fn take_final(&mut self, wanted: bool) -> Vec<Fused> {
        std::mem::replace(&mut self.left, wanted.then(Vec::new)).unwrap_or_default()
    }

    /// Makes the first `count` entries final. They must have been fused.
    fn release(&mut self, count: usize) {
        for Entry { set, assignments, .. } in self.entries.drain(..count) {
            self.detections -= set.detections.len();
            if let Some(left) = &mut self.left {
                left.push(Fused { set, assignments });
            }
        }
        self.fused -= count;
    }

    /// The tracker as of the last [`Self::settle`].
    pub fn tracker(&self) -> &Tracker {
        &self.tracker
    }

    /// Changes the tracker for good: messages from before the change can no longer be fused.
    pub fn change(&mut self, change: impl FnOnce(&mut Tracker)) {
        self.settle(None);
        self.release(self.entries.len());
        change(&mut self.tracker);
    }

    /// Takes on new settings. Late messages can still be fused, and are under the new ones.
    pub fn configure(&mut self, settings: &TrackerSettings) {
        let copies = self.entries.iter_mut().filter_map(|entry| entry.before.as_deref_mut());
        for tracker in copies.chain([&mut self.tracker]) {
            tracker.configure(settings.clone());
        }
    }

    /// Queues a message. Returns false if it is too late to be fused.
    pub fn insert(&mut self, set: DetectionSet) -> bool {
        let newest = self.entries.back().map(|entry| entry.set.stamp);
        let start = self.entries.front().and_then(|entry| entry.before.as_deref());
        if newest.is_some_and(|newest| newest.since(set.stamp) > self.window())
            || Some(set.stamp) < start.unwrap_or(&self.tracker).stamp()
        {
            return false;
        }
        let rank = |set: &DetectionSet| self.tracker.settings().rank(set.detector);
        let place = self.entries.partition_point(|Entry { set: other, .. }| {
            other.stamp < set.stamp || other.stamp == set.stamp && rank(other) <= rank(&set)
        });
        if place < self.fused {
            self.last_late = newest;
            self.rewind(place);
        }
        self.detections += set.detections.len();
        self.entries
            .insert(place, Entry { set, before: None, is_new: true, assignments: Vec::new() });
        true
    }

    /// Takes the tracker back to the last copy at or before entry `place`.
    fn rewind(&mut self, place: usize) {
        for index in (0..self.fused).rev() {
            let copy = self.entries[index].before.take();
            if let Some(copy) = copy.filter(|_| index <= place) {
                (self.tracker, self.fused) = (*copy, index);
                return;
            }
        }
    }

    /// Fuses all that is queued. Each message adds to `traces` the first time that it is fused.
    /// Returns how many detections those new messages had.
    pub fn settle(&mut self, mut traces: Option<&mut Vec<Trace>>) -> usize {
        let (window, mut detections) = (self.window(), 0);
        let copied = self.entries.range(..self.fused).rfind(|entry| entry.before.is_some());
        let mut last_copy = copied.map(|entry| entry.set.stamp);
        let newest = self.entries.back().map(|entry| entry.set.stamp);
        let is_late =
            self.last_late.zip(newest).is_some_and(|(late, now)| now.since(late) < 10.0 * window);
        let awaited = if is_late { self.awaited() } else { Vec::new() };
        for entry in self.entries.range_mut(self.fused..) {
            let stamp = entry.set.stamp;
            let is_between = |next: &Stamp| self.tracker.stamp() < Some(*next) && *next <= stamp;
            let copies = match is_late {
                true if awaited.iter().any(is_between) => COPIES_WHERE_AWAITED,
                true => COPIES_WHEN_LATE,
                false => 1.0,
            };
            if last_copy.is_none_or(|last| stamp.since(last) >= window / copies) {
                entry.before = Some(Box::new(self.tracker.clone()));
                last_copy = Some(stamp);
            }
            let is_new = std::mem::take(&mut entry.is_new);
            let trace = traces.as_deref_mut().filter(|_| is_new).and_then(|traces| {
                traces.push(Trace::default());
                traces.last_mut()
            });
            entry.assignments.clear();
            let assignments = self.left.is_some().then_some(&mut entry.assignments);
            self.tracker.fuse(&entry.set, trace, assignments);
            detections += entry.set.detections.len() * usize::from(is_new);
        }
        self.fused = self.entries.len();
        self.forget(window);
        detections
    }

    /// The earliest likely stamp of each detector's next message.
    fn awaited(&self) -> Vec<Stamp> {
        let sets = self.entries.iter().map(|entry| &entry.set);
        let latest: FxHashMap<usize, Stamp> = sets.map(|set| (set.detector, set.stamp)).collect();
        let next =
            |(detector, last): (usize, Stamp)| last.plus(AWAITED * self.tracker.period(detector));
        latest.into_iter().map(next).collect()
    }

    /// Drops the entries that no replay can need, and more if there are too many.
    fn forget(&mut self, window: f64) {
        let Some(oldest) = self.tracker.stamp().map(|newest| newest.plus(-window)) else { return };
        loop {
            let next_copy = self.entries.iter().skip(1).position(|entry| entry.before.is_some());
            let count = next_copy.map_or(self.entries.len(), |index| index + 1);
            let too_many = self.entries.len() > MAX_MESSAGES || self.detections > MAX_DETECTIONS;
            if !too_many && self.entries.get(count).is_none_or(|next| next.set.stamp > oldest) {
                return;
            }
            self.release(count);
        }
    }
}
