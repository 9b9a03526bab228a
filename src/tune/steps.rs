//! The settings that the search changes, and the values that it tries next.

use super::estimates::{noise_keys, number};
use crate::config::Config;
use crate::settings::{Value, Values};

/// A LiDAR's thresholds, each with the factor between its neighbouring values. Its limits of range
/// are left alone, since a truth that covers part of the scene would have them hide the rest.
const THRESHOLDS: [(&str, f64); 9] = [
    ("min_confidence", 1.5),
    ("cluster.tolerance", 1.4),
    ("cluster.tolerance_per_metre", 2.0),
    ("cluster.min_points", 2.0),
    ("background.margin", 2.0),
    ("background.margin_per_metre", 3.0),
    ("background.neighbours", 2.0),
    ("background.absorb_time", 3.0),
    ("background.find_foliage", 1.0),
];

/// Whether a trial that changes this setting has to read the input again.
pub(super) fn changes_detections(key: &str) -> bool {
    let own = key.strip_prefix("detectors.").and_then(|key| key.split_once('.'));
    own.is_some_and(|(_, own)| THRESHOLDS.iter().any(|(key, _)| *key == own))
}

/// Each of `options` that differs from the setting's value.
fn others(config: &Config, key: &str, options: &[Value]) -> Vec<Values> {
    let others = options.iter().filter(|&option| option != config.value(key));
    others.map(|option| Values::from([(key.into(), option.clone())])).collect()
}

/// A group for each threshold of detector `name`, if that is a LiDAR. The default is tried too,
/// since the score is flat around a value that is far off.
fn thresholds(config: &Config, name: &str) -> Vec<Vec<Values>> {
    let is = |key: &str, text: &str| {
        *config.value(&format!("detectors.{name}.{key}")) == Value::Text(text.into())
    };
    if !is("type", "pandar40p") && !is("type", "point_cloud") {
        return Vec::new();
    }
    let group = |&(key, factor): &(&str, f64)| {
        let key = format!("detectors.{name}.{key}");
        let factors = [factor, 1.0 / factor].into_iter();
        let mut options: Vec<Value> = match *config.value(&key) {
            Value::Number(value) => factors.map(|by| number(value * by)).collect(),
            Value::Integer(count) => {
                factors.map(|by| Value::Integer((count as f64 * by) as i64)).collect()
            }
            _ => vec![Value::Flag(true), Value::Flag(false)],
        };
        options.extend(config.declarations.get(&key).map(|declared| declared.default.clone()));
        others(config, &key, &options)
    };
    let applies =
        |(key, _): &&(&str, f64)| is("mounting", "fixed") || !key.starts_with("background.");
    THRESHOLDS.iter().filter(applies).map(group).collect()
}

/// The single changes to try from `config`, grouped by the setting that they change.
pub(super) fn neighbours(config: &Config) -> Vec<Vec<Values>> {
    let scaled = |keys: &[String], factor: f64| -> Vec<Values> {
        let by = |factor: f64| {
            let scale = |key: &String| match config.value(key) {
                Value::Number(value) => Some((key.clone(), number(value * factor))),
                _ => None,
            };
            keys.iter().filter_map(scale).collect()
        };
        vec![by(factor), by(1.0 / factor)]
    };
    let either = |key: String, options: &[Value]| others(config, &key, options);
    let flag = [Value::Flag(true), Value::Flag(false)];
    let text = |text: &str| Value::Text(text.into());
    let mut groups = vec![
        scaled(&["cv_noise_params.x".into(), "cv_noise_params.y".into()], 1.6),
        either("motion_model".into(), &[text("interacting"), text("constant_velocity")]),
        either("learn_exits".into(), &flag),
    ];
    let lives = [
        ("confirm_time", 4.0),
        ("moving_timeout", 2.0),
        ("standing_timeout", 2.0),
        ("suspend_time", 6.0),
        ("std_limit", 2.0),
    ];
    groups.extend(lives.map(|(key, factor)| scaled(&[key.into()], factor)));
    for (name, model) in config.detector_names().iter().zip(&config.engine.tracker.detectors) {
        let key = |key: &str| format!("detectors.{name}.{key}");
        let mut noises = scaled(&noise_keys(config, name), 1.5);
        // While the noise is learnt, its setting is only where learning starts.
        for noise in noises.iter_mut() {
            noise.insert(key("learn_noise"), Value::Flag(false));
        }
        groups.push([noises, either(key("learn_noise"), &flag)].concat());
        groups.push(either(key("occlusion"), &flag));
        groups.push(either(key("learn_fixed_objects"), &flag));
        groups.push(either(key("gate_probability"), &[0.99, 0.999, 0.99999].map(Value::Number)));
        if model.matching != crate::tracking::Matching::NearestLabelled {
            groups.push(either(key("matching_algorithm"), &[text("NNJPDA"), text("NN")]));
        }
        groups.extend(thresholds(config, name));
    }
    groups
}
