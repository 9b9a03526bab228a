//! Which runs are summed together, and the times for which their sums may be too low.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::runs::{IS_DELETED, IS_RECORDING};
use super::{Problem, Store, Window, schema};
use crate::geometry::Stamp;

/// More seconds than this without tracking are a gap.
pub(super) const LEAST_GAP: f64 = 2.0;
/// Runs that share more seconds than this cover the same time.
const LEAST_OVERLAP: f64 = 1.0;

/// The columns of `heat` after `run`, for a run `?1` that an earlier release stored without them.
pub(super) const HEAT_OF_PATHS: &str = "SELECT
    CAST(x + 1e9 AS INTEGER) - 1000000000, CAST(y + 1e9 AS INTEGER) - 1000000000,
    count(*) * (SELECT (max(time_ns) - min(time_ns)) / count(*) FROM instants WHERE run = ?1) / 1000000
    FROM observations WHERE run = ?1 AND x + y NOTNULL AND ?1 NOT IN (SELECT run FROM spans)
    GROUP BY 1, 2";

/// Whose runs are summed together.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    /// One pass over a recording, by the id of its first run.
    Pass(i64),
    /// A node, by its full name. Earlier releases did not store that.
    Live(Option<String>),
}

/// Why there is a gap.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Unwatched,
    NoRun,
    NotSetUp,
    /// The run with this id has no end.
    Recording(i64),
    Interrupted(i64),
    /// So many were lost. Earlier releases kept only the number of rows, of whatever kind.
    LostEvents(i64),
    LostRows(i64),
}

impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unwatched => write!(out, "nothing was tracked"),
            Self::NoRun => write!(out, "no run covers this time"),
            Self::NotSetUp => write!(out, "it was not set up"),
            Self::Recording(run) => write!(out, "run {run} has not ended"),
            Self::Interrupted(run) => write!(out, "run {run} was interrupted"),
            Self::LostEvents(count) => write!(out, "{count} events could not be stored"),
            Self::LostRows(count) => write!(out, "{count} rows were lost, perhaps with events"),
        }
    }
}

#[derive(Clone)]
pub(super) struct Gap {
    pub from: Stamp,
    /// `None` if nothing was recorded after it.
    pub to: Option<Stamp>,
    pub cause: Cause,
}

pub(super) struct Run {
    pub id: i64,
    /// The first run of its pass.
    first_run: i64,
    is_live: bool,
    pub node: Option<String>,
    /// Why its end may be missing.
    unfinished: Option<Cause>,
    pub span: Window,
    /// The names of its zones and lines, if they are known.
    areas: Option<Vec<String>>,
    gaps: Vec<Gap>,
}

/// The runs of one source, and the gaps within and between them. Both are in order of time.
pub(super) struct Series {
    pub source: Source,
    pub runs: Vec<Run>,
    pub gaps: Gaps,
}

/// In order of their starts.
pub(super) struct Gaps(pub Vec<Gap>);

impl Run {
    /// Whether whoever was in a zone before it is counted in again. A named node goes on counting.
    pub(super) fn starts_afresh(&self) -> bool {
        self.first_run == self.id && self.node.is_none()
    }
}

impl Series {
    fn new(source: Source, mut runs: Vec<Run>) -> Self {
        runs.sort_by_key(|run| run.span.from);
        let mut gaps = Vec::new();
        let mut covered = Window::ALL.from;
        for (index, run) in runs.iter().enumerate() {
            let next = runs.get(index + 1).map(|next| next.span.from);
            covered = covered.max(run.span.to);
            gaps.extend(run.gaps.iter().cloned());
            if let Some(cause) = run.unfinished {
                gaps.push(Gap {
                    from: run.span.to,
                    to: next.filter(|&to| to >= run.span.to),
                    cause,
                });
            } else if next.is_some_and(|next| next.since(covered) > LEAST_GAP) {
                gaps.push(Gap { from: covered, to: next, cause: Cause::NoRun });
            }
        }
        gaps.sort_by_key(|gap| gap.from);
        Self { source, runs, gaps: Gaps(gaps) }
    }

    /// Its gaps, and the times at which a zone or line of this name was not set up.
    pub(super) fn gaps_of(&self, name: &str) -> Gaps {
        let lacks = |run: &Run| {
            run.areas.as_ref().is_some_and(|areas| areas.iter().all(|area| area != name))
        };
        let mut gaps = self.gaps.0.clone();
        for runs in self.runs.chunk_by(|a, b| lacks(a) == lacks(b)).filter(|runs| lacks(&runs[0])) {
            let to = runs.iter().map(|run| run.span.to).max();
            gaps.push(Gap { from: runs[0].span.from, to, cause: Cause::NotSetUp });
        }
        gaps.sort_by_key(|gap| gap.from);
        Gaps(gaps)
    }
}

impl Gaps {
    pub(super) fn within(&self, window: Window) -> impl Iterator<Item = &Gap> {
        let begun = self.0.iter().take_while(move |gap| gap.from <= window.to);
        begun.filter(move |gap| gap.to.is_none_or(|to| to >= window.from))
    }

