//! `check`: validates a configuration, and prints what is in force.

use std::io::Write;
use std::path::PathBuf;

use super::{Failure, load_config_for};
use crate::config::NODE_NAME;
use crate::engine::Job;
use crate::settings::Value;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  people_tracker check detectors.yaml")]
pub(crate) struct Arguments {
    /// A detectors.yaml
    file: PathBuf,
    /// Read it as a node in this namespace would
    #[arg(long, default_value = "/")]
    namespace: String,
    /// Read it as a node of this name would
    #[arg(long, default_value = NODE_NAME)]
    name: String,
    /// Give each setting's meaning, unit, default and range
    #[arg(long)]
    explain: bool,
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let node = format!("{}/{}", arguments.namespace.trim_matches('/'), arguments.name);
    let config = load_config_for(&node, &arguments.file)?;
    for (name, mut detector) in config.detector_names().iter().zip(config.build_detectors()?) {
        for problem in detector.work(Job::Flush).outbox.problems {
            tracing::warn!("{name}: {problem}");
        }
    }
    let mut out = std::io::stdout().lock();
    for (key, value) in &config.in_force {
        if let Some(declared) = config.declarations.get(key).filter(|_| arguments.explain) {
            writeln!(out, "\n# {}\n# It is {}.", declared.description(), declared.domain)?;
        }
        match value {
            Value::Unset => writeln!(out, "# {key}: not set")?,
            _ => writeln!(out, "{key}: {value}")?,
        }
    }
    Ok(())
}
