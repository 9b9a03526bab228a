//! What calibration found, as changes to the settings.

use super::calibration::{Calibration, calibrate};
use crate::config::Config;
use crate::eval::Instants;
use crate::settings::{Value, Values};
use crate::tracking::{DetectionSet, ObservationModel};

/// Noise is set this much above what was measured: it varies with range and has outliers, and a
/// setting that is too low costs far more than one that is too high.
const NOISE_MARGIN: f64 = 1.3;

/// The keys that hold a detector's noise: the newer ones win where they are given.
pub(crate) fn noise_keys(config: &Config, detector: &str) -> [String; 2] {
    ["x", "y"].map(|axis| {
        let newer = format!("detectors.{detector}.noise_params.{axis}");
        match config.value(&newer) {
            Value::Unset => format!("detectors.{detector}.cartesian_noise_params.{axis}"),
            _ => newer,
        }
    })
}

/// To three decimals.
pub(crate) fn number(value: f64) -> Value {
    Value::Number((value * 1000.0).round() / 1000.0 + 0.0)
}

/// The changes, and a sentence on each thing that the recording could not tell.
pub(crate) fn estimate(
    config: &Config,
    sets: &[&DetectionSet],
    truth: Option<&Instants>,
) -> (Values, Vec<String>) {
    let (mut changes, mut gaps) = (Values::new(), Vec::new());
    let found = calibrate(&config.engine, sets, truth);
    let detectors = config.engine.inputs.iter().zip(&config.engine.tracker.detectors);
    for ((input, model), Calibration { noise, range, correction }) in detectors.zip(found) {
        let name = &input.name;
        let Some([along, across]) = noise else {
            gaps.push(format!("{name} saw too few people for anything to be estimated"));
            continue;
        };
        let levels = match model.observation {
            ObservationModel::Cartesian => [along.hypot(across) / 2f64.sqrt(); 2],
            ObservationModel::Polar => [across / range.max(0.1), along],
        };
        changes.extend(
            noise_keys(config, name)
                .into_iter()
                .zip(levels.map(|level| number((NOISE_MARGIN * level).clamp(0.001, 100.0)))),
        );
        let Some((latency, offset)) = correction else {
            gaps.push(format!("{name} shares too few people with another detector for its latency and offset to show"));
            continue;
        };
        // Correcting early stamps would put every report ahead of the other detectors' news.
        let least = input.latency.min(0.0);
        if latency < least - 0.001 {
            gaps.push(format!(
                "{name}'s stamps are {:.3} s early, which is left as it is; check its clock",
                least - latency
            ));
        }
        let (latency, offset) =
            (latency.clamp(least, 2.0), offset.map(|axis| axis.clamp(-100.0, 100.0)));
        for (key, value) in [("latency", latency), ("offset.x", offset.x), ("offset.y", offset.y)] {
            changes.insert(format!("detectors.{name}.{key}"), number(value));
        }
    }
    changes.retain(|key, value| config.value(key) != value);
    (changes, gaps)
}
