//! `report`: one HTML page that replays a recording and explains its tracks, or shows a store's counts.

use std::path::{Path, PathBuf};

use super::files::{refuse_overwriting, refuse_replay_clashes};
use super::runs::During;
use super::watch::watch;
use super::{Failure, load_config};
use crate::analytics::Area;
use crate::config::Config;
use crate::engine::{Command, Engine};
use crate::eval::{About, Instants, Page};
use crate::formats::{AtPath, FileError, output};
use crate::replay::refuse_fruitless;
use crate::store::Store;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  people_tracker report my_bag --config detectors.yaml --out report.html
  people_tracker report hall.db --from 2026-03-01 --out counts.html")]
pub(crate) struct Arguments {
    /// A detections CSV, a bag, or a pcap or pcapng capture; or a store, for a page of its counts
    input: PathBuf,
    /// A detectors.yaml; a store needs none
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where people really were, to draw and to score against
    #[arg(long, value_name = "FILE", requires = "config")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    during: During,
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

/// The zones and lines of a stored run's settings, each with the name of its frame.
fn areas_of(settings: &str) -> Vec<Area> {
    let Ok(Config { analytics, engine, .. }) = Config::parse(settings) else { return Vec::new() };
    let framed =
        |area: Area| Area { frame: area.frame.or(Some(engine.target_frame.clone())), ..area };
    analytics.areas.into_iter().map(framed).collect()
}

fn show_counts(Arguments { input, during, out, .. }: &Arguments) -> Result<(), Failure> {
    refuse_overwriting(out, &[input])?;
    let store = Store::read(input)?;
    let page = store.overview(during.window(&store)?, &areas_of).at(input)?;
    Ok(output::write(out, page)?)
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    arguments.input.metadata().at(&arguments.input)?;
    match (Store::is_at(&arguments.input), &arguments.config) {
        (true, None) => show_counts(&arguments)?,
        (true, Some(_)) => return Err("a store holds its own settings; leave --config out".into()),
        (false, None) => return Err("a recording needs --config FILE".into()),
        (false, Some(_)) if arguments.during.is_given() => {
            return Err("--from and --to are only for a store".into());
        }
        (false, Some(config)) => replay(&arguments, config)?,
    }
    tracing::info!("wrote {}; open it in a browser", arguments.out.display());
    Ok(())
}

fn replay(arguments: &Arguments, config_path: &Path) -> Result<(), Failure> {
    let Arguments { input, truth: truth_path, out, .. } = arguments;
    let config = load_config(config_path)?;
    let inputs: [&Path; 3] = [input, config_path, truth_path.as_ref().unwrap_or(input)];
    refuse_replay_clashes(&[out], None, &inputs, &config)?;
    let truth = truth_path.as_deref().map(read_truth).transpose()?;
    let mut page = Page::new(config.detector_names(), &config.analytics, truth);
    for warning in &config.warnings {
        page.add_warning(None, warning);
    }
    let (mut engine, flaws) =
        watch(input, &config, Some(Command::AddGlimpses), |report, engine| {
            page.add_report(report, engine);
            for set in engine.tap.sets.iter().flatten() {
                page.add_set(set);
            }
            take_warnings(engine, &mut page);
        })?;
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
    Ok(output::write(out, page.html(&engine, &about))?)
}
