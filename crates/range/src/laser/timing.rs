//! When a laser really measured its beams.
//!
//! A message says that its first range is the earliest, and is of the time of its stamp. Many drivers
//! list the ranges the other way round, stamp the end, or give no usable `time_increment`. Both show
//! while the laser turns.

use std::f64::consts::TAU;

use super::Pose;
use super::history::{History, Keyframe};
use super::matching::{overlap, sample};
use super::scan::{Beams, Scan};
use people_tracker_core::geometry::Stamp;

/// A `time_increment` that gives less than this share of the time for a sweep is doubted.
const PLAUSIBLE_SHARE: f64 = 0.25;
/// No laser turns more slowly than once in this many seconds.
const MAX_PERIOD: f64 = 0.25;
/// The seconds over which the time between scans is averaged.
const PERIOD_MEMORY: f64 = 2.0;
/// Orders are compared while a sweep is skewed by this many radians, against a keyframe that is at most
/// this many seconds old, on this many points.
const LEAST_SKEW: f64 = 0.02;
const MAX_AGE: f64 = 1.5;
const POINTS: usize = 60;
/// Another order is taken on once its overlaps add up to this much more, and the question is closed at
/// the second lead, or after this many comparisons.
const LEAD: f64 = 0.1;
const SETTLED: f64 = 2.0;
const MAX_COMPARISONS: u32 = 300;

/// The seconds over which the scans' turn is compared with that of the odometry.
const WINDOW: f64 = 0.35;
/// A window counts if the rate of turning has changed by this many rad/s.
const LEAST_CHANGE: f64 = 0.08;
/// What the prior of a right stamp is worth, in (rad/s)², and the share that each window keeps of those before.
const PRIOR_WEIGHT: f64 = 0.01;
const KEPT: f64 = 0.98;
/// A stamp is moved only if it is wrong by this many seconds, and by at most the second.
const LEAST_DELAY: f64 = 0.015;
const MAX_DELAY: f64 = 0.5;
/// From scan to scan it moves by at most this share of the time between them, so that stamps still advance.
const SLEW: f64 = 0.3;

/// The order and the pace of a laser's beams.
#[derive(Default)]
pub(super) struct Order {
    /// The usual seconds between scans.
    period: f64,
    /// For each of [`Self::intervals`], the sum of the overlaps that it has given.
    overlaps: [f64; 3],
    chosen: usize,
    comparisons: u32,
}

impl Order {
    /// The seconds between beams that are tried: as the message has them, and a full turn in each
    /// period, or the message's own time, either way round.
    fn intervals(&self, beams: &Beams) -> [f64; 3] {
        let of_period = self.period.min(MAX_PERIOD) * beams.step.abs() / TAU;
        let is_plausible = beams.interval.abs() >= PLAUSIBLE_SHARE * of_period;
        let likely = if is_plausible { beams.interval } else { of_period };
        [beams.interval, -likely, likely]
    }

    /// The seconds between the beams of a scan that comes `seconds` after the last.
    pub(super) fn interval(&mut self, beams: &Beams, seconds: f64) -> f64 {
        let share = if self.period == 0.0 { 1.0 } else { seconds / (seconds + PERIOD_MEMORY) };
        self.period += (seconds.min(MAX_PERIOD) - self.period) * share;
        self.intervals(beams)[self.chosen]
    }

