//! Gating, and pairing one message's detections with the tracks.

use std::f64::consts::TAU;

use super::appearance::AppearanceScale;
use super::bank::{Bank, Candidate};
use super::belief::Observed;
use super::detection::DetectionSet;
use super::learning::DetectionProbability;
use super::marginals::marginals;
use super::measurement::{Measurement, Outcome, widest};
use super::sensor::{Sensor, SensorPrediction};
use super::settings::{Gate, Matching, TrackerSettings};
use super::trace::{self, Prediction, Trace, ellipse};
use super::track::Track;
use super::update::FilterUpdate;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::Mat2;
use crate::lanes::min;

/// A track competes for only this many of the detections in its gate, the nearest.
const MAX_CANDIDATES: usize = 8;
/// A confirmed track never takes a pair that is less probable than this.
const MIN_PROBABILITY: f64 = 0.15;
/// This share of a source's scores lie about its recent ones, with this standard deviation of height.
const STEADY_SCORES: f64 = 0.7;
const SCORE_DEVIATION: f64 = 0.2;

/// Everything that bears on pairing one message.
pub(super) struct Problem<'a> {
    pub set: &'a DetectionSet,
    pub sensor: &'a Sensor,
    pub prediction: &'a SensorPrediction,
    pub tracks: &'a [&'a mut Track],
    pub bank: &'a Bank,
    pub looks: &'a AppearanceScale,
    pub settings: &'a TrackerSettings,
}

pub(super) struct Association {
    pub outcomes: Vec<Outcome>,
    /// For each track, the detection that its linear filter is to be corrected with.
    pub seen: Vec<Option<Observed>>,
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
    pub(super) fn associate(&self, trace: Option<&mut Trace>) -> Association {
        let (rows, columns) = (self.tracks.len(), self.prediction.measurements.len());
        let candidates = self.gate();
        let pairs: Vec<Pair> = candidates.iter().map(|candidate| self.pair(candidate)).collect();
        let probabilities = match self.settings.detectors[self.set.detector].matching {
            Matching::Joint => marginals(rows, columns, &pairs),
            Matching::Nearest | Matching::NearestLabelled => most_likely(rows, columns, &pairs),
        };
        let association = self.most_probable_pairs(&candidates, &probabilities);
        if let Some(trace) = trace {
            *trace = self.trace(&candidates, &probabilities, &association);
        }
        association
    }

    /// The detections that pass the gate of any of a track's modes, track after track.
    fn gate(&self) -> Vec<Candidate> {
        let set = self.set;
        let measurements = &self.prediction.measurements;
        let detector = &self.settings.detectors[set.detector];
        let (max_distance, max_metres) = limits(detector.gate());
        let [noise, bias] = self.prediction.widest;
        // Where the detector is expected to have a track, relative to it; what that adds to the noise;
        // and whether this would be its first detection of it, which brings the detector's bias too.
        let offset_of = |track: &&mut Track| {
            let history = track.histories.of(set.detector);
            (track.offset_of(history, set.stamp), history.is_none())
        };
        let offsets: Vec<_> = self.tracks.iter().map(offset_of).collect();
        let circle = |row: usize| {
            let (track, ((offset, of_offset), is_first)) = (&self.tracks[row], &offsets[row]);
            let spread = self.bank.widest(row) + widest(of_offset) + noise;
            let spread = if *is_first { spread + bias } else { spread };
            let is_barred = track.is_listed && track.birth_detector != set.detector;
            let radius = min((max_distance * spread).sqrt(), max_metres);
            (track.position() + offset, if is_barred { -1.0 } else { radius })
        };
        let candidate = |&(row, column): &(u32, u32)| {
            let (row, column) = (row as usize, column as usize);
            let ((offset, of_offset), is_first) = &offsets[row];
            let Measurement { position, noise, bias, .. } = &measurements[column];
            let noise = if *is_first { noise + of_offset + bias } else { noise + of_offset };
            let seen = self.tracks[row].motion.observed(position - offset, &noise);
            Candidate { row, column, seen, density: 0.0 }
        };
        let circles = (0..self.tracks.len()).map(circle);
        let mut candidates: Vec<_> =
            self.prediction.grid.near_each(circles).iter().map(candidate).collect();
        self.bank.weigh(&mut candidates, max_distance as f32);
        if candidates.windows(MAX_CANDIDATES + 1).any(|run| run[0].row == run[MAX_CANDIDATES].row) {
            keep_likeliest(&mut candidates);
        }
        let is_other = |&Candidate { row, column, .. }: &Candidate| {
            detector.matching == Matching::NearestLabelled
                && self.tracks[row].is_other_than(&set.detections[column])
        };
        candidates.retain(|candidate| candidate.density > 0.0 && !is_other(candidate));
        candidates
    }

