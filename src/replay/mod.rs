//! Running a recording through the node's own engine, on the recording's clock.

mod capture;
mod namespaces;
mod session;
mod sources;
#[cfg(test)]
mod tests;

pub(crate) use namespaces::find_tf;
pub(crate) use session::{Session, Sink};
pub(crate) use sources::{absolute, play};
