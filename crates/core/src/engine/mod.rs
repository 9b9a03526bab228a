//! The one loop that the node, a replay and the library all feed. It has three parts:
//!
//! ```text
//!            intake                                     fusion                      output
//! message ─> decode ─> clocks ─> wait for tf ─> detect ─> place ─> align ─> track ─> ids ─> report
//!                        ^                                           │
//!                        └────────────── measured delays ────────────┘
//! ```
//!
//! Each part keeps its state to itself, and may ask those before it. [`Engine`] passes results from
//! one to the next; `flow.rs` follows a message through them. All three write to [`Health`].
//!
//! A front end sets the time, pushes input, calls [`Engine::fuse`] and takes the report. The engine
//! owns the only tf buffer, and corrects each stamp once. It reads no clock and starts no thread.

mod detector;
mod flow;
mod fusion;
mod health;
mod input;
mod intake;
mod map_fit;
mod output;
mod runner;
mod settings;
mod tap;
#[cfg(test)]
mod tests;
mod walls;

pub use detector::{
    Command, DATAGRAM, Detector, Labels, Message, Observation, Outbox, Placement, Ports, Topic,
};
pub use fusion::{MAX_DETECTIONS, Mount, SavedAlignment, TO_MEND, describe};
pub use health::{Health, Level, Problem, Status, obstacle};
pub use input::{SensorDetection, SensorDetections, SensorModel};
pub use intake::{ClockKind, ClockWatch, is_place, level_frame};
pub use map_fit::{MapFit, Mapped};
pub use output::{FEW_TRACKS, OutputView, Person, Report, Sighted, Trail, Trajectory};
pub use runner::{Executor, Job, Outcome, Runner};
pub use settings::{EngineSettings, Floor, InputSettings, OnMisalignment, WallSettings};
pub use tap::Tap;
pub use walls::{Cell, Map, Walls};

use fusion::Fusion;
use intake::Intake;
use output::Output;

use crate::alignment::{Difference, Finding};
use crate::geometry::{Pose2, Stamp, StampedTransform, Transform};
use crate::tracking::{Examination, Learnt};

/// A clock that goes back by more seconds than this, and has not been set, has started again.
const JUMP: f64 = 0.25;
/// Nothing is left running for a year without input, so a clock that gains this much has been set.
const YEAR: f64 = 365.0 * 86_400.0;

pub struct Engine {
    pub health: Health,
    pub tap: Tap,
    intake: Intake,
    fusion: Fusion,
    output: Output,
}

/// Beginning, changing and ending.
impl Engine {
    /// `run` goes into every uuid, and must differ between runs whose uuids may meet.
    pub fn new(settings: EngineSettings, run: &str) -> Self {
        Self {
            health: Health::new(settings.inputs.iter().map(|input| input.name.as_str())),
            tap: Tap::default(),
            fusion: Fusion::new(&settings),
            output: Output::new(run, settings.inputs.len()),
            intake: Intake::new(settings),
        }
    }

    /// Gives it its detectors, in the order of the settings, so that it can take serialised messages.
    pub fn with_detectors(self, detectors: Vec<Runner>) -> Self {
        self.with_executors(detectors.into_iter().map(|one| Box::new(one) as _).collect())
    }

    /// The same, where some of them run elsewhere.
    pub fn with_executors(mut self, executors: Vec<Box<dyn Executor>>) -> Self {
        self.intake.set_executors(executors);
        self
    }

    /// The settings in force: those that were given, fitted to what the input has shown.
    pub fn settings(&self) -> &EngineSettings {
        self.intake.settings()
    }

    /// Takes on new settings for the same detectors and frames.
    pub fn configure(&mut self, given: EngineSettings) {
        self.intake.configure(given);
        self.pass_on_settings();
    }

    fn pass_on_settings(&mut self) {
        self.fusion.configure(self.intake.settings());
        self.health.configure();
        self.request_report();
    }

    /// Forgets all tracks, the detectors' own too, and all that was learnt but LiDARs' backgrounds.
    pub fn reset(&mut self, reason: &str) {
        self.fusion.alignment_mut().forget_all();
        self.restart(reason);
        self.tell_all(&Command::Restart);
    }

    /// Forgets the tracks. The sensors are still taken to be mounted as they were.
    fn restart(&mut self, reason: &str) {
        self.make_final();
        self.intake.restart();
        self.fusion.restart(&self.intake);
        self.output.restart();
        self.health.restart(reason);
    }

    /// Gives up waiting for late messages.
    pub fn make_final(&mut self) {
        self.fusion.make_final(&self.intake, &mut self.tap);
    }
}

/// Time.
impl Engine {
    /// The steady time, which tracks and health go by.
    pub fn now(&self) -> Stamp {
        self.intake.now()
    }

    /// The time that was last given, which output is stamped with.
    pub fn clock(&self) -> Stamp {
        self.intake.clock()
    }

    pub fn has_time(&self) -> bool {
        self.intake.has_time()
    }

