//! All that is known of one detector, and what follows from it for one message.

use serde::Serialize;

use super::clutter::Clutter;
use super::fixed_objects::FixedObject;
use super::noise::Noise;
use super::place::{Place, SECTORS, Viewpoint, ring_start};
use super::view::{Chance, View};
use crate::geometry::{Grid, Mat2, Pose2, Stamp, Vec2};
use crate::tracking::detection::{Detection, DetectionSet};
use crate::tracking::occlusion::Shadows;
use crate::tracking::settings::DetectorSettings;
use crate::tracking::track::{Ending, Track};

/// Learnt fixed objects kept for one detector; the one longest unseen goes first.
const MAX_FIXED_OBJECTS: usize = 256;

/// What a detection means, coming from this detector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub position: Vec2,
    pub place: Place,
    pub noise: Mat2,
    /// The density of false detections there, fixed objects included.
    clutter: f64,
}

impl Reading {
    /// The density of detections there that belong to no track.
    pub(crate) fn unexplained_density(&self) -> f64 {
        self.clutter + NEWCOMER_DENSITY
    }

    pub(crate) fn chance_of_newcomer(&self) -> f64 {
        NEWCOMER_DENSITY / self.unexplained_density()
    }
}

/// One message as the detector's model sees it.
pub(crate) struct Look {
    /// Over the detections.
    pub grid: Grid,
    /// For each detection.
    pub readings: Vec<Reading>,
    /// For each track.
    pub chances: Vec<Chance>,
    /// For each fixed object.
    object_chances: Vec<Chance>,
}

/// What has been learnt of one detector, for people to read.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Learnt {
    /// The sensor's latest x, y and yaw in the fixed frame.
    pub sensor: [f64; 3],
    /// The usual chance of detecting a person in plain view.
    pub detection_probability: f64,
    /// The width, in radians, of all directions in which it sees.
    pub field_of_view: f64,
    /// The usual standard deviations along and across the line of sight; zero until learnt.
    pub noise: [f64; 2],
    /// From the sensor outward, as far as it has reported anything.
    pub rings: Vec<Ring>,
    /// In the fixed frame.
    pub fixed_objects: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Ring {
    /// The ranges that it lies between.
    pub range: [f64; 2],
    /// Standard deviations along and across the line of sight.
    pub noise: [f64; 2],
    /// Random false detections per message and square metre.
    pub clutter_density: f64,
    /// In equal sectors, anticlockwise from straight behind.
    pub detection_probability: Vec<f32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    pose: Pose2,
    /// The stamp of its last message.
    pub last_heard: Stamp,
    view: View,
    /// The corners of the ground on which it has reported anything.
    extent: Option<(Vec2, Vec2)>,
    noise: Noise,

    clutter: Clutter,
    objects: Vec<FixedObject>,
}

/// How far from a fixed object its detections can fall.
const OBJECT_REACH: f64 = 1.5;
/// Metres beyond its farthest detections within which a detector may still see.
const EXTENT_MARGIN: f64 = 0.7;
/// First detections of people, per message and square metre.
const NEWCOMER_DENSITY: f64 = 0.00065;
/// A track teaches noise only after this many hits, when it no longer just follows them.
const SETTLED_HITS: u32 = 4;

impl Sensor {
    pub(crate) fn new(settings: &DetectorSettings) -> Self {
        Self {
            pose: Pose2::default(),
            last_heard: Stamp(i64::MIN),
            view: View::default(),
            extent: None,
            noise: Noise::default(),

            clutter: Clutter::default(),
            objects: settings.fixed_objects.iter().copied().map(FixedObject::given).collect(),
        }
    }

    fn clutter_density(&self, ring: usize, settings: &DetectorSettings) -> f64 {
        settings.clutter_density.unwrap_or_else(|| self.clutter.density(ring))
    }

    /// Whether a position is near the ground that it has reported on. Detectors that publish in a
    /// common frame all seem to stand at its origin, and bearings from there cannot tell their rooms apart.
    fn covers(&self, position: Vec2) -> bool {
        self.extent.is_some_and(|(low, high)| {
            (low - position).sup(&(position - high)).max() < EXTENT_MARGIN
        })
    }

    /// Works out the noise of each detection, and the chance that each track had of being seen.
    pub(crate) fn look(
        &mut self,
        batch: &DetectionSet,
        tracks: &[Track],
        settings: &DetectorSettings,
    ) -> Look {
        (self.pose, self.last_heard) = (batch.sensor, batch.stamp);
        let viewpoint = Viewpoint::new(batch.sensor);

        let read = |detection: &Detection| {
            let place = viewpoint.locate(detection.position);
            self.view.note_detection(&place);
            let at = detection.position;
            self.extent =
                Some(self.extent.map_or((at, at), |(low, high)| (low.inf(&at), high.sup(&at))));
            let noise = detection.covariance.unwrap_or_else(|| self.noise.at(&place, settings));

            Reading {
                position: detection.position,
                place,
                noise,
                clutter: self.clutter_density(place.ring, settings),
            }
        };
        let mut readings: Vec<Reading> = batch.detections.iter().map(read).collect();
        let grid = Grid::new(readings.iter().map(|reading| reading.position), 0.7);

        let places: Vec<Place> = tracks.iter().map(|t| viewpoint.locate(t.position())).collect();
        let shadows = Shadows::new(if settings.occlusion { tracks } else { &[] }, &places);
        let is_set_by_hand = settings.field_of_view.is_some() || settings.max_range.is_some();
        let chance = |(track, place): (&Track, Place)| {
            if is_set_by_hand
                || track.last_detector == batch.detector
                || self.covers(track.position())
            {
                self.view.chance(place, shadows.hiding(track, &place), settings)
            } else {
                Chance::none(place)
            }
        };
        let chances = tracks.iter().zip(places).map(chance).collect();
        let object_chance = |object: &FixedObject| {
            let place = viewpoint.locate(object.position);
            let chance = self.view.chance(place, shadows.over(&place, 0.0), settings);
            grid.near(object.position, OBJECT_REACH, |index, position| {
                readings[index].clutter +=
                    object.clutter(position, &readings[index].noise, &chance);
            });
            chance
        };
        let object_chances = self.objects.iter().map(object_chance).collect();
        Look { grid, readings, chances, object_chances }
    }

