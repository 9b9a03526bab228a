//! Trains what `people_tracker` has built in. Each task is a module, and a variant of [`Task`].
//!
//! Run it as `cargo xtask TASK`, or as `cargo xtask-networks TASK` for the laser and the LiDAR.

#[cfg(test)]
mod analytics;
#[cfg(test)]
mod bounds;
mod data;
mod judge;
#[cfg(feature = "networks")]
mod laser;
#[cfg(feature = "networks")]
mod lidar;
mod recording;
mod scenes;

use std::process::ExitCode;

use clap::Parser;

type Failure = Box<dyn std::error::Error + Send + Sync>;
type Random = rand_pcg::Pcg64Mcg;

/// Trains what people_tracker has built in.
#[derive(Parser)]
enum Task {
    /// Train the judge without each source of recordings in turn, and score it on that source
    Judge(judge::Arguments),
    /// The same with each part of the model switched off in turn
    Ablations,
    /// Track each family of simulated scenes, on seeds that neither the training nor the tests use
    Scenes,
    /// Train the 2D laser's network from nothing, on ray-cast scans and then on bags
    #[cfg(feature = "networks")]
    Laser(laser::Arguments),
    /// Train the LiDAR's network from nothing, on ray-cast scenes
    #[cfg(feature = "networks")]
    Lidar(lidar::Arguments),
}

fn run(task: Task) -> Result<(), Failure> {
    match task {
        Task::Judge(arguments) => judge::run(&arguments),
        Task::Ablations => judge::ablations(),
        Task::Scenes => {
            scenes::run();
            Ok(())
        }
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
