//! One source of detections: where it is, whether it exists, and the statistics that the judge reads.

use std::sync::Arc;

use super::appearance::{Appearance, blend};
use super::bias::{Bias, recentre};
use super::course::{Course, Rival};
use super::detection::{Assignment, Detection, DetectionSet};
use super::existence::Existence;
use super::history::{Histories, History};
use super::key::{Ending, TrackKey};
use super::learning::DetectionProbability;
use super::measurement::{Hit, INDEPENDENCE_TIME, Measurement, Outcome, Timing};
use super::motion::{Mixture, Motion};
use super::settings::TrackerSettings;
use super::tally::Tallies;
use super::update::FilterUpdate;
use crate::estimation::continuation::Fix;
use crate::estimation::life::Life;
use crate::geometry::{Mat2, Pose2, Stamp, Vec2};
use crate::lanes::{max, min};

/// A track is dropped below this existence: while it is tentative, and once it is confirmed.
pub(super) const MIN_TENTATIVE_EXISTENCE: f64 = 0.004;
const MIN_EXISTENCE: f64 = 0.02;
/// A detector's latest message shows that a track exists for at most this many seconds.
const MAX_SIGHTING_TIME: f64 = 2.5;
/// A detector's record of a track is dropped this many seconds after it last saw it.
const HISTORY_TIME: f64 = 10.0;
/// Something that has stood for t seconds is remembered unseen for this multiple of t, up to a limit.
const REMEMBERED: f64 = 3.0;
const MAX_REMEMBERED: f64 = 600.0;
/// After standing for this many seconds, something is half as likely to set off or to leave.
const SETTLING_DOWN: f64 = 5.0;
/// `visited` stays above this for the first second after a visitor was last seen.
const JUST_VISITED: f32 = 0.8;
/// The variance of the position of an object in `fixed_objects`, in m².
const LISTED_VARIANCE: f64 = 0.005;
/// A realigned detector keeps its hold on a shared track if it has moved by less, in metres.
const SMALL_REALIGNMENT: f64 = 0.3;
/// The squared Mahalanobis distance that no gate exceeds by much.
pub(super) const WIDE_GATE: f64 = 16.0;
/// The most seconds for which its whereabouts are told without a prediction.
const LOOK_AHEAD: f64 = 1.0;

/// What each report reads comes first, so that it takes few lines of the processor's cache.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Track {
    pub key: TrackKey,
    /// The time that it has been predicted to. Only messages that could be about it move that on.
    pub stamp: Stamp,
    pub life: Life,
    pub birth_detector: usize,
    /// Whether it is an entry of its birth detector's `fixed_objects`.
    pub is_listed: bool,
    /// Whether no other track was near when that was last looked for.
    pub is_alone: bool,
    /// 1 while someone who has walked is in its place, and fading once they no longer are.
    pub visited: f32,
    /// The rate of detection of something that stood in its place before it came.
    pub background: Option<f32>,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
    /// The covariance of the part of its position's error that does not average out.
    pub bias_covariance: Mat2,
    /// Its state after its last detection.
    pub last_seen: Mixture,
    pub motion: Motion,
    pub existence: Existence,
    /// The rate, per second, at which people leave the scene where it is.
    pub exit_rate: f64,
    pub course: Course,
    /// The track that has taken over from it.
    pub merged_into: Option<TrackKey>,
    pub histories: Histories,
    pub tallies: Tallies,
    pub rival: Option<Rival>,
}

impl Track {
    fn with_motion(key: TrackKey, detector: usize, motion: Motion, existence: f64) -> Self {
        let mixture = motion.mixture;
        Self {
            key,
            stamp: key.0,
            motion,
            life: Life::new(key.0),
            existence: Existence::new(existence),
            exit_rate: 0.0,
            is_listed: false,
            merged_into: None,
            birth_detector: detector,
            histories: Histories::default(),
            tallies: Tallies::default(),
            course: Course::new(mixture.state().position()),
            rival: None,
            is_alone: false,
            background: None,
            visited: 0.0,
            bias_covariance: Mat2::zeros(),
            last_seen: mixture,
            name: None,
            appearance: None,
        }
    }