    /// The weight of a pair is
    ///
    /// r p / (1 − r p) · g / (λ + b),
    ///
    /// the odds that the detection is the track's, against the track being missed and the detection
    /// being false or of someone new. g is the detection's likelihood: the density of its position
    /// under the IMM, times the likelihood ratios of its appearance, its id and its score.
    #[inline]
    fn pair(&self, &Candidate { row, column, density, .. }: &Candidate) -> Pair {
        let (track, detection) = (&self.tracks[row], &self.set.detections[column]);
        let by_id = |given| {
            let own = track.histories.of(self.set.detector)?.id?;
            Some(self.sensor.ids.likelihood_ratio(own, given, 0.0))
        };
        let likelihood = f64::from(density)
            * self.looks.likeness(&track.appearance, &detection.appearance)
            * detection.id.and_then(by_id).unwrap_or(1.0)
            * self.by_score(track, detection.score);
        let detectable = self.prediction.probabilities[row].assumed;
        let Measurement { clutter, births, .. } = self.prediction.measurements[column];
        let weight = detectable * likelihood / ((1.0 - detectable) * (clutter + births));
        Pair { row, column, weight: weight.min(1e12) }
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

    /// Takes pairs in order of probability. Nothing is blended, since that draws neighbours together.
    fn most_probable_pairs(&self, pairs: &[Candidate], probabilities: &[f64]) -> Association {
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
            let (Candidate { row, column, .. }, probability) = (pairs[index], probabilities[index]);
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
        let mut doubtful: Vec<usize> =
            (0..pairs.len()).filter(|&i| probabilities[i] <= 0.5).filter(is_worth_taking).collect();
        doubtful.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
        let is_linear = FilterUpdate::is_linear(&self.settings.detectors[self.set.detector]);
        let inflation = self.prediction.timing.inflation as f32;
        let mut seen = vec![None; self.tracks.len()];
        (0..pairs.len()).filter(|&i| probabilities[i] > 0.5).chain(doubtful).for_each(|index| {
            let Candidate { row, column, seen: Observed { position, noise }, .. } = pairs[index];
            if outcomes[row].detection.is_none() && !taken[column] {
                outcomes[row].detection = Some((column, probabilities[index]));
                taken[column] = true;
                let observed = Observed { position, noise: noise.map(|own| own * inflation) };
                seen[row] = Some(observed).filter(|_| is_linear && !self.tracks[row].is_listed);
            }
        });
        Association { outcomes, seen, unexplained, taken }
    }

    fn trace(
        &self,
        pairs: &[Candidate],
        probabilities: &[f64],
        association: &Association,
    ) -> Trace {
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
        let candidate = |(pair, &probability): (&Candidate, &f64)| trace::Candidate {
            prediction: pair.row,
            detection: pair.column,
            innovation: (self.prediction.measurements[pair.column].position
                - self.tracks[pair.row].motion.state().position())
            .into(),
            mahalanobis: self.bank.modes(pair.row).distance(&pair.seen).into(),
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

/// Takes the density from each candidate that is not among the likeliest of its track.
fn keep_likeliest(candidates: &mut [Candidate]) {
    let runs = candidates.chunk_by_mut(|a, b| a.row == b.row);
    for run in runs.filter(|run| run.len() > MAX_CANDIDATES) {
        run.select_nth_unstable_by(MAX_CANDIDATES, |a, b| b.density.total_cmp(&a.density));
        run[MAX_CANDIDATES..].iter_mut().for_each(|candidate| candidate.density = 0.0);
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
