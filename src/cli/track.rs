//! `track`: runs a recording through the node's engine.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use serde_json::json;

use super::files::refuse_replay_clashes;
use super::progress::Progress;
use super::topics_out::TopicsOut;
use super::{Failure, load_config};
use crate::analytics::{Analytics, Choice};
use crate::engine::{Engine, Problem, Report, Status};
use crate::formats::bag::Bag;
use crate::formats::output::Batch;
use crate::formats::{AtPath, FileError, OutFile, events, tracks};
use crate::messages::AnalyticsOutput;
use crate::replay::{Session, Sink, absolute, play, refuse_fruitless};
use crate::store::{Pace, Recorder};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker track my_bag --config detectors.yaml --out tracks.csv"
)]
pub(crate) struct Arguments {
    /// A detections CSV, a bag, or a pcap or pcapng capture
    input: PathBuf,
    /// A detectors.yaml
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Where the tracks go: CSV, or the node's own topics if it is named *.mcap
    #[arg(long, value_name = "FILE", required_unless_present_any = ["db", "events"])]
    out: Option<PathBuf>,
    /// Use hindsight: smooth the paths, fill their gaps, and join the pieces of one person
    #[arg(long)]
    smooth: bool,
    /// Add the run to this store, which is made if it does not exist
    #[arg(long, value_name = "FILE")]
    db: Option<PathBuf>,
    /// Write each entry into a zone, exit from one and crossing of a line, as CSV
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Follow this id or name, or "ahead", from when they are first there, in an *.mcap output
    #[arg(long, value_name = "WHOM")]
    follow: Option<String>,
    /// Read a bag's topic under another name; may be given several times
    #[arg(long, value_name = "FROM:=TO", value_parser = remap)]
    remap: Vec<(String, String)>,
    /// Save what is learnt to the configuration's alignment_file and background.file, as the node does
    #[arg(long)]
    save_learnt: bool,
    /// Write counters, timing and what was learnt of each detector, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Write each message's predictions, gates and pairs, as JSON Lines
    #[arg(long, value_name = "FILE")]
    debug: Option<PathBuf>,
}

fn remap(text: &str) -> Result<(String, String), &'static str> {
    let names = text.split_once(":=").filter(|(from, to)| !from.is_empty() && !to.is_empty());
    let (from, to) = names.ok_or("it must be like /robot/scan:=/scan")?;
    Ok((absolute(from), absolute(to)))
}

struct Outputs {
    tracks: Option<tracks::Writer>,
    topics: Option<TopicsOut>,
    events: Option<events::Writer>,
    recorder: Option<Recorder>,
    analytics: Analytics,
    /// Whom to follow, until they are found.
    choice: Option<Choice>,
    bar: Progress,
    debug: Option<OutFile>,
    /// The ids that have been published, and those that have been held back.
    ids: [FxHashSet<u64>; 2],
}

fn log_health(engine: &mut Engine) {
    for notice in engine.health.notices.drain(..) {
        tracing::info!("{notice}");
    }
    for warning in engine.health.take_warnings() {
        tracing::warn!("{warning}");
    }
}

impl Outputs {
    fn write(
        &mut self,
        report: &Report,
        engine: &mut Engine,
        is_last: bool,
    ) -> Result<(), FileError> {
        let mut analysis = self.analytics.update(report);
        if let Some(Ok(followed)) =
            self.choice.as_ref().map(|choice| self.analytics.follow(report, choice))
        {
            (analysis.followed, self.choice) = (Some(followed), None);
        }
        if is_last {
            self.analytics.finish(report, &mut analysis);
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.record(report, &analysis.events, engine);
        }
        log_health(engine);
        for (ids, tracks) in self.ids.iter_mut().zip([&report.people, &report.held_back]) {
            ids.extend(tracks.iter().map(|track| track.id));
        }
        if let Some(file) = &mut self.debug {
            for trace in engine.tap.traces.replace(Vec::new()).unwrap_or_default() {
                let mut line = json!(trace);
                line["detector"] = engine.settings().inputs[trace.detector].name.as_str().into();
                writeln!(file, "{line}")?;
            }
        }
        self.events.iter_mut().try_for_each(|events| events.write(&analysis.events))?;
        self.topics.iter_mut().try_for_each(|topics| topics.write(report, &analysis))?;
        self.tracks.iter_mut().try_for_each(|tracks| tracks.write(report))
    }
}

impl Sink for Outputs {
    fn report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError> {
        self.write(report, engine, false)
    }

    fn last_report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError> {
        self.write(report, engine, true)
    }

    fn progress(&mut self, share: f64) {
        self.bar.show(share);
    }
}

fn stats(session: &Session<'_>) -> serde_json::Value {
    let health = &session.engine.health;
    let detector = |(status, learnt): (&Status, _)| {
        (
            status.name.clone(),
            json!({"counters": status.counters, "figures": status.figures, "learnt": learnt}),
        )
    };
    let detectors: serde_json::Map<_, _> =
        health.detectors.iter().zip(session.engine.learnt()).map(detector).collect();
    json!({
        "messages": session.messages,
        "tracker_seconds": session.busy.as_secs_f64(),
        "reports": session.reports,
        "worst_message_seconds": session.worst.as_secs_f64(),
        "tracker": {"counters": health.tracker.counters, "figures": health.tracker.figures},
        "detectors": detectors,
    })
}

