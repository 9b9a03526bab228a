//! Segments: where one detector had one walker at a whole second.
//!
//! A line is fitted to the detections that a track took within a second either side, with
//! triangular weights. It takes out most of the noise, and it puts detectors of any rate on the
//! same instants. Segments are kept without the correction that was in force, so that they stay
//! comparable when that changes.

use std::collections::VecDeque;

use nalgebra::{Matrix2x6, SVector};
use rustc_hash::FxHashMap;

use crate::geometry::{Mat2, Misalignment, Pose2, Stamp, Vec2};
use crate::tracking::{Assignment, DetectionSet, TrackKey};

/// The speeds of a walker or a runner, in m/s. What stands still may be furniture.
const SPEEDS: std::ops::Range<f64> = 0.3..5.0;
/// The least variance of a segment's times, in s², and the furthest that their mean may be from the
/// whole second.
const MIN_TIME_VARIANCE: f64 = 0.04;
const MAX_LEAD: f64 = 0.35;
/// The variance about a straight line that turning explains, in m². With much more than that and
/// the noise, the track has changed from one person to another.
const TURNING_VARIANCE: f64 = 0.04;
/// A track with no detection beyond this many seconds from the whole second has an end there.
const END: f64 = 0.72;
/// The most segments of one detector in one second. The nearest are kept.
const MAX_PER_SECOND: usize = 100;

/// One detection that a track took.
pub struct Sample {
    pub track: TrackKey,
    pub position: Vec2,
    pub noise: Mat2,
}

impl Sample {
    pub fn of(set: &DetectionSet, taken: &Assignment) -> Self {
        let position = set.detections[taken.detection].position;
        Self { track: taken.origin, position, noise: taken.noise }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    pub track: TrackKey,
    /// If the track begins or ends here: the seconds from the whole second until it does.
    pub end: Option<f64>,
    /// Where the sensor is said to be, and the rotation from its axes.
    origin: Vec2,
    axes: Mat2,
    /// The velocity of the point, fixed to the sensor, at which the walker is.
    carried: Vec2,
    /// The rest is in the sensor's axes.
    pub local: Vec2,
    relative_velocity: Vec2,
    /// How far the position moves for each second of latency.
    drift: Vec2,
    /// The covariance of one detection.
    pub noise: Mat2,
}

/// A misalignment, ready to be applied to many segments.
pub(super) struct Correction {
    pub misalignment: Misalignment,
    rotation: Mat2,
    /// For a camera that ranges people by their feet: how far above the floor it is said to be.
    height: Option<f64>,
}

/// Where a ray to `point` from `from` metres up meets the floor, once pitched and `to` metres up.
fn reproject(point: Vec2, from: f64, pitch: f64, to: f64) -> Vec2 {
    let (sin, cos) = pitch.sin_cos();
    let down = (from * cos + point.x * sin).max(0.2 * from);
    Vec2::new(point.x * cos - from * sin, point.y) * to / down
}

impl Correction {
    pub(super) fn new(misalignment: Misalignment, height: Option<f64>) -> Self {
        Self { misalignment, rotation: misalignment.pose.rotation(), height }
    }

    /// In the sensor's real axes.
    pub(super) fn local(&self, segment: &Segment) -> Vec2 {
        let Misalignment { latency, pitch, height, .. } = self.misalignment;
        let local = segment.local + segment.drift * latency;
        self.height.map_or(local, |said| reproject(local, said, pitch, said + height))
    }

    pub(super) fn position(&self, segment: &Segment) -> Vec2 {
        let moved = self.rotation * self.local(segment) + self.misalignment.pose.position;
        segment.origin + segment.axes * moved
    }

    pub(super) fn velocity(&self, segment: &Segment) -> Vec2 {
        segment.carried + segment.axes * (self.rotation * segment.relative_velocity)
    }

    pub(super) fn noise(&self, segment: &Segment) -> Mat2 {
        let axes = segment.axes * self.rotation;
        axes * segment.noise * axes.transpose()
    }

