//! Random things for training, of streets and of rooms, that are not people.

use rand::RngExt;

use people_tracker::sim::lidar::scenery::{CORNERS, bush, foliage, hedge, shrub, van, vehicle};
use people_tracker::sim::lidar::{Sketch, Solid};

type Draw = fn(&mut Sketch<'_>);

/// What stands about, each with its weight.
pub(super) const OUTDOORS: &[(u32, Draw)] = &[
    (14, car),
    (7, van),
    (12, bush),
    (5, hedge),
    (9, tree),
    (9, sign),
    (7, bollard),
    (5, cabinet),
    (4, bicycle),
    (2, motorcycle),
    (8, fence),
    (9, wall),
    (5, junk),
    (6, stack),
    (3, shrub),
    (3, bicycles),
    (3, cafe),
    (3, bench),
    (2, container),
];
pub(super) const INDOORS: &[(u32, Draw)] = &[
    (10, wall),
    (6, pillar),
    (6, cabinet),
    (6, table),
    (6, chair),
    (6, shelves),
    (4, plant),
    (3, bollard),
    (3, sign),
    (7, junk),
    (6, stack),
    (2, shrub),
    (3, cafe),
    (3, bench),
    (2, container),
];

fn car(sketch: &mut Sketch<'_>) {
    let size = [sketch.within(3.3, 5.0), sketch.within(1.55, 1.95)];
    let roof = sketch.within(1.35, 1.85);
    let cabin = [sketch.within(0.02, 0.2), sketch.within(0.7, 0.8)];
    vehicle(sketch, size, [0.64 * roof, roof], cabin);
}

fn tree(sketch: &mut Sketch<'_>) {
    let thickness = sketch.scale(0.08, 0.8);
    let fork = sketch.within(1.0, 3.5);
    let [x, y] = [(); 2].map(|()| sketch.within(-0.08, 0.08) * fork);
    sketch.rod([0.0; 3], [x, y, fork], thickness);
    for _ in 0..3 {
        let [dx, dy] = [(); 2].map(|()| sketch.within(-0.8, 0.8));
        sketch.rod([x, y, fork - 0.1], [x + dx, y + dy, fork + 2.0], 0.6 * thickness);
    }
    if sketch.chance(0.8) {
        let width = sketch.scale(1.0, 6.0);
        let bottom = fork + sketch.within(-0.7, 0.8);
        foliage(sketch, [width, bottom, bottom + width.max(2.0)]);
    }
    match sketch.random.random_range(0..8) {
        0 => {
            for &at in &CORNERS[1..] {
                sketch.post(at.map(|share| share * 0.6), 0.08, 1.7);
            }
        }
        1 => foliage(sketch, [thickness + 0.5, -0.3, fork]),
        2 => {
            let spread = sketch.within(1.0, 2.6);
            let height = sketch.within(1.3, 3.0);
            let prop = sketch.within(0.04, 0.1);
            for [x, y] in CORNERS {
                sketch.rod([x * spread, y * spread, 0.0], [0.0, 0.0, height], prop)
            }
        }
        _ => {}
    }
}

/// A pole, with plates or boxes on it.
fn sign(sketch: &mut Sketch<'_>) {
    let thickness = sketch.scale(0.04, 0.3);
    let top = sketch.scale(1.1, 5.0);
    sketch.post([0.0; 2], thickness, top);
    for _ in 0..sketch.random.random_range(0..3) {
        let size = [sketch.scale(0.02, 0.4), sketch.scale(0.2, 1.0)];
        let height = sketch.scale(0.2, 1.1);
        let upper = if sketch.chance(0.5) { top } else { sketch.within(0.8, top) };
        let aside = if sketch.chance(0.7) { 0.0 } else { size[1] / 2.0 };
        sketch.block([(thickness + size[0]) / 2.0, aside], size, [upper - height, upper]);
    }
}

/// Or a hydrant, a bin or a cone.
fn bollard(sketch: &mut Sketch<'_>) {
    let thickness = sketch.scale(0.06, 0.7);
    let top = sketch.within(0.7, 1.35);
    if thickness < 0.25 && sketch.chance(0.5) {
        let gap = sketch.within(0.5, 2.0);
        for index in [-2.0, -1.0, 1.0, 2.0] {
            sketch.post([index * gap, 0.0], thickness, top);
        }
    }
    sketch.post([0.0; 2], thickness, top - 0.1);
    let cap = thickness * sketch.within(0.5, 1.2);
    sketch.ball([0.0, 0.0, top - 0.1], [cap, cap, 0.2]);
}

fn pillar(sketch: &mut Sketch<'_>) {
    let thickness = sketch.scale(0.15, 0.9);
    let top = sketch.within(2.2, 4.0);
    match sketch.chance(0.5) {
        true => sketch.post([0.0; 2], thickness, top),
        false => sketch.block([0.0; 2], [thickness; 2], [0.0, top]),
    }
}

/// Or a machine, a gatepost or a board.
fn cabinet(sketch: &mut Sketch<'_>) {
    let size = [sketch.scale(0.05, 0.9), sketch.scale(0.3, 1.5)];
    let top = sketch.within(0.75, 2.3);
    let (bottom, reach) = if sketch.chance(0.25) {
        (sketch.within(0.0, 0.5) * top, sketch.within(0.0, 0.3))
    } else {
        (0.0, 0.0)
    };
    sketch.slanted([0.0; 2], size, [bottom, top], reach);
    for share in [-0.45, 0.45] {
        sketch.post([-reach / 2.0, share * size[1]], 0.05, bottom + 0.05);
    }
}

/// Or a skip, a counter or a trailer.
fn container(sketch: &mut Sketch<'_>) {
    let size = [sketch.scale(1.5, 6.0), sketch.scale(0.6, 2.5)];
    let top = sketch.within(0.9, 2.6);
    sketch.block([0.0; 2], size, [0.1, top]);
}

fn bench(sketch: &mut Sketch<'_>) {
    sketch.solids.extend(Solid::bench(sketch.pose));
}

pub(super) fn bicycle(sketch: &mut Sketch<'_>) {
    for x in [-0.4, 0.68] {
        sketch.sheer(0.65).ball([x, 0.0, 0.35], [0.7, 0.05, 0.7]);
    }
    for (from, to) in [
        ([0.1, 0.0, 0.3], [-0.1, 0.0, 0.95]),
        ([0.68, 0.0, 0.35], [0.5, 0.0, 1.05]),
        ([0.1, 0.0, 0.3], [0.55, 0.0, 0.85]),
        ([0.5, -0.3, 1.05], [0.5, 0.3, 1.05]),
    ] {
        sketch.rod(from, to, 0.05);
    }
    sketch.ball([-0.1, 0.0, 0.95], [0.28, 0.18, 0.1]);
    if sketch.chance(0.3) {
        let x = if sketch.chance(0.5) { 0.75 } else { -0.5 };
        sketch.block([x, 0.0], [0.3, 0.35], [0.75, 1.05]);
    }
}

fn motorcycle(sketch: &mut Sketch<'_>) {
    bicycle(sketch);
    let width = sketch.within(0.35, 0.65);
    let screen = sketch.within(1.0, 1.45);
    sketch.ball([0.0, 0.0, 0.55], [1.6, width, 0.65]);
    sketch.ball([0.55, 0.0, screen - 0.4], [0.4, width, 0.8]);
}

fn fence(sketch: &mut Sketch<'_>) {
    let gap = sketch.within(1.0, 2.8);
    let top = sketch.within(0.8, 2.2);
    let thickness = sketch.scale(0.05, 0.5);
    for index in -2..=2 {
        sketch.post([f64::from(index) * gap, 0.0], thickness, top + 0.1);
    }
    let open = sketch.within(-0.2, 1.0).max(0.0);
    let base = sketch.within(-0.8, 0.8);
    sketch.sheer(open).block([0.0; 2], [4.0 * gap, 0.03], [0.0, top]);
    sketch.block([0.0; 2], [4.0 * gap, 0.2], [-1.0, base]);
    if sketch.chance(0.3) {
        let x = sketch.within(-2.0, 2.0);
        let width = sketch.scale(0.3, 2.0);
        sketch.block([x, 0.03], [width, 0.03], [0.4 * top, top]);
    }
    sketch.rod([-2.0 * gap, 0.0, top], [2.0 * gap, 0.0, top], 0.05);
}

/// With doorways, windows, glass, piers and an open door.
pub(super) fn wall(sketch: &mut Sketch<'_>) {
    let top = if sketch.chance(0.25) { sketch.within(0.9, 2.2) } else { sketch.within(2.3, 5.0) };
    let mut x = -sketch.within(0.5, 6.0);
    let end = sketch.within(0.5, 6.0);
    let thickness = sketch.scale(0.08, 0.5);
    while x < end {
        let length = sketch.scale(0.2, 5.0);
        let opening = sketch.within(0.7, 2.0);
        let pier = sketch.within(0.15, 0.6);
        sketch.block([x + length / 2.0, 0.0], [length, thickness], [0.0, top]);
        let middle = [x + length + opening / 2.0, 0.0];
        x += length;
        match sketch.random.random_range(0..6) {
            0 => sketch.block([x, 0.0], [pier, thickness + pier], [0.0, top]),
            1 => {}
            kind => {
                sketch.block(middle, [opening, thickness], [top.min(2.05), top + 0.01]);
                match kind {
                    2 => sketch.block(middle, [opening, thickness], [0.0, 0.9]),
                    3 => sketch.sheer(0.85).block(middle, [opening, 0.02], [0.0, top]),
                    4 => sketch.block([x, 0.42], [0.05, 0.85], [0.0, top.min(2.0)]),
                    _ => {}
                }
                x += opening;
            }
        }
    }
}

pub(super) fn chair(sketch: &mut Sketch<'_>) {
    let width = sketch.within(0.42, 0.6);
    let top = sketch.within(0.75, 1.25);
    sketch.block([0.08, 0.0], [0.48, width], [0.38, 0.46]);
    sketch.slanted([-0.2, 0.0], [0.07, width * 0.9], [0.5, top], -0.1);
    for [x, y] in CORNERS {
        sketch.post([0.08 + 0.42 * x, 0.42 * y], 0.04, 0.4);
    }
}

pub(super) fn table(sketch: &mut Sketch<'_>) {
    let size = [sketch.within(0.6, 1.0), sketch.within(0.7, 2.2)];
    let top = sketch.within(0.7, 1.1);
    sketch.block([0.0; 2], size, [top - 0.06, top]);
    for [x, y] in CORNERS {
        sketch.post([0.9 * x * size[0], 0.9 * y * size[1]], 0.05, top);
    }
    for _ in 0..sketch.random.random_range(0..4) {
        let at = size.map(|side| side * sketch.within(-0.35, 0.35));
        let thing = [sketch.scale(0.04, 0.4), sketch.within(0.15, 0.65)];
        let height = sketch.within(0.1, 0.6);
        sketch.block(at, thing, [top, top + height]);
    }
}

fn shelves(sketch: &mut Sketch<'_>) {
    let size = [sketch.within(0.3, 0.8), sketch.scale(0.7, 4.0)];
    let top = sketch.within(1.0, 2.6);
    let depth = sketch.scale(0.1, 1.5);
    for [x, y] in CORNERS {
        sketch.post([x * size[0], y * size[1]], 0.05, top);
    }
    for level in (0..6).map(|level| 0.1 + 0.45 * f64::from(level)).take_while(|&level| level < top)
    {
        sketch.block([0.0; 2], size, [level, level + 0.04]);
        let y = sketch.within(-0.3, 0.3) * size[1];
        let width = sketch.within(0.1, 0.4) * size[1];
        sketch.block([0.0, y], [0.8 * size[0], width], [level, level + 0.3]);
    }
    sketch.leafy(depth).block([0.0; 2], size, [0.0, top]);
}

fn plant(sketch: &mut Sketch<'_>) {
    let pot = sketch.within(0.3, 0.7);
    let width = sketch.within(0.5, 1.4);
    let top = sketch.within(1.0, 2.3);
    sketch.post([0.0; 2], 0.8 * pot, pot);
    sketch.post([0.0; 2], 0.05, 0.7 * top);
    let bottom = sketch.within(pot - 0.1, 0.75 * top);
    foliage(sketch, [width, bottom, top]);
}

/// Upright forms on each other, as a bin, a parking meter, a heater or a pile of crates is.
fn stack(sketch: &mut Sketch<'_>) {
    let top = sketch.scale(0.8, 2.3);
    let tiers = sketch.random.random_range(1..4);
    let is_round = sketch.chance(0.4);
    let mut bottom = 0.0;
    for tier in 1..=tiers {
        let upper = if tier == tiers { top } else { sketch.within(bottom, top) };
        // A round one of a person's height and girth could well be a person in a cloak.
        let width = if is_round && top > 1.45 {
            let thin = sketch.scale(0.06, 0.25);
            let wide = sketch.within(0.6, 1.0);
            if sketch.chance(0.4) { wide } else { thin }
        } else {
            sketch.scale(0.15, 0.9)
        };
        let depth = width * sketch.within(0.4, 1.2);
        match is_round {
            true => sketch.trunk(0.0, [width; 2], [bottom, upper]),
            false => sketch.block([0.0; 2], [depth, width], [bottom, upper]),
        }
        bottom = upper;
    }
}

/// Draws something again and again, within `reach` metres and `turn` radians.
fn several(sketch: &mut Sketch<'_>, draw: Draw, reach: f64, turn: f64) {
    let home = sketch.pose;
    for _ in 0..sketch.random.random_range(2..6) {
        let place = [sketch.within(-0.4, 0.4) * reach, sketch.within(-reach, reach)];
        (sketch.pose.position, sketch.pose.yaw) =
            (home.place(place.into()), home.yaw + sketch.within(-turn, turn));
        draw(sketch);
    }
}

fn bicycles(sketch: &mut Sketch<'_>) {
    several(sketch, bicycle, 1.5, 0.4);
}

fn cafe(sketch: &mut Sketch<'_>) {
    table(sketch);
    several(sketch, chair, 1.6, 3.1);
}

/// A heap of anything, for all that has no entry of its own.
fn junk(sketch: &mut Sketch<'_>) {
    let reach = sketch.scale(0.1, 1.2);
    let top = sketch.within(0.8, 2.6);
    for _ in 0..sketch.random.random_range(2..8) {
        let [x, y, dx, dy] = [(); 4].map(|()| sketch.within(-reach, reach));
        let size = [(); 3].map(|()| sketch.scale(0.08, 1.0));
        let upper = sketch.within(0.3, top);
        match sketch.random.random_range(0..5) {
            0 => sketch.ball([x, y, upper - size[2] / 2.0], size),
            1 => sketch.rod([x, y, 0.0], [x + dx / 2.0, y + dy / 2.0, upper], size[0] / 4.0),
            2 => sketch.block([x, y], [size[0], size[1]], [0.0, upper]),
            _ => sketch.block([x, y], [size[0], size[1]], [upper - size[2], upper]),
        }
    }
}
