//! `alignment_file`: the misalignments that have been measured, as JSON.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{AtPath, FileError, output, text};
use crate::engine::{Engine, SavedAlignment};

const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 4 << 20;
/// No yaw, x, y or latency that the tracker measures is beyond these.
const LIMITS: [f64; 4] = [1.0, 3.0, 3.0, 2.0];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Content {
    people_tracker_alignment: u32,
    detectors: Vec<SavedAlignment>,
}

fn parse(text: &str) -> Result<Vec<SavedAlignment>, String> {
    let content: Content = serde_json::from_str(text).map_err(|error| error.to_string())?;
    let is_wild = |entry: &&SavedAlignment| {
        entry.misalignment.iter().zip(LIMITS).any(|(figure, limit)| figure.abs() > limit)
    };
    match (content.people_tracker_alignment, content.detectors.iter().find(is_wild)) {
        (FORMAT, None) => Ok(content.detectors),
        (FORMAT, Some(entry)) => {
            Err(format!("the figures of {:.100} are too large", entry.detector))
        }
        (format, _) => Err(format!("its format is {format}, and this version reads {FORMAT}")),
    }
}

/// Gives the engine what a file holds, unless that is not there yet or is empty.
pub(crate) fn load(path: &Path, engine: &mut Engine) -> Result<(), FileError> {
    let text =
        if path.try_exists().at(path)? { text::read(path, MAX_BYTES)? } else { String::new() };
    if !text.trim().is_empty() {
        let advise =
            |cause| format!("alignment_file cannot be used ({cause}); delete it to measure anew");
        engine.restore_alignment(&parse(&text).map_err(advise).at(path)?);
    }
    Ok(())
}

/// Writes what the engine has found, if that has changed. A failure goes into the engine's health.
pub(crate) fn save(path: &Path, engine: &mut Engine) {
    let Some(detectors) = engine.take_alignment() else { return };
    let content = Content { people_tracker_alignment: FORMAT, detectors };
    let written = serde_json::to_string_pretty(&content)
        .at(path)
        .and_then(|text| output::replace(path, format!("{text}\n").as_bytes()));
    if let Err(error) = written {
        let now = engine.now();
        let sentence = format!("alignment_file could not be written: {error}");
        engine.health.tracker.raise(now, "alignment_file", sentence);
    }
}
