//! Polygons, given by their corners in order around the outline, in either direction.

use super::Vec2;

fn edges(polygon: &[Vec2]) -> impl Iterator<Item = (Vec2, Vec2)> + '_ {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

/// Positive if the corners turn from the x axis towards the y axis.
fn signed_area(polygon: &[Vec2]) -> f64 {
    // Measured from a corner, so that a small polygon far from the origin keeps its digits.
    edges(polygon).map(|(a, b)| (a - polygon[0]).perp(&(b - polygon[0]))).sum::<f64>() / 2.0
}

pub fn area(polygon: &[Vec2]) -> f64 {
    signed_area(polygon).abs()
}

/// Whether `point` is inside, by the even-odd rule.
pub fn contains(polygon: &[Vec2], point: Vec2) -> bool {
    let crosses = |&(a, b): &(Vec2, Vec2)| {
        (a.y > point.y) != (b.y > point.y)
            && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    edges(polygon).filter(crosses).count() % 2 == 1
}

/// The part of `subject` inside the convex `window` (Sutherland and Hodgman).
pub fn clip(subject: &[Vec2], window: &[Vec2]) -> Vec<Vec2> {
    let turn = signed_area(window).signum();
    let mut kept = subject.to_vec();
    let mut next = Vec::with_capacity(subject.len() + 4);
    for (from, to) in edges(window) {
        let depth = |point: Vec2| turn * (to - from).perp(&(point - from));
        for (a, b) in edges(&kept) {
            let depth_a = depth(a);
            let depth_b = depth(b);
            if depth_a >= 0.0 {
                next.push(a);
            }
            if depth_a * depth_b < 0.0 {
                next.push(a + (b - a) * (depth_a / (depth_a - depth_b)));
            }
        }
        std::mem::swap(&mut kept, &mut next);
        next.clear();
    }
    kept
}

/// From `point` to the nearest edge. Two corners are one line segment, which may have no length.
pub fn distance(polygon: &[Vec2], point: Vec2) -> f64 {
    let to_edge = |(a, b): (Vec2, Vec2)| {
        let squared_length = (b - a).norm_squared().max(f64::MIN_POSITIVE);
        let share = ((point - a).dot(&(b - a)) / squared_length).clamp(0.0, 1.0);
        (point - a.lerp(&b, share)).norm_squared()
    };
    edges(polygon).map(to_edge).fold(f64::INFINITY, f64::min).sqrt()
}

/// 1 if a step passes through a segment onto its left, -1 if onto its right, and otherwise 0.
pub fn crossing([from, to]: [Vec2; 2], [start, end]: [Vec2; 2]) -> i32 {
    let is_left = |point: Vec2| (to - from).perp(&(point - from)) > 0.0;
    let side = |point: Vec2| (end - start).perp(&(point - start));
    let is_between_ends = side(from) * side(to) <= 0.0;
    if is_between_ends { i32::from(is_left(end)) - i32::from(is_left(start)) } else { 0 }
}

/// Whether two edges pass through each other. Those that only touch do not.
pub(crate) fn crosses_itself(polygon: &[Vec2]) -> bool {
    let parts = |(a, b): (Vec2, Vec2), (c, d): (Vec2, Vec2)| {
        (b - a).perp(&(c - a)) * (b - a).perp(&(d - a)) < 0.0
    };
    let mut all = edges(polygon).enumerate();
    all.any(|(index, one)| {
        edges(polygon).skip(index + 2).any(|other| parts(one, other) && parts(other, one))
    })
}
