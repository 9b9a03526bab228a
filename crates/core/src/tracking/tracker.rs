//! The multi-person tracker: one step for each message, in order of time.

use std::sync::Arc;

use super::appearance::AppearanceScale;
use super::association::{Association, Problem};
use super::companions::keep_pace;
use super::detection::{Assignment, DetectionSet};
use super::duplicates;
use super::estimate::Estimate;
use super::learning::{Exits, FADE_PERIOD, Learnt, Sensor, SensorPrediction};
use super::motion::Step;
use super::neighbours::Outline;
use super::revival::{Context, Lost, Suspended, YOUTH};
use super::settings::TrackerSettings;
use super::static_clutter::allow_for_queues;
use super::trace::Trace;
use super::track::{Ending, MIN_TENTATIVE_EXISTENCE, Track, TrackKey};
use crate::geometry::{Pose2, Stamp};

/// No track is started while this many exist, tentative ones included.
pub const MAX_TRACKS: usize = 10_000;
/// How many of one stamp's track keys are set aside for each detector.
const SERIALS: usize = 1 << 20;
/// Learnt fixed objects that are kept; those longest unseen go first.
const MAX_FIXED_OBJECTS: usize = 1000;
/// A detector counts as live for this many seconds after its last message, or for this many periods.
const LIVE_SECONDS: f64 = 1.2;
const LIVE_PERIODS: f64 = 1.5;
/// The least seconds between two rounds of the work that need not be done for every message.
const UPKEEP: f64 = 0.19;
/// A track that no message has concerned for this many seconds is predicted in such a round.
const STALE: f64 = 0.25;
/// Only the end of a track that was seen for this many seconds is an exit.
const MIN_EXIT_AGE: f64 = 0.9;
/// A confirmed track that ends with no more hits than this came to nothing.
const FEW_HITS: u32 = 3;
/// A detection within this many metres of a person may be a stray one of them.
const STRAY_METRES: f64 = 0.7;
/// A missed track within this many metres of a place of free space is the one that was there.
const FREE_SPACE_METRES: f64 = 0.4;
/// The probability that a sensor sees through a person who is there.
const SEEN_THROUGH: f64 = 0.003;
/// With `seq_size: 1`, the least probability that a detection of no track is of someone new.
const TRUSTED: f64 = 0.95;

/// Everything that the tracker believes. A copy is cheap, since what changes slowly is shared.
#[derive(Clone, Debug)]
pub struct Tracker {
    settings: Arc<TrackerSettings>,
    /// The stamp of the last message, and the next key's number at that stamp.
    clock: Option<(Stamp, usize)>,
    since_upkeep: f64,
    since_fading: f64,
    tracks: Vec<Track>,
    /// Of the first tracks. Whatever changes many tracks clears it, and the next message fills it up.
    outlines: Vec<Outline>,
    suspended: Suspended,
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
            since_upkeep: 0.0,
            since_fading: 0.0,
            tracks: Vec::new(),
            outlines: Vec::new(),
            suspended: Suspended::default(),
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

    pub fn update(&mut self, set: &DetectionSet, trace: Option<&mut Trace>) -> usize {
        self.fuse(set, trace, None)
    }

