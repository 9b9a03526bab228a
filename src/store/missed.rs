//! The regions that a user has marked as missed.

use rusqlite::params;

use super::labels::{MAX_NOTE, at_most};
use super::{Problem, Sheets, Store, Window};
use crate::geometry::{Stamp, Vec2};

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

impl Store {
    pub(crate) fn mark_missed(
        &self,
        run: i64,
        region: Region,
        note: Option<&str>,
    ) -> Result<(), Problem> {
        at_most(MAX_NOTE, "a note", note)?;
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
        if self.db.execute("DELETE FROM missed WHERE run = ? AND id = ?", [run, id])? == 0 {
            return Err(Problem::Refused(format!("run {run} has no missed region {id}")));
        }
        self.forget_old_pages();
        Ok(())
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
