//! All that is known of one detector, and what follows from it for one message.

use super::detection::{Detection, DetectionSet};
use super::learning::{
    CEILING, Clutter, DetectionProbability, Extent, FADE_PERIOD, Ids, Noise, PolarCell, Scores,
    View, Viewpoint, plausible, ring_start,
};
use super::measurement::{Hit, Measurement, Timing, widest};
use super::neighbours::{self, Outline};
use super::occlusion::hiding;
use super::settings::{DetectorSettings, TrackerSettings};
use super::track::{Track, WIDE_GATE};
use crate::geometry::{Grid, Pose2, Stamp, Vec2};
use crate::lanes::{max, min};

/// The density of detections of new people, per m² and message, at ten messages a second or more.
/// For a slower detector it grows with the square root of the period.
const BIRTH_DENSITY: f64 = 0.002;
/// However dense the clutter, at least this share of the detections are taken to be of newcomers.
const LEAST_BIRTH_SHARE: f64 = 0.015;
/// How many detections a detector's usual rate is worth against its rate for one track.
const RATE_STRENGTH: f32 = 12.0;
/// The least probability of detection that association reckons with.
const LEAST_DETECTION: f64 = 0.15;
/// The share of its detections that something keeps while a person is in its place.
const WHILE_COVERED: f64 = 0.02;
/// A track teaches only after this many hits, when it no longer just follows them.
const SETTLED_HITS: u32 = 4;
/// It must also be detected at least this often, compared with a usual person.
const SETTLED_RATE: f32 = 0.7;
/// Metres outside the extent of a detector's reports within which it may still see a track, and
/// within which a vague track may still be paired with one of them.
const COVERED_METRES: f64 = 1.0;
const PAIRED_METRES: f64 = 8.0;
/// A track within this many metres of a place that its detector says is hidden is the one there.
const HIDDEN_METRES: f64 = 0.6;
/// The seconds between a detector's messages until that is known, and the most that is believed.
const USUAL_PERIOD: f64 = 0.1;
const MAX_PERIOD: f64 = 5.0;

/// What the model of a detector makes of one message.
pub(super) struct SensorPrediction {
    pub timing: Timing,
    /// Over the detections.
    pub grid: Grid,
    /// For each detection.
    pub measurements: Vec<Measurement>,
    /// Variances that no one's noise exceeds in any direction, and no one's bias.
    pub widest: [f64; 2],
    /// For each track that the message concerns.
    pub probabilities: Vec<DetectionProbability>,
}

impl SensorPrediction {
    pub(super) fn hit<'a>(&'a self, set: &'a DetectionSet, index: usize) -> Hit<'a> {
        Hit {
            set,
            detection: &set.detections[index],
            measurement: &self.measurements[index],
            timing: self.timing,
        }
    }

