//! Where a spinning sensor is, in a cloud that has been moved into another level frame.
//!
//! Seen from the sensor, and from nowhere else, the points lie on a few cones.

use super::scan::{Position, Scan};

const SAMPLES: usize = 1500;
/// The tangents of elevation that are told apart, roughly and finely, up to this one.
const ROUGH: f32 = 0.008;
const FINE: f32 = 0.002;
const STEEPEST: f32 = 1.5;
/// From the sensor, the spread is at most this share of the usual one.
const CLEAR: f32 = 0.7;

/// Grows with the number of elevations that the points have from `origin`.
fn spread(points: &[Position], origin: Position, step: f32, counts: &mut Vec<u16>) -> f32 {
    let steps = (STEEPEST / step) as usize;
    counts.clear();
    counts.resize(2 * steps, 0);
    let mut outside = 0.0;
    for ray in points.iter().map(|point| point - origin) {
        let index = (ray.z / ray.xy().norm() / step + steps as f32) as isize;
        match counts.get_mut(index as usize) {
            Some(count) => *count += 1,
            None => outside += 1.0,
        }
    }
    outside + counts.iter().map(|&count| f32::from(count).sqrt()).sum::<f32>()
}

/// The sensor's place, if it is within about 1.5 m of the z axis and shows clearly.
pub fn estimate(scan: &Scan) -> Option<Position> {
    let around: Vec<Position> = scan
        .points
        .iter()
        .map(|point| point.position)
        .filter(|point| point.xy().norm() > 2.5)
        .collect();
    // Multiples of a large prime pick points from every beam.
    let points: Vec<Position> = (0..SAMPLES)
        .map(|index| around.get(index * 1_000_003 % around.len().max(SAMPLES)).copied())
        .collect::<Option<_>>()?;
    let mut counts = Vec::new();
    let mut score =
        |origin: Position, step: f32| (spread(&points, origin, step, &mut counts), origin);
    let lower = |a: &(f32, Position), b: &(f32, Position)| a.0.total_cmp(&b.0);
    let place = |index: i32| {
        Position::new(
            (index % 13 - 6) as f32 * 0.25,
            (index / 13 % 7 - 3) as f32 * 0.25,
            (index / 91) as f32 * 0.06,
        )
    };
    let mut grid: Vec<_> = (0..91 * 45).map(|index| score(place(index), ROUGH)).collect();
    grid.sort_by(lower);
    let usual = score(grid[grid.len() / 2].1, FINE).0;
    let descend = |&(_, mut origin): &(f32, Position)| {
        for (stride, step) in
            [(0.12, ROUGH), (0.06, ROUGH), (0.06, FINE), (0.03, FINE), (0.015, FINE), (0.008, FINE)]
        {
            let around = (0..27).map(|index| {
                Position::new(
                    (index % 3 - 1) as f32,
                    (index / 3 % 3 - 1) as f32,
                    (index / 9 - 1) as f32 * 0.3,
                )
            });
            origin = around
                .map(|way| score(origin + way * stride, step))
                .min_by(lower)
                .map_or(origin, |best| best.1);
        }
        score(origin, FINE)
    };
    let (least, origin) = grid[..8].iter().map(descend).min_by(lower)?;
    // From the level of the floor, the floor is one cone.
    (least < CLEAR * usual).then_some(origin)
}
