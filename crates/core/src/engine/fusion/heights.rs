//! Keeping to one floor of a building, and noticing detections on several.

use crate::engine::health::{Problem, Status};
use crate::engine::input::SensorDetections;
use crate::engine::settings::Floor;
use crate::geometry::{Stamp, Transform, Vec3, apply};

/// Two detections are on different floors if Δz > STOREY + SLOPE × their distance on the ground.
const STOREY: f64 = 2.7;
const SLOPE: f64 = 0.1;
/// Seconds over which heights are compared.
const PERIOD: f64 = 1.0;
/// The floor is blamed once it has left out this many detections, and kept none.
const MANY: u64 = 20;

impl Floor {
    fn holds(&self, point: &Vec3) -> bool {
        (-self.below..=self.above).contains(&(point.z - self.height))
    }
}

/// Leaves what is on `floor`. `pose` is that of the message's frame.
pub(super) fn keep_to_floor(
    floor: Floor,
    message: &mut SensorDetections,
    pose: &Transform,
    now: Stamp,
    status: &mut Status,
) {
    for places in [&mut message.free_space, &mut message.hidden] {
        places.retain(|&place| floor.holds(&apply(pose, place)));
    }
    let Some(last) = message.people.last() else { return };
    let z = apply(pose, last.position).z;
    let given = message.people.len();
    message.people.retain(|person| floor.holds(&apply(pose, person.position)));
    status.count("on_other_floors", given - message.people.len());
    let count = status.counter("on_other_floors");
    if count >= MANY && count == status.counter("detections") {
        status.raise(now, Problem::AllOffFloor { count, floor: floor.height, z });
    }
}

/// The lowest and the highest detection of late, of all detectors.
#[derive(Debug, Default)]
pub(super) struct Heights {
    since: Stamp,
    ends: Option<[Vec3; 2]>,
    /// Periods in a row that spanned more than a floor. One stray depth is not enough.
    wide_periods: u32,
}

impl Heights {
    /// Warns of detections that lie on several floors. `pose` is that of the message's frame.
    pub(super) fn watch(
        &mut self,
        message: &SensorDetections,
        pose: &Transform,
        now: Stamp,
        status: &mut Status,
    ) {
        let up = pose.rotation.inverse() * Vec3::z();
        let mut heights = message.people.iter().map(|person| (up.dot(&person.position), person));
        let ends = heights.next().map(|first| {
            heights.fold([first; 2], |[low, high], own| {
                [if own.0 < low.0 { own } else { low }, if own.0 > high.0 { own } else { high }]
            })
        });
        for (_, person) in ends.into_iter().flatten() {
            let point = apply(pose, person.position);
            let [low, high] = self.ends.get_or_insert([point; 2]);
            *low = if point.z < low.z { point } else { *low };
            *high = if point.z > high.z { point } else { *high };
        }
        if now.since(self.since).abs() < PERIOD {
            return;
        }
        self.since = now;
        match self.ends.take() {
            Some([low, high]) if high.z - low.z > STOREY + SLOPE * (high - low).xy().norm() => {
                self.wide_periods += 1;
                if self.wide_periods >= 2 {
                    status.raise(now, Problem::SeveralFloors { low: low.z, high: high.z });
                }
            }
            _ => self.wide_periods = 0,
        }
    }
}
