//! The keys of the ground-plane tracker and the engine.

use super::{EngineSettings, Floor, InputSettings, OnMisalignment, WallSettings};
use crate::estimation::life::LifeSettings;
use crate::geometry::{Pose2, Vec2, frame_name};
use crate::settings::{Key, Reader};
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
const REMEDIES: [(&str, OnMisalignment); 3] = [
    ("correct", OnMisalignment::Correct),
    ("warn", OnMisalignment::Warn),
    ("ignore", OnMisalignment::Ignore),
];

/// A setting with an `x` and a `y`.
fn pair(reader: &mut Reader, key: impl Into<Key>, default: Vec2, low: f64, high: f64) -> Vec2 {
    let key = key.into();
    reader.within(key.name, |reader| {
        let mut axis = |name, default| reader.number(Key { name, ..key }, default, low..=high);
        Vec2::new(axis("x", default.x), axis("y", default.y))
    })
}

pub fn frame(reader: &mut Reader, key: &str, name: &str) -> String {
    if frame_name(name).is_empty() {
        reader.error(key, "must name a frame");
    }
    frame_name(name).into()
}

pub fn optional_frame(reader: &mut Reader, key: impl Into<Key>) -> Option<String> {
    let key = key.into();
    reader.optional_text(key).map(|name| frame(reader, key.name, &name))
}

/// Everything but the detectors, and the filter that they use unless they name their own.
pub fn engine(reader: &mut Reader) -> (EngineSettings, FilterType) {
    let default = EngineSettings::default();
    let filter = reader.group("Tracks").choice(
        (
            "filter_type",
            "how a detection corrects a track. UKF and EKF differ only for polar \
                 observations",
        ),
        FilterType::default(),
        &FILTERS,
    );
    let tracker = tracker(reader);
    let target = reader.group("Frames and time").text(
        ("target_frame", "the frame of the output. A leading `/` is dropped from every frame"),
        &default.target_frame,
    );
    let base = reader.text(
        (
            "base_frame",
            "distances and angles are from here; from `target_frame`, with a warning, \
                 while tf lacks it",
        ),
        &default.base_frame,
    );
    let settings = EngineSettings {
        tracker,
        inputs: Vec::new(),
        target_frame: frame(reader, "target_frame", &target),
        base_frame: frame(reader, "base_frame", &base),
        fixed_frame: optional_frame(reader, (
                "fixed_frame",
                "",
                "the frame that tracking happens in, which must stand still. While it is \
                 not set and tf does not link `odom` to `target_frame`, the frame that tf moves \
                 that in stands in, or else `target_frame` itself",
                "`odom`",
            )),
        named_frames: Vec::new(),
        frequency: reader.number(
            ("tracker_frequency", "Hz", "outputs between the detectors' messages"),
            default.frequency,
            0.01..=1000.0,
        ),
        transform_timeout: reader.number(
            ("transform_timeout", "s", "how long a message waits for tf to reach its stamp"),
            default.transform_timeout,
            0.0..=10.0,
        ),
        max_clock_offset: reader.number(
            (
                "max_clock_offset",
                "s",
                "stamps further than this from the node's clock are from another clock, \
                 and are shifted onto it",
            ),
            default.max_clock_offset,
            0.1..=1e10,
        ),
        time_chunk: reader.number(
            (
                "time_chunk",
                "s",
                "above 0, fuse and publish at this interval, and only each detector's \
                 latest message. For many detectors",
            ),
            default.time_chunk,
            0.0..=2.0,
        ),
        floor: reader.within("floor", floor),
        misalignment: reader.group("Alignment").choice(
            ("misalignment", "what is done when a detector is measured to be turned, displaced or late against the others"),
            default.misalignment,
            &REMEDIES,
        ),
        reference_detector: reader.optional_text((
            "reference_detector",
            "",
            "the detector that is taken to be right, and is never corrected",
            "the majority, or the more precise",
        )),
        walls: WallSettings {
            threshold: reader.group("Output").count(
                ("map_threshold", "%", "the occupancy from which a cell is a wall"),
                default.walls.threshold as u32,
                1..=100,
            ) as i8,
            drop_unknown: reader.flag(
                (
                    "map_drop_unknown",
                    "unknown cells, and all that is off the map, count as walls too",
                ),
                default.walls.drop_unknown,
            ),
        },
    };
    (settings, filter)
}

