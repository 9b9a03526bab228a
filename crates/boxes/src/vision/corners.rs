//! Points that can be followed: Shi and Tomasi's corners.

use super::Pyramid;
use people_tracker_core::geometry::{Grid, Rect, Vec2};

/// A corner is at least this share as strong as the strongest.
const QUALITY: f32 = 0.01;

struct Peak {
    strength: f32,
    point: Vec2,
}

/// Up to `count` corners within `region` that pass `allowed`, strongest first and at least
/// `spacing` apart. They are sought on `level`, and given in the pixels of the full image.
pub fn find_corners(
    pyramid: &Pyramid,
    level: usize,
    region: &Rect,
    (count, spacing): (usize, f64),
    allowed: impl Fn(Vec2) -> bool,
) -> Vec<Vec2> {
    let image = &pyramid.levels[level];
    let zoom = f64::from(1 << level);
    let bounds = region.bounds();
    // The gradient, the sum over a block and the search for peaks each use up a pixel's margin.
    let low = (bounds.low() / zoom).add_scalar(-3.0);
    let high = (bounds.high() / zoom).add_scalar(4.0);
    let (left, top) = (low.x as usize, low.y as usize);
    let width = (high.x as usize).min(image.width).saturating_sub(left);
    let height = (high.y as usize).min(image.height).saturating_sub(top);
    if width.min(height) < 7 {
        return Vec::new();
    }

    let mut products = vec![[0.0f32; 3]; width * height];
    for (y, out) in products.chunks_exact_mut(width).enumerate() {
        let [a, b, c] = [-1, 0, 1].map(|dy| &image.row((top + y) as isize + dy)[left..][..width]);
        for (x, out) in (1..width - 1).zip(&mut out[1..]) {
            let at = |row: &[u8], x: usize| f32::from(row[x]);
            let across = |row| at(row, x + 1) - at(row, x - 1);
            let down = |x| at(c, x) - at(a, x);
            let gx = across(a) + 2.0 * across(b) + across(c);
            let gy = down(x - 1) + 2.0 * down(x) + down(x + 1);
            *out = [gx * gx, gx * gy, gy * gy];
        }
    }
    let add = |a: [f32; 3], b: [f32; 3], c: [f32; 3]| [0, 1, 2].map(|k| a[k] + b[k] + c[k]);
    let mut strengths = vec![0.0f32; width * height];
    let mut columns = vec![[0.0; 3]; width];
    for y in 1..height - 1 {
        for (at, column) in (y * width..).zip(&mut columns) {
            *column = add(products[at - width], products[at], products[at + width]);
        }
        for x in 2..width - 2 {
            let [xx, xy, yy] = add(columns[x - 1], columns[x], columns[x + 1]);
            // Twice the smaller eigenvalue.
            strengths[y * width + x] = xx + yy - ((xx - yy).powi(2) + 4.0 * xy * xy).sqrt();
        }
    }

    let mut peaks = Vec::new();
    for (x, y) in (3..height - 3).flat_map(|y| (3..width - 3).map(move |x| (x, y))) {
        let at = y * width + x;
        let point = Vec2::new((left + x) as f64, (top + y) as f64) * zoom;
        let tops = |step: &usize| strengths[at] >= strengths[at - step].max(strengths[at + step]);
        if strengths[at] > 1.0
            && [1, width - 1, width, width + 1].iter().all(tops)
            && region.contains(point)
            && allowed(point)
        {
            peaks.push(Peak { strength: strengths[at], point });
        }
    }
    let weakest = QUALITY * peaks.iter().map(|peak| peak.strength).fold(0.0, f32::max);
    peaks.retain(|peak| peak.strength >= weakest);
    peaks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    let grid = Grid::new(peaks.iter().map(|peak| peak.point), spacing.max(1.0));
    let mut crowded = vec![false; peaks.len()];
    let spaced = peaks.iter().enumerate().filter_map(|(index, &Peak { point, .. })| {
        let free = !crowded[index];
        if free {
            grid.near(point, spacing - 1e-6, |other, _| crowded[other] = true);
        }
        free.then_some(point)
    });
    spaced.take(count).collect()
}
