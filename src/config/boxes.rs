//! The box tracker's settings, from `mot --set`, from Python and from a camera's section.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::reader::{Reader, Values};
use crate::boxes::vision::Embedder;
use crate::boxes::{BoxSettings, CameraMotion, Distance, Kind, Matching, Preset};
use crate::geometry::Vec2;

const SCORES: RangeInclusive<f64> = -1e9..=1e9;
const SHARES: RangeInclusive<f64> = 0.0..=1.0;
const LENGTHS: RangeInclusive<f64> = 1e-9..=1e9;
const SECONDS: RangeInclusive<f64> = 0.0..=1e7;

/// Settings that stand alone. With `own_distance`, the caller measures the distances.
pub(crate) fn from_values(
    values: &Values,
    kind: Kind,
    own_distance: bool,
) -> Result<BoxSettings, String> {
    let mut reader = Reader::new(values, PathBuf::new());
    let mut settings = read(&mut reader, kind, own_distance);
    read_pixels(&mut reader, &mut settings);
    reader.refuse_unknown_keys();
    if reader.errors.is_empty() { Ok(settings) } else { Err(reader.errors.join("\n")) }
}

/// Reads a number that means something only if `applies`, as `condition` tells the user.
fn number_if(
    reader: &mut Reader,
    (applies, condition): (bool, &str),
    key: &str,
    default: f64,
    range: RangeInclusive<f64>,
) -> f64 {
    if applies {
        return reader.number(key, default, range);
    }
    if reader.optional_number(key, range).is_some() {
        reader.error(key, format!("applies only to {condition}"));
    }
    default
}

/// Reads everything that needs no image.
pub(crate) fn read(reader: &mut Reader, kind: Kind, own_distance: bool) -> BoxSettings {
    let presets = [
        ("default", Preset::Default),
        ("sort", Preset::Sort),
        ("deepsort", Preset::DeepSort),
        ("visual_sort", Preset::VisualSort),
    ];
    let mut s = BoxSettings::new(reader.choice("preset", Preset::Default, &presets), kind);
    let boxes = (kind.is_box(), "boxes");

    s.min_score = reader.number("min_score", s.min_score, SCORES);
    s.birth_score = reader.number("birth_score", s.birth_score, SCORES);
    s.birth_overlap = number_if(reader, boxes, "birth_overlap", s.birth_overlap, SHARES);
    s.nms = Some(number_if(reader, boxes, "nms", 1.0, SHARES)).filter(|&overlap| overlap < 1.0);
    s.match_classes = reader.flag("match_classes", s.match_classes);
    read_distance(reader, &mut s, own_distance);
    read_life(reader, &mut s);

    s.filter = reader.flag("filter", s.filter);
    s.measurement_noise = reader.number("measurement_noise", s.measurement_noise, LENGTHS);
    s.process_noise = reader.number("process_noise", s.process_noise, LENGTHS);
    s.initial_speed = reader.number("initial_speed", s.initial_speed, LENGTHS);
    s.shared_motion = reader.flag("shared_motion", s.shared_motion);
    if s.shared_motion && kind == Kind::Place {
        reader.error("shared_motion", "does not apply to places on the Earth");
    }

    let ways =
        [("blend", Matching::Blend), ("cascade", Matching::Cascade), ("voting", Matching::Voting)];
    s.matching = reader.choice("matching", s.matching, &ways);
    s.gallery_size = reader.count("gallery_size", s.gallery_size as u32, 0..=1000) as usize;
    let by_looks = (s.matching != Matching::Blend, "matching by cascade or voting");
    s.max_cosine = number_if(reader, by_looks, "max_cosine", s.max_cosine, 0.0..=2.0);
    let voting = (s.matching == Matching::Voting, "matching by voting");
    let most = s.gallery_size.max(1) as f64;
    s.min_votes = number_if(reader, voting, "min_votes", 1.0, 1.0..=most).ceil() as usize;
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
    s.distance = reader.choice("distance", s.distance, &distances);
    s.max_distance = match s.distance.usual_limit(kind).filter(|_| !own_distance) {
        Some(usual) => reader.number("max_distance", usual, LENGTHS),
        None => reader.optional_number("max_distance", LENGTHS).unwrap_or_else(|| {
            reader.error("max_distance", "must be given with this distance, in its unit");
            1.0
        }),
    };
    let voting = (s.distance == Distance::KeypointVoting, "the distance keypoint_voting");
    s.vote_radius = number_if(reader, voting, "vote_radius", s.vote_radius, LENGTHS);
    let limits = reader.numbers("move_limits").unwrap_or_default();
    if limits.len() % 2 == 1 || limits.iter().any(|&number| number <= 0.0) {
        reader.error("move_limits", "must be pairs of seconds and a distance, all above 0");
    }
    s.move_limits = limits.as_chunks().0.iter().map(|&[gap, limit]| (gap, limit)).collect();
    s.move_limits.sort_by(|a, b| a.0.total_cmp(&b.0));
}

