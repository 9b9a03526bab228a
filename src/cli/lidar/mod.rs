//! `lidar`: packets and clouds, without tracking.

mod decode;
mod detect;

use std::path::{Path, PathBuf};

use super::Failure;
use crate::formats::{AtPath, FileError, output};
use crate::tune::lidar::train;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write every return in a Pandar40P's packets as a point, in the sensor's own axes
    Decode(decode::Arguments),
    /// Find the people in one point cloud, by their shape alone
    Detect(detect::Arguments),
    /// Train the built-in network again, for developers of this package
    #[command(hide = true, after_help = "Example:\n  people_tracker lidar train people.model")]
    Train {
        /// Where the weights go
        out: PathBuf,
    },
}

pub(crate) fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Decode(arguments) => decode::run(&arguments),
        Command::Detect(arguments) => detect::run(&arguments),
        Command::Train { out } => Ok(output::write(&out, train(1).into_weights())?),
    }
}

/// Makes the folder that the output goes in, and refuses to write over an input.
fn prepare(inputs: &[&Path], out: &Path) -> Result<(), FileError> {
    out.parent().map_or(Ok(()), std::fs::create_dir_all).at(out)?;
    super::refuse_overwriting(out, inputs)
}
