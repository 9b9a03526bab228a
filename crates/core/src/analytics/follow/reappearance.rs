//! Where, and at what velocity, someone who went out of sight turns up: a Gaussian mixture over the
//! ways that they may have gone. Each way has two straight legs, with a turn or a stop between.

use std::f64::consts::{PI, TAU};

use nalgebra::Rotation2;

use crate::estimation::{State, density};
use crate::geometry::{Mat2, Vec2};

/// The turns that are tried, evenly around the circle, and the shares of the time before the turn.
const TURNS: i32 = 24;
const MOMENTS: [f64; 4] = [0.05, 0.35, 0.65, 0.95];
/// Below this speed someone stands, and at this one they set off, in m/s.
const STANDING: f64 = 0.3;
const PACE: f64 = 1.1;
/// The seconds over which the chance of a change of mind grows to what follows: of a turn in any
/// direction, of a stop, and of setting off.
const CHANGE_TIME: f64 = 3.0;
const ANY_TURN: f64 = 0.25;
const STOP: f64 = 0.15;
const SET_OFF: f64 = 0.4;
/// The mean size of an ordinary turn, in radians: at once, and more for each second.
const USUAL_TURN: [f64; 2] = [0.12, 0.06];
/// The standard deviations about each way: of the position in metres, and more for each metre
/// walked; of the velocity in m/s.
const POSITION: [f64; 2] = [0.12, 0.1];
const VELOCITY: f64 = 0.18;

/// The density of a newcomer's velocity.
pub(super) fn of_any_velocity(velocity: Vec2) -> f64 {
    0.85 * density(velocity, &Mat2::identity())
        + 0.15 * density(velocity, &(Mat2::identity() * 0.06))
}

/// The density of the position and velocity `to`, some seconds after `from`, for someone whose
/// turn or stop came within the first `unseen` of them.
pub(super) fn of_return(from: &State, to: &State, seconds: f64, unseen: f64) -> f64 {
    let (velocity, change) = (from.velocity(), 1.0 - (-seconds / CHANGE_TIME).exp());
    let of_position = from.position_covariance() + to.position_covariance();
    let of_velocity = to.velocity_covariance() + Mat2::identity() * VELOCITY.powi(2);
    let way = |first: Vec2, second: Vec2| {
        let by_velocity = density(to.velocity() - second, &of_velocity);
        let at = |moment: &f64| {
            let legs = [first * (unseen * moment), second * (seconds - unseen * moment)];
            let deviation = POSITION[0] + POSITION[1] * (legs[0].norm() + legs[1].norm());
            let spread = of_position + Mat2::identity() * deviation.powi(2);
            density(to.position() - from.position() - legs[0] - legs[1], &spread)
        };
        by_velocity * MOMENTS.iter().map(at).sum::<f64>() / MOMENTS.len() as f64
    };
    let angles = || (0..TURNS).map(|turn| TAU * f64::from(turn) / f64::from(TURNS) - PI);
    let (rest, evenly) = (Vec2::zeros(), 1.0 / f64::from(TURNS));
    if velocity.norm() < STANDING {
        let set_off: f64 =
            angles().map(|angle| way(rest, Rotation2::new(angle) * Vec2::x() * PACE)).sum();
        return (1.0 - SET_OFF * change) * way(velocity, velocity)
            + SET_OFF * change * evenly * set_off;
    }
    let usual = |angle: f64| (-angle.abs() / (USUAL_TURN[0] + USUAL_TURN[1] * seconds)).exp();
    let total: f64 = angles().map(usual).sum();
    let turned = |angle: f64| {
        let weight = (1.0 - ANY_TURN * change) * usual(angle) / total + ANY_TURN * change * evenly;
        weight * way(velocity, Rotation2::new(angle) * velocity)
    };
    // Someone who has stopped may also have gone on again.
    let stopped = (way(velocity, rest) + way(rest, velocity)) / 2.0;
    (1.0 - STOP * change) * angles().map(turned).sum::<f64>() + STOP * change * stopped
}
