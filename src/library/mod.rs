//! The Rust library: the two trackers, and the plain types that go in and out.

pub mod boxes;
pub mod ground;

use crate::geometry::Stamp;

/// Settings or input that were refused. The message names the cause, and the tracker is as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

pub(crate) fn stamp(time: f64) -> Result<Stamp, Error> {
    let problem = || Error(format!("time must be a number of seconds within ±9e9, not {time}"));
    (time.abs() < 9e9).then(|| Stamp::from_seconds(time)).ok_or_else(problem)
}
