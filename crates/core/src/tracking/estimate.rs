//! What is told of a track at one instant.

use std::sync::Arc;

use smallvec::SmallVec;

use super::appearance::Appearance;
use super::judge::{Inputs, Moment, Verdict, inputs_of};
use super::key::TrackKey;
use super::motion::noise_density;
use super::sensor::Sensor;
use super::settings::TrackerSettings;
use super::track::Track;
use crate::estimation::State;
use crate::estimation::continuation::Fix;
use crate::estimation::life::{Life, LifeSettings};
use crate::geometry::{Stamp, Vec2};

/// A detector counts as live for this many seconds after its last message, or for this many periods.
const LIVE_SECONDS: f64 = 1.2;
const LIVE_PERIODS: f64 = 1.5;
/// Without `std_limit`, an unseen walker is predicted for at most this many seconds, or periods.
const COASTING_SECONDS: f64 = 1.5;
const COASTING_PERIODS: f64 = 2.5;
/// A detector is slow with more seconds than this between its messages.
const SLOW_PERIOD: f64 = 0.35;

/// The detectors, by index, that see a track now.
pub type SeenBy = SmallVec<[usize; 2]>;

/// The id that one detector gives a track.
#[derive(Clone, Debug, PartialEq)]
pub struct DetectorId {
    pub detector: usize,
    pub id: u64,
    pub class: Option<Arc<str>>,
}

/// A track as the judge's training sees it.
pub struct Examination {
    pub position: Vec2,
    pub inputs: Inputs,
    /// The metres to the nearest stronger track, of which it may be a duplicate.
    pub from_rival: f64,
    /// The standard deviation of the most precise detector that covers it, in metres.
    pub finest: f64,
}

/// What is known of a detector at one instant.
#[derive(Clone, Copy)]
struct Watch {
    /// The latest time of which its messages can have arrived. After that, its silence means nothing.
    heard_until: Stamp,
    is_live: bool,
}

/// The tracker at one instant.
pub struct Estimator<'a> {
    tracks: &'a [Track],
    sensors: &'a [Arc<Sensor>],
    settings: &'a TrackerSettings,
    /// The time that tracks are predicted to.
    stamp: Stamp,
    /// Of the acceleration noise.
    density: Vec2,
    watches: SmallVec<[Watch; 4]>,
}

impl<'a> Estimator<'a> {
    /// `delay` gives the seconds that a detector's messages take to arrive.
    pub(super) fn new(
        tracks: &'a [Track],
        sensors: &'a [Arc<Sensor>],
        settings: &'a TrackerSettings,
        [now, stamp]: [Stamp; 2],
        delay: impl Fn(usize) -> f64,
    ) -> Self {
        let watch = |(detector, sensor): (usize, &Arc<Sensor>)| {
            let patience = LIVE_SECONDS.max(LIVE_PERIODS * sensor.period()) + delay(detector);
            let is_live = sensor.last_stamp.is_some_and(|last| now.since(last) < patience);
            Watch { heard_until: now.plus(-delay(detector)), is_live }
        };
        let watches = sensors.iter().enumerate().map(watch).collect();
        Self { tracks, sensors, settings, stamp, density: noise_density(settings), watches }
    }

    /// The tracks that the settings allow to be published.
    pub fn estimates(&self) -> impl Iterator<Item = Estimate<'_>> {
        self.tracks.iter().filter_map(|track| self.estimate(track))
    }

    /// The same tracks, as the judge's training sees them.
    pub fn examine(&self) -> Vec<Examination> {
        let unlisted = self.estimates().filter(|estimate| !estimate.track.is_listed);
        unlisted.map(|estimate| estimate.examine()).collect()
    }

    /// Whether it has been detected as often as the settings ask. By default that is twice, unless
    /// the second time would be long in coming.
    #[inline]
    fn may_be_judged(&self, track: &Track) -> bool {
        let detector = track.birth_detector;
        let life = self.settings.life_for(detector);
        track.life.is_mature(&life)
            || self.settings.detectors[detector].seq_size.is_none()
                && life.confirm_time <= LifeSettings::default().confirm_time
                && track.life.misses == 0
                && self.sensors[detector].period() > SLOW_PERIOD
    }

    #[inline]
    pub(super) fn estimate<'e>(&'e self, track: &'e Track) -> Option<Estimate<'e>> {
        let histories = track.histories.0.iter();
        let now = histories.map(|history| self.watches[history.detector].heard_until).min()?;
        if !(track.life.confirmed || self.may_be_judged(track))
            || track.is_overdue(now, self.settings)
        {
            return None;
        }
        let is_at_rest = track.motion.is_at_rest();
        let ahead = match is_at_rest {
            true => 0.0,
            false => self.stamp.since(track.stamp).max(-self.settings.late_window),
        };
        let unseen_for = now.since(track.life.last_seen);
        let estimate = Estimate { estimator: self, track, now, ahead, unseen_for, is_at_rest };
        let is_placed = match self.settings.std_limit {
            None if unseen_for <= COASTING_SECONDS => true,
            Some(limit) => estimate.predicted().position_covariance().trace() <= limit * limit,
            None => {
                let period = self.sensors[track.birth_detector].period();
                is_at_rest || unseen_for <= COASTING_SECONDS.max(COASTING_PERIODS * period)
            }
        };
        is_placed.then_some(estimate)
    }
}

