//! Training the 2D laser's network further, on recordings that label themselves.

mod examples;

use std::fmt;
use std::path::PathBuf;

use rand::SeedableRng;

use self::examples::recorded;
pub use self::examples::{Example, Source, simulated};
use crate::estimation::descent::{Schedule, descend};
use crate::formats::FileError;
use crate::laser::Network;
use crate::sim::Random;

const RAY_CAST_SCANS: usize = 15_000;
const SCHEDULE: Schedule = Schedule { batches: 30_000, peak_rate: 5e-4 };
/// Segments of recorded people in a batch, for each ray-cast one.
const RECORDED_PEOPLE: f64 = 0.06;
/// Segments of other recorded things in a batch, for each ray-cast one.
const RECORDED_OTHERS: f64 = 0.5;

/// What one recording gave.
#[derive(Default)]
pub struct Tally {
    bag: PathBuf,
    scans: usize,
    /// Segments of people.
    people: usize,
    /// Segments of other things.
    others: usize,
    pub flaws: Vec<String>,
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { bag, scans, people, others, .. } = self;
        write!(
            formatter,
            "{}: {scans} scans, with {people} segments of people and {others} of other things",
            bag.display()
        )
    }
}

/// Fits `network` to a user's room. The same seed gives the same result.
pub(crate) fn fit(
    network: &mut Network,
    sources: &[Source<'_>],
    seed: u64,
) -> Result<Vec<Tally>, FileError> {
    let ray_cast = |random: &mut Random| simulated(RAY_CAST_SCANS, random);
    fit_further(network, sources, ray_cast, &mut Random::seed_from_u64(seed))
}

/// Trains on `sources`, mixed with `ray_cast` examples so that what the rooms lack is not forgotten.
pub fn fit_further(
    network: &mut Network,
    sources: &[Source<'_>],
    ray_cast: impl FnOnce(&mut Random) -> Vec<Example>,
    random: &mut Random,
) -> Result<Vec<Tally>, FileError> {
    let mut real = Vec::new();
    let mut tallies = Vec::new();
    for source in sources {
        let (examples, tally) = recorded(source, network, random)?;
        real.extend(examples);
        tallies.push(tally);
    }
    let ray_cast = ray_cast(random);
    let (people, others): (Vec<_>, Vec<_>) =
        real.into_iter().partition(|example| example.is_person);
    let mix = [(&ray_cast[..], 1.0), (&people, RECORDED_PEOPLE), (&others, RECORDED_OTHERS)];
    descend(network, &mix, SCHEDULE, random);
    Ok(tallies)
}
