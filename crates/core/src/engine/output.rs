//! The way out: when a report is due, what is in it, and whether it can be believed.

use super::Engine;
use super::detector::{Command, Labels};
use super::health::Level;
use super::ids::Identified;
use super::report::Report;
use crate::geometry::{Pose2, Stamp};
use crate::tracking::MAX_TRACKS;

/// Up to this many tracks, each fused message is reported at once.
const FEW_TRACKS: usize = 100;
/// With more, a report costs more than a small message does. It then waits until messages have
/// updated half of the further tracks, or for this many seconds.
const MAX_DEFERRAL: f64 = 1.0 / 30.0;
/// A detector counts as fused for this many seconds after its last message, or this many periods.
const SIGHT_SECONDS: f64 = 1.2;
const SIGHT_PERIODS: f64 = 2.5;
/// Seconds for which the tracker is blind before the log says so, as well as the diagnostics.
const QUIET_BLINDNESS: f64 = 3.0;

/// The first multiple of `period` seconds after `stamp`, to the nanosecond.
pub(super) fn next_multiple(stamp: Stamp, period: f64) -> Stamp {
    // Counting within each hour keeps the arithmetic exact for present-day dates.
    let hour = Stamp(stamp.0.saturating_sub(stamp.0.rem_euclid(3_600_000_000_000)));
    hour.plus((((stamp.since(hour) + 1e-9) / period).floor() + 1.0) * period).max(stamp.plus(1e-9))
}

pub(super) struct Schedule {
    /// On the clock, as is the stamp of the last report.
    due: Stamp,
    last_stamp: Stamp,
    /// The same on the steady time.
    last_report: Stamp,
    /// Updates of tracks since then.
    updates: usize,
    /// When the last detector stops counting as fused.
    blind_from: Stamp,
}

impl Default for Schedule {
    fn default() -> Self {
        let never = Stamp(i64::MIN);
        Self {
            due: Stamp(i64::MAX),
            last_stamp: never,
            last_report: never,
            updates: 0,
            blind_from: never,
        }
    }
}

impl Schedule {
    pub(super) fn starting(now: Stamp, frequency: f64) -> Self {
        Self { due: next_multiple(now, 1.0 / frequency), blind_from: now, ..Self::default() }
    }

    /// The clock has been set.
    pub(super) fn restart_ticks(&mut self, clock: Stamp, frequency: f64) {
        self.due = next_multiple(clock, 1.0 / frequency);
        self.last_stamp = Stamp(i64::MIN);
    }

    fn hasten(&mut self, due: Stamp) {
        self.due = self.due.min(due);
    }

    /// Counts that messages have updated some of the `tracks`.
    pub(super) fn count_updates(&mut self, clock: Stamp, updates: usize, tracks: usize) {
        self.updates += updates;
        let is_worthwhile = 2 * self.updates + FEW_TRACKS >= tracks;
        self.hasten(if is_worthwhile { clock } else { clock.plus(MAX_DEFERRAL) });
    }

    /// Counts a sound message of a detector that sends one every `period` seconds.
    pub(super) fn count_sight(&mut self, now: Stamp, period: f64) {
        self.blind_from = self.blind_from.max(now.plus(SIGHT_SECONDS.max(SIGHT_PERIODS * period)));
    }
}

impl Engine {
    /// When the next report is due, if no message comes first.
    pub fn next_report(&self) -> Stamp {
        self.schedule.due
    }

    /// Makes a report due now.
    pub fn request_report(&mut self) {
        self.schedule.hasten(self.clock());
    }

    /// The report, if one is due.
    pub fn poll_report(&mut self) -> Option<Report> {
        (self.clock() >= self.schedule.due).then(|| self.report()).flatten()
    }

