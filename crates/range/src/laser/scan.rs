//! One scan, as a full circle of beams, with the sensor's motion during it taken out.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use people_tracker_core::geometry::Vec2;

/// Finer scans are thinned to no less than this many radians between beams.
const MIN_STEP: f64 = 0.15 * PI / 180.0;
/// At a coarser step than this, the beams pass on both sides of a person who is 3 m away.
pub const MAX_STEP: f64 = 6.0 * PI / 180.0;

/// A scan as it was measured.
#[derive(Clone, Debug, Default)]
pub struct Beams {
    /// The first beam's bearing, and the angle from each to the next, which may be negative.
    pub first: f64,
    pub step: f64,
    /// The seconds from each beam to the next, which are negative if the last was measured first.
    pub interval: f64,
    /// Infinite where there was no return.
    pub ranges: Vec<f32>,
    /// The metres beyond which there is none.
    pub reach: f32,
    /// How many beams met something too near to measure.
    pub too_near: usize,
}

impl Beams {
    /// The seconds from the first beam to the middle one, whose time the whole scan is given.
    pub fn half_duration(&self) -> f64 {
        self.interval * (self.ranges.len() as f64 - 1.0) / 2.0
    }
}

/// The sensor's velocity, in its own axes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Twist {
    pub linear: Vec2,
    pub angular: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Scan {
    /// The positive angle between beams.
    pub step: f64,
    /// Anticlockwise round the whole circle. Infinite for no return, and NaN outside the view.
    pub ranges: Vec<f32>,
    /// Each return, as it would have been seen at the time of the middle beam.
    pub points: Vec<Vec2>,
    /// The middle beam's index, which may be a half, and its direction.
    middle: f64,
    ahead: Vec2,
    /// The seconds from each of these beams to the next, and how many of the message's that spans.
    interval: f64,
    beams_per_interval: f64,
    beams_per_radian: f64,
    twist: Twist,
}

impl Scan {
    /// `beams.step` must be finite, not zero, and within [`MAX_STEP`].
    pub fn new(beams: &Beams, twist: Twist) -> Self {
        let stride = (MIN_STEP / beams.step.abs()).ceil().max(1.0);
        let step = beams.step.abs() * stride;
        let interval = beams.interval * stride.copysign(beams.step);
        let circle = (TAU / step).round() as usize;
        let mut ranges: Vec<f32> = Vec::with_capacity(circle);
        ranges.extend(beams.ranges.iter().step_by(stride as usize).take(circle));
        let middle = (ranges.len() as f64 - 1.0) / 2.0;
        let bearing = beams.first + beams.step * stride * middle;
        if beams.step < 0.0 {
            ranges.reverse();
        }
        ranges.resize(circle, f32::NAN);
        let mut scan = Self {
            step,
            ranges,
            points: vec![Vec2::zeros(); circle],
            middle,
            ahead: unit(bearing),
            interval,
            beams_per_interval: stride.copysign(beams.step),
            beams_per_radian: step.recip(),
            twist,
        };
        scan.place_points();
        scan
    }

    /// The same, if the message's beams were really `interval` seconds apart.
    pub(super) fn retimed(&self, interval: f64) -> Self {
        let mut scan = Self { interval: interval * self.beams_per_interval, ..self.clone() };
        scan.place_points();
        scan
    }

    fn place_points(&mut self) {
        let Self { step, middle, ahead, interval, twist, .. } = *self;
        let turn = unit(step);
        let mut direction = turned(ahead, unit(-step * middle));
        for (beam, (point, &range)) in self.points.iter_mut().zip(&self.ranges).enumerate() {
            if range.is_finite() {
                let seconds = (beam as f64 - middle) * interval;
                let angle = twist.angular * seconds;
                let skew = Vec2::new(1.0 - angle * angle / 2.0, angle);
                *point = turned(direction, skew) * f64::from(range) + twist.linear * seconds;
            }
            direction = turned(direction, turn);
        }
    }