    /// A tentative track on one detection, which had this `probability` of being made.
    pub(super) fn new(
        key: TrackKey,
        hit: Hit<'_>,
        existence: f64,
        probability: &DetectionProbability,
        settings: &TrackerSettings,
    ) -> Self {
        let Measurement { position, noise, bias, .. } = hit.measurement;
        let motion = Motion::new(*position, noise, settings);
        let mut track = Self::with_motion(key, hit.set.detector, motion, existence);
        track.bias_covariance = *bias;
        track.tallies.count(hit.set.detector, key.0, 1.0, 1.0, probability, hit.timing);
        track.open_history(hit);
        track.note_detection(hit);
        track
    }

    /// An entry of a detector's `fixed_objects`. It takes detections, and never moves or ends.
    pub(super) fn listed(key: TrackKey, detector: usize, position: Vec2) -> Self {
        let motion = Motion::fixed(position, &(Mat2::identity() * LISTED_VARIANCE));
        let mut track = Self::with_motion(key, detector, motion, 1.0);
        track.is_listed = true;
        track.life.confirmed = true;
        track
    }

    #[cold]
    fn open_history(&mut self, Hit { set, measurement, .. }: Hit<'_>) {
        let of_track = Some(&self.bias_covariance).filter(|_| !self.histories.0.is_empty());
        let bias = Bias::new(measurement.bias, of_track, set.stamp);
        self.histories.insert(History::new(set.detector, bias));
    }

    #[inline]
    pub(super) fn position(&self) -> Vec2 {
        self.motion.state().position()
    }

    /// Its state at its last detection.
    pub(super) fn fix(&self) -> Fix {
        Fix { stamp: self.life.last_seen, state: self.last_seen.state() }
    }

    /// The covariance of the whole error of its position.
    #[inline]
    pub(super) fn spread(&self) -> Mat2 {
        self.motion.state().position_covariance() + self.bias_covariance
    }

    /// Roughly where it is so many seconds later, and the largest variance of that, without predicting it.
    #[inline]
    fn after(&self, seconds: f64) -> (Vec2, f64) {
        let state = self.motion.state();
        let spread = state.covariance.diagonal();
        let variance = max(spread.x, spread.y) + max(spread.z, spread.w) * seconds * seconds;
        (state.position_after(seconds), self.bias_covariance.trace() + 2.0 * variance)
    }

    /// The same for `now`.
    pub(super) fn whereabouts(&self, now: Stamp) -> (Vec2, f64) {
        self.after(min(now.since(self.stamp), LOOK_AHEAD))
    }

    /// The metres from its position that hold the gate of all its whereabouts to come.
    #[inline]
    pub(super) fn reach(&self) -> f64 {
        let travel = self.motion.state().velocity().abs().sum() * LOOK_AHEAD;
        travel + (WIDE_GATE * self.after(LOOK_AHEAD).1).sqrt()
    }

    /// Whether it walks as a person does, and so is a fair test of a detector.
    #[inline]
    pub(super) fn is_walker(&self) -> bool {
        self.life.confirmed && self.course.has_walked && !self.motion.is_at_rest()
    }

    /// Whether it is one of every `stride` tracks, which are the same ones from message to message.
    #[inline]
    pub(super) fn is_in_sample(&self, stride: usize) -> bool {
        self.key.1.wrapping_add((self.key.0.0 / 1_000_003) as usize) & (stride - 1) == 0
    }

    /// Whether it may be on furniture, and someone has come to stand or sit in its place.
    #[inline]
    pub(super) fn is_covered(&self) -> bool {
        self.visited > JUST_VISITED
            && (!self.course.has_walked || self.background.is_some())
            && self.course.still_for > SETTLING_DOWN
    }

    /// Moves all but its motion on to `now`. Returns the seconds by
    /// which its motion is to follow, and its restlessness.
    #[inline]
    pub(super) fn advance(&mut self, now: Stamp) -> [f32; 2] {
        let dt = now.since(std::mem::replace(&mut self.stamp, now));
        if self.is_listed {
            return [0.0; 2];
        }
        // The longer something has stood, the longer it will go on standing.
        let restlessness = SETTLING_DOWN / (SETTLING_DOWN + self.course.still_for);
        let age = self.life.last_seen.since(self.life.born);
        self.existence.predict(dt, self.exit_rate * restlessness, age);
        [dt as f32, if self.course.has_walked { 1.0 } else { restlessness as f32 }]
    }

