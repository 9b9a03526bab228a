//! `laser fit`: trains the 2D laser's model on the user's own recordings.

use std::io::Write;
use std::path::PathBuf;

use super::Failure;
use super::files::refuse_clashes;
use crate::formats::{laser_model, output};
use crate::laser::network as laser_network;
use crate::replay::absolute;
use crate::tune::laser::{Source, fit};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Train the model further on bags, in which whatever walks is a person and whatever stays is not
    Fit(Arguments),
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker laser fit my_bag --empty night_bag --out room.model"
)]
pub(crate) struct Arguments {
    /// Bags in which everyone walks at some time
    #[arg(required_unless_present = "empty")]
    bags: Vec<PathBuf>,
    /// A bag with nobody in it; may be given several times
    #[arg(long, value_name = "BAG")]
    empty: Vec<PathBuf>,
    /// Read only this LaserScan topic [default: all]
    #[arg(long)]
    topic: Option<String>,
    /// Start from this model [default: the built-in one]
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// The same seed gives the same model
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where the model goes; the setting `model` names it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(Command::Fit(arguments): Command) -> Result<(), Failure> {
    let Arguments { bags, empty, topic, model, seed, out } = arguments;
    refuse_clashes([&out], bags.iter().chain(&empty).chain(&model).map(PathBuf::as_path))?;
    let mut network = match &model {
        Some(path) => laser_model::read(path)?,
        None => laser_network::built_in(),
    };
    let topic = topic.as_deref().map(absolute);
    let sources = Source::all(&bags, &empty, topic.as_deref())?;
    let tallies = fit(&mut network, &sources, seed)?;
    output::write(&out, laser_network::to_bytes(network))?;
    let mut stdout = std::io::stdout();
    for tally in tallies {
        for flaw in &tally.flaws {
            tracing::warn!("{flaw}");
        }
        writeln!(stdout, "{tally}")?;
    }
    Ok(writeln!(stdout, "wrote {0}; use it with `model: {0}`", out.display())?)
}
