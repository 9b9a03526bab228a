//! One source of detections: where it is, whether it exists, and whether it is a person.

use std::sync::Arc;

use super::appearance::{Appearance, blend};
use super::bias::{Bias, recentre};
use super::detection::{Assignment, Detection, DetectionSet};
use super::duplicates::{Overlap, Twin};
use super::existence::{Existence, Rates};
use super::history::{Histories, History};
use super::learning::{DetectionProbability, Measurement};
use super::motion::{Motion, Step};
use super::parameters::Parameters;
use super::settings::TrackerSettings;
use super::static_clutter::{Correction, Evidence, StaticClutterTest};
use super::trace::ellipse;
use super::update::FilterUpdate;
use crate::estimation::State;
use crate::estimation::life::Life;
use crate::estimation::mahalanobis;
use crate::geometry::{Mat2, Pose2, Stamp, Vec2};

/// A tentative track is dropped below this existence.
pub(crate) const MIN_TENTATIVE_EXISTENCE: f64 = 0.0035;
/// A detector's outcomes within this many seconds count as one: a false detection lasts that long.
pub(crate) const INDEPENDENCE_TIME: f64 = 0.095;
/// A detector's latest message speaks for a track for at most this many seconds.
const MAX_VOUCHING_TIME: f64 = 2.5;
/// A detector's record of a track is dropped this many seconds after it last saw it.
const HISTORY_TIME: f64 = 10.0;
/// A track that is less likely than this to be a person is a fixed object.
const FIXED_OBJECT: f64 = 0.02;
/// Seconds for which a fixed object is remembered while it is out of view.
const FIXED_OBJECT_TIMEOUT: f64 = 600.0;
/// The variance of the position of an object in `fixed_objects`, in m².
const LISTED_VARIANCE: f64 = 0.005;

/// Names a track by the detection that started it, so that it is the same after a replay. Older
/// tracks sort first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackKey(pub Stamp, pub usize);

/// Why a track stopped being followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Missed,
    TimedOut,
    Merged,
    FixedObject,
    Reset,
    /// With hindsight, a path ends where its detections do.
    LastSeen,
}

impl std::fmt::Display for Ending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Missed => "detectors that should have seen it did not",
            Self::TimedOut => "it went unseen for longer than its timeout",
            Self::Merged => "it was the same person as another track",
            Self::FixedObject => "it never moved, and no detector saw it as well as it sees people",
            Self::LastSeen => "it was not detected again",
            Self::Reset => "the tracker was reset",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Track {
    pub key: TrackKey,
    /// The key that it began with. Tracks that turn out to be one person trade theirs.
    origin: TrackKey,
    /// The time that it has been predicted to. Only messages that could be about it move that on.
    pub stamp: Stamp,
    pub motion: Motion,
    pub life: Life,
    pub existence: Existence,
    /// When it was first ready to be confirmed; `None` before, and once it is someone already known.
    pub new_since: Option<Stamp>,
    /// The seconds that its detections stand for.
    seen_time: f64,
    /// `None` once it has moved.
    pub static_test: Option<StaticClutterTest>,
    /// Whether it is an entry of its birth detector's `fixed_objects`.
    pub is_listed: bool,
    /// Whether another track has taken over from it.
    pub is_merged: bool,
    pub birth_detector: usize,
    /// The score of the detection that started it.
    pub birth_score: Option<f64>,
    /// Where that detection was.
    pub birth_place: Vec2,
    pub histories: Histories,
    /// The covariance of the part of its position's error that does not average out.
    pub bias_covariance: Mat2,
    /// Its state after its last detection.
    pub last_seen: State,
    pub overlap: Option<Overlap>,
    pub twin: Option<Twin>,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

/// What became of one track in one message.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// The detection that updates it, with the probability β that they belong together.
    pub detection: Option<(usize, f64)>,
    /// Σβ: the probability that any of the detections was of this track.
    pub detected: f64,
}

/// How much time one message stands for.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The usual seconds between the detector's messages.
    pub period: f64,
    /// How much of an independent observation each is, from 0 to 1.
    pub independence: f64,
}

/// One detection, with all that goes with it.
#[derive(Clone, Copy)]
pub struct Hit<'a> {
    pub set: &'a DetectionSet,
    pub detection: &'a Detection,
    pub measurement: &'a Measurement,
    pub timing: Timing,
}

impl Track {
    fn with_motion(key: TrackKey, detector: usize, motion: Motion, existence: f64) -> Self {
        let state = *motion.state();
        Self {
            key,
            origin: key,
            stamp: key.0,
            motion,
            life: Life::new(key.0),
            existence: Existence::new(existence),
            static_test: Some(StaticClutterTest::new(
                state.position(),
                &state.position_covariance(),
            )),
            new_since: None,
            seen_time: 0.0,
            is_listed: false,
            is_merged: false,
            birth_detector: detector,
            birth_score: None,
            birth_place: state.position(),
            histories: Histories::default(),
            bias_covariance: Mat2::zeros(),
            last_seen: state,
            overlap: None,
            twin: None,
            name: None,
            appearance: None,
        }
    }

