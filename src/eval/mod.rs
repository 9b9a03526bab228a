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

use rustc_hash::FxHashMap;

use crate::formats::{FileError, tracks};
pub(crate) use crate::scoring::{Instants, Route, Scores, score};

/// The most positions of one instant in a square metre. Scoring takes memory for each near pair.
const MAX_CROWDING: usize = 30;

/// Reads the columns `time,id,x,y`. Ids are any text, and are numbered as they appear.
pub(crate) fn read_instants(path: &Path) -> Result<Instants, FileError> {
    let mut instants = Instants::default();
    for rows in tracks::read(path)?.rows.chunk_by(|a, b| a.0 == b.0) {
        let mut squares = FxHashMap::<[i64; 2], usize>::default();
        for (_, place) in rows.iter().filter_map(|row| row.1) {
            let count =
                squares.entry(place.map(|metres| metres.floor() as i64).into()).or_default();
            *count += 1;
            if *count > MAX_CROWDING {
                let problem = format!(
                    "at time {}, over {MAX_CROWDING} people are in one square metre; positions must be in metres",
                    rows[0].0
                );
                return Err(FileError::new(path, problem));
            }
        }
        instants.push(rows[0].0, rows.iter().filter_map(|row| row.1));
    }
    Ok(instants)
}
