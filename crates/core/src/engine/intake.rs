//! The way in: transforms, the map, and messages up to where they wait for tf.

use super::Engine;
use super::clocks::Corrected;
use super::detector::{Command, Message};
use super::input::{SensorDetections, SensorModel};
use super::rivals::Rivalry;
use super::runner::{Job, Outcome};
use super::screen::{screen, screen_ranges};
use super::sender::{Expectation, Refusal};
use super::tf_queue::{Decoded, Waiting};
use super::walls::Map;
use crate::geometry::{MAX_FRAMES, Stamp, StampedTransform, frame_name};

/// A transform that is stamped this many seconds beyond `max_clock_offset` in the future would
/// displace its frame's whole history.
const FAR_AHEAD: f64 = 8.0;
/// The least seconds between two changes of the model that a detector's messages bring.
const MODEL_INTERVAL: f64 = 60.0;

impl Engine {
    /// Takes in a tf message, or the reason why it could not be decoded.
    pub fn push_tf(&mut self, message: Result<Vec<StampedTransform>, String>, is_static: bool) {
        match message {
            Ok(transforms) => self.push_transforms(&transforms, is_static),
            Err(cause) => self.drop_transform(format!("tf: {cause}")),
        }
    }

    pub fn push_transforms(&mut self, transforms: &[StampedTransform], is_static: bool) {
        for transform in transforms {
            self.push_transform(transform, is_static);
        }
        if let Some(pose) = self.frames.switch() {
            self.make_final();
            self.timeline.change(|tracker| tracker.change_frame(pose));
            self.detectors.iter_mut().for_each(|state| state.chunked = None);
            self.ready.clear();
            self.ids.change_frame(pose);
            self.alignment.aligner.forget_walkers();
            self.epoch += 1;
            self.health.notices.push(format!("tracking in '{}' from now on", self.frames.fixed));
        }
    }

    fn push_transform(&mut self, transform: &StampedTransform, is_static: bool) {
        let (now, limit) = (self.now(), self.settings.max_clock_offset);
        let stamp = self.clocks.of_transform(transform.stamp, &self.time, limit);
        let transform = StampedTransform { stamp, ..transform.clone() };
        let ahead = stamp.since(now);
        let cause = if !is_static && ahead > limit + FAR_AHEAD && self.has_time() {
            format!("stamped {ahead:.0} s in the future; synchronise the clocks")
        } else if !transform.is_valid() {
            "malformed".into()
        } else if self.judge_rivalry(&transform, is_static) == Rivalry::Dropped
            || self.frames.tf.insert(&transform, is_static)
        {
            return;
        } else {
            format!("over 10 s old, or past the limit of {MAX_FRAMES} frames")
        };
        let StampedTransform { parent, child, .. } = transform;
        self.drop_transform(format!(
            "dropped a transform from '{parent:.100}' to '{child:.100}' that is {cause}"
        ));
    }

    /// Warns of a second publisher, if tracking depends on the frame.
    fn judge_rivalry(&mut self, transform: &StampedTransform, is_static: bool) -> Rivalry {
        let now = self.now();
        let rivalry = self.rivals.judge(transform, is_static, now, &self.frames.fixed);
        let StampedTransform { parent, child, .. } = transform;
        let own = [&self.settings.target_frame, &self.settings.base_frame, &self.frames.fixed];
        let sensors = self.detectors.iter().filter_map(|state| state.frame.as_ref());
        let mut used = sensors.chain(own).flat_map(|frame| self.frames.tf.lineage(frame));
        // Static transforms come before the detectors have named their frames.
        if rivalry == Rivalry::Kept && (is_static || used.any(|frame| frame == frame_name(child))) {
            let sentence = format!(
                "two nodes publish '{child}' on tf, and disagree; the one that is used has it in \
                 '{parent}'. Stop the other, or the wrong one"
            );
            self.health.tracker.raise(now, "two_publishers", sentence);
        } else if rivalry == Rivalry::Dropped {
            self.health.tracker.count("dropped_transforms", 1);
        }
        rivalry
    }

    fn drop_transform(&mut self, sentence: String) {
        self.health.tracker.drop(self.time.steady(), "dropped_transforms", 1, sentence);
    }

