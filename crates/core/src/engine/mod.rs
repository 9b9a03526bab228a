//! The one loop that the node, a replay and the library all feed:
//!
//! ```text
//! message ─> decode ─> clocks ─> wait for tf ─> detect ─> track ─> report
//! ```
//!
//! A front end sets the time, pushes input, calls [`Engine::fuse`] and takes the report. The engine
//! owns the only tf buffer, and corrects each stamp once. It reads no clock and starts no thread.

mod adoption;
mod alignment;
mod checkup;
mod clock_watch;
mod clocks;
mod detector;
mod floor;
mod frames;
mod fusion;
mod health;
mod identity;
mod ids;
mod input;
mod intake;
mod map_fit;
mod mount;
mod named_frames;
mod output;
mod report;
mod rivals;
mod runner;
mod scatter;
mod screen;
mod sender;
mod settings;
mod supply;
mod synchrony;
#[cfg(test)]
mod tests;
mod tf_queue;
mod time;
mod timebase;
mod trial;
mod walls;

pub use alignment::{SavedAlignment, TO_MEND};
pub use clock_watch::{ClockKind, ClockWatch};
pub use detector::{
    Command, DATAGRAM, Detector, Labels, Message, Observation, Outbox, Placement, Ports, Topic,
};
pub use frames::level_frame;
pub use health::{Health, Status};
pub use identity::{Identity, OutputView};
pub use input::{SensorDetection, SensorDetections, SensorModel};
pub use map_fit::{MapFit, Mapped};
pub use mount::{Mount, describe};
pub use report::{Person, Report, Trajectory};
pub use runner::{Executor, Job, Outcome, Runner};
pub use screen::MAX_DETECTIONS;
pub use settings::{EngineSettings, Floor, InputSettings, OnMisalignment, WallSettings};
pub use tf_queue::BEHIND;
pub use trial::obstacle;
pub use walls::{Cell, Map, Walls};

use std::collections::BTreeMap;
use std::sync::Arc;

use alignment::Alignment;
use checkup::Checkup;
use clocks::Clocks;
use floor::HeightSpan;
use frames::Frames;
use ids::IdRegistry;
use output::Schedule;
use rivals::Rivals;
use synchrony::Synchrony;
use tf_queue::TfQueue;
use timebase::Timebase;

use crate::geometry::{Pose2, Stamp};
use crate::tracking::{DetectionSet, Fused, Learnt, Timeline, Trace, Tracker};

/// Copies of what passes through. Each list fills only while it is `Some`; its reader drains it.
#[derive(Debug, Default)]
pub struct Tap {
    /// Each message that was fused, in the fixed frame, with its stamp on the clock.
    pub sets: Option<Vec<DetectionSet>>,
    /// The same a little later and on the steady time, with what became of each detection.
    pub fused: Option<Vec<Fused>>,
    pub traces: Option<Vec<Trace>>,
    /// What the detectors have for their own topics: the detector, its output and the message.
    pub published: Option<Vec<(usize, usize, Vec<u8>)>>,
    /// For each detector that has an entry, what it has found, before any of that is checked.
    pub found: BTreeMap<usize, Vec<SensorDetections>>,
}

impl Tap {
    /// Discards what has not been read of the messages.
    pub fn clear(&mut self) {
        self.sets.iter_mut().for_each(Vec::clear);
        self.fused.iter_mut().for_each(Vec::clear);
        self.traces.iter_mut().for_each(Vec::clear);
    }
}

/// What the engine keeps for one detector between its messages.
#[derive(Default)]
struct DetectorState {
    waiting: TfQueue,
    /// The frame of its last message, unless that brought its sensor's pose along.
    frame: Option<String>,
    /// Where its last message said that its sensor is.
    pose: Option<Pose2>,
    /// Its latest message in the current time chunk.
    chunked: Option<DetectionSet>,
    /// The seconds from its last message's stamp until that could be fused.
    delay: f64,
    /// A digest of its last message, if that repeated a stamp.
    digest: Option<u64>,
    /// Whether its last message had detections, and all of them were invalid.
    is_garbled: bool,
    checkup: Checkup,
    /// How the map fitted its last scan.
    map_fit: Option<MapFit>,
}

pub struct Engine {
    pub health: Health,
    pub tap: Tap,
    /// Whether the first frame that a detector names is to become the only one, for want of tf.
    pub adopts_frame: bool,
    /// Where the frame of `fixed_objects` was last known to lie, if they have one of their own.
    pub objects_pose: Option<Pose2>,
    /// For input without tf: the first detector that says where its sensor is, that pose, and its stamp.
    carrier: Option<(usize, Pose2, Stamp)>,
    /// As configured, and with what relayed detectors say of themselves.
    given: EngineSettings,
    settings: EngineSettings,
    /// For each detector, the model that its messages bring, and when that was taken on.
    models: Vec<Option<(SensorModel, Stamp)>>,
    /// For each detector, what runs it. Empty where only finished detections are pushed.
    executors: Vec<Box<dyn Executor>>,
    detectors: Vec<DetectorState>,
    clocks: Clocks,
    synchrony: Synchrony,
    frames: Frames,
    rivals: Rivals,
    heights: HeightSpan,
    map: Option<Arc<Map>>,
    /// Messages in the fixed frame, for the next [`Self::fuse`].
    ready: Vec<DetectionSet>,
    chunk_end: Stamp,
    timeline: Timeline,
    alignment: Alignment,
    ids: IdRegistry,
    schedule: Schedule,
    time: Timebase,
    /// Whether the clock says when input arrives, and is not just its newest stamp.
    has_arrivals: bool,
    /// Counts resets and changes of the fixed frame, which void the work that is under way.
    epoch: u64,
}

