//! The part of a run that its counts rest on. It is small, so it is kept until it can be written.

use std::collections::BTreeMap;

use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};

use super::runs::IS_DELETED;
use super::{Problem, RunInfo, VERSION, schema};
use crate::analytics::Event;
use crate::geometry::Stamp;

/// A row of `passages`.
#[derive(Serialize, Deserialize)]
pub(super) struct Passage {
    time_ns: i64,
    track: i64,
    kind: String,
    name: String,
    dwell: Option<f64>,
}

impl Passage {
    pub(super) fn new(event: &Event, stamp: Stamp) -> Self {
        Self {
            time_ns: stamp.0,
            track: event.id as i64,
            kind: event.kind.name().into(),
            name: event.name.to_string(),
            dwell: event.dwell,
        }
    }
}

/// Rows that were given up, and the span that they lay in.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Loss {
    rows: usize,
    from_ns: i64,
    to_ns: i64,
}

impl Loss {
    pub(super) fn add(&mut self, rows: usize, from: Stamp, to: Stamp) {
        if self.rows == 0 {
            *self = Self { rows, from_ns: from.0, to_ns: to.0 };
        } else {
            self.rows += rows;
            self.from_ns = self.from_ns.min(from.0);
            self.to_ns = self.to_ns.max(to.0);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum End {
    /// The next run carries on from this one.
    OfRun,
    /// The input starts again, or is over.
    OfPass,
}

/// Where the next stretch goes. A run has no id until some of it is written.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Cursor {
    pub run: Option<i64>,
    /// The first run of its pass.
    first_run: Option<i64>,
}

impl Cursor {
    /// Moves past a stretch, which went to `run` unless it was skipped.
    pub(super) fn advance(&mut self, run: Option<i64>, end: Option<End>) {
        let first_run = self.first_run.or(run);
        *self = match end {
            None => Self { run: run.or(self.run), first_run },
            Some(End::OfRun) => Self { run: None, first_run },
            Some(End::OfPass) => Self::default(),
        };
    }
}

/// That of one stretch of a run.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    /// Set if the run ends with this stretch.
    pub end: Option<End>,
    /// The frame of the run's positions; empty if the stretch does not say.
    pub frame: String,
    pub passages: Vec<Passage>,
    /// From the start to the end of each span in which nothing was tracked, in nanoseconds.
    pub unwatched: BTreeMap<i64, i64>,
    pub lost_passages: Loss,
    /// Of all other tables.
    pub lost_rows: Loss,
}

impl Ledger {
    pub(super) fn is_empty(&self) -> bool {
        self.passages.is_empty() && self.unwatched.is_empty() && self.lost() == 0
    }

    fn lost(&self) -> usize {
        self.lost_passages.rows + self.lost_rows.rows
    }

    /// Adds itself to the cursor's run, or to a new one if that is gone. Returns the run's id.
    pub(super) fn write(
        &self,
        db: &Connection,
        info: &RunInfo,
        cursor: Cursor,
    ) -> Result<i64, Problem> {
        let run = match cursor.run {
            Some(run) if self.update_run(db, run)? => run,
            _ => {
                let run = insert_run(db, info, cursor.first_run)?;
                self.update_run(db, run)?;
                run
            }
        };
        let mut insert = db.prepare_cached("INSERT INTO passages VALUES (?, ?, ?, ?, ?, ?)")?;
        for Passage { time_ns, track, kind, name, dwell } in &self.passages {
            insert.execute(params![run, time_ns, track, kind, name, dwell])?;
        }
        let mut insert = db.prepare_cached(
            "INSERT INTO gaps VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
             SET to_ns = max(to_ns, excluded.to_ns), lost = lost + excluded.lost",
        )?;
        for (from, to) in &self.unwatched {
            insert.execute(params![run, "unwatched", from, to, 0])?;
        }
        for (kind, loss) in [("lost_passages", &self.lost_passages), ("lost_rows", &self.lost_rows)]
        {
            if loss.rows > 0 {
                insert.execute(params![run, kind, loss.from_ns, loss.to_ns, loss.rows as i64])?;
            }
        }
        Ok(run)
    }

    /// Returns whether the run is there to be added to.
    fn update_run(&self, db: &Connection, run: i64) -> Result<bool, Problem> {
        let mut update = db.prepare_cached(&format!(
            "UPDATE runs SET written_at = unixepoch(), finished = ?2, lost = lost + ?3,
             frame = coalesce(nullif(?4, ''), frame)
             WHERE id = ?1 AND NOT finished AND NOT {IS_DELETED}"
        ))?;
        Ok(update.execute(params![run, self.end.is_some(), self.lost() as i64, self.frame])? == 1)
    }
}

fn insert_run(db: &Connection, info: &RunInfo, first_run: Option<i64>) -> Result<i64, Problem> {
    db.execute_batch(schema::ADDITIONS)?;
    let input = info.input.as_ref().map(|input| input.to_string_lossy());
    db.execute(
        "INSERT INTO runs (started_at, written_at, input, version, config, frame)
         VALUES (unixepoch(), unixepoch(), ?, ?, ?, '')",
        params![input, VERSION, info.config],
    )?;
    let run = db.last_insert_rowid();
    for (number, name) in (0i64..).zip(&info.detectors) {
        db.execute("INSERT INTO detectors VALUES (?, ?, ?)", params![run, number, name])?;
    }
    if let Some(first_run) = first_run {
        db.execute("INSERT INTO passes VALUES (?, ?)", [run, first_run])?;
    }
    Ok(run)
}
