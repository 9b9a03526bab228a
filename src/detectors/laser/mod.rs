//! The `laser_scan` detector.

mod display;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use super::{DetectorConfig, Recorded};
use crate::engine::{
    Cell, Command, Detector, Mapped, Message, Observation, Outbox, Placement, Ports, Problem,
    Runner, SensorDetection, SensorDetections, Topic, Walls,
};
use crate::formats::{FileError, laser_model};
use crate::geometry::{Pose2, Stamp, Transform, Vec2, Vec3, apply};
use crate::laser::network as laser_network;
use crate::laser::{Beams, Finder, Pose, Surroundings, logistic};
use crate::messages::{laser_scan, marker};
use crate::settings::{Reader, settings};
use crate::tracking::DetectorSettings;

/// A laser whose plane is tilted by more degrees than this soon meets the floor, or passes over heads.
const MAX_TILT: f64 = 20.0;
/// A return within this many metres of a map's obstacle is on it.
const MAP_TOLERANCE: f64 = 0.08;
/// It is on the obstacle's surface if there is free floor within this many.
const MAP_SURFACE: f64 = 0.12;
/// The standard deviation of a person's centre, in metres, until the tracker has learnt it.
const NOISE: f64 = 0.08;
/// Added to a person's log odds, so that one who only just passes does not get a score of a half.
const SCORE_SHIFT: f64 = 3.0;

settings! {
    #[derive(Clone, Debug)]
    struct LaserSettings {
        #[heading = "2D laser"]
        /// Its topic.
        topic: String = "scan".into() => topic(),
        /// A file that `people_tracker laser fit` wrote.
        model: Option<PathBuf> => path().otherwise("the built-in one"),
        /// How surely its shape must be a person's, for something that has not been seen to move.
        /// Lower finds more people who stand, and more furniture.
        still_threshold: f64 = Finder::STILL_THRESHOLD => number(0.5..=0.9999).main(),
        /// Where its topic `candidates` is; lasers can share it.
        debug_topics: String = "~/laser".into() => topic(),
    }
}

pub(super) fn read(reader: &mut Reader) -> Arc<dyn DetectorConfig> {
    Arc::new(reader.read::<LaserSettings>())
}

pub(super) fn suggest(_: &Recorded<'_>) -> String {
    format!(
        "still_threshold: {}  # lower finds more people who stand, and more furniture",
        Finder::STILL_THRESHOLD
    )
}

impl DetectorConfig for LaserSettings {
    fn build(&self) -> Result<Runner, FileError> {
        let network = self.model.as_deref().map(laser_model::read).transpose()?;
        let finder =
            Finder::new(network.unwrap_or_else(laser_network::built_in), self.still_threshold);
        Ok(Runner::new(LaserDetector {
            settings: self.clone(),
            finder,
            last_pose: None,
            is_shown: false,
        }))
    }

    fn model(&self) -> DetectorSettings {
        // Furniture has been told apart already, which the tracker cannot do without odometry.
        DetectorSettings {
            noise: Vec2::repeat(NOISE),
            learn_fixed_objects: false,
            ..DetectorSettings::default()
        }
    }
}

struct LaserDetector {
    settings: LaserSettings,
    finder: Finder,
    /// The last scan's pose, and the epoch that it belongs to.
    last_pose: Option<(Transform, u64)>,
    is_shown: bool,
}

impl LaserDetector {
    /// The laser's motion since the last scan, in its own plane.
    fn odometry(&mut self, placement: &Placement) -> Option<Pose> {
        let last = std::mem::replace(
            &mut self.last_pose,
            placement.pose.map(|pose| (pose, placement.epoch)),
        );
        let (last, _) = last.filter(|(_, epoch)| *epoch == placement.epoch)?;
        let step = Pose2::of_frame(&last.inv_mul(&placement.pose?));
        Some(Pose::new(step.position, step.yaw))
    }
}