fn read_life(reader: &mut Reader, s: &mut BoxSettings) {
    // Whoever asks for a number of hits gets it for every track, unless they also say otherwise.
    if let Some(hits) = reader.optional_count("min_hits", 1..=1_000_000) {
        (s.life.min_hits, s.instant_score) = (hits, None);
    }
    s.instant_score = reader.optional_number("instant_score", SHARES).or(s.instant_score);
    s.life.moving_timeout = reader.number("max_age", s.life.moving_timeout, 1e-6..=1e7);
    s.life.max_misses = reader.optional_count("max_misses", 0..=1_000_000).or(s.life.max_misses);
    s.life.suspend_time = reader.number("reid_time", s.life.suspend_time, SECONDS);
    s.coast_time = reader.number("coast_time", s.coast_time, SECONDS);
    let boxes = (s.kind.is_box(), "boxes");
    s.hidden_time = number_if(reader, boxes, "hidden_time", s.hidden_time, SECONDS);
}

/// Reads what concerns the images.
pub(crate) fn read_pixels(reader: &mut Reader, s: &mut BoxSettings) {
    let models = [
        ("none", CameraMotion::None),
        ("translation", CameraMotion::Translation),
        ("homography", CameraMotion::Homography),
    ];
    let models = if s.kind == Kind::Place { &models[..1] } else { &models[..] };
    s.camera_motion = reader.choice("camera_motion", s.camera_motion, models);
    if !s.kind.is_box() {
        return;
    }
    s.flow = reader.flag("flow", s.flow);
    s.embedder = read_embedder(reader, &s.embedder);
    match reader.numbers("image_size").as_deref() {
        None => {}
        Some(&[x, y]) if x > 0.0 && y > 0.0 => s.image_size = Some(Vec2::new(x, y)),
        Some(_) => reader.error("image_size", "must be a width and a height above 0"),
    }
}

/// Reads `embedder`, which is `histogram`, `none` or the path of an ONNX model.
pub(crate) fn read_embedder(reader: &mut Reader, default: &Embedder) -> Embedder {
    let default = if matches!(default, Embedder::None) { "none" } else { "histogram" };
    let name = reader.text("embedder", default);
    match name.to_lowercase().as_str() {
        "none" => Embedder::None,
        "histogram" => Embedder::Histogram,
        path if path.ends_with(".onnx") => read_model(reader).unwrap_or_else(|problem| {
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

fn read_model(reader: &mut Reader) -> Result<Embedder, String> {
    let path = reader.optional_path("embedder").unwrap_or_default();
    let runtime = reader.optional_path("onnxruntime");
    let runtime = runtime.or(std::env::var_os("ORT_DYLIB_PATH").map(PathBuf::from));
    let runtime = runtime.unwrap_or_else(|| "libonnxruntime.so".into());
    // ImageNet's statistics, which most published models expect.
    let usual = [("model_mean", [0.485, 0.456, 0.406]), ("model_std", [0.229, 0.224, 0.225])];
    let scaling = usual.map(|(key, usual)| match reader.numbers(key).as_deref() {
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
    });
    load_model(path, runtime, scaling)
}

#[cfg(feature = "onnx")]
fn load_model(path: PathBuf, runtime: PathBuf, scaling: [[f32; 3]; 2]) -> Result<Embedder, String> {
    let model = crate::formats::onnx::OnnxModel::load(&path, &runtime, scaling);
    Ok(Embedder::Network(std::sync::Arc::new(model.map_err(|error| error.to_string())?)))
}

#[cfg(not(feature = "onnx"))]
fn load_model(_: PathBuf, _: PathBuf, _: [[f32; 3]; 2]) -> Result<Embedder, String> {
    Err("this build cannot run ONNX models; build it with `--features onnx`".into())
}
