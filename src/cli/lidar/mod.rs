//! `lidar`: packets and clouds, without tracking.

mod decode;
mod detect;

use std::path::Path;

use super::Failure;
use crate::formats::{AtPath, FileError};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write every return in a Pandar40P's packets as a point, in the sensor's own axes
    Decode(decode::Arguments),
    /// Find the people in one point cloud, by their shape alone
    Detect(detect::Arguments),
}

pub(crate) fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Decode(arguments) => decode::run(&arguments),
        Command::Detect(arguments) => detect::run(&arguments),
    }
}

/// Makes the folder that the output goes in, and refuses to write over an input.
fn prepare(inputs: &[&Path], out: &Path) -> Result<(), FileError> {
    out.parent().map_or(Ok(()), std::fs::create_dir_all).at(out)?;
    super::refuse_overwriting(out, inputs)
}
