//! The files that the command line and the configuration read and write.

pub(crate) mod alignment;
pub(crate) mod background;
#[cfg(feature = "recordings")]
pub(crate) mod calibration;
#[cfg(feature = "recordings")]
pub(crate) mod detections;
#[cfg(feature = "cli")]
pub(crate) mod drawing;
#[cfg(feature = "cli")]
pub(crate) mod events;
#[cfg(feature = "recordings")]
pub(crate) mod image;
pub(crate) mod laser_model;
pub(crate) mod learnt;
#[cfg(feature = "cli")]
pub(crate) mod mot;
#[cfg(feature = "cli")]
pub(crate) mod mot_tracks;
#[cfg(feature = "cli")]
mod npy;
#[cfg(feature = "onnx")]
pub(crate) mod onnx;
pub(crate) mod pcd;
#[cfg(feature = "cli")]
pub(crate) mod tracks;
#[cfg(feature = "cli")]
pub(crate) mod video;

pub(crate) use people_tracker_recordings::{
    AtPath, FileError, OutFile, Place, file, output, place, text,
};
#[cfg(feature = "recordings")]
pub(crate) use people_tracker_recordings::{bag, pcap, table};

/// Makes a write past `ulimit -f` fail, as one to a full disk does. It would otherwise end the process.
#[cfg(feature = "cli")]
pub(crate) fn survive_size_limit() -> std::io::Result<()> {
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).map(drop)
}
