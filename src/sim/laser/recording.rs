//! A scene as its robot's laser would have recorded it.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;

use super::body::Body;
use super::furniture;
use super::scanner::{FRAME, Laser};
use super::shape::Shape;
use crate::geometry::{Grid, Pose2, Transform, Vec2};
use crate::messages::{cdr, laser_scan};
use crate::sim::bag::Stream;
use crate::sim::{Random, Scene, sway};

/// The metres from where anyone goes to the walls.
const MARGIN: f64 = 1.8;
/// Square metres of floor for each try at placing a piece of furniture, and the most tries.
const FLOOR_PER_PIECE: f64 = 3.0;
const MAX_PIECES: f64 = 1000.0;
/// The metres that a stride of two steps covers.
const STRIDE: f64 = 1.35;

/// A room that holds these places, with furniture wherever nobody goes.
fn room_around(visited: &[Vec2], height: f64, random: &mut Random) -> Vec<Shape> {
    let first = visited.first().copied().unwrap_or_default();
    let (low, high) =
        visited.iter().fold((first, first), |(low, high), place| (low.inf(place), high.sup(place)));
    let size = (high - low).add_scalar(2.0 * MARGIN).inf(&Vec2::repeat(1e3));
    let room = Pose2 { position: (low + high) / 2.0, yaw: 0.0 };
    let grid = Grid::new(visited.iter().copied(), 1.0);
    let mut shapes = furniture::walls(room, size, random);
    for _ in 0..(size.product() / FLOOR_PER_PIECE).min(MAX_PIECES) as usize {
        let position = room.place(size.map(|side| side * random.random_range(-0.48..0.48)));
        let piece =
            furniture::any(Pose2 { position, yaw: random.random_range(0.0..TAU) }, height, random);
        let mut is_in_the_way = false;
        for shape in &piece {
            grid.near(shape.centre, shape.radius() + 0.35, |_, _| is_in_the_way = true)
        }
        shapes.extend(piece.into_iter().filter(|_| !is_in_the_way));
    }
    shapes
}

struct Walker {
    body: Body,
    pose: Pose2,
    pace: f64,
    phase: f64,
}

/// Bodies that walk wherever they are put.
#[derive(Default)]
pub(crate) struct Crowd {
    walkers: FxHashMap<u64, Walker>,
    time: f64,
    /// What everyone wears, if not what they like. They are all adults then, and none is in black.
    clothes: Option<super::body::Clothes>,
}

impl Crowd {
    #[cfg(test)]
    pub(crate) fn dressed_in(clothes: super::body::Clothes) -> Self {
        Self { clothes: Some(clothes), ..Self::default() }
    }

    /// The shapes of `people`, `seconds` after the last call.
    pub(crate) fn step(
        &mut self,
        people: &[(u64, Vec2)],
        seconds: f64,
        height: f64,
        random: &mut Random,
    ) -> Vec<Shape> {
        self.time += seconds;
        let mut shapes = Vec::new();
        for &(id, position) in people {
            let walker = self.walkers.entry(id).or_insert_with(|| {
                let mut body = Body::random(random);
                if let Some(clothes) = self.clothes {
                    (body.clothes, body.height) = (clothes, body.height.max(1.6));
                    body.reach = body.reach.max(20.0);
                }
                Walker {
                    body,
                    pose: Pose2 { position, yaw: random.random_range(0.0..TAU) },
                    pace: 0.0,
                    phase: random.random(),
                }
            });
            let moved = position - walker.pose.position;
            walker.pace += (moved.norm() / seconds - walker.pace) * (seconds / 0.25).min(1.0);
            walker.phase += moved.norm() / STRIDE;
            walker.pose = Pose2 {
                position,
                yaw: if moved.norm() > 0.25 * seconds {
                    moved.y.atan2(moved.x)
                } else {
                    walker.pose.yaw
                },
            };
            let swaying = Pose2 { position: position + sway(id, self.time), ..walker.pose };
            shapes.extend(walker.body.cut(
                id as usize,
                swaying,
                (walker.pace, walker.phase),
                height,
            ));
        }
        shapes
    }
}

/// The topic `/scan` of a laser on the scene's robot.
pub(crate) fn record(scene: &Scene, laser: Laser, seed: u64) -> Stream<'_> {
    let mut random = Random::seed_from_u64(seed);
    let mut crowd = Crowd::default();
    let height = laser.height;
    let room = room_around(&scene.visited().collect::<Vec<_>>(), height, &mut random);
    let messages = (0..(scene.seconds * laser.rate) as u64).map(move |step| {
        let time = step as f64 / laser.rate;
        let people = scene.paths.at(time + laser.duration() / 2.0);
        let shapes =
            [&room[..], &crowd.step(&people, 1.0 / laser.rate, height, &mut random)].concat();
        let (scan, _) = laser.scan(&shapes, time, |time| scene.robot(time), &mut random);
        (time + laser.duration().max(laser.stamp_delay), cdr::encode(&scan))
    });
    let pose = move |time| Transform::translation(0.0, 0.0, height) * scene.robot(time).transform();
    Stream {
        topic: "/scan".into(),
        type_name: laser_scan::TYPE,
        frame: Some((FRAME, Box::new(pose))),
        messages: Box::new(messages),
    }
}
