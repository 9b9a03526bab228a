//! The multi-person tracker: one step for each message, in order of time.

use std::collections::VecDeque;
use std::sync::Arc;

use super::appearance::AppearanceScale;
use super::association::{Association, Problem};
use super::bank::Bank;
use super::companions::keep_pace;
use super::detection::{Assignment, DetectionSet};
use super::estimate::{DetectorId, Estimate, Estimator};
use super::judge::Doubt;
use super::key::{Ended, Ending, TrackKey};
use super::learning::{Exits, FADE_PERIOD};
use super::motion::Model;
use super::neighbours::{Neighbourhoods, Outline};
use super::rivals;
use super::sensor::{Sensor, SensorPrediction};
use super::settings::TrackerSettings;
use super::summary::Learnt;
use super::trace::Trace;
use super::track::{MIN_TENTATIVE_EXISTENCE, Track};
use crate::geometry::{Pose2, Stamp};

/// No track is started while this many exist, tentative ones included.
pub const MAX_TRACKS: usize = 10_000;
/// How many of one stamp's track keys are set aside for each detector.
const SERIALS: usize = 1 << 20;
/// Overdue tracks that are remembered; those longest unseen go first.
const MAX_REMEMBERED: usize = 1000;
/// Endings that are kept.
const MAX_ENDED: usize = 1000;
/// The existence at which a track is confirmed.
const CONFIRMED_EXISTENCE: f64 = 0.6;
/// The least seconds between two rounds of the work that need not be done for every message, and
/// between two of those rounds that take in every track.
const UPKEEP: f64 = 0.09;
const SURVEY: f64 = 0.29;
/// A detector is learnt from no more than about this many of a message's tracks.
const TEACHERS: usize = 96;
/// A track that no message has concerned for this many seconds is predicted in such a round.
const STALE: f64 = 0.25;
/// A track that ends with no more hits than this, and within so many seconds, came to nothing.
const FEW_HITS: u32 = 3;
const BRIEF_LIFE: f64 = 1.2;
/// A missed track within this many metres of a place of free space is the one that was there.
const FREE_SPACE_METRES: f64 = 0.4;
/// The probability that a sensor sees through a person who is there.
const SEEN_THROUGH: f64 = 0.003;
/// Below this probability of a person, a fixed object is listed among those that have been learnt.
const SURELY_NOBODY: f64 = 0.2;

/// Everything that the tracker believes. A copy is cheap, since what changes slowly is shared.
#[derive(Clone, Debug)]
pub struct Tracker {
    settings: Arc<TrackerSettings>,
    /// The stamp of the last message, and the next key's number at that stamp.
    clock: Option<(Stamp, usize)>,
    /// The first stamp since all detectors were last silent for longer than the timeouts.
    watched_since: Stamp,
    since_upkeep: f64,
    since_survey: f64,
    since_fading: f64,
    tracks: Vec<Track>,
    /// Of the first tracks. Whatever changes many tracks clears it, and the next message fills it up.
    outlines: Vec<Outline>,
    /// The latest last.
    ended: Arc<VecDeque<Ended>>,
    sensors: Vec<Arc<Sensor>>,
    exits: Arc<Exits>,
    looks: AppearanceScale,
    /// Where the frame of `fixed_objects` lies; `None` until that is known.
    objects_pose: Option<Pose2>,
}

impl Tracker {
    pub fn new(settings: TrackerSettings) -> Self {
        let mut tracker = Self {
            sensors: settings.detectors.iter().map(|_| Arc::default()).collect(),
            objects_pose: settings.objects_frame.is_none().then(Pose2::default),
            looks: AppearanceScale::new(settings.appearance_threshold),
            settings: Arc::new(settings),
            clock: None,
            watched_since: Stamp(i64::MIN),
            since_upkeep: 0.0,
            since_survey: 0.0,
            since_fading: 0.0,
            tracks: Vec::new(),
            outlines: Vec::new(),
            ended: Arc::default(),
            exits: Arc::default(),
        };
        tracker.list_fixed_objects();
        tracker
    }

    /// Makes a track of each entry of `fixed_objects`.
    fn list_fixed_objects(&mut self) {
        self.outlines.clear();
        self.tracks.retain(|track| !track.is_listed);
        let Some(pose) = self.objects_pose else { return };
        for (detector, settings) in self.settings.detectors.iter().enumerate() {
            for (index, &position) in settings.fixed_objects.iter().enumerate() {
                let key = TrackKey(Stamp(i64::MIN + detector as i64), index);
                self.tracks.push(Track::listed(key, detector, pose.place(position)));
            }
        }
    }

