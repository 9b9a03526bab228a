//! The ground-plane tracker's settings.

use super::judge::Judge;
use crate::estimation::life::LifeSettings;
use crate::geometry::Vec2;
use crate::settings::{Key, Reader, rules, settings};

/// How a detection corrects a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterType {
    Extended,
    Unscented,
    Particle,
}

const FILTERS: [(&str, FilterType); 3] =
    [("UKF", FilterType::Unscented), ("EKF", FilterType::Extended), ("PF", FilterType::Particle)];

/// What a detector measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ObservationModel {
    Cartesian,
    /// Bearing and range from the sensor.
    Polar,
}

/// How detections are paired with tracks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matching {
    /// The one most likely assignment.
    Nearest,
    /// The same, but never between two different names.
    NearestLabelled,
    /// The most probable pairs over all assignments.
    Joint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MotionModel {
    /// Standing, walking and turning.
    Interacting,
    ConstantVelocity,
}

/// Which detections a track may be paired with at all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    /// The Mahalanobis ellipse that holds this share of a person's detections.
    Probability(f64),
    Metres(f64),
}

impl Gate {
    pub const DEFAULT_PROBABILITY: f64 = 0.999;
}

settings! {
    /// How the tracker models one detector. A kind of detector may have other defaults.
    #[derive(Clone, Debug, PartialEq)]
    pub struct DetectorSettings {
        #[heading = "Every detector"]
        /// With `POLAR`, noise x is of the bearing, in rad, and y of the range, in m, from the
        /// sensor.
        pub observation: ObservationModel = ObservationModel::Cartesian => choice(&[
            ("CARTESIAN", ObservationModel::Cartesian),
            ("POLAR", ObservationModel::Polar),
        ]).key("observation_model"),
        /// Standard deviations along the fixed frame's axes, which learning starts from.
        pub noise: Vec2 = Vec2::repeat(0.2)
            => pair(1e-4..=100.0).key("cartesian_noise_params").unit("m").main()
                .alias("noise_params", "The same as `cartesian_noise_params`, and wins."),
        /// For this detector's updates; the default follows the tracker's.
        pub filter: FilterType = FilterType::Unscented => choice(&FILTERS).key("filter_type"),
        /// How detections are paired with tracks. `NN_LABELED` never pairs two different names.
        /// A name that is not known warns, and gives `NNJPDA`.
        pub matching: Matching = Matching::Joint => with(matching).key("matching_algorithm"),
        /// The share of a person's detections that their Mahalanobis gate holds.
        pub gate_probability: f64 = Gate::DEFAULT_PROBABILITY => number(0.5..=0.999_999_9),
        /// A round gate, in place of `gate_probability`.
        pub gate_distance: Option<f64> => number(0.01..=100.0).unit("m"),
        /// How many confirm a track that it starts. Unless this is set, one clear detection is enough
        /// from a detector with more than 0.35 s between its messages.
        pub seq_size: Option<u32> => count(1..=10_000).unit("detections").otherwise("2"),
        /// The longest gap between the detections that confirm a track.
        pub seq_time: Option<f64> => number(0.001..=600.0).unit("s"),

        #[heading = "What is learnt"]
        /// Learn the noise along and across the line of sight, by range, or the factor by which
        /// the detections' own covariances are wrong.
        pub learn_noise: bool = true => flag(),
        /// Its chance of detecting a person in plain view.
        pub detection_probability: Option<f64> => number(0.01..=0.999),
        /// The whole width of its view, centred on straight ahead.
        pub field_of_view: Option<f64> => degrees(0.1..=360.0),
        /// How far it sees.
        pub max_range: Option<f64> => number(0.1..=1e4).unit("m"),
        /// Random false detections in each message.
        pub clutter_density: Option<f64> => number(0.0..=10.0).unit("1/m²"),
        /// Hold back the furniture that fools it. If `false`, whatever it reports steadily is a
        /// person.
        pub learn_fixed_objects: bool = true => flag(),
        /// `[x1, y1, x2, y2, ...]` in `fixed_objects_frame`: things known to fool it.
        pub fixed_objects: Vec<Vec2> => numbers(objects).unit("m"),
        /// People can hide each other from it.
        pub occlusion: bool = true => flag(),

        /// The cosine distance within which its embedder is known to keep one person; 0 if unknown.
        pub appearance_spread: f64,
    }
    then Self::check
}

impl DetectorSettings {
    pub fn gate(&self) -> Gate {
        self.gate_distance.map_or(Gate::Probability(self.gate_probability), Gate::Metres)
    }

    /// Its largest standard deviation that is a distance.
    pub fn noise_in_metres(&self) -> f64 {
        match self.observation {
            ObservationModel::Cartesian => self.noise.max(),
            ObservationModel::Polar => self.noise.y,
        }
    }

