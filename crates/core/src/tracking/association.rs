//! Gating, and pairing one message's detections with the tracks.

use std::f64::consts::TAU;

use super::appearance::AppearanceScale;
use super::detection::DetectionSet;
use super::learning::DetectionProbability;
use super::marginals::marginals;
use super::measurement::Outcome;
use super::sensor::{Sensor, SensorPrediction};
use super::settings::{Gate, Matching, TrackerSettings};
use super::trace::{Candidate, Prediction, Trace, ellipse};
use super::track::Track;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::Mat2;

/// A track competes for only this many of the detections in its gate, the nearest.
const MAX_CANDIDATES: usize = 8;
/// A confirmed track never takes a pair that is less probable than this.
const MIN_PROBABILITY: f64 = 0.15;
/// This share of a source's scores lie about its recent ones, with this standard deviation of height.
const STEADY_SCORES: f64 = 0.7;
const SCORE_DEVIATION: f64 = 0.2;

/// Everything that bears on pairing one message.
pub(crate) struct Problem<'a> {
    pub set: &'a DetectionSet,
    pub sensor: &'a Sensor,
    pub prediction: &'a SensorPrediction,
    pub tracks: &'a [&'a mut Track],
    pub looks: &'a AppearanceScale,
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

impl Problem<'_> {
    pub(crate) fn associate(&self, trace: Option<&mut Trace>) -> Association {
        let (rows, columns) = (self.tracks.len(), self.prediction.measurements.len());
        let pairs = self.gated_pairs();
        let probabilities = match self.settings.detectors[self.set.detector].matching {
            Matching::Joint => marginals(rows, columns, &pairs),
            Matching::Nearest | Matching::NearestLabelled => most_likely(rows, columns, &pairs),
        };
        let association = self.most_probable_pairs(&pairs, &probabilities);
        if let Some(trace) = trace {
            *trace = self.trace(&pairs, &probabilities, &association);
        }
        association
    }

    /// The pairs that pass the gate of any of the track's modes. The weight of each is
    ///
    /// r p / (1 − r p) · g / (λ + b),
    ///
    /// the odds that the detection is the track's, against the track being missed and the detection
    /// being false or of someone new. g is the detection's likelihood: the density of its position
    /// under the IMM, times the likelihood ratios of its appearance, its id and its score.
    fn gated_pairs(&self) -> Vec<Pair> {
        let set = self.set;
        let measurements = &self.prediction.measurements;
        let detector = &self.settings.detectors[set.detector];
        let (max_distance, max_metres) = limits(detector.gate());
        let widest = |c: &Mat2| c.m11.max(c.m22) + c.m12.abs();
        let noise =
            measurements.iter().map(|measurement| widest(&measurement.noise)).fold(0.0, f64::max);
        let bias =
            measurements.iter().map(|measurement| widest(&measurement.bias)).fold(0.0, f64::max);
        let mut pairs = Vec::with_capacity(2 * self.tracks.len());
        let mut near: Vec<(f64, usize)> = Vec::new();
        for (row, (track, probability)) in
            self.tracks.iter().zip(&self.prediction.probabilities).enumerate()
        {
            if track.is_listed && track.birth_detector != set.detector {
                continue;
            }
            let history = track.histories.of(set.detector);
            let (offset, offset_covariance) = track.offset_of(history, set.stamp);
            let expectation = track.motion.expectation();
            let spread = expectation.widest()
                + widest(&offset_covariance)
                + noise
                + if history.is_none() { bias } else { 0.0 };
            near.clear();
            let radius = (max_distance * spread).sqrt().min(max_metres);
            self.prediction.grid.near(track.position() + offset, radius, |column, position| {
                let noise = self.noise(column, &offset_covariance, history.is_none());
                let density = expectation.density(position - offset, &noise, max_distance);
                if density > 0.0 {
                    near.push((density, column));
                }
            });
            if near.len() > MAX_CANDIDATES {
                near.select_nth_unstable_by(MAX_CANDIDATES, |a, b| b.0.total_cmp(&a.0));
                near.truncate(MAX_CANDIDATES);
            }
            let odds = probability.assumed / (1.0 - probability.assumed);
            for &(density, column) in &near {
                let (detection, measurement) = (&set.detections[column], &measurements[column]);
                if detector.matching == Matching::NearestLabelled && track.is_other_than(detection)
                {
                    continue;
                }
                let ids = history.and_then(|history| history.id).zip(detection.id);
                let likelihood = density
                    * self.looks.likeness(&track.appearance, &detection.appearance)
                    * ids.map_or(1.0, |(own, given)| {
                        self.sensor.ids.likelihood_ratio(own, given, 0.0)
                    })
                    * self.by_score(track, detection.score);
                let weight = odds * likelihood / (measurement.clutter + measurement.births);
                pairs.push(Pair { row, column, weight: weight.min(1e12) });
            }
        }
        pairs
    }

    /// The likelihood ratio of a score, for a detection of this track against any other. One source's
    /// scores keep to much the same height, and other detections' lie anywhere from 0 to 1.
    #[inline]
    fn by_score(&self, track: &Track, score: Option<f64>) -> f64 {
        let Some((score, span)) = score.zip(self.sensor.scores.span) else { return 1.0 };
        let Some(own) = track.tallies.of(self.set.detector).and_then(|tally| tally.scores) else {
            return 1.0;
        };
        let deviations = (span.height(score) - span.height(own.brief)) / SCORE_DEVIATION;
        let density = (-0.5 * deviations * deviations).exp() / (TAU.sqrt() * SCORE_DEVIATION);
        1.0 - STEADY_SCORES + STEADY_SCORES * density
    }

    /// What a detection adds to a track's own covariance. The first that a detector gives of a track
    /// brings that detector's bias too.
    #[inline]
    fn noise(&self, column: usize, offset_covariance: &Mat2, is_first: bool) -> Mat2 {
        let measurement = &self.prediction.measurements[column];
        let noise = measurement.noise + offset_covariance;
        if is_first { noise + measurement.bias } else { noise }
    }

    /// Takes pairs in order of probability. Nothing is blended, since that draws neighbours together.
    fn most_probable_pairs(&self, pairs: &[Pair], probabilities: &[f64]) -> Association {
        let measurements = &self.prediction.measurements;
        let mut outcomes = vec![Outcome::default(); self.tracks.len()];
        let (mut unexplained, mut taken) =
            (vec![1.0; measurements.len()], vec![false; measurements.len()]);
        for (pair, probability) in pairs.iter().zip(probabilities) {
            outcomes[pair.row].detected = (outcomes[pair.row].detected + probability).min(1.0);
            unexplained[pair.column] = f64::max(unexplained[pair.column] - probability, 0.0);
        }
        // In dense clutter a tentative track is unlikely to exist at all. It takes a detection that
        // is likelier its own than a newcomer's, if that makes it likelier to exist.
        let is_worth_taking = |&index: &usize| {
            let (Pair { row, column, .. }, probability) = (pairs[index], probabilities[index]);
            let (track, unexplained) = (&self.tracks[row], unexplained[column]);
            probability > unexplained.max(MIN_PROBABILITY)
                || !track.life.confirmed
                    && probability
                        > track
                            .existence
                            .probability
                            .max(unexplained * measurements[column].birth_share())
        };
        // A pair that is more likely than not has no rival, so only the others need sorting.
        let mut order: Vec<usize> = (0..pairs.len()).filter(|&i| probabilities[i] > 0.5).collect();
        let certain = order.len();
        order.extend((0..pairs.len()).filter(|&i| probabilities[i] <= 0.5).filter(is_worth_taking));
        order[certain..].sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
        for index in order {
            let Pair { row, column, .. } = pairs[index];
            if outcomes[row].detection.is_none() && !taken[column] {
                outcomes[row].detection = Some((column, probabilities[index]));
                taken[column] = true;
            }
        }
        Association { outcomes, unexplained, taken }
    }

    /// A pair's Mahalanobis distance, in the mode that it fits best.
    fn distance(&self, &Pair { row, column, .. }: &Pair) -> f64 {
        let (track, set) = (&self.tracks[row], self.set);
        let history = track.histories.of(set.detector);
        let (offset, covariance) = track.offset_of(history, set.stamp);
        let noise = self.noise(column, &covariance, history.is_none());
        let position = self.prediction.measurements[column].position - offset;
        track.motion.expectation().distance(position, &noise)
    }

    fn trace(&self, pairs: &[Pair], probabilities: &[f64], association: &Association) -> Trace {
        let gate = self.settings.detectors[self.set.detector].gate();
        let noise =
            self.prediction.measurements.iter().map(|measurement| measurement.noise).sum::<Mat2>()
                / self.prediction.measurements.len().max(1) as f64;
        let prediction = |(track, probability): (&&mut Track, &DetectionProbability)| {
            let state = track.motion.state();
            let [long, short, angle] = ellipse(&(state.position_covariance() + noise));
            let scale = limits(gate).0.sqrt();
            Prediction {
                key: track.key,
                id: None,
                held_back: None,
                position: state.position().into(),
                velocity: state.velocity().into(),
                gate: match gate {
                    Gate::Probability(_) => [long * scale, short * scale, angle],
                    Gate::Metres(metres) => [metres, metres, 0.0],
                },
                existence: track.existence.probability,
                detection_probability: track.existence.visibility * probability.of_track,
                confirmed: track.life.confirmed,
            }
        };
        let candidate = |(pair, &probability): (&Pair, &f64)| Candidate {
            prediction: pair.row,
            detection: pair.column,
            innovation: (self.prediction.measurements[pair.column].position
                - self.tracks[pair.row].motion.state().position())
            .into(),
            mahalanobis: self.distance(pair),
            probability,
            accepted: association.outcomes[pair.row].detection.is_some_and(|d| d.0 == pair.column),
        };
        Trace {
            time: self.set.stamp.seconds(),
            detector: self.set.detector,
            detections: self
                .prediction
                .measurements
                .iter()
                .map(|measurement| measurement.position.into())
                .collect(),
            predictions: self
                .tracks
                .iter()
                .zip(&self.prediction.probabilities)
                .map(prediction)
                .collect(),
            pairs: pairs.iter().zip(probabilities).map(candidate).collect(),
            ended: Vec::new(),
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
