//! What is told of a track: whether it is published, held back or neither, and where it is by then.

use std::sync::Arc;

use super::appearance::Appearance;
use super::motion::noise_density;
use super::settings::TrackerSettings;
use super::track::{Track, TrackKey};
use crate::estimation::State;
use crate::estimation::life::Life;
use crate::geometry::Stamp;

/// Without `std_limit`, an unseen track may be published for at least this many seconds, if it
/// walks and if it is at rest.
const COASTING_TIMES: [f64; 2] = [1.05, 2.5];

/// The detectors, by index, that see a track now.
pub type SeenBy = smallvec::SmallVec<[usize; 2]>;

/// A track at one instant, in the fixed frame.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub key: TrackKey,
    pub state: State,
    pub at_rest: bool,
    /// Whether it has ever been seen to move.
    pub has_moved: bool,
    /// The probability that a person is there.
    pub existence: f64,
    /// Whether something is there that is not published as a person.
    pub is_held_back: bool,
    pub life: Life,
    pub birth_detector: usize,
    pub seen_by: SeenBy,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

impl Estimate {
    /// The track as predicted for `stamp`, if it is worth telling of. `now` is the latest time of
    /// which its detectors can have spoken, and `is_live` tells whether one is still sending.
    pub fn of(
        track: &Track,
        stamp: Stamp,
        now: Stamp,
        is_live: impl Fn(usize) -> bool,
        settings: &TrackerSettings,
    ) -> Option<Self> {
        let threshold = settings.model.published_existence;
        if !track.life.confirmed
            || track.existence.probability < threshold
            || track.histories.0.is_empty()
            || track.is_overdue(now, settings)
        {
            return None;
        }
        let seen_by = track.histories.seen_by().map(|history| history.detector);
        let seen_by: SeenBy = seen_by.filter(|&detector| is_live(detector)).collect();
        let is_doubted = track.presence() < threshold;
        let is_fading = is_doubted && seen_by.is_empty() && track.person_probability() >= threshold;
        let (mut state, at_rest) = (*track.motion.state(), track.motion.is_at_rest());
        if !at_rest {
            let (mean, dt) = (state.mean, stamp.since(track.stamp).max(-settings.late_window));
            state.predict_cv(dt.max(0.0), noise_density(settings));
            state.mean.x = mean.x + mean.z * dt;
            state.mean.y = mean.y + mean.w * dt;
        }
        let variance = state.position_covariance().trace();
        let is_placed = match settings.std_limit {
            Some(limit) => variance <= limit * limit,
            None => {
                !seen_by.is_empty()
                    || now.since(track.life.last_seen) < COASTING_TIMES[usize::from(at_rest)]
                    || variance - track.last_seen.position_covariance().trace()
                        <= settings.model.coasting_variance
            }
        };
        // The filter takes errors to be independent, so the bias is added to what it believes.
        let mut of_position = state.covariance.fixed_view_mut::<2, 2>(0, 0);
        of_position += track.bias_covariance;
        (is_placed && !is_fading).then(|| Self {
            key: track.key,
            state,
            at_rest,
            has_moved: track.has_moved(),
            existence: track.presence(),
            is_held_back: is_doubted || track.overlap.is_some(),
            life: track.life,
            birth_detector: track.birth_detector,
            seen_by,
            name: track.name.clone(),
            appearance: track.appearance.clone(),
        })
    }
}
