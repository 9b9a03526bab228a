//! Deleting runs, and giving their space back.

use super::runs::IS_RECORDING;
use super::{Problem, Sheets, Store};

impl Store {
    fn bytes_in_use(&self) -> Result<f64, Problem> {
        let sql = "SELECT (page_count - freelist_count) * page_size
                   FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        Ok(self.db.query_row(sql, [], |row| row.get(0))?)
    }

    /// Like [`Self::shrink`] this goes in small steps, which need little free space for the log
    /// and let a recorder write in between.
    fn erase(&self, run: i64) -> Result<(), Problem> {
        for table in ["detections", "observations", "instants", "passages"] {
            let sql = format!(
                "DELETE FROM {table} WHERE run = ?1 AND time_ns <= (SELECT max(time_ns) FROM
                 (SELECT time_ns FROM {table} WHERE run = ?1 ORDER BY time_ns LIMIT 10000))"
            );
            while self.db.execute(&sql, [run])? > 0 {}
        }
        self.db.execute("DELETE FROM runs WHERE id = ?", [run])?;
        Ok(())
    }

    fn shrink(&self) -> Result<(), Problem> {
        // The pragma frees one page for each row that is read from it.
        let mut vacuum = self.db.prepare("PRAGMA incremental_vacuum(250)")?;
        while vacuum.query_map([], |_| Ok(()))?.collect::<Result<Vec<()>, _>>()?.len() == 250 {}
        Ok(self.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
    }

    /// Deletes a run with its labels, unless a case rests on it.
    pub(crate) fn delete(&self, run: i64) -> Result<(), Problem> {
        if let Some(case) = self.cases()?.iter().find(|case| case.run == run) {
            let name = &case.name;
            return Err(Problem::Refused(format!(
                "run {run} is the reference of case {name:?}; remove that first"
            )));
        }
        self.erase(run)?;
        self.shrink()
    }

    /// Deletes the runs last written more than `days` ago, and then the oldest until at most
    /// `bytes` are in use. It spares those that somebody has worked on, and lists both kinds.
    pub(crate) fn prune(
        &self,
        days: Option<f64>,
        bytes: Option<f64>,
        out: &mut Sheets<'_>,
    ) -> Result<(), Problem> {
        let mut query = self.db.prepare(&format!(
            "SELECT id, (unixepoch('subsec') - written_at) / 86400.0, CASE
               WHEN {IS_RECORDING} THEN 'kept: it is being recorded'
               WHEN id IN (SELECT run FROM cases) THEN 'kept: a case rests on it'
               WHEN id IN (SELECT run FROM labels UNION SELECT run FROM missed) THEN 'kept: it is labelled'
             END FROM runs ORDER BY written_at, id"
        ))?;
        let runs: Vec<(i64, f64, Option<String>)> =
            query.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
        out.begin("pruned", &["run", "outcome"])?;
        for (run, age, spared) in runs {
            let in_use = self.bytes_in_use()?;
            if days.is_some_and(|days| age > days) || bytes.is_some_and(|bytes| in_use > bytes) {
                if spared.is_none() {
                    self.erase(run)?;
                }
                out.row(vec![(run as u64).into(), spared.as_deref().unwrap_or("deleted").into()])?;
            }
        }
        self.shrink()?;
        out.begin("store", &["megabytes"])?;
        Ok(out.row(vec![((self.bytes_in_use()? / 1e4).round() / 100.0).into()])?)
    }
}
