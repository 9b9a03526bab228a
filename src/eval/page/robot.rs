//! Where the robot was.

use super::hundredths;
use super::strip::Strip;
use crate::geometry::Pose2;

/// Milliseconds for which a source must stand still before a less trusted one may move the robot.
const PATIENCE: i32 = 500;

/// The robot's route. Without tf the engine takes it from one detector's messages, and it stands
/// still when that falls silent. Any other sensor that is still moving then takes over.
#[derive(Default)]
pub(super) struct Robot {
    /// Time, x, y and yaw, wherever those changed.
    pub rows: Strip<4>,
    /// The last pose of each source: the engine, and then each detector.
    poses: Vec<Option<[i32; 3]>>,
    /// The source that last moved the robot, and when.
    leader: (usize, i32),
}

impl Robot {
    /// Adds where a detector's sensor is, or with no detector, where the engine has the robot.
    pub(super) fn add(&mut self, detector: Option<usize>, pose: Pose2, time: i32, step: i32) {
        let source = detector.map_or(0, |index| index + 1);
        let pose @ [x, y, yaw] = [pose.position.x, pose.position.y, pose.yaw].map(hundredths);
        self.poses.resize(self.poses.len().max(source + 1), None);
        let has_moved = self.poses[source].replace(pose).map_or(source == 0, |old| old != pose);
        let (leader, since) = self.leader;
        if has_moved && time >= since && (source <= leader || time - since > PATIENCE) {
            self.leader = (source, time);
            self.rows.push_thinly([time, x, y, yaw], step);
        }
    }
}
