//! Running a recording through the node's own engine, on the recording's clock.

mod capture;
mod csv;
mod namespaces;
mod session;
mod sources;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use namespaces::find_tf;
pub(crate) use session::{Session, Sink};
pub(crate) use sources::{absolute, play};
pub(crate) use verdict::refuse_fruitless;
