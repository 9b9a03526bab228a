//! Segments: where one detector had one walker at a whole second.
//!
//! A line is fitted to the detections that a track took within a second either side, with
//! triangular weights. It takes out most of the noise, and it puts detectors of any rate on the
//! same instants. Segments are kept without the correction that was in force, so that they stay
//! comparable when that changes.

use std::collections::VecDeque;

use nalgebra::Matrix2x6;
use rustc_hash::FxHashMap;

use crate::geometry::{Mat2, Misalignment, Pose2, Stamp, Vec2};
use crate::tracking::{Assignment, DetectionSet, TrackKey};

/// The speeds of a walker or a runner, in m/s. What stands still may be furniture.
const SPEEDS: std::ops::Range<f64> = 0.3..5.0;
/// The least variance of a segment's times, in s².
const MIN_TIME_VARIANCE: f64 = 0.04;
/// The furthest that the mean of its times may be from the whole second.
const MAX_LEAD: f64 = 0.35;
/// The variance about a straight line that turning explains, in m². With much more than that and
/// the noise, the track has changed from one person to another.
const TURNING_VARIANCE: f64 = 0.04;
/// A track with no detection beyond this many seconds from the whole second has an end there.
const END: f64 = 0.72;
/// A sensor whose fitted direction is shorter than this turned too fast to have one.
const MIN_FACING: f64 = 0.5;
/// A ray that is pitched towards the horizon keeps at least this share of its slope.
const MIN_SLOPE: f64 = 0.2;
/// The most segments of one detector in one second. The nearest are kept.
const MAX_PER_SECOND: usize = 100;
/// Where there are that many, nobody is summed who is this many metres further than all of them.
const SPARE_RANGE: f64 = 4.0;

/// One detection that a track took.
pub struct Sample {
    pub track: TrackKey,
    pub position: Vec2,
    pub noise: Mat2,
}

impl Sample {
    pub fn of(set: &DetectionSet, taken: &Assignment) -> Self {
        let position = set.detections[taken.detection].position;
        Self { track: taken.key, position, noise: taken.noise }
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
    let down = (from * cos + point.x * sin).max(MIN_SLOPE * from);
    Vec2::new(point.x * cos - from * sin, point.y) * to / down
}

impl Correction {
    pub(super) fn new(misalignment: Misalignment, height: Option<f64>) -> Self {
        Self { misalignment, rotation: misalignment.pose.rotation(), height }
    }

    /// In the sensor's real axes.
    #[inline]
    pub(super) fn local(&self, segment: &Segment) -> Vec2 {
        let Misalignment { latency, pitch, height, .. } = self.misalignment;
        let local = segment.local + segment.drift * latency;
        self.height.map_or(local, |said| reproject(local, said, pitch, said + height))
    }

    #[inline]
    pub(super) fn position(&self, segment: &Segment) -> Vec2 {
        let moved = self.rotation * self.local(segment) + self.misalignment.pose.position;
        segment.origin + segment.axes * moved
    }

    #[inline]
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
        let axes = segment.axes * self.rotation;
        let point = self.local(segment);
        let mut by_pitch = Vec2::zeros();
        let mut by_height = Vec2::zeros();
        if let Some(said) = self.height {
            let height = said + self.misalignment.height;
            by_pitch = -point * point.x / height - Vec2::x() * height;
            by_height = point / height;
        }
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

/// The weighted sums from which a line v(t) = value + slope t is fitted to a vector.
#[derive(Clone, Copy, Debug, Default)]
struct LineSums {
    /// Σ w v.
    plain: Vec2,
    /// Σ w v t.
    timed: Vec2,
}

struct Line {
    /// The weighted mean of v.
    mean: Vec2,
    value: Vec2,
    slope: Vec2,
}

impl LineSums {
    fn add(&mut self, value: Vec2, weight: f64, time: f64) {
        self.plain += value * weight;
        self.timed += value * weight * time;
    }
}

/// The sums over one track's detections. Each has the time t from the whole second, and the weight
/// w = 1 − |t|.
#[derive(Clone, Debug, Default)]
struct Sums {
    /// The others are counted from this, which keeps their digits far from the origin.
    first_position: Vec2,
    first_time: f64,
    last_time: f64,
    /// Σ w, Σ w t and Σ w t².
    weights: f64,
    times: f64,
    squared_times: f64,
    position: LineSums,
    /// The way from the sensor to the walker.
    lever: LineSums,
    /// The same in the sensor's axes.
    local: LineSums,
    /// The direction in which the sensor faces.
    facing: LineSums,
    /// Σ w |position|².
    squared_positions: f64,
    noise: Mat2,
}

impl Sums {
    fn new(time: f64, sample: &Sample) -> Self {
        Self { first_position: sample.position, first_time: time, ..Self::default() }
    }

