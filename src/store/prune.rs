//! Deleting runs or their paths, so that nothing of them is left in the file, and giving their space back.
//!
//! A run is first marked as deleted or as pruned, in one transaction that also takes its tracks and
//! labels. The mark is settled last, so whoever deletes next finishes what was interrupted.

use std::time::Instant;

use super::coverage::HEAT_OF_PATHS;
use super::runs::{IS_DELETED, IS_RECORDING};
use super::{PATIENCE, Problem, Sheets, Store, schema};

/// A larger store is not rebuilt while it is being recorded: the recorder's queue would overflow.
const MAX_BYTES_TO_REBUILD_LIVE: f64 = 1e9;
/// The tables that say where people were, apart from `tracks`.
const PATHS: [&str; 4] = ["detections", "observations", "events", "instants"];

/// A run that has something to delete.
struct Candidate {
    run: i64,
    /// Whether its deletion has begun, or that of its paths.
    is_marked: bool,
    is_pruned: bool,
    /// Whether it watched a zone or a line, even if nobody came.
    has_counts: bool,
    days: f64,
    /// Why it is to be kept whole.
    spared: Option<String>,
}

impl Store {
    fn bytes_in_use(&self) -> Result<f64, Problem> {
        let sql = "SELECT (page_count - freelist_count) * page_size
                   FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        Ok(self.db.query_row(sql, [], |row| row.get(0))?)
    }

    pub(super) fn mark_deleted(&self, run: i64) -> Result<(), Problem> {
        let change = self.db.unchecked_transaction()?;
        change.execute(
            "UPDATE runs SET finished = 0, written_at = -1, input = iif(input ISNULL, NULL, ''),
             config = '' WHERE id = ?",
            [run],
        )?;
        for table in ["tracks", "missed", "evaluations", "detectors"] {
            change.execute(&format!("DELETE FROM {table} WHERE run = ?"), [run])?;
        }
        Ok(change.commit()?)
    }

