//! Cutting a scan into segments: runs of returns that lie on one surface.

use std::ops::Range;

use super::scan::Scan;
use people_tracker_core::geometry::Vec2;

/// Returns nearer than this are the laser's own window, and none further can show a person.
const RANGES: Range<f32> = 0.08..20.0;
/// Neighbouring returns are of one surface within this many metres, plus two beams' spacing.
const GAP: f64 = 0.06;
/// A segment that is wider than this, in metres, is cut again where it has a notch.
const ONE_BODY: f64 = 0.6;
/// A notch lies this many metres behind the returns that are [`NOTCH_REACH`] to either side.
const NOTCH_DEPTH: f64 = 0.06;
const NOTCH_REACH: f64 = 0.14;
/// No person's segment is wider than this, and all of its beams together span at least this.
const MAX_WIDTH: f64 = 1.0;
const MIN_SPAN: f64 = 0.035;
/// Where beams are further apart than this, in metres, most of them miss a person.
const MAX_SPACING: f64 = 0.2;
/// The most segments that are looked at in one scan; the nearest are taken.
const MAX_SMALL: usize = 300;

#[derive(Clone, Debug)]
pub struct Segment {
    /// Its part of [`Segments::returns`].
    returns: Range<usize>,
    /// The mean of its points, and the distance of that.
    pub centre: Vec2,
    pub range: f64,
    /// From its first point to its last.
    pub width: f64,
}

#[derive(Debug, Default)]
pub struct Segments {
    /// The beams that have a return, in order, starting at the edge of a segment.
    pub returns: Vec<usize>,
    /// The segments that could be a leg or a body, in order of bearing.
    pub small: Vec<Segment>,
}

impl Segments {
    pub fn of(scan: &Scan) -> Self {
        let mut returns = Vec::with_capacity(scan.ranges.len());
        returns.extend((0..scan.ranges.len()).filter(|&beam| RANGES.contains(&scan.ranges[beam])));
        let is_joined = |a: &usize, b: &usize| {
            let gap = GAP + 2.0 * f64::from(scan.ranges[*a].min(scan.ranges[*b])) * scan.step;
            (scan.points[*a] - scan.points[*b]).norm_squared() < gap * gap
        };
        if returns.first().zip(returns.last()).is_some_and(|(first, last)| is_joined(first, last)) {
            let seam = returns.chunk_by(is_joined).next().map_or(0, <[usize]>::len);
            returns.rotate_left(seam);
        }
        let (mut small, mut start) = (Vec::with_capacity(MAX_SMALL), 0);
        for run in returns.chunk_by(is_joined) {
            let mut from = start;
            for to in notches(scan, run).into_iter().chain([run.len()]).map(|cut| start + cut) {
                small.extend(Segment::if_small(scan, &returns, from..to));
                from = to;
            }
            start = from;
        }
        if small.len() > MAX_SMALL {
            small.sort_by(|a, b| a.range.total_cmp(&b.range));
            small.truncate(MAX_SMALL);
            small.sort_by_key(|segment| segment.returns.start);
        }
        Self { returns, small }
    }

    pub fn beams(&self, segment: &Segment) -> &[usize] {
        &self.returns[segment.returns.clone()]
    }

    pub fn middle_beam(&self, segment: &Segment) -> usize {
        self.returns[segment.returns.start + segment.returns.len() / 2]
    }
}

impl Segment {
    fn if_small(scan: &Scan, all: &[usize], returns: Range<usize>) -> Option<Self> {
        let beams = &all[returns.clone()];
        let (first, last) = (scan.points[*beams.first()?], scan.points[*beams.last()?]);
        let width = (last - first).norm();
        if width > MAX_WIDTH {
            return None;
        }
        let centre = beams.iter().map(|&beam| scan.points[beam]).sum::<Vec2>() / beams.len() as f64;
        let (range, spacing) = (centre.norm(), centre.norm() * scan.step);
        let is_wide_enough = first.perp(&last).abs() / range + spacing > MIN_SPAN;
        (is_wide_enough && spacing < MAX_SPACING && !is_on_glancing_wall(scan, beams))
            .then_some(Self { returns, centre, range, width })
    }
}

/// A wall that the beams only graze falls apart into lone returns, each in line with the next.
fn is_on_glancing_wall(scan: &Scan, beams: &[usize]) -> bool {
    let &[beam] = beams else { return false };
    let nearness = |steps| 1.0 / scan.ranges[scan.beside(beam, steps)];
    let (before, after) = (nearness(0) - nearness(-1), nearness(1) - nearness(0));
    (before - after).abs() < 0.3 * (before + after).abs()
}

/// Where two bodies, or a body and a wall, meet within one run of returns.
fn notches(scan: &Scan, run: &[usize]) -> Vec<usize> {
    let point = |index: usize| scan.points[run[index]];
    if (point(0) - point(run.len() - 1)).norm() < ONE_BODY && run.len() < scan.ranges.len() / 2 {
        return Vec::new();
    }
    let (mut cuts, mut deepest) = (Vec::new(), None);
    let mut reach = 1;
    for index in 0..run.len() {
        // The range changes slowly along one surface.
        if index % 8 == 0 {
            reach = scan.beams_in(NOTCH_REACH, scan.ranges[run[index]].into()).max(1) as usize;
        }
        let (before, after) =
            (point(index.saturating_sub(reach)), point((index + reach).min(run.len() - 1)));
        let (chord, area) = (after - before, (point(index) - before).perp(&(after - before)));
        if area > 0.0 && area * area > NOTCH_DEPTH * NOTCH_DEPTH * chord.norm_squared() {
            let depth = area / chord.norm();
            if deepest.is_none_or(|(_, most)| depth > most) {
                deepest = Some((index, depth));
            }
        } else {
            cuts.extend(deepest.take().map(|(index, _)| index));
        }
    }
    cuts
}
