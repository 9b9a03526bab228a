//! The third part of the engine: when a report is due, who has which id in it, and whether it can
//! be believed.

mod frames;
mod report;
mod roster;
mod schedule;
mod trail;
mod view;
mod watchdog;

pub use report::{Person, Report, Trajectory};
pub use schedule::FEW_TRACKS;
pub use trail::Trail;
pub use view::{OutputView, Sighted};

use std::collections::BTreeMap;
use std::ops::Range;

use roster::{Roll, Roster};
use schedule::Schedule;
use watchdog::Watchdog;

use super::fusion::{Fusion, Round};
use super::health::{Health, Level, Problem, Status};
use super::intake::Intake;
use super::map_fit::MapFit;
use crate::geometry::{Pose2, Stamp};
use crate::identity::Registry;
use crate::tracking::{Ending, Estimate, Horizon, MAX_TRACKS, Trace};

/// The robot's place is known for this many seconds after tf last gave it.
const ROBOT_PATIENCE: f64 = 1.0;
const NEVER: Stamp = Stamp(i64::MIN);

pub(super) struct Output {
    registry: Registry,
    roster: Roster,
    /// The time for which the roster's roll holds; `None` once anything has happened.
    roll_holds: Option<Range<Stamp>>,
    schedule: Schedule,
    /// The last report's stamp on the clock, and on the steady time. Neither may go back.
    last_stamp: Stamp,
    last_steady: Stamp,
    watchdog: Watchdog,
    /// How the map fitted each laser's last scan.
    map_fits: BTreeMap<usize, MapFit>,
    untraced: Vec<(u64, Ending)>,
    /// Where the target frame first was in the fixed frame.
    first_target: Option<Pose2>,
}

impl Output {
    pub(super) fn new(run: &str, detectors: usize) -> Self {
        Self {
            registry: Registry::default(),
            roster: Roster::new(run),
            roll_holds: None,
            schedule: Schedule::NEVER,
            last_stamp: NEVER,
            last_steady: NEVER,
            watchdog: Watchdog::new(detectors, NEVER),
            map_fits: BTreeMap::new(),
            untraced: Vec::new(),
            first_target: None,
        }
    }

    /// Ends every path, since tracking starts afresh.
    pub(super) fn restart(&mut self) {
        self.registry.reset();
        self.roll_holds = None;
        self.map_fits.clear();
        self.first_target = None;
    }

    /// The time has started, or started again.
    pub(super) fn start_time(&mut self, intake: &Intake) {
        self.schedule = Schedule::after(intake.clock(), intake.settings().frequency);
        self.last_stamp = NEVER;
        self.last_steady = NEVER;
        self.watchdog = Watchdog::new(intake.settings().inputs.len(), intake.now());
    }

    pub(super) fn follow_set_clock(&mut self, intake: &Intake) {
        self.schedule.restart_ticks(intake.clock(), intake.settings().frequency);
        self.last_stamp = NEVER;
    }

    /// Carries the paths over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.registry.change_frame(pose);
        self.roster.change_frame(pose);
        self.roll_holds = None;
        self.first_target = None;
    }

    pub(super) fn set_map_fit(&mut self, detector: usize, fit: MapFit) {
        self.map_fits.insert(detector, fit);
    }

    pub(super) fn next_report(&self) -> Stamp {
        self.schedule.due()
    }

    pub(super) fn request_report(&mut self, clock: Stamp) {
        self.schedule.hasten(clock);
        self.roll_holds = None;
    }

    pub(super) fn count_round(&mut self, round: &Round, intake: &Intake) {
        if round.messages > 0 {
            self.roll_holds = None;
            self.schedule.count_detections(intake.clock(), round.detections, round.tracks);
        }
        for &(detector, period) in &round.sound {
            self.watchdog.hear(detector, intake.now(), period);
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
                if let Some((id, doubt)) = self.registry.standing_of(prediction.key) {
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
        has_trails: bool,
    ) -> Option<Report> {
        let settings = intake.settings();
        let tracker = fusion.tracker();
        self.schedule = Schedule::after(intake.clock(), settings.frequency);
        let now = intake.now().max(tracker.stamp().unwrap_or(NEVER));
        let transforms =
            frames::latest_transforms(self.last_steady, now, intake, &mut health.tracker)?;
        let target = Pose2::of_frame(&transforms.target_from_fixed.inverse());
        let first_target = *self.first_target.get_or_insert(target);
        frames::check_riding([first_target, target], now, intake, &mut health.tracker);
        let walls = intake.walls(now, &mut health.tracker);
        let robot = fusion
            .robot(intake)
            .unwrap_or_else(|| Pose2::of_frame(&transforms.base_from_fixed.inverse()));
        let (mut changes, mut finished) = Default::default();
        if !self.roll_holds.as_ref().is_some_and(|span| span.contains(&now)) {
            let delay = |detector| fusion.delay(detector);
            let estimator = tracker.estimator(now, transforms.stamp, delay);
            let is_in_wall = |estimate: Estimate<'_>| {
                walls.as_ref().is_some_and(|walls| walls.exclude(estimate, self.map_fits.values()))
            };
            self.registry.identify(tracker, &estimator, robot.position, is_in_wall, now);
            changes = self.registry.take_changes();
            finished = self.roster.finish(&changes);
            let sees = |detector| health.count_sighting(detector);
            self.roster.call(self.registry.shown(&estimator), now, sees);
            self.roster.prune(now, settings.tracker.id_memory());
            self.roll_holds = Some(now..now.plus(self.registry.holds_for()));
        }
        count(&self.roster.roll, tracker.hypotheses(), now, health);
        let horizon = Horizon::new(transforms.stamp, &settings.tracker);
        let [people, held_back] =
            self.roster.report(OutputView::new(transforms), horizon, has_trails);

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
            people,
            held_back,
            finished,
            changes,
            robot,
            named_frames: frames::named_frames(
                transforms.stamp,
                intake,
                fusion,
                &mut health.tracker,
            ),
            is_blind: self.watchdog.is_blind(intake.now()),
            is_trusted: health.tracker.level(intake.now()) < Level::Error,
            is_robot_placed: intake
                .tf()
                .newest(&settings.base_frame, intake.fixed_frame())
                .is_ok_and(|newest| newest.is_none_or(|newest| now.since(newest) < ROBOT_PATIENCE)),
            epoch: intake.epoch(),
            id_memory: settings.tracker.id_memory(),
            looks: tracker.looks(),
        })
    }

    pub(super) fn check_detectors(&self, intake: &Intake, status: &mut Status) {
        self.watchdog.check(intake.now(), &intake.settings().inputs, status);
    }
}

/// Puts the figures of one report into the diagnostics.
fn count(roll: &Roll, hypotheses: usize, now: Stamp, health: &mut Health) {
    let Roll { people, held_back, seen } = roll;
    health.sightings += seen;
    health.tracker.figures.extend([
        ("people", people.len() as f64),
        ("held_back", held_back.len() as f64),
        ("hypotheses", hypotheses as f64),
    ]);
    if hypotheses >= MAX_TRACKS {
        health.tracker.raise(now, Problem::Full { limit: MAX_TRACKS });
    }
}
