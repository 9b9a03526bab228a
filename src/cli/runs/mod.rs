//! `runs`: everything that can be done with a store.

mod cases;
mod compare;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::{Failure, refuse_overwriting, within};
use crate::eval::score;
use crate::formats::output::Destination;
use crate::formats::{AtPath, FileError};
use crate::geometry::Vec2;
use crate::store::{Contents, Format, Label, Problem, Region, Sheets, Store, Window};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  people_tracker track my_bag --config detectors.yaml --db runs.db
  people_tracker runs list --db runs.db
  people_tracker runs compare 1 2 --db runs.db")]
pub(crate) struct Arguments {
    /// The store (required)
    #[arg(long, value_name = "FILE", global = true)]
    db: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Args)]
pub(super) struct During {
    /// Seconds on the run's own clock, or a UTC time such as 2026-03-01T14:30:00
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    from: Option<String>,
    /// The same, for the end
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    to: Option<String>,
}

impl During {
    pub(super) fn is_given(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    pub(super) fn window(&self, store: &Store) -> Result<Window, Problem> {
        let end =
            |text: &Option<String>, open| text.as_ref().map_or(Ok(open), |text| store.stamp(text));
        let from = end(&self.from, Window::ALL.from)?;
        let to = end(&self.to, Window::ALL.to)?;
        if from > to {
            return Err(Problem::Refused("--from is later than --to".into()));
        }
        Ok(Window { from, to })
    }
}

fn interval(text: &str) -> Result<f64, String> {
    match text {
        "hour" => Ok(3600.0),
        "day" => Ok(86_400.0),
        seconds => within(0.001, 1e9)(seconds),
    }
}

fn example(words: &str) -> String {
    format!("Example:\n  people_tracker runs {words} --db runs.db")
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the runs (the default)
    #[command(after_help = example("list"))]
    List,
    /// Show a run: its tracks, labels, missed regions and evaluations
    #[command(after_help = example("show 1"))]
    Show {
        /// The run's id
        run: i64,
    },
    /// Print a run's exact configuration, as YAML that --config reads
    #[command(after_help = example("config 1"))]
    Config {
        /// The run's id
        run: i64,
    },
    /// Write a run's rows as CSV or JSON
    #[command(after_help = example("export 1 --table tracks --out tracks.csv"))]
    Export {
        /// The run's id
        run: i64,
        /// Which rows
        #[arg(long, value_enum, default_value_t = Contents::Observations)]
        table: Contents,
        #[command(flatten)]
        during: During,
        /// A file in place of standard output; one named *.json gets JSON
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// List the tracks that were there at some time, in one run or in all
    #[command(after_help = example("query --from 2026-03-01T14:00:00 --to 2026-03-01T15:00:00"))]
    Query {
        /// One run's id [default: all]
        run: Option<i64>,
        #[command(flatten)]
        during: During,
    },
    /// Sum the zones' and lines' events by interval, in one run or in all, and list the gaps
    #[command(after_help = example("counts --every day --out days.csv"))]
    Counts {
        /// One run's id [default: all]
        run: Option<i64>,
        /// The length of an interval, or "hour" or "day"; they begin by local time
        #[arg(long, value_name = "SECONDS", default_value = "hour", value_parser = interval)]
        every: f64,
        #[command(flatten)]
        during: During,
        /// Print CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
        /// Write CSV to this file, or JSON if it is named *.json
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Compare two runs: matches, splits, merges, and the settings that differ
    #[command(after_help = example("compare 1 2"))]
    Compare {
        /// The run to compare against
        first: i64,
        /// The other run
        second: i64,
    },
    /// Score a run against a truth file, and keep the scores
    #[command(after_help = example("eval 1 truth.csv"))]
    Eval {
        /// The run's id
        run: i64,
        /// A CSV file with the columns time,id,x,y
        truth: PathBuf,
    },
    /// Label a track or a time span of it, and show the labelling progress
    #[command(group(clap::ArgGroup::new("mark")))]
    #[command(after_help = example("label 1 7 ghost --note furniture"))]
    Label {
        /// The run's id
        run: i64,
        /// The track's id
        track: i64,
        /// Any word; "ghost" says that it is nobody, and "" takes the label off
        label: String,
        /// A remark to keep with it
        #[arg(long)]
        note: Option<String>,
        #[command(flatten)]
        during: During,
        /// Who says so
        #[arg(long, value_name = "NAME")]
        author: Option<String>,
        /// How sure they are, from 0 to 1
        #[arg(long, value_parser = within(0.0, 1.0))]
        confidence: Option<f64>,
        /// Mark a split: this person also has other tracks
        #[arg(long, group = "mark")]
        split: bool,
        /// Mark a merge: this track follows more than one person
        #[arg(long, group = "mark")]
        merge: bool,
        /// The other tracks of the split or the merge
        #[arg(long, value_name = "TRACK,...", value_delimiter = ',', requires = "mark")]
        linked: Vec<i64>,
    },
    /// Mark a place and time where somebody had no track
    #[command(after_help = example("missed 1 --at 2.5 -1 --from 20 --to 24"))]
    Missed {
        /// The run's id
        run: i64,
        /// The centre, in metres in the run's frame
        #[arg(long, num_args = 2, value_names = ["X", "Y"], allow_negative_numbers = true, required_unless_present = "remove", action = clap::ArgAction::Set)]
        at: Vec<f64>,
        /// In metres
        #[arg(long, default_value_t = 1.0, value_parser = within(0.01, 1000.0))]
        radius: f64,
        #[command(flatten)]
        during: During,
        /// A remark to keep with it
        #[arg(long)]
        note: Option<String>,
        /// Take away the region with this id
        #[arg(long, value_name = "ID", conflicts_with_all = ["at", "radius", "from", "to", "note"])]
        remove: Option<i64>,
    },
    /// Keep stretches of recordings as a regression suite, and rerun it
    #[command(subcommand)]
    #[command(after_help = example("case run"))]
    Case(cases::Action),
    /// List the searches that `tune --db` made, or one's trials
    #[command(after_help = example("sweeps 1"))]
    Sweeps {
        /// One sweep's id
        sweep: Option<i64>,
    },
    /// Delete old paths, but no counts; runs that are labelled, in a case or being recorded stay whole
    #[command(group(clap::ArgGroup::new("limit").required(true).multiple(true)))]
    #[command(after_help = example("prune --older-than 30 --max-size 5000"))]
    Prune {
        /// Prune the runs last written more than this many days ago
        #[arg(long, value_name = "DAYS", group = "limit", value_parser = within(0.0, 1e6))]
        older_than: Option<f64>,
        /// Prune the oldest runs until the store is no larger than this
        #[arg(long, value_name = "MEGABYTES", group = "limit", value_parser = within(0.0, 1e9))]
        max_size: Option<f64>,
    },
    /// Delete one run, with its labels and its counts
    #[command(after_help = example("delete 1"))]
    Delete {
        /// The run's id
        run: i64,
    },
}

impl Action {
    /// The run that it reads, which must exist.
    fn run(&self) -> Option<i64> {
        match *self {
            Self::Show { run }
            | Self::Config { run }
            | Self::Export { run, .. }
            | Self::Eval { run, .. }
            | Self::Label { run, .. }
            | Self::Missed { run, .. } => Some(run),
            Self::Query { run, .. } | Self::Counts { run, .. } => run,
            _ => None,
        }
    }

    fn changes_store(&self) -> bool {
        match self {
            Self::Eval { .. }
            | Self::Label { .. }
            | Self::Missed { .. }
            | Self::Prune { .. }
            | Self::Delete { .. } => true,
            Self::Case(action) => !matches!(action, cases::Action::List),
            _ => false,
        }
    }
}

fn evaluate(store: &Store, run: i64, truth: &Path) -> Result<(), Failure> {
    let scores =
        score(&crate::eval::read_instants(truth)?, &store.instants(run, Window::ALL, true)?);
    let scores = scores.ok_or_else(|| FileError::new(truth, "the truth holds nobody"))?;
    Ok(store.add_evaluation(run, Some(&truth.canonicalize()?.to_string_lossy()), None, &scores)?)
}

/// Returns whether every case that was rerun passed.
fn act(action: Action, store: &Store, out: &mut Sheets<'_>) -> Result<bool, Failure> {
    match action {
        Action::List => store.list(None, out)?,
        Action::Show { run } => {
            store.list(Some(run), out)?;
            store.tracks(Some(run), Window::ALL, out)?;
            store.labelling(run, out)?;
            store.labels("track_labels", run, None, Window::ALL, out)?;
            store.missed(run, out)?;
            store.evaluations(run, out)?;
        }
        Action::Config { run } => out.text("config", &store.run(run)?.config)?,
        Action::Export { run, table, during, .. } => {
            store.export(run, table, during.window(store)?, out)?
        }
        Action::Query { run, during } => store.tracks(run, during.window(store)?, out)?,
        Action::Counts { run, every, during, .. } => {
            store.counts(run, during.window(store)?, every, out)?
        }
        Action::Compare { first, second } => compare::run(store, first, second, out)?,
        Action::Eval { run, truth } => {
            evaluate(store, run, &truth)?;
            store.evaluations(run, out)?;
        }
        Action::Label {
            run,
            track,
            label,
            note,
            during,
            author,
            confidence,
            split,
            merge,
            linked,
        } => {
            let label = Label {
                text: &label,
                window: during.window(store)?,
                note: note.as_deref(),
                author: author.as_deref(),
                confidence,
                is_split: split,
                is_merge: merge,
                linked: &linked,
            };
            store.label(run, track, &label)?;
            store.labelling(run, out)?;
            store.labels("track_labels", run, Some(track), Window::ALL, out)?;
        }
        Action::Missed { run, at, radius, during, note, remove } => {
            if let Some(id) = remove {
                store.unmark_missed(run, id)?;
            } else {
                let region = Region {
                    centre: Vec2::from_column_slice(&at),
                    radius,
                    window: during.window(store)?,
                };
                store.mark_missed(run, region, note.as_deref())?;
            }
            store.missed(run, out)?;
        }
        Action::Case(action) => return cases::run(action, store, out),
        Action::Sweeps { sweep } => store.sweeps(sweep, out)?,
        Action::Prune { older_than, max_size } => {
            store.prune(older_than, max_size.map(|size| size * 1e6), out)?
        }
        Action::Delete { run } => {
            store.delete(run)?;
            store.list(None, out)?;
        }
    }
    Ok(true)
}

pub(crate) fn run(arguments: Arguments) -> Result<(), Failure> {
    let db = arguments.db.ok_or("--db FILE must name the store")?;
    let action = arguments.action.unwrap_or(Action::List);
    let store = if action.changes_store() { Store::open(&db)? } else { Store::read(&db)? };
    action.run().map(|run| store.run(run)).transpose().at(&db)?;
    let mut format = Format::Text;
    let mut file = None;
    if let Action::Export { out, during, .. }
    | Action::Counts { out, during, csv: true, .. }
    | Action::Counts { out: out @ Some(_), during, .. } = &action
    {
        during.window(&store)?;
        let is_json = out
            .as_ref()
            .and_then(|out| out.extension())
            .is_some_and(|end| end.eq_ignore_ascii_case("json"));
        (format, file) = (if is_json { Format::Json } else { Format::Csv }, out.clone());
    }
    file.iter().try_for_each(|path| refuse_overwriting(path, &[&db]))?;
    let mut destination = file.as_deref().map(Destination::create).transpose()?;
    let mut stdout = std::io::stdout().lock();
    let mut writer =
        BufWriter::new(destination.as_mut().map_or(&mut stdout as &mut dyn Write, |file| file));
    let mut out = Sheets::new(if arguments.json { Format::Json } else { format }, &mut writer);
    let passed = act(action, &store, &mut out)
        .and_then(|passed| Ok(out.finish().map(|()| passed).map_err(Problem::Output)?));
    let passed = passed.map_err(|failure| {
        match (failure.downcast::<Problem>().map(|problem| *problem), &file) {
            (Ok(Problem::Output(error)), None) => Failure::from(error),
            (Ok(Problem::Output(error)), Some(path)) => FileError::new(path, error).into(),
            (Ok(problem), _) => FileError::new(&db, problem).into(),
            (Err(other), _) => other,
        }
    })?;
    drop(writer);
    destination.zip(file).map(|(destination, path)| destination.finish().at(&path)).transpose()?;
    if passed { Ok(()) } else { Err(super::Regression.into()) }
}
