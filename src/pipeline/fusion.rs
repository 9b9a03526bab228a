//! The pipeline itself: messages and transforms go in as they arrive, and reports come out.

use super::checkup::Checkup;
use super::clocks::Clocks;
use super::frames::Frames;
use super::health::Health;
use super::ids::{IdRegistry, Identified};
use super::input::SensorDetections;
use super::intake::{BEHIND, Waiting, screen};
use super::report::Report;
use super::settings::PipelineSettings;
use super::walls::Map;
use crate::geometry::{MAX_FRAMES, Stamp, StampedTransform};
use crate::tracking::{DetectionSet, Learnt, MAX_TRACKS, Timeline, Trace, Tracker};

/// A clock that steps back by more seconds than this has jumped. Smaller steps are waited out.
const JUMP: f64 = 0.25;

/// Copies of what passes through. Each list fills only while it is `Some`; its reader drains it.
#[derive(Debug, Default)]
pub(crate) struct Tap {
    /// Each message that was fused, in the fixed frame.
    pub batches: Option<Vec<DetectionSet>>,
    pub traces: Option<Vec<Trace>>,
}

impl Tap {
    /// Discards what has not been read.
    pub(crate) fn clear(&mut self) {
        self.batches.iter_mut().for_each(Vec::clear);
        self.traces.iter_mut().for_each(Vec::clear);
    }
}

/// One detector's part of the pipeline.
#[derive(Default)]
struct Lane {
    waiting: Waiting,
    /// Its latest message in the current time chunk.
    chunked: Option<DetectionSet>,
    /// The seconds from its last message's stamp until that could be fused.
    delay: f64,
    checkup: Checkup,
}

pub(crate) struct Pipeline {
    pub health: Health,
    pub tap: Tap,
    /// People inside its walls are not published.
    pub map: Option<Map>,
    settings: PipelineSettings,
    clocks: Clocks,
    frames: Frames,
    lanes: Vec<Lane>,
    timeline: Timeline,
    ids: IdRegistry,
    now: Stamp,
    last_report: Stamp,
    chunk_end: Stamp,
}

/// The first multiple of `period` seconds after `stamp`, to the nanosecond.
fn next_multiple(stamp: Stamp, period: f64) -> Stamp {
    // Counting within each hour keeps the arithmetic exact for present-day dates.
    let hour = Stamp(stamp.0.saturating_sub(stamp.0.rem_euclid(3_600_000_000_000)));
    hour.plus((((stamp.since(hour) + 1e-9) / period).floor() + 1.0) * period).max(stamp.plus(1e-9))
}

impl Pipeline {
    /// `run` goes into every uuid, and must differ between runs whose uuids may meet.
    pub(crate) fn new(settings: PipelineSettings, run: &str) -> Self {
        Self {
            health: Health::new(settings.inputs.iter().map(|input| input.name.as_str())),
            tap: Tap::default(),
            map: None,
            clocks: Clocks::new(settings.inputs.len()),
            frames: Frames::new(&settings),
            lanes: settings.inputs.iter().map(|_| Lane::default()).collect(),
            timeline: Timeline::new(Tracker::new(settings.tracker.clone())),
            ids: IdRegistry::new(run),
            now: Stamp(i64::MIN),
            last_report: Stamp(i64::MIN),
            chunk_end: Stamp(i64::MIN),
            settings,
        }
    }

    /// Sets the clock, which everything else goes by. Returns true if it has jumped back, in which
    /// case the pipeline has started afresh.
    pub(crate) fn set_time(&mut self, now: Stamp) -> bool {
        let back = self.now.since(now);
        if back > JUMP {
            self.reset(&format!("time jumped back by {back:.1} s"));
            self.frames.tf.clear_history();
            self.clocks = Clocks::new(self.lanes.len());
            (self.now, self.last_report, self.chunk_end) = (now, Stamp(i64::MIN), now);
        }
        self.now = self.now.max(now);
        back > JUMP
    }

    pub(crate) fn now(&self) -> Stamp {
        self.now
    }

