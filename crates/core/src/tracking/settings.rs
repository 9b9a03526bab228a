//! The ground-plane tracker's settings and their defaults.

use super::parameters::Parameters;
use crate::estimation::life::LifeSettings;
use crate::geometry::Vec2;

/// How a detection corrects a track.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FilterType {
    Extended,
    #[default]
    Unscented,
    Particle,
}

/// What a detector measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ObservationModel {
    #[default]
    Cartesian,
    /// Bearing and range from the sensor.
    Polar,
}

/// How detections are paired with tracks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Matching {
    /// The one most likely assignment.
    Nearest,
    /// The same, but never between two different names.
    NearestLabelled,
    /// The most probable pairs over all assignments.
    #[default]
    Joint,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MotionModel {
    /// Standing, walking and turning.
    #[default]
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

#[derive(Clone, Debug, PartialEq)]
pub struct DetectorSettings {
    pub filter: FilterType,
    pub observation: ObservationModel,
    pub matching: Matching,
    pub gate: Gate,
    /// Standard deviations: of x and y in metres, or of bearing in radians and range in metres.
    pub noise: Vec2,
    pub learn_noise: bool,
    /// The chance of detecting a person in plain view; learnt if not given.
    pub detection_probability: Option<f64>,
    /// The whole width of the view, in radians; learnt if not given.
    pub field_of_view: Option<f64>,
    pub max_range: Option<f64>,
    /// False detections per message and square metre; learnt if not given.
    pub clutter_density: Option<f64>,
    pub learn_fixed_objects: bool,
    /// Things known to fool this detector, in [`TrackerSettings::objects_frame`].
    pub fixed_objects: Vec<Vec2>,
    /// Whether people can hide each other from it.
    pub occlusion: bool,
    /// The cosine distance within which its embedder is known to keep one person; 0 if unknown.
    pub appearance_spread: f64,
    /// Overrides [`LifeSettings::min_hits`] and [`LifeSettings::max_gap`] for tracks that it starts.
    pub seq_size: Option<u32>,
    pub seq_time: Option<f64>,
}

impl DetectorSettings {
    /// Its largest standard deviation that is a distance.
    pub fn noise_in_metres(&self) -> f64 {
        match self.observation {
            ObservationModel::Cartesian => self.noise.max(),
            ObservationModel::Polar => self.noise.y,
        }
    }
}

impl Default for DetectorSettings {
    fn default() -> Self {
        Self {
            filter: FilterType::default(),
            observation: ObservationModel::default(),
            matching: Matching::default(),
            gate: Gate::Probability(Gate::DEFAULT_PROBABILITY),
            noise: Vec2::repeat(0.2),
            learn_noise: true,
            detection_probability: None,
            field_of_view: None,
            max_range: None,
            clutter_density: None,
            learn_fixed_objects: true,
            fixed_objects: Vec::new(),
            occlusion: true,
            appearance_spread: 0.0,
            seq_size: None,
            seq_time: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct TrackerSettings {
    pub motion: MotionModel,
    /// Standard deviations of acceleration along x and y, in m/s².
    pub acceleration: Vec2,
    pub life: LifeSettings,
    /// A track is not published while its variances of x and y add up to more than the square of this.
    pub std_limit: Option<f64>,
    /// Of the tracks that share a name, keep only the most certain.
    pub prune_named: bool,
    pub learn_exits: bool,
    /// Whether people who walk together inform each other's velocity.
    pub companions: bool,
    /// The cosine similarity above which two appearances speak for one person; learnt if not given.
    pub appearance_threshold: Option<f64>,
    /// Seconds by which a message may be older than the newest, and still be fused.
    pub late_window: f64,
    /// The longest `latency` of any detector. Its messages are always that much older.
    pub latency: f64,
    /// The frame of the detectors' `fixed_objects`, if that is not the fixed frame.
    pub objects_frame: Option<String>,
    pub detectors: Vec<DetectorSettings>,
    pub model: Parameters,
}

impl Default for TrackerSettings {
    fn default() -> Self {
        Self {
            motion: MotionModel::default(),
            acceleration: Vec2::repeat(1.4),
            life: LifeSettings::default(),
            std_limit: None,
            prune_named: false,
            learn_exits: true,
            companions: true,
            appearance_threshold: None,
            late_window: 1.0,
            latency: 0.0,
            objects_frame: None,
            detectors: Vec::new(),
            model: Parameters::default(),
        }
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
