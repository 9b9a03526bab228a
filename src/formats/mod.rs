//! The files that the command line and the configuration read and write.

pub(crate) mod alignment;
pub(crate) mod background;
pub(crate) mod calibration;
pub(crate) mod detections;
pub(crate) mod drawing;
pub(crate) mod events;
pub(crate) mod image;
pub(crate) mod laser_model;
pub(crate) mod learnt;
pub(crate) mod mot;
pub(crate) mod mot_tracks;
mod npy;
#[cfg(feature = "onnx")]
pub(crate) mod onnx;
pub(crate) mod pcd;
pub(crate) mod tracks;
#[cfg(feature = "cli")]
pub(crate) mod video;

#[cfg(feature = "recordings")]
pub(crate) use people_tracker_recordings::bag;
pub(crate) use people_tracker_recordings::{
    AtPath, FileError, OutFile, Place, file, output, pcap, place, table, text,
};

/// Makes a write past `ulimit -f` fail, as one to a full disk does. It would otherwise end the process.
#[cfg(feature = "cli")]
pub(crate) fn survive_size_limit() -> std::io::Result<()> {
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).map(drop)
}
