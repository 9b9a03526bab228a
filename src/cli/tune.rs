//! `tune`: writes better settings for a recording.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::eval::MISMATCH;
use super::files::refuse_replay_clashes;
use super::progress::Progress;
use super::watch::watch;
use super::{Failure, load_config};
use crate::config::Config;
use crate::formats::output;
use crate::formats::{AtPath, FileError};
use crate::replay::refuse_fruitless;
use crate::settings::{Value, Values};
use crate::store::Store;
use crate::tune::{Recording, Search, Source, Split, stances};

/// A HOTA below this comes from a wrong truth rather than from wrong settings.
const HOPELESS: f64 = 10.0;
const NO_DETECTION: &str = "no detection reaches the tracker";

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker tune my_bag --config detectors.yaml --out tuned.yaml"
)]
pub(crate) struct Arguments {
    /// A detections CSV, a bag, or a pcap or pcapng capture
    input: PathBuf,
    /// The detectors.yaml to start from
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Where people really were; with it, the tracker's settings and a LiDAR's thresholds are searched too
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Where the new configuration goes
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Keep the search's trials in this store [default: OUT.sweep, deleted at the end]
    #[arg(long, value_name = "FILE", requires = "truth")]
    db: Option<PathBuf>,
}

/// The first reading of the input, which logs what is wrong with it.
fn record(input: &Path, config: &Config) -> Result<Recording, Failure> {
    let config = &Recording::settings(config)?;
    let mut recording = Recording::default();
    let mut warning = None;
    let (mut engine, flaws) = watch(input, config, None, |report, engine| {
        recording.gather(report, engine);
        warning = warning.take().or(engine.health.take_warnings().pop());
    })?;
    if recording.sets.iter().all(|set| set.detections.is_empty()) {
        let cause =
            warning.or(engine.health.take_warnings().pop()).map(|warning| format!(" ({warning})"));
        return Err(
            FileError::new(input, format!("{NO_DETECTION}{}", cause.unwrap_or_default())).into()
        );
    }
    // Settings that allow no track are for `tune` to mend.
    if config.warnings.is_empty() {
        refuse_fruitless(input, &engine, &flaws)?;
    }
    recording.finish(&engine);
    Ok(recording)
}

/// The first reading of the input, with a height for each camera and a `parent_frame` for each
/// sensor that needs one.
fn start(input: &Path, config: &Config) -> Result<(Recording, Values), Failure> {
    let first = record(input, config)?;
    if let Some(cause) = &first.cut {
        tracing::warn!("{}: using only the part before {cause}", input.display());
    }
    let reread = &|config: &Config| reread(input, config);
    // The input is read again whenever there are `more` changes.
    let amend = |first: Recording, mut changes: Values, more: Values| -> Result<_, Failure> {
        if more.is_empty() {
            return Ok((first, changes));
        }
        changes.extend(more);
        Ok((reread(&config.with(changes.clone())?)?, changes))
    };
    let heights = stances(config, &first);
    let (first, changes) = amend(first, Values::new(), heights)?;
    let source = Source { first: &first, reread, until: f64::MAX, truth: None };
    let parents = source.parents(&config.with(changes.clone())?)?;
    if parents.is_empty() {
        return Ok((first, changes));
    }
    let (first, changes) = amend(first, changes, parents)?;
    let heights = stances(&config.with(changes.clone())?, &first);
    amend(first, changes, heights)
}

fn reread(input: &Path, config: &Config) -> Result<Recording, Failure> {
    let again = Recording::reread(input, config)?;
    let is_empty = again.sets.iter().all(|set| set.detections.is_empty());
    if is_empty { Err(FileError::new(input, NO_DETECTION).into()) } else { Ok(again) }
}

/// Writes the new file, and prints what changed.
fn conclude(
    config: &Config,
    changes: Values,
    notes: &[String],
    out: &Path,
) -> Result<String, Failure> {
    let tuned = config.with(changes)?;
    let comments: String =
        notes.iter().map(|note| format!("# {}\n", note.replace(char::is_control, " "))).collect();
    let text = format!("# Written by people_tracker tune.\n{comments}{}", tuned.yaml_given());
    output::write(out, &text)?;
    let changed = tuned.in_force.iter().filter(|(key, _)| config.value(key) != tuned.value(key));
    let line = |(key, new): &(String, Value)| format!("{key}: {} -> {new}\n", config.value(key));
    let lines: String =
        changed.map(line).chain(notes.iter().map(|note| format!("{note}\n"))).collect();
    // The file is written, so a reader that has gone away changes nothing.
    let _ = writeln!(std::io::stdout(), "{lines}wrote {}", out.display());
    Ok(text)
}

