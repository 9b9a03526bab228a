//! A laser's beams, with the faults of real ones.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use rand_distr::StandardNormal;

use super::log_uniform;
use super::shape::Shape;
use crate::geometry::{Pose2, Stamp, Vec2, wrap_angle};
use crate::messages::common::Header;
use crate::messages::laser_scan::LaserScan;
use crate::sim::Random;

pub(super) const FRAME: &str = "laser";

#[derive(Clone, Debug)]
pub(crate) struct Laser {
    /// In metres above the floor.
    pub height: f64,
    /// The angle between its beams, and the width of its view.
    pub step: f64,
    pub view: f64,
    pub rate: f64,
    pub max_range: f64,
    /// The standard deviation of a range at 5 m, and the correlation of that error between beams.
    pub noise: f64,
    pub smoothing: f64,
    /// The share of each range that its filter takes from the beams beside it.
    pub blur: f64,
    /// The width of a beam at 1 m. One that straddles an edge gives a range in between.
    pub divergence: f64,
    /// The most metres between two surfaces that are mixed like that.
    pub mixing_depth: f64,
    /// The share of beams that give no return, and that give one from nowhere.
    pub dropouts: f64,
    pub specks: f64,
    /// Whether it lists its ranges against the order in which it took them.
    pub is_reversed: bool,
    /// The seconds from the start of a scan to its stamp.
    pub stamp_delay: f64,
}

impl Default for Laser {
    fn default() -> Self {
        Self {
            height: 0.3,
            step: 0.5f64.to_radians(),
            view: 1.5 * PI,
            rate: 15.0,
            max_range: 20.0,
            noise: 0.012,
            smoothing: 0.2,
            blur: 0.0,
            divergence: 0.005,
            mixing_depth: 0.8,
            dropouts: 0.005,
            specks: 0.0,
            is_reversed: false,
            stamp_delay: 0.0,
        }
    }
}

/// What one ray met.
#[derive(Clone, Copy)]
struct Echo<'a> {
    range: f64,
    incidence: f64,
    shape: &'a Shape,
}

impl Laser {
    /// Any laser that a robot might carry.
    pub(super) fn random(random: &mut Random) -> Self {
        let mut sometimes = |chance, low, high| {
            if random.random_bool(chance) { log_uniform(random, low, high) } else { 0.0 }
        };
        let dropouts = sometimes(0.5, 0.003, 0.15);
        let specks = sometimes(0.2, 0.002, 0.05);
        let mixing_depth = sometimes(0.75, 0.2, 2.5);
        Self {
            height: if random.random_bool(0.6) {
                random.random_range(0.12..0.55)
            } else {
                random.random_range(0.55..1.4)
            },
            step: log_uniform(random, 0.2, 1.1).to_radians(),
            view: [0.5, 1.0, 1.5, 2.0][random.random_range(0..4)] * PI,
            rate: 10.0,
            max_range: log_uniform(random, 3.5, 40.0),
            noise: log_uniform(random, 0.003, 0.03),
            smoothing: random.random_range(0.0..0.8),
            blur: random.random_range(-0.7f64..0.7).max(0.0),
            divergence: log_uniform(random, 0.002, 0.03),
            mixing_depth,
            dropouts,
            specks,
            ..Self::default()
        }
    }

    fn beams(&self) -> usize {
        (self.view / self.step).round() as usize
    }

    /// The seconds that one scan takes.
    pub(crate) fn duration(&self) -> f64 {
        self.view / TAU / self.rate
    }

