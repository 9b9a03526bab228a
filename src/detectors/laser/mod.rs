//! The `laser_scan` detector.

mod display;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::sync::Arc;

use nalgebra::Matrix3;

use super::{DetectorConfig, Recorded};
use crate::engine::{
    Cell, Command, Detector, Mapped, Message, Observation, Outbox, Placement, Ports, Problem,
    Runner, SensorDetection, SensorDetections, Topic, Walls,
};
use crate::formats::{FileError, laser_model};
use crate::geometry::{Pose2, Stamp, Transform, Vec2, Vec3, apply, frame_name};
use crate::laser::network as laser_network;
use crate::laser::{Beams, Blindness, Finder, Network, Pose, Surroundings, logistic};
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
/// The same for someone whose shape is unlike a person's in one scan, as when only one leg shows.
const VAGUE_NOISE: f64 = 0.17;
/// Added to a person's log odds, so that one who only just stays a person gets a score of a half.
const SCORE_SHIFT: f64 = 1.0;
/// The most lasers that share a topic.
pub(crate) const MAX_LASERS: usize = 8;
/// The seconds by which their stamps are set apart, so that equal ones do not look frozen.
const APART: f64 = 1e-5;

settings! {
    #[derive(Clone, Debug)]
    struct LaserSettings {
        #[heading = "2D laser"]
        /// Its topic.
        topic: String = "scan".into() => topic(),
        /// Where lasers share the topic, the one whose scans it takes.
        frame: Option<String> => frame().otherwise("all"),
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
    fn is_required(&self) -> bool {
        true
    }

    fn build(&self) -> Result<Runner, FileError> {
        let network = self.model.as_deref().map(laser_model::read).transpose()?;
        Ok(Runner::new(LaserDetector {
            settings: self.clone(),
            network: network.unwrap_or_else(laser_network::built_in),
            lasers: Vec::new(),
            is_shown: false,
            adds_glimpses: false,
        }))
    }

    fn model(&self) -> DetectorSettings {
        DetectorSettings { noise: Vec2::repeat(NOISE), ..DetectorSettings::default() }
    }
}

struct LaserDetector {
    settings: LaserSettings,
    network: Network,
    /// One for each frame on the topic.
    lasers: Vec<Laser>,
    is_shown: bool,
    adds_glimpses: bool,
}

impl LaserDetector {
    /// The index of the laser with this frame, which is added if it is new.
    fn laser(&mut self, frame: &str) -> Option<usize> {
        let known = self.lasers.iter().position(|laser| laser.frame == frame_name(frame));
        known.or_else(|| {
            (self.lasers.len() < MAX_LASERS).then(|| {
                let finder = Finder::new(self.network.clone(), self.settings.still_threshold);
                self.lasers.push(Laser {
                    frame: frame_name(frame).into(),
                    finder,
                    last_pose: None,
                });
                self.lasers.len() - 1
            })
        })
    }
}

struct Laser {
    frame: String,
    finder: Finder,
    /// The last scan's pose, and the epoch that it belongs to.
    last_pose: Option<(Transform, u64)>,
}

impl Laser {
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
        if self.settings.frame.as_ref().is_some_and(|own| own != frame_name(&header.frame_id)) {
            return Vec::new();
        }
        let Some(index) = self.laser(&header.frame_id) else {
            outbox.problems.push(Problem::TooManyLasers { limit: MAX_LASERS });
            return Vec::new();
        };
        let start = Stamp::from(header.stamp);
        let to_middle =
            beams.half_duration() - self.lasers[index].finder.delay() + APART * index as f64;
        vec![Observation {
            stamp: if start == Stamp(0) { start } else { start.plus(to_middle) },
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
        let index = self.laser(&frame)?;
        let laser = &mut self.lasers[index];
        let walls = placement.walls.as_ref().filter(|_| placement.pose.is_some());
        let to_fixed = |point: Vec2| apply(&pose, point.push(0.0)).xy();
        let map = walls.map(|walls| move |point| look_up(walls, to_fixed(point)));
        let surroundings = Surroundings {
            stamp: placement.stamp,
            odometry: laser.odometry(placement),
            map: map.as_ref().map(|map| map as _),
        };
        let mut findings = match laser.finder.find(beams, surroundings) {
            Ok(findings) => findings,
            Err(blindness) => {
                outbox.problems.push(match blindness {
                    Blindness::Covered => Problem::Covered,
                    Blindness::NoReturns => Problem::NoReturns,
                });
                return None;
            }
        };
        outbox.map_fit = findings.map_fit.take().map(|fit| fit.moved(to_fixed));
        if findings.lacks_odometry && placement.pose.is_some() {
            outbox.problems.push(Problem::NoOdometry { fixed: placement.fixed_frame.clone() });
        }
        outbox.figures.extend([
            ("segments", findings.votes.len() as f64),
            ("candidates", findings.candidates.len() as f64),
            ("time_increment_s", findings.interval),
            ("stamp_delay_s", laser.finder.delay()),
        ]);
        if self.is_shown {
            outbox.published.push((0, display::encode(&findings, &laser.finder, stamp, &frame)));
        }
        let people = laser.finder.seen().filter(|(track, _)| track.evidence.is_person);
        let people = people.map(|(track, candidate)| {
            let vote = &findings.candidates[candidate].vote;
            SensorDetection {
                score: Some(logistic(track.evidence.log_odds + SCORE_SHIFT)),
                covariance: (vote.shape < 0.0).then(|| Matrix3::identity() * VAGUE_NOISE.powi(2)),
                ..SensorDetection::at(vote.centre.push(0.0))
            }
        });
        let in_space = |places: &[Vec2]| places.iter().map(|place| place.push(0.0)).collect();
        Some(SensorDetections {
            stamp,
            frame,
            people: people.collect(),
            free_space: in_space(&findings.free_space),
            hidden: in_space(&findings.hidden),
            glimpse: self
                .adds_glimpses
                .then(|| display::glimpse(&findings, &laser.finder, &pose).into()),
            ..SensorDetections::default()
        })
    }

    fn obey(&mut self, command: Command, _: &mut Outbox) {
        match command {
            Command::SetListeners(listening) => self.is_shown = listening.contains(&true),
            Command::AddGlimpses => self.adds_glimpses = true,
            Command::Restart => self.lasers.iter_mut().for_each(|laser| laser.finder.restart()),
            _ => {}
        }
    }
}
