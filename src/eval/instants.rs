//! Who was where, instant by instant: the truth, or what a tracker said.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::formats::FileError;
use crate::formats::table::Table;
use crate::geometry::Vec2;
use crate::pipeline::Report;

/// A tracker whose last word is older than this, in seconds, counts as reporting nobody.
const MAX_AGE: f64 = 0.15;
/// Times this close, in seconds, are the same time.
const TIME_SLACK: f64 = 1e-6;

/// An id and its position.
pub type Placed = (u64, Vec2);

/// Instants in order of time, each with no id twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Instants(Vec<(f64, Vec<Placed>)>);

impl Instants {
    /// Reads the columns `time,id,x,y`. Ids are any text, and are numbered as they appear.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let mut table = Table::open(path, &["time", "id", "x", "y"])?;
        let [time, id, x, y] = ["time", "id", "x", "y"].map(|name| table.column(name));
        let (mut numbers, mut rows) = (FxHashMap::<String, u64>::default(), Vec::new());
        while table.advance()? {
            let (name, mut placed) = (table.text(id), None);
            if !name.is_empty() {
                let next = numbers.len() as u64;
                let known = numbers.get(&*name).copied();
                let number = known.unwrap_or_else(|| *numbers.entry(name.into()).or_insert(next));
                placed = Some((number, Vec2::new(table.number(x)?, table.number(y)?)));
            }
            // Adding zero turns -0 into 0, which sorts with it.
            rows.push((table.number(time)? + 0.0, placed));
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut instants = Self::default();
        for rows in rows.chunk_by(|a, b| a.0 == b.0) {
            instants.push(rows[0].0, rows.iter().filter_map(|row| row.1));
        }
        Ok(instants)
    }

    /// Adds an instant, in place of any at the same time. Of an id's positions the last counts.
    pub fn push(&mut self, time: f64, people: impl IntoIterator<Item = Placed>) {
        let mut people: Vec<Placed> = people.into_iter().collect();
        people.reverse();
        people.sort_by_key(|person| person.0);
        people.dedup_by_key(|person| person.0);
        match self.0.binary_search_by(|instant| instant.0.total_cmp(&time)) {
            Ok(index) => self.0[index].1 = people,
            Err(index) => self.0.insert(index, (time, people)),
        }
    }

    pub fn push_report(&mut self, report: &Report) {
        let people = report.people.iter().map(|person| (person.id, person.position));
        self.push(report.stamp.seconds(), people);
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (f64, &[Placed])> {
        self.0.iter().map(|(time, people)| (*time, people.as_slice()))
    }

    /// What a consumer would have known at `time`: the latest instant, unless that is stale.
    pub fn shown_at(&self, time: f64) -> &[Placed] {
        match self.0[..self.0.partition_point(|instant| instant.0 <= time + TIME_SLACK)].last() {
            Some((then, people)) if time - then <= MAX_AGE + TIME_SLACK => people,
            _ => &[],
        }
    }
}
