//! The box tracker's settings, from `mot --set`, from Python and from a camera's section.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::vision::{Embedder, Network};
use crate::{BoxSettings, CameraMotion, Distance, Kind, Matching, Preset};
use people_tracker_core::geometry::Vec2;
use people_tracker_core::settings::{Key, Reader, Values};

const SCORES: RangeInclusive<f64> = -1e9..=1e9;
const SHARES: RangeInclusive<f64> = 0.0..=1.0;
const LENGTHS: RangeInclusive<f64> = 1e-9..=1e9;
const SECONDS: RangeInclusive<f64> = 0.0..=1e7;
const EMBEDDER: (&str, &str) = ("embedder", "`histogram`, `none`, or the path of an `.onnx` model");

/// Loads an ONNX model, given its file, the runtime's library, and the mean and deviation that scale its input.
pub type LoadModel = fn(&Path, &Path, [[f32; 3]; 2]) -> Result<Arc<dyn Network>, String>;

/// Settings that stand alone. With `own_distance`, the caller measures the distances.
pub fn from_values(
    values: &Values,
    kind: Kind,
    own_distance: bool,
    load: LoadModel,
) -> Result<BoxSettings, String> {
    let mut reader = Reader::new(values, PathBuf::new());
    let mut settings = read(&mut reader, kind, own_distance);
    read_pixels(&mut reader, &mut settings, load);
    reader.refuse_unknown_keys();
    if reader.errors.is_empty() { Ok(settings) } else { Err(reader.errors.join("\n")) }
}

/// Reads a number that means something only if `applies`, as `condition` tells the user.
fn number_if(
    reader: &mut Reader,
    (applies, condition): (bool, &str),
    key: impl Into<Key>,
    default: f64,
    range: RangeInclusive<f64>,
) -> f64 {
    let key = key.into();
    if applies {
        return reader.number(key, default, range);
    }
    if reader.optional_number(key, range).is_some() {
        reader.error(key.name, format!("applies only to {condition}"));
    }
    default
}

/// Reads everything that needs no image.
pub fn read(reader: &mut Reader, kind: Kind, own_distance: bool) -> BoxSettings {
    let presets = [
        ("default", Preset::Default),
        ("sort", Preset::Sort),
        ("deepsort", Preset::DeepSort),
        ("visual_sort", Preset::VisualSort),
    ];
    let mut s = BoxSettings::new(
        reader.group("Detections and track life").choice(
            ("preset", "a starting point for the other settings"),
            Preset::Default,
            &presets,
        ),
        kind,
    );
    let boxes = (kind.is_box(), "boxes");

    s.min_score =
        reader.number(("min_score", "score", "weaker detections are ignored"), s.min_score, SCORES);
    s.min_height = number_if(
        reader,
        boxes,
        ("min_height", "px", "boxes of less height are ignored"),
        s.min_height,
        0.0..=1e9,
    );
    s.birth_score = reader.number(
        (
            "birth_score",
            "score",
            "weaker detections start no track. Lower it for a detector whose good \
                 boxes score less",
        ),
        s.birth_score,
        SCORES,
    );
    s.birth_overlap = number_if(
        reader,
        boxes,
        ("birth_overlap", "IoU", "a box that overlaps a matched track by more starts none"),
        s.birth_overlap,
        SHARES,
    );
    s.nms = Some(number_if(
        reader,
        boxes,
        ("nms", "IoU", "above this, the weaker of two boxes of one class is dropped; 1 is off"),
        1.0,
        SHARES,
    ))
    .filter(|&overlap| overlap < 1.0);
    s.match_classes = reader
        .group("Matching")
        .flag(("match_classes", "a track takes only detections of its class"), s.match_classes);
    read_distance(reader, &mut s, own_distance);
    read_life(reader.group("Detections and track life"), &mut s);

    s.filter = reader.group("Motion").flag(
        ("filter", "with false, a track is its last detection and has no velocity"),
        s.filter,
    );
    s.measurement_noise = reader.number(
        (
            "measurement_noise",
            "scales",
            "a detection's standard deviation, unless it has a covariance",
        ),
        s.measurement_noise,
        LENGTHS,
    );
    s.process_noise = reader.number(
        ("process_noise", "scales/s", "the standard deviation that the velocity gains in 1 s"),
        s.process_noise,
        LENGTHS,
    );
    s.initial_speed = reader.number(
        ("initial_speed", "scales/s", "the standard deviation of a new track's velocity"),
        s.initial_speed,
        LENGTHS,
    );
    s.shared_motion = reader
        .flag(("shared_motion", "takes the camera's shift from the detections"), s.shared_motion);
    if s.shared_motion && kind == Kind::Place {
        reader.error("shared_motion", "does not apply to places on the Earth");
    }

    let ways =
        [("blend", Matching::Blend), ("cascade", Matching::Cascade), ("voting", Matching::Voting)];
    s.matching = reader.group("Matching").choice(
        (
            "matching",
            "how embeddings count. `blend` adds them to the distance. `cascade` lets \
                 the most recently seen tracks choose first, by their nearest sample. \
                 `voting` lets each sample vote. The last two leave the rest to \
                 `distance`",
        ),
        s.matching,
        &ways,
    );
    s.gallery_size = reader.count(
        ("gallery_size", "embeddings", "how many each track keeps; with 0, their running mean"),
        s.gallery_size as u32,
        0..=1000,
    ) as usize;
    let by_looks = (s.matching != Matching::Blend, "matching by cascade or voting");
    s.max_cosine = number_if(
        reader,
        by_looks,
        (
            "max_cosine",
            "cosine",
            "for `cascade` and `voting`: the distance within which a sample agrees",
        ),
        s.max_cosine,
        0.0..=2.0,
    );
    let voting = (s.matching == Matching::Voting, "matching by voting");
    let most = s.gallery_size.max(1) as f64;
    s.min_votes = number_if(
        reader,
        voting,
        ("min_votes", "samples", "for `voting`: how many samples must agree, up to `gallery_size`"),
        1.0,
        1.0..=most,
    )
    .ceil() as usize;
    s
}

