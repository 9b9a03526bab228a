//! The second part of the engine: it screens detections, places and aligns them in the fixed frame,
//! and fuses them in order of stamp.

mod alignment;
mod carrier;
mod correlation;
mod heights;
mod mount;
mod screen;
mod synchrony;

pub use alignment::{SavedAlignment, TO_MEND};
pub use mount::{Mount, describe};
pub use screen::MAX_DETECTIONS;

use alignment::Alignment;
use carrier::Carrier;
use heights::Heights;
use screen::Screened;
use synchrony::Synchrony;

use super::health::{Health, Problem};
use super::input::SensorDetections;
use super::intake::{Intake, Located};
use super::settings::EngineSettings;
use super::tap::Tap;
use crate::geometry::{Pose2, Stamp, Transform};
use crate::tracking::{DetectionSet, Timeline, Tracker, TrackerSettings};

/// A detector whose lag > NEARLY_LATE × late_window has the window widened to lag + MARGIN seconds.
const NEARLY_LATE: f64 = 0.8;
const MARGIN: f64 = 0.3;

/// What one call of [`Fusion::fuse`] did.
#[derive(Default)]
pub(super) struct Round {
    pub messages: usize,
    /// Their detections, and the number of tracks after them.
    pub detections: usize,
    pub tracks: usize,
    /// The detectors whose messages were sound, each with the seconds between two.
    pub sound: Vec<(usize, f64)>,
}

/// What is kept of one detector's messages until tracking starts afresh.
#[derive(Default)]
struct Source {
    /// The latest in the current time chunk.
    chunked: Option<DetectionSet>,
    /// The seconds from the last one's stamp until that could be fused.
    delay: f64,
    /// Whether the last one had detections, and all of them were invalid.
    is_garbled: bool,
}

pub(super) struct Fusion {
    sources: Vec<Source>,
    heights: Heights,
    carrier: Carrier,
    /// Where the frame of `fixed_objects` was last known to lie, if they have one of their own.
    objects_pose: Option<Pose2>,
    alignment: Alignment,
    synchrony: Synchrony,
    /// Messages in the fixed frame, for the next [`Self::fuse`].
    ready: Vec<DetectionSet>,
    chunk_end: Stamp,
    timeline: Timeline,
}

impl Fusion {
    pub(super) fn new(settings: &EngineSettings) -> Self {
        Self {
            sources: settings.inputs.iter().map(|_| Source::default()).collect(),
            heights: Heights::default(),
            carrier: Carrier::new(settings.inputs.len()),
            objects_pose: None,
            alignment: Alignment::new(settings),
            synchrony: Synchrony::new(settings.inputs.len()),
            ready: Vec::new(),
            chunk_end: Stamp(i64::MIN),
            timeline: Timeline::new(Tracker::new(settings.tracker.clone())),
        }
    }

    pub(super) fn configure(&mut self, settings: &EngineSettings) {
        self.timeline.configure(&settings.tracker);
        self.alignment.configure(settings);
    }

    /// Forgets the tracks, and the messages that are under way.
    pub(super) fn restart(&mut self, intake: &Intake) {
        self.alignment.forget_walkers();
        self.timeline = Timeline::new(Tracker::new(intake.settings().tracker.clone()));
        self.widen_window(intake);
        self.sources.fill_with(Source::default);
        self.carrier.forget_motion();
        self.synchrony = Synchrony::new(self.sources.len());
        self.ready.clear();
    }

    /// The time has started, or started again.
    pub(super) fn start_time(&mut self) {
        self.chunk_end = Stamp(i64::MIN);
    }

