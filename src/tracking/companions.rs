//! People who walk together keep pace, so one who is seen says how a hidden companion moves.

use super::track::Track;
use crate::geometry::{Grid, Vec2};

/// Metres within which two people may be walking together.
const REACH: f64 = 1.3;
/// The variance of the difference between two companions' velocities, in m²/s².
const PACE_VARIANCE: f64 = 0.025;
/// Scales the odds that two people with like velocities are companions.
const COMPANION_ODDS: f64 = 0.36;
/// How many observations a second of a companion's velocity is worth.
const OBSERVATIONS_PER_SECOND: f64 = 3.5;

/// Draws each walker's velocity toward that of those beside them who go the same way. The less
/// certain a velocity is, the more it gives.
pub(crate) fn keep_pace(tracks: &mut [Track], seconds: f64) {
    let walkers: Vec<usize> =
        (0..tracks.len()).filter(|&i| !tracks[i].motion.is_at_rest()).collect();
    let grid = Grid::new(walkers.iter().map(|&index| tracks[index].position()), REACH);
    let variance = |track: &Track| {
        let covariance = &track.motion.state().covariance;
        (covariance.m33 + covariance.m44) / 2.0
    };
    let pull = |&index: &usize| {
        let own = &tracks[index];
        let (mut sum, mut information) = (Vec2::zeros(), 0.0);
        grid.near(own.position(), REACH, |other, _| {
            let other = &tracks[walkers[other]];
            if other.key == own.key || !other.life.confirmed {
                return;
            }
            let difference = other.motion.state().velocity() - own.motion.state().velocity();
            let spread = variance(own) + variance(other) + PACE_VARIANCE;
            let odds = COMPANION_ODDS / spread * (-0.5 * difference.norm_squared() / spread).exp();
            let weight = odds / (1.0 + odds) / (variance(other) + PACE_VARIANCE)
                * seconds
                * OBSERVATIONS_PER_SECOND;
            sum += difference * weight;
            information += weight;
        });
        (information > 1e-3)
            .then(|| (index, own.motion.state().velocity() + sum / information, 1.0 / information))
    };
    for (index, velocity, variance) in walkers.iter().filter_map(pull).collect::<Vec<_>>() {
        tracks[index].motion.hint_velocity(velocity, variance);
    }
}
