//! The multi-person tracker: one step for each message, in order of time.

use std::sync::Arc;

use super::association::{Association, Scene};
use super::companions::keep_pace;
use super::detection::DetectionSet;
use super::identity::{Lost, Suspended, duplicates};
use super::learning::{Exits, Learnt, Look, Sensor};
use super::motion::Step;
use super::settings::TrackerSettings;
use super::trace::Trace;
use super::track::{Ending, Estimate, MIN_TENTATIVE_EXISTENCE, Track, TrackKey};
use super::vacancy::doubt_vacated;
use crate::geometry::{Pose2, Stamp};

/// No track is started while this many exist, tentative ones included.
pub(crate) const MAX_TRACKS: usize = 10_000;
/// Seconds for which what a detector last saw counts as seen.
const AWAKE: f64 = 1.2;
/// The least seconds between two looks at who is where, and with whom.
const CENSUS: f64 = 0.25;
/// A mature track is confirmed from this probability of existence.
const CONFIRMED_EXISTENCE: f64 = 0.85;

/// Everything that the tracker believes. A copy is cheap, since what changes slowly is shared.
#[derive(Clone, Debug)]
pub(crate) struct Tracker {
    settings: Arc<TrackerSettings>,
    /// The stamp of the last message, and how many detections have had that stamp.
    clock: Option<(Stamp, usize)>,
    since_census: f64,
    tracks: Vec<Track>,
    suspended: Suspended,
    sensors: Vec<Arc<Sensor>>,
    exits: Arc<Exits>,
}

impl Tracker {
    pub(crate) fn new(settings: TrackerSettings) -> Self {
        Self {
            sensors: settings.detectors.iter().map(|d| Arc::new(Sensor::new(d))).collect(),
            settings: Arc::new(settings),
            clock: None,
            since_census: 0.0,
            tracks: Vec::new(),
            suspended: Suspended::default(),
            exits: Arc::default(),
        }
    }

    /// Fuses one message, which must be no older than the last.
    pub(crate) fn update(&mut self, batch: &DetectionSet, trace: Option<&mut Trace>) {
        self.predict(batch.stamp);
        let look = self.look(batch);
        let scene = Scene { batch, look: &look, tracks: &self.tracks, settings: &self.settings };
        let association = scene.associate(trace);
        self.correct(batch, &look, &association);
        doubt_vacated(&mut self.tracks, batch);
        self.suspended.revive(&mut self.tracks, batch.stamp, &self.settings);
        self.retire(batch.stamp);
        self.start_tracks(batch, &look, &association);
    }

    /// The message and the tracks, as the model of its detector has them.
    fn look(&mut self, batch: &DetectionSet) -> Look {
        let sensor = Arc::make_mut(&mut self.sensors[batch.detector]);
        sensor.look(batch, &self.tracks, &self.settings.detectors[batch.detector])
    }

    fn predict(&mut self, now: Stamp) {
        let dt = self.stamp().map_or(0.0, |last| now.since(last));
        if self.stamp() == Some(now) {
            return;
        }
        self.clock = Some((now, 0));
        let life = &self.settings.life;
        if dt > life.moving_timeout.max(life.standing_timeout) {
            // No detector was watching, so whoever is there now could be anyone.
            self.tracks.clear();
            self.suspended = Suspended::default();
        }
        self.since_census += dt;
        if self.since_census >= CENSUS {
            self.take_census(now);
        }
        let (step, hiding) = (Step::new(dt, &self.settings), self.exits.hiding_rate());
        for track in &mut self.tracks {
            track.predict(&step, self.exits.rate(track.position()), hiding);
        }
        // These go first, so that they take no detection.
        self.remove(now, |_, track, settings| {
            track.is_timed_out(now, settings).then_some(Ending::TimedOut)
        });
    }

    /// The work that need not be done for every message.
    fn take_census(&mut self, now: Stamp) {
        let seconds = std::mem::take(&mut self.since_census).min(1.0);
        if self.settings.learn_exits {
            let seen =
                |track: &&Track| track.life.confirmed && now.since(track.life.last_seen) < CENSUS;
            let visitors = self.tracks.iter().filter(seen).map(Track::position);
            Arc::make_mut(&mut self.exits).count_visits(visitors, seconds);
        }
        if self.settings.companions {
            keep_pace(&mut self.tracks, seconds);
        }
    }