    /// A scan that starts at `time`, and for each beam the person whom it struck.
    pub(crate) fn scan(
        &self,
        shapes: &[Shape],
        time: f64,
        pose: impl Fn(f64) -> Pose2,
        random: &mut Random,
    ) -> (LaserScan, Vec<Option<usize>>) {
        let first = -self.view / 2.0;
        let interval = self.duration() / self.beams() as f64;
        let edges =
            [-0.5, 0.5].map(|side| self.cast(shapes, first + side * self.divergence, time, &pose));
        let mut ranges = Vec::new();
        let mut people = Vec::new();
        let mut error = 0.0;
        for (left, right) in edges[0].iter().zip(&edges[1]) {
            error = self.smoothing * error
                + (1.0 - self.smoothing.powi(2)).sqrt() * random.sample::<f64, _>(StandardNormal);
            let echo = self.mix(*left, *right, random).filter(|echo| {
                let strength = (echo.shape.reach.min(3.0 * self.max_range)
                    * echo.incidence.max(0.1).sqrt()
                    / echo.range)
                    .powi(4);
                random.random_bool((1.0 - self.dropouts) * strength / (1.0 + strength))
                    && echo.range < self.max_range
            });
            let range = echo.map_or(f64::INFINITY, |echo| {
                echo.range + error * self.noise * (0.7 + 0.06 * echo.range)
            });
            let is_speck = random.random_bool(self.specks);
            ranges.push(if is_speck {
                random.random_range(0.3..range.clamp(0.4, self.max_range))
            } else {
                range
            } as f32);
            people.push(echo.filter(|_| !is_speck).and_then(|echo| echo.shape.person));
        }
        let scan = LaserScan {
            header: Header::new(Stamp::from_seconds(time + self.stamp_delay), FRAME),
            angle_min: first as f32,
            angle_max: (first + self.step * (self.beams() - 1) as f64) as f32,
            angle_increment: self.step as f32,
            time_increment: interval as f32,
            scan_time: self.rate.recip() as f32,
            range_min: 0.05,
            range_max: self.max_range as f32,
            ranges: self.blurred(&ranges),
            intensities: Vec::new(),
        };
        (scan, people)
    }

    fn blurred(&self, ranges: &[f32]) -> Vec<f32> {
        let filtered = |(beam, &range): (usize, &f32)| {
            let beside = [beam.wrapping_sub(1), beam + 1].map(|beam| ranges.get(beam));
            let steps = beside.into_iter().flatten().map(|other| other - range);
            range + self.blur as f32 / 2.0 * steps.filter(|step| step.abs() < 0.1).sum::<f32>()
        };
        ranges.iter().enumerate().map(filtered).collect()
    }

    /// What a beam reports, given what its two edges met.
    fn mix<'a>(
        &self,
        left: Option<Echo<'a>>,
        right: Option<Echo<'a>>,
        random: &mut Random,
    ) -> Option<Echo<'a>> {
        let (Some(left), Some(right)) = (left, right) else {
            return left.or(right).filter(|_| random.random_bool(0.7));
        };
        let (near, far) = if left.range < right.range { (left, right) } else { (right, left) };
        let share = match far.range - near.range {
            ..0.05 => 0.5,
            depth if depth < self.mixing_depth => random.random::<f64>(),
            _ => f64::from(random.random_bool(0.3)),
        };
        Some(Echo {
            range: near.range + share * (far.range - near.range),
            ..if share > 0.5 { far } else { near }
        })
    }

    /// One ray for each beam, the first at the bearing `first`.
    fn cast<'a>(
        &self,
        shapes: &'a [Shape],
        first: f64,
        time: f64,
        pose: impl Fn(f64) -> Pose2,
    ) -> Vec<Option<Echo<'a>>> {
        let count = self.beams();
        let start = pose(time);
        let end = pose(time + self.duration());
        let shift = end.position - start.position;
        let turn = wrap_angle(end.yaw - start.yaw);
        let ray = |beam: usize| {
            let share =
                if self.is_reversed { count - 1 - beam } else { beam } as f64 / count as f64;
            let angle = start.yaw + turn * share + first + self.step * beam as f64;
            (start.position + shift * share, Vec2::new(angle.cos(), angle.sin()))
        };
        let (rays, mut echoes): (Vec<_>, Vec<Option<Echo<'a>>>) =
            ((0..count).map(ray).collect(), vec![None; count]);
        for shape in shapes {
            let offset = shape.centre - start.position;
            let radius = shape.radius() + shift.norm();
            if offset.norm() - radius > self.max_range {
                continue;
            }
            let spread = if offset.norm() > radius {
                (radius / offset.norm()).asin() + turn.abs()
            } else {
                PI
            };
            let bearing = wrap_angle(offset.y.atan2(offset.x) - start.yaw) - first;
            for lap in [-TAU, 0.0, TAU] {
                let [low, high] = [-spread, spread + self.step]
                    .map(|side| (((bearing + lap + side) / self.step) as usize).min(count));
                for (&(origin, direction), echo) in
                    rays[low..high].iter().zip(&mut echoes[low..high])
                {
                    if let Some((range, incidence)) = shape.strike(origin, direction)
                        && echo.is_none_or(|nearest| range < nearest.range)
                    {
                        *echo = Some(Echo { range: range.max(0.01), incidence, shape });
                    }
                }
            }
        }
        echoes
    }
}