    /// Takes in a map, or the reason why it could not be decoded. People in its walls are held back.
    pub fn push_map(&mut self, map: Result<Map, String>) {
        match map {
            Ok(map) => self.map = Some(map.into()),
            Err(cause) => self.health.tracker.drop(
                self.time.steady(),
                "dropped_maps",
                1,
                format!("map: {cause}"),
            ),
        }
    }

    pub fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// Takes in a serialised message for one detector to decode.
    pub fn push_message(&mut self, detector: usize, message: Message<'_>) {
        self.tell(detector, message.into());
    }

    /// Takes in what one detector has found.
    pub fn push_detections(&mut self, detector: usize, mut message: SensorDetections) {
        self.health.detectors[detector].count("messages", 1);
        message.model.into_iter().for_each(|model| self.take_model(detector, model));
        if self.screen(detector, &mut message) {
            self.enqueue(detector, Decoded::Detections(message));
        }
    }

    /// The same for input that has no clock but its stamps. The newest of them stands for now,
    /// until a detector's own have gone back for good.
    pub fn push_stamped(&mut self, detector: usize, message: SensorDetections) {
        let limit = self.settings.max_clock_offset;
        if message.stamp > self.clock()
            || self.clocks.has_jumped_back(detector, message.stamp, &self.time, limit)
        {
            self.set_time(message.stamp);
        }
        self.push_detections(detector, message);
    }

    pub fn tell(&mut self, detector: usize, job: Job<'_>) {
        self.has_arrivals |= matches!(job, Job::Decode { .. });
        if let Some(outbox) = self.executors[detector].submit(job) {
            self.take_outbox(detector, outbox);
        }
    }

    pub fn tell_all(&mut self, command: &Command) {
        (0..self.executors.len()).for_each(|detector| self.tell(detector, command.clone().into()));
    }

    /// Whether a detector's thread is at work, so that [`Self::fuse`] may soon have more to do.
    pub fn is_busy(&self) -> bool {
        self.executors.iter().any(|executor| executor.is_busy())
    }

    /// Takes in what the detectors' threads have finished.
    pub(super) fn collect(&mut self, wait: bool) {
        for detector in 0..self.executors.len() {
            while let Some(outbox) = self.executors[detector].poll(wait) {
                self.take_outbox(detector, outbox);
            }
        }
    }

    fn take_outbox(&mut self, detector: usize, outcome: Outcome) {
        let Outcome { outbox, observations, detected } = outcome;
        if let Some(found) = self.tap.found.get_mut(&detector) {
            found.extend(outbox.detections.iter().cloned());
            found.extend(detected.iter().map(|(message, _)| message.clone()));
        }
        let status = &mut self.health.detectors[detector];
        status.figures.extend(outbox.figures);
        if outbox.map_fit.is_some() {
            self.detectors[detector].map_fit = outbox.map_fit;
        }
        for (cause, sentence) in outbox.dropped {
            status.drop(self.time.steady(), cause, 1, sentence);
        }
        status.count("messages", observations.len());
        if let Some(published) = &mut self.tap.published {
            published.extend(
                outbox.published.into_iter().map(|(output, bytes)| (detector, output, bytes)),
            );
        }
        outbox.detections.into_iter().for_each(|message| self.push_detections(detector, message));
        for observation in observations {
            self.enqueue(detector, Decoded::Observation(observation));
        }
        if let Some((message, placement)) = detected {
            self.take_detected(detector, message, &placement);
        }
    }

    fn take_model(&mut self, detector: usize, model: SensorModel) {
        let is_due = |(old, since): (SensorModel, Stamp)| {
            old != model && self.time.steady().since(since).abs() > MODEL_INTERVAL
        };
        if self.models[detector].is_none_or(is_due) {
            self.models[detector] = Some((model, self.time.steady()));
            self.configure(self.given.clone());
        }
    }

    /// Leaves only what can be tracked. Returns false if the whole message must go.
    pub(super) fn screen(&mut self, detector: usize, message: &mut SensorDetections) -> bool {
        let (min_score, status) =
            (self.settings.inputs[detector].min_score, &mut self.health.detectors[detector]);
        let max_range = self.settings.tracker.detectors[detector].max_range;
        let had_people = !message.people.is_empty();
        screen_ranges(self.time.steady(), message, &self.frames, max_range, status);
        let is_emptied = had_people && message.people.is_empty();
        let is_garbled = screen(self.time.steady(), message, min_score, status)
            .map(|is_garbled| is_garbled || is_emptied);
        self.detectors[detector].is_garbled = is_garbled == Some(true);
        is_garbled.is_some()
    }

