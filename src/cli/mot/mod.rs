//! `mot`: the box tracker on MOTChallenge sequences.

mod frames;
mod results;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use self::frames::Frames;
use self::results::Results;
use super::Failure;
use super::files::refuse_clashes;
use crate::box_tracking::vision::Embedder;
use crate::box_tracking::{BoxSettings, BoxTracker, CameraMotion, Frame, Kind};
use crate::formats::drawing::Canvas;
use crate::formats::mot::{self, Detections, Sequence};
use crate::formats::output::Batch;
use crate::formats::{AtPath, FileError};
use crate::geometry::Stamp;
use crate::settings::Value;

/// The frame rate of a sequence that states none.
const USUAL_RATE: f64 = 30.0;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  people_tracker mot MOT17/train --out results --set preset=deepsort"
)]
pub(crate) struct Arguments {
    /// A folder of sequences, or one sequence
    #[arg(value_name = "DATA_DIR")]
    data: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "RESULTS_DIR")]
    out: PathBuf,
    /// Write the number of frames and the tracker's time to this JSON file
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// A setting of the box tracker, such as preset=deepsort or max_age=2; see docs/settings.md
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    set: Vec<(String, Value)>,
    /// Read detections and features from DeepSORT's arrays, DIR/SEQUENCE.npy
    #[arg(long, value_name = "DIR")]
    arrays: Option<PathBuf>,
    /// Read the frames from this video in each sequence's folder; for one sequence, it may be
    /// anywhere. This needs ffmpeg
    #[arg(long, value_name = "FILE")]
    video: Option<PathBuf>,
    /// Read the camera's motion from this file in each sequence's folder
    #[arg(long, value_name = "FILE")]
    camera_motion: Option<PathBuf>,
    /// Use the detections of every Nth frame only, as a slow detector would give them
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    detect_every: u32,
    /// Ignore the features that come with the detections
    #[arg(long)]
    no_features: bool,
    /// Also draw the tracks on the frames, into RESULTS_DIR/SEQUENCE/
    #[arg(long)]
    draw: bool,
    /// Also draw the tracks on the frames, into RESULTS_DIR/SEQUENCE.mp4. This needs ffmpeg
    #[arg(long)]
    draw_video: bool,
    /// Also write the detections with their features to RESULTS_DIR/SEQUENCE.npy, for --arrays
    #[arg(long)]
    write_features: bool,
}

fn parse_setting(text: &str) -> Result<(String, Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("a setting is written as KEY=VALUE")?;
    let item = |item: &str| Value::Text(item.trim_matches(['[', ']', ' ']).into());
    let value = match value.starts_with('[') {
        true => Value::List(value.split(',').map(item).collect()),
        false => Value::Text(value.into()),
    };
    Ok((key.trim().into(), value))
}

#[derive(Default, serde::Serialize)]
struct Stats {
    sequences: usize,
    /// Frames.
    messages: u64,
    detections: usize,
    dropped_detections: usize,
    tracker_seconds: f64,
}

/// The video of one of `count` sequences, if frames come from videos.
fn video_of(sequence: &Sequence, count: usize, arguments: &Arguments) -> Option<PathBuf> {
    let file = arguments.video.as_ref()?;
    let inside = sequence.folder.join(file);
    Some(if count > 1 || inside.exists() { inside } else { file.clone() })
}

fn check_files(sequences: &[Sequence], arguments: &Arguments) -> Result<(), FileError> {
    let mut outputs = Vec::from_iter(arguments.stats.clone());
    let mut inputs = Vec::new();
    for sequence @ Sequence { name, folder, .. } in sequences {
        let named = |ending: &str| arguments.out.join(format!("{name}.{ending}"));
        outputs.push(named("txt"));
        outputs.extend(arguments.draw_video.then(|| named("mp4")));
        outputs.extend(arguments.write_features.then(|| named("npy")));
        let own = ["seqinfo.ini", "det/det.txt", "det/det.npy", "det/features.npy", "gt/gt.txt"];
        inputs.extend(own.map(|file| folder.join(file)));
        inputs.extend(video_of(sequence, sequences.len(), arguments));
        inputs.extend(arguments.camera_motion.as_ref().map(|file| folder.join(file)));
        inputs.extend(arguments.arrays.as_ref().map(|arrays| arrays.join(format!("{name}.npy"))));
    }
    refuse_clashes(outputs, inputs)
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let values = arguments.set.iter().cloned().collect();
    let settings = crate::config::box_settings(&values, Kind::Upright, false)?;
    let sequences = mot::sequences(&arguments.data)?;
    fs::create_dir_all(&arguments.out).at(&arguments.out)?;
    check_files(&sequences, arguments)?;
    let mut stats = Stats { sequences: sequences.len(), ..Stats::default() };
    let mut batch = Batch::default();
    for sequence in &sequences {
        let image_size = settings.image_size.or(sequence.image_size);
        let video = video_of(sequence, sequences.len(), arguments);
        let settings = BoxSettings { image_size, ..settings.clone() };
        track(sequence, video.as_deref(), settings, arguments, &mut stats)?.finish(&mut batch)?;
    }
    if let Some(path) = &arguments.stats {
        batch.write(path, serde_json::to_string_pretty(&stats)? + "\n")?;
    }
    batch.commit()?;
    tracing::info!("tracked {} frames, into {}", stats.messages, arguments.out.display());
    Ok(())
}

