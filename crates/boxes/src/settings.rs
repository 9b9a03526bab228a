//! The box tracker's settings, and its presets.

use std::ops::RangeInclusive;

use people_tracker_core::estimation::life::LifeSettings;
use people_tracker_core::geometry::Vec2;
use people_tracker_core::settings::{Reader, Rule, rules, settings};

use super::Detection;
use super::choices::{CameraMotion, Distance, Kind, Matching, Preset};
use super::vision::Embedder;

const SCORES: RangeInclusive<f64> = -1e9..=1e9;
const SHARES: RangeInclusive<f64> = 0.0..=1.0;
const LENGTHS: RangeInclusive<f64> = 1e-9..=1e9;
const SECONDS: RangeInclusive<f64> = 0.0..=1e7;

settings! {
    /// What is read first, since it gives the other settings their defaults.
    struct Start {
        #[heading = "Detections and track life"]
        /// A starting point for the other settings.
        preset: Preset = Preset::Default => choice(&[
            ("default", Preset::Default),
            ("sort", Preset::Sort),
            ("deepsort", Preset::DeepSort),
            ("visual_sort", Preset::VisualSort),
        ]),
    }
}

settings! {
    /// Everything about a [`super::BoxTracker`]. The defaults here are for upright boxes.
    #[derive(Clone, Debug)]
    pub struct BoxSettings {
        pub kind: Kind = Kind::Upright,
        /// Whether the caller measures the distances.
        pub own_distance: bool,
        /// Whether the caller says which tracks a detection resembles, in place of the embeddings.
        pub own_reid: bool,
        /// Whether the caller may give it images. If not, there are no settings for them.
        pub takes_images: bool = true,
        pub path_length: usize,
        /// The caller reads the setting of this name, since it may name a file.
        pub embedder: Embedder = Embedder::Histogram,

        #[heading = "Detections and track life"]
        /// Weaker detections are ignored.
        pub min_score: f64 = 0.1 => number(SCORES).unit("score"),
        /// Boxes of less height are ignored.
        pub min_height: f64 = 0.0 => for_boxes(number(0.0..=1e9).unit("px")),
        /// Weaker detections start no track. Lower it for a detector whose good boxes score less.
        pub birth_score: f64 = 0.7 => number(SCORES).unit("score"),
        /// A box that overlaps a matched track by more starts none.
        pub birth_overlap: f64 = 0.45 => for_boxes(number(SHARES).unit("IoU")),
        /// Above this, the weaker of two boxes of one class is dropped; 1 is off.
        pub nms: f64 = 1.0 => for_boxes(number(SHARES).unit("IoU")),
        /// How many confirm a track. Giving it turns off the default `instant_score`.
        pub min_hits: u32 = 3 => count(1..=1_000_000).unit("detections").implied(),
        /// A mean score that confirms a track at once. While it is on, so does being in the first
        /// frame.
        pub instant_score: Option<f64> = Some(0.8) => number(SHARES).unit("score").implied(),
        /// Unseen for longer, a track is lost. It must exceed the time between detections.
        pub max_age: f64 = 3.0 => number(1e-6..=1e7).unit("s"),
        /// A track is lost after more misses in a row than this.
        pub max_misses: Option<u32> => count(0..=1_000_000).unit("frames").implied(),
        /// How long after its last detection a track can get its id back by its looks.
        pub reid_time: f64 = 10.0 => number(SECONDS).unit("s"),
        /// How long a missed track is still reported.
        pub coast_time: f64 = 0.15 => number(SECONDS).unit("s"),
        /// How long a missed track is still reported while another box covers it.
        pub hidden_time: f64 = 1.0 => for_boxes(number(SECONDS).unit("s")),

        #[heading = "Matching"]
        /// A track takes only detections of its class.
        pub match_classes: bool = true => flag(),
        /// How far a detection is from a track.
        pub distance: Distance = Distance::Likelihood
            => |own: &Self| choice(&Distance::options(own.kind)),
        /// Pairs that are further apart never match.
        pub max_distance: f64 = Distance::Likelihood.usual_limit(Kind::Upright).unwrap_or_default()
            => |own: &Self| max_distance(own).unit("the distance's"),
        /// For `keypoint_voting`: how near a keypoint must be to agree.
        pub vote_radius: f64 = 20.0 => |own: &Self| number(LENGTHS).unit("px")
            .only_for(own.distance == Distance::KeypointVoting, "the distance keypoint_voting"),
        /// Pairs of a gap and a distance: in a gap up to that long, a track moves at most that far.
        ///
        /// They are in order of their gaps.
        pub move_limits: Vec<MoveLimit> => numbers(move_limits).unit("s, px"),
        /// How embeddings count. `blend` adds them to the distance. `cascade` lets the most
        /// recently seen tracks choose first, by their nearest sample. `voting` lets each sample
        /// vote. The last two leave the rest to `distance`.
        pub matching: Matching = Matching::Blend => choice(&[
            ("blend", Matching::Blend),
            ("cascade", Matching::Cascade),
            ("voting", Matching::Voting),
        ]),
        /// How many each track keeps; with 0, their running mean.
        pub gallery_size: usize = 0 => count(0..=1000).unit("embeddings"),
        /// For `cascade` and `voting`: the distance within which a sample agrees.
        pub max_cosine: f64 = 0.2 => |own: &Self| number(0.0..=2.0).unit("cosine")
            .only_for(own.matching != Matching::Blend, "matching by cascade or voting"),
        /// For `voting`: how many samples must agree, up to `gallery_size`.
        pub min_votes: f64 = 1.0 => |own: &Self| number(1.0..=own.gallery_size.max(1) as f64)
            .unit("samples").only_for(own.matching == Matching::Voting, "matching by voting"),

        #[heading = "Motion"]
        /// With false, a track is its last detection and has no velocity.
        pub filter: bool = true => flag(),
        /// A detection's standard deviation, unless it has a covariance.
        ///
        /// For what is no box, this and the next two are in the coordinates' unit.
        pub measurement_noise: f64 = 0.02 => number(LENGTHS).unit("scales"),
        /// The standard deviation that the velocity gains in 1 s.
        pub process_noise: f64 = 0.15 => number(LENGTHS).unit("scales/s"),
        /// The standard deviation of a new track's velocity.
        pub initial_speed: f64 = 1.2 => number(LENGTHS).unit("scales/s"),
        /// Takes the camera's shift from the detections.
        pub shared_motion: bool = true => flag(),

        #[heading = "Images"]
        /// The model of the camera's motion that is estimated from the images. A motion that is
        /// given wins.
        pub camera_motion: CameraMotion = CameraMotion::None
            => |own: &Self| choice(CameraMotion::options(own.kind)).when(own.takes_images),
        /// Carries boxes between detections when there are images.
        pub flow: bool = true => |own: &Self| flag().when(own.has_boxes_in_images()),
        /// `[width, height]`; a missed track that is leaving it is not reported.
        pub image_size: Option<Vec2> => |own: &Self| numbers(image_size).unit("px")
            .otherwise("the image's").when(own.has_boxes_in_images()),
    }
    then Self::finish
}

