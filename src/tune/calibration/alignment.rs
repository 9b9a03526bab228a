//! The latency and offset that lay one detector's paths over paths that are trusted.
//!
//! A vote over both finds the right neighbourhood without knowing who is who. Reweighted least
//! squares then refines it, and whatever it cannot tell from zero is left at zero.

use std::collections::BTreeMap;

use nalgebra::{Matrix2x3, Matrix3, Vector3};

use super::paths::{Paths, Point, Shift, at};
use crate::geometry::Vec2;

/// The largest latency in seconds, and the largest offset in metres, that are looked for.
const MAX_LATENCY: f64 = 1.0;
const MAX_OFFSET: f64 = 2.0;
/// The vote's resolution in seconds and metres.
const VOTE_SECONDS: f64 = 0.05;
const VOTE_METRES: f64 = 0.1;
/// The most points compared, and the most trusted paths considered for each.
const MAX_SAMPLES: usize = 6000;
const MAX_CANDIDATES: usize = 12;
/// The fewest points that must find a partner.
const MIN_MATCHES: f64 = 40.0;
/// A figure is kept if it is this many standard errors from zero, and no smaller than these:
/// seconds, metres and metres.
const SIGNIFICANCE: f64 = 3.0;
const SMALLEST: [f64; 3] = [0.03, 0.05, 0.05];

struct Sample<'a> {
    point: Point,
    /// The errors of one path within a few seconds are not independent, and count as one.
    group: (usize, i64),
    candidates: Vec<&'a [Point]>,
}

impl Sample<'_> {
    /// For each candidate: the offset that would put the point on it, and its velocity, both
    /// along the sensor's axes.
    fn gaps(&self, latency: f64) -> impl Iterator<Item = (Vec2, Vec2)> {
        let (Point { time, position, .. }, turn) =
            (self.point, self.point.sensor.rotation().transpose());
        let found = self.candidates.iter().filter_map(move |path| at(path, time - latency));
        found.map(move |(place, velocity)| (turn * (place - position), turn * velocity))
    }

    /// What is left of the gap to the nearest candidate after `shift`, and that one's velocity.
    fn miss(&self, shift: &Vector3<f64>) -> Option<(Vec2, Vec2)> {
        let misses = self.gaps(shift.x).map(|(gap, velocity)| (gap - shift.yz(), velocity));
        misses.min_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared()))
    }
}

fn samples<'a>(own: &Paths, trusted: &'a Paths) -> Vec<Sample<'a>> {
    let stride = 1 + own.0.iter().map(Vec::len).sum::<usize>() / MAX_SAMPLES;
    let points =
        own.0.iter().enumerate().flat_map(|(index, path)| path.iter().map(move |p| (index, *p)));
    let sample = |(index, point): (usize, Point)| {
        let distance = |path: &'a Vec<Point>| {
            let time = point.time.clamp(path[0].time, path[path.len() - 1].time - 1e-4);
            let place = ((time - point.time).abs() <= MAX_LATENCY).then(|| at(path, time))??.0;
            Some(((place - point.position).norm(), path.as_slice()))
        };
        let mut near: Vec<_> = trusted.0.iter().filter_map(distance).collect();
        near.retain(|(distance, _)| *distance < MAX_OFFSET + 2.0 * MAX_LATENCY);
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let candidates = near.into_iter().take(MAX_CANDIDATES).map(|(_, path)| path).collect();
        Sample { point, group: (index, (point.time / 4.0) as i64), candidates }
    };
    points.step_by(stride).map(sample).collect()
}