    fn check(&self, reader: &mut Reader) {
        let has_probability = reader.is_changed("gate_probability")
            && self.gate_probability != Gate::DEFAULT_PROBABILITY;
        if has_probability && self.gate_distance.is_some() {
            reader.error("gate_distance", "give either this or gate_probability, not both");
        }
    }
}

/// A wrong name only warns.
fn matching(matching: &mut Matching, key: Key, reader: &mut Reader) {
    let options = [
        ("NNJPDA", Matching::Joint),
        ("NN", Matching::Nearest),
        ("NN_LABELED", Matching::NearestLabelled),
    ];
    let earlier_errors = reader.errors.len();
    rules::choice(&options).read(matching, key, reader);
    for error in reader.errors.split_off(earlier_errors) {
        reader.warnings.push(format!("{error}; using NNJPDA"));
    }
}

fn objects(numbers: &[f64]) -> Result<Vec<Vec2>, String> {
    if !numbers.len().is_multiple_of(2) {
        return Err("must list an x and a y for each object".into());
    }
    Ok(numbers.chunks(2).map(Vec2::from_column_slice).collect())
}

settings! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct TrackerSettings {
        #[heading = "Frames and time"]
        /// How much older than the newest message another may be, and still be fused. The longest
        /// `latency` is added.
        pub late_window: f64 = 1.0 => number(0.0..=10.0).unit("s"),
        /// The frame of every detector's `fixed_objects`, such as `map`.
        pub objects_frame: Option<String>
            => frame().key("fixed_objects_frame").otherwise("the fixed frame"),

        #[heading = "Tracks"]
        /// How a detection corrects a track. UKF and EKF differ only for polar observations.
        ///
        /// It is only the default of [`DetectorSettings::filter`].
        pub filter: FilterType = FilterType::Unscented => choice(&FILTERS).key("filter_type"),
        /// The standard deviation of an acceleration that lasts 0.1 s.
        pub acceleration: Vec2 = Vec2::repeat(1.4)
            => pair(0.001..=1000.0).key("cv_noise_params").unit("m/s²"),
        /// `interacting` has models for standing, walking and turning.
        pub motion: MotionModel = MotionModel::Interacting => choice(&[
            ("interacting", MotionModel::Interacting),
            ("constant_velocity", MotionModel::ConstantVelocity),
        ]).key("motion_model"),
        pub life: LifeSettings => flat(),
        /// A track is not published while √(var x + var y) is larger. Without it, a walker is
        /// published for at most 1.5 s unseen.
        pub std_limit: Option<f64> => number(0.01..=1000.0).unit("m"),
        /// Of the tracks that share a name, keep only the most certain.
        pub prune_named: bool = false => flag(),
        /// Learn where people leave.
        pub learn_exits: bool = true => flag(),
        /// People who walk together inform each other's velocity.
        pub companions: bool = true => flag(),
        /// The similarity above which two appearances speak for one person.
        pub appearance_threshold: Option<f64>
            => number(0.0..=0.999).unit("cosine").otherwise("learnt"),

        /// The longest `latency` of any detector. Its messages are always that much older.
        pub latency: f64,
        pub detectors: Vec<DetectorSettings>,
        pub judge: Judge,
    }
}

impl TrackerSettings {
    /// Seconds by which a message may be older than the newest, whichever detector sent it.
    pub fn replay_window(&self) -> f64 {
        self.late_window + self.latency
    }

    /// Seconds after someone was last published for which their id can come back.
    pub fn id_memory(&self) -> f64 {
        self.life.suspend_time + self.life.moving_timeout.max(self.life.standing_timeout)
    }

    /// The rules for a track that `detector` started.
    #[inline]
    pub fn life_for(&self, detector: usize) -> LifeSettings {
        let detector = &self.detectors[detector];
        LifeSettings {
            min_hits: detector.seq_size.unwrap_or(self.life.min_hits),
            // A first detection has had no time. Only a longer `confirm_time` than usual holds it up.
            confirm_time: match self.life.confirm_time <= LifeSettings::default().confirm_time {
                true if detector.seq_size == Some(1) => 0.0,
                _ => self.life.confirm_time,
            },
            max_gap: detector.seq_time.or(self.life.max_gap),
            ..self.life
        }
    }

    /// Where a detector's message comes among those of the same stamp. The more precise goes first,
    /// so that the tracks are well placed before a vaguer detection has to choose between them.
    pub fn rank(&self, detector: usize) -> usize {
        let key = |index: usize| (self.detectors[index].noise_in_metres(), index);
        (0..self.detectors.len()).filter(|&other| key(other) < key(detector)).count()
    }
}
