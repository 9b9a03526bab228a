//! Whether a track continues someone who went out of sight: the one likelihood of identity.
//!
//! Someone was last seen at x₀ with velocity v₀. A track begins g seconds later, and T seconds later
//! is at x with velocity v. The rate of that, per second and m², is
//!
//! h(g) / p(v) · [ (1 − c) N((x, v); F (x₀, v₀), P) + c N(v; v₀, V) N(x; x₀ + v₀ g/2 + v (T − g/2), Q) ].
//!
//! h is the density of the time for which people are hidden, and c the probability that they have
//! changed course. The first term is for those who have not, and p is the density of anyone's
//! velocity. The second is for one turn, stop or start at any moment of the gap, which adds
//! (v − v₀)(v − v₀)ᵀ g²/12 to Q.

use std::f64::consts::TAU;

use super::{State, density};
use crate::geometry::{Mat2, Stamp, Vec2};

/// The rate of newcomers, per second and m², where nothing more is known.
pub const USUAL_NEWCOMERS: f64 = 0.003;
/// h(g) = RETURNING / HIDING_TIME / (1 + g / HIDING_TIME)². Its tail is long, as that of real gaps is.
const RETURNING: f64 = 0.6;
const HIDING_TIME: f64 = 1.5;
/// c is this at once, since tracks are mostly lost in turns, and never falls below it.
const LEAST_CHANGE: f64 = 0.25;
/// The seconds after which half of the others have changed course.
const COURSE_TIME: f64 = 8.0;
/// The density of the acceleration noise of someone who keeps their course, in m²/s³.
const WANDER: f64 = 0.008;
/// The variances of position, in m², and of velocity, in m²/s², that two tracks of one person
/// differ by besides their own.
const POSITION_SLACK: f64 = 0.02;
const VELOCITY_SLACK: f64 = 0.01;
/// The variance of such a change of velocity along each axis, in m²/s².
const CHANGE_VARIANCE: f64 = 1.0;
/// After a change of course, each metre walked unseen adds this many to the standard deviation.
const DETOUR: f64 = 0.2;
/// Below this speed, in m/s, someone stands, and does not wander.
const STANDING_SPEED: f64 = 0.2;
/// Nobody gets further unseen than this many metres, and this many more a second than their speed gives.
const REACH: f64 = 2.0;
const SPARE_SPEED: f64 = 2.0;

/// A track's state at one of its detections.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    pub stamp: Stamp,
    pub state: State,
}

/// p(v): most people walk, and some stand.
fn density_of_any(velocity: Vec2, covariance: &Mat2) -> f64 {
    let around_zero =
        |variance: f64| density(velocity, &(covariance + Mat2::identity() * variance));
    0.8 * around_zero(0.9) + 0.2 * around_zero(0.02)
}

fn on_course(earlier: &State, later: &State, seconds: f64) -> f64 {
    let mut expected = *earlier;
    if earlier.velocity().norm() < STANDING_SPEED {
        expected = State::at(earlier.position(), &earlier.position_covariance(), &Mat2::zeros());
    } else {
        expected.predict_cv(seconds, Vec2::repeat(WANDER));
    }
    let slack = State::at(
        Vec2::zeros(),
        &(Mat2::identity() * POSITION_SLACK),
        &(Mat2::identity() * VELOCITY_SLACK),
    );
    let Some(root) = (expected.covariance + later.covariance + slack.covariance).cholesky() else {
        return 0.0;
    };
    let offset = later.mean - expected.mean;
    (-0.5 * offset.dot(&root.solve(&offset))).exp() / (TAU * TAU * root.determinant().sqrt())
}

fn off_course(earlier: &State, later: &State, seconds: f64, gap: f64) -> f64 {
    let before = gap / 2.0;
    let after = seconds - before;
    let expected = earlier.position_after(before) + later.velocity() * after;
    let change = later.velocity() - earlier.velocity();
    let walked = (earlier.velocity().norm() + later.velocity().norm()) * before;
    let spread = earlier.position_covariance()
        + later.position_covariance()
        + earlier.velocity_covariance() * before.powi(2)
        + later.velocity_covariance() * after.powi(2)
        + change * change.transpose() * (gap * gap / 12.0)
        + Mat2::identity() * (POSITION_SLACK + (DETOUR * walked).powi(2));
    let of_change = earlier.velocity_covariance()
        + later.velocity_covariance()
        + Mat2::identity() * CHANGE_VARIANCE;
    density(later.position() - expected, &spread) * density(change, &of_change)
}

/// Whether someone last seen at `earlier` can have got to `later` at all.
pub fn is_within_reach(earlier: &Fix, later: &Fix) -> bool {
    let seconds = later.stamp.since(earlier.stamp).abs();
    let reach = REACH + seconds * (SPARE_SPEED + earlier.state.velocity().norm());
    (later.state.position() - earlier.state.position()).norm() < reach
}

/// The rate, per second and m², at which someone last seen at `earlier` gives a track that is `born`
/// then and gets to `later`. Over the same rate for newcomers, it gives the odds of one person.
pub fn rate_of_return(earlier: &Fix, born: Stamp, later: &Fix) -> f64 {
    let seconds = later.stamp.since(earlier.stamp).max(0.0);
    let gap = born.since(earlier.stamp).clamp(0.0, seconds);
    let hiding = RETURNING / HIDING_TIME / (1.0 + gap / HIDING_TIME).powi(2);
    let kept = (1.0 - LEAST_CHANGE) / (1.0 + gap / COURSE_TIME);
    let joint = kept * on_course(&earlier.state, &later.state, seconds)
        + (1.0 - kept) * off_course(&earlier.state, &later.state, seconds, gap);
    hiding * joint
        / density_of_any(later.state.velocity(), &later.state.velocity_covariance()).max(1e-6)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(seconds: f64, position: Vec2, velocity: Vec2) -> Fix {
        let mut state = State::at(position, &(Mat2::identity() * 0.01), &(Mat2::identity() * 0.02));
        state.mean.z = velocity.x;
        state.mean.w = velocity.y;
        Fix { stamp: Stamp::from_seconds(seconds), state }
    }

    /// Summed over all places, and weighted by p(v) over all velocities, the rate is h(g).
    #[test]
    fn the_rate_adds_up_to_the_density_of_the_gap() {
        let earlier = fix(0.0, Vec2::zeros(), Vec2::x());
        let grid = |half: i32, step: f64| {
            let line = move || (-half..=half).map(move |n| f64::from(n) * step);
            line().flat_map(move |x| line().map(move |y| Vec2::new(x, y)))
        };
        let mut total = 0.0;
        for velocity in grid(20, 0.2) {
            for position in grid(20, 0.25) {
                let later = fix(1.5, position, velocity);
                let of_velocity = density_of_any(velocity, &later.state.velocity_covariance());
                total += rate_of_return(&earlier, later.stamp, &later)
                    * of_velocity
                    * (0.2f64 * 0.25).powi(2);
            }
        }
        assert!((total - 0.1).abs() < 0.005, "{total}");
    }

    #[test]
    fn keeping_on_is_likelier_than_stopping_and_that_than_a_leap() {
        let earlier = fix(0.0, Vec2::zeros(), Vec2::x());
        let rate = |x: f64, speed: f64| {
            rate_of_return(
                &earlier,
                Stamp::from_seconds(2.0),
                &fix(2.0, Vec2::x() * x, Vec2::x() * speed),
            )
        };
        assert!(rate(2.0, 1.0) > 5.0 * rate(1.0, 0.0) && rate(1.0, 0.0) > 100.0 * rate(6.0, 1.0));
    }
}
