//! The first part of the engine: the time, tf, the map and the detectors.
//!
//! It hands on each message once its stamp is on the steady time and its sensor's pose is known.
//! It also fits the settings to what the input shows, and the later parts take theirs from here.

mod adoption;
mod clock_watch;
mod clocks;
mod frames;
mod rivals;
mod sender;
mod tf_queue;
mod time;
mod timebase;
mod transforms;

pub use clock_watch::{ClockKind, ClockWatch};
pub(super) use clocks::Lag;
pub use frames::{is_place, level_frame};
pub(super) use tf_queue::Decoded;

use std::ops::Range;
use std::sync::Arc;

use clocks::Clocks;
use frames::Frames;
use rivals::Rivals;
use tf_queue::{TfQueue, Waiting};
use timebase::Timebase;

use super::detector::{Observation, Placement, Ports};
use super::health::Health;
use super::input::{SensorDetections, SensorModel};
use super::runner::{Executor, Job, Outcome, Ticket};
use super::settings::EngineSettings;
use super::walls::Map;
use crate::geometry::{Stamp, Transform, frame_name};

/// The least seconds between two changes of the model that a detector's messages bring.
const MODEL_INTERVAL: f64 = 60.0;

/// A message that no longer waits for tf.
pub(super) enum Released {
    Detections(Located),
    /// Its detector has yet to find the people in it.
    Observation(Observation<Ticket>, Box<Placement>),
}

/// What intake hands to fusion.
pub(super) struct Located {
    /// With its stamp on the steady time.
    pub message: SensorDetections,
    /// Of the message's frame, in the fixed frame.
    pub pose: Transform,
    /// Whether the people would be elsewhere if the stamp were another.
    pub follows_tf: bool,
}

/// What is kept of one detector's messages until tracking starts afresh.
#[derive(Default)]
struct Input {
    waiting: TfQueue,
    /// The frame of the last one, unless that brought its sensor's pose along.
    frame: Option<String>,
    /// A digest of the last one that repeated a stamp.
    digest: Option<u64>,
}

/// The model that a relayed detector's messages bring, and when that was taken on.
#[derive(Clone, Copy)]
struct Relayed {
    model: SensorModel,
    since: Stamp,
}

pub(crate) struct Intake {
    /// As configured, and as they are in force.
    given: EngineSettings,
    settings: EngineSettings,
    /// One of each for each detector. There are no executors where only detections are pushed.
    executors: Vec<Box<dyn Executor>>,
    inputs: Vec<Input>,
    relayed: Vec<Option<Relayed>>,
    time: Timebase,
    clocks: Clocks,
    /// Whether the clock says when input arrives, and is not just its newest stamp.
    has_arrivals: bool,
    frames: Frames,
    /// Whether the first frame that a detector names is to become the only one, for want of tf.
    adopts_frame: bool,
    rivals: Rivals,
    map: Option<Arc<Map>>,
    epoch: u64,
}

impl Intake {
    pub(super) fn new(settings: EngineSettings) -> Self {
        Self {
            executors: Vec::new(),
            inputs: settings.inputs.iter().map(|_| Input::default()).collect(),
            relayed: vec![None; settings.inputs.len()],
            time: Timebase::starting(Stamp(i64::MIN)),
            clocks: Clocks::new(settings.inputs.len()),
            has_arrivals: false,
            frames: Frames::new(&settings),
            adopts_frame: false,
            rivals: Rivals::default(),
            map: None,
            epoch: 0,
            given: settings.clone(),
            settings,
        }
    }

    pub(super) fn settings(&self) -> &EngineSettings {
        &self.settings
    }

    /// The indices of all detectors.
    pub(super) fn detectors(&self) -> Range<usize> {
        0..self.inputs.len()
    }

    /// Counts resets and changes of the fixed frame, which void the work that is under way.
    pub(super) fn epoch(&self) -> u64 {
        self.epoch
    }

    pub(super) fn configure(&mut self, given: EngineSettings) {
        // The frames are set at start-up, and may since have been fitted to the input.
        let old = std::mem::replace(&mut self.settings, given.clone());
        self.settings.target_frame = old.target_frame;
        self.settings.base_frame = old.base_frame;
        self.settings.fixed_frame = old.fixed_frame;
        self.given = given;
        for (detector, relayed) in self.relayed.iter().enumerate() {
            if let Some(Relayed { model, .. }) = relayed {
                model.fill_in(&mut self.settings, detector);
            }
        }
    }