    /// In radians a second.
    pub(super) fn turning_rate(&self) -> f64 {
        self.twist.angular
    }

    /// The beam that is `steps` further round, which must be less than a circle.
    #[inline]
    pub fn beside(&self, beam: usize, steps: isize) -> usize {
        let (moved, circle) = (beam as isize + steps, self.ranges.len() as isize);
        (moved
            + if moved < 0 {
                circle
            } else if moved >= circle {
                -circle
            } else {
                0
            }) as usize
    }

    /// How many beams on one side span `metres` at `range`; at most an eighth of the circle.
    #[inline]
    pub(crate) fn beams_in(&self, metres: f64, range: f64) -> isize {
        (((metres / (range * self.step)) + 0.5) as isize).min(self.ranges.len() as isize / 8)
    }

    /// The beam that was aimed at a point, and the range that it would have measured.
    #[inline]
    pub(crate) fn project(&self, point: Vec2) -> (usize, f64) {
        let range = point.norm().max(1e-3);
        let bearing = atan2(self.ahead.perp(&point), self.ahead.dot(&point));
        let (Twist { linear, angular }, nearness) = (self.twist, range.recip());
        let seconds = bearing * self.beams_per_radian * self.interval;
        let skew = (angular + point.perp(&linear) * nearness * nearness) * seconds;
        let steps = (bearing - skew.clamp(-1.0, 1.0)) * self.beams_per_radian + self.middle;
        let circle = self.ranges.len() as isize;
        let beam = self.beside(0, (steps + circle as f64 + 0.5) as isize - circle);
        (beam, range - point.dot(&linear) * nearness * seconds)
    }

    /// The beams within `steps` of one. The second run is those beyond the circle's seam.
    #[inline]
    pub fn around(&self, beam: usize, steps: isize) -> [Range<usize>; 2] {
        let (first, last) = (self.beside(beam, -steps), self.beside(beam, steps));
        if first <= last {
            [first..last + 1, 0..0]
        } else {
            [first..self.ranges.len(), 0..last + 1]
        }
    }
}

/// Within 0.04°, which is a quarter of the finest step, and several times as fast as the exact one.
#[inline]
fn atan2(y: f64, x: f64) -> f64 {
    let ratio = y.abs().min(x.abs()) / y.abs().max(x.abs()).max(1e-12);
    let square = ratio * ratio;
    let octant = ratio * (0.995_354 + square * (-0.288_679 + square * 0.079_331));
    let quadrant = if y.abs() > x.abs() { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

fn unit(angle: f64) -> Vec2 {
    Vec2::new(angle.cos(), angle.sin())
}

/// The product of two complex numbers.
#[inline]
fn turned(vector: Vec2, by: Vec2) -> Vec2 {
    Vec2::new(vector.x * by.x - vector.y * by.y, vector.x * by.y + vector.y * by.x)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(100))]
        #[test]
        fn each_return_projects_onto_its_own_beam(
            (first, degrees, is_reversed) in (-7.0..7.0, 0.05..1.5f64, any::<bool>()),
            (span, speed, angular) in (1.0..5.9, -1.0..1.0, -1.0..1.0),
        ) {
            let count = (span / degrees.to_radians()) as usize;
            let step = degrees.to_radians() * if is_reversed { -1.0 } else { 1.0 };
            let beams = Beams { first, step, interval: 0.1 * step.abs() / TAU, ranges: vec![3.0; count], ..Beams::default() };
            let scan = Scan::new(&beams, Twist { linear: Vec2::new(speed, 0.0), angular });
            for beam in (0..scan.ranges.len()).filter(|&beam| scan.ranges[beam].is_finite()) {
                let (found, range) = scan.project(scan.points[beam]);
                prop_assert!(scan.around(beam, 1).iter().any(|near| near.contains(&found)), "{beam} became {found}");
                prop_assert!((range - 3.0).abs() < 0.01);
            }
        }
    }
}
