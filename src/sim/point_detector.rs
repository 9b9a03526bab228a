//! A simulated detector of positions, with misses, occlusion, noise, clutter and fixed objects.

use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};

use super::{Random, Scene};
use crate::engine::{SensorDetection, SensorDetections};
use crate::formats::detections::FRAME;
use crate::geometry::{Pose2, Stamp, Vec2, wrap_angle};

const BODY_RADIUS: f64 = 0.22;

#[derive(Clone, Debug)]
pub(crate) struct PointDetector {
    pub name: &'static str,
    pub rate: f64,
    /// Seconds from a message's stamp to its arrival.
    pub latency: f64,
    /// The whole width of the view, in radians.
    pub field_of_view: f64,
    pub range: f64,
    pub detection_probability: f64,
    /// The share of that probability that is left behind another person.
    pub sees_through: f64,
    /// Standard deviations along and across the line of sight, at 5 m. They double by 15 m.
    pub noise: Vec2,
    /// False detections in each message.
    pub clutter: f64,
    pub fooled_by_furniture: bool,
}

impl PointDetector {
    /// A wide leg detector that covers the scene, and a narrow camera.
    pub(crate) fn usual_pair(scene: &Scene) -> [Self; 2] {
        let legs = Self {
            name: "legs",
            rate: 10.0,
            latency: 0.0,
            field_of_view: 270f64.to_radians(),
            range: scene.reach(),
            detection_probability: 0.85,
            sees_through: 0.15,
            noise: Vec2::new(0.08, 0.08),
            clutter: 0.4,
            fooled_by_furniture: true,
        };
        let camera = Self {
            name: "camera",
            rate: 15.0,
            field_of_view: 70f64.to_radians(),
            range: 8.0,
            detection_probability: 0.8,
            sees_through: 0.3,
            noise: Vec2::new(0.25, 0.08),
            clutter: 0.05,
            fooled_by_furniture: false,
            ..legs
        };
        [legs, camera]
    }

    /// Every message, in order, each with its time of arrival.
    pub(crate) fn watch<'a>(
        &'a self,
        scene: &'a Scene,
        seed: u64,
    ) -> impl Iterator<Item = (f64, SensorDetections)> + 'a {
        let mut random = Random::seed_from_u64(seed);
        let phase = random.random::<f64>();
        let times = (0u64..).map(move |step| (step as f64 + phase) / self.rate);
        let times = times.take_while(|&time| time < scene.seconds);
        times.map(move |time| (time + self.latency, self.look(scene, time, &mut random)))
    }

    fn look(&self, scene: &Scene, time: f64, random: &mut Random) -> SensorDetections {
        let sensor = scene.robot(time);
        let polar = |position: Vec2| {
            let offset = position - sensor.position;
            (offset.norm().max(1e-3), wrap_angle(offset.y.atan2(offset.x) - sensor.yaw))
        };
        let bodies: Vec<(f64, f64)> =
            scene.paths.at(time).iter().map(|person| polar(person.1)).collect();
        let people = bodies.iter().map(|&place| (place, self.detection_probability));
        let furniture = scene.furniture.iter().filter(|_| self.fooled_by_furniture);
        let mut found = Vec::new();
        let place = |bearing: f64, offset: Vec2| {
            Pose2 { yaw: sensor.yaw + bearing, ..sensor }.place(offset)
        };
        for ((range, bearing), chance) in
            people.chain(furniture.map(|piece| (polar(piece.0), piece.1)))
        {
            let in_front = |&(nearer, at): &(f64, f64)| {
                nearer < range - BODY_RADIUS
                    && wrap_angle(at - bearing).abs() * nearer < BODY_RADIUS
            };
            let in_view = range <= self.range && bearing.abs() <= self.field_of_view / 2.0;
            if in_view
                && random.random::<f64>()
                    < chance * if bodies.iter().any(in_front) { self.sees_through } else { 1.0 }
            {
                let error = self.noise.map(|sigma| sigma * random.sample::<f64, _>(StandardNormal));
                found.push(place(
                    bearing,
                    Vec2::new(range, 0.0) + error * (0.5 + range.min(25.0) / 10.0),
                ));
            }
        }
        for _ in 0..Poisson::new(self.clutter).map_or(0.0, |count| random.sample(count)) as usize {
            let bearing = (random.random::<f64>() - 0.5) * self.field_of_view;
            found.push(place(bearing, Vec2::new(self.range * random.random::<f64>(), 0.0)));
        }
        // The order must say nothing of who is who.
        found.sort_by(|a, b| polar(*a).1.total_cmp(&polar(*b).1));
        let people =
            found.into_iter().map(|position| SensorDetection::at(position.push(0.0))).collect();
        SensorDetections {
            stamp: Stamp::from_seconds(time),
            frame: FRAME.into(),
            sensor: Some(sensor),
            people,
            ..SensorDetections::default()
        }
    }
}