    /// A tentative track on one detection.
    pub fn new(key: TrackKey, hit: Hit<'_>, existence: f64, settings: &TrackerSettings) -> Self {
        let Measurement { position, noise, bias, .. } = hit.measurement;
        let mut track = Self::with_motion(
            key,
            hit.set.detector,
            Motion::new(*position, noise, settings),
            existence,
        );
        (track.birth_score, track.bias_covariance) = (hit.detection.score, *bias);
        track.open_history(hit, settings);
        track.note_detection(hit);
        track.judge(&settings.model);
        track
    }

    /// An entry of a detector's `fixed_objects`. It takes detections, and never moves or ends.
    pub fn listed(key: TrackKey, detector: usize, position: Vec2) -> Self {
        let motion = Motion::fixed(position, &(Mat2::identity() * LISTED_VARIANCE));
        let mut track = Self::with_motion(key, detector, motion, 1.0);
        (track.is_listed, track.life.confirmed) = (true, true);
        track
    }

    fn open_history(&mut self, Hit { set, measurement, .. }: Hit<'_>, settings: &TrackerSettings) {
        let of_track = Some(&self.bias_covariance).filter(|_| !self.histories.0.is_empty());
        let evidence = Evidence::new(!settings.detectors[set.detector].learn_fixed_objects);
        self.histories.insert(History::new(
            set.detector,
            set.stamp,
            Bias::new(measurement.bias, of_track),
            evidence,
        ));
    }

    #[inline]
    pub fn position(&self) -> Vec2 {
        self.motion.state().position()
    }

    /// Roughly where it is at `now`, and the largest variance of that, without predicting it.
    pub fn whereabouts(&self, now: Stamp) -> (Vec2, f64) {
        let (state, dt) = (self.motion.state(), now.since(self.stamp).min(1.0));
        let (spread, bias) = (state.covariance.diagonal(), self.bias_covariance.trace());
        (
            state.position() + state.velocity() * dt,
            bias + 2.0 * (spread.x.max(spread.y) + spread.z.max(spread.w) * dt * dt),
        )
    }

    /// The probability that the source is a person, if it exists.
    #[inline]
    pub fn person_probability(&self) -> f64 {
        self.static_test.as_ref().map_or(1.0, |test| test.person)
    }

    /// The probability that a person is there.
    #[inline]
    pub fn presence(&self) -> f64 {
        self.existence.probability * self.person_probability()
    }

    /// Whether it is confirmed, more likely a person than not, and the only track of its body.
    #[inline]
    pub fn is_person(&self) -> bool {
        self.life.confirmed && self.overlap.is_none() && self.person_probability() > 0.5
    }

    /// Whether it is surely a person, and so a fair test of a detector.
    #[inline]
    pub fn has_moved(&self) -> bool {
        self.life.confirmed && self.overlap.is_none() && self.static_test.is_none()
    }

    /// Whether only a vague detector places it, so that it could be any of its neighbours.
    #[inline]
    pub fn is_vague(&self, model: &Parameters) -> bool {
        let limit = model.vague_metres.powi(2);
        self.bias_covariance.trace() > 0.25 * limit
            && ellipse(&(self.motion.state().position_covariance() + self.bias_covariance))[0]
                .powi(2)
                > limit
    }

    #[inline]
    pub fn is_fixed_object(&self) -> bool {
        self.life.confirmed && self.person_probability() < FIXED_OBJECT
    }

    /// Moves on to `now`, which is one `step` later. `rates` are those of a person who is here.
    #[inline]
    pub fn predict(&mut self, now: Stamp, step: &Step<'_>, mut rates: Rates, model: &Parameters) {
        self.stamp = now;
        if self.is_listed {
            return;
        }
        self.motion
            .predict(step, if self.life.confirmed { self.person_probability() } else { 1.0 });
        if self.is_fixed_object() {
            rates.exit = 1.0 / FIXED_OBJECT_TIMEOUT;
        } else if let Some(test) = &self.static_test {
            // Most false detections come in short runs.
            rates.exit += model.transient_rate
                * (1.0 - test.person)
                * (-self.seen_time / model.transient_time).exp();
        }
        self.existence.predict(step.dt, rates);
    }

