//! Each detector's noise, latency and offset, estimated from a recording.
//!
//! Every detector is first tracked alone, from a noise level read off its own scatter, so the
//! result owes nothing to the noise that was configured. Its paths are then laid over those of
//! the other detectors, or over the truth.

mod alignment;
mod paths;

use alignment::align;
use paths::{Paths, Shift};

use crate::engine::EngineSettings;
use crate::eval::Instants;
use crate::geometry::Vec2;
use crate::tracking::{DetectionSet, Tracker, TrackerSettings};

/// A detector with less than this many times the least noise counts as one of the most precise.
const AS_PRECISE: f64 = 1.25;

/// What the recording says of one detector. A figure that it cannot give is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Calibration {
    /// Standard deviations in metres, along and across the line of sight.
    pub noise: Option<[f64; 2]>,
    /// The median distance from the sensor to the people it saw.
    pub range: f64,
    /// The settings `latency` and `offset`.
    pub correction: Option<(f64, Vec2)>,
}

/// Aligns every detector that it can with `anchor`, and then the rest with those, and so on.
/// Each goes by the shortest chain, since errors add up along one.
fn spread(anchor: usize, alone: &[Paths]) -> Vec<Option<Shift>> {
    let (mut shifts, mut known) = (vec![None; alone.len()], alone[anchor].clone());
    shifts[anchor] = Some(Shift::default());
    loop {
        let waiting = (0..alone.len()).filter(|&detector| shifts[detector].is_none());
        let found: Vec<_> = waiting.filter_map(|d| Some((d, align(&alone[d], &known)?))).collect();
        if found.is_empty() {
            return shifts;
        }
        for (detector, shift) in found {
            known.absorb(&alone[detector], &shift);
            shifts[detector] = Some(shift);
        }
    }
}

/// Without truth, only differences between detectors show. The most precise detector is taken
/// to be in the right place, unless that would move the others and leaving them moves only it.
fn against_each_other(alone: &[Paths], order: &[usize]) -> Vec<Option<Shift>> {
    let reached = |shifts: &[Option<Shift>]| shifts.iter().flatten().count();
    let moved =
        |shifts: &[Option<Shift>]| shifts.iter().flatten().map(|s| s.offset.norm()).sum::<f64>();
    let better = |best: Vec<Option<Shift>>, other: Vec<Option<Shift>>| {
        let is_calmer =
            reached(&other) == reached(&best) && moved(&other) < 0.65 * moved(&best) - 0.05;
        if is_calmer && reached(&best) > 2 || reached(&other) > reached(&best) {
            other
        } else {
            best
        }
    };
    let best = order
        .iter()
        .take(3)
        .map(|&anchor| spread(anchor, alone))
        .reduce(better)
        .filter(|best| reached(best) > 1);
    best.unwrap_or_else(|| vec![None; alone.len()])
}

/// `sets` are as `settings` placed them, and `truth` is in the same frame.
pub(crate) fn calibrate(
    settings: &EngineSettings,
    sets: &[&DetectionSet],
    truth: Option<&Instants>,
) -> Vec<Calibration> {
    let count = settings.inputs.len();
    let (alone, mut found): (Vec<Paths>, Vec<Calibration>) = (0..count)
        .map(|detector| {
            let own: Vec<&DetectionSet> =
                sets.iter().copied().filter(|b| b.detector == detector).collect();
            let (paths, noise) = Paths::of_detector(&settings.tracker, detector, own);
            let range = paths.median_range();
            (paths, Calibration { noise, range, correction: None })
        })
        .unzip();
    let mut order: Vec<usize> = (0..count).filter(|&d| found[d].noise.is_some()).collect();
    let level =
        |detector: usize| found[detector].noise.map_or(0.0, |[along, across]| along.hypot(across));
    order.sort_by(|&a, &b| level(a).total_cmp(&level(b)));

    let shifts = match truth {
        Some(truth) => {
            let truth = Paths::of_truth(truth);
            alone.iter().map(|paths| align(paths, &truth)).collect()
        }
        None => against_each_other(&alone, &order),
    };
    let aligned: Vec<(f64, f64)> = order
        .iter()
        .filter_map(|&d| Some((settings.inputs[d].latency, shifts[d]?.latency)))
        .collect();
    let is_precise = |&&d: &&usize| shifts[d].is_some() && level(d) < AS_PRECISE * level(order[0]);
    let precise = order.iter().filter(is_precise).count().max(1);
    let common = if truth.is_some() { 0.0 } else { common_latency(&aligned, precise) };
    for ((found, shift), input) in found.iter_mut().zip(&shifts).zip(&settings.inputs) {
        found.correction = shift
            .map(|shift| (input.latency + shift.latency - common, input.offset + shift.offset));
    }
    if aligned.len() > 1 {
        add_disagreement(&settings.tracker, sets, &shifts, &mut found);
    }
    found
}

/// The part of the latencies found that is nobody's fault, given each detector's configured
/// latency and its shift, the most precise first. Stamps are seldom early, so the promptest
/// detector is taken to be right, unless most agree with one of the first `precise`.
fn common_latency(aligned: &[(f64, f64)], precise: usize) -> f64 {
    if aligned.is_empty() {
        return 0.0;
    }
    let least = |of: fn(&(f64, f64)) -> f64| aligned.iter().map(of).fold(f64::INFINITY, f64::min);
    let promptest = least(|(given, shift)| given + shift) - least(|(given, _)| *given);
    let has_majority = |own: &f64| {
        let tolerance = ((own - promptest).abs() / 3.0).max(0.02);
        2 * aligned.iter().filter(|(_, shift)| (shift - own).abs() < tolerance).count()
            > aligned.len()
    };
    aligned.iter().take(precise).map(|(_, shift)| *shift).find(has_majority).unwrap_or(promptest)
}

/// An error that changes slowly does not show in a detector's own scatter. It does once all are
/// corrected and fused, and then the larger figure counts.
fn add_disagreement(
    settings: &TrackerSettings,
    sets: &[&DetectionSet],
    shifts: &[Option<Shift>],
    found: &mut [Calibration],
) {
    let mut settings = settings.clone();
    for (model, found) in settings.detectors.iter_mut().zip(&*found) {
        if let Some([along, across]) = found.noise {
            *model = paths::learning(model, 1.5 * along.max(across));
        }
    }
    let mut order: Vec<_> =
        sets.iter().filter_map(|&set| Some((set, shifts[set.detector]?))).collect();
    order.sort_by_key(|(set, shift)| set.stamp.plus(-shift.latency));
    let mut tracker = Tracker::new(settings);
    for (set, shift) in order {
        let mut set = DetectionSet { stamp: set.stamp.plus(-shift.latency), ..set.clone() };
        let offset = set.sensor.rotation() * shift.offset;
        set.detections.iter_mut().for_each(|seen| seen.position += offset);
        tracker.update(&set, None);
    }
    for (detector, found) in found.iter_mut().enumerate() {
        let fused = tracker.learnt(detector).noise;
        found.noise = found.noise.map(|alone| [0, 1].map(|axis| alone[axis].max(fused[axis])));
    }
}
