//! Optical flow by Lucas and Kanade's method on a pyramid, and boxes that ride on it.

use std::ops::RangeInclusive;

use super::image::Level;
use super::{Pyramid, find_corners};
use people_tracker_core::geometry::{Rect, Vec2};

/// The window's side. With the one more column that interpolation needs, a row is 16 lanes.
const WINDOW: usize = 15;
const LANES: usize = WINDOW + 1;
const MAX_ITERATIONS: usize = 30;
/// A step shorter than this, in pixels, ends the search on a level.
const CONVERGED: f64 = 0.01;
/// The least mean squared gradient along a window's weakest direction, in grey levels a pixel.
const MIN_TEXTURE: f64 = 0.1;

/// A box is followed on the finest level where its shorter side has at most this many pixels.
const BOX_PIXELS: f64 = 64.0;
const BOX_CORNERS: usize = 18;
/// Its corners come from a core with these shares of its width and height, raised by `BOX_RAISE` of
/// its height. That leaves out most of the background, and a walker's legs.
const BOX_CORE: Vec2 = Vec2::new(0.7, 0.6);
const BOX_RAISE: f64 = 0.15;
/// The fewest corners that carry a box, and that change its size.
const MIN_CORNERS: usize = 3;
const MIN_CORNERS_TO_GROW: usize = 8;
/// The pixels of its level by which a corner's step must differ from the background's.
const DEPARTURE: f64 = 0.5;
/// A corner agrees with the median step within the larger of this share of the box's shorter side,
/// and this many pixels of its level.
const AGREEMENT_SHARE: f64 = 0.1;
const AGREEMENT_PIXELS: f64 = 2.0;
/// A point that is followed there and back must return within this many pixels of its level.
const ROUND_TRIP: f64 = 1.0;

type Row = [f32; LANES];

/// The `W` by `H` pixels from a corner. The image's edge is repeated beyond it.
#[inline]
fn read<const W: usize, const H: usize>(
    image: &Level,
    (left, top): (isize, isize),
) -> [[f32; W]; H] {
    let mut patch = [[0.0; W]; H];
    let inside = left >= 0 && left as usize + W <= image.width;
    for (y, out) in (top..).zip(&mut patch) {
        let row = image.row(y);
        if inside {
            for (out, &pixel) in out.iter_mut().zip(&row[left as usize..][..W]) {
                *out = f32::from(pixel);
            }
        } else {
            let at = |x: isize| f32::from(row[x.clamp(0, image.width as isize - 1) as usize]);
            for (x, out) in (left..).zip(out) {
                *out = at(x);
            }
        }
    }
    patch
}

/// The whole pixel at or before `corner`, and the bilinear weights of it and its three neighbours.
#[inline]
fn split(corner: Vec2) -> ((isize, isize), [f32; 4]) {
    let whole = corner.map(f64::floor);
    let (x, y) = ((corner.x - whole.x) as f32, (corner.y - whole.y) as f32);
    let weights = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
    ((whole.x as isize, whole.y as isize), weights)
}

#[inline]
fn blend<const W: usize>(upper: &[f32], lower: &[f32], [a, b, c, d]: [f32; 4]) -> [f32; W] {
    let upper = &upper[..=W];
    let lower = &lower[..=W];
    let mut out = [0.0; W];
    for x in 0..W {
        out[x] = a * upper[x] + b * upper[x + 1] + c * lower[x] + d * lower[x + 1];
    }
    out
}

fn total(lanes: Row) -> f64 {
    f64::from(lanes[..WINDOW].iter().sum::<f32>())
}

/// Moves `guess` to where the window around `point` lies in `after`. `None` if it has no texture.
///
/// Each step is (Σ g gᵀ)⁻¹ Σ g (before − after), over the window's gradients g.
fn refine(before: &Level, after: &Level, point: Vec2, mut guess: Vec2) -> Option<Vec2> {
    let half = (WINDOW / 2) as f64;
    let (corner, weights) = split(point.add_scalar(-half - 1.0));
    let raw = read::<{ LANES + 8 }, { WINDOW + 3 }>(before, corner);
    let mut patch = [[0.0; LANES + 4]; WINDOW + 2];
    for (y, row) in patch.iter_mut().enumerate() {
        *row = blend(&raw[y], &raw[y + 1], weights);
    }
    let (mut gx, mut gy) = ([[0.0; LANES]; WINDOW], [[0.0; LANES]; WINDOW]);
    let [mut xx, mut xy, mut yy] = [[0.0; LANES]; 3];
    for y in 0..WINDOW {
        let (a, b, c) = (&patch[y], &patch[y + 1], &patch[y + 2]);
        for x in 0..LANES {
            // Scharr's kernel.
            let (falling, rising) = (c[x + 2] - a[x], a[x + 2] - c[x]);
            gx[y][x] = (3.0 * (falling + rising) + 10.0 * (b[x + 2] - b[x])) / 32.0;
            gy[y][x] = (3.0 * (falling - rising) + 10.0 * (c[x + 1] - a[x + 1])) / 32.0;
            xx[x] += gx[y][x] * gx[y][x];
            xy[x] += gx[y][x] * gy[y][x];
            yy[x] += gy[y][x] * gy[y][x];
        }
    }
    let [xx, xy, yy] = [xx, xy, yy].map(total);
    let weakest = (xx + yy - ((xx - yy).powi(2) + 4.0 * xy * xy).sqrt()) / 2.0;
    if weakest < MIN_TEXTURE * (WINDOW * WINDOW) as f64 {
        return None;
    }

    let mut loaded = None;
    let mut target = [[0.0; LANES + 4]; WINDOW + 1];
    let mut last_step = Vec2::zeros();
    for _ in 0..MAX_ITERATIONS {
        if guess.min() < -half
            || guess.x > after.width as f64 + half
            || guess.y > after.height as f64 + half
        {
            break;
        }
        let (corner, weights) = split(guess.add_scalar(-half));
        if loaded.replace(corner) != Some(corner) {
            target = read(after, corner);
        }
        let [mut bx, mut by] = [[0.0; LANES]; 2];
        for y in 0..WINDOW {
            let seen: Row = blend(&target[y], &target[y + 1], weights);
            for x in 0..LANES {
                let change = patch[y + 1][x + 1] - seen[x];
                bx[x] += change * gx[y][x];
                by[x] += change * gy[y][x];
            }
        }
        let (bx, by) = (total(bx), total(by));
        let step = Vec2::new(yy * bx - xy * by, xx * by - xy * bx) / (xx * yy - xy * xy);
        guess += step;
        if step.norm_squared() < CONVERGED * CONVERGED {
            break;
        } else if (step + last_step).amax() < CONVERGED {
            // It is swinging about the answer.
            return Some(guess - step / 2.0);
        }
        last_step = step;
    }
    Some(guess)
}