    /// Like [`Self::shrink`] this goes in small steps, which need little free space for the log
    /// and let a recorder write in between.
    fn delete_rows(&self, table: &str, run: i64) -> Result<(), Problem> {
        let sql = format!(
            "DELETE FROM {table} WHERE run = ?1 AND time_ns <= (SELECT max(time_ns) FROM
             (SELECT time_ns FROM {table} WHERE run = ?1 ORDER BY time_ns LIMIT 10000))"
        );
        while self.db.execute(&sql, [run])? > 0 {}
        Ok(())
    }

    fn erase(&self, run: i64) -> Result<(), Problem> {
        self.mark_deleted(run)?;
        self.db.execute("DELETE FROM heat WHERE run = ?", [run])?;
        PATHS.iter().chain(&["passages"]).try_for_each(|table| self.delete_rows(table, run))
    }

    /// Leaves of a run what `store_content: counts` would have stored.
    fn erase_paths(&self, run: i64) -> Result<(), Problem> {
        let change = self.db.unchecked_transaction()?;
        // An earlier release stored neither the heat map nor the span.
        change.execute(&format!("INSERT INTO heat SELECT ?1, * FROM ({HEAT_OF_PATHS})"), [run])?;
        for sql in [
            "INSERT OR IGNORE INTO spans SELECT run, NULL, min(time_ns), max(time_ns), NULL FROM instants
             WHERE run = ? GROUP BY run",
            "REPLACE INTO pruned VALUES (?, 0)",
            "UPDATE passages SET track = 0 WHERE run = ? AND track != 0",
            "DELETE FROM tracks WHERE run = ?",
        ] {
            change.execute(sql, [run])?;
        }
        change.commit()?;
        PATHS.iter().try_for_each(|table| self.delete_rows(table, run))
    }

    /// The runs whose deletion has begun.
    fn marked(&self) -> Result<Vec<i64>, Problem> {
        let mut query = self.db.prepare(&format!("SELECT id FROM runs WHERE {IS_DELETED}"))?;
        Ok(query.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
    }

    fn shrink(&self) -> Result<(), Problem> {
        // The pragma frees one page for each row that is read from it.
        let mut vacuum = self.db.prepare("PRAGMA incremental_vacuum(250)")?;
        while vacuum.query_map([], |_| Ok(()))?.collect::<Result<Vec<()>, _>>()?.len() == 250 {}
        self.empty_log()
    }

    /// `secure_delete` overwrites a row where it is. But SQLite leaves copies behind when it moves
    /// rows between pages, and only writing the file anew removes those.
    fn rebuild(&self) -> Result<(), Problem> {
        let mut recording = self.db.prepare(&format!("SELECT 1 FROM runs WHERE {IS_RECORDING}"))?;
        if self.bytes_in_use()? > MAX_BYTES_TO_REBUILD_LIVE && recording.exists([])? {
            return Err(Problem::Refused("it is over 1 GB, and being recorded".into()));
        }
        Ok(self.db.execute_batch("VACUUM")?)
    }

    /// Removes the marked runs, which have been erased, and all traces of them.
    fn purge(&self) -> Result<(), Problem> {
        let marked = self.marked()?;
        let is_due = self.db.prepare("SELECT 1 FROM pruned WHERE NOT is_purged")?.exists([])?;
        if is_due || !marked.is_empty() {
            self.shrink()?;
            if let Err(problem) = self.rebuild() {
                tracing::warn!(
                    "stray copies of a few deleted rows may remain, since the store could not be \
                     rebuilt ({problem}); `sqlite3 {} VACUUM` removes them",
                    self.path.display()
                );
            }
            // A rebuild that failed may have filled the disk.
            self.empty_log()?;
        }
        self.db.execute("UPDATE pruned SET is_purged = 1 WHERE NOT is_purged", [])?;
        for run in marked {
            self.db.execute("DELETE FROM runs WHERE id = ?", [run])?;
        }
        self.shrink()
    }

    /// Until the write-ahead log is emptied, it and the file both hold pages as they used to be.
    fn empty_log(&self) -> Result<(), Problem> {
        let began = Instant::now();
        // This waits for readers and writers, but not for a recorder's own checkpoint.
        while self.db.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))? {
            if began.elapsed() >= PATIENCE {
                return Err(Problem::Refused(
                    "another program is using the store, so what was deleted is still in its \
                     files; close that program, and then run `runs prune`"
                        .into(),
                ));
            }
            std::thread::sleep(PATIENCE / 100);
        }
        Ok(())
    }

    /// Follows the removal of a single row, which is not worth a rebuild or a failure.
    pub(super) fn forget_old_pages(&self) {
        if let Err(problem) = self.empty_log() {
            tracing::warn!("{}: {problem}", self.path.display());
        }
    }

    /// Deletes a run with its labels, unless a case rests on it.
    pub(crate) fn delete(&self, run: i64) -> Result<(), Problem> {
        if let Some(case) = self.cases()?.iter().find(|case| case.run == run) {
            let name = &case.name;
            return Err(Problem::Refused(format!(
                "run {run} is the reference of case {name:?}; remove that first"
            )));
        }
        self.db.execute_batch(schema::ADDITIONS)?;
        if !self.marked()?.contains(&run) {
            self.run(run)?;
            self.mark_deleted(run)?;
        }
        self.marked()?.into_iter().try_for_each(|run| self.erase(run))?;
        self.purge()
    }

    /// Oldest first.
    fn candidates(&self) -> Result<Vec<Candidate>, Problem> {
        self.db.execute_batch(schema::ADDITIONS)?;
        let mut query = self.db.prepare(&format!(
            "SELECT id, {IS_DELETED} AS is_marked, id IN (SELECT run FROM pruned) AS is_pruned,
             EXISTS (SELECT 1 FROM passages WHERE run = id)
               OR instr(config, char(10) || '  zones:') OR instr(config, char(10) || '  lines:'),
             (unixepoch('subsec') - written_at) / 86400.0, CASE
               WHEN {IS_RECORDING} THEN 'kept: it is being recorded'
               WHEN id IN (SELECT run FROM cases) THEN 'kept: a case rests on it'
               WHEN id IN (SELECT run FROM labels UNION SELECT run FROM missed) THEN 'kept: it is labelled'
             END FROM runs
             WHERE is_marked OR EXISTS (SELECT 1 FROM instants WHERE run = id)
               OR NOT is_pruned AND id NOT IN (SELECT run FROM spans)
             ORDER BY written_at, id"
        ))?;
        let candidates = query.query_map([], |row| {
            let (run, is_marked, is_pruned, has_counts, days, spared) = row.try_into()?;
            Ok(Candidate { run, is_marked, is_pruned, has_counts, days, spared })
        })?;
        Ok(candidates.collect::<Result<_, _>>()?)
    }

    /// Deletes the paths that were last written more than `days` ago. The file is not rebuilt, which
    /// would write all of it again every hour.
    pub(super) fn expire(&self, days: f64) -> Result<(), Problem> {
        let mut old = self.candidates()?;
        old.retain(|one| {
            (one.days > days || one.is_pruned) && one.spared.is_none() && !one.is_marked
        });
        for candidate in &old {
            self.erase_paths(candidate.run)?;
        }
        if old.is_empty() { Ok(()) } else { self.shrink() }
    }

    /// Prunes the runs last written more than `days` ago, and then the oldest until at most `bytes`
    /// are in use. One with counts keeps those, and any other is deleted. It spares the runs that
    /// somebody has worked on, and lists all three kinds.
    pub(crate) fn prune(
        &self,
        days: Option<f64>,
        bytes: Option<f64>,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let candidates = self.candidates()?;
        out.begin("pruned", &["run", "outcome"])?;
        for Candidate { run, is_marked, is_pruned, has_counts, days: age, spared } in candidates {
            let in_use = self.bytes_in_use()?;
            let is_old = days.is_some_and(|days| age > days);
            if is_marked || is_pruned || is_old || bytes.is_some_and(|bytes| in_use > bytes) {
                let outcome = match &spared {
                    Some(reason) => reason,
                    None if (has_counts || is_pruned) && !is_marked => {
                        self.erase_paths(run)?;
                        "paths deleted, counts kept"
                    }
                    None => {
                        self.erase(run)?;
                        "deleted"
                    }
                };
                out.row(vec![(run as u64).into(), outcome.into()])?;
            }
        }
        self.purge()?;
        out.begin("store", &["megabytes"])?;
        Ok(out.row(vec![((self.bytes_in_use()? / 1e4).round() / 100.0).into()])?)
    }
}
