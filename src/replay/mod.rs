//! Running a recording through the node's own engine, on the recording's clock.

mod capture;
mod csv;
mod namespaces;
mod session;
mod sources;
mod verdict;

pub(crate) use session::Session;
pub(crate) use sources::play;
pub(crate) use verdict::refuse_fruitless;
#[cfg(feature = "cli")]
pub(crate) use {namespaces::find_tf, session::Sink, sources::absolute};
