//! What a person who has watched a run says about it.

use rusqlite::params;

use super::{Problem, Sheets, Store, Window};
use crate::geometry::{Stamp, Vec2};

/// The label of a track that is nobody.
const GHOST: &str = "ghost";
const MAX_LABEL: usize = 64;
const MAX_NOTE: usize = 10_000;

/// Where and when somebody was there and had no track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Region {
    pub centre: Vec2,
    pub radius: f64,
    pub window: Window,
}

impl Region {
    pub(crate) fn holds(&self, time: f64, position: Vec2) -> bool {
        (self.window.from.seconds()..=self.window.to.seconds()).contains(&time)
            && (position - self.centre).norm() <= self.radius
    }
}

fn at_most(limit: usize, what: &str, text: Option<&str>) -> Result<(), Problem> {
    if text.is_some_and(|text| text.chars().count() > limit) {
        return Err(Problem::Refused(format!("a {what} has at most {limit} characters")));
    }
    Ok(())
}

impl Store {
    /// Sets a track's label, in lower case. An empty one takes the label off.
    pub(crate) fn label(
        &self,
        run: i64,
        track: i64,
        label: &str,
        note: Option<&str>,
    ) -> Result<(), Problem> {
        let label = label.trim().to_lowercase();
        at_most(MAX_LABEL, "label", Some(&label))?;
        at_most(MAX_NOTE, "note", note)?;
        if !self
            .db
            .prepare("SELECT 1 FROM tracks WHERE run = ? AND id = ?")?
            .exists([run, track])?
        {
            return Err(Problem::Refused(format!("run {run} has no track {track}")));
        }
        if label.is_empty() {
            self.db.execute("DELETE FROM labels WHERE run = ? AND track = ?", [run, track])?;
        } else {
            self.db.execute(
                "INSERT INTO labels VALUES (?1, ?2, ?3, ?4, unixepoch()) ON CONFLICT DO UPDATE
                 SET label = ?3, note = coalesce(?4, note), labelled_at = unixepoch()",
                params![run, track, label, note],
            )?;
        }
        Ok(())
    }

    /// How many tracks have a label, the longest one that has none, and a count of each label.
    pub(crate) fn labelling(&self, run: i64, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let progress = "SELECT count(*) AS tracks, count(label) AS labelled,
            round(100.0 * count(label) / count(*), 1) AS percent,
            (SELECT id FROM tracks WHERE run = ?1 AND id NOT IN (SELECT track FROM labels WHERE run = ?1)
             ORDER BY last_ns - first_ns DESC, id) AS longest_unlabelled
            FROM tracks t LEFT JOIN labels l ON l.run = t.run AND track = id WHERE t.run = ?1";
        self.sheet(out, "labelling", progress, [run])?;
        let counts = "SELECT label, count(*) AS tracks FROM labels WHERE run = ? GROUP BY label";
        self.sheet(out, "labels", counts, [run])
    }

    /// The tracks that are labelled as nobody.
    pub(crate) fn ghosts(&self, run: i64) -> Result<Vec<u64>, Problem> {
        let mut query = self.db.prepare("SELECT track FROM labels WHERE run = ? AND label = ?")?;
        let ids = query.query_map(params![run, GHOST], |row| Ok(row.get::<_, i64>(0)? as u64))?;
        Ok(ids.collect::<Result<_, _>>()?)
    }

    pub(crate) fn mark_missed(
        &self,
        run: i64,
        region: Region,
        note: Option<&str>,
    ) -> Result<(), Problem> {
        at_most(MAX_NOTE, "note", note)?;
        let Region { centre, radius, window } = region;
        if !(centre.norm().is_finite() && radius.is_finite() && radius > 0.0) {
            return Err(Problem::Refused(
                "a region needs a finite centre and a radius above 0".into(),
            ));
        }
        let Window { from, to } = self.within(run, window)?;
        self.db.execute(
            "INSERT INTO missed VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            params![run, centre.x, centre.y, radius, from.0, to.0, note],
        )?;
        Ok(())
    }

    /// The part of `window` that the run covers.
    pub(crate) fn within(&self, run: i64, window: Window) -> Result<Window, Problem> {
        let Window { from, to } = self.span(run)?;
        if window.from > to || window.to < from {
            return Err(Problem::Refused(format!(
                "that time is outside run {run}, which goes from {from} to {to}"
            )));
        }
        Ok(Window { from: from.max(window.from), to: to.min(window.to) })
    }

    pub(crate) fn unmark_missed(&self, run: i64, id: i64) -> Result<(), Problem> {
        match self.db.execute("DELETE FROM missed WHERE run = ? AND id = ?", [run, id])? {
            0 => Err(Problem::Refused(format!("run {run} has no missed region {id}"))),
            _ => Ok(()),
        }
    }

    /// The missed regions that overlap `window`.
    pub(crate) fn regions(&self, run: i64, window: Window) -> Result<Vec<Region>, Problem> {
        let mut query = self.db.prepare(
            "SELECT x, y, radius, from_ns, to_ns FROM missed WHERE run = ? AND to_ns >= ? AND from_ns <= ?",
        )?;
        let regions = query.query_map([run, window.from.0, window.to.0], |row| {
            let (x, y, radius, from, to) = row.try_into()?;
            let window = Window { from: Stamp(from), to: Stamp(to) };
            Ok(Region { centre: Vec2::new(x, y), radius, window })
        })?;
        Ok(regions.collect::<Result<_, _>>()?)
    }

    pub(crate) fn missed(&self, run: i64, out: &mut Sheets<'_>) -> Result<(), Problem> {
        let sql =
            "SELECT id, x, y, radius, from_ns, to_ns, note FROM missed WHERE run = ? ORDER BY id";
        self.sheet(out, "missed", sql, [run])
    }
}
