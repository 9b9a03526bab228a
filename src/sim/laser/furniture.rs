//! Cross-sections of rooms, and of what stands in them.

use std::f64::consts::TAU;

use rand::RngExt;

use super::log_uniform;
use super::shape::{Shape, corners};
use crate::geometry::{Pose2, Vec2};
use crate::sim::Random;

/// Four legs, round or square.
fn legs(pose: Pose2, size: Vec2, radius: f64, random: &mut Random) -> Vec<Shape> {
    let is_square = random.random_bool(0.4);
    let leg = |position| match is_square {
        true => Shape::block(Pose2 { position, ..pose }, Vec2::repeat(2.0 * radius)).to_vec(),
        false => vec![Shape::post(position, radius)],
    };
    corners(pose, size).into_iter().flat_map(leg).collect()
}

pub(crate) fn chair(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let size = Vec2::from_fn(|_, _| random.random_range(0.33..0.5));
    legs(pose, size, random.random_range(0.008..0.024), random)
}

pub(crate) fn table(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let size = Vec2::new(random.random_range(0.5..1.6), random.random_range(0.5..0.8));
    legs(pose, size, random.random_range(0.015..0.042), random)
}

/// A chair's back, with its armrests or without.
fn backrest(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let half = random.random_range(0.17..0.27);
    let bend = random.random_range(0.0..0.08);
    let at = |share: f64| pose.place(Vec2::new(bend * share * share, half * share));
    let mut shapes: Vec<Shape> =
        [-1.0, -0.5, 0.0, 0.5].map(|share| Shape::line(at(share), at(share + 0.5))).into();
    if random.random_bool(0.4) {
        shapes.extend(
            [-1.0, 1.0]
                .map(|side| Shape::post(pose.place(Vec2::new(0.22, side * (half + 0.03))), 0.02)),
        );
    }
    shapes
}

/// Railings, or the legs of a bench.
fn row(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let pitch = log_uniform(random, 0.06, 0.8);
    let radius = random.random_range(0.006..0.028);
    let count = (random.random_range(0.6..2.0) / pitch) as i32 / 2;
    (-count..=count)
        .map(|index| Shape::post(pose.place(Vec2::x() * pitch * f64::from(index)), radius))
        .collect()
}

/// A plant, a heap, or what is on a shelf.
fn jumble(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let size = Vec2::new(log_uniform(random, 0.1, 1.0), log_uniform(random, 0.1, 0.4));
    let longest = log_uniform(random, 0.03, 0.3);
    let piece = |random: &mut Random| {
        let at = pose.place(size.map(|half| random.random_range(-half..half)));
        let half = Vec2::from_fn(|_, _| random.random_range(-longest..longest)) / 2.0;
        if random.random_bool(0.15) {
            Shape::post(at, half.norm() / 2.0)
        } else {
            Shape::line(at - half, at + half)
        }
    };
    (0..random.random_range(3..25)).map(|_| piece(random)).collect()
}

/// A pillar, a cupboard or the corner of a wall, of about a trunk's width.
fn pillar(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let size = Vec2::new(random.random_range(0.18..0.65), log_uniform(random, 0.18, 2.5));
    Shape::block(pose, size).into()
}

/// A bin or a planter: round, or a box with its corners cut off.
fn bin(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    if random.random_bool(0.4) {
        return vec![Shape::post(pose.position, random.random_range(0.1..0.32))];
    }
    let size = Vec2::from_fn(|_, _| random.random_range(0.22..0.6));
    let bevel = random.random_range(0.02..0.07);
    let corners = corners(pose, size);
    let towards = |from: usize, to: usize| {
        corners[from % 4] + (corners[to % 4] - corners[from % 4]).normalize() * bevel
    };
    let outline: Vec<Vec2> =
        (0..5).flat_map(|at| [towards(at, at + 3), towards(at, at + 1)]).collect();
    outline.windows(2).take(8).map(|ends| Shape::line(ends[0], ends[1])).collect()
}

/// The frames of a glass door, of which the laser sees nothing else.
fn glass_door(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let size = Vec2::new(random.random_range(0.04..0.12), random.random_range(0.01..0.06));
    let frame = |x: f64| Shape::block(Pose2 { position: pose.place(Vec2::x() * x), ..pose }, size);
    let [gap, leaf] = [random.random_range(0.0..0.9), random.random_range(0.7..1.0)];
    [-gap - leaf, -gap, gap, gap + leaf].into_iter().flat_map(frame).collect()
}