    /// Carries the tracks over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.timeline.change(|tracker| tracker.change_frame(pose));
        for source in &mut self.sources {
            source.chunked = None;
        }
        self.ready.clear();
        self.alignment.forget_walkers();
    }

    pub(super) fn tracker(&self) -> &Tracker {
        self.timeline.tracker()
    }

    pub(super) fn alignment(&self) -> &Alignment {
        &self.alignment
    }

    pub(super) fn alignment_mut(&mut self) -> &mut Alignment {
        &mut self.alignment
    }

    /// The seconds from a detector's last stamp until that could be fused.
    pub(super) fn delay(&self, detector: usize) -> f64 {
        self.sources[detector].delay
    }

    /// For input without tf, where the robot is.
    pub(super) fn robot(&self, intake: &Intake) -> Option<Pose2> {
        self.carrier.pose().filter(|_| intake.settings().base_frame == intake.fixed_frame())
    }

    pub(super) fn locate(
        &self,
        frame: &str,
        stamp: Stamp,
        intake: &Intake,
    ) -> Option<(Transform, Stamp)> {
        intake.locate(frame, stamp, self.robot(intake))
    }

    pub(super) fn place_fixed_objects(&mut self, pose: Option<Pose2>) {
        self.objects_pose = pose;
    }
}

/// The steps of one message, in order.
impl Fusion {
    /// Leaves only what can be tracked. Returns false if the whole message must go.
    pub(super) fn screen(
        &mut self,
        detector: usize,
        message: &mut SensorDetections,
        intake: &Intake,
        health: &mut Health,
    ) -> bool {
        let screened = screen::screen(detector, message, intake, &mut health.detectors[detector]);
        self.sources[detector].is_garbled = screened == Screened::Garbled;
        screened != Screened::Dropped
    }

    /// Takes a message to the fixed frame, and corrects its sensor's misalignment.
    pub(super) fn place(
        &mut self,
        detector: usize,
        located: Located,
        intake: &Intake,
        health: &mut Health,
    ) -> DetectionSet {
        let Located { mut message, pose, follows_tf } = located;
        let settings = intake.settings();
        match settings.floor {
            Some(floor) => {
                let status = &mut health.detectors[detector];
                heights::keep_to_floor(floor, &mut message, &pose, intake.now(), status);
            }
            None => self.heights.watch(&message, &pose, intake.now(), &mut health.tracker),
        }
        let may_be_robot = message.sensor.is_some()
            && message.frame == settings.base_frame
            && message.frame == intake.fixed_frame();
        let glimpse = message.glimpse.take();
        let mut set = DetectionSet { glimpse, ..screen::place(message, &pose, detector) };
        if may_be_robot {
            self.carrier.follow(&set);
        }
        self.alignment.check_mounting(detector, intake, health);
        set.follows_tf = follows_tf;
        set.corrected = self.alignment.correction(detector);
        set.move_sensor(&settings.inputs[detector].pose().then(&set.corrected.pose));
        set
    }

    /// The true delay of a placed message's detector, if walkers have just shown it to be another.
    pub(super) fn measure_delay(
        &mut self,
        set: &DetectionSet,
        intake: &Intake,
        health: &mut Health,
    ) -> Option<f64> {
        self.synchrony.check(set, intake, &mut self.alignment, health)
    }

    /// Keeps a placed message for the next [`Self::fuse`].
    pub(super) fn queue(&mut self, mut set: DetectionSet, intake: &Intake, health: &mut Health) {
        if let Some(frame) = &intake.settings().tracker.objects_frame
            && let Some((transform, _)) = self.locate(frame, set.stamp, intake)
        {
            self.objects_pose = Some(Pose2::of_frame(&transform));
        }
        set.objects_pose = self.objects_pose;
        health.count_placed(&set);
        let detector = set.detector;
        let chunk = intake.settings().time_chunk;
        let source = &mut self.sources[detector];
        source.delay = intake.now().since(set.stamp).max(0.0) + chunk;
        if chunk == 0.0 {
            self.ready.push(set);
        } else if source.chunked.replace(set).is_some() {
            health.detectors[detector].count("superseded", 1);
        }
    }

