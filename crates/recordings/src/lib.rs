//! Bags, packet captures, CDR and tables, with the reading and safe writing of files that they rest on.
//!
//! It is a part of `people_tracker`, and only that crate's interface is kept from release to release.

#[cfg(feature = "readers")]
pub mod bag;
pub mod cdr;
mod error;
pub mod file;
pub mod output;
#[cfg(feature = "readers")]
pub mod pcap;
pub mod place;
#[cfg(feature = "readers")]
pub mod table;
pub mod text;

pub use error::{AtPath, FileError};
pub use output::OutFile;
pub use place::Place;
