//! The way in: transforms, the map, and messages up to where they wait for tf.

use super::Engine;
use super::clocks::{Corrected, Refusal};
use super::detector::{Message, Outbox};
use super::executor::Job;
use super::input::{SensorDetections, SensorModel};
use super::screen::{screen, screen_ranges};
use super::tf_queue::{Decoded, Waiting};
use super::walls::Map;
use crate::geometry::{MAX_FRAMES, Stamp, StampedTransform};

/// A transform that is stamped this many seconds beyond `max_clock_offset` in the future would
/// displace its frame's whole history.
const FAR_AHEAD: f64 = 8.0;
/// The least seconds between two changes of the model that a detector's messages bring.
const MODEL_INTERVAL: f64 = 60.0;

impl Engine {
    /// Takes in a tf message, or the reason why it could not be decoded.
    pub(crate) fn push_tf(
        &mut self,
        message: Result<Vec<StampedTransform>, String>,
        is_static: bool,
    ) {
        match message {
            Ok(transforms) => self.push_transforms(&transforms, is_static),
            Err(cause) => self.drop_transform(format!("tf: {cause}")),
        }
    }

    pub(crate) fn push_transforms(&mut self, transforms: &[StampedTransform], is_static: bool) {
        let limit = self.settings.max_clock_offset;
        for transform in transforms {
            let StampedTransform { parent, child, .. } = transform;
            let stamp = self.clocks.of_transform(transform.stamp, self.now, limit);
            let ahead = stamp.since(self.now);
            let cause = if !is_static && ahead > limit + FAR_AHEAD && self.now != Stamp(i64::MIN) {
                format!("stamped {ahead:.0} s in the future; synchronise the clocks")
            } else if !self
                .frames
                .tf
                .insert(&StampedTransform { stamp, ..transform.clone() }, is_static)
            {
                format!("malformed, over 10 s old, or past the limit of {MAX_FRAMES} frames")
            } else {
                continue;
            };
            self.drop_transform(format!(
                "dropped a transform from '{parent:.100}' to '{child:.100}' that is {cause}"
            ));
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

    fn drop_transform(&mut self, sentence: String) {
        self.health.tracker.drop(self.now, "dropped_transforms", 1, sentence);
    }

    /// Takes in a map, or the reason why it could not be decoded. People in its walls are held back.
    pub(crate) fn push_map(&mut self, map: Result<Map, String>) {
        match map {
            Ok(map) => self.map = Some(map.into()),
            Err(cause) => {
                self.health.tracker.drop(self.now, "dropped_maps", 1, format!("map: {cause}"))
            }
        }
    }

    pub(crate) fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// Takes in a serialised message for one detector to decode.
    pub(crate) fn push_message(&mut self, detector: usize, message: Message<'_>) {
        self.tell(detector, message.into());
    }

    /// Takes in what one detector has found.
    pub(crate) fn push_detections(&mut self, detector: usize, mut message: SensorDetections) {
        self.health.detectors[detector].count("messages", 1);
        message.model.into_iter().for_each(|model| self.take_model(detector, model));
        if self.screen(detector, &mut message) {
            self.enqueue(detector, Decoded::Detections(message));
        }
    }

    /// The same for input that has no clock but its stamps. The newest of them stands for now,
    /// until a detector's own have gone back for good.
    pub(crate) fn push_stamped(&mut self, detector: usize, message: SensorDetections) {
        let limit = self.settings.max_clock_offset;
        if message.stamp > self.now
            || self.clocks.has_jumped_back(detector, message.stamp, self.now, limit)
        {
            self.set_time(message.stamp);
        }
        self.push_detections(detector, message);
    }

    pub(crate) fn tell(&mut self, detector: usize, job: Job<'_>) {
        if let Some(outbox) = self.executors[detector].submit(job) {
            self.take_outbox(detector, outbox);
        }
    }

    pub(crate) fn tell_all(&mut self, job: impl Fn() -> Job<'static>) {
        (0..self.executors.len()).for_each(|detector| self.tell(detector, job()));
    }

    /// Whether a detector's thread is at work, so that [`Self::fuse`] may soon have more to do.
    pub(crate) fn is_busy(&self) -> bool {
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

    fn take_outbox(&mut self, detector: usize, outbox: Outbox) {
        let status = &mut self.health.detectors[detector];
        status.figures.extend(outbox.figures);
        if outbox.map_fit.is_some() {
            self.detectors[detector].map_fit = outbox.map_fit;
        }
        for (cause, sentence) in outbox.dropped {
            status.drop(self.now, cause, 1, sentence);
        }
        status.count("messages", outbox.observations.len());
        if let Some(published) = &mut self.tap.published {
            published.extend(
                outbox.published.into_iter().map(|(output, bytes)| (detector, output, bytes)),
            );
        }
        outbox.detections.into_iter().for_each(|message| self.push_detections(detector, message));
        for observation in outbox.observations {
            self.enqueue(detector, Decoded::Observation(observation));
        }
        if let Some((message, placement)) = outbox.detected {
            self.take_detected(detector, message, &placement);
        }
    }

    fn take_model(&mut self, detector: usize, model: SensorModel) {
        let is_due = |(old, since): (SensorModel, Stamp)| {
            old != model && self.now.since(since).abs() > MODEL_INTERVAL
        };
        if self.models[detector].is_none_or(is_due) {
            self.models[detector] = Some((model, self.now));
            self.configure(self.given.clone());
        }
    }

    /// Leaves only what can be tracked. Returns false if the whole message must go.
    pub(super) fn screen(&mut self, detector: usize, message: &mut SensorDetections) -> bool {
        let (min_score, status) =
            (self.settings.inputs[detector].min_score, &mut self.health.detectors[detector]);
        let max_range = self.settings.tracker.detectors[detector].max_range;
        let had_people = !message.people.is_empty();
        screen_ranges(self.now, message, &self.frames, max_range, status);
        let is_emptied = had_people && message.people.is_empty();
        let is_garbled =
            screen(self.now, message, min_score, status).map(|is_garbled| is_garbled || is_emptied);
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
        let latency = self.settings.inputs[detector].latency + self.correction(detector).latency;
        let (now, stamp) = (self.now, stamp.plus(-latency));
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
        let (now, limit, stamp) = (self.now, self.settings.max_clock_offset, decoded.header().0);
        let (state, status) = (&mut self.detectors[detector], &mut self.health.detectors[detector]);
        if stamp == Stamp(0) && now.seconds() > limit {
            status.raise(
                now,
                "unstamped",
                "its stamps are zero, so times of arrival are used".into(),
            );
            return Some(now);
        }
        let (counter, sentence) = match self.clocks.of_detector(detector, stamp, now, limit) {
            Ok(Corrected { stamp, ahead }) => {
                status.figures.insert("clock_offset_s", ahead);
                if ahead != 0.0 {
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