/// A bicycle or a motorbike on its stand: two wheels, and what lies between them.
fn bike(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let wheel = Vec2::new(random.random_range(0.1..0.33), random.random_range(0.02..0.08));
    let at = |x: f64| Pose2 { position: pose.place(Vec2::x() * x), ..pose };
    let middle = Vec2::new(random.random_range(0.05..0.35), random.random_range(0.02..0.2));
    vec![
        Shape::ellipse(at(-0.6), wheel),
        Shape::ellipse(at(0.6), wheel),
        Shape::ellipse(pose, middle),
    ]
}

/// Leaves, through which some beams pass.
fn shrub(pose: Pose2, random: &mut Random) -> Vec<Shape> {
    let radius = random.random_range(0.12..0.5);
    let leaf = |random: &mut Random| {
        let stem = Pose2 { yaw: random.random_range(0.0..TAU), ..pose };
        let at = stem.place(Vec2::x() * radius * random.random::<f64>().sqrt());
        Shape::post(at, random.random_range(0.005..0.025))
    };
    (0..(radius * 150.0) as usize).map(|_| leaf(random)).collect()
}

/// Any one piece of furniture, within about a metre of `pose`.
pub(super) fn any(pose: Pose2, height: f64, random: &mut Random) -> Vec<Shape> {
    let mut size = |low, high| log_uniform(random, low, high);
    let block = Vec2::new(size(0.1, 1.6), size(0.08, 0.8));
    let post = size(0.015, 0.35);
    let blob = Vec2::new(size(0.1, 0.35), size(0.05, 0.2));
    let mut shapes = match random.random_range(0..29) {
        0..4 if height < 0.45 => chair(pose, random),
        0..4 => backrest(pose, random),
        4..6 => table(pose, random),
        6..10 => Shape::block(pose, block).into(),
        10..13 => vec![Shape::post(pose.position, post)],
        13 => row(pose, random),
        14 => vec![Shape::line(pose.position, pose.place(Vec2::x() * block.x))],
        15 if height < 0.45 => {
            vec![Shape { folds: (0.012, pose.yaw), ..Shape::ellipse(pose, blob) }]
        }
        20..24 => pillar(pose, random),
        24 | 25 => bin(pose, random),
        26 => glass_door(pose, random),
        27 => bike(pose, random),
        28 => shrub(pose, random),
        _ => jumble(pose, random),
    };
    let reach = log_uniform(random, 2.0, 300.0);
    for shape in shapes.iter_mut() {
        shape.reach = reach;
    }
    shapes
}

/// The four walls of a room, with doorways, recesses, pilasters and glass.
pub(super) fn walls(pose: Pose2, size: Vec2, random: &mut Random) -> Vec<Shape> {
    let corners = corners(pose, size);
    let mut shapes = Vec::new();
    for side in 0..4 {
        let from = corners[side];
        let to = corners[(side + 1) % 4];
        let length = (to - from).norm();
        let along = (to - from).normalize();
        let at = |metres: f64, depth: f64| {
            from + along * metres.min(length) + Vec2::new(along.y, -along.x) * depth
        };
        let mut done = 0.0;
        while done < length {
            let plain = done + log_uniform(random, 0.15, 6.0);
            let reach =
                if random.random_bool(0.1) { log_uniform(random, 0.5, 8.0) } else { f64::INFINITY };
            shapes.push(Shape { reach, ..Shape::line(at(done, 0.0), at(plain, 0.0)) });
            let width = log_uniform(random, 0.05, 1.5);
            let depth = random.random_range(-0.3..0.4);
            done = plain + width;
            let outline = [at(plain, 0.0), at(plain, depth), at(done, depth), at(done, 0.0)];
            shapes.extend([0, 2].map(|edge| Shape::line(outline[edge], outline[edge + 1])));
            if width < 0.7 || depth < 0.0 || random.random_bool(0.5) {
                shapes.push(Shape::line(outline[1], outline[2]));
            } else {
                let angle = random.random_range(0.0..TAU);
                shapes.push(Shape::line(
                    outline[1],
                    outline[1] + Vec2::new(angle.cos(), angle.sin()) * 0.85,
                ));
            }
        }
    }
    shapes
}
