//! People who walk together keep pace, so one who is seen says how a hidden companion moves.

use super::track::Track;
use crate::geometry::{Grid, Vec2};

/// Draws each walker's velocity toward that of those beside them who go the same way. The less
/// certain a velocity is, the more it gives.
pub fn keep_pace(tracks: &mut [Track], seconds: f64) {
    let walkers: Vec<usize> =
        (0..tracks.len()).filter(|&i| !tracks[i].motion.is_at_rest()).collect();
    let grid = Grid::new(walkers.iter().map(|&index| tracks[index].position()), k!(GRAD, 1.3));
    let variance = |track: &Track| {
        let covariance = &track.motion.state().covariance;
        (covariance.m33 + covariance.m44) / 2.0
    };
    let pull = |&index: &usize| {
        let own = &tracks[index];
        let (mut sum, mut information) = (Vec2::zeros(), 0.0);
        grid.near(own.position(), k!(GRAD, 1.3), |other, _| {
            let other = &tracks[walkers[other]];
            if other.key == own.key || !other.life.confirmed {
                return;
            }
            let difference = other.motion.state().velocity() - own.motion.state().velocity();
            let spread = variance(own) + variance(other) + k!(GVAR, 0.02);
            let odds = k!(GODDS, 0.5) / spread * (-0.5 * difference.norm_squared() / spread).exp();
            let weight =
                odds / (1.0 + odds) / (variance(other) + k!(GVAR, 0.02)) * seconds * k!(GRATE, 0.0);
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