    pub(crate) fn add_transforms(&mut self, transforms: &[StampedTransform], is_static: bool) {
        for transform in transforms {
            let stamp =
                self.clocks.of_transform(transform.stamp, self.now, self.settings.max_clock_offset);
            if !self.frames.tf.insert(&StampedTransform { stamp, ..transform.clone() }, is_static) {
                let StampedTransform { parent, child, .. } = transform;
                let sentence = format!(
                    "dropped a transform from '{parent:.100}' to '{child:.100}' that is malformed, \
                     over 10 s old, or past the limit of {MAX_FRAMES} frames"
                );
                self.health.tracker.drop(self.now, "dropped_transforms", 1, sentence);
            }
        }
        if let Some(pose) = self.frames.switch() {
            self.timeline.change(|tracker| tracker.change_frame(pose));
            self.lanes.iter_mut().for_each(|lane| lane.chunked = None);
            self.ids.change_frame(pose);
            self.health.notices.push(format!("tracking in '{}' from now on", self.frames.fixed));
        }
    }

    /// Takes in one detector's message. [`Self::fuse`] does the work.
    pub(crate) fn add_sightings(&mut self, detector: usize, mut message: SensorDetections) {
        let (now, limit) = (self.now, self.settings.max_clock_offset);
        let (input, status) =
            (&self.settings.inputs[detector], &mut self.health.detectors[detector]);
        status.count("messages", 1);
        if !screen(now, &mut message, input.min_score, status) {
            return;
        }
        if message.stamp == Stamp(0) && now.seconds() > limit {
            status.raise(
                now,
                "unstamped",
                "its stamps are zero, so times of arrival are used".into(),
            );
            message.stamp = now;
        }
        let Some(stamp) = self.clocks.of_detector(detector, message.stamp, now, limit) else {
            let sentence =
                format!("dropped a message over {limit} s old; the machine may be overloaded");
            return status.drop(now, "dropped_stale", 1, sentence);
        };
        let ahead = self.clocks.ahead(detector);
        status.figures.insert("clock_offset_s", ahead);
        if ahead != 0.0 {
            let sentence = format!(
                "its stamps are {ahead:+.1} s from the tracker's clock, and are shifted onto it; \
                 synchronise the clocks, or set use_sim_time when playing a bag"
            );
            status.raise(now, "clock", sentence);
        }
        message.stamp = stamp.plus(-input.latency);
        if self.clocks.take_common_jump(now) {
            self.reset("the detectors' stamps jumped back");
        }
        let lane = &mut self.lanes[detector];
        lane.checkup.count_message(now, now.since(message.stamp));
        lane.waiting.push(now, message, &mut self.health.detectors[detector]);
    }

    /// Fuses every message that is ready. Returns whether there was any.
    pub(crate) fn fuse(&mut self) -> bool {
        self.fuse_newest(usize::MAX) > 0
    }

    /// Fuses at most `limit` of the messages that are ready, and drops the older ones. Returns how
    /// many it fused.
    pub(crate) fn fuse_newest(&mut self, limit: usize) -> usize {
        let (now, chunk) = (self.now, self.settings.time_chunk);
        let mut ready = Vec::new();
        for (index, (lane, status)) in
            self.lanes.iter_mut().zip(&mut self.health.detectors).enumerate()
        {
            while let Some(batch) =
                lane.waiting.next(now, index, &self.frames, &self.settings, status)
            {
                lane.checkup.count_batch(&batch);
                lane.delay = now.since(batch.stamp).max(0.0) + chunk;
                if chunk == 0.0 {
                    ready.push(batch);
                } else if lane.chunked.replace(batch).is_some() {
                    status.count("superseded", 1);
                }
            }
        }
        if chunk == 0.0 || now >= self.chunk_end {
            ready.extend(self.lanes.iter_mut().filter_map(|lane| lane.chunked.take()));
            self.chunk_end = if chunk == 0.0 { now } else { next_multiple(now, chunk) };
        }
        ready.sort_by_key(|batch| batch.stamp);
        for shed in ready.drain(..ready.len().saturating_sub(limit)) {
            self.health.detectors[shed.detector].drop(now, "dropped_behind", 1, BEHIND.into());
        }
        let fused = ready.into_iter().map(|batch| usize::from(self.queue(batch))).sum();
        if fused > 0 {
            self.timeline.settle(self.tap.traces.as_mut());
        }
        fused
    }