    /// A point of the fixed frame, in the real axes of the sensor of `segment`.
    pub(super) fn unplace(&self, segment: &Segment, point: Vec2) -> Vec2 {
        self.rotation.tr_mul(&(segment.as_said(point) - self.misalignment.pose.position))
    }

    /// The derivatives of [`Self::position`] by [`Misalignment::to_vector`].
    pub(super) fn jacobian(&self, segment: &Segment) -> Matrix2x6<f64> {
        let (axes, point) = (segment.axes * self.rotation, self.local(segment));
        let [by_pitch, by_height] = self.height.map_or([Vec2::zeros(); 2], |said| {
            let height = said + self.misalignment.height;
            [-point * point.x / height - Vec2::x() * height, point / height]
        });
        Matrix2x6::from_columns(&[
            axes * Vec2::new(-point.y, point.x),
            segment.axes.column(0).into(),
            segment.axes.column(1).into(),
            axes * segment.drift,
            axes * by_pitch,
            axes * by_height,
        ])
    }

    /// Takes it out of a segment that was made with it in force.
    fn undo(&self, segment: &mut Segment) {
        let Misalignment { pose, latency, pitch, height } = self.misalignment;
        segment.axes *= self.rotation.transpose();
        segment.origin -= segment.axes * pose.position;
        if let Some(said) = self.height {
            segment.local = reproject(segment.local, said + height, -pitch, said);
        }
        segment.local -= segment.drift * latency;
    }
}

impl Segment {
    /// Where the sensor is said to be.
    pub(super) fn sensor(&self) -> Pose2 {
        Pose2 { position: self.origin, yaw: self.axes.m21.atan2(self.axes.m11) }
    }

    /// A point of the fixed frame, in the axes that the sensor is said to have.
    pub(super) fn as_said(&self, point: Vec2) -> Vec2 {
        self.axes.tr_mul(&(point - self.origin))
    }
}

/// The weighted sums from which lines are fitted.
#[derive(Clone, Debug, Default)]
struct Sums {
    /// The first position. The others are counted from it.
    first: Vec2,
    /// The first time and the last.
    span: [f64; 2],
    /// Of 1, t and t².
    times: [f64; 3],
    /// Of the position, the way to it from the sensor, the same in the sensor's axes, and the
    /// direction in which the sensor faces; and of those times t.
    values: SVector<f64, 8>,
    moments: SVector<f64, 8>,
    squares: f64,
    noise: Mat2,
}

impl Sums {
    fn add(&mut self, time: f64, sample: &Sample, (sensor, axes): (Vec2, &Mat2)) {
        let (weight, position) = (1.0 - time.abs(), sample.position - self.first);
        let lever = sample.position - sensor;
        let (local, facing) = (axes.tr_mul(&lever), axes.column(0));
        let values =
            [position.x, position.y, lever.x, lever.y, local.x, local.y, facing[0], facing[1]];
        let values = SVector::from(values) * weight;
        self.times = [0, 1, 2].map(|power| self.times[power] + weight * time.powi(power as i32));
        self.span[1] = time;
        self.values += values;
        self.moments += values * time;
        self.squares += weight * position.norm_squared();
        self.noise += sample.noise * weight;
    }