    /// Where the detector of `history` is expected to place the track, relative to the track, and the covariance
    /// of that. For a detector that is new to the track, its own bias has yet to be added.
    #[inline]
    pub fn offset_of(
        &self,
        history: Option<&History>,
        now: Stamp,
        model: &Parameters,
    ) -> (Vec2, Mat2) {
        match history {
            Some(_) if self.histories.0.len() == 1 => (Vec2::zeros(), Mat2::zeros()),
            Some(History { bias, last_hit, .. }) => {
                (bias.offset, bias.predicted_covariance(now.since(*last_hit), model))
            }
            None => (Vec2::zeros(), self.bias_covariance),
        }
    }

    /// Weighs the outcome of one message. A miss is no evidence that the track has gone if the
    /// detector has never seen it, or while another detector sees it.
    #[inline]
    pub fn update_existence(
        &mut self,
        set: &DetectionSet,
        outcome: &Outcome,
        probability: &DetectionProbability,
        timing: Timing,
        model: &Parameters,
    ) {
        let vouches = |other: &History| {
            other.detector != set.detector && set.stamp.since(other.last_hit) < MAX_VOUCHING_TIME
        };
        let (visibility, is_vouched_for) =
            (self.existence.visibility, self.histories.seen_by().any(vouches));
        let history = self.histories.of_mut(set.detector);
        let counts = history.is_some() && !is_vouched_for;
        let repeats_birth =
            set.detector == self.birth_detector && set.stamp.since(self.key.0) < INDEPENDENCE_TIME;
        if !self.is_listed && !repeats_birth && (counts || outcome.detected > 0.0) {
            let p = if counts { probability.of_track } else { 0.0 };
            self.existence.update(p, outcome.detected, probability.assumed, timing.independence);
        }
        let Some(history) = history else { return self.count_denial(probability, timing) };
        let kept = model.rate_memory / (model.rate_memory + timing.period);
        let expected = probability.of_person.max(model.least_detection) * self.existence.visibility;
        history.hits = history.hits * kept + outcome.detected * timing.independence;
        history.expected_hits = history.expected_hits * kept + expected * timing.independence;
        if let Some(test) = &self.static_test {
            history.evidence.count(
                outcome.detected,
                probability.of_person * visibility * test.rate_share,
                probability.trust,
                timing,
                model,
            );
        }
        if outcome.detection.is_none() {
            if history.last_hit == self.life.last_seen
                || probability.of_track > 0.5 && !is_vouched_for
            {
                self.life.miss();
            }
            history.sees = false;
        }
    }

    /// Counts a miss by a detector that has never seen it.
    #[inline]
    pub fn count_denial(&mut self, probability: &DetectionProbability, timing: Timing) {
        if let Some(test) = &mut self.static_test {
            test.denied += probability.of_person * timing.period;
        }
    }

    /// Corrects the track with a detection. Returns the detection's residual from the corrected
    /// track, without the detector's offset.
    pub fn hit(&mut self, hit: Hit<'_>, settings: &TrackerSettings) -> Vec2 {
        let (detector, now, model) = (hit.set.detector, hit.set.stamp, &settings.model);
        if self.histories.of(detector).is_none() {
            self.open_history(hit, settings);
        }
        let (offset, offset_covariance) = self.offset_of(self.histories.of(detector), now, model);
        let position = hit.measurement.position - offset;
        if !self.is_listed {
            self.correct(position, hit.measurement.noise + offset_covariance, hit, settings);
        }
        let residual = position - self.position();
        self.note_detection(hit);
        if self.histories.0.len() > 1 {
            if let Some(History { bias, .. }) = self.histories.of_mut(detector) {
                bias.correct(residual, &offset_covariance, &hit.measurement.noise);
            }
            self.histories.0.retain(|history| now.since(history.last_hit) < HISTORY_TIME);
        }
        self.recentre(now, model);
        self.life.hit(now);
        self.last_seen = *self.motion.state();
        residual
    }

    /// The IMM's update, made robust as Huber's estimator is: in each mode, an outlier's noise is
    /// scaled up. Detections that come faster than they are independent count for less.
    #[inline]
    fn correct(
        &mut self,
        position: Vec2,
        noise: Mat2,
        Hit { set, timing, .. }: Hit<'_>,
        settings: &TrackerSettings,
    ) {
        let (noise, model) = (noise / timing.independence.sqrt(), &settings.model);
        let likelihood = self.motion.correct(|state| {
            let (distance, _) =
                mahalanobis(position - state.position(), &(state.position_covariance() + noise));
            let noise = noise * (distance / model.outlier_distance).max(1.0);
            FilterUpdate::new(
                position,
                noise,
                set.sensor.position,
                &settings.detectors[set.detector],
            )
            .correct(state)
        });
        let correction =
            Correction { position, noise, likelihood, dt: set.stamp.since(self.life.last_seen) };
        self.static_test.take_if(|test| test.has_moved(&correction, &self.motion, timing, model));
    }

