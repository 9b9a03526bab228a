//! Random vehicles and plants, for the detector's tests and for its training.

use rand::RngExt;

use super::Sketch;

pub const CORNERS: [[f64; 2]; 4] = [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]];

/// A box with cut corners.
fn rounded(sketch: &mut Sketch<'_>, x: f64, [length, width]: [f64; 2], heights: [f64; 2]) {
    let radius = sketch.within(0.1, 0.35);
    sketch.block([x, 0.0], [length, width - 2.0 * radius], heights);
    sketch.block([x, 0.0], [length - 2.0 * radius, width], heights);
    for [a, b] in CORNERS {
        let at = [x + a * (length - 2.0 * radius), b * (width - 2.0 * radius)];
        sketch.rod([at[0], at[1], heights[0]], [at[0], at[1], heights[1]], 2.0 * radius);
    }
}

/// A body on wheels, under a cabin of glass with seats in it, which takes up these shares of its length.
pub fn vehicle(
    sketch: &mut Sketch<'_>,
    [length, width]: [f64; 2],
    [sill, roof]: [f64; 2],
    [back, front]: [f64; 2],
) {
    let floor = sketch.within(0.2, 0.45);
    let glass = sketch.within(0.5, 1.0);
    rounded(sketch, 0.0, [length, width], [floor, sill - 0.15]);
    sketch.ball([0.0, 0.0, sill - 0.17], [1.02 * length, 1.02 * width, 0.45]);
    let back = (back - 0.5) * length;
    let front = (front - 0.5) * length;
    let rake = [sketch.within(0.05, 0.6), sketch.within(0.3, 0.8)];
    sketch.block([(back + front) / 2.0, 0.0], [front - back, width - 0.1], [floor, sill]);
    sketch.sheer(glass).block(
        [(back + front) / 2.0, 0.0],
        [front - back - 0.5, width - 0.25],
        [sill, roof],
    );
    sketch.block(
        [(back + rake[0] + front - rake[1]) / 2.0, 0.0],
        [front - back - rake[0] - rake[1], width - 0.45],
        [roof - 0.08, roof],
    );
    for side in [-1.0, 1.0] {
        let low = side * (width / 2.0 - 0.1);
        let high = side * (width / 2.0 - 0.25);
        let middle = (back + front) / 2.0 - 0.2;
        for (from, to, thickness) in [
            (back, back + rake[0], sketch.within(0.1, 0.3)),
            (middle, middle, 0.12),
            (front, front - rake[1], 0.09),
        ] {
            sketch.rod([from, low, sill], [to, high, roof - 0.04], thickness);
        }
        sketch.ball([front - 0.3, side * (width / 2.0 + 0.1), sill + 0.1], [0.12, 0.22, 0.18]);
        for x in [middle, middle - 0.9].into_iter().filter(|&x| x > back) {
            sketch.ball([x, side * 0.38, sill], [0.2, 0.4, 0.7]);
        }
        for share in [-0.31, 0.31] {
            sketch.ball([share * length, low, 0.32], [0.68, 0.3, 0.68]);
        }
    }
}

/// Or a lorry, or a bus.
pub fn van(sketch: &mut Sketch<'_>) {
    let [length, width] = [sketch.scale(4.4, 9.0), sketch.within(1.8, 2.4)];
    let roof = sketch.scale(1.8, 3.2);
    let sill = sketch.within(1.05, 1.4);
    vehicle(sketch, [length, width], [sill, roof], [0.01, 0.9]);
    if sketch.chance(0.65) {
        let start = if sketch.chance(0.5) { 0.0 } else { 0.5 };
        rounded(
            sketch,
            (start - 2.0) / 2.0,
            [length - 2.0 - start, width - 0.08],
            [sill - 0.2, roof],
        );
    }
}

pub fn foliage(sketch: &mut Sketch<'_>, [width, bottom, top]: [f64; 3]) {
    let depth = sketch.scale(0.04, 0.7);
    for lump in 0..sketch.random.random_range(1..8) {
        let share = if lump == 0 { sketch.within(0.7, 1.0) } else { sketch.within(0.25, 0.7) };
        let [x, y, z] = [(); 3].map(|()| sketch.within(-0.6, 0.6) * (1.0 - share));
        let size = [width, width, top - bottom].map(|side| side * share * sketch.within(0.8, 1.2));
        sketch
            .leafy(depth)
            .ball([x * width, y * width, (top + bottom) / 2.0 + z * (top - bottom)], size);
    }
}

pub fn bush(sketch: &mut Sketch<'_>) {
    let width = sketch.scale(0.6, 4.0);
    let top = sketch.scale(0.8, 3.2);
    let bottom = sketch.within(-0.6, 0.1) * top;
    foliage(sketch, [width, bottom, top]);
}

pub fn hedge(sketch: &mut Sketch<'_>) {
    let [length, width] = [sketch.within(1.5, 9.0), sketch.within(0.4, 1.3)];
    let top = sketch.within(0.7, 2.4);
    let depth = sketch.scale(0.04, 0.5);
    sketch.leafy(depth).block([0.0; 2], [length, width], [0.0, top]);
    for _ in 0..sketch.random.random_range(0..8) {
        let at = [
            sketch.within(-0.5, 0.5) * length,
            sketch.within(-0.5, 0.5) * width,
            sketch.within(0.4, 1.0) * top,
        ];
        let size = [(); 3].map(|()| sketch.within(0.3, 1.2));
        sketch.leafy(depth).ball(at, size);
    }
}

/// A young tree, or a bush that has been clipped into balls or a cone.
pub fn shrub(sketch: &mut Sketch<'_>) {
    let width = sketch.scale(0.5, 1.8);
    let top = sketch.within(0.9, 2.4);
    let depth = sketch.scale(0.05, 0.3);
    let taper = sketch.within(0.0, 0.9);
    let bottom = sketch.within(-0.2, 0.4).max(0.0) * top;
    let tiers = sketch.random.random_range(1..5);
    sketch.post([0.0; 2], 0.05, 0.8 * top);
    for tier in (0..tiers).map(|tier| (f64::from(tier) + 0.5) / f64::from(tiers)) {
        let side = width * (1.0 - taper * tier);
        sketch.leafy(depth).ball(
            [0.0, 0.0, bottom + tier * (top - bottom)],
            [side, side, 1.3 * (top - bottom) / f64::from(tiers)],
        );
    }
}
