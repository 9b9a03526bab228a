//! Gating, and pairing one message's detections with the tracks.

use std::f64::consts::TAU;

use super::appearance::likeness;
use super::assignment::{Pair, best_assignment};
use super::detection::DetectionSet;
use super::learning::{Chance, Look};
use super::marginals::marginals;
use super::settings::{Gate, Matching, TrackerSettings};
use super::trace::{Candidate, Prediction, Trace, ellipse};
use super::track::{Outcome, Track};
use super::update::mahalanobis;
use crate::geometry::Mat2;

/// A track competes for only this many of the detections in its gate, the nearest.
const MAX_CANDIDATES: usize = 8;
/// Even where a detector is thought not to see, a detection can be of a track with this chance.
const MIN_CHANCE: f64 = 0.05;
/// A pair less probable than this is never taken.
const MIN_PROBABILITY: f64 = 0.15;

/// Everything that bears on pairing one message.
pub(crate) struct Scene<'a> {
    pub batch: &'a DetectionSet,
    pub look: &'a Look,
    pub tracks: &'a [Track],
    pub settings: &'a TrackerSettings,
}

pub(crate) struct Association {
    pub outcomes: Vec<Outcome>,
    /// For each detection, the probability that it was of no track.
    pub unexplained: Vec<f64>,
    /// For each detection, whether it updates a track.
    pub taken: Vec<bool>,
}

/// The squared Mahalanobis distance and the metres that a gate allows.
fn limits(gate: Gate) -> (f64, f64) {
    match gate {
        Gate::Probability(probability) => (-2.0 * (1.0 - probability).ln(), f64::INFINITY),
        Gate::Metres(metres) => (f64::INFINITY, metres),
    }
}

impl Scene<'_> {
    pub(crate) fn associate(&self, trace: Option<&mut Trace>) -> Association {
        let (rows, columns) = (self.tracks.len(), self.look.readings.len());
        let pairs = self.gated_pairs();
        let probabilities = match self.settings.detectors[self.batch.detector].matching {
            Matching::Joint => marginals(rows, columns, &pairs),
            Matching::Nearest | Matching::NearestLabelled => most_likely(rows, columns, &pairs),
        };
        let association = most_probable_pairs(rows, columns, &pairs, &probabilities);
        if let Some(trace) = trace {
            *trace = self.trace(&pairs, &probabilities, &association);
        }
        association
    }

    /// The pairs that pass the gate. Each weighs the odds that the detection is of that track,
    /// against the track being missed and the detection being false or of someone new.
    fn gated_pairs(&self) -> Vec<Pair> {
        let detector = &self.settings.detectors[self.batch.detector];
        let (max_distance, max_metres) = limits(detector.gate);
        let widest = |c: &Mat2| c.m11.max(c.m22) + c.m12.abs();
        let noise =
            self.look.readings.iter().map(|reading| widest(&reading.noise)).fold(0.0, f64::max);
        let mut pairs = Vec::with_capacity(2 * self.tracks.len());
        let mut near: Vec<(f64, f64, usize)> = Vec::new();
        for (row, (track, chance)) in self.tracks.iter().zip(&self.look.chances).enumerate() {
            let state = track.motion.state();
            let (centre, spread) = (state.position(), state.position_covariance());
            let radius = (max_distance * (widest(&spread) + noise)).sqrt().min(max_metres);
            near.clear();
            self.look.grid.near(centre, radius, |column, position| {
                let covariance = spread + self.look.readings[column].noise;
                let (distance, determinant) = mahalanobis(position - centre, &covariance);
                if distance <= max_distance && determinant > 0.0 {
                    near.push((distance, determinant, column));
                }
            });
            if near.len() > MAX_CANDIDATES {
                near.select_nth_unstable_by(MAX_CANDIDATES, |a, b| a.0.total_cmp(&b.0));
                near.truncate(MAX_CANDIDATES);
            }
            let seen = track.existence * (track.in_sight * chance.detection).max(MIN_CHANCE);
            let odds = seen / (1.0 - seen);
            for &(distance, determinant, column) in &near {
                let detection = &self.batch.detections[column];
                if detector.matching == Matching::NearestLabelled && track.is_other_than(detection)
                {
                    continue;
                }

                let density = (-0.5 * distance).exp() / (TAU * determinant.sqrt());
                let looks = likeness(&track.appearance, &detection.appearance, self.settings);
                let weight =
                    odds * density * looks / self.look.readings[column].unexplained_density();
                pairs.push(Pair { row, column, weight: weight.min(1e12) });
            }
        }
        pairs
    }

    fn trace(&self, pairs: &[Pair], probabilities: &[f64], association: &Association) -> Trace {
        let gate = self.settings.detectors[self.batch.detector].gate;
        let noise = self.look.readings.iter().map(|reading| reading.noise).sum::<Mat2>()
            / self.look.readings.len().max(1) as f64;
        let prediction = |(track, chance): (&Track, &Chance)| {
            let state = track.motion.state();
            let [long, short, angle] = ellipse(&(state.position_covariance() + noise));
            let scale = limits(gate).0.sqrt();
            Prediction {
                position: state.position().into(),
                gate: match gate {
                    Gate::Probability(_) => [long * scale, short * scale, angle],
                    Gate::Metres(metres) => [metres, metres, 0.0],
                },
                existence: track.existence,
                detection_probability: track.in_sight * chance.detection,
                confirmed: track.life.confirmed,
            }
        };
        let candidate = |(pair, &probability): (&Pair, &f64)| Candidate {
            prediction: pair.row,
            detection: pair.column,
            innovation: (self.look.readings[pair.column].position
                - self.tracks[pair.row].motion.state().position())
            .into(),
            probability,
            accepted: association.outcomes[pair.row].detection.is_some_and(|d| d.0 == pair.column),
        };
        Trace {
            time: self.batch.stamp.seconds(),
            detector: self.batch.detector,
            detections: self.look.readings.iter().map(|reading| reading.position.into()).collect(),
            predictions: self.tracks.iter().zip(&self.look.chances).map(prediction).collect(),
            pairs: pairs.iter().zip(probabilities).map(candidate).collect(),
        }
    }
}