    /// Takes the listed objects along with their frame.
    fn move_fixed_objects(&mut self, to: Pose2) {
        match self.objects_pose.replace(to) {
            None => self.list_fixed_objects(),
            Some(from) if from == to => {}
            Some(from) => {
                self.outlines.clear();
                for track in self.tracks.iter_mut().filter(|track| track.is_listed) {
                    track.motion.shift(to.place(from.unplace(track.position())) - track.position());
                }
            }
        }
    }

    pub fn update(&mut self, set: &DetectionSet, trace: Option<&mut Trace>) {
        self.fuse(set, trace, None);
    }

    /// Fuses one message, which must be no older than the last.
    pub fn fuse(
        &mut self,
        set: &DetectionSet,
        trace: Option<&mut Trace>,
        mut assignments: Option<&mut Vec<Assignment>>,
    ) {
        let now = set.stamp;
        self.advance(set);
        let sensor = Arc::make_mut(&mut self.sensors[set.detector]);
        let mut prediction = sensor.read(set, &self.settings);
        self.outlines.extend(self.tracks[self.outlines.len()..].iter().map(Outline::of));
        let concerned = sensor.select(&self.tracks, &self.outlines, set, &prediction);

        let mut all = std::mem::take(&mut self.tracks);
        let mut tracks = pick(&mut all, &concerned);
        tracks.retain(|track| !track.is_timed_out(now, &self.settings));
        let bank = self.predict(&mut tracks, now);
        let sensor = &*self.sensors[set.detector];
        let settings = &*self.settings;
        prediction.probabilities = sensor.predict(&tracks, set, settings);
        let looks = &self.looks;
        let problem = Problem {
            set,
            sensor,
            prediction: &prediction,
            tracks: &tracks,
            bank: &bank,
            looks,
            settings,
        };
        let association = problem.associate(trace);
        self.learn_looks(&tracks, set, &association);
        bank.correct(&mut tracks, &association.seen);
        self.correct(&mut tracks, set, &prediction, &association, assignments.as_deref_mut());
        weigh_free_space(&mut tracks, set);
        self.tracks = all;

        self.review(concerned.into_iter(), now);
        self.start_tracks(set, &prediction, &association, assignments);
        if self.since_upkeep >= UPKEEP {
            self.keep_up(now);
        }
    }

    /// Moves the clock to a message's stamp, and allows for what has been moved since the last.
    fn advance(&mut self, set: &DetectionSet) {
        if self.stamp() != Some(set.stamp) {
            let dt = self.stamp().map_or(0.0, |last| set.stamp.since(last));
            let life = &self.settings.life;
            if dt > life.moving_timeout.max(life.standing_timeout) {
                self.watched_since = set.stamp;
            }
            self.since_upkeep += dt;
            self.clock = Some((set.stamp, 0));
        }
        if let Some(pose) = set.objects_pose {
            self.move_fixed_objects(pose);
        }
        if let Some(motion) = Arc::make_mut(&mut self.sensors[set.detector]).realign(set) {
            self.outlines.clear();
            for track in &mut self.tracks {
                track.realign(set.detector, &motion);
            }
        }
    }

    fn predict(&self, tracks: &mut [&mut Track], now: Stamp) -> Bank {
        let advance = |track: &mut &mut Track| {
            // Where people leave matters little while they are seen, and then a survey looks it up.
            if !track.histories.is_seen() {
                track.exit_rate = self.exits.rate(track.position());
            }
            track.advance(now)
        };
        let steps: Vec<_> = tracks.iter_mut().map(advance).collect();
        Bank::predict(tracks, &steps, Model::of(&self.settings))
    }

    /// Each person detected is a sample of one person's looks, and with the next, of two people's.
    fn learn_looks(
        &mut self,
        tracks: &[&mut Track],
        set: &DetectionSet,
        association: &Association,
    ) {
        let detector = &self.settings.detectors[set.detector];
        let mut other = None;
        for (track, outcome) in tracks.iter().zip(&association.outcomes) {
            if let Some(known) = track.appearance.as_deref()
                && let Some((index, _)) = outcome.detection
                && let Some(seen) = &set.detections[index].appearance
                && track.life.confirmed
            {
                self.looks.learn(known, seen, other.replace(known), detector);
            }
        }
    }

