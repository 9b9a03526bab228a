//! `alignment_file`: the misalignments that have been measured, as JSON.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::learnt::{self, Access, Learnt, Unusable};
use super::{FileError, text};
use crate::engine::{Engine, Problem, SavedAlignment};
use crate::geometry::Stamp;

const FORMAT: u64 = 1;
/// Nothing that the tracker measures is beyond these radians, metres and seconds.
const MAX_YAW: f64 = 1.0;
const MAX_SHIFT: f64 = 8.0;
const MAX_LATENCY: f64 = 5.0;
/// Seconds from a save that failed until the next try.
const RETRY: f64 = 1.0;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Content {
    people_tracker_alignment: u64,
    detectors: Vec<SavedAlignment>,
}

impl Learnt for Content {
    const MAX_BYTES: u64 = 4 << 20;

    fn parse(bytes: &[u8]) -> Result<Self, Unusable> {
        let text = text::decode_whole(bytes);
        if !text.trim_start().starts_with('{') && !text.contains("\"displacement\"") {
            return Err(Unusable::of_unknown(bytes));
        }
        let damaged = |error: serde_json::Error| Unusable::Damaged(error.to_string());
        let json: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
        match json.get("people_tracker_alignment").map(serde_json::Value::as_u64) {
            None => return Err(Unusable::Unrelated),
            Some(Some(format)) if format > FORMAT => return Err(Unusable::Newer(format)),
            Some(_) => {}
        }
        let content: Self = serde_json::from_value(json).map_err(damaged)?;
        let is_wild = |entry: &&SavedAlignment| {
            let [yaw, x, y, latency] = entry.misalignment.map(f64::abs);
            yaw > MAX_YAW || x.max(y) > MAX_SHIFT || latency > MAX_LATENCY
        };
        if let Some(entry) = content.detectors.iter().find(is_wild) {
            let cause = format!("the figures of {:.100} are too large", entry.detector);
            return Err(Unusable::Damaged(cause));
        }
        Ok(content)
    }

    fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        Ok((serde_json::to_string_pretty(self)? + "\n").into_bytes())
    }
}

/// Two nodes may give their detectors one name. The mount then tells them apart.
fn is_same_sensor(a: &SavedAlignment, b: &SavedAlignment) -> bool {
    let is_near = |a: [f64; 6], b: [f64; 6]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-6);
    a.detector == b.detector && a.mount.zip(b.mount).is_none_or(|(a, b)| is_near(a, b))
}

/// One engine's share of a file, in which other nodes may keep entries too.
pub(crate) struct AlignmentFile {
    path: PathBuf,
    /// The entries in the file that are this engine's to replace.
    own: Vec<SavedAlignment>,
    /// What is to take their place.
    unsaved: Option<Vec<SavedAlignment>>,
    last_failure: Option<Stamp>,
}

impl AlignmentFile {
    /// Gives the engine what the file holds. If that cannot be used, the engine's health says so.
    pub(crate) fn load(path: &Path, access: Access, engine: &mut Engine) -> Self {
        let entries = match learnt::load::<Content>(path, access) {
            Ok(content) => content.map(|content| content.detectors).unwrap_or_default(),
            Err(error) => {
                let problem = Problem::AlignmentUnusable { cause: error.to_string() };
                engine.health.tracker.raise(engine.now(), problem);
                Vec::new()
            }
        };
        engine.restore_alignment(&entries);
        let is_own = |entry: &&SavedAlignment| {
            let namesakes = entries.iter().filter(|other| other.detector == entry.detector);
            engine.settings().inputs.iter().any(|input| input.name == entry.detector)
                && namesakes.count() == 1
        };
        let own = entries.iter().filter(is_own).cloned().collect();
        Self { path: path.into(), own, unsaved: None, last_failure: None }
    }

    /// Writes what the engine has found, if the file does not have that yet.
    pub(crate) fn save(&mut self, engine: &mut Engine) -> Result<(), FileError> {
        self.unsaved = engine.take_alignment().or(self.unsaved.take());
        let Some(new) = &self.unsaved else { return Ok(()) };
        learnt::save(&self.path, |old: Option<Content>| {
            let mut detectors = old.map(|old| old.detectors).unwrap_or_default();
            let replaced = || self.own.iter().chain(new);
            detectors.retain(|entry| !replaced().any(|own| is_same_sensor(entry, own)));
            detectors.extend_from_slice(new);
            detectors.sort_by(|a, b| a.detector.cmp(&b.detector));
            Content { people_tracker_alignment: FORMAT, detectors }
        })?;
        self.own = self.unsaved.take().unwrap_or_default();
        Ok(())
    }

    /// The same while tracking goes on: a failure goes into the engine's health, and a later call
    /// tries again.
    pub(crate) fn keep_up(&mut self, engine: &mut Engine) {
        let now = engine.now();
        if self.last_failure.is_some_and(|then| now.since(then).abs() < RETRY) {
            return;
        }
        self.last_failure = None;
        if let Err(error) = self.save(engine) {
            self.last_failure = Some(now);
            engine
                .health
                .tracker
                .raise(now, Problem::AlignmentUnsaved { cause: error.to_string() });
        }
    }
}

#[cfg(test)]
mod tests;
