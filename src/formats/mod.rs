//! The files that the command line and the configuration read and write.

pub mod background;
pub mod bag;
pub mod calibration;
pub mod detections;
mod error;
pub mod pcap;
pub mod pcd;
pub mod table;
pub mod text;
pub mod tracks;

pub use error::{AtPath, FileError};