    /// Whether any detection could be of this track.
    fn reaches(&self, track: &Track, now: Stamp) -> bool {
        let (centre, variance) = track.whereabouts(now);
        let radius = (WIDE_GATE * (variance + self.widest[0] + self.widest[1])).sqrt();
        let mut is_near = false;
        self.grid.near(centre, radius, |_, _| is_near = true);
        is_near
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sensor {
    pub pose: Pose2,
    /// The measured misalignment that was taken out of its last message.
    corrected: Pose2,
    /// The stamp of its last message.
    pub last_stamp: Option<Stamp>,
    /// The usual seconds between its messages.
    period: Option<f64>,
    /// The standard deviation of the error of its recent detections, in metres.
    pub deviation: f64,
    last_faded: Stamp,
    /// Whether it has reported anything since then, or missed someone. An empty room is no news.
    has_news: bool,
    extent: Extent,
    pub view: View,
    pub noise: Noise,
    pub clutter: Clutter,
    pub scores: Scores,
    pub ids: Ids,
    /// Whether the last covariance that it gave was a placeholder.
    pub gives_placeholders: bool,
}

impl Sensor {
    pub(super) fn period(&self) -> f64 {
        self.period.unwrap_or(USUAL_PERIOD)
    }

    /// How far its probability of detection rests on people seen walking, from 0 to 1.
    pub(super) fn trust(&self, settings: &DetectorSettings) -> f64 {
        if settings.detection_probability.is_some() { 1.0 } else { self.view.trust() }
    }

    /// The share of its detections that have come to nothing.
    pub(super) fn false_share(&self) -> f64 {
        self.clutter.false_share()
    }

    /// A range, as a share of the furthest at which it has lately reported anything.
    pub(super) fn share_of_reach(&self, range: f64) -> f64 {
        range / ring_start(self.view.reach as f64).max(8.0)
    }

    fn advance(&mut self, set: &DetectionSet) {
        let gap = self.last_stamp.replace(set.stamp).map(|last| set.stamp.since(last));
        if let Some(gap) = gap.filter(|&gap| gap > 0.0) {
            // A detector that sends only when it sees someone has gaps that are not its period.
            let period = self.period.unwrap_or(gap.min(MAX_PERIOD));
            self.period = Some(period + 0.2 * (gap.min(3.0 * period).min(MAX_PERIOD) - period));
        }
        self.pose = set.sensor;
        self.clutter.count_message(set.detections.len());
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
    pub(super) fn realign(&mut self, set: &DetectionSet) -> Option<Pose2> {
        let new = set.corrected.pose;
        let old = std::mem::replace(&mut self.corrected, new);
        let before = (old != new).then(|| set.sensor.then(&new.inverse()).then(&old))?;
        self.noise.forget_bias();
        Some(set.sensor.then(&before.inverse()))
    }

    /// Works out what each detection of a message means.
    pub(super) fn read(
        &mut self,
        set: &DetectionSet,
        settings: &TrackerSettings,
    ) -> SensorPrediction {
        self.advance(set);
        let detector = &settings.detectors[set.detector];
        let viewpoint = Viewpoint::new(set.sensor);
        let period = self.period();
        self.scores.count_message(set.detections.iter().map(|one| one.score), set.stamp);
        self.ids.count_message(&set.detections);
        let births = BIRTH_DENSITY * (period / USUAL_PERIOD).clamp(1.0, 10.0).sqrt();
        let cells = viewpoint.locate_all(&set.detections, |detection| detection.position);
        cells.iter().for_each(|cell| self.view.note_detection(cell));
        self.extent.add(set.detections.iter().map(|one| viewpoint.local(one.position)));
        if let Some(Detection { covariance, .. }) = set.detections.last() {
            self.gives_placeholders = covariance.is_some() && plausible(*covariance).is_none();
        }
        let measure = |(detection, cell): (&Detection, PolarCell)| {
            let given = plausible(detection.covariance);
            let noise = self.noise.at(&cell, given, detector);
            let learnt = || self.clutter.density(viewpoint.local(detection.position));
            let clutter = detector.clutter_density.unwrap_or_else(learnt);
            Measurement {
                position: detection.position,
                cell,
                noise,
                bias: self.noise.bias(&cell, &noise),
                authority: Noise::authority(&cell, &noise, given, detector),
                clutter,
                births: max(births, LEAST_BIRTH_SHARE * clutter),
            }
        };
        let measurements: Vec<Measurement> =
            set.detections.iter().zip(cells).map(measure).collect();
        let (mut variances, mut of_noise, mut of_bias) = (0.0, 0.0, 0.0);
        for Measurement { noise, bias, .. } in &measurements {
            variances += noise.trace() + bias.trace();
            (of_noise, of_bias) = (max(widest(noise), of_noise), max(widest(bias), of_bias));
        }
        if !measurements.is_empty() {
            self.deviation = (variances / measurements.len() as f64).sqrt();
        }
        SensorPrediction {
            timing: Timing::of(period),
            grid: neighbours::index(measurements.iter().map(|measurement| measurement.position)),
            widest: [of_noise, of_bias],
            measurements,
            probabilities: Vec::new(),
        }
    }

    /// The indices of the tracks that a message concerns: those that the detector has seen before or
    /// may cover, and those that one of its detections may be of.
    pub(super) fn select(
        &self,
        tracks: &[Track],
        outlines: &[Outline],
        set: &DetectionSet,
        prediction: &SensorPrediction,
    ) -> Vec<usize> {
        let viewpoint = Viewpoint::new(set.sensor);
        let of_detections = (WIDE_GATE * (prediction.widest[0] + prediction.widest[1])).sqrt();
        let (low, high) = self.extent.bounds(&set.sensor, max(of_detections, COVERED_METRES));
        let may_be_concerned = |outline: &Outline| {
            let beyond = (low - outline.position).sup(&(outline.position - high));
            (max(beyond.x, beyond.y) <= outline.reach) | outline.may_be_known_to(set.detector)
        };
        let is_concerned = |&index: &usize| {
            let (track, outline) = (&tracks[index], &outlines[index]);
            outline.may_be_known_to(set.detector) && track.histories.of(set.detector).is_some() || {
                let outside = self.extent.distance(viewpoint.local(outline.position));
                outside <= COVERED_METRES
                    || outside <= min(outline.reach + of_detections, PAIRED_METRES)
                        && prediction.reaches(track, set.stamp)
            }
        };
        let (mut indices, mut count) = (vec![0; outlines.len()], 0);
        for (index, outline) in outlines.iter().enumerate() {
            indices[count] = index;
            count += usize::from(may_be_concerned(outline));
        }
        indices.truncate(count);
        indices.retain(is_concerned);
        indices
    }

    /// The probability of detecting a usual person at a place where it has just made a detection.
    pub(super) fn in_plain_view(
        &self,
        cell: PolarCell,
        settings: &DetectorSettings,
    ) -> DetectionProbability {
        self.view.probability(cell, true, 0.0, settings)
    }

    /// The probability that each of `tracks` had of being detected in a message.
    pub(super) fn predict(
        &self,
        tracks: &[&mut Track],
        set: &DetectionSet,
        settings: &TrackerSettings,
    ) -> Vec<DetectionProbability> {
        let detector = &settings.detectors[set.detector];
        let cells = Viewpoint::new(set.sensor).locate_all(tracks, |track| track.position());
        let mut hidden = vec![0.0; tracks.len()];
        if detector.occlusion {
            hidden = hiding(tracks, &cells);
            for place in &set.hidden {
                let is_there = |track: &Track| (place - track.position()).norm() < HIDDEN_METRES;
                for (hidden, _) in hidden.iter_mut().zip(tracks).filter(|(_, own)| is_there(own)) {
                    *hidden = 1.0;
                }
            }
        }
        let probability = |((track, cell), hidden): ((&&mut Track, PolarCell), f32)| {
            let has_seen = track.histories.of(set.detector).is_some();
            let mut found = self.view.probability(cell, has_seen, hidden.into(), detector);
            let tally = track.tallies.of(set.detector).filter(|_| has_seen);
            let rate = tally.map_or(1.0, |tally| tally.lasting.relative_rate(RATE_STRENGTH).into());
            let ceiling = max(found.unoccluded, CEILING);
            found.of_track = min(found.unoccluded * rate, ceiling) * found.through;
            let least = track.existence.probability * min(LEAST_DETECTION * rate, CEILING);
            found.assumed = max(track.existence.detectable(found.of_track), least);
            if track.is_covered() {
                found.of_track *= WHILE_COVERED;
                found.assumed *= WHILE_COVERED;
            }
            found
        };
        tracks.iter().zip(cells).zip(hidden).map(probability).collect()
    }

    /// Learns from a walker's hit or miss, once their existence has been updated.
    #[inline]
    pub(super) fn learn_view(
        &mut self,
        track: &mut Track,
        detector: usize,
        probability: &DetectionProbability,
        detected: f64,
    ) {
        if !track.is_walker() || track.life.hits <= 2 * SETTLED_HITS {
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
    pub(super) fn learn_from_hit(
        &mut self,
        track: &Track,
        hit: Hit<'_>,
        residual: Vec2,
        weight: f64,
        settings: &TrackerSettings,
    ) {
        let Hit { set, detection, measurement, .. } = hit;
        let Some(history) = track.histories.of(set.detector) else { return };
        let Some(tally) = track.tallies.of(set.detector) else { return };
        if !track.life.confirmed
            || track.life.hits <= SETTLED_HITS
            || tally.lasting.relative_rate(1.0) < SETTLED_RATE
        {
            return;
        }
        if let Some(score) = detection.score.filter(|_| track.is_walker()) {
            self.scores.count_walker(score, set.stamp);
        }
        self.ids.count_track(history.id, detection.id);
        let bias = &history.bias;
        let cell = &measurement.cell;
        let spread = track.motion.state().position_covariance() + bias.offset_covariance;
        self.noise.learn(cell, plausible(detection.covariance), residual, &spread, weight);
        if settings.detectors[set.detector].learn_noise && track.histories.seen_by().count() > 1 {
            let biases = || track.histories.seen_by().map(|other| &other.bias);
            let total: f64 = biases().map(|other| other.authority).sum();
            let mean = biases().map(|other| other.offset * other.authority).sum::<Vec2>() / total;
            // The detectors' common bias cannot be seen, and is taken to be as the prior has it.
            let common = Noise::prior_bias(&measurement.noise) * (bias.authority / total);
            let covariance = bias.offset_covariance + common;
            self.noise.learn_bias(cell, bias.offset - mean, &covariance, weight);
        }
    }

    /// Learns from a track of this detector's that came to nothing.
    pub(super) fn learn_false_track(&mut self, track: &Track) {
        let place = Viewpoint::new(self.pose).local(track.last_seen.state().position());
        self.clutter.count_false(place, track.life.hits.min(3).into());
        if let Some(scores) = track.tallies.of(track.birth_detector).and_then(|tally| tally.scores)
        {
            self.scores.of_false.add(scores.lasting, track.life.last_seen);
        }
    }
}
