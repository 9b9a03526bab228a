//! Reports of people whose paths are known, for the tests of this module.

use nalgebra::Matrix4;
use uuid::Uuid;

use crate::engine::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Stamp, Vec2};

/// Someone who is seen, with a variance of 0.01 in each of x, y, vx and vy.
pub(super) fn person(id: u64, position: [f64; 2], velocity: [f64; 2]) -> Person {
    Person {
        id,
        uuid: Uuid::from_u128(id.into()),
        position: position.into(),
        velocity: velocity.into(),
        covariance: Matrix4::identity() * 0.01,
        age: 100.0,
        ..Person::default()
    }
}

/// Someone who is at `x = time` on the line at `y`.
pub(super) fn walker(id: u64, time: f64, y: f64) -> Person {
    person(id, [time, y], [1.0, 0.0])
}

pub(super) fn state(position: [f64; 2], velocity: [f64; 2]) -> State {
    let mean = [position[0], position[1], velocity[0], velocity[1]].into();
    State { mean, covariance: Matrix4::identity() * 0.01 }
}

/// With all frames the same, and ids that can come back for ten seconds.
pub(super) fn report(time: f64, people: impl IntoIterator<Item = Person>) -> Report {
    let people = people.into_iter().collect();
    Report { stamp: Stamp::from_seconds(time), people, id_memory: 10.0, ..Report::default() }
}

/// Every tenth of a second from `from` to `to`, both included.
pub(super) fn times(from: f64, to: f64) -> impl Iterator<Item = f64> {
    ((from * 10.0).round() as i32..=(to * 10.0).round() as i32).map(|step| f64::from(step) / 10.0)
}

#[track_caller]
pub(super) fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "found {found}, but expected {expected}");
}

#[track_caller]
pub(super) fn assert_at(found: Vec2, x: f64, y: f64) {
    assert!((found - Vec2::new(x, y)).norm() < 1e-6, "found {found}, but expected {x}, {y}");
}