    /// Takes the model that a message brings. Returns whether the settings have changed.
    pub(super) fn take_model(&mut self, detector: usize, model: SensorModel) -> bool {
        let now = self.now();
        let is_due = self.relayed[detector]
            .is_none_or(|old| old.model != model && now.since(old.since).abs() > MODEL_INTERVAL);
        if is_due {
            self.relayed[detector] = Some(Relayed { model, since: now });
            self.configure(self.given.clone());
        }
        is_due
    }

    /// Drops the messages that are under way.
    pub(super) fn restart(&mut self) {
        self.inputs.fill_with(Input::default);
        self.epoch += 1;
    }
}

/// The detectors' work.
impl Intake {
    pub(super) fn set_executors(&mut self, executors: Vec<Box<dyn Executor>>) {
        self.executors = executors;
    }

    /// The indices of the detectors that take jobs.
    pub(super) fn executors(&self) -> Range<usize> {
        0..self.executors.len()
    }

    pub(super) fn ports(&self, detector: usize) -> &Ports {
        self.executors[detector].ports()
    }

    pub(super) fn submit(&mut self, detector: usize, job: Job<'_>) -> Option<Outcome> {
        if let Job::Decode { .. } = job {
            self.expect_arrivals();
        }
        self.executors[detector].submit(job)
    }

    pub(super) fn poll(&mut self, detector: usize, wait: bool) -> Option<Outcome> {
        self.executors[detector].poll(wait)
    }

    pub(super) fn is_busy(&self) -> bool {
        self.executors.iter().any(|executor| executor.is_busy())
    }
}

/// Waiting for tf.
impl Intake {
    /// Has a message wait until tf reaches `stamp`, which is on the steady time.
    pub(super) fn enqueue(
        &mut self,
        detector: usize,
        decoded: Decoded,
        stamp: Stamp,
        health: &mut Health,
    ) {
        let now = self.now();
        let input = &mut self.inputs[detector];
        let frame = match &decoded {
            Decoded::Detections(message) if message.sensor.is_some() => None,
            _ => Some(decoded.frame()),
        };
        if input.frame.as_deref() != frame {
            input.frame = frame.map(String::from);
        }
        health.count_arrival(detector, now, now.since(stamp));
        let waiting = Waiting { decoded, stamp, arrival: now };
        input.waiting.push(waiting, &mut health.detectors[detector]);
    }

    /// A detector's next message that tf has reached. An observation also goes on without its pose,
    /// after `timeout` seconds, since its detector has other uses for it.
    pub(super) fn release(
        &mut self,
        detector: usize,
        timeout: f64,
        health: &mut Health,
    ) -> Option<Released> {
        let now = self.now();
        loop {
            let status = &mut health.detectors[detector];
            let queue = &mut self.inputs[detector].waiting;
            let (Waiting { decoded, stamp, .. }, pose) =
                queue.next(now, timeout, &self.frames, status)?;
            match (decoded, pose) {
                (Decoded::Detections(_), None) => {}
                (Decoded::Detections(message), Some(pose)) => {
                    let follows_tf = frame_name(&message.frame) != self.frames.fixed;
                    let message = SensorDetections { stamp, ..message };
                    return Some(Released::Detections(Located { message, pose, follows_tf }));
                }
                (Decoded::Observation(observation), pose) => {
                    let Frames { tf, fixed, .. } = &self.frames;
                    let other_frame = observation.other_frame.as_ref();
                    let placement = Placement {
                        stamp,
                        fixed_frame: fixed.clone(),
                        pose,
                        other_pose: other_frame.and_then(|it| tf.lookup(fixed, it, stamp).ok()),
                        floor: self.settings.floor.map_or(0.0, |floor| floor.height),
                        sweep: self.frames.sweep(&observation.frame, stamp, observation.sweep),
                        walls: self.walls(stamp, &mut health.tracker),
                        epoch: self.epoch,
                    };
                    return Some(Released::Observation(observation, placement.into()));
                }
            }
        }
    }

    /// The people that a detector has found in an observation, unless those cannot be tracked.
    pub(super) fn locate_detected(
        &self,
        message: SensorDetections,
        placement: &Placement,
    ) -> Option<Located> {
        let sensor = placement.pose.filter(|_| placement.epoch == self.epoch)?;
        let is_placed = message.frame == placement.fixed_frame;
        Some(Located {
            message: SensorDetections { stamp: placement.stamp, ..message },
            pose: if is_placed { Transform::identity() } else { sensor },
            follows_tf: true,
        })
    }
}