/// Tells the user of detections that cannot be used, and returns how many there are.
fn warn_of_unused(name: &str, found: &Detections, length: u32, birth_score: f64) -> usize {
    if let Some((count, first)) = &found.empty {
        tracing::warn!("{first}; {count} such boxes are left out");
    }
    let late: usize = found.frames.range(length + 1..).map(|(_, all)| all.len()).sum();
    if late > 0 {
        tracing::warn!("{name}: {late} detections after seqLength ({length}) are left out");
    }
    let best = found.frames.values().flatten().map(|detection| detection.score).reduce(f64::max);
    if let Some(best) = best.filter(|&best| best < birth_score) {
        tracing::warn!(
            "{name}: no track starts: birth_score is {birth_score}, the best score {best}"
        );
    }
    late + found.empty.as_ref().map_or(0, |empty| empty.0)
}

/// Refuses what cannot be done without frames, or without an embedder.
fn check_needs(
    has_frames: bool,
    found: &Detections,
    settings: &BoxSettings,
    arguments: &Arguments,
) -> Result<(), String> {
    let has_features = found.frames.values().flatten().any(|one| !one.embedding.is_empty());
    let embeds = arguments.write_features && !has_features;
    let users = [
        (arguments.draw, "--draw"),
        (arguments.draw_video, "--draw-video"),
        (embeds, "--write-features"),
        (settings.camera_motion != CameraMotion::None, "camera_motion"),
    ];
    match users.iter().find(|user| user.0 && !has_frames) {
        Some((_, user)) => Err(format!("{user} needs frames, such as img1/000001.jpg, or --video")),
        None if embeds && matches!(settings.embedder, Embedder::None) => {
            Err("--write-features needs an embedder, but embedder is none".into())
        }
        None => Ok(()),
    }
}

/// How many frames apart those are that the detector looked at. Boxes in the first frame alone
/// are taken for marks on what optical flow is to follow.
fn detector_period(name: &str, found: &Detections, has_flow: bool, every: u32) -> u32 {
    let first_only = found.frames.keys().eq(&[1]);
    if first_only && has_flow {
        tracing::info!("{name}: only the first frame has boxes, so optical flow carries them");
        return u32::MAX;
    } else if first_only {
        tracing::warn!(
            "{name}: only the first frame has boxes; carrying them needs frames and flow"
        );
    }
    every
}

fn track(
    sequence: &Sequence,
    video: Option<&Path>,
    settings: BoxSettings,
    arguments: &Arguments,
    stats: &mut Stats,
) -> Result<Results, FileError> {
    let name = &sequence.name;
    let folder = &sequence.folder;
    for warning in sequence.warnings.iter() {
        tracing::warn!("{warning}");
    }
    let mut found = sequence.detections(arguments.arrays.as_deref(), !arguments.no_features)?;
    let mut frames = Frames::open(sequence, video)?;
    let motions = match &arguments.camera_motion {
        Some(file) => mot::read_camera_motion(&folder.join(file))?,
        None => BTreeMap::new(),
    };
    check_needs(!frames.is_empty(), &found, &settings, arguments).at(folder)?;
    if frames.is_empty() && settings.flow && arguments.detect_every > 1 {
        tracing::warn!("{name}: with no frames for flow, boxes coast between detections");
    }
    let has_flow = settings.flow && !frames.is_empty();
    let period = detector_period(name, &found, has_flow, arguments.detect_every);
    let last = found.frames.keys().last().copied().max(frames.last());
    let length = sequence.length.or(last).unwrap_or(0);
    let rate = if sequence.frame_rate.is_some() { sequence.frame_rate } else { frames.rate()? };
    let rate = rate.unwrap_or_else(|| {
        tracing::warn!("{name}: no frameRate in seqinfo.ini; taking {USUAL_RATE} frames a second");
        USUAL_RATE
    });
    let dropped = warn_of_unused(name, &found, length, settings.birth_score);
    let kept: usize = found.frames.range(..=length).map(|(_, all)| all.len()).sum();
    stats.dropped_detections += dropped;

    let mut results = Results::create(name, rate, arguments)?;
    let mut tracker = BoxTracker::with_settings(settings);
    for number in 1..=sequence.length.unwrap_or(u32::MAX) {
        let image = frames.read(number, (name, length))?;
        if number > length && image.is_none() {
            break;
        }
        let detections = found.frames.remove(&number).unwrap_or_default();
        let canvas = image.as_ref().filter(|_| results.draws()).map(Canvas::new);
        let frame = Frame {
            stamp: Stamp::default().plus(f64::from(number - 1) / rate),
            detections: ((number - 1) % period == 0).then_some(detections),
            image,
            camera_motion: motions.get(&number).copied(),
            ..Frame::default()
        };
        stats.messages += 1;
        stats.detections += frame.detections.as_ref().map_or(0, Vec::len);
        let refused = |error| FileError::new(folder, format!("frame {number}: {error}"));
        let start = Instant::now();
        let prepared = tracker.prepare(frame).map_err(refused)?;
        results.add_features(number, prepared.detections())?;
        tracker.step(prepared, None).map_err(refused)?;
        tracker.take_finished(false);
        stats.tracker_seconds += start.elapsed().as_secs_f64();
        for warning in tracker.take_warning().iter() {
            tracing::warn!("{name}: {warning}");
        }
        results.add_tracks(number, &tracker, canvas)?;
    }
    if results.rows == 0 && dropped > kept {
        let cause =
            format!("nobody can be tracked: {dropped} of {} boxes are left out", dropped + kept);
        return Err(FileError::new(folder, cause));
    }
    if results.rows == 0 && last.is_some() {
        tracing::warn!("{name}: no track was confirmed; see birth_score, min_hits and min_height");
    }
    Ok(results)
}