    fn add(&mut self, time: f64, sample: &Sample, sensor: Vec2, axes: &Mat2) {
        let weight = 1.0 - time.abs();
        let position = sample.position - self.first_position;
        let lever = sample.position - sensor;
        self.last_time = time;
        self.weights += weight;
        self.times += weight * time;
        self.squared_times += weight * time.powi(2);
        self.position.add(position, weight, time);
        self.lever.add(lever, weight, time);
        self.local.add(axes.tr_mul(&lever), weight, time);
        self.facing.add(axes.column(0).into(), weight, time);
        self.squared_positions += weight * position.norm_squared();
        self.noise += sample.noise * weight;
    }

    /// See [`Segment::end`].
    fn end(&self) -> Option<f64> {
        if (-END..=0.0).contains(&self.first_time) {
            Some(self.first_time)
        } else {
            (0.0..END).contains(&self.last_time).then_some(self.last_time)
        }
    }

    fn segment(&self, track: TrackKey, follows_tf: bool) -> Option<Segment> {
        let mean_time = self.times / self.weights;
        let time_variance = self.squared_times / self.weights - mean_time * mean_time;
        // Weighted least squares: slope = cov(v, t) / var(t).
        let fit = |sums: LineSums| {
            let mean = sums.plain / self.weights;
            let slope = (sums.timed / self.weights - mean * mean_time) / time_variance;
            Line { mean, value: mean - slope * mean_time, slope }
        };
        let path = fit(self.position);
        let velocity = path.slope;
        let noise = self.noise / self.weights;
        let residual_variance = self.squared_positions / self.weights
            - path.mean.norm_squared()
            - time_variance * velocity.norm_squared();
        let is_sound = time_variance > MIN_TIME_VARIANCE
            && mean_time.abs() < MAX_LEAD
            && SPEEDS.contains(&velocity.norm())
            && residual_variance < 2.0 * noise.trace() + TURNING_VARIANCE;
        if !is_sound {
            return None;
        }
        let facing = fit(self.facing).value.try_normalize(MIN_FACING)?;
        let axes = Mat2::new(facing.x, -facing.y, facing.y, facing.x);
        let lever = fit(self.lever).value;
        let relative_velocity = fit(self.local).slope;
        Some(Segment {
            track,
            end: self.end(),
            origin: self.first_position + path.value - lever,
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
    /// The range beyond which nobody is summed.
    horizon: Option<f64>,
}

impl Window {
    /// Takes a message of the second that is open.
    pub(super) fn add(&mut self, set: &DetectionSet, samples: impl Iterator<Item = Sample>) {
        if (self.applied, self.follows_tf) != (set.corrected, set.follows_tf) {
            self.applied = set.corrected;
            self.follows_tf = set.follows_tf;
            for open in &mut self.open {
                open.clear();
            }
        }
        let time = set.stamp.0.rem_euclid(1_000_000_000) as f64 / 1e9;
        let sensor = set.sensor.position;
        let axes = set.sensor.rotation();
        let squared_horizon = self.horizon.map_or(f64::INFINITY, |range| range * range);
        for sample in samples.filter(|own| (own.position - sensor).norm_squared() < squared_horizon)
        {
            for (open, time) in self.open.iter_mut().zip([time, time - 1.0]) {
                let sums = open.entry(sample.track).or_insert_with(|| Sums::new(time, &sample));
                sums.add(time, &sample, sensor, &axes);
            }
        }
    }

    /// Ends a second. Returns whether anyone walked in it. At most `capacity` segments are kept.
    pub(super) fn close(&mut self, second: i64, height: Option<f64>, capacity: usize) -> bool {
        let sums = self.open[0].drain();
        let mut segments: Vec<Segment> =
            sums.filter_map(|(track, sums)| sums.segment(track, self.follows_tf)).collect();
        self.open.swap(0, 1);
        segments.sort_by(|a, b| a.local.norm_squared().total_cmp(&b.local.norm_squared()));
        self.horizon = segments.get(MAX_PER_SECOND).map(|spare| spare.local.norm() + SPARE_RANGE);
        if segments.is_empty() {
            return false;
        }
        segments.truncate(MAX_PER_SECOND);
        segments.shrink_to_fit();
        let applied = Correction::new(self.applied, height);
        for segment in &mut segments {
            applied.undo(segment);
        }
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

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use nalgebra::Vector6;
    use proptest::prelude::*;

    use super::*;
    use crate::alignment::testing::{misalignment, sample};

    /// The segments at second 1 of one track, from messages at 10 Hz that are otherwise like `set`.
    fn segments(
        set: impl Fn(f64) -> DetectionSet,
        path: impl Fn(f64) -> Option<Vec2>,
    ) -> Vec<Segment> {
        let mut window = Window::default();
        for second in 0..2 {
            for step in 0..10 {
                let time = second as f64 + f64::from(step) / 10.0;
                let set = DetectionSet { stamp: Stamp::from_seconds(time), ..set(time) };
                window.add(&set, path(time).map(|place| sample(0, place)).into_iter());
            }
            window.close(second, None, 100);
        }
        window.at(1).to_vec()
    }

    fn at_origin(_time: f64) -> DetectionSet {
        DetectionSet::default()
    }

    fn walk(time: f64) -> Option<Vec2> {
        Some(Vec2::new(3.0 + time, 2.0 - 0.5 * time))
    }

    #[track_caller]
    fn assert_at(found: Vec2, x: f64, y: f64) {
        assert!((found - Vec2::new(x, y)).norm() < 1e-9, "{found}");
    }

    #[test]
    fn a_straight_walk_gives_its_place_and_velocity_at_the_whole_second() {
        let sensor = Pose2::new(1.0, 0.0, FRAC_PI_2);
        let segment = &segments(|_| DetectionSet { sensor, ..DetectionSet::default() }, walk)[0];
        let none = Correction::new(Misalignment::default(), None);
        assert_at(none.position(segment), 4.0, 1.5);
        assert_at(none.velocity(segment), 1.0, -0.5);
        assert_at(segment.local, 1.5, -3.0);
        assert_eq!(segment.end, None);
    }

    #[test]
    fn what_stands_flies_jumps_or_is_seen_only_on_one_side_gives_no_segment() {
        assert!(segments(at_origin, |_| Some(Vec2::x())).is_empty());
        assert!(segments(at_origin, |time| Some(Vec2::x() * 6.0 * time)).is_empty());
        let jump = |time: f64| Some(Vec2::new(time, if time < 1.0 { 0.0 } else { 2.0 }));
        assert!(segments(at_origin, jump).is_empty());
        assert!(segments(at_origin, |time| walk(time).filter(|_| time > 1.15)).is_empty());
    }

    #[test]
    fn a_track_that_begins_or_stops_near_the_second_has_its_end_there() {
        let end = |from: f64, to: f64| {
            segments(at_origin, |time| walk(time).filter(|_| (from..to).contains(&time)))[0].end
        };
        assert!((end(0.55, 2.0).unwrap() + 0.4).abs() < 1e-9);
        assert!((end(0.0, 1.55).unwrap() - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_latency_moves_a_walker_by_the_sensors_motion_too_if_tf_placed_them() {
        let late = Correction::new(misalignment(0.0, 0.0, 0.0, 0.2), None);
        for (follows_tf, x) in [(false, 4.2), (true, 3.8)] {
            let driving = |time: f64| DetectionSet {
                sensor: Pose2::new(2.0 * time, 0.0, 0.0),
                follows_tf,
                ..DetectionSet::default()
            };
            assert_at(late.position(&segments(driving, walk)[0]), x, 1.4);
        }
    }

    #[test]
    fn a_segment_is_kept_without_the_correction_that_was_in_force() {
        let corrected = misalignment(0.3, -0.2, 0.1, 0.0);
        let set = |_| DetectionSet { sensor: corrected.pose, corrected, ..DetectionSet::default() };
        let segment = &segments(set, |time| Some(corrected.pose.place(walk(time)?)))[0];
        assert_at(segment.local, 4.0, 1.5);
        assert_at(segment.sensor().position, 0.0, 0.0);
        assert!(segment.sensor().yaw.abs() < 1e-9);
    }

    #[test]
    fn a_camera_that_looks_further_down_or_is_higher_has_the_floor_where_trigonometry_does() {
        let ahead = Vec2::new(2.0, 0.0);
        // From 2 m up, that point is 45° below the horizon.
        assert_at(reproject(ahead, 2.0, 15f64.to_radians(), 2.0), 2.0 / 3f64.sqrt(), 0.0);
        assert_at(reproject(Vec2::new(2.0, 1.0), 2.0, 0.0, 3.0), 3.0, 1.5);
    }

    #[test]
    fn a_window_keeps_the_nearest_walkers_and_the_newest_seconds() {
        let mut window = Window::default();
        for step in 0..60 {
            let time = f64::from(step) / 10.0;
            let set = DetectionSet { stamp: Stamp::from_seconds(time), ..DetectionSet::default() };
            window.add(&set, (0..150).map(|lane| sample(lane, Vec2::new(time, lane as f64))));
            if step % 10 == 9 {
                window.close(i64::from(step / 10), None, 250);
            }
        }
        assert_eq!(Vec::from_iter(window.seconds.iter().map(|(second, _)| *second)), [4, 5]);
        assert!(window.segments().all(|segment| segment.local.y < 99.5));
        window.forget_before(5);
        assert_eq!((window.count, window.segments().count()), (100, 100));
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(64))]
        #[test]
        fn the_jacobian_is_that_of_finite_differences(
            x in -1.0..1.0, yaw in -0.4..0.4, pitch in -0.1..0.1, height in -0.3..0.3
        ) {
            let sensor = Pose2::new(-1.0, 2.0, 0.4);
            let segment = &segments(|_| DetectionSet { sensor, ..DetectionSet::default() }, walk)[0];
            let at = Misalignment { pitch, height, ..misalignment(x, 0.2, yaw, 0.1) };
            // The column of latency leaves out the reprojection, so it is exact only without one.
            for (said, columns) in [(None, &[0, 1, 2, 3][..]), (Some(2.0), &[0, 1, 2, 4, 5][..])] {
                let jacobian = Correction::new(at, said).jacobian(segment);
                for &column in columns {
                    let position = |step: f64| {
                        let moved = at.to_vector() + Vector6::ith(column, step);
                        Correction::new(Misalignment::from_vector(moved), said).position(segment)
                    };
                    let slope = (position(1e-6) - position(-1e-6)) / 2e-6;
                    let error = (jacobian.column(column) - slope).norm();
                    prop_assert!(error < 1e-5, "column {column} is off by {error}");
                }
            }
        }
    }
}