    fn enqueue(&mut self, detector: usize, decoded: Decoded) {
        let frame = decoded.header().1;
        if !frame.is_empty() {
            self.adopt_frames(frame);
            self.attach_to_parent(detector, frame);
        }
        let Some(stamp) = self.correct_stamp(detector, &decoded) else { return };
        if self.health.detectors[detector].counter("messages") <= 1 {
            self.widen_window();
        }
        let latency = self.settings.inputs[detector].latency + self.correction(detector).latency;
        let (now, stamp) = (self.time.steady(), stamp.plus(-latency));
        if self.clocks.take_common_jump(now) {
            self.restart("the detectors' stamps jumped back");
        }
        let state = &mut self.detectors[detector];
        let has_own_pose =
            matches!(&decoded, Decoded::Detections(message) if message.sensor.is_some());
        let frame = Some(frame).filter(|_| !has_own_pose);
        if state.frame.as_deref() != frame {
            state.frame = frame.map(String::from);
        }
        state.checkup.count_message(now, now.since(stamp));
        state
            .waiting
            .push(Waiting { decoded, stamp, arrival: now }, &mut self.health.detectors[detector]);
    }

    /// A message's stamp on the engine's clock; `None` if the message is dropped.
    fn correct_stamp(&mut self, detector: usize, decoded: &Decoded) -> Option<Stamp> {
        let (now, limit, stamp) =
            (self.time.steady(), self.settings.max_clock_offset, decoded.header().0);
        let expected = Expectation {
            max_offset: limit,
            max_delay: match self.has_arrivals {
                true => self.settings.tracker.late_window.max(limit / 2.0),
                false => limit,
            },
            latency: self.settings.inputs[detector].latency,
        };
        let (state, status) = (&mut self.detectors[detector], &mut self.health.detectors[detector]);
        if stamp == Stamp(0) && self.time.clock().seconds() > limit {
            status.raise(
                now,
                "unstamped",
                "its stamps are zero, so times of arrival are used".into(),
            );
            return Some(now);
        }
        let corrected = self.clocks.of_detector(detector, stamp, &mut self.time, &expected);
        let (counter, sentence) = match corrected {
            Ok(Corrected { stamp, ahead, has_moved, voids_latency }) => {
                if has_moved {
                    self.frames.tf.forget_after(now);
                }
                if voids_latency {
                    self.alignment.aligner.forget_latency(detector);
                }
                status.figures.insert("clock_offset_s", ahead);
                if let Some(pace) = self.time.pace() {
                    let sentence = format!(
                        "its stamps advance by {pace:.2} s a second, and tracks keep that pace; \
                         publish /clock and set use_sim_time"
                    );
                    status.raise(now, "clock", sentence);
                } else if ahead != 0.0 {
                    let sentence = format!(
                        "its stamps are {ahead:+.1} s from the tracker's clock, and are shifted \
                         onto it; synchronise the clocks, or set use_sim_time when playing a bag"
                    );
                    status.raise(now, "clock", sentence);
                }
                return Some(stamp);
            }
            Err(Refusal::Frozen) => {
                let digest = decoded.digest();
                if state.digest.replace(digest).is_some_and(|last| last != digest) {
                    let sentence = "its stamp has stopped advancing, so times of arrival are used";
                    status.raise(now, "frozen", sentence.into());
                    return Some(now);
                }
                let sentence = "dropped a message whose stamp has stopped advancing; check that \
                                the detector still gets its own input";
                ("dropped_repeated", sentence.into())
            }
            Err(Refusal::Stale) => (
                "dropped_stale",
                format!("dropped a message over {limit} s old; the machine may be overloaded"),
            ),
            Err(Refusal::Stray(ahead)) => (
                "dropped_stray_stamp",
                format!("dropped a message stamped {ahead:+.1} s from now, unlike those before it"),
            ),
        };
        status.drop(now, counter, 1, sentence);
        None
    }
}
