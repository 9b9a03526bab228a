//! The sums of the zones' and lines' events, and the times for which they may be too low.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::params;

use super::runs::{IS_DELETED, IS_RECORDING};
use super::{Cell, Problem, Sheets, Store, Window};
use crate::geometry::Stamp;

/// More seconds than this without tracking are a gap.
pub(super) const LEAST_GAP: f64 = 2.0;
/// Runs that share more seconds than this cover the same time.
const LEAST_OVERLAP: f64 = 1.0;

/// The runs that are summed together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    /// Those of one pass over a recording, by the id of the first.
    Pass(i64),
    Live,
}

struct Gap {
    from: Stamp,
    /// `None` if nothing was recorded after it.
    to: Option<Stamp>,
    cause: String,
}

struct Run {
    id: i64,
    /// The first run of its pass.
    first_run: i64,
    is_live: bool,
    /// Why its end may be missing.
    unfinished: Option<String>,
    span: Window,
    /// The zones and lines that it has events of.
    names: BTreeSet<String>,
    gaps: Vec<Gap>,
}

impl Run {
    /// Whether it counts again what `earlier` did, as when a bag loops or is played twice. Within
    /// one pass a time comes twice only because the clock was set, and the people are new.
    fn repeats(&self, earlier: &Self) -> bool {
        let overlap =
            self.span.to.min(earlier.span.to).since(self.span.from.max(earlier.span.from));
        overlap > LEAST_OVERLAP
            && self.first_run != earlier.first_run
            && !self.names.is_disjoint(&earlier.names)
    }
}

/// `runs` are in order of id.
fn group(runs: Vec<Run>) -> BTreeMap<Group, Vec<Run>> {
    let mut groups = BTreeMap::<Group, Vec<Run>>::new();
    for run in runs {
        let mut live = groups.get(&Group::Live).into_iter().flatten();
        let is_live = run.is_live && !live.any(|earlier| run.repeats(earlier));
        let group = if is_live { Group::Live } else { Group::Pass(run.first_run) };
        groups.entry(group).or_default().push(run);
    }
    groups
}

/// The gaps within the runs of one group and between them, in order of time.
fn gaps(mut runs: Vec<Run>) -> Vec<Gap> {
    runs.sort_by_key(|run| run.span.from);
    let mut gaps = Vec::new();
    let mut covered = Window::ALL.from;
    let mut runs = runs.into_iter().peekable();
    while let Some(run) = runs.next() {
        let next = runs.peek().map(|next| next.span.from);
        covered = covered.max(run.span.to);
        gaps.extend(run.gaps);
        if let Some(cause) = run.unfinished {
            gaps.push(Gap { from: run.span.to, to: next.filter(|&to| to >= run.span.to), cause });
        } else if next.is_some_and(|next| next.since(covered) > LEAST_GAP) {
            gaps.push(Gap { from: covered, to: next, cause: "no run covers this time".into() });
        }
    }
    gaps.sort_by_key(|gap| gap.from);
    gaps
}

impl Store {
    /// Sums the passages of each interval of so many seconds, and lists the gaps. The node's runs
    /// are summed together, but for those that repeat others. Each replay is summed by itself.
    pub(crate) fn counts(
        &self,
        run: Option<i64>,
        window: Window,
        seconds: f64,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let runs = self.counted_runs(run)?;
        let groups = match run {
            Some(run) => BTreeMap::from([(Group::Pass(run), runs)]),
            None => group(runs),
        };
        let mut labels = Vec::new();
        for (group, runs) in &groups {
            labels.extend(runs.iter().map(|run| match group {
                Group::Pass(first_run) => (run.id, Some(*first_run)),
                Group::Live => (run.id, None),
            }));
        }
        let labels = serde_json::to_string(&labels).map_err(std::io::Error::from)?;
        let sql = "WITH labels AS MATERIALIZED
              (SELECT value ->> 0 AS id, ifnull(value ->> 1, 'live') AS label FROM json_each(?1))
            SELECT label AS run, start_ns, strftime('%FT%TZ', start_ns / 1e9, 'unixepoch') AS utc, name,
            sum(kind = 'enter') AS enter, sum(kind = 'leave') AS leave,
            sum(kind = 'cross_in') AS cross_in, sum(kind = 'cross_out') AS cross_out,
            round(avg(dwell), 1) AS mean_dwell
            FROM labels CROSS JOIN
              (SELECT *, time_ns - (time_ns % ?4 + ?4) % ?4 AS start_ns FROM passages) ON id = run
            WHERE time_ns BETWEEN ?2 AND ?3 GROUP BY 1, 2, 4 ORDER BY 1, 2, 4";
        let interval = Stamp::from_seconds(seconds).0;
        self.sheet(out, "counts", sql, params![labels, window.from.0, window.to.0, interval])?;
        self.list_gaps(groups, window, out)
    }