    /// Lays a scan at `pose` on an earlier one, with each order. `outline` are the beams to use.
    /// Returns the seconds between beams, if they have turned out to be others.
    pub(super) fn compare(
        &mut self,
        (beams, scan, outline): (&Beams, &Scan, &[usize]),
        pose: Pose,
        history: &History,
        now: Stamp,
    ) -> Option<f64> {
        let intervals = self.intervals(beams);
        let sweep = intervals[1].abs() * beams.ranges.len() as f64;
        let is_recent = |keyframe: &&Keyframe| now.since(keyframe.stamp) < MAX_AGE;
        let keyframe = history.keyframes.iter().find(is_recent)?;
        let rate = scan.turning_rate().abs().max(keyframe.scan.turning_rate().abs());
        if rate * sweep < LEAST_SKEW || self.is_settled(&intervals) {
            return None;
        }
        self.comparisons += 1;
        let overlap_at = |interval: f64| {
            let points = sample(&scan.retimed(interval), outline, POINTS);
            overlap(&points, &keyframe.retimed(interval), pose)
        };
        let [stated, reversed] = [0, 1].map(|index| overlap_at(intervals[index]));
        let forward = if intervals[2] == intervals[0] { stated } else { overlap_at(intervals[2]) };
        for (sum, overlap) in self.overlaps.iter_mut().zip([stated, reversed, forward]) {
            *sum += overlap;
        }
        let best = (0..3).rev().max_by(|&a, &b| self.overlaps[a].total_cmp(&self.overlaps[b]))?;
        (self.overlaps[best] > self.overlaps[self.chosen] + LEAD).then(|| {
            self.chosen = best;
            intervals[best]
        })
    }

    fn is_settled(&self, intervals: &[f64; 3]) -> bool {
        let is_beaten = |other: usize| {
            intervals[other] == intervals[self.chosen]
                || self.overlaps[self.chosen] > self.overlaps[other] + SETTLED
        };
        self.comparisons >= MAX_COMPARISONS || (0..3).all(is_beaten)
    }
}

/// By how much a laser's stamps are late.
///
/// Odometry that is read d seconds after a scan was taken has turned by ω d too far. So over a window,
/// its turn exceeds that of the scans by Δω d. A least-squares fit gives d, beside the odometry's
/// error of scale.
#[derive(Default)]
pub(super) struct Delay {
    /// The seconds that are being taken off each stamp.
    pub seconds: f64,
    window: Option<Window>,
    /// The last scan's rate of turning as the scans show it, in rad/s.
    rate: f64,
    /// The normal equations, of the delay and the error of scale.
    squares: nalgebra::Matrix2<f64>,
    products: nalgebra::Vector2<f64>,
}

struct Window {
    seconds: f64,
    /// The turns so far, by the odometry and by the scans.
    reported: f64,
    seen: f64,
    /// At its start: the rate of turning, and the delay that was being taken off.
    rate: f64,
    delay: f64,
}

impl Delay {
    /// Takes in the turns since a scan `seconds` before: the odometry's, and the one that the scans show.
    pub(super) fn add(&mut self, turns: Option<(f64, f64)>, seconds: f64) {
        let Some((reported, seen)) = turns else {
            self.window = None;
            return;
        };
        self.rate = seen / seconds;
        if let Some(window) = &mut self.window {
            window.seconds += seconds;
            window.reported += reported;
            window.seen += seen;
        }
        if let Some(window) = self.window.take_if(|window| window.seconds >= WINDOW) {
            self.close(&window);
        }
        let Self { rate, seconds: delay, .. } = *self;
        self.window.get_or_insert(Window { seconds: 0.0, reported: 0.0, seen: 0.0, rate, delay });
        let fitted = self.fitted();
        let wanted = if fitted.abs() < LEAST_DELAY { 0.0 } else { fitted };
        self.seconds += (wanted - self.seconds).clamp(-SLEW * seconds, SLEW * seconds);
    }

    fn close(&mut self, window: &Window) {
        let change = self.rate - window.rate;
        if change.abs() < LEAST_CHANGE {
            return;
        }
        // What the excess would have been with nothing taken off the stamps.
        let excess =
            window.reported - window.seen + self.rate * self.seconds - window.rate * window.delay;
        let limit = MAX_DELAY * change.abs() + window.seen.abs();
        let terms = nalgebra::Vector2::new(change, window.seen);
        self.squares = self.squares * KEPT + terms * terms.transpose();
        self.products = self.products * KEPT + terms * excess.clamp(-limit, limit);
    }

    fn fitted(&self) -> f64 {
        // The scale is seldom wrong by much, so its prior is the stronger.
        let prior = nalgebra::Matrix2::new(PRIOR_WEIGHT, 0.0, 0.0, 100.0 * PRIOR_WEIGHT);
        let solution = (self.squares + prior).try_inverse().unwrap_or_default() * self.products;
        solution.x.clamp(-MAX_DELAY, MAX_DELAY)
    }
}