    /// Fuses at most `limit` of the messages that are ready, and drops the older ones.
    pub(super) fn fuse(
        &mut self,
        limit: usize,
        intake: &Intake,
        health: &mut Health,
        tap: &mut Tap,
    ) -> Round {
        let now = intake.now();
        let chunk = intake.settings().time_chunk;
        if chunk == 0.0 || now >= self.chunk_end {
            self.ready.extend(self.sources.iter_mut().filter_map(|source| source.chunked.take()));
            self.chunk_end = if chunk == 0.0 { now } else { now.next_multiple(chunk) };
        }
        self.ready.sort_by_key(|set| (set.stamp, set.detector));
        for shed in self.ready.drain(..self.ready.len().saturating_sub(limit)) {
            health.detectors[shed.detector].raise(now, Problem::Behind);
        }
        let mut fused = Vec::new();
        for set in self.ready.drain(..) {
            let detector = set.detector;
            let stamp = set.stamp.shifted(intake.clock_offset());
            let copy = tap.sets.is_some().then(|| DetectionSet { stamp, ..set.clone() });
            health.count_supplied(&set);
            if !self.timeline.insert(set) {
                let window = self.timeline.window();
                health.detectors[detector].raise(now, Problem::Late { window });
                continue;
            }
            health.tracker.count("messages", 1);
            if let Some(sets) = &mut tap.sets {
                sets.extend(copy);
            }
            fused.push(detector);
        }
        if fused.is_empty() {
            return Round::default();
        }
        let detections = self.timeline.settle(tap.traces.as_mut());
        let tracker = self.timeline.tracker();
        let sound = fused.iter().filter(|&&detector| !self.sources[detector].is_garbled);
        let periods = sound.map(|&detector| (detector, tracker.period(detector).max(chunk)));
        Round {
            messages: fused.len(),
            detections,
            tracks: tracker.hypotheses(),
            sound: periods.collect(),
        }
    }

    /// Gives the aligner and the tap the messages that no late one can change any more.
    pub(super) fn pass_on_final(&mut self, intake: &Intake, tap: &mut Tap) {
        let is_aligning = self.alignment.is_measured();
        let all = self.timeline.take_final(is_aligning || tap.fused.is_some());
        if is_aligning {
            for fused in &all {
                if self.alignment.add(fused) {
                    self.widen_window(intake);
                }
            }
        }
        if let Some(tapped) = &mut tap.fused {
            tapped.extend(all);
        }
    }

    /// Gives up waiting for late messages.
    pub(super) fn make_final(&mut self, intake: &Intake, tap: &mut Tap) {
        self.timeline.change(|_| {});
        self.pass_on_final(intake, tap);
    }
}

/// Delays.
impl Fusion {
    /// A message whose latency is corrected is that much older when it is fused. And unless the late
    /// window was made short on purpose, it holds a detector that is always later than that.
    pub(super) fn widen_window(&mut self, intake: &Intake) {
        let settings = intake.settings();
        let latencies = || intake.detectors().map(|one| self.alignment.correction(one).latency);
        let spread = latencies().fold(0.0, f64::max) - latencies().fold(0.0, f64::min);
        let lags = intake.detectors().filter_map(|detector| intake.lag(detector));
        // Stamps that are being shifted may yet turn out to have been right.
        let lags = lags.flat_map(|lag| [lag.corrected, lag.raw]);
        let lag = lags.filter(|&lag| lag <= settings.max_clock_offset).fold(0.0, f64::max);
        let window = settings.tracker.late_window;
        let is_late = window >= TrackerSettings::default().late_window
            && self.sources.len() > 1
            && lag > NEARLY_LATE * window;
        let beyond = if is_late { lag + MARGIN - window } else { 0.0 };
        self.timeline.allow_latency(spread + beyond.max(0.0));
    }

    /// A detector's true delay, if its clock explains the latency that all its partners seem to have.
    pub(super) fn explain_early_stamps(&mut self, detector: usize, intake: &Intake) -> Option<f64> {
        synchrony::explain_early_stamps(detector, intake, &mut self.alignment)
    }
}
