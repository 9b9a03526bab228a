//! `laser fit`: trains the 2D laser's model on the user's own recordings.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Failure;
use super::files::refuse_clashes;
use crate::formats::{laser_model, output};
use crate::laser::Network;
use crate::laser::network as laser_network;
use crate::replay::absolute;
use crate::tune::laser::{Source, Tally, fit};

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
    /// Start from nothing, as the built-in model did
    #[arg(long, conflicts_with = "model")]
    from_scratch: bool,
    /// The same seed gives the same model
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where the model goes; the setting `model` names it
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(Command::Fit(arguments): Command) -> Result<(), Failure> {
    let Arguments { bags, empty, topic, model, from_scratch, seed, out } = arguments;
    let inputs: Vec<&Path> = bags.iter().chain(&empty).map(PathBuf::as_path).collect();
    refuse_clashes([&out], inputs.iter().copied().chain(model.as_deref()))?;
    let start = model.as_deref().map(laser_model::read).transpose()?;
    let start = start.or_else(|| (!from_scratch).then(laser_network::built_in));
    let topic = topic.as_deref().map(absolute);
    let source =
        |(index, bag)| Source { bag, topic: topic.as_deref(), is_empty: index >= bags.len() };
    let sources: Vec<Source<'_>> = inputs.iter().copied().enumerate().map(source).collect();
    let (network, tallies) = fit(start, &sources, seed)?;
    output::write(&out, laser_network::to_bytes(network))?;
    let mut stdout = std::io::stdout();
    for Tally { bag, scans, counts: [people, others], flaws } in tallies {
        flaws.iter().for_each(|flaw| tracing::warn!("{flaw}"));
        writeln!(
            stdout,
            "{}: {scans} scans, with {people} segments of people and {others} of other things",
            bag.display()
        )?;
    }
    Ok(writeln!(stdout, "wrote {0}; use it with `model: {0}`", out.display())?)
}
