//! The `people_tracker` command, which needs no ROS.

mod check;
mod eval;
mod files;
mod init;
mod laser;
mod laser_scene;
mod lidar;
mod lidar_scene;
mod mot;
mod progress;
mod report;
mod runs;
mod simulate;
mod topics_out;
mod track;
mod tune;
mod watch;

use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::files::refuse_overwriting;
use crate::config::{Config, NODE_NAME};
use crate::formats::output;
use crate::formats::{AtPath, FileError};
use crate::settings::Values;

/// A wrong call, file or configuration, told in a message that names the place and the cause.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The command itself worked, so the exit status is 1.
#[derive(Debug, thiserror::Error)]
#[error("not every case passed")]
struct Regression;

/// Tracks people in recordings, with the engine of the ROS 2 node.
#[derive(Parser)]
#[command(
    name = "people_tracker",
    version,
    after_help = "Examples:
  people_tracker simulate --out scene
  people_tracker track scene/detections.csv --config scene/detectors.yaml --out tracks.csv
  people_tracker eval scene/truth.csv tracks.csv"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a first configuration from the topics in a bag
    Init(init::Arguments),
    /// Validate a configuration, and print what is in force
    Check(check::Arguments),
    /// Track the people in a recording
    Track(track::Arguments),
    /// Write a simulated scene: detections, truth and a configuration
    Simulate(simulate::Arguments),
    /// Track the boxes of MOTChallenge sequences, and write SEQUENCE.txt for each
    Mot(mot::Arguments),
    /// Score tracks against the truth: people on the ground, or MOTChallenge boxes
    Eval(eval::Arguments),
    /// Estimate better settings from a recording
    Tune(tune::Arguments),
    /// Write one HTML page that replays a recording and explains its tracks
    Report(report::Arguments),
    /// List, export, compare, label and rerun stored runs
    Runs(runs::Arguments),
    /// Fit the 2D laser's model to your own room
    #[command(
        subcommand,
        after_help = "Example:\n  people_tracker laser fit my_bag --out room.model"
    )]
    Laser(laser::Command),
    /// Decode a LiDAR's packets, or find the people in a point cloud
    #[command(
        subcommand,
        after_help = "Example:\n  people_tracker lidar decode capture.pcap --out scans"
    )]
    Lidar(lidar::Command),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(people_tracker completions bash)")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Laser(command) => laser::run(command),
        Command::Lidar(command) => lidar::run(command),
        Command::Check(arguments) => check::run(arguments),
        Command::Track(arguments) => track::run(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Mot(arguments) => mot::run(&arguments),
        Command::Eval(arguments) => eval::run(arguments),
        Command::Init(arguments) => init::run(arguments),
        Command::Tune(arguments) => tune::run(arguments),
        Command::Report(arguments) => report::run(arguments),
        Command::Runs(arguments) => runs::run(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                "people_tracker",
                &mut script,
            );
            Ok(std::io::Write::write_all(&mut std::io::stdout(), &script)?)
        }
    }
}

/// Runs the command line: status 0 for success, 2 for a wrong call, file or configuration.
pub fn main() -> ExitCode {
    let log = tracing_subscriber::fmt().with_writer(progress::past_the_bar);
    log.without_time().with_target(false).init();
    let is_closed_pipe = |failure: &Failure| {
        failure
            .downcast_ref::<std::io::Error>()
            .is_some_and(|e| e.kind() == std::io::ErrorKind::BrokenPipe)
    };
    match crate::formats::survive_size_limit()
        .map_err(Failure::from)
        .and_then(|()| run(Arguments::parse().command))
    {
        Err(failure) if !is_closed_pipe(&failure) => {
            eprintln!("error: {failure}");
            ExitCode::from(if failure.is::<Regression>() { 1 } else { 2 })
        }
        _ => ExitCode::SUCCESS,
    }
}

fn load_config(path: &Path) -> Result<Config, Failure> {
    load_config_for(NODE_NAME, path)
}

/// Loads a configuration for the node of this full name, and shows its warnings.
fn load_config_for(node: &str, path: &Path) -> Result<Config, Failure> {
    let config = Config::load_for_node(Some(path), node, Values::new())?;
    for warning in &config.warnings {
        tracing::warn!("{}: {warning}", path.display());
    }
    Ok(config)
}

/// A different file of that name may be the user's own work, so it is moved aside.
fn write_configuration(path: &Path, text: &str) -> Result<(), FileError> {
    let mut names = (1..).map(|number| path.with_extension(format!("yaml.{number}")));
    if std::fs::read(path).is_ok_and(|old| old != text.as_bytes())
        && let Some(aside) = names.find(|name| !name.exists())
    {
        std::fs::rename(path, &aside).at(path)?;
        tracing::warn!("the earlier {} is now {}", path.display(), aside.display());
    }
    output::write(path, text)
}

/// Parses an argument that must be a number from `low` to `high`.
fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (low..=high).contains(number));
        number.ok_or_else(|| format!("must be a number from {low} to {high}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_help(command: &clap::Command) {
        let name = command.get_name();
        let help = command.get_after_help();
        let help = help.unwrap_or_else(|| panic!("{name} has no example")).to_string();
        for example in help.lines().skip(1) {
            let words = example.trim_start_matches("  source <(").trim_end_matches(')');
            let parsed = Arguments::try_parse_from(words.split_whitespace());
            assert!(parsed.is_ok() && words.contains(name), "{example}");
        }
        assert!(command.get_arguments().all(|argument| argument.get_help().is_some()), "{name}");
        command.get_subcommands().for_each(check_help);
    }

    #[test]
    fn every_command_explains_its_arguments_and_has_an_example_that_parses() {
        check_help(&Arguments::command());
    }
}