fn read_distance(reader: &mut Reader, s: &mut BoxSettings, own_distance: bool) {
    let (kind, place) = (s.kind, s.kind == Kind::Place);
    let distances = [
        ("likelihood", Distance::Likelihood, kind.is_box()),
        ("iou", Distance::Iou, kind.is_box()),
        ("haversine", Distance::Euclidean, place),
        ("euclidean", Distance::Euclidean, true),
        ("manhattan", Distance::Manhattan, true),
        ("frobenius", Distance::Frobenius, true),
        ("keypoint_voting", Distance::KeypointVoting, kind == Kind::Keypoints),
        ("mahalanobis", Distance::Mahalanobis, true),
        ("cosine", Distance::Cosine, true),
    ];
    let distances: Vec<_> = distances.iter().filter(|d| d.2).map(|d| (d.0, d.1)).collect();
    s.distance =
        reader.choice(("distance", "how far a detection is from a track"), s.distance, &distances);
    let limit = ("max_distance", "the distance's", "pairs that are further apart never match");
    s.max_distance = match s.distance.usual_limit(kind).filter(|_| !own_distance) {
        Some(usual) => reader.number(limit, usual, LENGTHS),
        None => reader.optional_number(limit, LENGTHS).unwrap_or_else(|| {
            reader.error("max_distance", "must be given with this distance, in its unit");
            1.0
        }),
    };
    let voting = (s.distance == Distance::KeypointVoting, "the distance keypoint_voting");
    s.vote_radius = number_if(
        reader,
        voting,
        ("vote_radius", "px", "for `keypoint_voting`: how near a keypoint must be to agree"),
        s.vote_radius,
        LENGTHS,
    );
    let limits = reader
        .numbers((
            "move_limits",
            "s, px",
            "pairs of a gap and a distance: in a gap up to that long, a track moves \
                 at most that far",
        ))
        .unwrap_or_default();
    if limits.len() % 2 == 1 || limits.iter().any(|&number| number <= 0.0) {
        reader.error("move_limits", "must be pairs of seconds and a distance, all above 0");
    }
    s.move_limits = limits.as_chunks().0.iter().map(|&[gap, limit]| (gap, limit)).collect();
    s.move_limits.sort_by(|a, b| a.0.total_cmp(&b.0));
}

