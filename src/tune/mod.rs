//! Better settings for one recording: estimated from it, and searched for where there is truth.

mod calibration;
mod estimates;
mod recording;
mod search;

pub use estimates::estimate;
pub use recording::Recording;
pub use search::{Search, Split};

type Failure = Box<dyn std::error::Error + Send + Sync>;
