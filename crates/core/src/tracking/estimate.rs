//! What is told of a track at one instant.

use std::sync::Arc;

use smallvec::SmallVec;

use super::appearance::Appearance;
use super::extrapolation::{Extrapolation, Horizon};
use super::history::History;
use super::judge::{Inputs, Moment, Verdict, inputs_of};
use super::key::TrackKey;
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
    horizon: Horizon,
    /// No setting rules out a confirmed track that was detected within so many nanoseconds.
    plainly_fresh: i64,
    watches: Vec<Watch>,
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
        let LifeSettings { moving_timeout, standing_timeout, max_misses, .. } = settings.life;
        let plainly_fresh = match (max_misses, settings.std_limit) {
            (None, None) => {
                (COASTING_SECONDS.min(moving_timeout).min(standing_timeout) * 1e9) as i64
            }
            _ => i64::MIN,
        };
        Self {
            tracks,
            sensors,
            settings,
            horizon: Horizon::new(stamp, settings),
            plainly_fresh,
            watches,
        }
    }

    /// The tracks that the settings allow to be published.
    pub fn estimates(&self) -> impl Iterator<Item = Estimate<'_>> {
        (0..self.tracks.len()).filter_map(|place| self.estimate(place))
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

    /// The track with this index, if the settings allow it to be published.
    #[inline(always)]
    pub fn estimate(&self, place: usize) -> Option<Estimate<'_>> {
        let estimate = self.at(place);
        let is_plain = estimate.life().confirmed && estimate.unseen_for() <= self.plainly_fresh;
        (is_plain || self.allows(estimate)).then_some(estimate)
    }

    /// The same for one that is known to be allowed.
    #[inline(always)]
    pub fn at(&self, place: usize) -> Estimate<'_> {
        Estimate { estimator: self, track: &self.tracks[place], place }
    }

    #[cold]
    fn allows(&self, estimate: Estimate<'_>) -> bool {
        let (track, now) = (estimate.track, estimate.now());
        if track.histories.0.is_empty()
            || !(track.life.confirmed || self.may_be_judged(track))
            || track.is_overdue(now, self.settings)
        {
            return false;
        }
        match self.settings.std_limit {
            Some(limit) => estimate.predicted().position_covariance().trace() <= limit * limit,
            None => {
                let coasting = COASTING_SECONDS.max(COASTING_PERIODS * estimate.period());
                track.motion.is_at_rest() || now.since(track.life.last_seen) <= coasting
            }
        }
    }
}

/// A track at one instant, in the fixed frame. Nothing is worked out until it is asked for.
#[derive(Clone, Copy)]
pub struct Estimate<'a> {
    estimator: &'a Estimator<'a>,
    track: &'a Track,
    place: usize,
}

impl<'a> Estimate<'a> {
    #[inline]
    pub fn key(&self) -> TrackKey {
        self.track.key
    }

    /// Its index among the tracker's tracks, which seldom changes.
    #[inline]
    pub fn place(&self) -> usize {
        self.place
    }

    /// The latest time of which its detectors can have spoken.
    #[inline(always)]
    fn now(&self) -> Stamp {
        let heard_until = |history: &History| self.estimator.watches[history.detector].heard_until;
        match &self.track.histories.0[..] {
            [only] => heard_until(only),
            all => all.iter().map(heard_until).fold(Stamp(i64::MAX), Stamp::min),
        }
    }

    /// The nanoseconds for which they are known not to have detected it.
    #[inline(always)]
    fn unseen_for(&self) -> i64 {
        self.now().0.saturating_sub(self.track.life.last_seen.0)
    }

    /// Whether its detectors are not known to have missed it for so many seconds.
    #[inline]
    pub fn is_seen_within(&self, seconds: f64) -> bool {
        self.unseen_for() < (seconds * 1e9) as i64
    }

    /// The usual seconds between the messages of the detector that started it.
    pub fn period(&self) -> f64 {
        self.estimator.sensors[self.track.birth_detector].period()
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

    /// Whether no other track is near.
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.track.is_alone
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

    /// What its state is predicted from. The filter takes errors to be independent, so the bias is
    /// added to what it believes.
    #[inline(always)]
    pub fn extrapolation(&self) -> Extrapolation {
        let Track { motion, stamp, bias_covariance, .. } = self.track;
        let mixture = motion.mixture.widened(bias_covariance);
        Extrapolation { mixture, from: *stamp, is_at_rest: motion.is_at_rest() }
    }

    #[inline]
    pub fn position(&self) -> Vec2 {
        self.extrapolation().state(&self.estimator.horizon).position()
    }

    #[inline]
    pub fn velocity(&self) -> Vec2 {
        self.track.motion.state().velocity()
    }

    #[inline]
    pub fn is_at_rest(&self) -> bool {
        self.track.motion.is_at_rest()
    }

    /// Without the bias.
    fn predicted(&self) -> State {
        let mixture = self.track.motion.mixture;
        Extrapolation { mixture, ..self.extrapolation() }.state(&self.estimator.horizon)
    }

    /// Its state after its last detection.
    #[inline(always)]
    pub fn fix(&self) -> Fix {
        let Track { life, last_seen, bias_covariance, .. } = self.track;
        Fix { stamp: life.last_seen, state: last_seen.widened(bias_covariance).state() }
    }

    #[inline(always)]
    pub fn seen_by(&self) -> SeenBy {
        let sees = |own: &History| own.sees && self.estimator.watches[own.detector].is_live;
        match &self.track.histories.0[..] {
            [only] => SeenBy::from_buf_and_len([only.detector, 0], sees(only).into()),
            all => all.iter().filter(|own| sees(own)).map(|own| own.detector).collect(),
        }
    }

    #[inline]
    pub fn has_ids(&self) -> bool {
        self.track.histories.0.iter().any(|history| history.id.is_some())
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
            &Moment { now: self.now(), state: &self.predicted(), sensors, settings },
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
