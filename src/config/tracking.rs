//! The keys of the ground-plane tracker and the pipeline.

use std::ops::RangeInclusive;

use super::reader::Reader;
use crate::geometry::{Vec2, frame_name};
use crate::pipeline::{InputSettings, PipelineSettings, WallSettings};
use crate::tracking::life::LifeSettings;
use crate::tracking::{
    DetectorSettings, FilterType, Gate, Matching, MotionModel, ObservationModel, TrackerSettings,
};

const FILTERS: [(&str, FilterType); 3] =
    [("UKF", FilterType::Unscented), ("EKF", FilterType::Extended), ("PF", FilterType::Particle)];
const MATCHINGS: [(&str, Matching); 3] = [
    ("NNJPDA", Matching::Joint),
    ("NN", Matching::Nearest),
    ("NN_LABELED", Matching::NearestLabelled),
];
const OBSERVATIONS: [(&str, ObservationModel); 2] =
    [("CARTESIAN", ObservationModel::Cartesian), ("POLAR", ObservationModel::Polar)];
const MOTIONS: [(&str, MotionModel); 2] = [
    ("interacting", MotionModel::Interacting),
    ("constant_velocity", MotionModel::ConstantVelocity),
];

fn pair(reader: &mut Reader, key: &str, default: Vec2, low: f64, high: f64) -> Vec2 {
    reader.within(key, |reader| {
        Vec2::new(
            reader.number("x", default.x, low..=high),
            reader.number("y", default.y, low..=high),
        )
    })
}

/// A number that has a default only for some kinds of detector.
fn number_or(
    reader: &mut Reader,
    key: &str,
    default: Option<f64>,
    range: RangeInclusive<f64>,
) -> Option<f64> {
    match default {
        Some(default) => Some(reader.number(key, default, range)),
        None => reader.optional_number(key, range),
    }
}

fn frame(reader: &mut Reader, key: &str, name: &str) -> String {
    if frame_name(name).is_empty() {
        reader.error(key, "must name a frame");
    }
    frame_name(name).into()
}

/// Everything but the detectors, and the filter that they use unless they name their own.
pub(crate) fn pipeline(reader: &mut Reader) -> (PipelineSettings, FilterType) {
    let default = PipelineSettings::default();
    let filter = reader.choice("filter_type", FilterType::default(), &FILTERS);
    let tracker = tracker(reader);
    let target = reader.text("target_frame", &default.target_frame);
    let base = reader.text("base_frame", &default.base_frame);
    let settings = PipelineSettings {
        tracker,
        inputs: Vec::new(),
        target_frame: frame(reader, "target_frame", &target),
        base_frame: frame(reader, "base_frame", &base),
        fixed_frame: reader
            .optional_text("fixed_frame")
            .map(|name| frame(reader, "fixed_frame", &name)),
        frequency: reader.number("tracker_frequency", default.frequency, 0.01..=1000.0),
        transform_timeout: reader.number(
            "transform_timeout",
            default.transform_timeout,
            0.0..=10.0,
        ),
        max_clock_offset: reader.number("max_clock_offset", default.max_clock_offset, 0.1..=1e10),
        time_chunk: reader.number("time_chunk", default.time_chunk, 0.0..=2.0),
        walls: WallSettings {
            threshold: reader.count("map_threshold", default.walls.threshold as u32, 1..=100) as i8,
            drop_unknown: reader.flag("map_drop_unknown", default.walls.drop_unknown),
        },
    };
    (settings, filter)
}