impl Engine {
    /// `run` goes into every uuid, and must differ between runs whose uuids may meet.
    pub fn new(settings: EngineSettings, run: &str) -> Self {
        Self {
            health: Health::new(settings.inputs.iter().map(|input| input.name.as_str())),
            tap: Tap::default(),
            adopts_frame: false,
            objects_pose: None,
            carrier: None,
            models: vec![None; settings.inputs.len()],
            executors: Vec::new(),
            detectors: settings.inputs.iter().map(|_| DetectorState::default()).collect(),
            clocks: Clocks::new(settings.inputs.len()),
            synchrony: Synchrony::new(settings.inputs.len()),
            frames: Frames::new(&settings),
            rivals: Rivals::default(),
            heights: HeightSpan::default(),
            map: None,
            ready: Vec::new(),
            chunk_end: Stamp(i64::MIN),
            timeline: Timeline::new(Tracker::new(settings.tracker.clone())),
            alignment: Alignment::new(&settings),
            ids: IdRegistry::new(run),
            schedule: Schedule::default(),
            time: Timebase::starting(Stamp(i64::MIN)),
            has_arrivals: false,
            epoch: 0,
            given: settings.clone(),
            settings,
        }
    }

    /// Gives it its detectors, in the order of the settings, so that it can take serialised messages.
    pub fn with_detectors(self, detectors: Vec<Runner>) -> Self {
        self.with_executors(detectors.into_iter().map(|one| Box::new(one) as _).collect())
    }

    /// The same, where some of them run elsewhere.
    pub fn with_executors(self, executors: Vec<Box<dyn Executor>>) -> Self {
        Self { executors, ..self }
    }

    /// Forgets all tracks, the detectors' own too, and all that was learnt but LiDARs' backgrounds.
    pub fn reset(&mut self, reason: &str) {
        (0..self.detectors.len()).for_each(|detector| self.alignment.forget(detector));
        self.restart(reason);
        self.tell_all(&Command::Restart);
    }

    /// The same, but the sensors are still taken to be mounted as they were.
    fn restart(&mut self, reason: &str) {
        self.make_final();
        self.alignment.aligner.forget_walkers();
        self.timeline = Timeline::new(Tracker::new(self.settings.tracker.clone()));
        self.widen_window();
        self.detectors.fill_with(DetectorState::default);
        self.synchrony = Synchrony::new(self.detectors.len());
        self.ready.clear();
        self.ids.reset();
        self.epoch += 1;
        self.health.tracker.count("resets", 1);
        self.health.notices.push(format!("starting afresh: {reason}"));
    }

    /// Takes on new settings for the same detectors and frames.
    pub fn configure(&mut self, given: EngineSettings) {
        // The frames are set at start-up, and may since have been fitted to the input.
        let old = std::mem::replace(&mut self.settings, given.clone());
        self.settings.target_frame = old.target_frame;
        self.settings.base_frame = old.base_frame;
        self.settings.fixed_frame = old.fixed_frame;
        self.given = given;
        for (detector, model) in self.models.iter().enumerate() {
            model.iter().for_each(|(model, _)| model.fill_in(&mut self.settings, detector));
        }
        self.timeline.configure(&self.settings.tracker);
        self.detectors.iter_mut().for_each(|state| state.checkup.trial = None);
        self.alignment.configure(&self.settings);
        self.request_report();
    }

    /// The input has ended: fuses what was waiting, and lets the detectors save what they have learnt.
    pub fn finish(&mut self) {
        for detector in 0..self.executors.len() {
            self.tell(detector, Job::Flush);
        }
        self.collect(true);
        self.release(false);
        self.tell_all(&Command::Finish);
        self.collect(true);
        self.fuse();
        self.make_final();
    }

    /// Gives up waiting for late messages.
    pub fn make_final(&mut self) {
        self.timeline.change(|_| {});
        self.pass_on_final();
    }

    pub fn settings(&self) -> &EngineSettings {
        &self.settings
    }

    pub fn fixed_frame(&self) -> &str {
        &self.frames.fixed
    }

    /// What has been learnt of each detector.
    pub fn learnt(&self) -> Vec<Learnt> {
        (0..self.detectors.len()).map(|index| self.timeline.tracker().learnt(index)).collect()
    }
}
