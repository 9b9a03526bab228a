//! Running statistics of how a track has moved: by itself, and beside its rival.

use super::key::TrackKey;
use crate::geometry::{Pose2, Vec2};
use crate::lanes::{max, min};

/// The seconds by which the anchor lags behind the track.
const LAG: f64 = 2.0;
/// A track stays in one place while its excursion is below this many metres.
const STILL_METRES: f64 = 0.4;
/// It has walked once its excursion has been this many metres, and two standard deviations more.
const WALKED_METRES: f64 = 0.6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Course {
    /// A running mean of its position. A drift of the odometry carries that along, and a walk does not.
    anchor: Vec2,
    /// Its distance from the anchor, in metres: at its last detection, and the most ever.
    pub excursion: f64,
    pub furthest: f64,
    pub has_walked: bool,
    /// The seconds for which it has been detected in one place.
    pub still_for: f64,
}

impl Course {
    pub(super) fn new(position: Vec2) -> Self {
        Self { anchor: position, excursion: 0.0, furthest: 0.0, has_walked: false, still_for: 0.0 }
    }

    /// A detection, `dt` seconds after the last, has put the track at `position`, with this standard `deviation`.
    #[inline]
    pub(super) fn add(&mut self, position: Vec2, deviation: f64, dt: f64) {
        self.anchor += (position - self.anchor) * (dt / (dt + LAG));
        self.excursion = (position - self.anchor).norm();
        self.furthest = max(self.furthest, self.excursion);
        self.has_walked |= self.excursion > WALKED_METRES + 2.0 * deviation;
        let is_still = self.excursion < STILL_METRES + deviation;
        self.still_for = if is_still { self.still_for + min(dt, 1.0) } else { 0.0 };
    }

    /// Allows for a shift of the track that is no movement.
    #[inline]
    pub(super) fn shift(&mut self, shift: Vec2) {
        self.anchor += shift;
    }

    pub(super) fn change_frame(&mut self, pose: Pose2) {
        self.anchor = pose.place(self.anchor);
    }
}

/// How a track stands to the nearest one that is stronger, of which it may be a duplicate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rival {
    pub key: TrackKey,
    /// The seconds for which that has been the nearest.
    pub seconds: f64,
    /// Running means: of the offset from it, and of the difference in velocity, in m/s.
    pub offset: Vec2,
    pub speed_difference: f64,
    /// The Mahalanobis distance between their positions.
    pub distance: f64,
    /// The rival's velocity.
    pub velocity: Vec2,
    /// The running share of the time in which both were seen for which one detector saw both.
    pub seen_together: f64,
    /// This track's support over the rival's.
    pub strength: f32,
    /// The rival's mean score, and its detector.
    pub score: Option<(usize, f64)>,
    /// The seconds for which the two have looked like one person to different detectors.
    pub alike_for: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(seconds: u32, speed: f64) -> Course {
        let mut course = Course::new(Vec2::zeros());
        for step in 1..=10 * seconds {
            course.add(Vec2::x() * speed * f64::from(step) / 10.0, 0.05, 0.1);
        }
        course
    }

    #[test]
    fn a_walk_counts_and_a_drift_of_the_odometry_does_not() {
        let (walker, drifter) = (after(20, 1.0), after(600, 0.02));
        assert!(
            walker.has_walked && (walker.excursion - 2.0).abs() < 0.01 && walker.still_for == 0.0
        );
        assert!(!drifter.has_walked && drifter.furthest < 0.05 && drifter.still_for > 599.0);
    }
}
