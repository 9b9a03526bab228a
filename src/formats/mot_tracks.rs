//! MOTChallenge's files of boxes with ids: a sequence's truth, and a tracker's results.

use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::mot::{MAX_TABLE_BYTES, frame_number};
use super::table::Table;
use super::{FileError, OutFile, file};
use crate::geometry::{Rect, Vec2};

/// The most boxes in one frame of a file that is scored.
const MAX_BOXES: usize = 5000;
const COLUMNS: [&str; 6] = ["frame", "id", "left", "top", "width", "height"];

/// What a box means for the score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Counted,
    /// A person on a vehicle, a static person, a likeness or a reflection, which may be reported.
    Distractor,
    Ignored,
}

/// One row of a file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Labelled {
    /// Stands for the id. A file's ids are numbered as they appear.
    pub number: u32,
    pub rect: Rect,
    pub role: Role,
}

/// The boxes by frame, counted from 1.
pub(crate) type TrackFile = BTreeMap<u32, Vec<Labelled>>;

/// Reads a tracker's results for a sequence of `length` frames.
pub(crate) fn read_results(path: &Path, length: Option<u32>) -> Result<TrackFile, FileError> {
    read(path, length, |_| Ok(Role::Counted))
}

/// Reads `gt.txt`. It has classes if it has nine columns, as since MOT16.
pub(crate) fn read_truth(path: &Path, length: Option<u32>) -> Result<TrackFile, FileError> {
    read(path, length, |table| {
        let counted = table.optional_number(Some(6))?.is_none_or(|flag| flag.trunc() != 0.0);
        let has_class = !table.text(Some(8)).is_empty() && table.text(Some(9)).is_empty();
        match if has_class { table.number(Some(7))? as i64 } else { 1 } {
            1 if counted => Ok(Role::Counted),
            2 | 7 | 8 | 12 => Ok(Role::Distractor),
            1..=13 => Ok(Role::Ignored),
            class => Err(table.error(format!("the class must be from 1 to 13, not {class}"))),
        }
    })
}

fn read(
    path: &Path,
    length: Option<u32>,
    role: impl Fn(&Table) -> Result<Role, FileError>,
) -> Result<TrackFile, FileError> {
    file::check_size(path, MAX_TABLE_BYTES)?;
    let mut table = Table::of_numbers(path, &COLUMNS)?;
    let mut frames = TrackFile::new();
    let mut numbers = FxHashMap::default();
    while table.advance()? {
        let cell = |column| table.number(Some(column));
        let frame = frame_number(cell(0)?, 1.0).map_err(|problem| table.error(problem))?;
        if let Some(length) = length.filter(|&length| frame > length) {
            return Err(table.error(format!("frame {frame} is after seqLength ({length})")));
        }
        let id = id(&table)?;
        let next = numbers.len() as u32;
        let number = *numbers.entry(id).or_insert(next);
        let rect = Rect::from_corner(Vec2::new(cell(2)?, cell(3)?), Vec2::new(cell(4)?, cell(5)?));
        let boxes = frames.entry(frame).or_default();
        if boxes.iter().any(|other| other.number == number) {
            return Err(table.error(format!("id {id} appears twice in frame {frame}")));
        } else if boxes.len() == MAX_BOXES {
            return Err(table.error(format!("frame {frame} has more than {MAX_BOXES} boxes")));
        }
        boxes.push(Labelled { number, rect, role: role(&table)? });
    }
    Ok(frames)
}

/// The row's id, written as 7 or as 7.0. One of 64 bits stays exact.
fn id(table: &Table) -> Result<u64, FileError> {
    table.text(Some(1)).parse().or_else(|_| {
        let id = table.number(Some(1))?;
        let whole = (0.0..u64::MAX as f64).contains(&id) && id.fract() == 0.0;
        let problem = || table.error(format!("id must be a whole number from 0, not {id}"));
        whole.then_some(id as u64).ok_or_else(problem)
    })
}

/// Writes one row of a results file.
pub(crate) fn write_row(
    out: &mut OutFile,
    frame: u32,
    id: u64,
    rect: &Rect,
    score: f64,
) -> Result<(), FileError> {
    // Coordinates may be fractions of the image, which need more digits than pixels do.
    let digits = if rect.size.min() < 2.0 { 6 } else { 2 };
    let [[left, top], [width, height]]: [[f64; 2]; 2] = [rect.low().into(), rect.size.into()];
    write!(out, "{frame},{id},{left:.digits$},{top:.digits$},{width:.digits$},{height:.digits$}")?;
    writeln!(out, ",{score:.3},-1,-1,-1")
}