fn floor(reader: &mut Reader) -> Option<Floor> {
    let meaning = "the z of one floor in the fixed frame. Only people on it are tracked, and they are published at that height";
    let height = reader.optional_number(("height", "m", meaning), -1e4..=1e4);
    let below = reader.optional_number(
        ("below", "m", "how far under that floor a detection may be", "0.5"),
        0.0..=100.0,
    );
    let above = reader.optional_number(("above", "m", "how far over it", "2.4"), 0.0..=100.0);
    if height.is_none() && below.or(above).is_some() {
        reader.error("height", "is needed with below and above");
    }
    Some(Floor { height: height?, below: below.unwrap_or(0.5), above: above.unwrap_or(2.4) })
}

fn tracker(reader: &mut Reader) -> TrackerSettings {
    let default = TrackerSettings::default();
    let life = default.life.clone();
    TrackerSettings {
        acceleration: pair(
            reader,
            (
                "cv_noise_params",
                "m/s²",
                "the standard deviation of an acceleration that lasts 0.1 s",
            ),
            default.acceleration,
            0.001,
            1000.0,
        ),
        motion: reader.choice(
            ("motion_model", "`interacting` has models for standing, walking and turning"),
            default.motion,
            &MOTIONS,
        ),
        life: LifeSettings {
            confirm_time: reader.number(
                (
                    "confirm_time",
                    "s",
                    "from a track's first detection to the earliest one that can confirm it",
                ),
                life.confirm_time,
                0.001..=60.0,
            ),
            moving_timeout: reader.number(
                ("moving_timeout", "s", "how long a walking person may go unseen"),
                life.moving_timeout,
                0.01..=600.0,
            ),
            standing_timeout: reader.number(
                ("standing_timeout", "s", "how long a standing person may go unseen"),
                life.standing_timeout,
                0.01..=3600.0,
            ),
            max_misses: reader.optional_count(
                ("max_misses", "messages", "a track ends after more misses in a row than this"),
                0..=1_000_000,
            ),
            suspend_time: reader.number(
                ("suspend_time", "s", "how long a lost person can get their id back"),
                life.suspend_time,
                0.0..=3600.0,
            ),
            ..life
        },
        std_limit: reader.optional_number(
            (
                "std_limit",
                "m",
                "a track is not published while √(var x + var y) is larger. Without it, a \
                 walker is published for about a second unseen",
            ),
            0.01..=1000.0,
        ),
        prune_named: reader.flag(
            ("prune_named", "of the tracks that share a name, keep only the most certain"),
            default.prune_named,
        ),
        learn_exits: reader.flag(
            ("learn_exits", "learn where people leave, and how often they are only hidden"),
            default.learn_exits,
        ),
        companions: reader.flag(
            ("companions", "people who walk together inform each other's velocity"),
            default.companions,
        ),
        appearance_threshold: reader.optional_number(
            (
                "appearance_threshold",
                "cosine",
                "the similarity above which two appearances speak for one person",
                "learnt",
            ),
            0.0..=0.999,
        ),
        late_window: reader.group("Frames and time").number(
            (
                "late_window",
                "s",
                "how much older than the newest message another may be, and still be \
                 fused. The longest `latency` is added",
            ),
            default.late_window,
            0.0..=10.0,
        ),
        objects_frame: optional_frame(
            reader,
            (
                "fixed_objects_frame",
                "",
                "the frame of every detector's `fixed_objects`, such as `map`",
                "the fixed frame",
            ),
        ),
        ..default
    }
}

pub fn input(reader: &mut Reader, name: &str) -> InputSettings {
    InputSettings {
        name: name.into(),
        min_score: reader.group("Every detector").optional_number(
            (
                "min_score",
                "score",
                "detections with a lower score are left out. Scores count as evidence on \
                 any scale, so it is seldom needed. A PoseArray has no scores; \
                 `reliability` is one",
            ),
            -1e9..=1e9,
        ),
        latency: reader.number(
            ("latency", "s", "how much later its stamps are than what they describe"),
            0.0,
            -2.0..=2.0,
        ),
        pose: Pose2 {
            position: pair(
                reader,
                (
                    "offset",
                    "m",
                    "how far the sensor really is ahead and to the left of where it is said to be. Its detections move by as much",
                ),
                Vec2::zeros(),
                -1e7,
                1e7,
            ),
            yaw: reader
                .number(
                    (
                        "yaw_offset",
                        "degrees",
                        "how far it is really turned to the left. Its detections turn about it",
                    ),
                    0.0,
                    -180.0..=180.0,
                )
                .to_radians(),
        },
        parent_frame: None,
    }
}

