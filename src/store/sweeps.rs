//! Searches for better settings. Each trial is kept as it ends, so that a search can resume.

use std::collections::BTreeMap;

use rusqlite::params;

use super::{Problem, Sheets, Store};

/// What a search started from.
pub(crate) struct Sweep<'a> {
    /// Differs whenever a trial's result could.
    pub fingerprint: &'a str,
    pub input: &'a str,
    pub truth: &'a str,
    pub config: &'a str,
}

/// The HOTA of one set of settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Trial {
    pub tuning: f64,
    pub held_out: f64,
}

impl Store {
    /// The sweep's id, and the trials that it has already made, by their changes.
    pub(crate) fn resume_sweep(
        &self,
        sweep: &Sweep<'_>,
    ) -> Result<(i64, BTreeMap<String, Trial>), Problem> {
        let id = self.db.query_row(
            "INSERT INTO sweeps VALUES (NULL, unixepoch(), ?1, ?2, ?3, ?4, NULL)
             ON CONFLICT DO UPDATE SET input = ?2, truth = ?3 RETURNING id",
            [sweep.fingerprint, sweep.input, sweep.truth, sweep.config],
            |row| row.get(0),
        )?;
        let mut query = self
            .db
            .prepare("SELECT changes, tuning_hota, held_out_hota FROM trials WHERE sweep = ?")?;
        let trials = query.query_map([id], |row| {
            let (changes, tuning, held_out) = row.try_into()?;
            Ok((changes, Trial { tuning, held_out }))
        })?;
        Ok((id, trials.collect::<Result<_, _>>()?))
    }

    pub(crate) fn add_trial(&self, sweep: i64, changes: &str, trial: Trial) -> Result<(), Problem> {
        let row = params![sweep, changes, trial.tuning, trial.held_out];
        self.db.execute("REPLACE INTO trials VALUES (?, ?, ?, ?)", row)?;
        Ok(())
    }

    pub(crate) fn finish_sweep(&self, sweep: i64, best: &str) -> Result<(), Problem> {
        self.db.execute("UPDATE sweeps SET best = ? WHERE id = ?", params![best, sweep])?;
        Ok(())
    }

    /// All sweeps, or one with its trials, the best first.
    pub(crate) fn sweeps(&self, sweep: Option<i64>, out: &mut Sheets<'_>) -> Result<(), Problem> {
        if let Some(id) = sweep
            && !self.db.prepare("SELECT 1 FROM sweeps WHERE id = ?")?.exists([id])?
        {
            return Err(Problem::Refused(format!("there is no sweep {id}")));
        }
        let sweeps = "SELECT id, strftime('%FT%TZ', started_at, 'unixepoch') AS started,
            iif(best ISNULL, 'unfinished', 'finished') AS status,
            (SELECT count(*) FROM trials WHERE sweep = id) AS trials, input, truth
            FROM sweeps WHERE coalesce(id = ?, 1) ORDER BY id";
        self.sheet(out, "sweeps", sweeps, [sweep])?;
        let trials = "SELECT tuning_hota AS tuning_HOTA, held_out_hota AS held_out_HOTA, changes
            FROM trials WHERE sweep = ? ORDER BY tuning_hota DESC, rowid";
        sweep.map_or(Ok(()), |id| self.sheet(out, "trials", trials, [id]))
    }
}