    /// Fuses one message, which must be no older than the last. It works on the first `count`
    /// tracks, which are those that the message concerns. Returns how many it updated or started.
    pub fn fuse(
        &mut self,
        set: &DetectionSet,
        trace: Option<&mut Trace>,
        mut assignments: Option<&mut Vec<Assignment>>,
    ) -> usize {
        let now = set.stamp;
        self.set_clock(now);
        set.objects_pose.into_iter().for_each(|pose| self.move_fixed_objects(pose));
        let sensor = Arc::make_mut(&mut self.sensors[set.detector]);
        if let Some(motion) = sensor.realign(set) {
            self.outlines.clear();
            let model = &self.settings.model;
            self.tracks.iter_mut().for_each(|track| track.realign(set.detector, &motion, model));
        }
        let mut prediction = sensor.read(set, &self.settings);
        self.outlines.extend(self.tracks[self.outlines.len()..].iter().map(Outline::of));
        let selected =
            sensor.select((&mut self.tracks, &mut self.outlines), set, &prediction, &self.settings);
        self.predict(selected, now, 0.0);
        let count = self.remove(selected, now, |track, settings| {
            track.is_timed_out(now, settings).then_some(Ending::TimedOut)
        });

        let (tracks, sensor, settings) =
            (&self.tracks[..count], &*self.sensors[set.detector], &*self.settings);
        prediction.probabilities = sensor.predict(tracks, set, settings);
        let association =
            Problem { set, sensor, prediction: &prediction, tracks, looks: &self.looks, settings }
                .associate(trace);
        self.learn_looks(set, &association);
        self.correct(set, &prediction, &association);
        self.weigh_free_space(count, set);
        self.confirm(count, now);
        if let Some(assignments) = &mut assignments {
            for (track, outcome) in self.tracks.iter().zip(&association.outcomes) {
                let assign =
                    |(index, weight)| track.assignment(prediction.hit(set, index), index, weight);
                assignments.extend(outcome.detection.map(assign));
            }
        }
        let count = self.remove(count, now, |track, settings| track.ending(now, settings));
        self.outlines.truncate(self.tracks.len());
        for (outline, track) in self.outlines.iter_mut().zip(&self.tracks).take(selected) {
            *outline = Outline::of(track);
        }
        let others = self.tracks.len() - count;
        self.start_tracks(count, set, &prediction, &association, assignments);
        if self.trusts_first_detections(set.detector) {
            self.confirm(self.tracks.len(), now);
        }
        let count = self.tracks.len() - others;
        self.keep_up(now);
        count
    }

    fn set_clock(&mut self, now: Stamp) {
        if self.stamp() == Some(now) {
            return;
        }
        let (dt, life) = (self.stamp().map_or(0.0, |last| now.since(last)), &self.settings.life);
        if dt > life.moving_timeout.max(life.standing_timeout) {
            // No detector was watching, so whoever is there now could be anyone.
            self.tracks.retain(Track::is_fixed_object);
            self.outlines.clear();
            self.suspended = Suspended::default();
        }
        self.since_upkeep += dt;
        self.clock = Some((now, 0));
    }

    /// Predicts those of the first `count` tracks that are more than `least` seconds behind.
    fn predict(&mut self, count: usize, now: Stamp, least: f64) {
        let (mut step, model) = (Step::new(0.0, &self.settings), &self.settings.model);
        for track in &mut self.tracks[..count] {
            let dt = now.since(track.stamp);
            if dt > least {
                if dt != step.dt {
                    step = Step::new(dt, &self.settings);
                }
                track.predict(now, &step, self.exits.rates(track.position(), model), model);
            }
        }
    }

    /// Each person detected is a sample of one person's looks, and with the next, of two people's.
    fn learn_looks(&mut self, set: &DetectionSet, association: &Association) {
        let mut other = None;
        for (track, outcome) in self.tracks.iter().zip(&association.outcomes) {
            if let Some(known) = track.appearance.as_deref()
                && let Some((index, _)) = outcome.detection
                && let Some(seen) = &set.detections[index].appearance
                && track.is_person()
            {
                self.looks.learn(
                    known,
                    seen,
                    other.replace(known),
                    &self.settings.detectors[set.detector],
                );
            }
        }
    }

    /// Updates each track with its hit or its miss, and learns from both.
    fn correct(
        &mut self,
        set: &DetectionSet,
        prediction: &SensorPrediction,
        association: &Association,
    ) {
        let (settings, timing) = (&*self.settings, prediction.timing);
        let sensor = Arc::make_mut(&mut self.sensors[set.detector]);
        let outcomes = association.outcomes.iter().zip(&prediction.probabilities);
        for (track, (outcome, probability)) in self.tracks.iter_mut().zip(outcomes) {
            let was_hidden =
                track.existence.visibility < 0.5 && track.is_person() && track.life.hits > FEW_HITS;
            track.update_existence(set, outcome, probability, timing, &settings.model);
            sensor.learn_view(track, set.detector, probability, outcome.detected);
            if let Some((index, weight)) = outcome.detection {
                if was_hidden && settings.learn_exits {
                    Arc::make_mut(&mut self.exits).count_return(weight);
                }
                let hit = prediction.hit(set, index);
                let residual = track.hit(hit, settings);
                sensor.learn_from_hit(track, hit, residual, weight, settings);
            }
            track.judge(&settings.model);
        }
    }