/// A track at one instant, in the fixed frame. Nothing is worked out until it is asked for.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    estimator: &'a Estimator<'a>,
    track: &'a Track,
    /// The latest time of which its detectors can have spoken.
    now: Stamp,
    /// The seconds by which it is predicted.
    ahead: f64,
    /// The seconds for which they are known not to have detected it.
    pub unseen_for: f64,
    pub is_at_rest: bool,
}

impl<'a> Estimate<'a> {
    #[inline]
    pub fn key(&self) -> TrackKey {
        self.track.key
    }

    #[inline]
    pub fn life(&self) -> &'a Life {
        &self.track.life
    }

    #[inline]
    pub fn birth_detector(&self) -> usize {
        self.track.birth_detector
    }

    #[inline]
    pub fn name(&self) -> &'a Option<Arc<str>> {
        &self.track.name
    }

    #[inline]
    pub fn appearance(&self) -> &'a Appearance {
        &self.track.appearance
    }

    /// Whether it has ever been seen to walk.
    pub fn has_moved(&self) -> bool {
        self.track.course.has_walked
    }

    /// Whether something that fools a detector stood in its place before it came.
    #[inline]
    pub fn is_on_furniture(&self) -> bool {
        self.track.background.is_some()
    }

    /// Whether `seq_size: 1` asks for it to be published before the judge can know much.
    #[inline]
    pub fn is_due_at_once(&self) -> bool {
        let Track { life, birth_detector, is_listed, .. } = self.track;
        life.hits <= 2
            && life.misses == 0
            && !is_listed
            && self.estimator.settings.detectors[*birth_detector].seq_size == Some(1)
    }

    #[inline]
    pub fn position(&self) -> Vec2 {
        self.track.motion.state().position_after(self.ahead)
    }

    #[inline(always)]
    fn predicted(&self) -> State {
        self.track.motion.mixture.after(self.ahead, self.estimator.density)
    }

    /// The filter takes errors to be independent, so the bias is added to what it believes.
    #[inline(always)]
    fn with_bias(&self, mut state: State) -> State {
        let mut of_position = state.covariance.fixed_view_mut::<2, 2>(0, 0);
        of_position += self.track.bias_covariance;
        state
    }

    #[inline(always)]
    pub fn state(&self) -> State {
        self.with_bias(self.predicted())
    }

    /// Its state after its last detection.
    #[inline(always)]
    pub fn fix(&self) -> Fix {
        let Fix { stamp, state } = self.track.fix();
        Fix { stamp, state: self.with_bias(state) }
    }

    #[inline(always)]
    pub fn seen_by(&self) -> SeenBy {
        let mut seen_by = SeenBy::new();
        for history in self.track.histories.seen_by() {
            if self.estimator.watches[history.detector].is_live {
                seen_by.push(history.detector);
            }
        }
        seen_by
    }

    #[inline]
    pub fn ids(&self) -> impl Iterator<Item = DetectorId> {
        self.track.histories.0.iter().filter_map(|history| {
            let (detector, id) = (history.detector, history.id?);
            Some(DetectorId { detector, id, class: history.class.clone() })
        })
    }

    fn inputs(&self) -> Inputs {
        let Estimator { sensors, settings, .. } = *self.estimator;
        inputs_of(
            self.track,
            &Moment { now: self.now, state: &self.predicted(), sensors, settings },
        )
    }

    /// The judge's verdict, and what the settings say in its place.
    pub fn judge(&self) -> Verdict {
        let TrackerSettings { detectors, judge, .. } = self.estimator.settings;
        if self.track.is_listed {
            return Verdict::FIXED_OBJECT;
        }
        let mut verdict = judge.verdict(&self.inputs());
        let mut histories = self.track.histories.0.iter();
        if histories.any(|history| !detectors[history.detector].learn_fixed_objects) {
            verdict.person += std::mem::take(&mut verdict.fixed_object);
        }
        verdict
    }

    fn examine(&self) -> Examination {
        let tallies = self.track.tallies.0.iter();
        let deviations = tallies.map(|tally| self.estimator.sensors[tally.detector].deviation);
        Examination {
            position: self.position(),
            inputs: self.inputs(),
            from_rival: self.track.rival.map_or(f64::INFINITY, |rival| rival.offset.norm()),
            finest: deviations.fold(f64::INFINITY, f64::min),
        }
    }
}