    /// Only someone who has moved is surely a person, and so a fair test of the detector.
    pub(crate) fn learn_view(
        &mut self,
        track: &Track,
        chance: &Chance,
        detected: f64,
        in_sight: f64,
    ) {
        if track.life.confirmed && track.has_moved {
            self.view.learn(chance, detected, in_sight);
        }
    }

    /// `previous` is the residual of this detector's last detection of the same track.
    pub(crate) fn learn_noise(
        &mut self,
        track: &Track,
        reading: &Reading,
        previous: Option<Vec2>,
        weight: f64,
    ) {
        if track.life.hits > SETTLED_HITS {
            self.noise.learn(
                &reading.place,
                reading.position,
                track.motion.state(),
                previous,
                weight,
            );
        }
    }

    /// The variance, on each axis, of the part of its error that does not average out.
    pub(crate) fn lasting_variance(&self) -> Option<f64> {
        self.noise.lasting_variance()
    }

    /// Counts the message, and follows the fixed objects through it.
    pub(crate) fn learn_clutter(&mut self, batch: &DetectionSet, look: &Look, unexplained: &[f64]) {
        self.clutter.count_message(self.view.breadth());
        let mut chances = look.object_chances.iter();
        self.objects.retain_mut(|object| {
            let Some(chance) = chances.next() else { return true };
            let (mut detected, mut offset) = (0.0, Vec2::zeros());
            look.grid.near(object.position, OBJECT_REACH, |index, position| {
                let reading = &look.readings[index];
                let share = unexplained[index] * object.clutter(position, &reading.noise, chance)
                    / reading.unexplained_density();
                detected += share;
                offset += (position - object.position) * share;
            });
            object.remains(detected.min(1.0), offset / detected.max(1e-9), chance, batch.stamp)
        });
    }

    /// Learns from a track of this detector's that turned out to be nobody.
    pub(crate) fn learn_false_track(&mut self, track: &Track, ending: Ending, now: Stamp) {
        let Some(stillness) = track.stillness.as_ref().filter(|_| ending == Ending::FixedObject)
        else {
            let place = Viewpoint::new(self.pose).locate(track.last_seen_at.0);
            return self.clutter.count_false(place.ring, track.life.hits.min(1).into());
        };
        let learnt = self.objects.iter().enumerate().filter(|(_, object)| !object.is_given);
        if learnt.clone().count() >= MAX_FIXED_OBJECTS
            && let Some((stalest, _)) = learnt.min_by_key(|(_, object)| object.last_seen)
        {
            self.objects.swap_remove(stalest);
        }
        self.objects.push(FixedObject::learnt(stillness, now));
    }

    pub(crate) fn move_by(&mut self, pose: Pose2) {
        self.extent = None;
        for object in self.objects.iter_mut().filter(|object| !object.is_given) {
            object.position = pose.place(object.position);
        }
    }

    pub(crate) fn summary(&self, settings: &DetectorSettings) -> Learnt {
        let viewpoint = Viewpoint::new(self.pose);
        let sector_width = std::f64::consts::TAU / SECTORS as f64;
        let ring = |ring: usize| {
            let place = |sector: usize| {
                let bearing = (sector as f64 + 0.5) * sector_width - std::f64::consts::PI;
                let offset =
                    Vec2::new(bearing.cos(), bearing.sin()) * ring_start(ring as f64 + 0.5);
                viewpoint.locate(self.pose.place(offset))
            };
            let ahead = place(SECTORS / 2);
            let noise = self.noise.at(&ahead, settings);
            Ring {
                range: [ring_start(ring as f64), ring_start(ring as f64 + 1.0)],
                noise: [ahead.direction, ahead.across()]
                    .map(|axis| axis.dot(&(noise * axis)).sqrt()),
                clutter_density: self.clutter_density(ring, settings),
                detection_probability: (0..SECTORS)
                    .map(|sector| self.view.chance(place(sector), 0.0, settings).unhidden as f32)
                    .collect(),
            }
        };
        let rings: Vec<Ring> = (0..self.view.reach()).map(ring).collect();
        let detection_probability = settings.detection_probability.unwrap_or(self.view.typical());
        let sees = |sector: &usize| {
            let chance = |ring: &Ring| f64::from(ring.detection_probability[*sector]);
            rings.iter().any(|ring| chance(ring) > 0.5 * detection_probability)
        };
        Learnt {
            sensor: [self.pose.position.x, self.pose.position.y, self.pose.yaw],
            detection_probability,
            field_of_view: (0..SECTORS).filter(sees).count() as f64 * sector_width,
            noise: self.noise.typical(),
            rings,
            fixed_objects: self.objects.iter().map(|object| object.position.into()).collect(),
        }
    }
}
