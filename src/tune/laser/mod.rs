//! Training the 2D laser's network, on ray-cast scans and on recordings that label themselves.

mod examples;

use std::path::PathBuf;

use rand::SeedableRng;

pub(crate) use self::examples::Source;
use self::examples::{Examples, recorded, simulated};
use super::Failure;
use super::descent::{self, descend};
use crate::formats::FileError;
use crate::laser::Network;
use crate::sim::Random;

/// How many scans are ray-cast, and how many batches are trained on: from nothing, and further.
const SCANS: [usize; 2] = [120_000, 15_000];
const BATCHES: [usize; 2] = [150_000, 30_000];
const LEARNING_RATES: [f32; 2] = [3e-3, 5e-4];
/// Segments of recorded people, and of other recorded things, for each ray-cast one in a batch.
const RECORDED: (f64, f64) = (0.06, 0.5);

/// What one recording gave.
pub(crate) struct Tally {
    pub bag: PathBuf,
    pub scans: usize,
    /// Segments of people, and of other things.
    pub counts: [usize; 2],
    pub flaws: Vec<String>,
}

/// Trains `start` further, or a new network if there is none. The same seed gives the same result.
pub(crate) fn fit(
    start: Option<Network>,
    sources: &[Source<'_>],
    seed: u64,
) -> Result<(Network, Vec<Tally>), Failure> {
    // A bag that cannot be used is refused before the long part.
    for source in sources {
        source.open()?;
    }
    let mut random = Random::seed_from_u64(seed);
    let mut ray_cast = Examples::new();
    let mut network = start.unwrap_or_else(|| {
        let mut network = descent::initial(&mut random);
        ray_cast = simulated(SCANS[0], &mut random);
        descend(
            &mut network,
            &[(&ray_cast[..], 1.0)],
            (BATCHES[0], LEARNING_RATES[0]),
            &mut random,
        );
        network
    });
    let (mut real, mut tallies) = (Examples::new(), Vec::new());
    for source in sources {
        let (examples, tally) = recorded(source, &network, &mut random)?;
        if examples.is_empty() {
            return Err(FileError::new(
                source.bag,
                "nothing in its scans either walks or stays in place for long enough to learn from",
            )
            .into());
        }
        real.extend(examples);
        tallies.push(tally);
    }
    // Ray-cast scans stay in the mix, so that it does not forget what this room lacks.
    if ray_cast.is_empty() {
        ray_cast = simulated(SCANS[1], &mut random);
    }
    let (people, others): (Examples, Examples) =
        real.into_iter().partition(|example| example.is_person);
    let mix = [(&ray_cast[..], 1.0), (&people, RECORDED.0), (&others, RECORDED.1)];
    descend(&mut network, &mix, (BATCHES[1], LEARNING_RATES[1]), &mut random);
    Ok((network, tallies))
}
