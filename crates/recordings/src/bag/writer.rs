//! Writes one mcap file that `ros2 bag play` and Foxglove open.

use std::collections::BTreeMap;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use mcap::records::MessageHeader;

use super::definitions;
use crate::output::{self, Destination};
use crate::{AtPath, FileError};
use people_tracker_core::geometry::Stamp;

/// An mcap bag being written.
pub struct BagWriter {
    path: PathBuf,
    writer: mcap::Writer<BufWriter<Destination>>,
}

/// mcap's own sentence for an error of the system leaves out what that was.
fn cause(error: mcap::McapError) -> String {
    if let mcap::McapError::Io(cause) = error { cause.to_string() } else { error.to_string() }
}

impl BagWriter {
    pub fn create(path: &Path) -> Result<Self, FileError> {
        let options = mcap::WriteOptions::new()
            .profile("ros2")
            .library(concat!("people_tracker ", env!("CARGO_PKG_VERSION")))
            .compression(Some(mcap::Compression::Zstd))
            .compression_level(1)
            .compression_threads(0)
            // Whole chunks only, so that the output may be a pipe.
            .disable_seeking(true);
        let writer =
            options.create(BufWriter::new(Destination::create(path)?)).map_err(cause).at(path)?;
        Ok(Self { path: path.into(), writer })
    }

    /// Declares a topic, and returns the number to write it by.
    pub fn add_topic(&mut self, name: &str, type_name: &str) -> Result<u16, FileError> {
        let definition = definitions::with_dependencies(type_name).unwrap_or_default();
        let schema = self
            .writer
            .add_schema(type_name, "ros2msg", definition.as_bytes())
            .map_err(cause)
            .at(&self.path)?;
        // No profile means the player's default: reliable and volatile, as the node publishes.
        let metadata = BTreeMap::from([("offered_qos_profiles".into(), String::new())]);
        self.writer.add_channel(schema, name, "cdr", &metadata).map_err(cause).at(&self.path)
    }

    /// mcap has no time before its epoch: an earlier message is logged at 0.
    pub fn write(&mut self, topic: u16, received: Stamp, bytes: &[u8]) -> Result<(), FileError> {
        let time = received.0.try_into().unwrap_or(0);
        let header =
            MessageHeader { channel_id: topic, sequence: 0, log_time: time, publish_time: time };
        self.writer.write_to_known_channel(&header, bytes).map_err(cause).at(&self.path)
    }

    /// Writes the index.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.writer.finish().map_err(cause).at(&self.path)?;
        output::finish(self.writer.into_inner()).at(&self.path)
    }
}
