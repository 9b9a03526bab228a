//! Training the judge on simulated scenes and on some of the sources.

use std::ops::Range;

use people_tracker_core::estimation::descent::{Schedule, descend, initial};
use people_tracker_core::tracking::judge::Network;
use rand::SeedableRng;
use rayon::prelude::*;

use super::examples::{Example, mix_up, recorded, simulated};
use crate::Random;
use crate::data::{Benchmark, Source};
use crate::scenes::{ANYTHING, FAMILIES, Family, STREET};

/// The seeds of the training's scenes start here. Those of the tests and the figures are far below.
const FIRST_SEED: u64 = 1 << 20;
/// The most examples of one scene or recording.
const PER_SCENE: usize = 900;
const PER_RECORDING: usize = 4000;
const SCHEDULE: Schedule = Schedule { batches: 30_000, peak_rate: 0.004 };

/// Examples, and their weight in each batch.
#[derive(Clone)]
struct Part {
    /// `None` if they are simulated.
    source: Option<Source>,
    weight: f64,
    examples: Vec<Example>,
}

impl Part {
    fn of_families(families: &[Family], scenes: u64, weight: f64) -> Self {
        let seeds = FIRST_SEED..FIRST_SEED + scenes;
        let all: Vec<_> = families
            .iter()
            .flat_map(|family| seeds.clone().map(move |seed| (family, seed)))
            .collect();
        let examples =
            all.into_par_iter().flat_map_iter(|(family, seed)| simulated(family, seed, PER_SCENE));
        Self { source: None, weight, examples: examples.collect() }
    }

    fn of_source(benchmarks: &[Benchmark], source: Source) -> Self {
        // A source counts for more the more it has of real detectors. Short ones are varied more often.
        let (weight, variants) = match source {
            Source::Kitti => (0.15, 12),
            Source::NuScenes => (0.07, 40),
            Source::Wildtrack => (0.025, 20),
            Source::Pets => (0.055, 15),
            Source::Paths => (0.065, 4),
        };
        let own = benchmarks.iter().filter(|benchmark| benchmark.source == source);
        let recordings = own.flat_map(|benchmark| &benchmark.recordings);
        let all: Vec<_> = recordings
            .flat_map(|one| std::iter::repeat_n(one, variants))
            .zip(FIRST_SEED..)
            .collect();
        let examples =
            all.into_par_iter().flat_map_iter(|(one, seed)| recorded(one, seed, PER_RECORDING));
        let mut examples: Vec<Example> = examples.collect();
        mix_up(&mut examples, &mut Random::seed_from_u64(FIRST_SEED));
        Self { source: Some(source), weight, examples }
    }
}

/// All that a judge can learn from. The tracks do not depend on the judge, so it serves every one.
pub(super) struct Curriculum {
    parts: Vec<Part>,
    /// The inputs that are zero in all examples.
    blank: Range<usize>,
}

impl Curriculum {
    pub(super) fn new(benchmarks: &[Benchmark]) -> Self {
        let mut parts = vec![
            Part::of_families(FAMILIES, 24, 0.45),
            Part::of_families(&[ANYTHING], 300, 0.25),
            Part::of_families(&[STREET], 300, 0.2),
        ];
        parts.extend(Source::ALL.map(|source| Part::of_source(benchmarks, source)));
        Self { parts, blank: 0..0 }
    }

    /// The same examples, for a judge that is not told these inputs.
    pub(super) fn without_inputs(&self, blank: Range<usize>) -> Self {
        let mut parts = self.parts.clone();
        for example in parts.iter_mut().flat_map(|part| &mut part.examples) {
            example.inputs[blank.clone()].fill(0.0);
        }
        Self { parts, blank }
    }

    /// On the simulated scenes, and on the sources that are `wanted`.
    pub(super) fn train(&self, wanted: impl Fn(Source) -> bool) -> Network {
        let kept = self.parts.iter().filter(|part| part.source.is_none_or(&wanted));
        let mix: Vec<_> = kept.map(|part| (&part.examples[..], part.weight)).collect();
        let mut random = Random::seed_from_u64(1);
        let mut network: Network = initial(&mut random);
        network.0.weights[self.blank.clone()].fill(<_>::default());
        descend(&mut network, &mix, SCHEDULE, &mut random);
        network
    }
}