    /// Updates each track with its hit or its miss, and learns from both.
    fn correct(&mut self, batch: &DetectionSet, look: &Look, association: &Association) {
        let settings = &*self.settings;
        let sensor = Arc::make_mut(&mut self.sensors[batch.detector]);
        let outcomes = association.outcomes.iter().zip(&look.chances);
        for (track, (outcome, chance)) in self.tracks.iter_mut().zip(outcomes) {
            if let Some(stillness) = &mut track.stillness {
                let as_person = chance.detection * track.in_sight;
                stillness.count(
                    outcome.detected,
                    as_person,
                    chance.trust,
                    track.birth_detector == batch.detector,
                );
            }
            let was_hidden = track.life.confirmed && track.has_moved && track.in_sight < 0.5;
            let in_sight = track.weigh(outcome, chance);
            sensor.learn_view(track, chance, outcome.detected, in_sight);
            let Some((index, probability)) = outcome.detection else {
                track.miss(batch.detector, chance);
                continue;
            };
            if was_hidden && settings.learn_exits {
                Arc::make_mut(&mut self.exits).count_return(probability);
            }
            let reading = &look.readings[index];
            track.hit(batch, index, reading, settings);
            let previous = track.witnesses.saw(batch.detector, reading.position - track.position());
            if batch.detections[index].covariance.is_none() {
                sensor.learn_noise(track, reading, previous, probability);
            }
            track.life.confirmed = track.life.confirmed
                || track.existence > CONFIRMED_EXISTENCE
                    && track.life.is_mature(&settings.life_for(track.birth_detector));
        }
        sensor.learn_clutter(batch, look, &association.unexplained);
    }

    /// Removes the tracks that are lost, duplicates, or furniture.
    fn retire(&mut self, now: Stamp) {
        let mut merged = duplicates(&mut self.tracks, now, &self.settings);
        merged.sort_unstable();
        self.remove(now, |index, track, settings| {
            if merged.binary_search(&index).is_ok() {
                Some(Ending::Merged)
            } else if track.stillness.as_ref().is_some_and(|stillness| stillness.is_proven()) {
                Some(Ending::FixedObject)
            } else {
                track.ending(now, settings)
            }
        });
    }

    fn remove(
        &mut self,
        now: Stamp,
        ending: impl Fn(usize, &Track, &TrackerSettings) -> Option<Ending>,
    ) {
        // Backwards, so that removing one leaves the indices of the rest as they were.
        for index in (0..self.tracks.len()).rev() {
            let Some(ending) = ending(index, &self.tracks[index], &self.settings) else { continue };
            let track = self.tracks.swap_remove(index);
            if ending == Ending::FixedObject || !track.life.confirmed {
                Arc::make_mut(&mut self.sensors[track.birth_detector])
                    .learn_false_track(&track, ending, now);
            } else if ending != Ending::Merged && self.settings.learn_exits {
                Arc::make_mut(&mut self.exits).count_exit(&track);
            }
            if track.life.confirmed {
                self.suspended.add(Lost::new(&track, now, ending));
            }
        }
    }

    /// Starts a tentative track on each detection that no track took.
    fn start_tracks(&mut self, batch: &DetectionSet, look: &Look, association: &Association) {
        let serial = self.clock.map_or(0, |(_, serial)| serial);
        self.clock = Some((batch.stamp, serial + batch.detections.len()));
        for (index, (detection, reading)) in batch.detections.iter().zip(&look.readings).enumerate()
        {
            if association.taken[index] || self.tracks.len() >= MAX_TRACKS {
                continue;
            }
            let existence = association.unexplained[index] * reading.chance_of_newcomer();
            if existence > MIN_TENTATIVE_EXISTENCE {
                let key = TrackKey(batch.stamp, serial + index);
                self.tracks.push(Track::new(
                    key,
                    batch,
                    detection,
                    reading,
                    existence,
                    &self.settings,
                ));
            }
        }
    }

    pub(crate) fn settings(&self) -> &TrackerSettings {
        &self.settings
    }

