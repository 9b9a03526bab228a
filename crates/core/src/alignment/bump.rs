//! Which of two sensors has been bumped, when they have agreed and no longer do.
//!
//! The sensor that has not moved goes on seeing the room as both did before: people carry on along
//! the paths that they were on, and later ones keep to the ways and the doors that earlier ones took.

use super::comparison::{Comparison, View};
use super::segment::Segment;
use crate::geometry::{Misalignment, Vec2};

/// The standard deviations within which two walkers take the same way, in metres and radians.
const WAY_METRES: f64 = 0.5;
const WAY_RADIANS: f64 = 0.09;
/// The density of earlier walkers, in segments, that counts as none.
const UNTRODDEN: f64 = 0.3;
/// The variance of the evidence of one walk, at the least.
const WALK_VARIANCE: f64 = 0.2;
/// A path is carried on over at most this many seconds, with this standard deviation in metres.
const MAX_BRIDGE: i64 = 4;
const BRIDGE_METRES: f64 = 0.3;
/// The standard deviation within which two tracks end at the same door, in metres, and the density
/// of earlier ends that counts as none.
const DOOR_METRES: f64 = 0.3;
const NO_DOOR: f64 = 0.2;
/// The most earlier segments of each detector that are looked at, and the most later seconds.
const MAX_EARLIER: usize = 1000;
const MAX_LATER: usize = 200;

/// A second, a position and a velocity.
type Point = (i64, Vec2, Vec2);

fn earlier(view: &View<'_>, before: i64) -> Vec<Point> {
    let seconds = view.window.seconds.iter().rev();
    let seconds = seconds.filter(|(second, _)| (view.since..before).contains(second));
    let points = seconds.flat_map(|(second, segments)| {
        let correction = &view.correction;
        segments.iter().map(|own| (*second, correction.position(own), correction.velocity(own)))
    });
    points.take(MAX_EARLIER).collect()
}

/// The log density of those who walked here before, in either direction along this line.
fn trodden(earlier: &[Vec<Point>; 2], (_, position, velocity): Point) -> f64 {
    let direction = velocity.normalize();
    let kernel = |(_, place, way): &Point| {
        let distance = (place - position).norm_squared() / WAY_METRES.powi(2);
        let angle = || (direction.perp(&way.normalize()) / WAY_RADIANS).powi(2);
        if distance < 9.0 { (-(distance + angle()) / 2.0).exp() } else { 0.0 }
    };
    // Either may have had the better view of the place.
    let [a, b] = earlier.each_ref().map(|points| points.iter().map(kernel).sum::<f64>());
    (a.max(b) + UNTRODDEN).ln()
}

/// The log likelihood that this continues the path of someone who was there just before.
fn continued(earlier: &[Vec<Point>; 2], (second, position, velocity): Point) -> f64 {
    let recent = earlier.iter().flatten().filter(|(then, ..)| second - then <= MAX_BRIDGE);
    let misses = recent.map(|(then, place, way)| {
        let step = (way + velocity) * (second - then) as f64 / 2.0;
        (position - place - step).norm_squared() / BRIDGE_METRES.powi(2)
    });
    -misses.fold(6.0, f64::min) / 2.0
}

/// Where a detector's tracks used to begin and end.
fn doors(view: &View<'_>, before: i64) -> Vec<Vec2> {
    let seconds = view.window.seconds.iter().rev();
    let seconds = seconds.filter(|(second, _)| (view.since..before).contains(second));
    let end = |own: &Segment| {
        Some(view.correction.position(own) + view.correction.velocity(own) * own.end?)
    };
    seconds.flat_map(|(_, segments)| segments).filter_map(end).take(MAX_EARLIER).collect()
}

/// The log likelihood ratio that a sensor has moved, from one track's `end` as it has it and as the
/// other sensor would. Half of all ends are taken to be at the edge of its view, which moves with it.
fn door_ratio(doors: &[Vec2], end: Option<f64>, [own, other]: [Point; 2]) -> f64 {
    let density = |(_, position, velocity): Point, seconds: f64| {
        let distances =
            doors.iter().map(|door| (position + velocity * seconds - door).norm() / DOOR_METRES);
        NO_DOOR + distances.map(|distance| (-distance * distance / 2.0).exp()).sum::<f64>()
    };
    end.map_or(0.0, |end| (0.5 + 0.5 * density(other, end) / density(own, end)).ln())
}

/// Roughly the log odds that `own` has been bumped, and not `other`. From the second of index
/// `start` on, `own` needs the misalignment `found` to agree with it.
pub(super) fn evidence(
    comparison: &Comparison<'_>,
    start: usize,
    found: Misalignment,
    [own, other]: [&View<'_>; 2],
) -> f64 {
    let bump = comparison.seconds[start].second;
    // The segments on either side of the bump have detections from both sides of it.
    let earlier = [own, other].map(|view| earlier(view, bump - 1));
    let (doors, mut moved) = ([own, other].map(|view| doors(view, bump - 1)), [0.0; 2]);
    let found = comparison.correction(found);
    let (mut walks, mut bridges) = (vec![(0.0, 0.0); comparison.walks], 0.0);
    for all in comparison.seconds[start..].iter().skip(1).take(MAX_LATER) {
        for row in &all.rows {
            let Some((candidate, _)) = row.matches(&found, 1.0).next() else { continue };
            let theirs = (all.second, candidate.other.position, candidate.other.velocity);
            let (position, velocity) =
                (own.correction.position(row.segment), own.correction.velocity(row.segment));
            let ours = (all.second, position, velocity);
            let (sum, count) = &mut walks[row.walk];
            (*sum, *count) =
                (*sum + trodden(&earlier, theirs) - trodden(&earlier, ours), *count + 1.0);
            moved[0] += door_ratio(&doors[0], row.segment.end, [ours, theirs]);
            moved[1] += door_ratio(&doors[1], candidate.other.end, [theirs, ours]);
            if all.second <= bump + 2 {
                bridges += (continued(&earlier, theirs) - continued(&earlier, ours)) / 2.0;
            }
        }
    }
    let means: Vec<f64> =
        walks.iter().filter(|(_, count)| *count >= 2.0).map(|(sum, count)| sum / count).collect();
    let (count, sum) = (means.len().max(1) as f64, means.iter().sum::<f64>());
    let scatter: f64 = means.iter().map(|mean| (mean - sum / count).powi(2)).sum();
    // A sensor whose tracks all end at the edge of its view has not shown that it stood still.
    let by_doors = f64::max(moved[0], 0.0) - f64::max(moved[1], 0.0);
    bridges + by_doors + sum / (scatter + count * WALK_VARIANCE).sqrt()
}
