//! The files that the command line and the configuration read and write.

pub mod background;
pub mod bag;
pub mod calibration;
pub mod detections;
pub mod drawing;
mod error;
mod file;
pub mod image;
pub mod mot;
mod npy;
#[cfg(feature = "onnx")]
pub mod onnx;
pub mod pcap;
pub mod pcd;
pub mod table;
pub mod text;
pub mod tracks;

pub use error::{AtPath, FileError};
pub use file::OutFile;