/// In a gap of up to `gap` seconds, a track moves at most `distance`.
#[derive(Clone, Copy, Debug)]
pub struct MoveLimit {
    pub gap: f64,
    pub distance: f64,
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
            reid_time: 0.0,
            coast_time: 0.0,
            hidden_time: 0.0,
            shared_motion: false,
            ..usual.clone()
        };
        match preset {
            Preset::Default => usual,
            Preset::Sort => Self { max_misses: Some(1), embedder: Embedder::None, ..classic },
            Preset::DeepSort => Self { matching: Matching::Cascade, gallery_size: 100, ..classic },
            Preset::VisualSort => Self { matching: Matching::Voting, gallery_size: 25, ..classic },
        }
    }

    /// Reads `preset` alone, and returns the defaults over which to read the rest.
    pub fn read_preset(kind: Kind, reader: &mut Reader) -> Self {
        Self::new(reader.read::<Start>().preset, kind)
    }

    pub fn has_boxes_in_images(&self) -> bool {
        self.takes_images && self.kind.is_box()
    }

    pub(super) fn life(&self) -> LifeSettings {
        LifeSettings {
            confirm_time: 0.0,
            min_hits: self.min_hits,
            max_gap: None,
            moving_timeout: self.max_age,
            standing_timeout: self.max_age,
            max_misses: self.max_misses,
            suspend_time: self.reid_time,
        }
    }

    /// Whether `detection` passes `min_score` and `min_height`.
    pub(super) fn admits(&self, detection: &Detection) -> bool {
        detection.score >= self.min_score
            && detection.shape.rect().is_none_or(|rect| rect.size.y >= self.min_height)
    }

    fn usual(kind: Kind) -> Self {
        let boxes = Self { kind, shared_motion: kind == Kind::Upright, ..Self::default() };
        let points = Self {
            distance: Distance::Mahalanobis,
            max_distance: Distance::Mahalanobis.usual_limit(kind).unwrap_or_default(),
            measurement_noise: 3.0,
            process_noise: 50.0,
            initial_speed: 200.0,
            max_age: 1.0,
            embedder: Embedder::None,
            flow: false,
            ..boxes.clone()
        };
        match kind {
            Kind::Upright | Kind::Oriented => boxes,
            Kind::Point | Kind::Keypoints => points,
            Kind::Place => Self {
                measurement_noise: 5.0,
                process_noise: 1.0,
                initial_speed: 15.0,
                max_age: 60.0,
                ..points
            },
        }
    }

    fn finish(&mut self, reader: &mut Reader) {
        // Whoever asks for a number of hits gets it for every track, unless they also say otherwise.
        if reader.is_given("min_hits") && !reader.is_given("instant_score") {
            self.instant_score = None;
        }
        if self.shared_motion && self.kind == Kind::Place {
            reader.error("shared_motion", "does not apply to places on the Earth");
        }
    }
}

fn for_boxes(rule: Rule<f64>) -> impl FnOnce(&BoxSettings) -> Rule<f64> {
    |own| rule.only_for(own.kind.is_box(), "boxes")
}

/// Its default follows the distance, and some distances have none.
fn max_distance(own: &BoxSettings) -> Rule<f64> {
    let usual = own.distance.usual_limit(own.kind).filter(|_| !own.own_distance);
    rules::with(move |max_distance, key, reader| {
        let mut limit = usual;
        rules::number(LENGTHS).read(&mut limit, key, reader);
        match limit {
            Some(limit) => *max_distance = limit,
            None => reader.error(key.name, "must be given with this distance, in its unit"),
        }
    })
}

fn move_limits(numbers: &[f64]) -> Result<Vec<MoveLimit>, String> {
    let (pairs, rest) = numbers.as_chunks();
    if !rest.is_empty() || numbers.iter().any(|&number| number <= 0.0) {
        return Err("must be pairs of seconds and a distance, all above 0".into());
    }
    let mut limits: Vec<_> =
        pairs.iter().map(|&[gap, distance]| MoveLimit { gap, distance }).collect();
    limits.sort_by(|a, b| a.gap.total_cmp(&b.gap));
    Ok(limits)
}

fn image_size(numbers: &[f64]) -> Result<Vec2, String> {
    match *numbers {
        [width, height] if width > 0.0 && height > 0.0 => Ok(Vec2::new(width, height)),
        _ => Err("must be a width and a height above 0".into()),
    }
}
