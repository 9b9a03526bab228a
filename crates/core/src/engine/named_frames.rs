//! The frames that zones, lines, fixed objects and the store may name.

use super::Engine;
use crate::geometry::{Pose2, Stamp, Transform};

/// A named frame whose newest transform is older than this many seconds is warned of.
const MAX_AGE: f64 = 10.0;
use crate::tracking::DetectionSet;

/// Seconds without a message after which a sensor no longer says where the robot is.
const SILENT: f64 = 0.5;

impl Engine {
    /// Where a frame lies in the fixed frame at `stamp`, or else as late as tf has it, and when that is.
    pub fn locate(&self, frame: &str, stamp: Stamp) -> Option<(Transform, Stamp)> {
        let (tf, fixed) = (&self.frames.tf, &*self.frames.fixed);
        // The settings' own frames may have been fitted to the input.
        let frame = match frame {
            _ if frame == self.given.target_frame => &self.settings.target_frame,
            _ if frame == self.given.base_frame => match self.carrier() {
                Some(pose) => return Some((pose.transform(), stamp)),
                None => &self.settings.base_frame,
            },
            _ if self.given.fixed_frame.as_deref() == Some(frame) => fixed,
            _ if tf.newest(fixed, frame).is_ok() => frame,
            _ => tf.prefixed(frame, &self.settings.base_frame)?,
        };
        let at = |stamp| Some((tf.lookup(fixed, frame, stamp).ok()?, stamp));
        at(stamp).or_else(|| at(tf.newest(fixed, frame).ok()??))
    }

    /// For input without tf, where the robot is: at the first sensor that gives its own pose.
    pub(super) fn carrier(&self) -> Option<Pose2> {
        self.carrier
            .filter(|_| self.settings.base_frame == self.frames.fixed)
            .map(|(_, pose, _)| pose)
    }

    /// Takes a sensor's own pose for the robot's, if it is the first. While that one is silent, any
    /// other that moves stands in.
    pub(super) fn follow_carrier(
        &mut self,
        &DetectionSet { detector, sensor, stamp, .. }: &DetectionSet,
    ) {
        let has_moved =
            self.detectors[detector].pose.replace(sensor).is_some_and(|last| last != sensor);
        let gives_way =
            |(first, _, heard)| detector <= first || has_moved && stamp.since(heard) > SILENT;
        if self.carrier.is_none_or(gives_way) {
            self.carrier = Some((detector, sensor, stamp));
        }
    }

    /// Those that tf has. The rest are warned of, once there is anything to place in them.
    pub(super) fn named_frames(&mut self, stamp: Stamp) -> Vec<(String, Pose2)> {
        let (mut found, mut problem) = (Vec::new(), None);
        for (key, name) in &self.settings.named_frames {
            let fixed = &self.frames.fixed;
            match self.locate(name, stamp) {
                Some((transform, then)) => {
                    found.push((name.clone(), Pose2::of_frame(&transform)));
                    if stamp.since(then) > MAX_AGE {
                        problem = Some(format!(
                            "the newest transform from '{fixed}' to '{name}' is {:.0} s old, so what {key} \
                             places there may be wrong; check that it is still published",
                            stamp.since(then)
                        ));
                    }
                }
                None => {
                    problem = Some(format!(
                        "tf does not link '{fixed}' to '{name}', so {key} cannot place anything there; \
                         publish that transform or change the setting"
                    ))
                }
            }
        }
        let status = &mut self.health.tracker;
        match problem.filter(|_| status.counter("messages") > 0) {
            Some(sentence) => status.raise(stamp, "named_frame", sentence),
            None => status.clear("named_frame"),
        }
        found
    }
}