    /// Everyone as of now; `None` while tf cannot place them in the target frame.
    pub fn report(&mut self) -> Option<Report> {
        self.check_health();
        self.schedule.due = next_multiple(self.clock(), 1.0 / self.settings.frequency);
        self.schedule.updates = 0;
        let (tracker, status) = (self.timeline.tracker(), &mut self.health.tracker);
        let now = self.time.steady().max(tracker.stamp().unwrap_or(self.time.steady()));
        let Some(transforms) =
            self.frames.transforms(self.schedule.last_report, now, &self.settings, status)
        else {
            self.tap.clear();
            return None;
        };
        let walls = self.walls(now);
        let (tracker, status) = (self.timeline.tracker(), &mut self.health.tracker);
        let detectors = &self.detectors;
        let estimates = tracker.estimates(now, transforms.stamp, |index| detectors[index].delay);
        let estimates = estimates.map(|mut estimate| {
            let fits = detectors.iter().filter_map(|state| state.map_fit.as_ref());
            estimate.is_held_back |=
                walls.as_ref().is_some_and(|walls| walls.exclude(&estimate, fits));
            estimate
        });
        let Identified { people, held_back, finished } =
            self.ids.identify(tracker, estimates, now, &transforms);
        for &detector in people.iter().chain(&held_back).flat_map(|person| &person.seen_by) {
            self.detectors[detector].checkup.has_seen_someone = true;
        }
        status.figures.extend([
            ("people", people.len() as f64),
            ("held_back", held_back.len() as f64),
            ("hypotheses", tracker.hypotheses() as f64),
        ]);
        if tracker.hypotheses() >= MAX_TRACKS {
            status.raise(now, "full", format!("it has reached its limit of {MAX_TRACKS} tracks"));
        }
        self.health.sightings += people.iter().filter(|one| !one.seen_by.is_empty()).count() as u64;
        self.schedule.last_report = transforms.stamp;
        let stamp = transforms.stamp.shifted(self.time.offset()).max(self.schedule.last_stamp);
        self.schedule.last_stamp = stamp;
        let report = Report {
            stamp,
            clock_offset: stamp.0.saturating_sub(transforms.stamp.0),
            frame: self.settings.target_frame.clone(),
            from_fixed: transforms.target_from_fixed,
            base_from_fixed: transforms.base_from_fixed,
            floor: self.settings.floor.map_or(0.0, |floor| {
                floor.height - transforms.target_from_fixed.inverse().translation.z
            }),
            people,
            held_back,
            finished,
            fixed_frame: self.frames.fixed.clone(),
            robot: self
                .carrier()
                .unwrap_or_else(|| Pose2::of_frame(&transforms.base_from_fixed.inverse())),
            named_frames: self.named_frames(transforms.stamp),
            is_blind: self.time.steady() >= self.schedule.blind_from,
            epoch: self.epoch,
            id_memory: self.settings.tracker.id_memory(),
            looks: self.timeline.tracker().looks(),
        };
        for detector in 0..self.executors.len() {
            if self.executors[detector].ports().exports_ids {
                let people = report.people.iter().map(|person| (person.id, person.position));
                let labels = Labels { from_fixed: report.from_fixed, people: people.collect() };
                self.tell(detector, Command::LabelExports(labels.into()).into());
            }
        }
        Some(report)
    }

    /// Brings the figures and problems that depend on time up to date.
    pub fn check_health(&mut self) {
        self.check_alignment();
        let (now, tracker) = (self.time.steady(), self.timeline.tracker());
        for (index, state) in self.detectors.iter_mut().enumerate() {
            if state.checkup.is_due(now) {
                let status = &mut self.health.detectors[index];
                state.checkup.judge(now, (&self.settings, index), &tracker.learnt(index), status);
            }
        }
        let (blind_for, status) = (now.since(self.schedule.blind_from), &mut self.health.tracker);
        if blind_for < 0.0 {
            return status.clear("blind");
        }
        let sentence = "no detector is being fused, so an empty list of people means nothing; see \
                        each detector's status";
        status.list(now, "blind", Level::Error, sentence.into());
        if blind_for > QUIET_BLINDNESS {
            status.warn(now, "blind");
        }
    }
}
