//! Changing the settings of a node that is running.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::{Config, ConfigError};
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

impl Config {
    pub(crate) fn can_change(&self, key: &str) -> bool {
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
