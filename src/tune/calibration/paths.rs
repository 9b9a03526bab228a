//! The paths of the people that one detector saw, smoothed both ways so that they do not lag.

use std::collections::BTreeMap;

use crate::estimation::assignment::{Pair, best_assignment};
use crate::eval::Instants;
use crate::geometry::{Grid, Pose2, Vec2};
use crate::tracking::{
    DetectionSet, DetectorSettings, Gate, ObservationModel, Tracker, TrackerSettings,
};

/// A line is fitted to the positions within this many seconds either side, or to the nearest two.
const SMOOTHING: f64 = 0.45;
/// A path is not interpolated over a longer gap, in seconds.
const MAX_GAP: f64 = 1.2;
/// With fewer detections on paths, a detector is not calibrated.
const MIN_POINTS: usize = 30;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point {
    pub time: f64,
    pub position: Vec2,
    pub velocity: Vec2,
    pub sensor: Pose2,
}

/// What to add to a detector's `latency` and `offset`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shift {
    pub latency: f64,
    pub offset: Vec2,
}

/// Each path is in order of time, has no gap, and has at least two points.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paths(pub Vec<Vec<Point>>);

/// The position and velocity on a path at `time`.
pub(crate) fn at(path: &[Point], time: f64) -> Option<(Vec2, Vec2)> {
    let next = path.partition_point(|point| point.time <= time);
    let (before, after) = (path.get(next.checked_sub(1)?)?, path.get(next)?);
    let share = (time - before.time) / (after.time - before.time);
    Some((
        before.position.lerp(&after.position, share),
        before.velocity.lerp(&after.velocity, share),
    ))
}

/// For each of `from`, its partner among `to` within `reach`, for the least squared distance.
fn pair_up(from: &[Vec2], to: &[Vec2], reach: f64) -> Vec<Option<usize>> {
    let (grid, mut pairs) = (Grid::new(to.iter().copied(), reach), Vec::new());
    for (row, &place) in from.iter().enumerate() {
        grid.near(place, reach, |column, other| {
            pairs.push(Pair {
                row,
                column,
                weight: reach * reach - (place - other).norm_squared(),
            });
        });
    }
    best_assignment(from.len(), to.len(), &pairs)
}

fn positions(set: &DetectionSet) -> Vec<Vec2> {
    set.detections.iter().map(|detection| detection.position).collect()
}

/// A first figure for the noise: how far detections lie off the line between their neighbours in
/// time. Wrong neighbours spoil the larger distances, so it goes by the lower quartile.
fn scatter(sets: &[&DetectionSet]) -> Option<f64> {
    let mut distances = Vec::new();
    for three in sets.windows(3).step_by(1 + sets.len() / 3000) {
        let (before, after) =
            (three[1].stamp.since(three[0].stamp), three[2].stamp.since(three[1].stamp));
        if before <= 0.0 || after <= 0.0 || before.max(after) > MAX_GAP {
            continue;
        }
        let [first, middle, last] = [0, 1, 2].map(|index| positions(three[index]));
        let (share, reach) = (before / (before + after), 1.5 + 2.0 * before.max(after));
        let gain = (1.0 + share.powi(2) + (1.0 - share).powi(2)).sqrt();
        let partners =
            pair_up(&middle, &first, reach).into_iter().zip(pair_up(&middle, &last, reach));
        for (place, (from, to)) in middle.iter().zip(partners) {
            let expected = from.zip(to).map(|(from, to)| first[from].lerp(&last[to], share));
            distances.extend(expected.map(|expected| (place - expected).norm() / gain));
        }
    }
    distances.sort_by(f64::total_cmp);
    // The lower quartile of a Rayleigh distribution is 0.759 σ.
    (distances.len() >= MIN_POINTS).then(|| (distances[distances.len() / 4] / 0.759).max(0.02))
}

/// A detector's model with nothing in the way of learning its noise, from a start of `noise`.
pub(crate) fn learning(model: &DetectorSettings, noise: f64) -> DetectorSettings {
    DetectorSettings {
        observation: ObservationModel::Cartesian,
        gate: Gate::Probability(Gate::DEFAULT_PROBABILITY),
        noise: Vec2::repeat(noise),
        learn_noise: true,
        seq_size: None,
        seq_time: None,
        ..model.clone()
    }
}

