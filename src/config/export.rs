//! A configuration written back out as YAML.

use std::collections::BTreeMap;
use std::path::Path;

use super::{Config, NODE_NAME};
use crate::settings::Value;
use crate::store::RunInfo;

/// Quotes a key unless YAML would read it back as the same text.
fn key_text(key: &str) -> String {
    let is_word = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let is_special = ["null", "true", "false"].contains(&key.to_lowercase().as_str());
    if is_word && !is_special { key.into() } else { Value::Text(key.into()).to_string() }
}

fn nested<'a>(settings: impl Iterator<Item = &'a (String, Value)>) -> String {
    let mut text = format!("{NODE_NAME}:\n");
    let mut open = Vec::new();
    let mut settings: Vec<_> = settings.filter(|(_, value)| *value != Value::Unset).collect();
    // Each section is one block, where its first key was read, and the detectors go last.
    let mut ranks = BTreeMap::from([("detectors", usize::MAX)]);
    settings.sort_by_cached_key(|(key, _)| {
        let ends = key.match_indices('.').map(|(end, _)| end).chain([key.len()]);
        let rank = |end: usize| {
            let next = ranks.len();
            *ranks.entry(&key[..end]).or_insert(next)
        };
        ends.map(rank).collect::<Vec<_>>()
    });
    settings.dedup_by_key(|(key, _)| key);
    for (key, value) in settings {
        let path: Vec<&str> = key.split('.').collect();
        let shared = path.iter().zip(&open).take_while(|(part, open)| part == open).count();
        for (depth, part) in path.iter().enumerate().skip(shared) {
            let rest = if depth + 1 == path.len() { format!(" {value}") } else { String::new() };
            text += &format!("{}{}:{rest}\n", "  ".repeat(depth + 1), key_text(part));
        }
        open = path;
    }
    text
}

impl Config {
    /// Every setting in force, so that the text means the same if a default changes.
    pub(crate) fn yaml_in_force(&self) -> String {
        nested(self.in_force.iter())
    }

    /// Only the settings that were given.
    pub(crate) fn yaml_given(&self) -> String {
        nested(
            self.in_force
                .iter()
                .filter(|(key, _)| self.given.get(key).is_some_and(|value| *value != Value::Unset)),
        )
    }

    pub(crate) fn value(&self, key: &str) -> &Value {
        self.in_force.iter().find(|(known, _)| known == key).map_or(&Value::Unset, |found| &found.1)
    }

    /// What the store keeps of a run with this configuration. The node has no `input`.
    pub(crate) fn run_info(&self, input: Option<&Path>) -> RunInfo {
        let input = input.map(|input| input.canonicalize().unwrap_or_else(|_| input.into()));
        RunInfo {
            input,
            config: self.yaml_in_force(),
            detectors: self.detector_names(),
            frame: self.store_frame.clone(),
            node: None,
            areas: self.analytics.areas.iter().map(|area| area.name.to_string()).collect(),
            is_counts_only: !self.stores_paths,
            days: self.store_days,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn written_settings_read_back_the_same() {
        let text = r#"{time_chunk: 0.1, detectors: {"3: d": {topic: /a, fixed_objects: [1, 2.5]},
            roof: {type: pandar40p, max_range: 20}, mast: {type: point_cloud},
            "null": {people_topic: b, gate_distance: 2, noise_params: {x: 0.0001}}}}"#;
        let config = Config::parse(text).unwrap();
        for written in [config.yaml_in_force(), config.yaml_given()] {
            assert_eq!(Config::parse(&written).unwrap().in_force, config.in_force, "{written}");
        }
        assert!(!config.yaml_given().contains("late_window"));
    }
}