    /// The seconds of `window` that lie in gaps.
    pub(super) fn unwatched(&self, window: Window) -> f64 {
        let mut rest = window;
        let mut seconds = 0.0;
        for gap in self.within(window) {
            let to = gap.to.unwrap_or(gap.from);
            seconds += rest.overlap(Window { from: gap.from, to }).max(0.0);
            rest.from = rest.from.max(to);
        }
        seconds
    }
}

impl Store {
    /// One run by itself, or all. A node's runs go together, but for those that repeat others, and
    /// each replay is by itself.
    pub(super) fn series(&self, only: Option<i64>) -> Result<Vec<Series>, Problem> {
        let mut sources = BTreeMap::<Source, Vec<Run>>::new();
        for run in self.counted_runs(only)? {
            let live = Source::Live(run.node.clone());
            let source = match only {
                Some(only) => Source::Pass(only),
                None if run.is_live && !self.repeats(&run, sources.get(&live))? => live,
                None => Source::Pass(run.first_run),
            };
            sources.entry(source).or_default().push(run);
        }
        Ok(sources.into_iter().map(|(source, runs)| Series::new(source, runs)).collect())
    }

    /// Whether a run counts again what an earlier one did, as when a bag loops or is played twice.
    /// Within one pass a time comes twice only because the clock was set, and the people are new.
    fn repeats(&self, run: &Run, earlier: Option<&Vec<Run>>) -> Result<bool, Problem> {
        let names = |run: &Run| -> Result<BTreeSet<String>, Problem> {
            let mut query = self.db.prepare("SELECT DISTINCT name FROM passages WHERE run = ?")?;
            Ok(query.query_map([run.id], |row| row.get(0))?.collect::<Result<_, _>>()?)
        };
        for other in earlier.into_iter().flatten() {
            if run.first_run != other.first_run
                && run.span.overlap(other.span) > LEAST_OVERLAP
                && !names(run)?.is_disjoint(&names(other)?)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// One run or all, in order of id, without those that cover no time.
    fn counted_runs(&self, run: Option<i64>) -> Result<Vec<Run>, Problem> {
        let with = schema::with_additions(&self.db)?;
        let mut runs = self.db.prepare(&format!(
            "{with} SELECT id, ifnull(first_run, id), input ISNULL,
             CASE WHEN finished THEN NULL WHEN {IS_RECORDING} THEN 1 ELSE 0 END,
             lost - (SELECT ifnull(sum(g.lost), 0) FROM gaps g WHERE g.run = id),
             node, areas
             FROM runs LEFT JOIN passes ON passes.run = id LEFT JOIN spans ON spans.run = id
             WHERE coalesce(id = ?, 1) AND NOT {IS_DELETED} ORDER BY id"
        ))?;
        let mut span = self.db.prepare(&format!(
            "{with} SELECT min(first), max(last) FROM (
               SELECT min(from_ns) AS first, max(to_ns) AS last FROM gaps WHERE run = ?1
               UNION ALL SELECT from_ns, to_ns FROM spans WHERE run = ?1
               UNION ALL SELECT (SELECT min(time_ns) FROM passages WHERE run = ?1),
                                (SELECT max(time_ns) FROM passages WHERE run = ?1)
               UNION ALL SELECT (SELECT min(time_ns) FROM instants WHERE run = ?1),
                                (SELECT max(time_ns) FROM instants WHERE run = ?1))"
        ))?;
        let mut gaps = self.db.prepare(&format!(
            "{with} SELECT from_ns, to_ns, iif(kind = 'unwatched', NULL, lost)
             FROM gaps WHERE run = ? AND kind != 'lost_rows'"
        ))?;
        let mut counted = Vec::new();
        for row in runs.query_map([run], |row| row.try_into())? {
            let (id, first_run, is_live, is_recording, unplaced_losses, node, areas): (
                i64,
                _,
                _,
                Option<bool>,
                i64,
                _,
                Option<String>,
            ) = row?;
            let unfinished = is_recording.map(|is_recording| match is_recording {
                true => Cause::Recording(id),
                false => Cause::Interrupted(id),
            });
            let areas = areas.and_then(|names| serde_json::from_str(&names).ok());
            let (Some(from), Some(to)) = span.query_row([id], |row| row.try_into())? else {
                continue;
            };
            let span = Window { from: Stamp(from), to: Stamp(to) };
            let gaps = gaps.query_map([id], |row| {
                let (from, to, lost): (_, _, Option<i64>) = row.try_into()?;
                let cause = lost.map_or(Cause::Unwatched, Cause::LostEvents);
                Ok(Gap { from: Stamp(from), to: Some(Stamp(to)), cause })
            })?;
            let mut gaps: Vec<Gap> = gaps.collect::<Result<_, _>>()?;
            if unplaced_losses > 0 {
                let cause = Cause::LostRows(unplaced_losses);
                gaps.push(Gap { from: span.from, to: Some(span.to), cause });
            }
            counted.push(Run { id, first_run, is_live, node, unfinished, span, areas, gaps });
        }
        Ok(counted)
    }
}