    fn segment(&self, track: TrackKey, follows_tf: bool) -> Option<Segment> {
        let [_, lead, square] = self.times.map(|sum| sum / self.times[0]);
        let (spread, mean) = (square - lead * lead, self.values / self.times[0]);
        let slopes = (self.moments / self.times[0] - mean * lead) / spread;
        let values = mean - slopes * lead;
        let pair = |all: &SVector<f64, 8>, at: usize| Vec2::new(all[at], all[at + 1]);
        let (velocity, noise) = (pair(&slopes, 0), self.noise / self.times[0]);
        let scatter = self.squares / self.times[0]
            - pair(&mean, 0).norm_squared()
            - spread * velocity.norm_squared();
        let is_sound = spread > MIN_TIME_VARIANCE
            && lead.abs() < MAX_LEAD
            && SPEEDS.contains(&velocity.norm())
            && scatter < 2.0 * noise.trace() + TURNING_VARIANCE;
        let facing = pair(&values, 6).try_normalize(0.5).filter(|_| is_sound)?;
        let axes = Mat2::new(facing.x, -facing.y, facing.y, facing.x);
        let (lever, relative_velocity) = (pair(&values, 2), pair(&slopes, 4));
        Some(Segment {
            track,
            end: match self.span {
                [first, _] if (-END..=0.0).contains(&first) => Some(first),
                [_, last] => Some(last).filter(|last| (0.0..END).contains(last)),
            },
            origin: self.first + pair(&values, 0) - lever,
            axes,
            carried: velocity - axes * relative_velocity,
            local: axes.tr_mul(&lever),
            relative_velocity,
            drift: if follows_tf { relative_velocity } else { axes.tr_mul(&velocity) },
            noise: axes.tr_mul(&noise) * axes,
        })
    }
}

/// The whole second at or before a stamp.
pub(super) fn second_of(stamp: Stamp) -> i64 {
    stamp.0.div_euclid(1_000_000_000)
}

/// One detector's latest segments.
#[derive(Clone, Debug, Default)]
pub(super) struct Window {
    /// For the whole second that has passed, and for the next.
    open: [FxHashMap<TrackKey, Sums>; 2],
    /// Those of the messages that went into `open`.
    applied: Misalignment,
    follows_tf: bool,
    /// In order of time. None is empty.
    pub seconds: VecDeque<(i64, Vec<Segment>)>,
    count: usize,
}

impl Window {
    /// Takes a message of the second that is open.
    pub(super) fn add(&mut self, set: &DetectionSet, samples: impl Iterator<Item = Sample>) {
        if (self.applied, self.follows_tf) != (set.corrected, set.follows_tf) {
            (self.applied, self.follows_tf) = (set.corrected, set.follows_tf);
            self.open.iter_mut().for_each(FxHashMap::clear);
        }
        let time = set.stamp.0.rem_euclid(1_000_000_000) as f64 / 1e9;
        let Pose2 { position: sensor, .. } = set.sensor;
        let axes = set.sensor.rotation();
        for sample in samples {
            for (open, time) in self.open.iter_mut().zip([time, time - 1.0]) {
                let new = || Sums { first: sample.position, span: [time; 2], ..Sums::default() };
                open.entry(sample.track).or_insert_with(new).add(time, &sample, (sensor, &axes));
            }
        }
    }

    /// Ends a second. Returns whether anyone walked in it. At most `capacity` segments are kept.
    pub(super) fn close(&mut self, second: i64, height: Option<f64>, capacity: usize) -> bool {
        let sums = self.open[0].drain();
        let mut segments: Vec<Segment> =
            sums.filter_map(|(track, sums)| sums.segment(track, self.follows_tf)).collect();
        self.open.swap(0, 1);
        if segments.is_empty() {
            return false;
        }
        segments.sort_by(|a, b| a.local.norm_squared().total_cmp(&b.local.norm_squared()));
        segments.truncate(MAX_PER_SECOND);
        segments.shrink_to_fit();
        let applied = Correction::new(self.applied, height);
        segments.iter_mut().for_each(|segment| applied.undo(segment));
        self.count += segments.len();
        self.seconds.push_back((second, segments));
        while self.count > capacity.max(MAX_PER_SECOND) {
            self.count -= self.seconds.pop_front().map_or(self.count, |(_, old)| old.len());
        }
        true
    }

    pub(super) fn forget_before(&mut self, second: i64) {
        let old = self.seconds.partition_point(|(own, _)| *own < second);
        self.count -= self.seconds.drain(..old).map(|(_, old)| old.len()).sum::<usize>();
    }

    pub(super) fn at(&self, second: i64) -> &[Segment] {
        let found = self.seconds.binary_search_by_key(&second, |(own, _)| *own);
        found.map_or(&[], |index| &self.seconds[index].1)
    }

    pub(super) fn segments(&self) -> impl DoubleEndedIterator<Item = &Segment> {
        self.seconds.iter().flat_map(|(_, segments)| segments)
    }
}