    /// Updates each track with its hit or its miss, and learns from both.
    fn correct(
        &mut self,
        tracks: &mut [&mut Track],
        set: &DetectionSet,
        prediction: &SensorPrediction,
        association: &Association,
        mut assignments: Option<&mut Vec<Assignment>>,
    ) {
        let settings = &*self.settings;
        let sensor = Arc::make_mut(&mut self.sensors[set.detector]);
        let outcomes = association.outcomes.iter().zip(&prediction.probabilities);
        let stride = set.detections.len().div_ceil(TEACHERS).next_power_of_two();
        for (track, (outcome, probability)) in tracks.iter_mut().zip(outcomes) {
            let teaches = track.is_in_sample(stride);
            track.weigh(set, outcome, probability, prediction.timing);
            if teaches {
                sensor.learn_view(track, set.detector, probability, outcome.detected);
            }
            let Some((index, weight)) = outcome.detection else { continue };
            let hit = prediction.hit(set, index);
            let had_walked = track.course.has_walked;
            let residual = track.hit(hit, settings);
            if track.course.has_walked && !had_walked && settings.learn_exits {
                Arc::make_mut(&mut self.exits).count_entry(track.life.born, &track.fix());
            }
            if teaches {
                sensor.learn_from_hit(track, hit, residual, weight, settings);
            }
            track.life.confirmed = track.life.confirmed
                || track.existence.probability > CONFIRMED_EXISTENCE
                    && track.life.is_mature(&settings.life_for(track.birth_detector));
            if let Some(assignments) = &mut assignments {
                assignments.push(track.assignment(hit, index, weight));
            }
        }
    }

    /// Starts a tentative track on each detection that no track took. Its existence is the
    /// probability that the detection is of no track, times b / (λ + b).
    fn start_tracks(
        &mut self,
        set: &DetectionSet,
        prediction: &SensorPrediction,
        association: &Association,
        mut assignments: Option<&mut Vec<Assignment>>,
    ) {
        // A late message of the same stamp must not change the keys of other detectors' tracks.
        let first = self.settings.rank(set.detector) * SERIALS;
        let serial = self.clock.map_or(0, |(_, serial)| serial).max(first);
        self.clock = Some((set.stamp, serial + set.detections.len()));
        let detector = &self.settings.detectors[set.detector];
        for (index, measurement) in prediction.measurements.iter().enumerate() {
            let unexplained = association.unexplained[index];
            let existence = unexplained * measurement.birth_share();
            if association.taken[index]
                || existence <= MIN_TENTATIVE_EXISTENCE
                || self.tracks.len() >= MAX_TRACKS
            {
                continue;
            }
            let key = TrackKey(set.stamp, serial + index);
            let hit = prediction.hit(set, index);
            let probability = self.sensors[set.detector].in_plain_view(measurement.cell, detector);
            let mut track = Track::new(key, hit, existence, &probability, &self.settings);
            track.exit_rate = self.exits.rate(measurement.position);
            if let Some(assignments) = &mut assignments {
                assignments.push(track.assignment(hit, index, unexplained));
            }
            self.tracks.push(track);
        }
    }

    /// The work that need not be done for every message.
    fn keep_up(&mut self, now: Stamp) {
        let mut tracks = std::mem::take(&mut self.tracks);
        let oldest = now.plus(-STALE);
        let indices: Vec<_> =
            (0..tracks.len()).filter(|&index| tracks[index].stamp < oldest).collect();
        let mut stale = pick(&mut tracks, &indices);
        let unseen = vec![None; stale.len()];
        self.predict(&mut stale, now).correct(&mut stale, &unseen);
        self.tracks = tracks;
        self.outlines.extend(self.tracks[self.outlines.len()..].iter().map(Outline::of));
        self.review(indices.into_iter(), now);

        let seconds = std::mem::take(&mut self.since_upkeep).min(1.0);
        self.since_survey += seconds;
        let is_survey = self.since_survey >= SURVEY;
        let near = Neighbourhoods::find(&mut self.tracks, &self.outlines, is_survey);
        if self.settings.companions {
            keep_pace(&mut self.tracks, &near, seconds);
        }
        rivals::find_rivals(&mut self.tracks, &near, seconds);
        let mut has_merged =
            self.settings.detectors.len() > 1 && rivals::merge_alike(&mut self.tracks, &near, now);
        if self.settings.prune_named {
            rivals::prune_named(&mut self.tracks);
            has_merged = true;
        }
        if is_survey {
            let seconds = std::mem::take(&mut self.since_survey);
            self.survey_exits(seconds);
            self.limit_remembered(now);
        }
        if is_survey || has_merged {
            self.review(0..self.tracks.len(), now);
        }
    }

