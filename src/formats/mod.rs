//! The files that the command line and the configuration read and write.

pub(crate) mod alignment;
pub(crate) mod background;
#[cfg(feature = "recordings")]
pub(crate) mod bag;
pub(crate) mod calibration;
pub(crate) mod detections;
pub(crate) mod drawing;
mod error;
pub(crate) mod events;
mod file;
pub(crate) mod image;
pub(crate) mod laser_model;
pub(crate) mod learnt;
pub(crate) mod mot;
pub(crate) mod mot_tracks;
mod npy;
#[cfg(feature = "onnx")]
pub(crate) mod onnx;
pub(crate) mod output;
pub(crate) mod pcap;
pub(crate) mod pcd;
mod place;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod tracks;
#[cfg(feature = "cli")]
pub(crate) mod video;

pub(crate) use error::{AtPath, FileError};
pub(crate) use output::OutFile;
pub(crate) use place::Place;