/// The LiDARs have saved their backgrounds as they went.
fn save_learnt(session: &mut Session<'_>) -> Result<(), Failure> {
    if let Some(file) = &mut session.alignment_file {
        file.save(&mut session.engine)?;
    }
    let is_unsaved = |problem: &Problem| matches!(problem, Problem::BackgroundUnsaved { .. });
    match session.engine.health.detectors.iter().find(|status| status.history().any(is_unsaved)) {
        Some(status) => Err(format!("{}: its background could not be saved", status.name).into()),
        None => Ok(()),
    }
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut config = load_config(&arguments.config)?;
    std::fs::metadata(&arguments.input).at(&arguments.input)?;
    let is_out = |ending: &str| {
        arguments
            .out
            .as_deref()
            .and_then(Path::extension)
            .is_some_and(|end| end.eq_ignore_ascii_case(ending))
    };
    if ["db3", "bag", "db", "json"].into_iter().any(is_out) {
        return Err("--out writes CSV, or a bag if it ends in .mcap; --db writes SQLite".into());
    }
    if arguments.follow.is_some() && !is_out("mcap") {
        return Err("--follow needs an --out that ends in .mcap".into());
    }
    if arguments.events.is_some() && config.analytics.areas.is_empty() {
        return Err("--events needs `zones` or `lines` in the configuration".into());
    }
    let db = arguments.db.as_deref();
    let out = arguments.out.as_deref();
    let files = [&arguments.out, &arguments.events, &arguments.stats, &arguments.debug];
    let files: Vec<&Path> = files.into_iter().filter_map(Option::as_deref).collect();
    refuse_replay_clashes(&files, db, &[&arguments.input, &arguments.config], &config)?;
    if arguments.save_learnt {
        config = config.saving().or(config.alignment_file.is_some().then_some(config)).ok_or(
            "--save-learnt needs `alignment_file` or a `background.file` in the configuration",
        )?;
    }
    let start = |db| Recorder::start(db, config.run_info(Some(&arguments.input)), Pace::Replay);
    let recorder = db.map(start).transpose()?;
    let debug = arguments.debug.as_deref();
    let is_bag = is_out("mcap");
    let mut outputs = Outputs {
        tracks: out.filter(|_| !is_bag).map(tracks::Writer::create).transpose()?,
        topics: out.filter(|_| is_bag).map(|out| TopicsOut::create(out, &config)).transpose()?,
        events: arguments.events.as_deref().map(events::Writer::create).transpose()?,
        recorder,
        analytics: Analytics::new(&config.analytics),
        choice: arguments
            .follow
            .as_deref()
            .map(|whom| Choice::from_text(if whom == "ahead" { "" } else { whom })),
        bar: Progress::new(),
        debug: debug.map(OutFile::create).transpose()?,
        ids: Default::default(),
    };
    outputs.analytics.wanted = AnalyticsOutput::wanted(|_| is_bag);
    let mut session = Session::new(&config, &mut outputs)?;
    session.engine.tap.has_trails = is_bag;
    if arguments.smooth {
        session.smooth();
    }
    session.remaps.clone_from(&arguments.remap);
    session.engine.tap.traces = debug.map(|_| Vec::new());
    session.engine.tap.sets = db.map(|_| Vec::new());
    let flaws = play(&arguments.input, &mut session)?;
    log_health(&mut session.engine);
    for flaw in &flaws {
        tracing::warn!("{flaw}");
    }
    refuse_fruitless(&arguments.input, &session.engine, &flaws)?;
    if arguments.save_learnt {
        save_learnt(&mut session)?;
    }
    let stats = stats(&session);
    let messages = session.messages;
    let frame = match Bag::is_at(&arguments.input) {
        true => format!("; their frame is {}", session.engine.settings().target_frame),
        false => String::new(),
    };
    outputs.bar.clear();
    if outputs.choice.is_some() {
        tracing::warn!("--follow: no such person was ever tracked, so nobody was followed");
    }
    let mut batch = Batch::default();
    let events = outputs.events.map(events::Writer::into_file);
    let tracks = outputs.tracks.map(tracks::Writer::into_file);
    arguments.stats.iter().try_for_each(|path| batch.write(path, format!("{stats}\n")))?;
    [outputs.debug, events, tracks].into_iter().flatten().try_for_each(|file| batch.add(file))?;
    let run = outputs.recorder.map(Recorder::finish).transpose()?;
    outputs.topics.map(TopicsOut::finish).transpose()?;
    batch.commit()?;
    let run = run.zip(db).map(|(run, db)| format!("run {run} of {}", db.display()));
    let places: Vec<_> = out.map(|out| out.display().to_string()).into_iter().chain(run).collect();
    let places =
        if places.is_empty() { String::new() } else { format!(", in {}", places.join(" and ")) };
    let events =
        arguments.events.iter().map(|file| format!("; their events are in {}", file.display()));
    let events: String = events.collect();
    tracing::info!(
        "{messages} messages gave {} tracks{places}{events}{frame}",
        outputs.ids[0].len()
    );
    if config.store.is_some() && db.is_none() {
        tracing::info!("`store` is the node's own file; give --db to store this run");
    }
    if let count @ 1.. = outputs.ids[1].difference(&outputs.ids[0]).count() {
        tracing::info!(
            "{count} more were held back throughout; `report` draws them, and an .mcap output has them"
        );
    }
    Ok(())
}