    /// Where the detector of `history` is expected to place the track, relative to the track, and the covariance
    /// of that. For a detector that is new to the track, its own bias has yet to be added.
    #[inline]
    pub(super) fn offset_of(&self, history: Option<&History>, now: Stamp) -> (Vec2, Mat2) {
        match history {
            Some(_) if self.histories.0.len() == 1 => (Vec2::zeros(), Mat2::zeros()),
            Some(History { bias, .. }) => (bias.offset, bias.predicted_covariance(now)),
            None => (Vec2::zeros(), self.bias_covariance),
        }
    }

    /// Whether a detector other than that of `set` sees it.
    #[inline]
    pub(super) fn is_seen_by_another(&self, set: &DetectionSet) -> bool {
        self.histories.seen_by().any(|other| {
            other.detector != set.detector && set.stamp.since(other.last_hit()) < MAX_SIGHTING_TIME
        })
    }

    /// Weighs and counts the outcome of one message. A miss is no evidence that the source has gone
    /// if the detector has never seen it, or while another detector sees it.
    #[inline]
    pub(super) fn weigh(
        &mut self,
        set: &DetectionSet,
        outcome: &Outcome,
        probability: &DetectionProbability,
        timing: Timing,
    ) {
        let is_seen_by_another = self.is_seen_by_another(set);
        let history = self.histories.of_mut(set.detector);
        let miss_counts = history.is_some() && !is_seen_by_another;
        let repeats_birth =
            set.detector == self.birth_detector && set.stamp.since(self.key.0) < INDEPENDENCE_TIME;
        if !self.is_listed && !repeats_birth && (miss_counts || outcome.detected > 0.0) {
            let p = if miss_counts { probability.of_track } else { 0.0 };
            self.existence.update(p, outcome.detected, probability.assumed, timing.independence);
        }
        let detected = if outcome.detection.is_some() { 1.0 } else { 0.0 };
        let visibility = self.existence.visibility;
        self.tallies.count(set.detector, set.stamp, detected, visibility, probability, timing);
        if let Some(history) = history.filter(|_| outcome.detection.is_none()) {
            let saw_it_last = history.last_hit() == self.life.last_seen;
            if saw_it_last || probability.of_track > 0.5 && !is_seen_by_another {
                self.life.miss();
            }
            history.sees = false;
        }
    }

    /// Takes in a detection, with which a linear filter has already been corrected. Returns its
    /// residual from the corrected track, without the detector's offset.
    #[inline(always)]
    pub(super) fn hit(&mut self, hit: Hit<'_>, settings: &TrackerSettings) -> Vec2 {
        let detector = hit.set.detector;
        let now = hit.set.stamp;
        if self.histories.of(detector).is_none() {
            self.open_history(hit);
        }
        let (offset, offset_covariance) = self.offset_of(self.histories.of(detector), now);
        let position = hit.measurement.position - offset;
        let model = &settings.detectors[detector];
        if !FilterUpdate::is_linear(model) && !self.is_listed {
            let noise = (hit.measurement.noise + offset_covariance) * hit.timing.inflation;
            self.motion.correct_by(position, &noise, |state, noise| {
                FilterUpdate::new(position, noise, hit.set.sensor.position, model).correct(state)
            });
        }
        let residual = position - self.position();
        self.note_detection(hit);
        if self.histories.0.len() > 1 {
            if let Some(History { bias, .. }) = self.histories.of_mut(detector) {
                bias.correct(residual, &offset_covariance, &hit.measurement.noise);
            }
            let oldest = now.plus(-HISTORY_TIME);
            self.histories.0.retain(|history| history.last_hit() > oldest);
        }
        self.recentre(now);
        let deviation = (self.motion.state().position_covariance().trace() / 2.0).sqrt();
        self.course.add(self.position(), deviation, now.since(self.life.last_seen));
        self.life.hit(now);
        self.last_seen = self.motion.mixture;
        residual
    }

    /// Moves the track to the weighted mean of where its detectors have it.
    #[inline]
    pub(super) fn recentre(&mut self, now: Stamp) {
        let (covariance, shift) = recentre(&mut self.histories.0, now);
        self.bias_covariance = covariance;
        if shift != Vec2::zeros() {
            self.motion.shift(shift);
            self.course.shift(shift);
        }
    }

