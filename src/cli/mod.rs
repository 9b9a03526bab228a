//! The `people_tracker` command, which needs no ROS.

mod eval;
mod mot;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A wrong call, file or configuration, told in a message that names the place and the cause.
type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Tracks people in recordings, with the pipeline of the ROS 2 node.
#[derive(Parser)]
#[command(name = "people_tracker", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Track the boxes of MOTChallenge sequences, and write SEQUENCE.txt for each
    Mot(mot::Arguments),
    /// Score tracks against the truth: HOTA, CLEAR and identity figures
    Eval(eval::Arguments),
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Mot(arguments) => mot::run(&arguments),
        Command::Eval(arguments) => eval::run(arguments),
    }
}

/// Runs the command line: status 0 for success, 2 for a wrong call, file or configuration.
pub fn main() -> ExitCode {
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr);
    log.without_time().with_target(false).init();
    match run(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::from(2)
        }
    }
}
