//! Where, and at what velocity, someone who went out of sight turns up: a Gaussian mixture over the
//! ways that they may have gone. Each way has two straight legs, with a turn or a stop between.

use std::f64::consts::{PI, TAU};

use nalgebra::Rotation2;

use crate::estimation::{State, density};
use crate::geometry::{Mat2, Vec2};

/// The turns that are tried, evenly around the circle, and the shares of the time before the turn.
const TURNS: i32 = 24;
const MOMENTS: [f64; 4] = [0.05, 0.35, 0.65, 0.95];
/// The speed, in m/s, below which someone stands.
const STANDING: f64 = 0.3;
/// The speed at which they set off.
const PACE: f64 = 1.1;
/// After t seconds, a change of mind has the probability p (1 − exp(−t / `CHANGE_TIME`)).
const CHANGE_TIME: f64 = 3.0;
/// That p for a turn in any direction, for a stop, and for setting off.
const ANY_TURN: f64 = 0.25;
const STOP: f64 = 0.15;
const SET_OFF: f64 = 0.4;
/// An ordinary turn has a Laplace distribution of scale `TURN` + `TURN_PER_SECOND` t radians.
const TURN: f64 = 0.12;
const TURN_PER_SECOND: f64 = 0.06;
/// About each way, the position has the deviation `POSITION` + `POSITION_PER_METRE` × metres walked.
const POSITION: f64 = 0.12;
const POSITION_PER_METRE: f64 = 0.1;
/// That of the velocity, in m/s.
const VELOCITY: f64 = 0.18;
/// The shares of newcomers who walk, with a velocity of variance 1 m²/s², and who stand.
const WALKING_NEWCOMERS: f64 = 0.85;
const STANDING_NEWCOMERS: f64 = 0.15;
const STANDING_VARIANCE: f64 = 0.06;

/// The density of a newcomer's velocity.
pub(super) fn of_any_velocity(velocity: Vec2) -> f64 {
    WALKING_NEWCOMERS * density(velocity, &Mat2::identity())
        + STANDING_NEWCOMERS * density(velocity, &(Mat2::identity() * STANDING_VARIANCE))
}

/// The density of the position and velocity `to`, some seconds after `from`, for someone whose
/// turn or stop came within the first `unseen` of them.
pub(super) fn of_return(from: &State, to: &State, seconds: f64, unseen: f64) -> f64 {
    let velocity = from.velocity();
    let change = 1.0 - (-seconds / CHANGE_TIME).exp();
    let of_position = from.position_covariance() + to.position_covariance();
    let of_velocity = to.velocity_covariance() + Mat2::identity() * VELOCITY.powi(2);
    let way = |first: Vec2, second: Vec2| {
        let by_velocity = density(to.velocity() - second, &of_velocity);
        let at = |moment: &f64| {
            let first_leg = first * (unseen * moment);
            let second_leg = second * (seconds - unseen * moment);
            let deviation = POSITION + POSITION_PER_METRE * (first_leg.norm() + second_leg.norm());
            let spread = of_position + Mat2::identity() * deviation.powi(2);
            density(to.position() - from.position() - first_leg - second_leg, &spread)
        };
        by_velocity * MOMENTS.iter().map(at).sum::<f64>() / MOMENTS.len() as f64
    };
    let angles = || (0..TURNS).map(|turn| TAU * f64::from(turn) / f64::from(TURNS) - PI);
    let rest = Vec2::zeros();
    let evenly = 1.0 / f64::from(TURNS);
    if velocity.norm() < STANDING {
        let set_off: f64 =
            angles().map(|angle| way(rest, Rotation2::new(angle) * Vec2::x() * PACE)).sum();
        return (1.0 - SET_OFF * change) * way(velocity, velocity)
            + SET_OFF * change * evenly * set_off;
    }
    let usual = |angle: f64| (-angle.abs() / (TURN + TURN_PER_SECOND * seconds)).exp();
    let total: f64 = angles().map(usual).sum();
    let turned = |angle: f64| {
        let weight = (1.0 - ANY_TURN * change) * usual(angle) / total + ANY_TURN * change * evenly;
        weight * way(velocity, Rotation2::new(angle) * velocity)
    };
    // Someone who has stopped may also have gone on again.
    let stopped = (way(velocity, rest) + way(rest, velocity)) / 2.0;
    (1.0 - STOP * change) * angles().map(turned).sum::<f64>() + STOP * change * stopped
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytics::testing::state;

    /// The points of a square grid about the origin.
    fn grid(step: f64, steps: i32) -> impl Iterator<Item = [f64; 2]> {
        let axis = move || (-steps..=steps).map(move |index| f64::from(index) * step);
        axis().flat_map(move |x| axis().map(move |y| [x, y]))
    }

    #[test]
    fn the_densities_add_up_to_one() {
        let any: f64 = grid(0.2, 30).map(|velocity| of_any_velocity(velocity.into())).sum();
        assert!((any * 0.04 - 1.0).abs() < 1e-3, "{any}");
        for speed in [0.0, 1.0] {
            let from = state([0.0; 2], [speed, 0.0]);
            let mut sum = 0.0;
            for place in grid(0.3, 6) {
                for velocity in grid(0.3, 6) {
                    sum += of_return(&from, &state(place, velocity), 1.0, 1.0) * 0.3f64.powi(4);
                }
            }
            assert!((sum - 1.0).abs() < 0.01, "{sum}");
        }
    }

    #[test]
    fn going_on_is_likelier_than_a_turn_to_either_side_and_that_than_a_leap() {
        let from = state([0.0; 2], [1.0, 0.0]);
        let of = |place, velocity| of_return(&from, &state(place, velocity), 3.0, 3.0);
        let left = of([1.0, 2.0], [0.0, 1.0]);
        assert!((left / of([1.0, -2.0], [0.0, -1.0]) - 1.0).abs() < 1e-9);
        assert!(of([3.0, 0.0], [1.0, 0.0]) > 10.0 * left);
        assert!(left > 1e3 * of([6.0, 0.0], [1.0, 0.0]));
    }
}