/// How the tracker models one detector, starting from what suits its kind.
pub fn detector(reader: &mut Reader, default: &DetectorSettings) -> DetectorSettings {
    let observation = reader.choice(
        (
            "observation_model",
            "with `POLAR`, noise x is of the bearing, in rad, and y of the range, in \
                 m, from the sensor",
        ),
        default.observation,
        &OBSERVATIONS,
    );
    let noise = pair(
        reader,
        (
            "cartesian_noise_params",
            "m",
            "standard deviations along the fixed frame's axes, which learning starts \
                 from",
        ),
        default.noise,
        1e-4,
        100.0,
    );
    let noise = reader.within("noise_params", |reader| {
        let meaning = "the same as `cartesian_noise_params`, and wins";
        let mut axis = |name, other: f64| {
            reader.optional_number((name, "m", meaning), 1e-4..=100.0).unwrap_or(other)
        };
        Vec2::new(axis("x", noise.x), axis("y", noise.y))
    });
    DetectorSettings {
        appearance_spread: default.appearance_spread,
        observation,
        noise,
        filter: reader.choice(
            ("filter_type", "for this detector's updates; the default follows the tracker's"),
            default.filter,
            &FILTERS,
        ),
        matching: matching(reader),
        gate: gate(reader, default.gate),
        seq_size: reader.optional_count(
            ("seq_size", "detections", "how many confirm a track that it starts", "2"),
            1..=10_000,
        ),
        seq_time: reader.optional_number(
            ("seq_time", "s", "the longest gap between the detections that confirm a track"),
            0.001..=600.0,
        ),
        learn_noise: reader.group("What is learnt").flag(
            (
                "learn_noise",
                "learn the noise along and across the line of sight, by range, or the \
                 factor by which the detections' own covariances are wrong",
            ),
            default.learn_noise,
        ),
        detection_probability: reader.number_or(
            ("detection_probability", "its chance of detecting a person in plain view"),
            default.detection_probability,
            0.01..=0.999,
        ),
        field_of_view: reader
            .optional_number(
                (
                    "field_of_view",
                    "degrees",
                    "the whole width of its view, centred on straight ahead",
                ),
                0.1..=360.0,
            )
            .map(f64::to_radians),
        max_range: reader.number_or(
            ("max_range", "m", "how far it sees"),
            default.max_range,
            0.1..=1e4,
        ),
        clutter_density: reader.optional_number(
            ("clutter_density", "1/m²", "random false detections in each message"),
            0.0..=10.0,
        ),
        learn_fixed_objects: reader.flag(
            (
                "learn_fixed_objects",
                "hold back the furniture that fools it. If `false`, whatever it reports \
                 steadily is a person",
            ),
            default.learn_fixed_objects,
        ),
        fixed_objects: fixed_objects(reader),
        occlusion: reader
            .flag(("occlusion", "people can hide each other from it"), default.occlusion),
    }
}

fn matching(reader: &mut Reader) -> Matching {
    let errors = reader.errors.len();
    let matching = reader.choice(
        (
            "matching_algorithm",
            "how detections are paired with tracks. `NN_LABELED` never pairs two \
                 different names. A name that is not known warns, and gives `NNJPDA`",
        ),
        Matching::default(),
        &MATCHINGS,
    );
    if reader.errors.len() > errors {
        reader.warnings.extend(reader.errors.pop().map(|error| format!("{error}; using NNJPDA")));
    }
    matching
}

fn gate(reader: &mut Reader, default: Gate) -> Gate {
    let usual =
        if let Gate::Probability(usual) = default { usual } else { Gate::DEFAULT_PROBABILITY };
    let probability = reader.number(
        (
            "gate_probability",
            "the share of a person's detections that their Mahalanobis gate holds",
        ),
        usual,
        0.5..=0.999_999_9,
    );
    let metres = reader.optional_number(
        ("gate_distance", "m", "a round gate, in place of `gate_probability`"),
        0.01..=100.0,
    );
    if metres.is_some() && ![usual, Gate::DEFAULT_PROBABILITY].contains(&probability) {
        reader.error("gate_distance", "give either this or gate_probability, not both");
    }
    metres.map_or(Gate::Probability(probability), Gate::Metres)
}

fn fixed_objects(reader: &mut Reader) -> Vec<Vec2> {
    let numbers = reader
        .numbers((
            "fixed_objects",
            "m",
            "`[x1, y1, x2, y2, ...]` in `fixed_objects_frame`: things known to fool it",
        ))
        .unwrap_or_default();
    if !numbers.len().is_multiple_of(2) {
        reader.error("fixed_objects", "must list an x and a y for each object");
    }
    numbers.chunks_exact(2).map(Vec2::from_column_slice).collect()
}
