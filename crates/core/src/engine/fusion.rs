//! From messages that tf has reached, through their detectors' second step, into the tracker.

use super::Engine;
use super::detector::Placement;
use super::input::{SensorDetection, SensorDetections};
use super::output::next_multiple;
use super::runner::Job;
use super::screen::place;
use super::tf_queue::{BEHIND, Decoded, Waiting};
use super::walls::Walls;
use crate::geometry::{Pose2, Stamp, Transform, apply, frame_name};
use crate::tracking::DetectionSet;

impl Engine {
    /// Fuses every message that is ready. Returns how many there were.
    pub fn fuse(&mut self) -> usize {
        self.fuse_newest(usize::MAX)
    }

    /// Fuses at most `limit` of the messages that are ready, and drops the older ones.
    pub fn fuse_newest(&mut self, limit: usize) -> usize {
        self.pass_on_final();
        self.collect(false);
        self.release(true);
        let (now, chunk) = (self.time.steady(), self.settings.time_chunk);
        if chunk == 0.0 || now >= self.chunk_end {
            self.ready.extend(self.detectors.iter_mut().filter_map(|state| state.chunked.take()));
            self.chunk_end = if chunk == 0.0 { now } else { next_multiple(now, chunk) };
        }
        let mut ready = std::mem::take(&mut self.ready);
        ready.sort_by_key(|set| (set.stamp, set.detector));
        for shed in ready.drain(..ready.len().saturating_sub(limit)) {
            self.health.detectors[shed.detector].drop(now, "dropped_behind", 1, BEHIND.into());
        }
        let fused: Vec<usize> = ready.drain(..).filter_map(|set| self.insert(set)).collect();
        self.ready = ready;
        if !fused.is_empty() {
            let traced = self.tap.traces.as_ref().map_or(0, Vec::len);
            let (updates, tracker) =
                (self.timeline.settle(self.tap.traces.as_mut()), self.timeline.tracker());
            for trace in self.tap.traces.iter_mut().flat_map(|traces| &mut traces[traced..]) {
                trace.time += Stamp(self.time.offset()).seconds();
                trace.predictions.iter_mut().for_each(|one| one.id = self.ids.id_of(one.key));
            }
            self.schedule.count_updates(self.time.clock(), updates, tracker.hypotheses());
            for &detector in fused.iter().filter(|&&detector| !self.detectors[detector].is_garbled)
            {
                self.schedule.count_sight(now, tracker.period(detector).max(chunk));
            }
        }
        fused.len()
    }

    /// Moves on the messages that tf has reached, and those that may wait no longer.
    pub(super) fn release(&mut self, is_patient: bool) {
        let deadline =
            (self.time.steady(), if is_patient { self.settings.transform_timeout } else { 0.0 });
        for detector in 0..self.detectors.len() {
            while let Some((Waiting { decoded, stamp, .. }, pose)) = self.detectors[detector]
                .waiting
                .next(deadline, &self.frames, &mut self.health.detectors[detector])
            {
                match (decoded, pose) {
                    (Decoded::Detections(_), None) => {}
                    (Decoded::Detections(message), Some(pose)) => {
                        let follows_tf = frame_name(&message.frame) != self.frames.fixed;
                        self.accept(detector, message, (stamp, follows_tf), &pose)
                    }
                    (Decoded::Observation(observation), pose) => {
                        let walls = self.walls(stamp);
                        let frames = (&self.frames.tf, &*self.frames.fixed);
                        let placement = Placement {
                            walls,
                            other_pose: observation
                                .other_frame
                                .as_ref()
                                .and_then(|frame| frames.0.lookup(frames.1, frame, stamp).ok()),
                            floor: self.settings.floor.map_or(0.0, |floor| floor.height),
                            sweep: self.frames.sweep(&observation.frame, stamp, observation.sweep),
                            fixed_frame: self.frames.fixed.clone(),
                            epoch: self.epoch,
                            stamp,
                            pose,
                        };
                        self.tell(detector, Job::Detect(observation, Box::new(placement)));
                    }
                }
            }
        }
    }