    /// Takes on new settings for the same detectors. What was learnt of a detector whose settings
    /// changed is forgotten, so that they take effect.
    pub(crate) fn configure(&mut self, settings: TrackerSettings) {
        let detectors = settings.detectors.iter().zip(&self.settings.detectors);
        for (sensor, (new, _)) in self.sensors.iter_mut().zip(detectors).filter(|(_, d)| d.0 != d.1)
        {
            *sensor = Arc::new(Sensor::new(new));
        }
        if settings.motion != self.settings.motion {
            self.tracks.iter_mut().for_each(|track| track.motion.restart(settings.motion));
        }
        if !settings.learn_exits {
            self.exits = Arc::default();
        }
        self.settings = Arc::new(settings);
    }

    /// The stamp of the last message.
    pub(crate) fn stamp(&self) -> Option<Stamp> {
        self.clock.map(|(stamp, _)| stamp)
    }

    /// How many tracks there are, tentative ones included.
    pub(crate) fn hypotheses(&self) -> usize {
        self.tracks.len()
    }

    /// The people worth publishing at `now`, predicted to `stamp`.
    pub(crate) fn people(&self, now: Stamp, stamp: Stamp) -> impl Iterator<Item = Estimate> {
        let dt = self.stamp().map_or(0.0, |last| stamp.since(last)).max(-self.settings.late_window);
        let is_awake = move |detector: usize| now.since(self.sensors[detector].last_heard) < AWAKE;
        // The filter takes errors to be independent, so what lasts is added to what it believes.
        let lasting = self.sensors.iter().filter_map(|sensor| sensor.lasting_variance());
        let lasting = lasting.clone().sum::<f64>() / (lasting.count().max(1) as f64).powi(2);
        self.tracks.iter().filter_map(move |track| {
            let mut estimate = track.estimate(now, dt, is_awake, &self.settings)?;
            estimate.state.covariance.m11 += lasting;
            estimate.state.covariance.m22 += lasting;
            Some(estimate)
        })
    }

    /// The confirmed tracks that are still followed, whether or not they are published.
    pub(crate) fn followed(&self, now: Stamp) -> impl Iterator<Item = TrackKey> {
        let alive = move |track: &&Track| {
            track.life.confirmed && track.ending(now, &self.settings).is_none()
        };
        self.tracks.iter().filter(alive).map(|track| track.key)
    }

    /// Why a track was given up, if that is still known.
    pub(crate) fn ending(&self, key: TrackKey) -> Option<Ending> {
        let suspended = self.suspended.iter().rev().find(|lost| lost.key == key);
        let silent =
            || self.tracks.iter().any(|track| track.key == key).then_some(Ending::TimedOut);
        suspended.map(|lost| lost.ending).or_else(silent)
    }

    pub(crate) fn learnt(&self, detector: usize) -> Learnt {
        self.sensors[detector].summary(&self.settings.detectors[detector])
    }

    /// Carries everything over to a new fixed frame, in which the old one lies at `pose`.
    pub(crate) fn change_frame(&mut self, pose: Pose2) {
        let rotation = pose.rotation();
        for track in &mut self.tracks {
            track.motion.move_by(&rotation, pose.position);
            track.last_seen_at =
                (pose.place(track.last_seen_at.0), rotation * track.last_seen_at.1);
            track.stillness.iter_mut().for_each(|stillness| stillness.move_by(pose));
        }
        self.suspended.move_by(&rotation, pose.position);
        self.sensors.iter_mut().for_each(|sensor| Arc::make_mut(sensor).move_by(pose));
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

    #[test]
    fn only_the_latest_fixed_objects_are_kept() {
        let tracker = after_a_crowd();
        let mut sensor = Sensor::clone(&tracker.sensors[0]);
        for (second, track) in (2..).zip(&tracker.tracks) {
            sensor.learn_false_track(
                track,
                Ending::FixedObject,
                Stamp::from_seconds(second.into()),
            );
        }
        let kept = sensor.summary(&tracker.settings.detectors[0]).fixed_objects;
        assert_eq!(kept.len(), 256);
        assert!(kept.iter().all(|[_, y]| *y > 70.0), "{kept:?}");
    }
}