/// What the map has at a place in the fixed frame.
fn look_up(walls: &Walls, place: Vec2) -> Mapped {
    let has = |radius, cell| walls.cells_around(place, radius).any(|found| found == cell);
    if has(MAP_TOLERANCE, Cell::Occupied) {
        if has(MAP_SURFACE, Cell::Free) { Mapped::Surface } else { Mapped::Interior }
    } else if has(MAP_TOLERANCE, Cell::Unknown) {
        Mapped::Unknown
    } else {
        Mapped::Floor
    }
}

impl Detector for LaserDetector {
    type Data = Beams;

    fn ports(&self) -> Ports {
        let candidates = format!("{}/candidates", self.settings.debug_topics);
        Ports {
            outputs: vec![Topic::new(&candidates, &[marker::ARRAY_TYPE])],
            ..Ports::reading(&self.settings.topic, &[laser_scan::TYPE])
        }
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<Beams>> {
        let (header, beams) = match laser_scan::decode(message.bytes) {
            Ok(scan) => scan,
            Err(problem) => {
                outbox.problems.push(problem);
                return Vec::new();
            }
        };
        let start = Stamp::from(header.stamp);
        vec![Observation {
            stamp: if start == Stamp(0) { start } else { start.plus(beams.half_duration()) },
            frame: header.frame_id,
            other_frame: None,
            sweep: 0.0,
            bytes: size_of_val(&beams.ranges[..]),
            digest: beams.ranges.iter().map(|range| u64::from(range.to_bits())).sum(),
            data: beams,
        }]
    }

    fn detect(
        &mut self,
        observation: Observation<Beams>,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let Observation { stamp, frame, data: beams, .. } = observation;
        let pose = placement.pose.unwrap_or_default();
        let tilt = (pose.rotation * Vec3::z()).z.abs().min(1.0).acos().to_degrees();
        if tilt > MAX_TILT {
            outbox.problems.push(Problem::Tilted { degrees: tilt, limit: MAX_TILT });
            return None;
        }
        let walls = placement.walls.as_ref().filter(|_| placement.pose.is_some());
        let to_fixed = |point: Vec2| apply(&pose, point.push(0.0)).xy();
        let map = walls.map(|walls| move |point| look_up(walls, to_fixed(point)));
        let surroundings = Surroundings {
            stamp: placement.stamp,
            odometry: self.odometry(placement),
            map: map.as_ref().map(|map| map as _),
        };
        let mut findings = self.finder.find(&beams, surroundings);
        outbox.map_fit = findings.map_fit.take().map(|fit| fit.moved(to_fixed));
        if findings.lacks_odometry && placement.pose.is_some() {
            outbox.problems.push(Problem::NoOdometry { fixed: placement.fixed_frame.clone() });
        }
        outbox.figures.extend([
            ("segments", findings.votes.len() as f64),
            ("candidates", findings.candidates.len() as f64),
        ]);
        if self.is_shown {
            outbox.published.push((
                0,
                display::encode(&findings, &self.finder, (stamp, &frame), &self.settings.topic),
            ));
        }
        let seen = self.finder.seen().map(|(track, index)| (&track.evidence, index));
        let people = seen.filter(|(evidence, _)| evidence.is_person).map(|(evidence, index)| {
            SensorDetection {
                score: Some(logistic(evidence.log_odds + SCORE_SHIFT)),
                ..SensorDetection::at(findings.candidates[index].vote.centre.push(0.0))
            }
        });
        let in_space = |places: &[Vec2]| places.iter().map(|place| place.push(0.0)).collect();
        Some(SensorDetections {
            stamp,
            frame,
            people: people.collect(),
            free_space: in_space(&findings.free_space),
            hidden: in_space(&findings.hidden),
            ..SensorDetections::default()
        })
    }

    fn obey(&mut self, command: Command, _: &mut Outbox) {
        match command {
            Command::SetListeners(listening) => self.is_shown = listening.contains(&true),
            Command::Restart => self.finder.restart(),
            _ => {}
        }
    }
}
