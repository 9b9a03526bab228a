//! The part of a run that its counts rest on. It is small, so it is kept until it can be written.

use std::collections::BTreeMap;

use rusqlite::{Connection, OptionalExtension, params};
use serde::{Deserialize, Serialize};

use super::runs::IS_DELETED;
use super::{Problem, RunInfo, Store, VERSION, schema};
use crate::analytics::{Event, Tally};
use crate::geometry::{Stamp, Vec2};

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
    /// Without its track, it cannot be linked to that person's other passages.
    pub(super) fn new(event: &Event, stamp: Stamp, has_track: bool) -> Self {
        Self {
            time_ns: stamp.0,
            track: if has_track { event.id as i64 } else { 0 },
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
    /// The first report's stamp and the last one's.
    #[serde(default)]
    span_ns: Option<[i64; 2]>,
    #[serde(default)]
    pub tally: Option<Tally>,
    /// The seconds that people spent in each square metre.
    #[serde(skip)]
    heat: BTreeMap<[i32; 2], f64>,
}

impl Ledger {
    pub(super) fn is_empty(&self) -> bool {
        self.span_ns.is_none()
            && self.passages.is_empty()
            && self.unwatched.is_empty()
            && self.lost() == 0
    }

    /// Takes in a report that stands for so many `seconds`, and the places of its people.
    pub(super) fn cover(&mut self, stamp: Stamp, seconds: f64, places: impl Iterator<Item = Vec2>) {
        self.span_ns.get_or_insert([stamp.0; 2])[1] = stamp.0;
        for place in places {
            *self.heat.entry(place.map(|metres| metres.floor() as i32).into()).or_default() +=
                seconds;
        }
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
        self.write_sums(db, run, info)?;
        Ok(run)
    }

    fn write_sums(&self, db: &Connection, run: i64, info: &RunInfo) -> Result<(), Problem> {
        let node = info.node.as_deref();
        if let Some([from, to]) = self.span_ns {
            let sql = "INSERT INTO spans VALUES (?, ?, ?, ?, ?)
                       ON CONFLICT DO UPDATE SET to_ns = excluded.to_ns";
            let areas = serde_json::Value::from(&info.areas[..]).to_string();
            db.prepare_cached(sql)?.execute(params![run, node, from, to, areas])?;
        }
        let mut add = db.prepare_cached(
            "INSERT INTO heat VALUES (?, ?, ?, ?)
             ON CONFLICT DO UPDATE SET milliseconds = milliseconds + excluded.milliseconds",
        )?;
        for ([x, y], seconds) in &self.heat {
            add.execute(params![run, x, y, (1e3 * seconds).round() as i64])?;
        }
        if let Some((node, tally)) = node.zip(self.tally.as_ref()) {
            let tally = serde_json::to_string(tally).map_err(std::io::Error::from)?;
            let sql = "REPLACE INTO tallies VALUES (?, ?, ?)";
            db.prepare_cached(sql)?.execute(params![node, run, tally])?;
        }
        Ok(())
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

impl Store {
    /// What the node of this full name had counted when it last wrote.
    pub(super) fn tally(&self, node: &str) -> Result<Option<Tally>, Problem> {
        let sql = schema::with_additions(&self.db)? + " SELECT tally FROM tallies WHERE node = ?";
        let text: Option<String> = self.db.query_row(&sql, [node], |row| row.get(0)).optional()?;
        let tally = text.as_deref().map(serde_json::from_str).transpose();
        Ok(tally.map_err(std::io::Error::from)?)
    }
}