fn search(arguments: &Arguments, truth_path: &Path, given: &Config) -> Result<(), Failure> {
    let truth = crate::eval::read_instants(truth_path)?;
    let (recording, mut fixed) = start(&arguments.input, given)?;
    let stamps = || recording.sets.iter().map(|set| set.stamp.seconds());
    let first = stamps().fold(f64::MAX, f64::min);
    let last = stamps().fold(f64::MIN, f64::max);
    let truth = recording.route.to_fixed(&truth.select(first - 1.0, last + 1.0, |_, _| true));
    let split = Split::new(&truth).ok_or_else(|| {
        let cause = format!(
            "it has too few people from {first} to {last} s, which is when the recording is"
        );
        FileError::new(truth_path, cause)
    })?;

    let (config, reread) =
        (given.with(fixed.clone())?, &|config: &Config| reread(&arguments.input, config));
    let estimate =
        |truth| Source { first: &recording, reread, until: split.time, truth }.estimate(&config);
    let alone = estimate(None)?;
    let with_truth = estimate(Some(&split.tuning))?;
    // A trial replays positions, and so cannot tilt a camera: the input is read with that done.
    let is_tilt = |key: &String| key.ends_with(".pitch_offset") || key.ends_with(".height_offset");
    let tilts: Values = with_truth.0.clone().into_iter().filter(|(key, _)| is_tilt(key)).collect();
    let before = split.trial(&recording, &config)?;
    let config = &config.with(tilts.clone())?;
    let recording = if tilts.is_empty() { recording } else { reread(config)? };
    let mut starts = vec![(Values::new(), Vec::new()), alone, with_truth];
    for (changes, _) in &mut starts {
        changes.retain(|key, _| !is_tilt(key));
    }
    fixed.extend(tilts);

    let scratch = PathBuf::from([arguments.out.as_os_str(), ".sweep".as_ref()].join("".as_ref()));
    let db = arguments.db.as_ref().unwrap_or(&scratch);
    let store = Store::create(db)?;
    let paths = [&arguments.input, truth_path];
    let mut search = Search::resume(config, &recording, &split, &store, paths).at(db)?;
    if !search.trials.is_empty() {
        tracing::info!("resuming after {} trials, from {}", search.trials.len(), db.display());
    }

    let bar = Progress::new();
    let all: Vec<Values> = starts.iter().map(|(changes, _)| changes.clone()).collect();
    let start = search.best_of(&all, 0.0, &mut |_| ()).at(db)?;
    let sentences =
        starts.into_iter().find(|(changes, _)| *changes == start.0).unwrap_or_default().1;
    let climbed = search.climb(start.clone(), &mut |share| bar.show(share)).at(db)?;
    bar.clear();
    // A search can fit its own part's accidents. The other part only ever vetoes it.
    let is_vetoed = climbed.1.held_out < start.1.held_out;
    let (changes, after) = if is_vetoed { start } else { climbed };
    let mut notes = vec![
        format!(
            "HOTA up to {} s, tuned on in {} trials: {:.2} -> {:.2}",
            split.time,
            search.trials.len(),
            before.tuning,
            after.tuning
        ),
        format!("HOTA after that, held out: {:.2} -> {:.2}", before.held_out, after.held_out),
    ];
    if after.tuning < HOPELESS {
        notes.push(MISMATCH.into());
    }
    if is_vetoed {
        notes.push(
            "The search's own changes did worse on the held-out part, and are left out.".into(),
        );
    }
    notes.extend(sentences);
    fixed.extend(changes);
    let text = conclude(given, fixed, &notes, &arguments.out)?;
    store.finish_sweep(search.id, &text).at(db)?;
    drop(store);
    if arguments.db.is_none() {
        std::fs::remove_file(&scratch).at(&scratch)?;
    }
    Ok(())
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let config = load_config(&arguments.config)?;
    let Arguments { input, config: config_path, truth, out, db } = &arguments;
    let inputs: [&Path; 3] = [input, config_path, truth.as_ref().unwrap_or(input)];
    refuse_replay_clashes(&[out], db.as_deref(), &inputs, &config)?;
    if let Some(truth) = &arguments.truth {
        return search(&arguments, truth, &config);
    }
    let (first, mut changes) = start(&arguments.input, &config)?;
    let reread = &|config: &Config| reread(&arguments.input, config);
    let source = Source { first: &first, reread, until: f64::MAX, truth: None };
    let (more, notes) = source.estimate(&config.with(changes.clone())?)?;
    changes.extend(more);
    conclude(&config, changes, &notes, &arguments.out).map(drop)
}