    /// Takes what a detection says besides its position.
    #[inline(always)]
    fn note_detection(&mut self, hit: Hit<'_>) {
        let Hit { set, detection, measurement, .. } = hit;
        self.tallies.open(set.detector, set.stamp).note(hit);
        if let Some(history) = self.histories.of_mut(set.detector) {
            history.sees = true;
            history.bias.measured = set.stamp;
            history.bias.covariance = measurement.bias;
            history.bias.authority = measurement.authority;
            if let Some(id) = detection.id {
                history.vote(id, &detection.class);
            }
        }
        if self.name.is_none() {
            self.name.clone_from(&detection.name);
        }
        if let Some(seen) = &detection.appearance {
            self.appearance = Some(blend(self.appearance.as_deref(), seen));
        }
    }

    /// The record of its having taken a detection, which is number `index` of its message.
    pub(super) fn assignment(&self, hit: Hit<'_>, index: usize, weight: f64) -> Assignment {
        let history = self.histories.of(hit.set.detector);
        Assignment {
            detection: index,
            key: self.key,
            weight,
            noise: hit.measurement.noise,
            bias: hit.measurement.bias,
            offset: history.map_or_else(Vec2::zeros, |history| history.bias.offset),
            is_confirmed: self.life.confirmed,
        }
    }

    /// Allows for a detector's having been realigned, which takes its detections through `motion`.
    /// The track goes along if no other detector has it, and is otherwise left to those.
    pub(super) fn realign(&mut self, detector: usize, motion: &Pose2) {
        let shift = motion.place(self.position()) - self.position();
        let is_alone = self.histories.0.len() == 1;
        let Some(history) = self.histories.of_mut(detector).filter(|_| !self.is_listed) else {
            return;
        };
        if is_alone || shift.norm() < SMALL_REALIGNMENT {
            history.bias.offset += shift;
        } else {
            self.histories.0.retain(|history| history.detector != detector);
        }
        self.recentre(self.stamp);
    }

    /// Whether the track and the detection both have names, and these differ.
    pub(super) fn is_other_than(&self, detection: &Detection) -> bool {
        self.name.is_some() && detection.name.is_some() && self.name != detection.name
    }

    /// Whether it has gone unseen for longer than the settings allow a person to.
    #[inline]
    pub(super) fn is_overdue(&self, now: Stamp, settings: &TrackerSettings) -> bool {
        let is_lost = |life| {
            now != self.life.last_seen && self.life.is_lost(now, !self.motion.is_at_rest(), life)
        };
        // A detector's own settings matter only until the track is confirmed.
        match self.life.confirmed {
            true => is_lost(&settings.life),
            false => is_lost(&settings.life_for(self.birth_detector)),
        }
    }

    /// Whether it is overdue, and is not worth remembering for when its place is in view again.
    #[inline]
    pub(super) fn is_timed_out(&self, now: Stamp, settings: &TrackerSettings) -> bool {
        let remembered = || match self.life.confirmed && !self.course.has_walked {
            true => (REMEMBERED * self.course.still_for).min(MAX_REMEMBERED),
            false => 0.0,
        };
        self.is_overdue(now, settings)
            && !self.is_listed
            && now.since(self.life.last_seen) > remembered()
    }

    /// Why the track should no longer be followed at `now`.
    #[inline]
    pub(super) fn ending(&self, now: Stamp, settings: &TrackerSettings) -> Option<Ending> {
        let least = if self.life.confirmed { MIN_EXISTENCE } else { MIN_TENTATIVE_EXISTENCE };
        if self.merged_into.is_some() {
            Some(Ending::Merged)
        } else if self.existence.probability < least {
            Some(Ending::Missed)
        } else {
            self.is_timed_out(now, settings).then_some(Ending::TimedOut)
        }
    }

    /// Carries it over to a new fixed frame, in which the old one lies at `pose`.
    pub(super) fn change_frame(&mut self, pose: Pose2) {
        let rotation = pose.rotation();
        self.motion.move_by(&rotation, pose.position);
        self.course.change_frame(pose);
        self.rival = None;
        self.last_seen = self.last_seen.moved(&rotation, pose.position);
        for history in &mut self.histories.0 {
            history.bias.rotate(&rotation);
        }
        self.bias_covariance = rotation * self.bias_covariance * rotation.transpose();
    }
}
