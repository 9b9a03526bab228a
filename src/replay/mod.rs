//! Running a recording through the node's own pipeline, on the recording's clock.

mod capture;
mod session;
mod sources;
#[cfg(test)]
mod tests;

pub use session::{Session, Sink};
pub use sources::{absolute, play};
