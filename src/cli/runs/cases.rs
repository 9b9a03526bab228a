//! `runs case`: stretches of recordings, rerun and scored against a reference run.

use std::path::PathBuf;

use super::{During, example};
use crate::cli::watch::watch;
use crate::cli::{Failure, load_config, within};
use crate::config::Config;
use crate::eval::{Instants, Scores, score};
use crate::geometry::Vec2;
use crate::store::{Case, Problem, Region, Sheets, Store, Window};

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Add a case or replace it, with what its settings score now as the mark to keep
    #[command(after_help = example("case set doorway 1 --from 10 --to 40"))]
    Set {
        /// What to call the case
        name: String,
        /// The reference run, whose recording the case replays
        run: i64,
        #[command(flatten)]
        during: During,
        /// The best settings known [default: the run's own]
        #[arg(long, value_name = "FILE")]
        config: Option<PathBuf>,
    },
    /// List the cases
    #[command(after_help = example("case list"))]
    List,
    /// Rerun the named cases, or all; the exit status is 1 if any has got worse
    #[command(after_help = example("case run --config new.yaml"))]
    Run {
        /// The cases' names
        names: Vec<String>,
        /// Try these settings in place of each case's own
        #[arg(long, value_name = "FILE")]
        config: Option<PathBuf>,
        /// The points of HOTA that a case may lose and still pass
        #[arg(long, default_value_t = 1.0, value_parser = within(0.0, 100.0))]
        tolerance: f64,
    },
    /// Remove a case; its run stays
    #[command(after_help = example("case remove doorway"))]
    Remove {
        /// The case's name
        name: String,
    },
}

/// The scores, and how many of how many missed regions now have a track. What the reference is
/// known to have wrong is not held against the rerun: its ghosts are nobody, its splits are
/// one person, and its missed regions are not scored.
fn rerun(store: &Store, case: &Case, config: &Config) -> Result<(Scores, [u64; 2]), Failure> {
    let Window { from, to } = case.window;
    let mut tracks = Instants::default();
    // It plays from the start, so that the tracker has learnt what the reference had.
    watch(&case.input, config, None, |report, _| {
        if (from.plus(-1.0)..=to).contains(&report.stamp) {
            let people = report
                .in_fixed_frame(&report.people)
                .map(|(person, state)| (person.id, state.position()));
            tracks.push(report.stamp.seconds(), people);
        }
    })?;
    let regions = store.regions(case.run, case.window)?;
    let is_scored = |time, at: Vec2| !regions.iter().any(|region| region.holds(time, at));
    let reference = store.corrected(case.run, case.window)?;
    let reference = reference.select(f64::MIN, f64::MAX, |time, (_, at)| is_scored(time, *at));
    let scores =
        score(&reference, &tracks.select(f64::MIN, f64::MAX, |time, (_, at)| is_scored(time, *at)));
    let scores = scores.ok_or_else(|| {
        Problem::Refused(format!(
            "run {} has nobody in the window of case {:?}",
            case.run, case.name
        ))
    })?;
    let is_found = |region: &&Region| {
        tracks.iter().any(|(time, people)| people.iter().any(|(_, at)| region.holds(time, *at)))
    };
    Ok((scores, [regions.iter().filter(is_found).count() as u64, regions.len() as u64]))
}

fn rerun_all(
    store: &Store,
    names: &[String],
    config: Option<Config>,
    tolerance: f64,
    out: &mut Sheets<'_>,
) -> Result<bool, Failure> {
    let mut cases = store.cases()?;
    if let Some(name) = names.iter().find(|&name| cases.iter().all(|case| case.name != *name)) {
        return Err(Problem::Refused(format!("there is no case {name:?}")).into());
    }
    if cases.is_empty() {
        return Err(
            Problem::Refused("there are no cases; add one with `runs case set`".into()).into()
        );
    }
    cases.retain(|case| names.is_empty() || names.contains(&case.name));
    let mut all_passed = true;
    out.begin("cases", &["name", "mark", "HOTA", "IDSW", "missed_found", "missed", "outcome"])?;
    for case in cases {
        let config = config.clone().map_or_else(|| Config::parse(&case.config), Ok);
        let mut row = vec![case.name.as_str().into(), case.hota.into()];
        match config.map_err(Failure::from).and_then(|config| rerun(store, &case, &config)) {
            Ok((scores, [found, missed])) => {
                store.add_evaluation(case.run, None, Some(&case.name), &scores)?;
                let passed = scores.hota >= case.hota - tolerance;
                row.extend([
                    scores.hota.into(),
                    (scores.idsw as u64).into(),
                    found.into(),
                    missed.into(),
                ]);
                row.push(if passed { "passed" } else { "worse" }.into());
                all_passed &= passed;
            }
            // One recording that has been moved must not hide how the others do.
            Err(failure) => {
                row.extend([f64::NAN; 4].map(Into::into));
                row.push(format!("failed: {failure}").as_str().into());
                all_passed = false;
            }
        }
        out.row(row)?;
    }
    Ok(all_passed)
}

/// Returns whether every case that was rerun passed.
pub(crate) fn run(action: Action, store: &Store, out: &mut Sheets<'_>) -> Result<bool, Failure> {
    match action {
        Action::Set { name, run, during, config } => {
            let info = store.run(run)?;
            let input = info.input.ok_or_else(|| {
                Problem::Refused(format!("run {run} was live, so there is no recording to replay"))
            })?;
            let config = config
                .map_or_else(|| Ok(Config::parse(&info.config)?), |path| load_config(&path))?;
            let window = store.within(run, during.window(store)?)?;
            let case = Case { name, run, input, window, config: config.yaml_in_force(), hota: 0.0 };
            store.set_case(&Case { hota: rerun(store, &case, &config)?.0.hota, ..case })?;
        }
        Action::List => {}
        Action::Run { names, config, tolerance } => {
            return rerun_all(
                store,
                &names,
                config.as_deref().map(load_config).transpose()?,
                tolerance,
                out,
            );
        }
        Action::Remove { name } => store.remove_case(&name)?,
    }
    store.list_cases(out)?;
    Ok(true)
}
