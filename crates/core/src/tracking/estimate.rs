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

/// A track at one instant, in the fixed frame.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub key: TrackKey,
    pub state: State,
    /// Its state after its last detection.
    pub last_seen: State,
    pub at_rest: bool,
    /// Whether it has ever been seen to walk.
    pub has_moved: bool,
    /// Whether something that fools a detector stood in its place before it came.
    pub is_on_furniture: bool,
    pub verdict: Verdict,
    /// Whether `seq_size: 1` asks for it to be published before the judge can know much.
    pub is_due_at_once: bool,
    pub life: Life,
    pub birth_detector: usize,
    pub seen_by: SeenBy,
    pub ids: SmallVec<[DetectorId; 1]>,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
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

/// The instant for which tracks are estimated.
pub(super) struct Estimator<'a, Delay> {
    pub now: Stamp,
    /// The time that they are predicted to.
    pub stamp: Stamp,
    /// The seconds that a detector's messages take to arrive. Until then, its silence means nothing.
    pub delay: Delay,
    pub sensors: &'a [Arc<Sensor>],
    pub settings: &'a TrackerSettings,
}

impl<Delay: Fn(usize) -> f64> Estimator<'_, Delay> {
    fn is_live(&self, detector: usize) -> bool {
        let sensor = &self.sensors[detector];
        let patience = LIVE_SECONDS.max(LIVE_PERIODS * sensor.period()) + (self.delay)(detector);
        sensor.last_stamp.is_some_and(|last| self.now.since(last) < patience)
    }

    /// Whether it has been detected as often as the settings ask. By default that is twice, unless
    /// the second time would be long in coming.
    fn may_be_judged(&self, track: &Track) -> bool {
        let detector = track.birth_detector;
        let life = self.settings.life_for(detector);
        track.life.is_mature(&life)
            || self.settings.detectors[detector].seq_size.is_none()
                && life.confirm_time <= LifeSettings::default().confirm_time
                && track.life.misses == 0
                && self.sensors[detector].period() > SLOW_PERIOD
    }

    fn predicted(&self, track: &Track) -> State {
        let mut state = *track.motion.state();
        if !track.motion.is_at_rest() {
            let dt = self.stamp.since(track.stamp).max(-self.settings.late_window);
            let position = state.position_after(dt);
            state.predict_cv(dt.max(0.0), noise_density(self.settings));
            state.mean.x = position.x;
            state.mean.y = position.y;
        }
        state
    }

    /// The judge's verdict, and what the settings say in its place.
    fn verdict(&self, track: &Track, inputs: &Inputs) -> Verdict {
        let detectors = &self.settings.detectors;
        if track.is_listed {
            return Verdict::FIXED_OBJECT;
        }
        let mut verdict = self.settings.judge.verdict(inputs);
        if track.histories.0.iter().any(|history| !detectors[history.detector].learn_fixed_objects)
        {
            verdict.person += std::mem::take(&mut verdict.fixed_object);
        }
        verdict
    }

    /// The track and what the judge was told of it, if the settings allow it to be published.
    pub(super) fn estimate(&self, track: &Track) -> Option<(Estimate, Inputs)> {
        let delays = track.histories.0.iter().map(|history| (self.delay)(history.detector));
        let now = self.now.plus(-delays.reduce(f64::max)?);
        if !self.may_be_judged(track) || track.is_overdue(now, self.settings) {
            return None;
        }
        let mut state = self.predicted(track);
        let variance = state.position_covariance().trace();
        let is_placed = match self.settings.std_limit {
            Some(limit) => variance <= limit * limit,
            None => {
                let period = self.sensors[track.birth_detector].period();
                let longest = COASTING_SECONDS.max(COASTING_PERIODS * period);
                track.motion.is_at_rest() || now.since(track.life.last_seen) <= longest
            }
        };
        if !is_placed {
            return None;
        }
        let moment = Moment { now, state: &state, sensors: self.sensors, settings: self.settings };
        let inputs = inputs_of(track, &moment);
        // The filter takes errors to be independent, so the bias is added to what it believes.
        let mut of_position = state.covariance.fixed_view_mut::<2, 2>(0, 0);
        of_position += track.bias_covariance;
        let mut last_seen = track.last_seen;
        let mut of_position = last_seen.covariance.fixed_view_mut::<2, 2>(0, 0);
        of_position += track.bias_covariance;
        let seen_by = track.histories.seen_by().map(|history| history.detector);
        let ids = track.histories.0.iter().filter_map(|history| {
            Some(DetectorId {
                detector: history.detector,
                id: history.id?,
                class: history.class.clone(),
            })
        });
        let estimate = Estimate {
            key: track.key,
            state,
            last_seen,
            at_rest: track.motion.is_at_rest(),
            has_moved: track.course.has_walked,
            is_on_furniture: track.background.is_some(),
            verdict: self.verdict(track, &inputs),
            is_due_at_once: self.settings.detectors[track.birth_detector].seq_size == Some(1)
                && track.life.hits <= 2
                && track.life.misses == 0
                && !track.is_listed,
            life: track.life,
            birth_detector: track.birth_detector,
            seen_by: seen_by.filter(|&detector| self.is_live(detector)).collect(),
            ids: ids.collect(),
            name: track.name.clone(),
            appearance: track.appearance.clone(),
        };
        Some((estimate, inputs))
    }

    pub(super) fn examine(&self, track: &Track) -> Option<Examination> {
        let (estimate, inputs) = self.estimate(track).filter(|_| !track.is_listed)?;
        let deviations = track.tallies.0.iter().map(|tally| self.sensors[tally.detector].deviation);
        Some(Examination {
            position: estimate.state.position(),
            inputs,
            from_rival: track.rival.map_or(f64::INFINITY, |rival| rival.offset.norm()),
            finest: deviations.fold(f64::INFINITY, f64::min),
        })
    }
}
