//! `mot`: the box tracker on MOTChallenge sequences.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use super::Failure;
use crate::box_tracking::{BoxSettings, BoxTracker, CameraMotion, Frame, Kind};
use crate::formats::drawing::Canvas;
use crate::formats::mot::{self, Detections, Sequence};
use crate::formats::output;
use crate::formats::{AtPath, FileError, OutFile, image};
use crate::geometry::Stamp;
use crate::settings::Value;
use crate::settings::boxes;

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

pub(crate) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let values = arguments.set.iter().cloned().collect();
    let settings = boxes::from_values(&values, Kind::Upright, false)?;
    let sequences = mot::sequences(&arguments.data)?;
    fs::create_dir_all(&arguments.out).at(&arguments.out)?;
    let mut stats = Stats { sequences: sequences.len(), ..Stats::default() };
    for sequence in &sequences {
        let image_size = settings.image_size.or(sequence.image_size);
        track(sequence, BoxSettings { image_size, ..settings.clone() }, arguments, &mut stats)?;
    }
    if let Some(path) = &arguments.stats {
        output::write(path, serde_json::to_string_pretty(&stats)? + "\n")?;
    }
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

fn track(
    sequence: &Sequence,
    settings: BoxSettings,
    arguments: &Arguments,
    stats: &mut Stats,
) -> Result<(), FileError> {
    let (name, folder) = (&sequence.name, &sequence.folder);
    sequence.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let mut found = sequence.detections(arguments.arrays.as_deref(), !arguments.no_features)?;
    let images = sequence.images()?;
    let motions = match &arguments.camera_motion {
        Some(file) => mot::read_camera_motion(&folder.join(file))?,
        None => BTreeMap::new(),
    };
    if images.is_empty() && (arguments.draw || settings.camera_motion != CameraMotion::None) {
        let user = if arguments.draw { "--draw" } else { "camera_motion" };
        return Err(FileError::new(
            folder,
            format!("{user} needs frames, such as img1/000001.jpg"),
        ));
    }
    if images.is_empty() && settings.flow && arguments.detect_every > 1 {
        tracing::warn!("{name}: with no frames for flow, boxes coast between detections");
    }
    let last = found.frames.keys().last().max(images.keys().last()).copied();
    let length = sequence.length.or(last).unwrap_or(0);
    let rate = sequence.frame_rate.unwrap_or_else(|| {
        tracing::warn!("{name}: no frameRate in seqinfo.ini; taking {USUAL_RATE} frames a second");
        USUAL_RATE
    });
    stats.dropped_detections += warn_of_unused(name, &found, length, settings.birth_score);

    let (path, drawings) = (arguments.out.join(format!("{name}.txt")), arguments.out.join(name));
    let mut out = OutFile::create(&path)?;
    if arguments.draw {
        fs::create_dir_all(&drawings).at(&drawings)?;
    }
    let mut tracker = BoxTracker::with_settings(settings);
    for number in 1..=length {
        let detections = found.frames.remove(&number).unwrap_or_default();
        let frame = Frame {
            stamp: Stamp::default().plus(f64::from(number - 1) / rate),
            detections: ((number - 1) % arguments.detect_every == 0).then_some(detections),
            image: images.get(&number).map(|path| image::read(path)).transpose()?,
            camera_motion: motions.get(&number).copied(),
            day: None,
        };
        let mut canvas = frame.image.as_ref().filter(|_| arguments.draw).map(Canvas::new);
        stats.messages += 1;
        stats.detections += frame.detections.as_ref().map_or(0, Vec::len);
        let start = Instant::now();
        tracker
            .update_frame(frame)
            .map_err(|error| format!("frame {number}: {error}"))
            .at(folder)?;
        tracker.take_finished(false);
        stats.tracker_seconds += start.elapsed().as_secs_f64();

        for track in tracker.reported() {
            let rect = track.shape().rect().copied().unwrap_or_default();
            mot::write_row(&mut out, number, track.id, &rect, track.detection.score)?;
            canvas.iter_mut().for_each(|canvas| canvas.track(track.id, &rect));
        }
        if let Some(canvas) = canvas {
            canvas.save(&drawings.join(format!("{number:06}.jpg")))?;
        }
    }
    out.finish()
}
