//! Where the sensor is in its cloud's frame, which is not that frame's origin if the cloud has been moved.

use crate::engine::{Outbox, Placement, Problem};
use crate::lidar::{Position, Scan, viewpoint};

/// Words in the names of a robot's own frames, and of those that stand still while it moves.
const BODIES: [&str; 4] = ["base_link", "base_footprint", "chassis", "vehicle"];
const PLACES: [&str; 3] = ["odom", "map", "world"];
/// A cloud is judged once it has this many points.
const ENOUGH: usize = 2000;
/// Where a sensor that cannot be found is taken to be.
const USUAL: [f32; 3] = [0.0, 0.0, 1.0];

#[derive(Debug, Default)]
pub(super) struct Origin {
    /// The frame that was judged, and the sensor's place in it, unless that is not known.
    found: Option<(String, Option<Position>)>,
}

impl Origin {
    /// Makes `scan` look from the sensor. `None` if the scan must be dropped.
    pub(super) fn place(
        &mut self,
        scan: &mut Scan,
        frame: &str,
        sensor_frame: Option<&str>,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<()> {
        let origin = match (sensor_frame, placement.pose.zip(placement.other_pose)) {
            (None, _) => self.estimate(scan, frame, outbox),
            (_, Some((cloud, sensor))) => cloud.inv_mul(&sensor).translation.vector.cast(),
            (Some(name), None) => {
                outbox
                    .problems
                    .push(Problem::UnlinkedSensorFrame { name: name.into(), frame: frame.into() });
                return None;
            }
        };
        if (origin - scan.origin).norm() > 1e-3 {
            scan.look_from(origin);
        }
        Some(())
    }

    fn estimate(&mut self, scan: &Scan, frame: &str, outbox: &mut Outbox) -> Position {
        let name = frame.rsplit('/').next().unwrap_or(frame);
        let is_body = BODIES.contains(&name) || name == "base";
        if !is_body && !PLACES.contains(&name) {
            return Position::zeros();
        }
        if scan.points.len() >= ENOUGH && self.found.as_ref().is_none_or(|found| found.0 != frame) {
            self.found = Some((frame.into(), viewpoint::estimate(scan)));
            outbox.figures.extend(
                self.found
                    .iter()
                    .filter_map(|found| Some(("estimated_sensor_z", found.1?.z.into()))),
            );
        }
        let found = self.found.as_ref().map(|found| found.1);
        if found == Some(None) || !is_body {
            outbox.problems.push(Problem::NoOrigin { frame: frame.into() });
        }
        found.flatten().unwrap_or(USUAL.into())
    }
}