    fn list_gaps(
        &self,
        groups: BTreeMap<Group, Vec<Run>>,
        window: Window,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let mut utc = self.db.prepare("SELECT strftime('%FT%TZ', ? / 1e9, 'unixepoch')")?;
        out.begin("gaps", &["run", "from", "to", "utc", "cause"])?;
        for (group, runs) in groups {
            let label = match group {
                Group::Pass(first_run) => Cell::from(first_run as u64),
                Group::Live => "live".into(),
            };
            for Gap { from, to, cause } in gaps(runs) {
                if from <= window.to && to.is_none_or(|to| to >= window.from) {
                    let utc: String = utc.query_row([from.0], |row| row.get(0))?;
                    let to = to.map_or(Cell::Empty, Cell::from);
                    out.row(vec![label.clone(), from.into(), to, (*utc).into(), (*cause).into()])?;
                }
            }
        }
        for file in self.unsaved_files() {
            let cause = format!("the events in {} are not yet added", file.display());
            out.row(vec![Cell::Empty, Cell::Empty, Cell::Empty, Cell::Empty, (*cause).into()])?;
        }
        Ok(())
    }

    /// One run or all, in order of id, without those that cover no time.
    fn counted_runs(&self, run: Option<i64>) -> Result<Vec<Run>, Problem> {
        // A store gets these tables with its next run.
        let absent = match self.db.table_exists(None, "gaps")? {
            true => "",
            false => {
                "WITH gaps (run, kind, from_ns, to_ns, lost) AS (SELECT 0, 0, 0, 0, 0 WHERE 0),
                      passes (run, first_run) AS (SELECT 0, 0 WHERE 0)"
            }
        };
        let mut runs = self.db.prepare(&format!(
            "{absent} SELECT id, ifnull(first_run, id), input ISNULL, CASE WHEN finished THEN NULL
               WHEN {IS_RECORDING} THEN 'run ' || id || ' has not ended'
               ELSE 'run ' || id || ' was interrupted' END,
             lost - (SELECT ifnull(sum(g.lost), 0) FROM gaps g WHERE g.run = id)
             FROM runs LEFT JOIN passes ON run = id
             WHERE coalesce(id = ?, 1) AND NOT {IS_DELETED} ORDER BY id"
        ))?;
        let mut span = self.db.prepare(&format!(
            "{absent} SELECT min(first), max(last) FROM (
               SELECT min(from_ns) AS first, max(to_ns) AS last FROM gaps WHERE run = ?1
               UNION ALL SELECT min(time_ns), max(time_ns) FROM passages WHERE run = ?1
               UNION ALL SELECT (SELECT min(time_ns) FROM instants WHERE run = ?1),
                                (SELECT max(time_ns) FROM instants WHERE run = ?1))"
        ))?;
        let mut gaps = self.db.prepare(&format!(
            "{absent} SELECT from_ns, to_ns,
             iif(kind = 'unwatched', 'nothing was tracked', lost || ' events could not be stored')
             FROM gaps WHERE run = ? AND kind != 'lost_rows'"
        ))?;
        let mut names = self.db.prepare("SELECT DISTINCT name FROM passages WHERE run = ?")?;
        let mut counted = Vec::new();
        for row in runs.query_map([run], |row| row.try_into())? {
            let (id, first_run, is_live, unfinished, unplaced_losses): (i64, _, _, _, i64) = row?;
            let (Some(from), Some(to)) = span.query_row([id], |row| row.try_into())? else {
                continue;
            };
            let span = Window { from: Stamp(from), to: Stamp(to) };
            let gaps = gaps.query_map([id], |row| {
                let (from, to, cause) = row.try_into()?;
                Ok(Gap { from: Stamp(from), to: Some(Stamp(to)), cause })
            })?;
            let mut gaps: Vec<Gap> = gaps.collect::<Result<_, _>>()?;
            // Earlier releases kept only the number of lost rows.
            if unplaced_losses > 0 {
                let cause = format!("{unplaced_losses} rows were lost, perhaps with events");
                gaps.push(Gap { from: span.from, to: Some(span.to), cause });
            }
            let names = names.query_map([id], |row| row.get(0))?.collect::<Result<_, _>>()?;
            counted.push(Run { id, first_run, is_live, unfinished, span, names, gaps });
        }
        Ok(counted)
    }
}