    /// Moves the clock on. If it has gone back, the engine starts afresh.
    pub fn set_time(&mut self, clock: Stamp) {
        self.allow_for_leap(clock);
        let back = self.clock().since(clock);
        if back > JUMP {
            self.restart(&format!("time jumped back by {back:.1} s"));
            self.intake.forget_past();
            self.tell_all(&Command::Restart);
        }
        if back > JUMP || !self.has_time() {
            self.intake.start_time(clock);
            self.fusion.start_time();
            self.output.start_time(&self.intake);
        }
        self.intake.advance(clock);
    }

    /// For a front end that has a second clock, with the `real` time: call this before
    /// [`Self::set_time`], so that a clock that has been set disturbs nothing.
    pub fn watch_clock(&mut self, watch: &mut ClockWatch, clock: Stamp, real: Stamp) {
        if let Some(nanoseconds) = watch.read(clock, real) {
            self.step_clock(nanoseconds);
        }
        self.intake.set_clock_resolution(watch.resolution());
    }

    /// The same for one that has not.
    pub fn allow_for_leap(&mut self, clock: Stamp) {
        if self.has_time() && clock.since(self.clock()) > YEAR {
            self.step_clock(clock.0.saturating_sub(self.clock().0));
        }
    }

    fn step_clock(&mut self, nanoseconds: i64) {
        self.intake.step_clock(nanoseconds, &mut self.health);
        self.output.follow_set_clock(&self.intake);
    }
}

/// Frames and the map.
impl Engine {
    /// Takes in a tf message, or the reason why it could not be decoded.
    pub fn push_tf(&mut self, message: Result<Vec<StampedTransform>, String>, is_static: bool) {
        match message {
            Ok(transforms) => self.push_transforms(&transforms, is_static),
            Err(cause) => {
                self.health.tracker.raise(self.intake.now(), Problem::UndecodableTf { cause });
            }
        }
    }

    pub fn push_transforms(&mut self, transforms: &[StampedTransform], is_static: bool) {
        if let Some(pose) = self.intake.push_transforms(transforms, is_static, &mut self.health) {
            self.change_frame(pose);
        }
    }

    /// Intake has gone over to a new fixed frame, in which the old one lies at `pose`.
    fn change_frame(&mut self, pose: Pose2) {
        self.make_final();
        self.fusion.change_frame(pose);
        self.output.change_frame(pose);
    }

    /// Forgets every transform, and so the tracks, since tf now comes from elsewhere.
    pub fn forget_tf(&mut self, reason: &str) {
        self.restart(reason);
        self.intake.forget_tf();
        self.tell_all(&Command::Restart);
    }

    /// Tracks and publishes in one frame, for input that comes without tf.
    pub fn use_one_frame(&mut self, frame: &str) {
        self.intake.use_one_frame(frame);
    }

    /// The same with the first frame that a detector names.
    pub fn use_first_frame(&mut self) {
        self.intake.use_first_frame();
    }

    pub fn fixed_frame(&self) -> &str {
        self.intake.fixed_frame()
    }

    /// Where a frame lies in the fixed frame at `stamp`, or else as late as tf has it, and when that is.
    pub fn locate(&self, frame: &str, stamp: Stamp) -> Option<(Transform, Stamp)> {
        self.fusion.locate(frame, stamp, &self.intake)
    }

    /// Says where the frame of `fixed_objects` lies, for as long as tf does not.
    pub fn place_fixed_objects(&mut self, pose: Option<Pose2>) {
        self.fusion.place_fixed_objects(pose);
    }

    /// Takes in a map, or the reason why it could not be decoded. People in its walls are held back.
    pub fn push_map(&mut self, map: Result<Map, String>) {
        self.intake.push_map(map, &mut self.health);
    }

    pub fn has_map(&self) -> bool {
        self.intake.has_map()
    }
}

/// What has been learnt of the detectors.
impl Engine {
    pub fn learnt(&self) -> Vec<Learnt> {
        self.intake
            .detectors()
            .map(|detector| self.fusion.tracker().learnt_by_ring(detector))
            .collect()
    }

    /// Each track that may be published now, with what the judge is told of it.
    pub fn examine(&self) -> Vec<Examination> {
        let delay = |detector| self.fusion.delay(detector);
        self.fusion.tracker().estimator(self.now(), self.now(), delay).examine()
    }

    pub fn finding(&self, detector: usize) -> &Finding {
        self.fusion.alignment().finding(detector)
    }

    /// Places around a sensor, in its axes, each with how far its detections there are from the others'.
    pub fn differences(&self, detector: usize) -> Vec<Difference> {
        self.fusion.alignment().differences(detector)
    }

    /// The link in tf that places a detector's sensor and no other, if there is one.
    pub fn mount(&self, detector: usize) -> Option<Mount> {
        Mount::of(detector, &self.intake)
    }

    /// All that has been found, if that has changed since it was last taken or restored.
    pub fn take_alignment(&mut self) -> Option<Vec<SavedAlignment>> {
        self.fusion.alignment_mut().take_saved(&self.intake)
    }

    /// Takes on what was saved, for the detectors that still have the same name and settings.
    pub fn restore_alignment(&mut self, saved: &[SavedAlignment]) {
        self.fusion.alignment_mut().restore(saved, self.intake.settings());
        self.fusion.widen_window(&self.intake);
    }
}
