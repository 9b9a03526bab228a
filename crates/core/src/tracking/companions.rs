//! People who walk together keep pace, so one who is seen says how a hidden companion moves. This
//! is the group term of a social force model, as a control input to the prediction.

use super::neighbours::Neighbourhoods;
use super::track::Track;
use crate::geometry::Vec2;
use crate::lanes::{exp, min};

/// The rate at which a walker's velocity approaches their companions', per second.
const RATE: f64 = 4.0;
/// Metres within which two people may be walking together.
const REACH: f64 = 1.3;
/// The variance of the difference between two companions' velocities, in m²/s².
const PACE_VARIANCE: f64 = 0.025;
/// The prior odds that two neighbours are companions, times the variance of strangers' velocities.
const COMPANION_ODDS: f64 = 0.36;

/// Draws each walker's velocity toward those of their likely companions, for `seconds`. Of two
/// companions, the one whose velocity is less certain gives way more.
pub(super) fn keep_pace(tracks: &mut [Track], near: &Neighbourhoods, seconds: f64) {
    let variance = |track: &Track| {
        let covariance = &track.motion.state().covariance;
        (covariance.m33 + covariance.m44) / 2.0
    };
    let change = |(index, others): (usize, &[usize])| {
        let own = Some(&tracks[index]).filter(|own| !own.motion.is_at_rest())?;
        let (mut sum, mut total) = (Vec2::zeros(), 1.0);
        for other in others.iter().map(|&other| &tracks[other]) {
            if (other.position() - own.position()).norm_squared() > REACH * REACH
                || !other.life.confirmed
                || other.motion.is_at_rest()
            {
                continue;
            }
            let difference = other.motion.state().velocity() - own.motion.state().velocity();
            let spread = variance(own) + variance(other) + PACE_VARIANCE;
            let distance = difference.norm_squared() / spread;
            let odds = COMPANION_ODDS / spread * f64::from(exp(-0.5 * min(distance, 80.0) as f32));
            let weight = odds / (1.0 + odds) * variance(own) / (variance(other) + PACE_VARIANCE)
                * (seconds * RATE);
            sum += difference * weight;
            total += weight;
        }
        (total > 1.0).then(|| (index, sum / total))
    };
    for (index, change) in near.iter().filter_map(change).collect::<Vec<_>>() {
        tracks[index].motion.accelerate(change);
    }
}
