//! Taking in transforms and the map, and saying where things are.

use super::Intake;
use super::frames::{Frames, is_place};
use super::rivals::Rivalry;
use crate::engine::health::{Health, Problem, Status};
use crate::engine::walls::{Map, Walls};
use crate::geometry::{Pose2, Stamp, StampedTransform, TfBuffer, Transform, frame_name};

/// A transform that is stamped this many seconds beyond `max_clock_offset` in the future would
/// displace its frame's whole history.
const FAR_AHEAD: f64 = 8.0;

impl Intake {
    pub(crate) fn tf(&self) -> &TfBuffer {
        &self.frames.tf
    }

    pub(crate) fn fixed_frame(&self) -> &str {
        &self.frames.fixed
    }

    /// The frame of a detector's last message, unless that brought its sensor's pose along.
    pub(crate) fn sensor_frame(&self, detector: usize) -> Option<&str> {
        self.inputs[detector].frame.as_deref()
    }

    /// If the fixed frame changes, returns where the old one lies in the new one.
    pub(crate) fn push_transforms(
        &mut self,
        transforms: &[StampedTransform],
        is_static: bool,
        health: &mut Health,
    ) -> Option<Pose2> {
        for transform in transforms {
            self.push_transform(transform, is_static, &mut health.tracker);
        }
        self.switch_fixed_frame(health)
    }

    pub(crate) fn forget_tf(&mut self) {
        self.frames.tf = TfBuffer::default();
        self.forget_past();
    }

    pub(super) fn switch_fixed_frame(&mut self, health: &mut Health) -> Option<Pose2> {
        let pose = self.frames.switch()?;
        self.epoch += 1;
        health.notices.push(format!("tracking in '{}' from now on", self.frames.fixed));
        Some(pose)
    }

    fn push_transform(&mut self, given: &StampedTransform, is_static: bool, status: &mut Status) {
        let now = self.now();
        let limit = self.settings.max_clock_offset;
        let stamp =
            self.clocks.of_transform(frame_name(&given.child), given.stamp, &self.time, limit);
        let transform = StampedTransform { stamp, ..given.clone() };
        let ahead = stamp.since(now);
        let problem = if !is_static && ahead > limit + FAR_AHEAD && self.has_time() {
            Problem::FutureTransform { parent: transform.parent, child: transform.child, ahead }
        } else if !transform.is_valid() {
            Problem::MalformedTransform { parent: transform.parent, child: transform.child }
        } else if self.judge_rivalry(&transform, is_static, status) == Rivalry::Dropped
            || self.frames.tf.insert(&transform, is_static)
        {
            return;
        } else {
            Problem::UnstoredTransform { parent: transform.parent, child: transform.child }
        };
        status.raise(now, problem);
    }

    /// Warns of a second publisher, if tracking depends on the frame.
    fn judge_rivalry(
        &mut self,
        transform: &StampedTransform,
        is_static: bool,
        status: &mut Status,
    ) -> Rivalry {
        let now = self.now();
        let rivalry = self.rivals.judge(transform, is_static, now, &self.frames.fixed);
        let StampedTransform { parent, child, .. } = transform;
        match rivalry {
            // Static transforms come before the detectors have named their frames.
            Rivalry::Kept if is_static || self.depends_on(frame_name(child)) => {
                let problem =
                    Problem::TwoPublishers { parent: parent.clone(), child: child.clone() };
                status.raise(now, problem);
            }
            Rivalry::Dropped => status.count("dropped_transforms", 1),
            Rivalry::Kept | Rivalry::None => {}
        }
        rivalry
    }

    fn depends_on(&self, frame: &str) -> bool {
        let own = [&self.settings.target_frame, &self.settings.base_frame, &self.frames.fixed];
        let sensors = self.inputs.iter().filter_map(|input| input.frame.as_ref());
        sensors.chain(own).flat_map(|used| self.frames.tf.lineage(used)).any(|used| used == frame)
    }

    /// A sender's clock has been corrected, and what it had put in the future would mask what follows.
    pub(crate) fn forget_future_transforms(&mut self) {
        self.frames.tf.forget_after(self.time.steady());
    }

    /// Where a frame that the settings name lies in the fixed frame at `stamp`, or else as late as
    /// tf has it, and when that is. `robot` stands for the base frame, if it is given.
    pub(crate) fn locate(
        &self,
        frame: &str,
        stamp: Stamp,
        robot: Option<Pose2>,
    ) -> Option<(Transform, Stamp)> {
        let Frames { tf, fixed, .. } = &self.frames;
        // Where the target frame is the base frame too, its name says whether it is meant to move.
        let is_target = frame == self.given.target_frame;
        let is_robot = frame == self.given.base_frame && !(is_target && is_place(frame));
        if let Some(pose) = robot.filter(|_| is_robot) {
            return Some((pose.transform(), stamp));
        }
        // The settings' own frames may have been fitted to the input.
        let frame = match frame {
            _ if is_target => &self.settings.target_frame,
            _ if frame == self.given.base_frame => &self.settings.base_frame,
            _ if self.given.fixed_frame.as_deref() == Some(frame) => fixed,
            _ if tf.newest(fixed, frame).is_ok() => frame,
            _ => tf.prefixed(frame, &self.settings.base_frame)?,
        };
        let at = |stamp| Some((tf.lookup(fixed, frame, stamp).ok()?, stamp));
        at(stamp).or_else(|| at(tf.newest(fixed, frame).ok()??))
    }

    pub(crate) fn push_map(&mut self, map: Result<Map, String>, health: &mut Health) {
        match map {
            Ok(map) => self.map = Some(map.into()),
            Err(cause) => {
                health.tracker.raise(self.now(), Problem::UndecodableMap { cause });
            }
        }
    }

    pub(crate) fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// The map as it lies in the fixed frame, if there is one and tf places it.
    pub(crate) fn walls(&self, stamp: Stamp, status: &mut Status) -> Option<Walls> {
        let map = self.map.as_ref()?;
        let Frames { tf, fixed, .. } = &self.frames;
        let base = &self.settings.base_frame;
        let walls = Walls::place(map, &self.settings.walls, tf, fixed, base, stamp);
        if walls.is_none() {
            let problem = Problem::UnlinkedMap { frame: map.frame.clone(), fixed: fixed.clone() };
            status.raise(stamp, problem);
        }
        walls
    }
}
