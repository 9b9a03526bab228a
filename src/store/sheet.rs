//! Rows for the user: as aligned text, CSV or JSON.

use std::io::{self, Write};

use rusqlite::Params;
use rusqlite::types::ValueRef;

use super::{Problem, Store};
use crate::formats::text::csv_cell;
use crate::geometry::Stamp;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    /// Digits that JSON takes as a number.
    Number(String),
    Text(String),
    Ids(Vec<u64>),
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number.to_string()) } else { Self::Empty }
    }
}

impl From<u64> for Cell {
    fn from(number: u64) -> Self {
        Self::Number(number.to_string())
    }
}

impl From<Stamp> for Cell {
    fn from(stamp: Stamp) -> Self {
        Self::Number(stamp.to_string())
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Csv,
    /// One object, with a list of rows under each sheet's title.
    Json,
}

/// Writes titled tables one after another. Only text is held in memory, to align it.
pub(crate) struct Sheets<'a> {
    pub(super) format: Format,
    out: &'a mut dyn Write,
    sheets: usize,
    rows: usize,
    title: String,
    names: Vec<String>,
    held: Vec<Vec<Cell>>,
}

fn joined(ids: &[u64], separator: &str) -> String {
    ids.iter().map(u64::to_string).collect::<Vec<_>>().join(separator)
}

/// Keeps a text from steering the terminal.
fn printable(text: &str) -> String {
    let show = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    text.chars().map(show).collect()
}

impl<'a> Sheets<'a> {
    pub(crate) fn new(format: Format, out: &'a mut dyn Write) -> Self {
        let (sheets, rows, title, names, held) = Default::default();
        Self { format, out, sheets, rows, title, names, held }
    }

    pub(crate) fn begin(&mut self, title: &str, names: &[&str]) -> io::Result<()> {
        self.end_sheet()?;
        match self.format {
            Format::Text => {}
            Format::Csv => writeln!(self.out, "{}", names.join(","))?,
            Format::Json => {
                write!(self.out, "{}\"{title}\":[", if self.sheets == 0 { "{" } else { "," })?
            }
        }
        self.sheets += 1;
        self.rows = 0;
        self.title = title.into();
        self.names = names.iter().map(|&name| name.into()).collect();
        Ok(())
    }

    pub(crate) fn row(&mut self, cells: Vec<Cell>) -> io::Result<()> {
        self.rows += 1;
        match self.format {
            Format::Text => self.held.push(cells),
            Format::Csv => {
                let text = |cell: Cell| match cell {
                    Cell::Empty => String::new(),
                    Cell::Number(digits) => digits,
                    Cell::Text(text) => csv_cell(&text),
                    Cell::Ids(ids) => joined(&ids, " "),
                };
                writeln!(
                    self.out,
                    "{}",
                    cells.into_iter().map(text).collect::<Vec<_>>().join(",")
                )?;
            }
            Format::Json => {
                let member = |(name, cell): (&String, Cell)| match cell {
                    Cell::Empty => format!("\"{name}\":null"),
                    Cell::Number(digits) => format!("\"{name}\":{digits}"),
                    Cell::Text(text) => format!("\"{name}\":{}", serde_json::Value::from(text)),
                    Cell::Ids(ids) => format!("\"{name}\":[{}]", joined(&ids, ",")),
                };
                let members: Vec<String> = self.names.iter().zip(cells).map(member).collect();
                write!(
                    self.out,
                    "{}\n{{{}}}",
                    if self.rows > 1 { "," } else { "" },
                    members.join(",")
                )?;
            }
        }
        Ok(())
    }

    /// A whole document: as it is, or in JSON as a sheet of one cell.
    pub(crate) fn text(&mut self, title: &str, text: &str) -> io::Result<()> {
        if self.format != Format::Json {
            return self.out.write_all(text.as_bytes());
        }
        self.begin(title, &["text"])?;
        self.row(vec![text.into()])
    }

    fn end_sheet(&mut self) -> io::Result<()> {
        match self.format {
            _ if self.sheets == 0 => Ok(()),
            Format::Text => self.write_aligned(),
            Format::Csv => Ok(()),
            Format::Json => write!(self.out, "]"),
        }
    }

    fn write_aligned(&mut self) -> io::Result<()> {
        let gap = if self.sheets > 1 { "\n" } else { "" };
        let title = self.title.replace('_', " ");
        writeln!(self.out, "{gap}{title}:{}", if self.rows == 0 { " none" } else { "" })?;
        if self.rows == 0 {
            return Ok(());
        }
        let text = |cell: Cell| match cell {
            Cell::Empty => "-".into(),
            Cell::Number(text) | Cell::Text(text) => printable(&text),
            Cell::Ids(ids) => joined(&ids, " "),
        };
        let rows = self.held.drain(..).map(|row| row.into_iter().map(text).collect());
        let lines: Vec<Vec<String>> = [self.names.clone()].into_iter().chain(rows).collect();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths: Vec<usize> =
            (0..self.names.len()).filter_map(width).map(|w| w.min(120)).collect();
        for line in &lines {
            let padded = line.iter().zip(&widths).map(|(text, width)| format!("  {text:width$}"));
            writeln!(self.out, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.end_sheet()?;
        if self.format == Format::Json {
            writeln!(self.out, "{}", if self.sheets == 0 { "{}" } else { "}" })?;
        }
        self.out.flush()
    }
}

impl Store {
    /// Writes a query's result as a sheet. A column named `*_ns` is shown in exact seconds, and
    /// one named `*_ids` holds a JSON array of ids.
    pub(super) fn sheet(
        &self,
        out: &mut Sheets<'_>,
        title: &str,
        sql: &str,
        parameters: impl Params,
    ) -> Result<(), Problem> {
        let mut query = self.db.prepare(sql)?;
        let names = query.column_names();
        let is_stamp: Vec<bool> = names.iter().map(|name| name.ends_with("_ns")).collect();
        let is_ids: Vec<bool> = names.iter().map(|name| name.ends_with("_ids")).collect();
        let shown: Vec<&str> = names
            .iter()
            .map(|name| name.trim_end_matches("_ns").trim_end_matches("_ids"))
            .collect();
        out.begin(title, &shown)?;
        let mut rows = query.query(parameters)?;
        while let Some(row) = rows.next()? {
            let cell = |(column, &is_stamp): (usize, &bool)| match row.get_ref_unwrap(column) {
                ValueRef::Integer(nanos) if is_stamp => Stamp(nanos).into(),
                ValueRef::Integer(integer) => Cell::Number(integer.to_string()),
                ValueRef::Real(number) => number.into(),
                ValueRef::Text(text) if is_ids[column] => {
                    serde_json::from_slice(text).map_or(Cell::Empty, Cell::Ids)
                }
                ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into()),
                ValueRef::Null | ValueRef::Blob(_) => Cell::Empty,
            };
            out.row(is_stamp.iter().enumerate().map(cell).collect())?;
        }
        Ok(())
    }
}