/// NN: the pairs of the single most likely assignment are believed, each as far as its own
/// weight goes, and all others are not.
fn most_likely(rows: usize, columns: usize, pairs: &[Pair]) -> Vec<f64> {
    let logs: Vec<Pair> = pairs.iter().map(|p| Pair { weight: p.weight.ln(), ..*p }).collect();
    let best = best_assignment(rows, columns, &logs);
    let belief = |pair: &Pair| {
        if best[pair.row] == Some(pair.column) { pair.weight / (1.0 + pair.weight) } else { 0.0 }
    };
    pairs.iter().map(belief).collect()
}

/// Takes pairs in order of probability. Nothing is blended, since that draws neighbours together.
fn most_probable_pairs(
    rows: usize,
    columns: usize,
    pairs: &[Pair],
    probabilities: &[f64],
) -> Association {
    let mut outcomes = vec![Outcome::default(); rows];
    let (mut unexplained, mut taken) = (vec![1.0; columns], vec![false; columns]);
    for (pair, probability) in pairs.iter().zip(probabilities) {
        outcomes[pair.row].detected = (outcomes[pair.row].detected + probability).min(1.0);
        unexplained[pair.column] = f64::max(unexplained[pair.column] - probability, 0.0);
    }
    // A pair that is more likely than not has no rival, so only the others need sorting.
    let mut order: Vec<usize> = (0..pairs.len()).filter(|&i| probabilities[i] > 0.5).collect();
    let certain = order.len();
    order.extend((0..pairs.len()).filter(|&i| (MIN_PROBABILITY..=0.5).contains(&probabilities[i])));
    order[certain..].sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
    for index in order {
        let (Pair { row, column, .. }, probability) = (pairs[index], probabilities[index]);
        if outcomes[row].detection.is_none() && !taken[column] && probability > unexplained[column]
        {
            outcomes[row].detection = Some((column, probability));
            taken[column] = true;
        }
    }
    Association { outcomes, unexplained, taken }
}
