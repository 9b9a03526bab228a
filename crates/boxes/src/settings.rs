//! What the box tracker can be told, and its presets.

use super::Detection;
use super::vision::Embedder;
use people_tracker_core::estimation::life::LifeSettings;
use people_tracker_core::geometry::Vec2;

/// What is tracked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Upright,
    Oriented,
    Point,
    Keypoints,
    /// A latitude and a longitude. Lengths are then in metres.
    Place,
}

impl Kind {
    pub fn is_box(self) -> bool {
        matches!(self, Self::Upright | Self::Oriented)
    }
}

/// A starting point for the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    Default,
    Sort,
    DeepSort,
    VisualSort,
}

/// How far a detection is from a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    /// A heavy-tailed negative log-likelihood, with terms for overlap and score.
    Likelihood,
    /// One less the intersection over union.
    Iou,
    /// Between centres, or the mean over keypoints. Between places it is the haversine distance.
    Euclidean,
    Manhattan,
    /// The root of the summed squares over all keypoints, or over two corners of a box.
    Frobenius,
    /// The share of the keypoints that lie beyond `vote_radius`.
    KeypointVoting,
    /// Squared.
    Mahalanobis,
    /// Between embeddings, wherever the two are.
    Cosine,
}

impl Distance {
    /// The usual `max_distance`. Lengths have none, since it depends on their unit.
    pub fn usual_limit(self, kind: Kind) -> Option<f64> {
        match self {
            Self::Likelihood => Some(9.5),
            Self::Iou => Some(0.7),
            Self::KeypointVoting => Some(0.5),
            Self::Cosine => Some(0.2),
            // 99 % of χ² with four and five degrees of freedom. A point has no size to be
            // recognised by when it is missed, so it gets 99.99 % with two.
            Self::Mahalanobis => Some(match kind {
                Kind::Upright => 13.28,
                Kind::Oriented => 15.09,
                _ => 18.42,
            }),
            Self::Euclidean | Self::Manhattan | Self::Frobenius => None,
        }
    }
}

/// How embeddings take part in association.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matching {
    /// As evidence added to the distance, on a scale that is learnt from the scene.
    Blend,
    /// Before the distance: the most recently seen tracks choose first, by their nearest sample.
    Cascade,
    /// Before the distance: each sample in a track's gallery votes.
    Voting,
}

/// The model fitted to the background's motion between two images.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CameraMotion {
    None,
    Translation,
    Homography,
}

/// Everything about a [`super::BoxTracker`]. docs/settings.md describes each setting.
#[derive(Clone, Debug)]
pub struct BoxSettings {
    pub kind: Kind,
    pub min_score: f64,
    /// Lower boxes are ignored.
    pub min_height: f64,
    pub birth_score: f64,
    /// A detection this good is confirmed at once, as is any track of the first frame.
    pub instant_score: Option<f64>,
    /// A box that overlaps a matched track by more than this starts no track.
    pub birth_overlap: f64,
    pub nms: Option<f64>,
    pub match_classes: bool,
    pub distance: Distance,
    pub max_distance: f64,
    pub vote_radius: f64,
    /// Gaps in seconds, rising, each with the furthest that a track may move in a gap that short.
    pub move_limits: Vec<(f64, f64)>,
    pub filter: bool,
    /// This and the next two are fractions of a box's scale, or else in the coordinates' unit.
    pub measurement_noise: f64,
    pub process_noise: f64,
    pub initial_speed: f64,
    pub life: LifeSettings,
    /// Seconds for which a missed track is still reported, in the open and behind another.
    pub coast_time: f64,
    pub hidden_time: f64,
    pub image_size: Option<Vec2>,
    pub path_length: usize,
    pub matching: Matching,
    pub gallery_size: usize,
    pub max_cosine: f64,
    pub min_votes: usize,
    /// Whether the caller says which tracks a detection resembles, in place of the embeddings.
    pub own_reid: bool,
    pub embedder: Embedder,
    pub shared_motion: bool,
    pub camera_motion: CameraMotion,
    pub flow: bool,
}

impl BoxSettings {
    pub fn new(preset: Preset, kind: Kind) -> Self {
        let usual = Self::usual(kind);
        let distance = if kind.is_box() { Distance::Iou } else { Distance::Mahalanobis };
        let classic = Self {
            min_score: 0.3,
            birth_score: 0.3,
            instant_score: None,
            birth_overlap: 1.0,
            distance,
            max_distance: distance.usual_limit(kind).unwrap_or_default(),
            process_noise: usual.process_noise * 4.0,
            life: LifeSettings { suspend_time: 0.0, ..usual.life.clone() },
            coast_time: 0.0,
            hidden_time: 0.0,
            shared_motion: false,
            ..usual.clone()
        };
        match preset {
            Preset::Default => usual,
            Preset::Sort => Self {
                life: LifeSettings { max_misses: Some(1), ..classic.life.clone() },
                embedder: Embedder::None,
                ..classic
            },
            Preset::DeepSort => Self { matching: Matching::Cascade, gallery_size: 100, ..classic },
            Preset::VisualSort => Self { matching: Matching::Voting, gallery_size: 25, ..classic },
        }
    }

    /// Whether `detection` passes `min_score` and `min_height`.
    pub(super) fn admits(&self, detection: &Detection) -> bool {
        detection.score >= self.min_score
            && detection.shape.rect().is_none_or(|rect| rect.size.y >= self.min_height)
    }

    fn usual(kind: Kind) -> Self {
        let (measurement_noise, process_noise, initial_speed, max_age) = match kind {
            Kind::Upright | Kind::Oriented => (0.02, 0.15, 1.2, 3.0),
            Kind::Point | Kind::Keypoints => (3.0, 50.0, 200.0, 1.0),
            Kind::Place => (5.0, 1.0, 15.0, 60.0),
        };
        let distance = if kind.is_box() { Distance::Likelihood } else { Distance::Mahalanobis };
        Self {
            kind,
            min_score: 0.1,
            min_height: 0.0,
            birth_score: 0.7,
            instant_score: Some(0.8),
            birth_overlap: 0.45,
            nms: None,
            match_classes: true,
            distance,
            max_distance: distance.usual_limit(kind).unwrap_or_default(),
            vote_radius: 20.0,
            move_limits: Vec::new(),
            filter: true,
            measurement_noise,
            process_noise,
            initial_speed,
            life: LifeSettings {
                confirm_time: 0.0,
                min_hits: 3,
                moving_timeout: max_age,
                standing_timeout: max_age,
                suspend_time: 10.0,
                ..LifeSettings::default()
            },
            coast_time: 0.15,
            hidden_time: 1.0,
            image_size: None,
            path_length: 0,
            matching: Matching::Blend,
            gallery_size: 0,
            max_cosine: 0.2,
            min_votes: 1,
            own_reid: false,
            embedder: if kind.is_box() { Embedder::Histogram } else { Embedder::None },
            shared_motion: kind == Kind::Upright,
            camera_motion: CameraMotion::None,
            flow: kind.is_box(),
        }
    }
}
