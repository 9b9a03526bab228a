//! Training the judge, and scoring it on what it was not trained on.

mod examples;
mod training;
pub(crate) mod yardstick;

use std::path::Path;

use people_tracker_core::tracking::judge::GROUPS;
use people_tracker_core::tracking::{Judge, Matching, MotionModel, TrackerSettings};
use rayon::prelude::*;
use training::Curriculum;
use yardstick::{BINS, Calibration, Outcome, measure};

use crate::Failure;
use crate::data::{self, Benchmark, Source};

const WEIGHTS: &str = "../crates/core/src/tracking/judge/judge.weights";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Also make the judge that is trained on all sources the built-in one
    #[arg(long)]
    write: bool,
    /// Train that one on simulated scenes alone, so that it owes nothing to third-party data
    #[arg(long)]
    simulated: bool,
}

/// For each source, a judge that has not seen it.
struct Folds(Vec<(Source, Judge)>);

impl Folds {
    fn train(curriculum: &Curriculum) -> Self {
        let without =
            |source: Source| (source, Judge::new(curriculum.train(|other| other != source)));
        Self(Source::ALL.into_par_iter().map(without).collect())
    }

    fn measure(&self, benchmark: &Benchmark) -> Outcome {
        let (_, judge) =
            self.0.iter().find(|(source, _)| *source == benchmark.source).expect("all have one");
        measure(benchmark, judge)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let benchmarks = data::benchmarks()?;
    let curriculum = Curriculum::new(&benchmarks);
    let train = || curriculum.train(|_| !arguments.simulated);
    let is_new = arguments.write || arguments.simulated;
    let (folds, network) = rayon::join(|| Folds::train(&curriculum), || is_new.then(train));
    if let Some(network) = network.clone().filter(|_| arguments.write) {
        std::fs::write(
            Path::new(env!("CARGO_MANIFEST_DIR")).join(WEIGHTS),
            network.into_weights(),
        )?;
    }
    let judge = network.map_or_else(Judge::default, Judge::new);
    let mut calibrations = [Calibration::default(); 2];
    println!("| recordings | left out | its worst replica | trained on |\n|---|---|---|---|");
    for benchmark in &benchmarks {
        let left_out = folds.measure(benchmark);
        let trained_on = measure(benchmark, &judge);
        println!(
            "| {} | {:.1} | {:.1} | {:.1} |",
            benchmark.name,
            left_out.hota(),
            left_out.least_hota(),
            trained_on.hota()
        );
        calibrations[0].add(&left_out.calibration);
        calibrations[1].add(&trained_on.calibration);
    }
    println!("\n| existence | people, left out | trained on |\n|---|---|---|");
    for bin in BINS / 2..BINS {
        let [left_out, trained_on] =
            calibrations.map(|own| 100 * own.people[bin] / own.published[bin].max(1));
        let [from, to] = [bin, bin + 1].map(|edge| edge as f64 / BINS as f64);
        println!("| {from} to {to} | {left_out} % | {trained_on} % |");
    }
    Ok(())
}

/// A part of the model, and how a setting switches it off.
type Switch = (&'static str, fn(&mut TrackerSettings));

const SWITCHES: [Switch; 7] = [
    ("interacting models", |settings| settings.motion = MotionModel::ConstantVelocity),
    ("NNJPDA, against NN", |settings| {
        settings.detectors.iter_mut().for_each(|own| own.matching = Matching::Nearest)
    }),
    ("learnt noise", |settings| {
        settings.detectors.iter_mut().for_each(|own| own.learn_noise = false)
    }),
    ("occlusion", |settings| settings.detectors.iter_mut().for_each(|own| own.occlusion = false)),
    ("companions", |settings| settings.companions = false),
    ("learnt exits", |settings| settings.learn_exits = false),
    ("returning ids", |settings| settings.life.suspend_time = 0.0),
];

/// The mean left-out HOTA of each source.
fn by_source(benchmarks: &[Benchmark], folds: &Folds) -> [f64; Source::ALL.len()] {
    Source::ALL.map(|source| {
        let own = benchmarks.iter().filter(|benchmark| benchmark.source == source);
        own.clone().map(|benchmark| folds.measure(benchmark).hota()).sum::<f64>()
            / own.count() as f64
    })
}

/// Prints by how much the left-out HOTA falls without each part, and without each group of inputs.
pub(crate) fn ablations() -> Result<(), Failure> {
    let benchmarks = data::benchmarks()?;
    let curriculum = Curriculum::new(&benchmarks);
    let folds = Folds::train(&curriculum);
    let whole = by_source(&benchmarks, &folds);
    let print = |name: &str, found: [f64; Source::ALL.len()]| {
        let falls: Vec<f64> = whole.iter().zip(found).map(|(whole, found)| whole - found).collect();
        let mean = falls.iter().sum::<f64>() / falls.len() as f64;
        let cells: Vec<String> =
            falls.iter().chain([&mean]).map(|fall| format!("{fall:.1}")).collect();
        println!("| {name} | {} |", cells.join(" | "));
    };
    println!(
        "| without | {} | mean |",
        Source::ALL.map(|source| format!("{source:?}")).join(" | ")
    );
    for (name, switch_off) in SWITCHES {
        let mut changed = benchmarks.clone();
        for recording in changed.iter_mut().flat_map(|benchmark| &mut benchmark.recordings) {
            switch_off(&mut recording.settings.tracker);
        }
        print(name, by_source(&changed, &folds));
    }
    let mut first = 0;
    for (name, count) in GROUPS {
        let folds = Folds::train(&curriculum.without_inputs(first..first + count));
        print(&format!("the judge's inputs: {name}"), by_source(&benchmarks, &folds));
        first += count;
    }
    Ok(())
}
