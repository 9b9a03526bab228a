//! For input without tf, where the robot is: at the first sensor that gives its own pose.

use crate::geometry::{Pose2, Stamp};
use crate::tracking::DetectionSet;

/// Seconds without a message after which a sensor no longer says where the robot is.
const SILENT: f64 = 0.5;

#[derive(Clone, Copy)]
struct Chosen {
    detector: usize,
    pose: Pose2,
    stamp: Stamp,
}

pub(super) struct Carrier {
    chosen: Option<Chosen>,
    /// Where each detector's last message said that its sensor is.
    poses: Vec<Option<Pose2>>,
}

impl Carrier {
    pub(super) fn new(detectors: usize) -> Self {
        Self { chosen: None, poses: vec![None; detectors] }
    }

    pub(super) fn pose(&self) -> Option<Pose2> {
        self.chosen.map(|chosen| chosen.pose)
    }

    /// Takes a sensor's own pose for the robot's, if it is the first. While that one is silent, any
    /// other that moves stands in.
    pub(super) fn follow(&mut self, set: &DetectionSet) {
        let DetectionSet { detector, sensor: pose, stamp, .. } = *set;
        let has_moved = self.poses[detector].replace(pose).is_some_and(|last| last != pose);
        let gives_way = |chosen: Chosen| {
            detector <= chosen.detector || has_moved && stamp.since(chosen.stamp) > SILENT
        };
        if self.chosen.is_none_or(gives_way) {
            self.chosen = Some(Chosen { detector, pose, stamp });
        }
    }

    pub(super) fn forget_motion(&mut self) {
        self.poses.fill(None);
    }
}
