//! The third part of the engine: when a report is due, who has which id in it, and whether it can
//! be believed.

mod frames;
mod identity;
mod ids;
mod report;
mod schedule;

pub use identity::{Identity, OutputView};
pub use report::{Person, Report, Trajectory};

use std::collections::BTreeMap;

use ids::{IdRegistry, Identified};
use schedule::Schedule;

use super::fusion::{Fusion, Round};
use super::health::{Health, Problem, Status};
use super::intake::Intake;
use super::map_fit::MapFit;
use crate::geometry::{Pose2, Stamp};
use crate::tracking::{MAX_TRACKS, Trace};

/// After its last message, a detector counts as fused for max(SIGHT_SECONDS, SIGHT_PERIODS × its period).
const SIGHT_SECONDS: f64 = 1.2;
const SIGHT_PERIODS: f64 = 2.5;
/// Seconds for which the tracker is blind before the log says so, as well as the diagnostics.
const QUIET_BLINDNESS: f64 = 3.0;
const NEVER: Stamp = Stamp(i64::MIN);

pub(super) struct Output {
    ids: IdRegistry,
    schedule: Schedule,
    /// The last report's stamp on the clock, and on the steady time. Neither may go back.
    last_stamp: Stamp,
    last_steady: Stamp,
    /// When the last detector stops counting as fused.
    blind_from: Stamp,
    /// How the map fitted each laser's last scan.
    map_fits: BTreeMap<usize, MapFit>,
}

impl Output {
    pub(super) fn new(run: &str) -> Self {
        Self {
            ids: IdRegistry::new(run),
            schedule: Schedule::NEVER,
            last_stamp: NEVER,
            last_steady: NEVER,
            blind_from: NEVER,
            map_fits: BTreeMap::new(),
        }
    }

    /// Ends every path, since tracking starts afresh.
    pub(super) fn restart(&mut self) {
        self.ids.reset();
        self.map_fits.clear();
    }

    /// The time has started, or started again.
    pub(super) fn start_time(&mut self, intake: &Intake) {
        self.schedule = Schedule::after(intake.clock(), intake.settings().frequency);
        self.last_stamp = NEVER;
        self.last_steady = NEVER;
        self.blind_from = intake.now();
    }

    pub(super) fn follow_set_clock(&mut self, intake: &Intake) {
        self.schedule.restart_ticks(intake.clock(), intake.settings().frequency);
        self.last_stamp = NEVER;
    }

    /// Carries the paths over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.ids.change_frame(pose);
    }

    pub(super) fn set_map_fit(&mut self, detector: usize, fit: MapFit) {
        self.map_fits.insert(detector, fit);
    }

    pub(super) fn next_report(&self) -> Stamp {
        self.schedule.due()
    }

    pub(super) fn request_report(&mut self, clock: Stamp) {
        self.schedule.hasten(clock);
    }

    pub(super) fn count_round(&mut self, round: &Round, intake: &Intake) {
        if round.messages > 0 {
            self.schedule.count_updates(intake.clock(), round.updates, round.tracks);
        }
        if let Some(period) = round.longest_period {
            let sight = SIGHT_SECONDS.max(SIGHT_PERIODS * period);
            self.blind_from = self.blind_from.max(intake.now().plus(sight));
        }
    }

    /// Puts new traces on the clock, and gives their tracks the ids that were published.
    pub(super) fn label_traces(&self, traces: &mut [Trace], intake: &Intake) {
        for trace in traces {
            trace.time += Stamp(intake.clock_offset()).seconds();
            for prediction in &mut trace.predictions {
                prediction.id = self.ids.id_of(prediction.key);
            }
        }
    }

    /// Everyone as of now; `None` while tf cannot place them in the target frame.
    pub(super) fn report(
        &mut self,
        intake: &Intake,
        fusion: &Fusion,
        health: &mut Health,
    ) -> Option<Report> {
        let settings = intake.settings();
        let tracker = fusion.tracker();
        self.schedule = Schedule::after(intake.clock(), settings.frequency);
        let now = intake.now().max(tracker.stamp().unwrap_or(NEVER));
        let transforms =
            frames::latest_transforms(self.last_steady, now, intake, &mut health.tracker)?;
        let walls = intake.walls(now, &mut health.tracker);
        let estimates = tracker.estimates(now, transforms.stamp, |detector| fusion.delay(detector));
        let estimates = estimates.map(|mut estimate| {
            if let Some(walls) = &walls {
                estimate.is_held_back |= walls.exclude(&estimate, self.map_fits.values());
            }
            estimate
        });
        let identified = self.ids.identify(tracker, estimates, now, &transforms);
        count(&identified, tracker.hypotheses(), now, health);
        self.last_steady = transforms.stamp;
        self.last_stamp = self.last_stamp.max(transforms.stamp.shifted(intake.clock_offset()));
        Some(Report {
            stamp: self.last_stamp,
            clock_offset: self.last_stamp.0.saturating_sub(transforms.stamp.0),
            frame: settings.target_frame.clone(),
            fixed_frame: intake.fixed_frame().into(),
            from_fixed: transforms.target_from_fixed,
            base_from_fixed: transforms.base_from_fixed,
            floor: settings.floor.map_or(0.0, |floor| {
                floor.height - transforms.target_from_fixed.inverse().translation.z
            }),
            people: identified.people,
            held_back: identified.held_back,
            finished: identified.finished,
            robot: fusion
                .robot(intake)
                .unwrap_or_else(|| Pose2::of_frame(&transforms.base_from_fixed.inverse())),
            named_frames: frames::named_frames(
                transforms.stamp,
                intake,
                fusion,
                &mut health.tracker,
            ),
            is_blind: intake.now() >= self.blind_from,
            epoch: intake.epoch(),
            id_memory: settings.tracker.id_memory(),
            looks: tracker.looks(),
        })
    }

    pub(super) fn check_blindness(&self, now: Stamp, status: &mut Status) {
        let blind_for = now.since(self.blind_from);
        if blind_for > QUIET_BLINDNESS {
            status.raise(now, Problem::Blind);
        } else if blind_for >= 0.0 {
            status.list(now, Problem::Blind);
        } else {
            status.clear(|problem| matches!(problem, Problem::Blind));
        }
    }
}

/// Puts the figures of one report into the diagnostics.
fn count(identified: &Identified, hypotheses: usize, now: Stamp, health: &mut Health) {
    let Identified { people, held_back, .. } = identified;
    for &detector in people.iter().chain(held_back).flat_map(|person| &person.seen_by) {
        health.count_sighting(detector);
    }
    health.sightings += people.iter().filter(|person| !person.seen_by.is_empty()).count() as u64;
    health.tracker.figures.extend([
        ("people", people.len() as f64),
        ("held_back", held_back.len() as f64),
        ("hypotheses", hypotheses as f64),
    ]);
    if hypotheses >= MAX_TRACKS {
        health.tracker.raise(now, Problem::Full { limit: MAX_TRACKS });
    }
}