    fn queue(&mut self, batch: DetectionSet) -> bool {
        let (detector, copy) = (batch.detector, self.tap.batches.is_some().then(|| batch.clone()));
        if !self.timeline.insert(batch) {
            let sentence = format!(
                "dropped a message stamped over {} s before the newest one; raise late_window, or \
                 synchronise the clocks",
                self.settings.tracker.replay_window()
            );
            self.health.detectors[detector].drop(self.now, "dropped_late", 1, sentence);
            return false;
        }
        self.health.tracker.count("messages", 1);
        if let Some(batches) = &mut self.tap.batches {
            batches.extend(copy);
        }
        true
    }

    /// When the next report is due if no message comes first.
    pub(crate) fn next_tick(&self, after: Stamp) -> Stamp {
        next_multiple(after, 1.0 / self.settings.frequency)
    }

    /// Everyone as of now; `None` while tf cannot place them in the target frame.
    pub(crate) fn report(&mut self) -> Option<Report> {
        self.check_up();
        let tracker = self.timeline.tracker();
        let now = self.now.max(tracker.stamp().unwrap_or(self.now));
        let transforms = self.frames.transforms(
            self.last_report,
            now,
            &self.settings,
            &mut self.health.tracker,
        )?;
        let (Frames { tf, fixed, .. }, status) = (&self.frames, &mut self.health.tracker);
        let in_wall = self
            .map
            .as_ref()
            .and_then(|map| map.walls(tf, fixed, &self.settings.walls, now, status));
        let lanes = &self.lanes;
        let estimates = tracker.estimates(now, transforms.stamp, |detector| lanes[detector].delay);
        let estimates = estimates.map(|mut estimate| {
            estimate.is_held_back |=
                in_wall.as_ref().is_some_and(|test| test(estimate.state.position()));
            estimate
        });
        let Identified { people, held_back, finished } =
            self.ids.identify(tracker, estimates, now, &transforms);
        for &detector in people.iter().chain(&held_back).flat_map(|person| &person.seen_by) {
            self.lanes[detector].checkup.has_seen_someone = true;
        }
        status.figures.extend([
            ("people", people.len() as f64),
            ("held_back", held_back.len() as f64),
            ("hypotheses", tracker.hypotheses() as f64),
        ]);
        if tracker.hypotheses() >= MAX_TRACKS {
            status.raise(now, "full", format!("it has reached its limit of {MAX_TRACKS} tracks"));
        }
        self.last_report = transforms.stamp;
        let frame = self.settings.target_frame.clone();
        Some(Report {
            stamp: transforms.stamp,
            frame,
            from_fixed: transforms.target_from_fixed,
            people,
            held_back,
            finished,
        })
    }

    fn check_up(&mut self) {
        for (index, lane) in
            self.lanes.iter_mut().enumerate().filter(|l| l.1.checkup.is_due(self.now))
        {
            let (learnt, status) =
                (self.timeline.tracker().learnt(index), &mut self.health.detectors[index]);
            lane.checkup.judge(self.now, (&self.settings, index), &learnt, status);
        }
    }

    /// Forgets all tracks and all that was learnt.
    pub(crate) fn reset(&mut self, reason: &str) {
        self.timeline = Timeline::new(Tracker::new(self.settings.tracker.clone()));
        self.lanes.fill_with(Lane::default);
        self.ids.reset();
        self.health.tracker.count("resets", 1);
        self.health.notices.push(format!("starting afresh: {reason}"));
    }

    /// Takes on new settings for the same detectors and frames.
    pub(crate) fn configure(&mut self, settings: PipelineSettings) {
        self.timeline.change(|tracker| tracker.configure(settings.tracker.clone()));
        self.lanes.iter_mut().for_each(|lane| lane.checkup.trial = None);
        self.settings = settings;
    }

    /// Tracks and publishes in one frame, for input that comes without tf.
    pub(crate) fn use_one_frame(&mut self, frame: &str) {
        (self.settings.target_frame, self.settings.base_frame) = (frame.into(), frame.into());
        self.settings.fixed_frame = Some(frame.into());
        self.frames = Frames::new(&self.settings);
    }

    pub(crate) fn settings(&self) -> &PipelineSettings {
        &self.settings
    }

    pub(crate) fn fixed_frame(&self) -> &str {
        &self.frames.fixed
    }

    /// What has been learnt of each detector.
    pub(crate) fn learnt(&self) -> Vec<Learnt> {
        (0..self.lanes.len()).map(|index| self.timeline.tracker().learnt(index)).collect()
    }
}