fn read_life(reader: &mut Reader, s: &mut BoxSettings) {
    // Whoever asks for a number of hits gets it for every track, unless they also say otherwise.
    if let Some(hits) = reader.optional_count(
        (
            "min_hits",
            "detections",
            "how many confirm a track. Giving it turns off the default \
                 `instant_score`",
            "3",
        ),
        1..=1_000_000,
    ) {
        (s.life.min_hits, s.instant_score) = (hits, None);
    }
    s.instant_score = reader
        .optional_number(
            (
                "instant_score",
                "score",
                "a mean score that confirms a track at once. While it is on, so does \
                 being in the first frame",
                "0.8",
            ),
            SHARES,
        )
        .or(s.instant_score);
    s.life.moving_timeout = reader.number(
        (
            "max_age",
            "s",
            "unseen for longer, a track is lost. It must exceed the time between \
                 detections",
        ),
        s.life.moving_timeout,
        1e-6..=1e7,
    );
    s.life.max_misses = reader
        .optional_count(
            ("max_misses", "frames", "a track is lost after more misses in a row than this"),
            0..=1_000_000,
        )
        .or(s.life.max_misses);
    s.life.suspend_time = reader.number(
        (
            "reid_time",
            "s",
            "how long after its last detection a track can get its id back by its \
                 looks",
        ),
        s.life.suspend_time,
        SECONDS,
    );
    s.coast_time = reader.number(
        ("coast_time", "s", "how long a missed track is still reported"),
        s.coast_time,
        SECONDS,
    );
    let boxes = (s.kind.is_box(), "boxes");
    s.hidden_time = number_if(
        reader,
        boxes,
        (
            "hidden_time",
            "s",
            "how long a missed track is still reported while another box covers it",
        ),
        s.hidden_time,
        SECONDS,
    );
}

/// Reads what concerns the images.
pub fn read_pixels(reader: &mut Reader, s: &mut BoxSettings, load: LoadModel) {
    let models = [
        ("none", CameraMotion::None),
        ("translation", CameraMotion::Translation),
        ("homography", CameraMotion::Homography),
    ];
    let models = if s.kind == Kind::Place { &models[..1] } else { &models[..] };
    s.camera_motion = reader.group("Images").choice(
        (
            "camera_motion",
            "the model of the camera's motion that is estimated from the images. A \
                 motion that is given wins",
        ),
        s.camera_motion,
        models,
    );
    if !s.kind.is_box() {
        return;
    }
    s.flow =
        reader.flag(("flow", "carries boxes between detections when there are images"), s.flow);
    s.embedder = read_embedder(reader, &s.embedder, load);
    match reader
        .numbers((
            "image_size",
            "px",
            "`[width, height]`; a missed track that is leaving it is not reported",
            "the image's",
        ))
        .as_deref()
    {
        None => {}
        Some(&[x, y]) if x > 0.0 && y > 0.0 => s.image_size = Some(Vec2::new(x, y)),
        Some(_) => reader.error("image_size", "must be a width and a height above 0"),
    }
}

/// Reads `embedder`, which is `histogram`, `none` or the path of an ONNX model.
pub fn read_embedder(reader: &mut Reader, default: &Embedder, load: LoadModel) -> Embedder {
    let default = if matches!(default, Embedder::None) { "none" } else { "histogram" };
    let name = reader.text(EMBEDDER, default);
    match name.to_lowercase().as_str() {
        "none" => Embedder::None,
        "histogram" => Embedder::Histogram,
        path if path.ends_with(".onnx") => read_model(reader, load).unwrap_or_else(|problem| {
            reader.error("embedder", problem);
            Embedder::None
        }),
        _ => {
            let problem =
                format!("must be histogram, none or a file ending in .onnx, not {name:?}");
            reader.error("embedder", problem);
            Embedder::None
        }
    }
}

fn read_model(reader: &mut Reader, load: LoadModel) -> Result<Embedder, String> {
    let path = reader.optional_path(EMBEDDER).unwrap_or_default();
    let runtime = reader.optional_path((
        "onnxruntime",
        "",
        "the library that runs the model",
        "`$ORT_DYLIB_PATH`, or else `libonnxruntime.so`",
    ));
    let runtime = runtime.or(std::env::var_os("ORT_DYLIB_PATH").map(PathBuf::from));
    let runtime = runtime.unwrap_or_else(|| "libonnxruntime.so".into());
    // ImageNet's statistics, which most published models expect.
    let usual = [("model_mean", [0.485, 0.456, 0.406]), ("model_std", [0.229, 0.224, 0.225])];
    let meaning = "red, green and blue, from 0 to 1, go into the model as (value − mean) / std";
    let scaling = usual.map(|(key, usual)| {
        match reader.numbers((key, "", meaning, "ImageNet's")).as_deref() {
            None => usual,
            Some(&[r, g, b]) if key == "model_mean" || r.min(g).min(b) > 0.0 => {
                [r, g, b].map(|n| n as f32)
            }
            Some(_) => {
                reader.error(
                    key,
                    "must be three numbers for red, green and blue; a deviation is above 0",
                );
                usual
            }
        }
    });
    load(&path, &runtime, scaling).map(Embedder::Network)
}
