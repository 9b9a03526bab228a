//! Better settings for one recording: estimated from it, and searched for where there is truth.

mod calibration;
mod estimates;
pub(crate) mod laser;
mod recording;
mod search;

pub(crate) use estimates::estimate;
pub(crate) use recording::Recording;
pub(crate) use search::{Search, Split};

type Failure = Box<dyn std::error::Error + Send + Sync>;
