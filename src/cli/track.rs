//! `track`: runs a recording through the node's pipeline.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Failure, load_config, refuse_overwriting};
use crate::formats::{AtPath, FileError, tracks};
use crate::pipeline::{Pipeline, Report, Status};
use crate::replay::{Session, Sink, play};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker track my_bag --config detectors.yaml --out tracks.csv"
)]
pub struct Arguments {
    /// A detections CSV, a bag, or a pcap or pcapng capture
    input: PathBuf,
    /// A detectors.yaml
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Where the tracks go
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Write counters, timing and what was learnt of each detector, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Write each message's predictions, gates and pairs, as JSON Lines
    #[arg(long, value_name = "FILE")]
    debug: Option<PathBuf>,
}

struct Outputs<'a> {
    tracks: tracks::Writer,
    debug: Option<(&'a Path, BufWriter<File>)>,
    last_id: u64,
}

fn log_health(pipeline: &mut Pipeline) {
    pipeline.health.notices.drain(..).for_each(|notice| tracing::info!("{notice}"));
    pipeline.health.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
}

impl Sink for Outputs<'_> {
    fn report(&mut self, report: &Report, pipeline: &mut Pipeline) -> Result<(), FileError> {
        log_health(pipeline);
        self.last_id = self.last_id.max(report.people.last().map_or(0, |person| person.id));
        if let Some((path, file)) = &mut self.debug {
            for trace in pipeline.tap.traces.replace(Vec::new()).unwrap_or_default() {
                let mut line = serde_json::to_value(&trace).at(path)?;
                line["detector"] = pipeline.settings().inputs[trace.detector].name.as_str().into();
                writeln!(file, "{line}").at(path)?;
            }
        }
        self.tracks.write(report)
    }
}

fn stats(session: &Session<'_>) -> serde_json::Value {
    let health = &session.pipeline.health;
    let detector = |(status, learnt): (&Status, _)| {
        (
            status.name.clone(),
            json!({"counters": status.counters, "figures": status.figures, "learnt": learnt}),
        )
    };
    let detectors: serde_json::Map<_, _> =
        health.detectors.iter().zip(session.pipeline.learnt()).map(detector).collect();
    json!({
        "messages": session.messages,
        "tracker_seconds": session.busy.as_secs_f64(),
        "tracker": {"counters": health.tracker.counters},
        "detectors": detectors,
    })
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let config = load_config(&arguments.config)?;
    std::fs::metadata(&arguments.input).at(&arguments.input)?;
    for output in [Some(&arguments.out), arguments.stats.as_ref(), arguments.debug.as_ref()]
        .into_iter()
        .flatten()
    {
        refuse_overwriting(output, &[&arguments.input, &arguments.config])?;
    }
    let debug = arguments.debug.as_deref();
    let mut outputs = Outputs {
        tracks: tracks::Writer::create(&arguments.out)?,
        debug: debug
            .map(|path| File::create(path).map(|file| (path, BufWriter::new(file))).at(path))
            .transpose()?,
        last_id: 0,
    };
    let mut session = Session::new(&config, &mut outputs)?;
    session.pipeline.tap.traces = debug.map(|_| Vec::new());
    let flaws = play(&arguments.input, &mut session)?;
    log_health(&mut session.pipeline);
    flaws.iter().for_each(|flaw| tracing::warn!("{flaw}"));
    if let Some(path) = &arguments.stats {
        std::fs::write(path, format!("{}\n", stats(&session))).at(path)?;
    }
    let messages = session.messages;
    outputs.tracks.finish()?;
    if let Some((path, mut file)) = outputs.debug {
        file.flush().at(path)?;
    }
    tracing::info!(
        "{messages} messages gave {} tracks, in {}",
        outputs.last_id,
        arguments.out.display()
    );
    Ok(())
}
