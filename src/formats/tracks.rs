//! `tracks.csv`: one row for each person at each instant, and one without an id for nobody.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::table::Table;
use super::{FileError, OutFile, file, output};
use crate::engine::Report;
use crate::geometry::Vec2;

const HEADER: &str = "time,id,x,y,vx,vy,var_x,cov_xy,var_y,existence,seen,uuid";

/// A table is read into memory whole. This is some 40 million rows.
const MAX_BYTES: u64 = 4 << 30;

/// The rows of a table of tracks or of truth.
#[derive(Default)]
pub(crate) struct Positions {
    /// The ids, which are any text, in the order that they first appear in.
    pub names: Vec<String>,
    /// A time and, unless the row is of nobody, an index into `names` and a position.
    pub rows: Vec<(f64, Option<(u64, Vec2)>)>,
}

/// Reads the columns `time,id,x,y`, and sorts the rows by time.
pub(crate) fn read(path: &Path) -> Result<Positions, FileError> {
    if output::is_unfinished(path) {
        return Err(FileError::new(path, "it is the unfinished output of a run that was killed"));
    }
    file::check_size(path, MAX_BYTES)?;
    let columns = ["time", "id", "x", "y"];
    let mut table = Table::open(path, &columns)?;
    let [time, id, x, y] = columns.map(|name| table.column(name));
    let mut all = Positions::default();
    let mut numbers = FxHashMap::<String, u64>::default();
    while table.advance()? {
        let name = table.text(id);
        let mut placed = None;
        if !name.is_empty() {
            if !numbers.contains_key(name) {
                numbers.insert(name.to_string(), all.names.len() as u64);
                all.names.push(name.to_string());
            }
            placed = Some((numbers[name], Vec2::new(table.number(x)?, table.number(y)?)));
        }
        // Adding zero turns -0 into 0, which sorts with it.
        all.rows.push((table.number(time)? + 0.0, placed));
    }
    all.rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(all)
}

/// Adds a comma and a number. The standard library's exact formatting would take longer than
/// the tracking does.
fn push_cell<const DECIMALS: usize>(line: &mut Vec<u8>, value: f64) {
    let scaled = value.abs() * 10f64.powi(DECIMALS as i32) + 0.5;
    if !(0.0..1e15).contains(&scaled) {
        return line.extend(format!(",{value:.DECIMALS$}").bytes());
    }
    line.extend(if value < 0.0 && scaled >= 1.0 { b",-".as_slice() } else { b"," });
    let mut rest = scaled as u64;
    let mut digits = [b'0'; 16];
    let mut start = 16;
    while rest > 0 {
        start -= 1;
        (digits[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
    }
    line.extend(&digits[start.min(15 - DECIMALS)..16 - DECIMALS]);
    line.push(b'.');
    line.extend(&digits[16 - DECIMALS..]);
}

pub(crate) struct Writer(OutFile);

impl Writer {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        OutFile::with_header(path, HEADER).map(Self)
    }

    pub(crate) fn write(&mut self, report: &Report) -> Result<(), FileError> {
        let time = report.stamp.to_string();
        let mut line = Vec::with_capacity(160);
        if report.people.is_empty() {
            writeln!(self.0, "{time},,,,,,,,,,,")?;
        }
        for person in &report.people {
            let at = person.position;
            let speed = person.velocity;
            let spread = person.covariance;
            line.clear();
            write!(self.0, "{time},{}", person.id)?;
            for value in [at.x, at.y, speed.x, speed.y] {
                push_cell::<4>(&mut line, value);
            }
            for value in [spread.m11, spread.m12, spread.m22] {
                push_cell::<6>(&mut line, value);
            }
            push_cell::<4>(&mut line, person.existence);
            line.extend(if person.seen_by.is_empty() { b",0," } else { b",1," });
            line.extend(person.uuid.hyphenated().encode_lower(&mut [0; 36]).as_bytes());
            line.push(b'\n');
            self.0.write_all(&line)?;
        }
        Ok(())
    }

    pub(crate) fn into_file(self) -> OutFile {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_the_standard_library_would() {
        for value in [0.0, 0.00006, -0.99996, 12.3456789, -5_400_000.25, 9.9e10, 1e300, f64::NAN] {
            let mut line = Vec::new();
            push_cell::<4>(&mut line, value);
            assert_eq!(String::from_utf8(line).unwrap(), format!(",{value:.4}"));
        }
    }
}
