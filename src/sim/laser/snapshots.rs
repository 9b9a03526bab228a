//! Single scans of random rooms with people in them, to train on.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::body::Body;
use super::scanner::Laser;
use super::shape::Shape;
use super::{furniture, log_uniform};
use crate::geometry::{Pose2, Vec2};
use crate::messages::laser_scan::LaserScan;
use crate::sim::Random;

/// How far people's centres keep from furniture, and from each other, in metres.
const CLEARANCE: f64 = 0.27;
const ELBOW_ROOM: f64 = 0.42;

pub(crate) struct Snapshot {
    pub scan: LaserScan,
    /// For each beam, the centre of the person whom it struck.
    pub people: Vec<Option<Vec2>>,
}

impl Snapshot {
    pub(crate) fn random(random: &mut Random) -> Self {
        let laser = Laser::random(random);
        let size = Vec2::new(log_uniform(random, 4.0, 25.0), log_uniform(random, 1.6, 16.0));
        let anywhere = |random: &mut Random| {
            size.map(|side| (side / 2.0 - 0.2) * random.random_range(-1.0..1.0))
        };
        let room = Pose2 { position: Vec2::zeros(), yaw: random.random_range(0.0..TAU) };
        let room = Pose2 { position: -room.place(anywhere(random)), ..room };
        let mut shapes = if random.random_bool(0.85) {
            furniture::walls(room, size, random)
        } else {
            Vec::new()
        };
        for _ in 0..(size.product() * log_uniform(random, 0.03, 0.9)).min(80.0) as usize {
            let mut at = anywhere(random);
            let axis = random.random_range(0..4);
            // Half of it stands along the walls.
            if axis < 2 {
                at[axis] = (size[axis] / 2.0 - random.random_range(0.05..0.5)).copysign(at[axis]);
            }
            let pose = Pose2 {
                position: room.place(at),
                yaw: if axis < 2 { room.yaw } else { random.random_range(0.0..TAU) },
            };
            if pose.position.norm() > 0.7 {
                shapes.extend(furniture::any(pose, laser.height, random));
            }
        }
        let mut poses: Vec<Pose2> = Vec::new();
        for _ in 0..(size.product().min(120.0) * log_uniform(random, 0.02, 0.25)).ceil() as usize {
            let pose = match poses.last().filter(|_| random.random_bool(0.3)) {
                Some(other) => {
                    let beside = Vec2::new(
                        0.15 * random.sample::<f64, _>(StandardNormal),
                        random.random_range(0.42..0.9),
                    );
                    Pose2 { position: other.place(beside), ..*other }
                }
                None => Pose2 {
                    position: room.place(anywhere(random)) * random.random_range(0.4..1.0),
                    yaw: random.random_range(0.0..TAU),
                },
            };
            let has_room =
                poses.iter().all(|other| (other.position - pose.position).norm() > ELBOW_ROOM);
            if has_room && pose.position.norm() > 0.45 && is_clear(&shapes, pose.position) {
                let pace =
                    if random.random_bool(0.4) { 0.0 } else { random.random_range(0.2..1.9) };
                let body = Body::random(random);
                shapes.extend(match pace == 0.0 && random.random_bool(0.2) {
                    true => body.cut_seated(poses.len(), pose, laser.height, random),
                    false => body.cut(poses.len(), pose, (pace, random.random()), laser.height),
                });
                poses.push(pose);
            }
        }
        let (scan, struck) = laser.scan(&shapes, 0.0, |_| Pose2::default(), random);
        Self {
            scan,
            people: struck.iter().map(|person| person.map(|index| poses[index].position)).collect(),
        }
    }
}

fn is_clear(shapes: &[Shape], place: Vec2) -> bool {
    let directions = (0..16)
        .map(|step| f64::from(step) * TAU / 16.0)
        .map(|angle| Vec2::new(angle.cos(), angle.sin()));
    let is_near = |shape: &&Shape| {
        shape.person.is_none() && (shape.centre - place).norm() < shape.radius() + CLEARANCE
    };
    shapes.iter().filter(is_near).all(|shape| {
        (shape.centre - place).norm() > CLEARANCE
            && directions
                .clone()
                .all(|towards| shape.strike(place, towards).is_none_or(|hit| hit.0 > CLEARANCE))
    })
}
