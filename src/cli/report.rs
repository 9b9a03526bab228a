//! `report`: one HTML page that replays a recording and explains its tracks.

use std::path::{Path, PathBuf};

use super::files::refuse_replay_clashes;
use super::watch::watch;
use super::{Failure, load_config};
use crate::analytics::{Analysis, Analytics};
use crate::engine::{Engine, Report};
use crate::eval::{About, Instants, Page};
use crate::formats::FileError;
use crate::formats::output;
use crate::replay::refuse_fruitless;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker report my_bag --config detectors.yaml --out report.html"
)]
pub(crate) struct Arguments {
    /// A detections CSV, a bag, or a pcap or pcapng capture
    input: PathBuf,
    /// A detectors.yaml
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Where people really were, to draw and to score against
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Where the page goes
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

fn read_truth(path: &Path) -> Result<Instants, FileError> {
    let truth = crate::eval::read_instants(path)?;
    if truth.iter().all(|(_, people)| people.is_empty()) {
        return Err(FileError::new(path, "the truth holds nobody"));
    }
    Ok(truth)
}

fn take_warnings(engine: &mut Engine, page: &mut Page) {
    for warning in engine.health.take_warnings() {
        page.add_warning(Some(engine.clock()), &warning);
    }
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let Arguments { input, config: config_path, truth: truth_path, out } = &arguments;
    let config = load_config(config_path)?;
    let inputs: [&Path; 3] = [input, config_path, truth_path.as_ref().unwrap_or(input)];
    refuse_replay_clashes(&[out], None, &inputs, &config)?;
    let truth = truth_path.as_deref().map(read_truth).transpose()?;
    let mut page = Page::new(config.detector_names(), &config.analytics.areas, truth);
    for warning in &config.warnings {
        page.add_warning(None, warning);
    }
    let mut analytics = Analytics::new(&config.analytics);
    let mut last = None::<Report>;
    let (mut engine, flaws) = watch(input, &config, |report, engine| {
        page.add_report(report, engine);
        if !config.analytics.areas.is_empty() {
            page.add_analysis(&analytics.update(report));
            last = Some(report.without_tracks());
        }
        for set in engine.tap.sets.iter().flatten() {
            page.add_set(set);
        }
        take_warnings(engine, &mut page);
    })?;
    if let Some(report) = last {
        let mut analysis = Analysis::default();
        analytics.finish(&report, &mut analysis);
        page.add_analysis(&analysis);
    }
    take_warnings(&mut engine, &mut page);
    for flaw in &flaws {
        page.add_warning(None, flaw);
    }
    page.finish(&mut engine);
    let about = About { title: &input.to_string_lossy(), settings: &config.yaml_in_force() };
    for warning in page.warnings() {
        if !flaws.iter().chain(&config.warnings).any(|told| told == warning) {
            tracing::warn!("{warning}")
        }
    }
    refuse_fruitless(input, &engine, &flaws)?;
    output::write(out, page.html(&engine, &about))?;
    tracing::info!("wrote {}; open it in a browser", out.display());
    Ok(())
}
