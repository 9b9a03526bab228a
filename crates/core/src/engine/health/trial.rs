//! Whether settings allow any track at all, found by trying them on a walker who is seen perfectly.

use crate::geometry::{Stamp, Vec2};
use crate::tracking::{
    Detection, DetectionSet, DetectorSettings, FilterType, Tracker, TrackerSettings,
};

/// The trial lasts this many seconds, within these numbers of messages.
const SECONDS: f64 = 10.0;
const FEWEST_MESSAGES: f64 = 10.0;
const MOST_MESSAGES: f64 = 1000.0;

/// Puts a setting of the first argument back to its value in the second.
type Restore = fn(&mut TrackerSettings, &TrackerSettings);

/// The settings that can stand in the way.
const SUSPECTS: [(&str, Restore); 13] = [
    ("seq_time", |own, usual| own.detectors[0].seq_time = usual.detectors[0].seq_time),
    ("seq_size", |own, usual| own.detectors[0].seq_size = usual.detectors[0].seq_size),
    ("clutter_density", |own, _| own.detectors[0].clutter_density = None),
    ("detection_probability", |own, _| own.detectors[0].detection_probability = None),
    ("gate_distance or gate_probability", |own, usual| {
        own.detectors[0].gate_probability = usual.detectors[0].gate_probability;
        own.detectors[0].gate_distance = None;
    }),
    ("cartesian_noise_params or noise_params", |own, usual| {
        own.detectors[0].noise = usual.detectors[0].noise;
        own.detectors[0].observation = usual.detectors[0].observation;
    }),
    ("field_of_view", |own, _| own.detectors[0].field_of_view = None),
    ("max_range", |own, _| own.detectors[0].max_range = None),
    ("std_limit", |own, _| own.std_limit = None),
    ("confirm_time", |own, usual| own.life.confirm_time = usual.life.confirm_time),
    ("cv_noise_params", |own, usual| own.acceleration = usual.acceleration),
    ("moving_timeout", |own, _| own.life.moving_timeout = f64::INFINITY),
    ("standing_timeout", |own, _| own.life.standing_timeout = f64::INFINITY),
];

/// Whether the walker is published after most of the last third of the messages.
fn finds_walker(settings: &TrackerSettings, rate: f64) -> bool {
    let mut tracker = Tracker::new(settings.clone());
    let count = (SECONDS * rate).clamp(FEWEST_MESSAGES, MOST_MESSAGES) as u32;
    let mut published = 0;
    for step in 0..count {
        let time = f64::from(step) / rate;
        // A wide circle at 0.7 m/s, and 3 cm of scatter.
        let along = 0.035 * time;
        let scatter = 0.03 * (2.4 * f64::from(step)).sin();
        let position = Vec2::new(3.0 + 20.0 * along.sin() + scatter, 20.0 * (1.0 - along.cos()));
        let detections = vec![Detection { position, ..Detection::default() }];
        let stamp = Stamp::from_seconds(time);
        tracker.update(&DetectionSet { stamp, detections, ..DetectionSet::default() }, None);
        let estimator = tracker.estimator(stamp, stamp, |_| 0.0);
        let mut verdicts = estimator.estimates().map(|estimate| estimate.judge());
        published += u32::from(3 * step >= 2 * count && verdicts.any(|one| one.person > 0.5));
    }
    6 * published > count
}

/// If `detector` alone, with `rate` messages a second, could never give a track: a sentence that
/// names the settings to blame.
pub fn obstacle(settings: &TrackerSettings, detector: usize, rate: f64) -> Option<String> {
    let alone = |settings: &TrackerSettings, detector| TrackerSettings {
        detectors: vec![detector],
        life: settings.life.clone(),
        objects_frame: None,
        judge: settings.judge.clone(),
        ..*settings
    };
    let own = DetectorSettings {
        filter: FilterType::Extended,
        fixed_objects: Vec::new(),
        ..settings.detectors[detector]
    };
    let own = alone(settings, own);
    if finds_walker(&own, rate) {
        return None;
    }
    let usual = alone(&TrackerSettings::default(), DetectorSettings::default());
    let restored = |suspects: &[(&str, Restore)]| {
        let mut settings = own.clone();
        for (_, restore) in suspects {
            restore(&mut settings, &usual);
        }
        settings
    };
    // With every suspect put back, each is given its own value again if that does no harm.
    let mut blamed = SUSPECTS.to_vec();
    let is_mendable = finds_walker(&restored(&blamed), rate);
    for (name, _) in SUSPECTS.iter().rev().filter(|_| is_mendable) {
        let others: Vec<_> = blamed.iter().copied().filter(|other| other.0 != *name).collect();
        if finds_walker(&restored(&others), rate) {
            blamed = others;
        }
    }
    let names: Vec<&str> = blamed.iter().map(|suspect| suspect.0).collect();
    let remedy = match is_mendable {
        true => format!("change {}", names.join(" and ")),
        false => "it must send more often, and time_chunk must allow that".into(),
    };
    Some(format!(
        "with a message every {:.2} s, even someone whom it detects in every one is not published; {remedy}",
        1.0 / rate
    ))
}
