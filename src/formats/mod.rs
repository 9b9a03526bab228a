//! The files that the command line and the configuration read and write.

pub mod bag;
pub mod calibration;
mod error;
pub mod pcap;
pub mod pcd;
pub mod table;
pub mod text;

pub use error::{AtPath, FileError};
