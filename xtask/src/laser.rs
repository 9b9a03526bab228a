//! Training the 2D laser's built-in network. `people_tracker laser fit` does only the second half.

use std::path::PathBuf;

use people_tracker::sim::Random;
use people_tracker::tune::laser::{Source, fit_further, simulated};
use people_tracker_core::estimation::descent::{self, Schedule, descend};
use people_tracker_range::laser::network;
use rand::SeedableRng;

use crate::Failure;

const RAY_CAST_SCANS: usize = 240_000;
const SCHEDULE: Schedule = Schedule { batches: 400_000, peak_rate: 3e-3 };

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Bags in which everyone walks at some time
    #[arg(required = true)]
    bags: Vec<PathBuf>,
    /// A bag with nobody in it; may be given several times
    #[arg(long, value_name = "BAG")]
    empty: Vec<PathBuf>,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Where the model goes
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let sources = Source::all(&arguments.bags, &arguments.empty, None)?;
    let mut random = Random::seed_from_u64(arguments.seed);
    let mut network = descent::initial(&mut random);
    let ray_cast = simulated(RAY_CAST_SCANS, &mut random);
    descend(&mut network, &[(&ray_cast[..], 1.0)], SCHEDULE, &mut random);
    for tally in fit_further(&mut network, &sources, |_| ray_cast, &mut random)? {
        for flaw in &tally.flaws {
            eprintln!("warning: {flaw}");
        }
        println!("{tally}");
    }
    Ok(std::fs::write(&arguments.out, network::to_bytes(network))?)
}
