//! A scene: people, furniture, and the robot that carries the sensors.

use rand::{RngExt, SeedableRng};

use super::{Paths, Random, crowd};
use crate::geometry::{Pose2, Vec2};

const FURNITURE: usize = 4;

pub(crate) struct Scene {
    pub paths: Paths,
    pub seconds: f64,
    /// Things that look like legs, each with its chance of being reported.
    pub furniture: Vec<(Vec2, f64)>,
    /// The corners of the floor.
    pub bounds: (Vec2, Vec2),
    /// In m/s; at 0 the robot is parked.
    pub robot_speed: f64,
}

impl Scene {
    pub(crate) fn invented(people: usize, seconds: f64, seed: u64) -> Self {
        Self::around(
            crowd::wander(people, seconds, &mut Random::seed_from_u64(seed)),
            seconds,
            seed,
        )
    }

    /// A scene round the given paths.
    pub(crate) fn around(paths: Paths, seconds: f64, seed: u64) -> Self {
        let (low, high) = paths.bounds();
        let mut random = Random::seed_from_u64(!seed);
        let piece = |_| {
            let share = Vec2::from_fn(|_, _| random.random::<f64>());
            (low + (high - low).component_mul(&share), random.random_range(0.2..0.6))
        };
        let furniture = (0..FURNITURE).map(piece).collect();
        Self { paths, seconds, furniture, bounds: (low, high), robot_speed: 0.0 }
    }

    /// The robot is parked beside the floor and faces across it, or drives a circle round its middle.
    pub(crate) fn robot(&self, time: f64) -> Pose2 {
        let (low, high) = self.bounds;
        let middle = (low + high) / 2.0;
        let size = high - low;
        if self.robot_speed == 0.0 {
            return if size.x > size.y {
                Pose2::new(middle.x, low.y - 1.0, std::f64::consts::FRAC_PI_2)
            } else {
                Pose2::new(low.x - 1.0, middle.y, 0.0)
            };
        }
        let radius = (size.min() / 2.0).max(2.0);
        let yaw = self.robot_speed * time / radius;
        Pose2 {
            position: middle + Vec2::new(yaw.sin(), -yaw.cos()) * radius,
            yaw: crate::geometry::wrap_angle(yaw),
        }
    }

    /// The places that the people and the robot pass.
    pub(crate) fn visited(&self) -> impl Iterator<Item = Vec2> {
        let route = (0..1000).map(|step| self.robot(f64::from(step) * 0.1).position);
        self.paths.0.iter().flatten().map(|sample| sample.1).chain(route)
    }

    /// Adds people who stand throughout, where the others leave them most room.
    pub(crate) fn add_standing(&mut self, count: usize, seed: u64) {
        let mut random = Random::seed_from_u64(seed.rotate_left(32));
        let (low, high) = self.bounds;
        for _ in 0..count {
            let room = |place: Vec2| {
                self.visited().map(|other| (other - place).norm()).fold(1.0, f64::min)
            };
            let places =
                (0..20).map(|_| low + (high - low).map(|side| side * random.random::<f64>()));
            let (_, place) = places
                .map(|place| (room(place), place))
                .fold((-1.0, low), |a, b| if b.0 > a.0 { b } else { a });
            let times = (0..=(self.seconds * 2.0).ceil() as u64).map(|step| step as f64 / 2.0);
            self.paths.0.push(times.map(|time| (time, place)).collect());
        }
    }

    /// The distance from the parked robot to the farthest corner of the floor, with a margin.
    pub(crate) fn reach(&self) -> f64 {
        let size = self.bounds.1 - self.bounds.0;
        (size.min() + 2.0).hypot(size.max() / 2.0 + 1.0)
    }
}
