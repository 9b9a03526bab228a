//! All that is known of one detector, and what follows from it for one message.

use super::FADE_PERIOD;
use super::clutter::Clutter;
use super::extent::Extent;
use super::ids::Ids;
use super::noise::{Noise, plausible};
use super::polar::{PolarCell, Viewpoint};
use super::scores::Scores;
use super::view::{CEILING, DetectionProbability, View};
use crate::geometry::{Grid, Mat2, Pose2, Stamp, Vec2};
use crate::tracking::detection::{Detection, DetectionSet};
use crate::tracking::neighbours::{Outline, neighbours};
use crate::tracking::occlusion::Shadows;
use crate::tracking::parameters::Parameters;
use crate::tracking::revival::YOUTH;
use crate::tracking::settings::{DetectorSettings, TrackerSettings};
use crate::tracking::track::{Hit, INDEPENDENCE_TIME, Timing, Track};

/// A track teaches noise only after this many hits, when it no longer just follows them.
const SETTLED_HITS: u32 = 4;
/// It must also be detected at least this often, compared with a usual person.
const SETTLED_RATE: f64 = 0.7;
/// Until someone has moved, a track that has lasted this many seconds shows how people score.
const LASTING: f64 = 2.7;
/// Metres outside the extent of a detector's reports within which it may still see a track, and
/// within which a vague track may still be paired with one of them.
const COVERED_METRES: f64 = 1.0;
const PAIRED_METRES: f64 = 8.0;
/// A track within this many metres of a place that its detector says is hidden is the one there.
const HIDDEN_METRES: f64 = 0.6;
/// The squared Mahalanobis distance that no gate exceeds by much.
const WIDE_GATE: f64 = 16.0;
/// The seconds between a detector's messages until that is known, and the most that is believed.
const USUAL_PERIOD: f64 = 0.1;
const MAX_PERIOD: f64 = 5.0;
/// However dense the clutter, at least this share of the detections are taken to be of newcomers.
const LEAST_BIRTH_SHARE: f64 = 0.015;

/// A detection, as the model of its detector has it.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    pub position: Vec2,
    pub cell: PolarCell,
    /// The covariances of its noise, R, and of its bias, L.
    pub noise: Mat2,
    pub bias: Mat2,
    /// See [`Noise::credit`].
    pub credit: f64,
    /// The log likelihood ratio of its score, for a person against a false detection.
    pub score_ratio: f64,
    /// The densities, per m², of such detections that are false and that are of newcomers. Both are
    /// relative to the likelihood of its score for a person.
    pub clutter: f64,
    pub births: f64,
}

/// What the model of a detector makes of one message.
pub(crate) struct SensorPrediction {
    pub timing: Timing,
    /// Over the detections.
    pub grid: Grid,
    /// For each detection.
    pub measurements: Vec<Measurement>,
    /// The largest sum of the variances of any one's noise and bias.
    widest: f64,
    /// For each track that the message concerns.
    pub probabilities: Vec<DetectionProbability>,
}

impl Measurement {
    /// The probability that it is of someone new, if it is of no track: b / (λ + b).
    #[inline]
    pub fn birth_share(&self) -> f64 {
        self.births / (self.clutter + self.births)
    }
}