    /// Counts where walkers have been seen for `seconds`, and tells each track how many leave there.
    fn survey_exits(&mut self, seconds: f64) {
        if !self.settings.learn_exits {
            return;
        }
        let exits = Arc::make_mut(&mut self.exits);
        for track in self.tracks.iter_mut().filter(|track| track.histories.is_seen()) {
            if track.course.has_walked {
                exits.count_visit(track.position(), seconds);
            }
            track.exit_rate = exits.rate(track.position());
        }
        self.since_fading += seconds;
        if self.since_fading >= FADE_PERIOD {
            self.since_fading = 0.0;
            exits.fade();
        }
    }

    fn limit_remembered(&mut self, now: Stamp) {
        if self.tracks.len() <= MAX_REMEMBERED {
            return;
        }
        let is_remembered =
            |track: &&mut Track| !track.is_listed && track.is_overdue(now, &self.settings);
        let mut remembered: Vec<_> = self.tracks.iter_mut().filter(is_remembered).collect();
        remembered.sort_by_key(|track| std::cmp::Reverse(track.life.last_seen));
        for track in remembered.iter_mut().skip(MAX_REMEMBERED) {
            track.existence.probability = 0.0;
        }
    }

    /// Removes those of the tracks with these rising indices that have ended, and outlines the others anew.
    fn review(&mut self, indices: impl DoubleEndedIterator<Item = usize>, now: Stamp) {
        // Backwards, so that removing one leaves the indices of the rest as they were.
        for index in indices.rev() {
            match self.tracks[index].ending(now, &self.settings) {
                None => self.outlines[index] = Outline::of(&self.tracks[index]),
                Some(ending) => {
                    self.outlines.swap_remove(index);
                    let track = self.tracks.swap_remove(index);
                    self.retire(&track, ending);
                }
            }
        }
    }

    /// Learns from how a track ended, and keeps the reason.
    fn retire(&mut self, track: &Track, ending: Ending) {
        let is_brief = track.life.last_seen.since(track.life.born) < BRIEF_LIFE;
        if ending != Ending::Merged {
            if !track.life.confirmed || track.life.hits <= FEW_HITS && is_brief {
                Arc::make_mut(&mut self.sensors[track.birth_detector]).learn_false_track(track);
            } else if self.settings.learn_exits && track.course.has_walked {
                Arc::make_mut(&mut self.exits).count_exit(track.fix());
            }
        }
        if track.life.confirmed || ending == Ending::Merged {
            let ended = Arc::make_mut(&mut self.ended);
            if ended.len() == MAX_ENDED {
                ended.pop_front();
            }
            ended.push_back(Ended { key: track.key, ending, into: track.merged_into });
        }
    }

    pub fn settings(&self) -> &TrackerSettings {
        &self.settings
    }

    pub fn looks(&self) -> AppearanceScale {
        self.looks
    }

    /// The likelihood ratio for one person against two, given two ids of one detector. `commonness`
    /// is the probability that someone else has had the earlier.
    pub fn likeness_of_ids(
        &self,
        earlier: &DetectorId,
        later: &DetectorId,
        commonness: f64,
    ) -> f64 {
        self.sensors[earlier.detector].ids.likelihood_ratio(earlier.id, later.id, commonness)
    }

    /// Takes on new settings for the same detectors. What was learnt of a detector whose settings
    /// changed is forgotten, so that they take effect.
    pub fn configure(&mut self, settings: TrackerSettings) {
        for (index, new) in settings.detectors.iter().enumerate() {
            if *new != self.settings.detectors[index] {
                self.sensors[index] = Arc::default();
            }
        }
        if settings.motion != self.settings.motion {
            for track in &mut self.tracks {
                track.motion.restart(&settings);
            }
        }
        if !settings.learn_exits {
            self.exits = Arc::default();
            self.tracks.iter_mut().for_each(|own| own.exit_rate = self.exits.rate(own.position()));
        }
        self.looks.threshold = settings.appearance_threshold;
        self.settings = Arc::new(settings);
        self.list_fixed_objects();
    }