    /// A sensor that sees through a track's place says far more than one that misses it.
    fn weigh_free_space(&mut self, count: usize, set: &DetectionSet) {
        for place in &set.free_space {
            for track in
                self.tracks[..count].iter_mut().filter(|track| track.life.last_seen < set.stamp)
            {
                if (track.position() - place).norm() < FREE_SPACE_METRES && !track.is_listed {
                    track.existence.weigh(SEEN_THROUGH, SEEN_THROUGH);
                }
            }
        }
    }

    /// Confirms the tracks that are ready, once it is clear whether they are someone already known.
    fn confirm(&mut self, count: usize, now: Stamp) {
        let (tracks, settings) = (&mut self.tracks[..count], &*self.settings);
        let is_young = |track: &Track| match track.life.confirmed {
            true => {
                track.new_since.is_some_and(|since| now.since(since) < YOUTH)
                    && track.overlap.is_none()
            }
            false => {
                track.existence.probability > settings.model.confirmed_existence
                    && track.life.is_mature(&settings.life_for(track.birth_detector))
            }
        };
        let seen = (0..count).filter(|&index| tracks[index].life.last_seen == now);
        let mut young: Vec<usize> = seen.filter(|&index| is_young(&tracks[index])).collect();
        young.iter().for_each(|&index| _ = tracks[index].new_since.get_or_insert(now));
        let mut context = Context {
            now,
            sensors: &self.sensors,
            exits: &mut self.exits,
            looks: &self.looks,
            settings,
        };
        let open = self.suspended.revive(tracks, &young, &mut context);
        young.retain(|index| tracks[*index].life.confirmed || open.binary_search(index).is_err());
        young.iter().for_each(|&index| tracks[index].life.confirmed = true);
        duplicates::find_hosts(tracks, &young, now, &settings.model);
    }

    /// The work that need not be done for every message.
    fn keep_up(&mut self, now: Stamp) {
        if self.since_upkeep < UPKEEP {
            return;
        }
        self.outlines.clear();
        self.predict(self.tracks.len(), now, STALE);
        let (seconds, settings) =
            (std::mem::take(&mut self.since_upkeep).min(1.0), &*self.settings);
        if settings.learn_exits {
            let exits = Arc::make_mut(&mut self.exits);
            let seen = |track: &&Track| track.is_person() && track.histories.is_seen();
            exits.count_visits(self.tracks.iter().filter(seen).map(Track::position), seconds);
            self.since_fading += seconds;
            if self.since_fading >= FADE_PERIOD {
                self.since_fading = 0.0;
                exits.fade();
            }
        }
        if settings.companions {
            keep_pace(&mut self.tracks, seconds, &settings.model);
        }
        allow_for_queues(&mut self.tracks);
        duplicates::resolve(&mut self.tracks, (now, seconds), settings);
        let learnt = |track: &&mut Track| track.is_fixed_object() && !track.is_listed;
        let mut objects: Vec<&mut Track> = self.tracks.iter_mut().filter(learnt).collect();
        if objects.len() > MAX_FIXED_OBJECTS {
            objects.sort_by_key(|track| std::cmp::Reverse(track.life.last_seen));
            objects[MAX_FIXED_OBJECTS..]
                .iter_mut()
                .for_each(|track| track.existence.probability = 0.0);
        }
        self.remove(self.tracks.len(), now, |track, settings| track.ending(now, settings));
    }

    /// Removes those of the first `count` tracks that have an `ending`. Returns how many are left.
    fn remove(
        &mut self,
        mut count: usize,
        now: Stamp,
        ending: impl Fn(&Track, &TrackerSettings) -> Option<Ending>,
    ) -> usize {
        // Backwards, so that removing one leaves the indices of the rest as they were.
        for index in (0..count).rev() {
            if let Some(ending) = ending(&self.tracks[index], &self.settings) {
                count -= 1;
                self.tracks.swap(index, count);
                let track = self.tracks.swap_remove(count);
                self.retire(&track, ending, now);
            }
        }
        count
    }

