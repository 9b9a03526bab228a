//! Local hours and days, by SQLite's view of the machine's time zone.

use std::collections::HashMap;

use rusqlite::Connection;

use super::{Problem, Window};
use crate::geometry::Stamp;

const SECOND: i64 = 1_000_000_000;
pub(super) const HOUR: i64 = 3600 * SECOND;
pub(super) const DAY: i64 = 24 * HOUR;
/// No time zone changes its offset within a quarter of an hour.
const QUARTER: i64 = HOUR / 4;

pub(super) struct Calendar<'a> {
    db: &'a Connection,
    /// The nanoseconds by which local time is ahead of UTC, for each quarter of an hour.
    offsets: HashMap<i64, i64>,
}

impl<'a> Calendar<'a> {
    pub(super) fn new(db: &'a Connection) -> Self {
        Self { db, offsets: HashMap::new() }
    }

    fn offset(&mut self, stamp: Stamp) -> Result<i64, Problem> {
        let quarter = stamp.0.div_euclid(QUARTER);
        if let Some(&offset) = self.offsets.get(&quarter) {
            return Ok(offset);
        }
        let mut query =
            self.db.prepare_cached("SELECT unixepoch(?1, 'unixepoch', 'localtime') - ?1")?;
        let seconds: i64 = query.query_row([quarter * (QUARTER / SECOND)], |row| row.get(0))?;
        Ok(*self.offsets.entry(quarter).or_insert(seconds * SECOND))
    }

    /// The interval of about `length` nanoseconds that holds a stamp. Whole days run from one local
    /// midnight to another, even where the clocks change between them.
    pub(super) fn interval(&mut self, stamp: Stamp, length: i64) -> Result<Window, Problem> {
        let offset = self.offset(stamp)?;
        let from = stamp.shifted(-stamp.shifted(offset).0.rem_euclid(length));
        let mut end = |guess: Stamp| -> Result<Stamp, Problem> {
            Ok(if length % DAY == 0 { guess.shifted(offset - self.offset(guess)?) } else { guess })
        };
        Ok(Window { from: end(from)?, to: end(from.shifted(length))? })
    }

    /// `format` is that of SQLite's `strftime`.
    pub(super) fn local(&mut self, stamp: Stamp, format: &str) -> Result<String, Problem> {
        let offset = self.offset(stamp)?;
        self.utc(stamp.shifted(offset), format)
    }

    pub(super) fn utc(&self, stamp: Stamp, format: &str) -> Result<String, Problem> {
        let mut query = self.db.prepare_cached("SELECT strftime(?, ?, 'unixepoch')")?;
        Ok(query.query_row((format, stamp.0.div_euclid(SECOND)), |row| row.get(0))?)
    }

    /// The local time zone at a stamp, as in `UTC+01:00`.
    pub(super) fn zone(&mut self, stamp: Stamp) -> Result<String, Problem> {
        let minutes = self.offset(stamp)? / (60 * SECOND);
        let sign = if minutes < 0 { '−' } else { '+' };
        Ok(format!("UTC{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60))
    }
}