impl SensorPrediction {
    pub(crate) fn hit<'a>(&'a self, set: &'a DetectionSet, index: usize) -> Hit<'a> {
        Hit {
            set,
            detection: &set.detections[index],
            measurement: &self.measurements[index],
            timing: self.timing,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sensor {
    pub(super) pose: Pose2,
    /// The measured misalignment that was taken out of its last message.
    corrected: Pose2,
    /// The stamp of its last message.
    pub last_stamp: Option<Stamp>,
    /// The usual seconds between its messages.
    period: Option<f64>,
    last_faded: Stamp,
    /// Whether it has reported anything since then, or missed someone. An empty room is no news.
    has_news: bool,
    extent: Extent,
    pub(super) view: View,
    pub(super) noise: Noise,
    pub(super) clutter: Clutter,
    scores: Scores,
    pub ids: Ids,
    /// Whether the last covariance that it gave was a placeholder.
    pub(super) gives_placeholders: bool,
}

impl Sensor {
    pub(crate) fn period(&self) -> f64 {
        self.period.unwrap_or(USUAL_PERIOD)
    }

    fn advance(&mut self, set: &DetectionSet) {
        let gap = self.last_stamp.replace(set.stamp).map(|last| set.stamp.since(last));
        if let Some(gap) = gap.filter(|&gap| gap > 0.0) {
            // A detector that sends only when it sees someone has gaps that are not its period.
            let period = self.period.unwrap_or(gap.min(MAX_PERIOD));
            self.period = Some(period + 0.2 * (gap.min(3.0 * period).min(MAX_PERIOD) - period));
        }
        self.pose = set.sensor;
        self.clutter.count_message();
        self.has_news |= !set.detections.is_empty();
        if set.stamp.since(self.last_faded).abs() >= FADE_PERIOD {
            self.last_faded = set.stamp;
            self.clutter.fade();
            if std::mem::take(&mut self.has_news) {
                self.extent.fade();
                self.view.fade();
                self.noise.fade();
                self.scores.fade(set.stamp);
                self.ids.fade();
            }
        }
    }

    /// If a message is corrected otherwise than the last, the motion in the fixed frame that this
    /// gives its detections.
    pub(crate) fn realign(&mut self, set: &DetectionSet) -> Option<Pose2> {
        let (old, new) =
            (std::mem::replace(&mut self.corrected, set.corrected.pose), set.corrected.pose);
        let before = (old != new).then(|| set.sensor.then(&new.inverse()).then(&old))?;
        self.noise.forget_bias();
        Some(set.sensor.then(&before.inverse()))
    }

    /// Works out what each detection of a message means.
    pub(crate) fn read(
        &mut self,
        set: &DetectionSet,
        settings: &TrackerSettings,
    ) -> SensorPrediction {
        self.advance(set);
        let (detector, model) = (&settings.detectors[set.detector], &settings.model);
        let (viewpoint, period) = (Viewpoint::new(set.sensor), self.period());
        set.detections
            .iter()
            .filter_map(|detection| detection.score)
            .for_each(|score| self.scores.note(score));
        self.ids.count_message(&set.detections);
        let births =
            model.birth_density * (period / USUAL_PERIOD).clamp(1.0, 10.0).powf(model.birth_growth);
        let measure = |detection: &Detection| {
            let cell = viewpoint.locate(detection.position);
            self.view.note_detection(&cell);
            self.extent.add(cell.local);
            let given = plausible(detection.covariance);
            self.gives_placeholders = detection.covariance.is_some() && given.is_none();
            let noise = self.noise.at(&cell, given, detector, model);
            let score_ratio =
                detection.score.map_or(0.0, |score| self.scores.log_ratio(score, model));
            let clutter = detector
                .clutter_density
                .unwrap_or_else(|| self.clutter.density(cell.local, model.clutter_floor));
            Measurement {
                position: detection.position,
                cell,
                noise,
                bias: self.noise.bias(&cell, &noise, model),
                credit: Noise::credit(&cell, &noise, given, detector),
                score_ratio,
                clutter: if score_ratio == 0.0 {
                    clutter
                } else {
                    clutter * (-model.score_power * score_ratio).exp()
                },
                births: births.max(LEAST_BIRTH_SHARE * clutter),
            }
        };
        let measurements: Vec<Measurement> = set.detections.iter().map(measure).collect();
        SensorPrediction {
            timing: Timing { period, independence: (period / INDEPENDENCE_TIME).min(1.0) },
            grid: neighbours(measurements.iter().map(|measurement| measurement.position), 0.7),
            widest: measurements
                .iter()
                .map(|one| (one.noise + one.bias).trace())
                .fold(0.0, f64::max),
            measurements,
            probabilities: Vec::new(),
        }
    }

    /// Brings to the front the tracks that a message concerns: those that the detector has seen
    /// before, and those that one of its detections may be of. Returns how many they are. Of the
    /// others, those in its view are told of their miss.
    pub(crate) fn select(
        &mut self,
        (tracks, outlines): (&mut [Track], &mut [Outline]),
        set: &DetectionSet,
        prediction: &SensorPrediction,
        settings: &TrackerSettings,
    ) -> usize {
        let (viewpoint, mut count) = (Viewpoint::new(set.sensor), 0);
        let (low, high) = self.extent.bounds(&set.sensor, PAIRED_METRES);
        for index in 0..tracks.len() {
            let (outline, track) = (&outlines[index], &tracks[index]);
            let [x, y] = outline.position.into();
            let is_outside = (x < low.x) | (x > high.x) | (y < low.y) | (y > high.y);
            if is_outside && !outline.may_be_known_to(set.detector) {
                continue;
            }
            if track.histories.of(set.detector).is_none() {
                let outside = self.extent.distance(viewpoint.local(track.position()));
                if outside > PAIRED_METRES {
                    continue;
                }
                let (centre, variance) = track.whereabouts(set.stamp);
                let mut is_near = false;
                prediction.grid.near(
                    centre,
                    (WIDE_GATE * (variance + prediction.widest)).sqrt(),
                    |_, _| is_near = true,
                );
                if !is_near {
                    if outside < COVERED_METRES {
                        let cell = viewpoint.locate(centre);
                        let probability = self.view.probability(
                            cell,
                            false,
                            || 0.0,
                            &settings.detectors[set.detector],
                        );
                        tracks[index].count_denial(&probability, prediction.timing);
                        self.learn_view(&mut tracks[index], set.detector, &probability, 0.0);
                    }
                    continue;
                }
            }
            if count != index {
                tracks.swap(count, index);
                outlines.swap(count, index);
            }
            count += 1;
        }
        count
    }

    /// The probability that each of `tracks` had of being detected in a message.
    pub(crate) fn predict(
        &self,
        tracks: &[Track],
        set: &DetectionSet,
        settings: &TrackerSettings,
    ) -> Vec<DetectionProbability> {
        let (detector, model, viewpoint) =
            (&settings.detectors[set.detector], &settings.model, Viewpoint::new(set.sensor));
        let cells: Vec<PolarCell> = tracks.iter().map(|t| viewpoint.locate(t.position())).collect();
        let shadows = Shadows::new(
            if detector.occlusion { tracks } else { &[] },
            &cells,
            model.shadow_radius,
        );
        let probability = |(track, cell): (&Track, PolarCell)| {
            let history = track.histories.of(set.detector);
            let is_there = |place: &Vec2| (place - track.position()).norm() < HIDDEN_METRES;
            let is_told = || detector.occlusion && set.hidden.iter().any(is_there);
            let hidden = || if is_told() { 1.0 } else { shadows.hiding(track, &cell) };
            let mut found = self.view.probability(cell, history.is_some(), hidden, detector);
            let rate = history.map_or(1.0, |history| history.relative_rate(model.rate_strength));
            found.of_track =
                (found.unoccluded * rate).min(CEILING.max(found.unoccluded)) * found.through;
            let least = track.existence.probability * (model.least_detection * rate).min(CEILING);
            found.assumed = track.existence.detectable(found.of_track).max(least);
            found
        };
        tracks.iter().zip(cells).map(probability).collect()
    }

    /// Whether it covers `position`, and would place a person there to within these variances.
    pub(crate) fn sees_precisely(
        &self,
        position: Vec2,
        variances: f64,
        settings: &DetectorSettings,
        model: &Parameters,
    ) -> bool {
        let cell = Viewpoint::new(self.pose).locate(position);
        let noise = self.noise.at(&cell, None, settings, model);
        (noise + self.noise.bias(&cell, &noise, model)).trace() < variances
            && self.view.probability(cell, false, || 0.0, settings).unoccluded > 0.0
    }

    /// Learns from a track's hit or miss, once its existence has been updated. Only someone who
    /// walks is surely a person, and so a fair test of the detector.
    #[inline]
    pub(crate) fn learn_view(
        &mut self,
        track: &mut Track,
        detector: usize,
        probability: &DetectionProbability,
        detected: f64,
    ) {
        if !track.has_moved() || track.motion.is_at_rest() || track.life.hits <= 2 * SETTLED_HITS {
            return;
        }
        let present = track.existence.detectable(1.0).max(detected);
        self.view.learn_occlusion(probability, detected, present);
        let is_there = detected > 0.5 || track.histories.is_seen();
        let mut trials = present * probability.through;
        if let Some(history) = track.histories.of_mut(detector) {
            trials += history.pending_trials;
            history.pending_trials = if is_there { 0.0 } else { trials };
        }
        if is_there {
            self.view.learn(probability, detected, trials);
            self.has_news = true;
        }
    }

    /// Learns from a detection of weight β that has just corrected `track`, and left `residual`.
    #[inline]
    pub(crate) fn learn_from_hit(
        &mut self,
        track: &Track,
        hit: Hit<'_>,
        residual: Vec2,
        weight: f64,
        settings: &TrackerSettings,
    ) {
        let (Hit { set, detection, measurement, .. }, model) = (hit, &settings.model);
        let Some(history) = track.histories.of(set.detector) else { return };
        if !track.life.confirmed || track.life.hits <= SETTLED_HITS || track.overlap.is_some() {
            return;
        }
        match detection.score {
            Some(score) if track.has_moved() => self.scores.count_walker(score, set.stamp, model),
            Some(score) => self.scores.count_stander(
                score,
                set.stamp.since(track.life.born) > LASTING,
                set.stamp,
                model,
            ),
            None => {}
        }
        if !track.is_person() || history.relative_rate(1.0) < SETTLED_RATE {
            return;
        }
        self.ids.count_track(history.id, detection.id);
        // A young track may yet turn out to be someone who is already counted.
        let is_young = track.new_since.is_some_and(|since| set.stamp.since(since) < YOUTH);
        if history.id == detection.id && !is_young {
            self.ids.count_holder(track.key, detection);
        }
        let (bias, cell) = (&history.bias, &measurement.cell);
        let spread = track.motion.state().position_covariance() + bias.offset_covariance;
        self.noise.learn(cell, plausible(detection.covariance), (residual, &spread), weight);
        if settings.detectors[set.detector].learn_noise && track.histories.seen_by().count() > 1 {
            let biases = || track.histories.seen_by().map(|other| &other.bias);
            let total: f64 = biases().map(|other| other.credit).sum();
            let mean = biases().map(|other| other.offset * other.credit).sum::<Vec2>() / total;
            // The detectors' common bias cannot be seen, and is taken to be as the prior has it.
            let common = measurement.noise * (model.bias_share * bias.credit / total);
            self.noise.learn_bias(
                cell,
                bias.offset - mean,
                &(bias.offset_covariance + common),
                weight,
            );
        }
    }

    /// Learns from a track of this detector's that came to nothing.
    pub(crate) fn learn_false_track(&mut self, track: &Track, now: Stamp) {
        let cell = Viewpoint::new(self.pose).locate(track.last_seen.position());
        self.clutter.count_false(cell.local, track.life.hits.min(3).into());
        track.birth_score.into_iter().for_each(|score| self.scores.count_false(score, now));
    }
}