    /// The stamp of the last message.
    pub fn stamp(&self) -> Option<Stamp> {
        self.clock.map(|(stamp, _)| stamp)
    }

    /// Before this, no detector was watching for a while, so whoever is there now could be anyone.
    pub fn watched_since(&self) -> Stamp {
        self.watched_since
    }

    /// The usual seconds between a detector's messages.
    pub fn period(&self, detector: usize) -> f64 {
        self.sensors[detector].period()
    }

    /// How many tracks there are, tentative ones included.
    pub fn hypotheses(&self) -> usize {
        self.tracks.len()
    }

    /// The tracks as they may be published at `now`, predicted to `stamp`. `delay` gives the seconds
    /// that a detector's messages take to arrive.
    pub fn estimator(
        &self,
        now: Stamp,
        stamp: Stamp,
        delay: impl Fn(usize) -> f64,
    ) -> Estimator<'_> {
        Estimator::new(&self.tracks, &self.sensors, &self.settings, [now, stamp], delay)
    }

    /// The tracks that are not overdue, whether or not they are published.
    pub fn followed(&self, now: Stamp) -> impl Iterator<Item = TrackKey> {
        let is_alive = move |track: &&Track| !track.is_overdue(now, &self.settings);
        self.tracks.iter().filter(is_alive).map(|track| track.key)
    }

    /// Why a track is no longer followed, if that is still known.
    pub fn ended(&self, key: TrackKey) -> Option<Ended> {
        let overdue = || {
            let is_there = self.tracks.iter().any(|track| track.key == key);
            is_there.then_some(Ended { key, ending: Ending::TimedOut, into: None })
        };
        self.ended.iter().rev().find(|ended| ended.key == key).copied().or_else(overdue)
    }

    pub fn learnt(&self, detector: usize) -> Learnt {
        let is_fixed_object = |&(place, track): &(usize, &Track)| {
            // It is judged as it was when last seen, since it may be out of view.
            let now = track.life.last_seen;
            let is_fixed = |estimate: Estimate<'_>| {
                let verdict = estimate.judge();
                verdict.person < SURELY_NOBODY && verdict.doubt() == Doubt::FixedObject
            };
            track.is_listed
                || !track.course.has_walked
                    && self.estimator(now, now, |_| 0.0).estimate(place).is_some_and(is_fixed)
        };
        let fools_it = |(_, track): &(usize, &Track)| {
            track.birth_detector == detector || track.histories.of(detector).is_some()
        };
        let objects = self.tracks.iter().enumerate().filter(fools_it).filter(is_fixed_object);
        Learnt {
            fixed_objects: objects.map(|(_, track)| track.position().into()).collect(),
            ..self.sensors[detector].summary(&self.settings.detectors[detector])
        }
    }

    /// The same with its rings, which take far longer to work out.
    pub fn learnt_by_ring(&self, detector: usize) -> Learnt {
        let rings = self.sensors[detector].rings(&self.settings.detectors[detector]);
        Learnt { rings, ..self.learnt(detector) }
    }

    /// Carries everything over to a new fixed frame, in which the old one lies at `pose`.
    pub fn change_frame(&mut self, pose: Pose2) {
        for track in self.tracks.iter_mut().filter(|track| !track.is_listed) {
            track.change_frame(pose);
        }
        self.outlines.clear();
        self.exits = Arc::default();
    }
}

/// The tracks with these rising indices.
fn pick<'a>(tracks: &'a mut [Track], indices: &[usize]) -> Vec<&'a mut Track> {
    let (mut rest, mut passed) = (tracks.iter_mut(), 0);
    let next = |&index: &usize| rest.nth(index - std::mem::replace(&mut passed, index + 1));
    let mut picked = Vec::with_capacity(indices.len());
    picked.extend(indices.iter().filter_map(next));
    picked
}

/// A sensor that sees through a track's place says far more than one that misses it, unless another
/// sees the track there.
fn weigh_free_space(tracks: &mut [&mut Track], set: &DetectionSet) {
    for place in &set.free_space {
        for track in tracks.iter_mut() {
            if (track.position() - place).norm() < FREE_SPACE_METRES
                && track.life.last_seen < set.stamp
                && !track.is_listed
                && !track.is_seen_by_another(set)
            {
                track.existence.weigh(SEEN_THROUGH, SEEN_THROUGH);
            }
        }
    }
}