    /// Moves the track to the weighted mean of where its detectors have it.
    #[inline]
    pub fn recentre(&mut self, now: Stamp, model: &Parameters) {
        let shift;
        (self.bias_covariance, shift) = recentre(&mut self.histories.0, now, model);
        if shift != Vec2::zeros() {
            self.motion.shift(shift);
            self.static_test.iter_mut().for_each(|test| test.shift(shift));
        }
    }

    /// Takes what a detection says besides its position.
    #[inline]
    fn note_detection(&mut self, Hit { set, detection, measurement, timing }: Hit<'_>) {
        self.seen_time += timing.period.min(1.0);
        if let Some(history) = self.histories.of_mut(set.detector) {
            (history.last_hit, history.sees) = (set.stamp, true);
            (history.bias.covariance, history.bias.credit) = (measurement.bias, measurement.credit);
            history.evidence.add_score(measurement.score_ratio, timing);
            detection.id.into_iter().for_each(|id| history.vote(id));
        }
        if self.name.is_none() {
            self.name.clone_from(&detection.name);
        }
        if let Some(seen) = &detection.appearance {
            self.appearance = Some(blend(self.appearance.as_deref(), seen));
        }
    }

    /// The record of its having taken a detection, which is number `index` of its message.
    pub fn assignment(&self, hit: Hit<'_>, index: usize, weight: f64) -> Assignment {
        let history = self.histories.of(hit.set.detector);
        Assignment {
            detection: index,
            origin: self.origin,
            key: self.key,
            weight,
            noise: hit.measurement.noise,
            bias: hit.measurement.bias,
            offset: history.map_or_else(Vec2::zeros, |history| history.bias.offset),
            is_person: self.is_person(),
        }
    }

    /// Allows for a detector's having been realigned, which takes its detections through `motion`.
    /// The track goes along if no other detector has it, and is otherwise left to those.
    pub fn realign(&mut self, detector: usize, motion: &Pose2, model: &Parameters) {
        let shift = motion.place(self.position()) - self.position();
        let is_alone = self.histories.0.len() == 1;
        let Some(history) = self.histories.of_mut(detector).filter(|_| !self.is_listed) else {
            return;
        };
        if is_alone || shift.norm() < model.body_width {
            history.bias.offset += shift;
        } else {
            self.histories.0.retain(|history| history.detector != detector);
        }
        self.recentre(self.stamp, model);
    }

    /// Works out anew the probability that it is a person.
    #[inline]
    pub fn judge(&mut self, model: &Parameters) {
        if let Some(test) = self.static_test.as_mut().filter(|_| !self.is_listed) {
            test.judge(&self.histories, model);
        }
    }

    /// Whether the track and the detection both have names, and these differ.
    pub fn is_other_than(&self, detection: &Detection) -> bool {
        self.name.is_some() && detection.name.is_some() && self.name != detection.name
    }

    /// Whether it has gone unseen for longer than the settings allow a person to.
    #[inline]
    pub fn is_overdue(&self, now: Stamp, settings: &TrackerSettings) -> bool {
        now != self.life.last_seen
            && self.life.is_lost(
                now,
                !self.motion.is_at_rest(),
                &settings.life_for(self.birth_detector),
            )
    }

    #[inline]
    pub fn is_timed_out(&self, now: Stamp, settings: &TrackerSettings) -> bool {
        match self.is_fixed_object() {
            true => !self.is_listed && now.since(self.life.last_seen) > FIXED_OBJECT_TIMEOUT,
            false => self.is_overdue(now, settings),
        }
    }

    /// Why the track should no longer be followed at `now`.
    #[inline]
    pub fn ending(&self, now: Stamp, settings: &TrackerSettings) -> Option<Ending> {
        let least = if self.life.confirmed {
            settings.model.lost_existence
        } else {
            MIN_TENTATIVE_EXISTENCE
        };
        if self.is_merged {
            Some(Ending::Merged)
        } else if self.existence.probability < least {
            Some(Ending::Missed)
        } else {
            self.is_timed_out(now, settings).then_some(Ending::TimedOut)
        }
    }

    /// Carries it over to a new fixed frame, in which the old one lies at `pose`.
    pub fn change_frame(&mut self, pose: Pose2) {
        let rotation = pose.rotation();
        self.motion.move_by(&rotation, pose.position);
        self.birth_place = pose.place(self.birth_place);
        self.last_seen = self.last_seen.moved(&rotation, pose.position);
        self.static_test.iter_mut().for_each(|test| test.move_by(pose));
        self.histories.0.iter_mut().for_each(|history| history.bias.rotate(&rotation));
        self.bias_covariance = rotation * self.bias_covariance * rotation.transpose();
    }
}
