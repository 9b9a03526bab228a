//! The files that the command line and the configuration read and write.

pub mod bag;
mod error;
pub mod table;
pub mod text;

pub use error::{AtPath, FileError};