fn tracker(reader: &mut Reader) -> TrackerSettings {
    let default = TrackerSettings::default();
    let life = default.life.clone();
    TrackerSettings {
        acceleration: pair(reader, "cv_noise_params", default.acceleration, 0.001, 1000.0),
        motion: reader.choice("motion_model", default.motion, &MOTIONS),
        life: LifeSettings {
            confirm_time: reader.number("confirm_time", life.confirm_time, 0.001..=60.0),
            moving_timeout: reader.number("moving_timeout", life.moving_timeout, 0.01..=600.0),
            standing_timeout: reader.number(
                "standing_timeout",
                life.standing_timeout,
                0.01..=3600.0,
            ),
            max_misses: reader.optional_count("max_misses", 0..=1_000_000),
            suspend_time: reader.number("suspend_time", life.suspend_time, 0.0..=3600.0),
            ..life
        },
        std_limit: reader.optional_number("std_limit", 0.01..=1000.0),
        prune_named: reader.flag("prune_named", default.prune_named),
        learn_exits: reader.flag("learn_exits", default.learn_exits),
        companions: reader.flag("companions", default.companions),
        appearance_threshold: reader.number(
            "appearance_threshold",
            default.appearance_threshold,
            0.0..=0.999,
        ),
        late_window: reader.number("late_window", default.late_window, 0.0..=10.0),
        ..default
    }
}

pub(crate) fn input(reader: &mut Reader, name: &str) -> InputSettings {
    InputSettings {
        name: name.into(),
        min_score: reader.optional_number("min_score", -1e9..=1e9),
        latency: reader.number("latency", 0.0, -2.0..=2.0),
        offset: pair(reader, "offset", Vec2::zeros(), -100.0, 100.0),
    }
}

/// How the tracker models one detector, starting from what suits its kind.
pub(crate) fn detector(reader: &mut Reader, default: &DetectorSettings) -> DetectorSettings {
    let observation = reader.choice("observation_model", default.observation, &OBSERVATIONS);
    let noise = pair(reader, "cartesian_noise_params", default.noise, 1e-4, 100.0);
    let noise = reader.within("noise_params", |reader| {
        let mut axis = |key, other: f64| reader.optional_number(key, 1e-4..=100.0).unwrap_or(other);
        Vec2::new(axis("x", noise.x), axis("y", noise.y))
    });
    DetectorSettings {
        observation,
        noise,
        filter: reader.choice("filter_type", default.filter, &FILTERS),
        matching: matching(reader),
        gate: gate(reader),
        seq_size: reader.optional_count("seq_size", 1..=10_000),
        seq_time: reader.optional_number("seq_time", 0.001..=600.0),
        learn_noise: reader.flag("learn_noise", default.learn_noise),
        detection_probability: number_or(
            reader,
            "detection_probability",
            default.detection_probability,
            0.01..=0.999,
        ),
        field_of_view: reader.optional_number("field_of_view", 0.1..=360.0).map(f64::to_radians),
        max_range: number_or(reader, "max_range", default.max_range, 0.1..=1e4),
        clutter_density: reader.optional_number("clutter_density", 0.0..=10.0),
        learn_fixed_objects: reader.flag("learn_fixed_objects", default.learn_fixed_objects),
        fixed_objects: fixed_objects(reader),
        occlusion: reader.flag("occlusion", default.occlusion),
    }
}

fn matching(reader: &mut Reader) -> Matching {
    let errors = reader.errors.len();
    let matching = reader.choice("matching_algorithm", Matching::default(), &MATCHINGS);
    if reader.errors.len() > errors {
        reader.warnings.extend(reader.errors.pop().map(|error| format!("{error}; using NNJPDA")));
    }
    matching
}

fn gate(reader: &mut Reader) -> Gate {
    let probability =
        reader.number("gate_probability", Gate::DEFAULT_PROBABILITY, 0.5..=0.999_999_9);
    let metres = reader.optional_number("gate_distance", 0.01..=100.0);
    if metres.is_some() && probability != Gate::DEFAULT_PROBABILITY {
        reader.error("gate_distance", "give either this or gate_probability, not both");
    }
    metres.map_or(Gate::Probability(probability), Gate::Metres)
}

fn fixed_objects(reader: &mut Reader) -> Vec<Vec2> {
    let numbers = reader.numbers("fixed_objects").unwrap_or_default();
    if !numbers.len().is_multiple_of(2) {
        reader.error("fixed_objects", "must list an x and a y for each object");
    }
    numbers.chunks_exact(2).map(Vec2::from_column_slice).collect()
}
