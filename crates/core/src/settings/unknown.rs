//! What to say of a key that is no setting.

use std::collections::BTreeSet;

use strsim::osa_distance;

use super::value::{Value, Values};

/// Only this many unknown keys are looked into.
const MAX_REPORTED: usize = 20;
/// The characters of an unknown key that are compared with the known ones.
const MAX_COMPARED: usize = 300;

/// A line for each key of `given` that is not `known`. `sections` hold names of the user's own.
pub(super) fn errors(given: &Values, known: &BTreeSet<&str>, sections: &[String]) -> Vec<String> {
    let mut errors = Vec::new();
    let unknown = given.iter().filter(|(key, _)| !known.contains(key.as_str()));
    for (key, value) in unknown.take(MAX_REPORTED) {
        let inner = format!("{key}.");
        let problem = if let Some(reason) = known_mistake(key) {
            reason.into()
        } else if let Some(child) = known.iter().find(|known| known.starts_with(&inner)) {
            if *value == Value::Unset {
                continue;
            }
            format!("must hold settings such as {child}, not {value}")
        } else if let Some(nearest) = nearest(key, known, sections) {
            format!("no such setting; the nearest is {nearest}")
        } else {
            "no such setting".into()
        };
        errors.push(format!("{key}: {problem}"));
    }
    errors
}

/// What is wrong with a key that people have in their files for a reason.
fn known_mistake(key: &str) -> Option<&'static str> {
    match key {
        "config" => Some("is a ROS parameter; remove it, or pass this file with --params-file"),
        "people_array" => Some("never had an effect in bayes_people_tracker; remove it"),
        _ => None,
    }
}

/// The sections that `key` lies in, from the outermost, and then `key` itself.
fn levels(key: &str) -> impl Iterator<Item = &str> {
    key.match_indices('.').map(|(dot, _)| &key[..dot]).chain([key])
}

/// The setting or section that an unknown key most likely means: one with the name of its first
/// unknown level, which is then only misplaced, or else the one that is spelt most like it.
fn nearest(key: &str, known: &BTreeSet<&str>, sections: &[String]) -> Option<String> {
    let mut names: BTreeSet<&str> = known.iter().flat_map(|key| levels(key)).collect();
    names.extend(sections.iter().map(String::as_str));
    let wrong = levels(key).find(|level| !names.contains(level))?;
    let start: String = wrong.chars().take(MAX_COMPARED).collect();
    let is_namesake = |name: &str| name.rsplit('.').next() == wrong.rsplit('.').next();
    let right = names.iter().min_by_key(|name| (!is_namesake(name), osa_distance(&start, name)))?;
    let whole = format!("{right}{}", &key[wrong.len()..]);
    Some(if known.contains(whole.as_str()) { whole } else { (*right).into() })
}
