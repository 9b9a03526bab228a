//! Trains what `people_tracker` has built in. Each task is a module, and a variant of [`Task`].
//!
//! Run it as `cargo xtask TASK`, or as `cargo xtask-networks TASK` for the laser and the LiDAR.

#[cfg(feature = "networks")]
mod laser;
#[cfg(feature = "networks")]
mod lidar;

use std::process::ExitCode;

use clap::Parser;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Trains what people_tracker has built in.
#[derive(Parser)]
enum Task {
    /// Train the 2D laser's network from nothing, on ray-cast scans and then on bags
    #[cfg(feature = "networks")]
    Laser(laser::Arguments),
    /// Train the LiDAR's network from nothing, on ray-cast scenes
    #[cfg(feature = "networks")]
    Lidar(lidar::Arguments),
}

fn run(task: Task) -> Result<(), Failure> {
    match task {
        #[cfg(feature = "networks")]
        Task::Laser(arguments) => laser::run(&arguments),
        #[cfg(feature = "networks")]
        Task::Lidar(arguments) => lidar::run(&arguments),
    }
}

fn main() -> ExitCode {
    match Task::try_parse().map(run) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(failure)) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
        Err(usage) => usage.exit(),
    }
}
