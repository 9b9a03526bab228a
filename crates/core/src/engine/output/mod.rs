//! The third part of the engine: when a report is due, who has which id in it, and whether it can
//! be believed.

mod footprints;
mod frames;
mod report;
mod roster;
mod schedule;
mod trail;

pub use footprints::Footprints;
pub use report::{Person, Report, Trajectory};
pub use schedule::FEW_TRACKS;
pub use trail::{OutputView, Sighted, Trail};

use std::collections::BTreeMap;

use roster::{Roll, Roster};
use schedule::Schedule;

use super::fusion::{Fusion, Round};
use super::health::{Health, Problem, Status};
use super::intake::Intake;
use super::map_fit::MapFit;
use crate::geometry::{Pose2, Stamp};
use crate::identity::Candidate;
use crate::tracking::{Ending, MAX_TRACKS, Trace};

/// After its last message, a detector counts as fused for max(SIGHT_SECONDS, SIGHT_PERIODS × its period).
const SIGHT_SECONDS: f64 = 1.2;
const SIGHT_PERIODS: f64 = 2.5;
/// Seconds for which the tracker is blind before the log says so, as well as the diagnostics.
const QUIET_BLINDNESS: f64 = 3.0;
const NEVER: Stamp = Stamp(i64::MIN);

pub(super) struct Output {
    roster: Roster,
    schedule: Schedule,
    /// The last report's stamp on the clock, and on the steady time. Neither may go back.
    last_stamp: Stamp,
    last_steady: Stamp,
    /// When the last detector stops counting as fused.
    blind_from: Stamp,
    /// How the map fitted each laser's last scan.
    map_fits: BTreeMap<usize, MapFit>,
    untraced: Vec<(u64, Ending)>,
}

impl Output {
    pub(super) fn new(run: &str) -> Self {
        Self {
            roster: Roster::new(run),
            schedule: Schedule::NEVER,
            last_stamp: NEVER,
            last_steady: NEVER,
            blind_from: NEVER,
            map_fits: BTreeMap::new(),
            untraced: Vec::new(),
        }
    }

    /// Ends every path, since tracking starts afresh.
    pub(super) fn restart(&mut self) {
        self.roster.registry.reset();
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
        self.roster.change_frame(pose);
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
            self.schedule.count_detections(intake.clock(), round.detections, round.tracks);
        }
        if let Some(period) = round.longest_period {
            let sight = SIGHT_SECONDS.max(SIGHT_PERIODS * period);
            self.blind_from = self.blind_from.max(intake.now().plus(sight));
        }
    }

    /// Keeps a report's endings for the next trace.
    pub(super) fn trace_endings(&mut self, report: &Report) {
        self.untraced.extend(report.finished.iter().map(|path| (path.id, path.ending)));
    }

    /// Puts new traces on the clock, and gives their tracks the ids that were published.
    pub(super) fn label_traces(&mut self, traces: &mut [Trace], intake: &Intake) {
        for trace in traces {
            trace.ended = std::mem::take(&mut self.untraced);
            trace.time += Stamp(intake.clock_offset()).seconds();
            for prediction in &mut trace.predictions {
                if let Some((id, doubt)) = self.roster.registry.standing_of(prediction.key) {
                    prediction.id = Some(id);
                    prediction.held_back = doubt;
                }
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
        let estimator = tracker.estimator(now, transforms.stamp, |detector| fusion.delay(detector));
        let robot = fusion
            .robot(intake)
            .unwrap_or_else(|| Pose2::of_frame(&transforms.base_from_fixed.inverse()));
        let candidates = estimator.estimates().map(|estimate| Candidate {
            is_in_wall: walls
                .as_ref()
                .is_some_and(|walls| walls.exclude(&estimate, self.map_fits.values())),
            from_robot: (estimate.position() - robot.position).norm(),
            estimate,
        });
        let roll = self.roster.call(tracker, candidates, now, &transforms);
        count(&roll, tracker.hypotheses(), now, health);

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
            people: roll.people,
            held_back: roll.held_back,
            finished: roll.finished,
            changes: roll.changes,
            robot,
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
fn count(roll: &Roll, hypotheses: usize, now: Stamp, health: &mut Health) {
    let Roll { people, held_back, .. } = roll;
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