    /// The map as it lies in the fixed frame, if there is one.
    pub(super) fn walls(&mut self, stamp: Stamp) -> Option<Walls> {
        let (frames, status) = ((&self.frames.tf, &*self.frames.fixed), &mut self.health.tracker);
        Walls::place(self.map.as_ref()?, frames, &self.settings, stamp, status)
    }

    /// Takes in the people that a detector has found in an observation.
    pub(super) fn take_detected(
        &mut self,
        detector: usize,
        mut message: SensorDetections,
        placement: &Placement,
    ) {
        let Some(pose) = placement.pose.filter(|_| placement.epoch == self.epoch) else { return };
        let pose =
            if message.frame == placement.fixed_frame { Transform::identity() } else { pose };
        if self.screen(detector, &mut message) {
            self.accept(detector, message, (placement.stamp, true), &pose);
        }
    }

    fn accept(
        &mut self,
        detector: usize,
        mut message: SensorDetections,
        (stamp, follows_tf): (Stamp, bool),
        pose: &Transform,
    ) {
        self.check_heights(detector, &mut message, pose);
        let has_own_pose = message.sensor.is_some()
            && message.frame == self.settings.base_frame
            && message.frame == self.frames.fixed;
        let mut set = place(SensorDetections { stamp, ..message }, pose, detector);
        if has_own_pose {
            self.follow_carrier(&set);
        }
        self.check_mounting(detector);
        (set.corrected, set.follows_tf) = (self.correction(detector), follows_tf);
        set.move_sensor(&self.settings.inputs[detector].pose().then(&set.corrected.pose));
        self.check_synchrony(&set);
        let objects = self
            .settings
            .tracker
            .objects_frame
            .as_ref()
            .and_then(|frame| self.locate(frame, stamp));
        self.objects_pose =
            objects.map(|(transform, _)| Pose2::of_frame(&transform)).or(self.objects_pose);
        set.objects_pose = self.objects_pose;
        let (state, chunk) = (&mut self.detectors[detector], self.settings.time_chunk);
        state.checkup.count_set(&set);
        state.delay = self.time.steady().since(stamp).max(0.0) + chunk;
        if chunk == 0.0 {
            self.ready.push(set);
        } else if state.chunked.replace(set).is_some() {
            self.health.detectors[detector].count("superseded", 1);
        }
    }

    /// Leaves the detections that are on the tracker's floor, or else watches how far they spread.
    fn check_heights(&mut self, detector: usize, message: &mut SensorDetections, pose: &Transform) {
        let placed = |person: &SensorDetection| apply(pose, person.position);
        let Some(floor) = self.settings.floor else {
            message.people.iter().for_each(|person| self.heights.add(placed(person)));
            return self.heights.judge(self.time.steady(), &mut self.health.tracker);
        };
        let (count, last) = (message.people.len(), message.people.last().map(placed));
        message.people.retain(|person| floor.holds(&placed(person)));
        for places in [&mut message.free_space, &mut message.hidden] {
            places.retain(|&place| floor.holds(&apply(pose, place)));
        }
        if let Some(last) = last {
            floor.count(
                self.time.steady(),
                count - message.people.len(),
                last.z,
                &mut self.health.detectors[detector],
            );
        }
    }

    /// Puts a message into the timeline. Returns its detector, unless it is too late for that.
    fn insert(&mut self, set: DetectionSet) -> Option<usize> {
        let (detector, stamp) = (set.detector, set.stamp.shifted(self.time.offset()));
        let copy = self.tap.sets.is_some().then(|| DetectionSet { stamp, ..set.clone() });
        self.health.detectors[detector].supply.add(&set);
        if !self.timeline.insert(set) {
            let sentence = format!(
                "dropped a message stamped over {} s before the newest one; raise late_window, or \
                 synchronise the clocks",
                self.timeline.window()
            );
            self.health.detectors[detector].drop(self.time.steady(), "dropped_late", 1, sentence);
            return None;
        }
        self.health.tracker.count("messages", 1);
        if let Some(sets) = &mut self.tap.sets {
            sets.extend(copy);
        }
        Some(detector)
    }
}
