//! How good tracks are, and why they are as they are.

mod boxes;
mod compare;
mod page;
mod track_events;

pub(crate) use boxes::{BoxScores, score_boxes};
pub(crate) use compare::compare;
pub(crate) use page::{About, Page};
pub(crate) use track_events::{Event, TrackEvents};

use std::path::Path;

use crate::formats::{FileError, tracks};
pub(crate) use crate::scoring::{Instants, Route, Scores, score};

/// Reads the columns `time,id,x,y`. Ids are any text, and are numbered as they appear.
pub(crate) fn read_instants(path: &Path) -> Result<Instants, FileError> {
    let mut instants = Instants::default();
    for rows in tracks::read(path)?.rows.chunk_by(|a, b| a.0 == b.0) {
        instants.push(rows[0].0, rows.iter().filter_map(|row| row.1));
    }
    Ok(instants)
}
