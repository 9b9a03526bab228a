//! What has been learnt of one detector, for people to read.

use std::f64::consts::{PI, TAU};

use serde::Serialize;

use super::learning::{CLUTTER_FLOOR, SECTORS, Viewpoint, ring_start};
use super::sensor::Sensor;
use super::settings::DetectorSettings;
use crate::geometry::Vec2;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Learnt {
    /// The sensor's latest x, y and yaw in the fixed frame.
    pub sensor: [f64; 3],
    /// The usual probability of detecting a person in plain view.
    pub detection_probability: f64,
    /// The width, in radians, of all directions in which it sees.
    pub field_of_view: f64,
    /// The usual standard deviations along and across the line of sight; zero until learnt.
    pub noise: [f64; 2],
    /// The same over those that its detections claim, if they bring a covariance.
    pub covariance_scale: Option<[f64; 2]>,
    /// Whether that covariance cannot be meant, and is ignored.
    pub placeholder_covariance: bool,
    /// The metres to which it sees.
    #[serde(skip)]
    pub range: f64,
    /// From the sensor outward, as far as that. Only [`Tracker::learnt_by_ring`] fills them in.
    ///
    /// [`Tracker::learnt_by_ring`]: super::Tracker::learnt_by_ring
    pub rings: Vec<Ring>,
    /// In the fixed frame.
    pub fixed_objects: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Ring {
    /// The ranges that it lies between.
    pub range: [f64; 2],
    /// Standard deviations along and across the line of sight.
    pub noise: [f64; 2],
    /// Random false detections per message and square metre.
    pub clutter_density: f64,
    /// In equal sectors, anticlockwise from straight behind.
    pub detection_probability: Vec<f32>,
}

const SECTOR_WIDTH: f64 = TAU / SECTORS as f64;

impl Sensor {
    /// `directions` are those of the sectors, in the fixed frame.
    fn ring(&self, ring: usize, directions: &[Vec2], settings: &DetectorSettings) -> Ring {
        let viewpoint = Viewpoint::new(self.pose);
        let range = ring_start(ring as f64 + 0.5);
        let places: Vec<_> =
            directions.iter().map(|way| self.pose.position + way * range).collect();
        let cells = viewpoint.locate_all(&places, |&place| place);
        let probability =
            |&cell| self.view.probability(cell, true, 0.0, settings).unoccluded as f32;
        let detection_probability: Vec<f32> = cells.iter().map(probability).collect();
        let in_view = places.iter().zip(&detection_probability).filter(|(_, p)| **p > 0.1);
        let densities: Vec<f64> =
            in_view.map(|(&place, _)| self.clutter.density(viewpoint.local(place))).collect();
        let density = (densities.iter().sum::<f64>() / densities.len() as f64).max(CLUTTER_FLOOR);
        let ahead = &cells[SECTORS / 2];
        Ring {
            range: [ring_start(ring as f64), ring_start(ring as f64 + 1.0)],
            noise: ahead.variances(&self.noise.at(ahead, None, settings)).map(f64::sqrt),
            clutter_density: settings.clutter_density.unwrap_or(density),
            detection_probability,
        }
    }

    fn directions(&self) -> Vec<Vec2> {
        let direction = |sector: usize| {
            let (sin, cos) = ((sector as f64 + 0.5) * SECTOR_WIDTH - PI + self.pose.yaw).sin_cos();
            Vec2::new(cos, sin)
        };
        (0..SECTORS).map(direction).collect()
    }

    pub(super) fn rings(&self, settings: &DetectorSettings) -> Vec<Ring> {
        let directions = self.directions();
        (0..self.view.reach).map(|ring| self.ring(ring, &directions, settings)).collect()
    }

    /// Everything but the rings, and the fixed objects, which are tracks.
    pub(super) fn summary(&self, settings: &DetectorSettings) -> Learnt {
        let detection_probability = settings.detection_probability.unwrap_or(self.view.typical());
        // A direction in which it sees at any range is one in which it sees at its best.
        let best =
            self.view.best_ring(settings).map(|ring| self.ring(ring, &self.directions(), settings));
        let probabilities = best.into_iter().flat_map(|ring| ring.detection_probability);
        let sectors = probabilities.filter(|&own| f64::from(own) > 0.5 * detection_probability);
        Learnt {
            sensor: [self.pose.position.x, self.pose.position.y, self.pose.yaw],
            detection_probability,
            field_of_view: sectors.count() as f64 * SECTOR_WIDTH,
            noise: self.noise.typical(),
            covariance_scale: self.noise.covariance_scale(),
            placeholder_covariance: self.gives_placeholders,
            range: ring_start(self.view.reach as f64),
            rings: Vec::new(),
            fixed_objects: Vec::new(),
        }
    }
}
