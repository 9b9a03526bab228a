//! What the network is shown of one segment: a window of the scan that is of a fixed size in metres,
//! as in DROW (Beyer, Hermans and Leibe, 2016), and some measures of it and of its neighbours.
//!
//! A stored model is only valid for these inputs. A change to them needs a new format of file.

use super::network::INPUTS;
use super::scan::Scan;
use super::segments::{Segment, Segments};
use people_tracker_core::geometry::Vec2;

/// The metres to either side at which the window is sampled.
const OFFSETS: [f32; 16] = [
    0.012, 0.036, 0.06, 0.085, 0.11, 0.14, 0.175, 0.215, 0.26, 0.31, 0.37, 0.44, 0.52, 0.61, 0.71,
    0.82,
];
const SAMPLES: usize = 2 * OFFSETS.len();
/// How many samples round the middle are also given at a finer scale of depth.
const FINE: usize = 16;
/// Segments within this many metres are neighbours.
const NEIGHBOURHOOD: f64 = 0.9;

#[derive(Clone, Debug)]
pub struct Cutout {
    pub inputs: [f32; INPUTS],
    /// The axes of the window: away from the sensor, and towards the nearest neighbour's side. So
    /// a mirrored scan gives the same inputs.
    axes: [Vec2; 2],
}

impl Cutout {
    /// That of the small segment with this index.
    pub fn new(scan: &Scan, segments: &Segments, index: usize) -> Self {
        let (segment, neighbours) = (&segments.small[index], nearest_two(&segments.small, index));
        let beams = segments.beams(segment);
        let slant = f64::from(scan.ranges[beams[0]] - scan.ranges[beams[beams.len() - 1]]);
        let side = neighbours[0].map_or(slant, |other| segment.centre.perp(&other.centre)).signum();
        let away = segment.centre / segment.range;
        let mut cutout =
            Self { inputs: [0.0; INPUTS], axes: [away, Vec2::new(-away.y, away.x) * side] };
        let depths = window(scan, segment, side as f32);
        let coarse = depths.map(|depth| depth / (depth.abs() + 0.4));
        let presence = depths.map(|depth| (1.5 - 2.0 * depth.abs()).clamp(0.0, 1.0));
        let fine: [f32; FINE] = std::array::from_fn(|index| {
            (depths[(SAMPLES - FINE) / 2 + index] / 0.1).clamp(-1.0, 1.0)
        });
        let of_neighbours = neighbours.map(|other| {
            other.map_or([0.0; 4], |other| {
                let offset = cutout.local(other.centre - segment.centre) * 2.0;
                [
                    1.0 - offset.norm() / (2.0 * NEIGHBOURHOOD),
                    offset.x,
                    offset.y,
                    breadth(scan, other),
                ]
            })
        });
        let own = outline(scan, beams, segment);
        let measures = own.iter().chain(of_neighbours.as_flattened()).map(|&value| value as f32);
        let all = coarse.into_iter().chain(presence).chain(fine).chain(measures);
        cutout.inputs.iter_mut().zip(all).for_each(|(input, value)| *input = value);
        cutout
    }

    /// A vector in the window's axes.
    pub fn local(&self, vector: Vec2) -> Vec2 {
        Vec2::new(self.axes[0].dot(&vector), self.axes[1].dot(&vector))
    }

    /// The inverse of [`Self::local`].
    pub(super) fn in_scan(&self, vector: Vec2) -> Vec2 {
        self.axes[0] * vector.x + self.axes[1] * vector.y
    }
}

/// The cutout of each small segment.
pub fn cutouts<'a>(scan: &'a Scan, segments: &'a Segments) -> impl Iterator<Item = Cutout> + 'a {
    (0..segments.small.len()).map(|index| Cutout::new(scan, segments, index))
}

/// The segments are in order of bearing, so the search goes outwards until it leaves the neighbourhood.
fn nearest_two(segments: &[Segment], index: usize) -> [Option<&Segment>; 2] {
    let (own, before, after) = (&segments[index], &segments[..index], &segments[index + 1..]);
    let is_in_reach = |other: &&Segment| {
        own.range < NEIGHBOURHOOD
            || (own.centre.perp(&other.centre).abs() < NEIGHBOURHOOD * other.range
                && own.centre.dot(&other.centre) > 0.0)
    };
    let mut nearest = [(NEIGHBOURHOOD * NEIGHBOURHOOD, None); 2];
    let mut consider = |other| {
        let &Segment { centre, .. } = other;
        let distance = (centre - own.centre).norm_squared();
        if distance < nearest[0].0 {
            nearest = [(distance, Some(other)), nearest[0]];
        } else if distance < nearest[1].0 {
            nearest[1] = (distance, Some(other));
        }
    };
    let round = || after.iter().chain(before);
    let onwards = round().take_while(is_in_reach).map(&mut consider).count();
    round().rev().take(segments.len() - 1 - onwards).take_while(is_in_reach).for_each(consider);
    nearest.map(|(_, other)| other)
}

/// How far behind the segment's centre each sample lies. What is out of view counts as hidden.
fn window(scan: &Scan, segment: &Segment, side: f32) -> [f32; SAMPLES] {
    let (middle, range) = scan.project(segment.centre);
    let beams_per_metre = side / (range.max(0.4) * scan.step) as f32;
    std::array::from_fn(|index| {
        let offset = match index.checked_sub(OFFSETS.len()) {
            Some(index) => OFFSETS[index],
            None => -OFFSETS[OFFSETS.len() - 1 - index],
        };
        let steps = offset * beams_per_metre;
        let seen = scan.ranges[scan.beside(middle, (steps + 0.5f32.copysign(steps)) as isize)];
        if seen.is_nan() { -3.0 } else { (seen - range as f32).clamp(-3.0, 3.0) }
    })
}

/// The logarithm of a segment's width, scaled to lie near zero.
fn breadth(scan: &Scan, segment: &Segment) -> f64 {
    f64::from(((segment.width + segment.range * scan.step) as f32 / 0.15).ln())
}

/// The size and the curve of a segment, each scaled to lie near zero.
fn outline(scan: &Scan, beams: &[usize], segment: &Segment) -> [f64; 8] {
    let (first, last) = (scan.points[beams[0]], scan.points[beams[beams.len() - 1]]);
    let along = (last - first) / segment.width.max(1e-6);
    let heights = || beams.iter().map(|&beam| along.perp(&(scan.points[beam] - first)));
    let count = beams.len() as f64;
    let (bulge, peak) = (heights().sum::<f64>() / count, heights().fold(0.0, f64::max));
    let range = |beam: usize| f64::from(scan.ranges[beam]);
    let kinks = beams
        .windows(3)
        .map(|three| (range(three[0]) - 2.0 * range(three[1]) + range(three[2])).abs());
    [
        breadth(scan, segment),
        f64::from(((segment.range * scan.step) as f32 / 0.025).ln()),
        segment.width * 3.0,
        2.0 / count,
        bulge * 20.0,
        peak * 10.0,
        kinks.sum::<f64>() / count * 20.0,
        along.dot(&segment.centre).abs() / segment.range,
    ]
}