fn smooth(path: &[Point]) -> Vec<Point> {
    let fit = |(index, point): (usize, &Point)| {
        let from = path.partition_point(|other| other.time < point.time - SMOOTHING);
        let to = path.partition_point(|other| other.time <= point.time + SMOOTHING);
        let near = &path[from.min(index.saturating_sub(1))..to.max(index + 2).min(path.len())];
        let count = near.len() as f64;
        let middle = near.iter().map(|other| other.time - point.time).sum::<f64>() / count;
        let lead = |other: &Point| other.time - point.time - middle;
        let centre = near.iter().map(|other| other.position).sum::<Vec2>() / count;
        let velocity =
            near.iter().map(|other| (other.position - centre) * lead(other)).sum::<Vec2>()
                / near.iter().map(|other| lead(other).powi(2)).sum::<f64>();
        Point { position: centre - velocity * middle, velocity, ..*point }
    };
    path.iter().enumerate().map(fit).collect()
}

impl Paths {
    fn new(raw: impl Iterator<Item = Vec<Point>>) -> Self {
        let mut paths = Vec::new();
        for mut points in raw {
            points.dedup_by_key(|point| point.time);
            let pieces = points.chunk_by(|a, b| b.time - a.time <= MAX_GAP);
            paths.extend(pieces.filter(|piece| piece.len() >= 3).map(smooth));
        }
        Self(paths)
    }

    pub(crate) fn of_truth(truth: &Instants) -> Self {
        let mut raw = BTreeMap::<u64, Vec<Point>>::new();
        for (time, people) in truth.iter() {
            for &(id, position) in people {
                raw.entry(id).or_default().push(Point { time, position, ..Point::default() });
            }
        }
        Self::new(raw.into_values())
    }

    /// Tracks one detector alone. Also gives the noise that the tracker learnt of it.
    pub(crate) fn of_detector(
        settings: &TrackerSettings,
        detector: usize,
        mut sets: Vec<&DetectionSet>,
    ) -> (Self, Option<[f64; 2]>) {
        sets.sort_by_key(|set| set.stamp);
        let Some(scatter) = scatter(&sets) else { return Default::default() };
        let mut settings = settings.clone();
        settings.detectors[detector] = learning(&settings.detectors[detector], 1.5 * scatter);
        let (mut tracker, mut raw) = (Tracker::new(settings), BTreeMap::<_, Vec<Point>>::new());
        for set in sets {
            tracker.update(set, None);
            let people = tracker.estimates(set.stamp, set.stamp, |_| 0.0);
            let (keys, places): (Vec<_>, Vec<Vec2>) = people
                .filter(|person| !person.is_held_back && person.life.last_seen == set.stamp)
                .map(|person| (person.key, person.state.position()))
                .unzip();
            let (detections, time) = (positions(set), set.stamp.seconds());
            for (key, partner) in
                keys.into_iter().zip(pair_up(&places, &detections, 0.3 + 5.0 * scatter))
            {
                let point = |index: usize| Point {
                    time,
                    position: detections[index],
                    sensor: set.sensor,
                    ..Point::default()
                };
                raw.entry(key).or_default().extend(partner.map(point));
            }
        }
        let (paths, noise) = (Self::new(raw.into_values()), tracker.learnt(detector).noise);
        let is_learnt = noise[0] > 0.0 && paths.0.iter().map(Vec::len).sum::<usize>() >= MIN_POINTS;
        (paths, is_learnt.then_some(noise))
    }

    pub(crate) fn median_range(&self) -> f64 {
        let range = |point: &Point| (point.position - point.sensor.position).norm();
        let mut ranges: Vec<f64> = self.0.iter().flatten().map(range).collect();
        ranges.sort_by(f64::total_cmp);
        ranges.get(ranges.len() / 2).copied().unwrap_or(1.0)
    }

    /// Adds another detector's paths, once corrected by `shift`.
    pub(crate) fn absorb(&mut self, other: &Self, shift: &Shift) {
        let corrected = |point: &Point| Point {
            time: point.time - shift.latency,
            position: point.position + point.sensor.rotation() * shift.offset,
            ..*point
        };
        self.0.extend(other.0.iter().map(|path| path.iter().map(corrected).collect()));
    }
}