    /// Learns from how a track ended, and remembers it if it was confirmed.
    fn retire(&mut self, track: &Track, ending: Ending, now: Stamp) {
        let has_lasted = track.life.last_seen.since(track.life.born) >= MIN_EXIT_AGE;
        if ending != Ending::Merged
            && (!track.life.confirmed || track.life.hits <= FEW_HITS && !has_lasted)
        {
            Arc::make_mut(&mut self.sensors[track.birth_detector]).learn_false_track(track, now);
        }
        if !track.life.confirmed {
            return;
        }
        let ending = match ending {
            _ if track.overlap.is_some() => Ending::Merged,
            Ending::Missed | Ending::TimedOut if !track.is_person() => Ending::FixedObject,
            other => other,
        };
        let mut lost = Lost::new(track, ending, &self.exits, &self.settings);
        lost.is_exit = self.settings.learn_exits
            && track.has_moved()
            && ending != Ending::Merged
            && has_lasted;
        if lost.is_exit {
            Arc::make_mut(&mut self.exits).count_exit(&track.last_seen, 1.0);
        }
        self.suspended.add(lost);
    }

    fn trusts_first_detections(&self, detector: usize) -> bool {
        self.settings.detectors[detector].seq_size == Some(1)
    }

    /// Starts a tentative track on each detection that no track took. Its existence is the
    /// probability that the detection is of no track, times b / (λ + b).
    fn start_tracks(
        &mut self,
        count: usize,
        set: &DetectionSet,
        prediction: &SensorPrediction,
        association: &Association,
        mut assignments: Option<&mut Vec<Assignment>>,
    ) {
        // A late message of the same stamp must not change the keys of other detectors' tracks.
        let first = self.settings.rank(set.detector) * SERIALS;
        let serial = self.clock.map_or(0, |(_, serial)| serial).max(first);
        self.clock = Some((set.stamp, serial + set.detections.len()));
        let mut is_stray = vec![false; set.detections.len()];
        if set.detections.iter().any(|detection| detection.score.is_some()) {
            for person in self.tracks[..count].iter().filter(|track| track.is_person()) {
                prediction
                    .grid
                    .near(person.position(), STRAY_METRES, |index, _| is_stray[index] = true);
            }
        }
        let least = if self.trusts_first_detections(set.detector) { TRUSTED } else { 0.0 };
        for (index, measurement) in prediction.measurements.iter().enumerate() {
            let existence = association.unexplained[index] * measurement.birth_share().max(least);
            if !association.taken[index]
                && existence > MIN_TENTATIVE_EXISTENCE
                && self.tracks.len() < MAX_TRACKS
            {
                let key = TrackKey(set.stamp, serial + index);
                let mut track =
                    Track::new(key, prediction.hit(set, index), existence, &self.settings);
                // Its score would say nothing of false detections', if it came to nothing.
                track.birth_score.take_if(|_| is_stray[index]);
                if let Some(assignments) = &mut assignments {
                    let weight = association.unexplained[index];
                    assignments.push(track.assignment(prediction.hit(set, index), index, weight));
                }
                self.tracks.push(track);
            }
        }
    }

    pub fn settings(&self) -> &TrackerSettings {
        &self.settings
    }

    pub fn looks(&self) -> AppearanceScale {
        self.looks
    }

    /// Takes on new settings for the same detectors. What was learnt of a detector whose settings
    /// changed is forgotten, so that they take effect.
    pub fn configure(&mut self, settings: TrackerSettings) {
        for (index, new) in settings.detectors.iter().enumerate() {
            if *new != self.settings.detectors[index] {
                self.sensors[index] = Arc::default();
                self.tracks.retain(|track| {
                    !track.is_fixed_object() || track.histories.of(index).is_none()
                });
            }
        }
        if settings.motion != self.settings.motion {
            self.tracks.iter_mut().for_each(|track| track.motion.restart(&settings));
        }
        if !settings.learn_exits {
            self.exits = Arc::default();
        }
        self.looks.threshold = settings.appearance_threshold;
        self.settings = Arc::new(settings);
        self.list_fixed_objects();
    }

    /// The stamp of the last message.
    pub fn stamp(&self) -> Option<Stamp> {
        self.clock.map(|(stamp, _)| stamp)
    }

    /// The usual seconds between a detector's messages.
    pub fn period(&self, detector: usize) -> f64 {
        self.sensors[detector].period()
    }

    /// How many tracks there are, tentative ones included.
    pub fn hypotheses(&self) -> usize {
        self.tracks.len()
    }

