//! Changing the settings of a node that is running.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::{Config, ConfigError, overlay, section};
use crate::engine::{Command, EngineSettings, InputSettings};
use crate::settings::{Reader, Settings, Values};
use crate::tracking::DetectorSettings;

/// The keys that the engine takes new values for: its own, and those that it has for a detector.
static ENGINE_KEYS: LazyLock<BTreeSet<String>> = LazyLock::new(keys_but_frames::<EngineSettings>);
static DETECTOR_KEYS: LazyLock<BTreeSet<String>> =
    LazyLock::new(|| &keys_but_frames::<DetectorSettings>() | &keys_but_frames::<InputSettings>());

fn keys_but_frames<S: Settings + Default>() -> BTreeSet<String> {
    let nothing = Values::new();
    let mut reader = Reader::new(&nothing, PathBuf::new());
    reader.read::<S>();
    reader.declarations.into_keys().filter(|key| !key.ends_with("_frame")).collect()
}

/// The zone or the line that a key belongs to, as in `zones.desk`.
pub(crate) fn area_of(key: &str) -> Option<&str> {
    let (area, _) = key.rsplit_once('.')?;
    (area.starts_with("zones.") || area.starts_with("lines.")).then_some(area)
}

impl Config {
    /// The same, with the zones and lines that its file now has for the node of this full name.
    pub(crate) fn with_areas_of_file(&self, node: &str) -> Result<Self, ConfigError> {
        let Some(path) = &self.file else {
            return Err(ConfigError("the node was started without a `config` file".into()));
        };
        let is_of_area = |key: &str| matches!(key.split('.').next(), Some("zones" | "lines"));
        let mut areas = overlay(section(Some(path), node)?, Values::new());
        areas.retain(|key, _| is_of_area(key));
        let mut given = self.given.clone();
        given.retain(|key, _| !is_of_area(key));
        given.extend(areas);
        Self::validate(given, Values::new(), self.file.clone())
    }

    pub(crate) fn can_change(&self, key: &str) -> bool {
        if area_of(key).is_some() {
            return true;
        }
        let in_detector = key.strip_prefix("detectors.").and_then(|key| key.split_once('.'));
        let Some((name, own_key)) = in_detector else { return ENGINE_KEYS.contains(key) };
        let Some(index) = self.engine.inputs.iter().position(|input| input.name == name) else {
            return false;
        };
        DETECTOR_KEYS.contains(own_key) || self.detectors[index].can_change(own_key)
    }

    /// The configuration with `changes`. It refuses what would not take effect as given.
    pub(crate) fn changed_while_running(&self, mut changes: Values) -> Result<Self, ConfigError> {
        changes.retain(|key, value| {
            self.can_change(key) || !self.declarations.contains_key(key) || self.value(key) != value
        });
        if changes.is_empty() {
            return Ok(self.clone());
        }
        let mut fixed =
            changes.keys().filter(|key| !self.can_change(key)).cloned().collect::<Vec<_>>();
        let new = self.with(changes)?;
        fixed.retain(|key| new.value(key) != self.value(key));
        if let Some(key) = fixed.first() {
            return Err(ConfigError(format!("{key}: can only be set at start-up")));
        }
        match new.warnings.iter().find(|warning| !self.warnings.contains(warning)) {
            Some(warning) => Err(ConfigError(warning.split(';').next().unwrap_or_default().into())),
            None => Ok(new),
        }
    }

    /// For each detector that is running, the command that gives it these settings.
    pub(crate) fn detector_updates(&self) -> impl Iterator<Item = Command> {
        self.engine.inputs.iter().map(|input| {
            let section = format!("detectors.{}.", input.name);
            let own = self.given.range(section.clone()..).map_while(|(key, value)| {
                Some((key.strip_prefix(&section)?.to_owned(), value.clone()))
            });
            Command::Configure(own.collect())
        })
    }
}
