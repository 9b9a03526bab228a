//! Better settings for one recording: estimated from it, and searched for where there is truth.

mod alignment;
mod estimates;
pub mod laser;
mod noise;
mod recording;
mod search;
mod steps;

pub(crate) use estimates::{Source, stances};
pub(crate) use recording::Recording;
pub(crate) use search::{Search, Split};

type Failure = Box<dyn std::error::Error + Send + Sync>;