    /// The tracks worth telling of at `now`, predicted to `stamp`. `delay` gives the seconds that a
    /// detector's messages take to arrive: until then, its silence means nothing.
    pub fn estimates(
        &self,
        now: Stamp,
        stamp: Stamp,
        delay: impl Fn(usize) -> f64 + Copy,
    ) -> impl Iterator<Item = Estimate> {
        let is_live = move |detector: usize| {
            let sensor = &self.sensors[detector];
            let patience = LIVE_SECONDS.max(LIVE_PERIODS * sensor.period()) + delay(detector);
            sensor.last_stamp.is_some_and(|last| now.since(last) < patience)
        };
        self.tracks.iter().filter_map(move |track| {
            let delay =
                track.histories.0.iter().map(|history| delay(history.detector)).fold(0.0, f64::max);
            let mut estimate =
                Estimate::of(track, stamp, now.plus(-delay), is_live, &self.settings)?;
            // Beside a far more precise detector, a vague track is mostly a double of one of its tracks.
            if track.is_vague(&self.settings.model) {
                let variances = estimate.state.position_covariance().trace() / 9.0;
                let mut detectors = self.sensors.iter().zip(&self.settings.detectors).enumerate();
                estimate.is_held_back |= detectors.any(|(index, (sensor, settings))| {
                    is_live(index)
                        && sensor.sees_precisely(
                            track.position(),
                            variances,
                            settings,
                            &self.settings.model,
                        )
                });
            }
            Some(estimate)
        })
    }

    /// The confirmed tracks that are still followed, whether or not they are published.
    pub fn followed(&self, now: Stamp) -> impl Iterator<Item = TrackKey> {
        let alive = move |track: &&Track| {
            track.life.confirmed && track.ending(now, &self.settings).is_none()
        };
        self.tracks.iter().filter(alive).map(|track| track.key)
    }

    /// Why a track was given up, if that is still known.
    pub fn ending(&self, key: TrackKey) -> Option<Ending> {
        let suspended = self.suspended.iter().rev().find(|lost| lost.key == key);
        let silent =
            || self.tracks.iter().any(|track| track.key == key).then_some(Ending::TimedOut);
        suspended.map(|lost| lost.ending).or_else(silent)
    }

    pub fn learnt(&self, detector: usize) -> Learnt {
        let fools = |track: &&Track| {
            track.is_fixed_object()
                && (track.birth_detector == detector || track.histories.of(detector).is_some())
        };
        Learnt {
            fixed_objects: self
                .tracks
                .iter()
                .filter(fools)
                .map(|track| track.position().into())
                .collect(),
            ..self.sensors[detector]
                .summary(&self.settings.detectors[detector], &self.settings.model)
        }
    }

    /// Carries everything over to a new fixed frame, in which the old one lies at `pose`.
    pub fn change_frame(&mut self, pose: Pose2) {
        self.tracks
            .iter_mut()
            .filter(|track| !track.is_listed)
            .for_each(|track| track.change_frame(pose));
        self.outlines.clear();
        self.suspended.move_by(&pose.rotation(), pose.position);
        self.exits = Arc::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec2;
    use crate::tracking::detection::Detection;
    use crate::tracking::settings::DetectorSettings;

    /// A tracker that has seen 1500 people stand for a second.
    fn after_a_crowd() -> Tracker {
        let detectors = vec![DetectorSettings::default()];
        let mut tracker = Tracker::new(TrackerSettings { detectors, ..TrackerSettings::default() });
        let person = |n: i32| Detection {
            position: Vec2::new(f64::from(n % 50 * 3 + 1), f64::from(n / 50 * 3)),
            ..Detection::default()
        };
        for step in 0..10 {
            let stamp = Stamp::from_seconds(f64::from(step) / 10.0);
            let detections = (0..1500).map(person).collect();
            tracker.update(&DetectionSet { stamp, detections, ..DetectionSet::default() }, None);
        }
        tracker
    }

    #[test]
    fn only_the_latest_lost_tracks_are_kept() {
        let mut tracker = after_a_crowd();
        for step in 10..150 {
            let stamp = Stamp::from_seconds(f64::from(step) / 10.0);
            tracker.update(&DetectionSet { stamp, ..DetectionSet::default() }, None);
        }
        assert_eq!((tracker.tracks.len(), tracker.suspended.iter().count()), (0, 1000));
    }
}