/// Where `point` of the first image is in the second, searched for from `guess` down through
/// `levels`. `None` if it has no texture or has left the image.
pub fn follow_point(
    (before, after): (&Pyramid, &Pyramid),
    point: Vec2,
    mut guess: Vec2,
    levels: RangeInclusive<usize>,
) -> Option<Vec2> {
    let inside =
        |p: Vec2| p.x >= 0.0 && p.y >= 0.0 && p.x < before.size().x && p.y < before.size().y;
    if !inside(point) {
        return None;
    }
    let finest = *levels.start();
    for level in levels.rev().filter(|&level| level < before.levels.len()) {
        let zoom = f64::from(1 << level);
        match refine(&before.levels[level], &after.levels[level], point / zoom, guess / zoom) {
            Some(found) => guess = found * zoom,
            None if level == finest => return None,
            None => {}
        }
    }
    inside(guess).then_some(guess)
}

pub(super) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The median step of pairs of points, along each axis. There must be a pair.
pub(super) fn median_step(pairs: &[(Vec2, Vec2)]) -> Vec2 {
    Vec2::from_fn(|axis, _| median(pairs.iter().map(|(a, b)| b[axis] - a[axis]).collect()))
}

/// Where the contents of `rect` have gone, if enough of its corners agree. `expected` is where
/// its centre is predicted to be, and `background` is the step of the scenery behind it.
/// Corners that are also in one of the `others` could belong to either, and are left out.
pub fn carry_box(
    images: (&Pyramid, &Pyramid),
    rect: &Rect,
    expected: Vec2,
    background: Vec2,
    others: &[Rect],
) -> Option<Rect> {
    let level = images.0.level_for(rect.size.min(), BOX_PIXELS);
    let zoom = f64::from(1 << level);
    let centre = rect.centre - rect.axes().column(1) * BOX_RAISE;
    let core = Rect { centre, size: rect.size.component_mul(&BOX_CORE), ..*rect };
    let spacing = (core.area() / BOX_CORNERS as f64).sqrt() / 2.0;
    let own = |point| !others.iter().any(|other| other.contains(point));
    let corners = find_corners(images.0, level, &core, (BOX_CORNERS, spacing), own);
    let step = expected - rect.centre;
    let there_and_back = |&from: &Vec2| {
        let to = follow_point(images, from, from + step, level..=level + 2)?;
        let back = follow_point((images.1, images.0), to, from, level..=level)?;
        ((back - from).norm() <= ROUND_TRIP * zoom).then_some((from, to))
    };
    let mut pairs: Vec<(Vec2, Vec2)> = corners.iter().filter_map(there_and_back).collect();
    if pairs.len() < MIN_CORNERS {
        return None;
    }
    // Corners that stay with the scenery are no part of an object that is known to be moving.
    let departs = |step: Vec2| (step - background).norm() > DEPARTURE * zoom;
    let moving: Vec<_> = pairs.iter().copied().filter(|(from, to)| departs(to - from)).collect();
    if departs(step) && moving.len() >= MIN_CORNERS.max(pairs.len() / 4) {
        pairs = moving;
    }
    let step = median_step(&pairs);
    let tolerance = (AGREEMENT_SHARE * rect.size.min()).max(AGREEMENT_PIXELS * zoom);
    pairs.retain(|(from, to)| (to - from - step).norm() <= tolerance);
    if pairs.len() < MIN_CORNERS.max(corners.len() / 5) {
        return None;
    }
    let ratios = pairs.iter().enumerate().flat_map(|(index, (from, to))| {
        pairs[..index]
            .iter()
            .map(move |(other_from, other_to)| (to - other_to).norm() / (from - other_from).norm())
    });
    let growth = if pairs.len() >= MIN_CORNERS_TO_GROW { median(ratios.collect()) } else { 1.0 };
    Some(Rect { centre: rect.centre + step, size: rect.size * growth, ..*rect })
}
