//! Each detector's noise, estimated from a recording.
//!
//! Every detector is first tracked alone, from a noise level read off its own scatter, so the result
//! owes nothing to the noise that was configured.

use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::{Grid, Vec2};
use crate::tracking::{
    Assignment, DetectionSet, DetectorSettings, Gate, ObservationModel, Tracker, TrackerSettings,
};

/// Messages that are further apart, in seconds, say nothing of the scatter.
const MAX_GAP: f64 = 1.2;
/// With fewer detections of people, a detector's noise is not estimated.
const MIN_POINTS: usize = 30;

/// What tracking one detector alone shows.
#[derive(Default)]
pub(super) struct Alone {
    /// Standard deviations in metres, along and across the line of sight.
    pub noise: Option<[f64; 2]>,
    /// The median distance from the sensor to the people it saw.
    pub range: f64,
    /// For each of its messages, the detections that tracks took.
    pub assignments: Vec<Vec<Assignment>>,
}

/// For each of `from`, its partner among `to` within `reach`, for the least squared distance.
fn pair_up(from: &[Vec2], to: &[Vec2], reach: f64) -> Vec<Option<usize>> {
    let grid = Grid::new(to.iter().copied(), reach);
    let mut pairs = Vec::new();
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
        let before = three[1].stamp.since(three[0].stamp);
        let after = three[2].stamp.since(three[1].stamp);
        if before <= 0.0 || after <= 0.0 || before.max(after) > MAX_GAP {
            continue;
        }
        let [first, middle, last] = [0, 1, 2].map(|index| positions(three[index]));
        let share = before / (before + after);
        let reach = 1.5 + 2.0 * before.max(after);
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
fn learning(model: &DetectorSettings, noise: f64) -> DetectorSettings {
    DetectorSettings {
        observation: ObservationModel::Cartesian,
        gate_probability: Gate::DEFAULT_PROBABILITY,
        gate_distance: None,
        noise: Vec2::repeat(noise),
        learn_noise: true,
        seq_size: None,
        seq_time: None,
        ..model.clone()
    }
}

/// `sets` are those of all detectors, in order of time.
pub(super) fn track_alone(
    settings: &TrackerSettings,
    detector: usize,
    sets: &[&DetectionSet],
) -> Alone {
    let own: Vec<&DetectionSet> =
        sets.iter().copied().filter(|set| set.detector == detector).collect();
    let Some(scatter) = scatter(&own) else { return Alone::default() };
    let mut settings = settings.clone();
    settings.detectors[detector] = learning(&settings.detectors[detector], 1.5 * scatter);
    let mut tracker = Tracker::new(settings);
    let mut ranges = Vec::new();
    let mut assignments = Vec::new();
    for set in own {
        let mut taken = Vec::new();
        tracker.fuse(set, None, Some(&mut taken));
        let people = taken.iter().filter(|taken| taken.is_confirmed);
        let places = people.map(|taken| set.detections[taken.detection].position);
        ranges.extend(places.map(|place| (place - set.sensor.position).norm()));
        assignments.push(taken);
    }
    ranges.sort_by(f64::total_cmp);
    let noise = tracker.learnt(detector).noise;
    Alone {
        noise: (noise[0] > 0.0 && ranges.len() >= MIN_POINTS).then_some(noise),
        range: ranges.get(ranges.len() / 2).copied().unwrap_or(1.0),
        assignments,
    }
}

/// An error that changes slowly does not show in a detector's own scatter. It does once those that
/// are aligned are fused, and then the larger figure counts.
pub(super) fn add_disagreement<'a>(
    settings: &TrackerSettings,
    aligned: impl Iterator<Item = &'a DetectionSet>,
    found: &mut [Alone],
) {
    let mut settings = settings.clone();
    for (model, found) in settings.detectors.iter_mut().zip(&*found) {
        if let Some([along, across]) = found.noise {
            *model = learning(model, 1.5 * along.max(across));
        }
    }
    let mut tracker = Tracker::new(settings);
    for set in aligned {
        tracker.update(set, None);
    }
    for (detector, found) in found.iter_mut().enumerate() {
        let fused = tracker.learnt(detector).noise;
        found.noise = found.noise.map(|alone| [0, 1].map(|axis| alone[axis].max(fused[axis])));
    }
}
