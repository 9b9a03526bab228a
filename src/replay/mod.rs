//! Running a recording through the node's own pipeline, on the recording's clock.

mod capture;
mod session;
mod sources;

pub use session::{Session, Sink};
pub use sources::play;