/// The latency, x and y that the most pairs agree on, if they stand out from chance.
fn vote(samples: &[Sample<'_>]) -> Option<Vector3<f64>> {
    const HALF: i32 = (MAX_OFFSET / VOTE_METRES) as i32 + 3;
    let index = |x: i32, y: i32| ((x + HALF) * (2 * HALF + 1) + y + HALF) as usize;
    let square = |half: i32| (-half..=half).flat_map(move |x| (-half..=half).map(move |y| (x, y)));
    let kernel: Vec<(i32, i32, f64)> =
        square(3).map(|(x, y)| (x, y, (-f64::from(x * x + y * y) / 4.5).exp())).collect();
    let steps = (MAX_LATENCY / VOTE_SECONDS) as i32;
    let (mut best, mut total, mut cells) = ((0.0, Vector3::zeros()), 0.0, 0.0);
    for latency in (-steps..=steps).map(|step| f64::from(step) * VOTE_SECONDS) {
        let mut votes = vec![0.0; index(HALF, HALF) + 1];
        for (gap, _) in samples.iter().flat_map(|sample| sample.gaps(latency)) {
            if gap.amax() <= MAX_OFFSET {
                let cell = (gap / VOTE_METRES).map(|axis| axis.round() as i32);
                votes[index(cell.x, cell.y)] += 1.0;
            }
        }
        for (x, y) in square(HALF - 3) {
            let support: f64 =
                kernel.iter().map(|(dx, dy, w)| w * votes[index(x + dx, y + dy)]).sum();
            let shift =
                Vector3::new(latency, f64::from(x) * VOTE_METRES, f64::from(y) * VOTE_METRES);
            (total, cells) = (total + support, cells + 1.0);
            // Of explanations that are about as good, the smallest wins.
            let support = support / (1.0 + 0.05 * shift.norm());
            if support > best.0 {
                best = (support, shift);
            }
        }
    }
    (best.0 > 3.0 * total / cells).then_some(best.1)
}

/// Refines the `free` figures of `shift`. Returns their standard errors.
fn refine(
    samples: &[Sample<'_>],
    shift: &mut Vector3<f64>,
    free: [bool; 3],
) -> Option<Vector3<f64>> {
    let mask = Matrix3::from_diagonal(&Vector3::from(free.map(f64::from)));
    let (mut width, mut errors) = (0.3, Vector3::zeros());
    for _ in 0..25 {
        let (mut normal, mut pulls) =
            (Matrix3::identity() * 1e-6, BTreeMap::<_, Vector3<f64>>::new());
        let (mut matches, mut squares) = (0.0, 0.0);
        for sample in samples {
            let Some((miss, velocity)) = sample.miss(shift) else { continue };
            let weight = (-miss.norm_squared() / (2.0 * width * width)).exp();
            let slope = Matrix2x3::new(velocity.x, 1.0, 0.0, velocity.y, 0.0, 1.0) * mask;
            normal += slope.transpose() * slope * weight;
            *pulls.entry(sample.group).or_default() += slope.transpose() * miss * weight;
            (matches, squares) = (matches + weight, squares + weight * miss.norm_squared());
        }
        let inverse = normal.try_inverse().filter(|_| matches >= MIN_MATCHES)?;
        *shift += inverse * pulls.values().sum::<Vector3<f64>>();
        let spread: Matrix3<f64> = pulls.values().map(|pull| pull * pull.transpose()).sum();
        errors = (inverse * spread * inverse).diagonal().map(f64::sqrt);
        width = (2.5 * (squares / matches / 2.0).sqrt()).clamp(0.1, 0.4);
    }
    Some(errors)
}

/// Whether the offset is much the same near and far, and left and right. An error of angle or of
/// scale is not, and an offset that mends it in one place makes it worse in another.
fn is_uniform(samples: &[Sample<'_>], shift: &Vector3<f64>) -> bool {
    let seen = |sample: &Sample<'_>| {
        let Point { position, sensor, .. } = sample.point;
        let miss = sample.miss(shift).filter(|(miss, _)| miss.norm() < 0.8)?.0;
        Some((sensor.rotation().transpose() * (position - sensor.position), miss))
    };
    let mut misses: Vec<(Vec2, Vec2)> = samples.iter().filter_map(seen).collect();
    [0, 1].into_iter().all(|axis| {
        misses.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
        misses.chunks(misses.len().div_ceil(3).max(1)).all(|third| {
            let mean = third.iter().map(|(_, miss)| miss).sum::<Vec2>() / third.len() as f64;
            mean.norm() < 0.6 * shift.yz().norm()
        })
    })
}

/// Nothing if the two have too few people in common.
pub(crate) fn align(own: &Paths, trusted: &Paths) -> Option<Shift> {
    let samples = samples(own, trusted);
    let (mut shift, mut free) = (vote(&samples)?, [true; 3]);
    // One at a time, since people who all walk one way make a latency look like an offset.
    loop {
        let errors = refine(&samples, &mut shift, free)?;
        let strength =
            |axis: usize| shift[axis].abs() / (SIGNIFICANCE * errors[axis]).max(SMALLEST[axis]);
        let weakest =
            (0..3).filter(|&axis| free[axis]).min_by(|&a, &b| strength(a).total_cmp(&strength(b)));
        let Some(axis) = weakest.filter(|&axis| strength(axis) < 1.0) else { break };
        (shift[axis], free[axis]) = (0.0, false);
    }
    let is_in_range = shift.x.abs() <= 1.2 * MAX_LATENCY && shift.yz().amax() <= 1.2 * MAX_OFFSET;
    let offset = if is_uniform(&samples, &shift) { shift.yz() } else { Vec2::zeros() };
    is_in_range.then_some(Shift { latency: shift.x, offset })
}
