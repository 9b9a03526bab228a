//! The third-party recordings, and replicas of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use people_tracker_core::engine::{SensorDetection, SensorDetections};
use people_tracker_core::geometry::{Pose2, Stamp, Vec2, Vec3};
use people_tracker_core::scoring::Instants;
use rand::{RngExt, SeedableRng};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::recording::{FRAME, Recording, START, Wedge};
use crate::{Failure, Random};

const DRIVES: [&str; 6] = ["01", "11", "13", "15", "16", "17"];
pub(crate) const REPLICAS: u64 = 8;
/// The share of its detections that a replica loses, but for the first two.
const LOST: f64 = 0.03;

/// What is left out of the training together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Kitti,
    NuScenes,
    Wildtrack,
    Pets,
    Paths,
}

impl Source {
    pub(crate) const ALL: [Self; 5] =
        [Self::Kitti, Self::NuScenes, Self::Wildtrack, Self::Pets, Self::Paths];
}

/// Recordings that are pooled into one score.
#[derive(Clone)]
pub(crate) struct Benchmark {
    pub name: &'static str,
    pub source: Source,
    pub recordings: Vec<Recording>,
}

#[derive(Deserialize)]
struct DetectionRow {
    time: f64,
    detector: String,
    x: Option<f64>,
    y: Option<f64>,
    #[serde(default)]
    score: Option<f64>,
    #[serde(default)]
    sensor_x: Option<f64>,
    #[serde(default)]
    sensor_y: Option<f64>,
    #[serde(default)]
    sensor_yaw: Option<f64>,
}

#[derive(Deserialize)]
struct TruthRow {
    time: f64,
    id: Option<u64>,
    x: Option<f64>,
    y: Option<f64>,
}

fn rows<Row: DeserializeOwned>(path: &Path) -> Result<Vec<Row>, Failure> {
    let rows = csv::Reader::from_path(path).and_then(|mut table| table.deserialize().collect());
    rows.map_err(|error| format!("{}: {error}", path.display()).into())
}

pub(crate) fn read(folder: &Path) -> Result<Recording, Failure> {
    let detections: Vec<DetectionRow> = rows(&folder.join("detections.csv"))?;
    let settings =
        crate::recording::settings(&std::fs::read_to_string(folder.join("detectors.yaml"))?)?;
    let mut messages = Vec::new();
    for rows in detections.chunk_by(|a, b| a.time == b.time && a.detector == b.detector) {
        let first = &rows[0];
        let detector = settings.inputs.iter().position(|input| input.name == first.detector);
        let detection = |row: &DetectionRow| {
            let position = Vec3::new(row.x?, row.y?, 0.0);
            Some(SensorDetection { score: row.score, ..SensorDetection::at(position) })
        };
        let message = SensorDetections {
            stamp: Stamp::from_seconds(START + first.time),
            frame: FRAME.into(),
            sensor: (|| Some(Pose2::new(first.sensor_x?, first.sensor_y?, first.sensor_yaw?)))(),
            people: rows.iter().filter_map(detection).collect(),
            ..SensorDetections::default()
        };
        messages.push((detector.ok_or("a detector is not configured")?, message));
    }
    let mut truth = Instants::default();
    for rows in rows::<TruthRow>(&folder.join("truth.csv"))?.chunk_by(|a, b| a.time == b.time) {
        let people = rows.iter().filter_map(|row| Some((row.id?, Vec2::new(row.x?, row.y?))));
        truth.push(START + rows[0].time, people);
    }
    let mut unlabelled = BTreeMap::<_, Vec<_>>::new();
    if folder.join("ignore.csv").exists() {
        for wedge in rows::<Wedge>(&folder.join("ignore.csv"))? {
            unlabelled.entry(Stamp::from_seconds(START + wedge.time)).or_default().push(wedge);
        }
    }
    Ok(Recording { settings, messages, truth, unlabelled })
}

pub(crate) fn folder() -> PathBuf {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    std::env::var_os("PEOPLE_TRACKER_DATA").map_or_else(default, PathBuf::from)
}

pub(crate) fn benchmarks() -> Result<Vec<Benchmark>, Failure> {
    let data = folder();
    let of = |name, source, folders: &[String]| -> Result<Benchmark, Failure> {
        let recordings = folders.iter().map(|folder| read(&data.join(folder)));
        Ok(Benchmark { name, source, recordings: recordings.collect::<Result<_, _>>()? })
    };
    let kitti = |kind: &str| DRIVES.map(|drive| format!("real/kitti_{drive}_{kind}"));
    let pets = of("PETS, three cameras", Source::Pets, &["ground/pets_a".into()])?;
    let one_camera = pets.recordings[0].with_detectors(|detector| detector == 0);
    let mut all = vec![
        of("KITTI, LiDAR", Source::Kitti, &kitti("lidar"))?,
        of("KITTI, with the camera", Source::Kitti, &kitti("both"))?,
        of("nuScenes, CenterPoint", Source::NuScenes, &["fresh/nuscenes_0103_centerpoint".into()])?,
        of("nuScenes, Megvii", Source::NuScenes, &["fresh/nuscenes_0103_megvii".into()])?,
        of("WILDTRACK", Source::Wildtrack, &["real/wildtrack".into()])?,
        Benchmark { name: "PETS, one camera", source: Source::Pets, recordings: vec![one_camera] },
        pets,
    ];
    for name in ["eth", "hotel", "zara1", "students3"] {
        all.push(of(name, Source::Paths, &[format!("ground/{name}")])?);
    }
    Ok(all)
}

impl Recording {
    /// Without the messages of the other detectors.
    pub(crate) fn with_detectors(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut changed = self.clone();
        changed.messages.retain(|(detector, _)| is_kept(*detector));
        changed
    }

    pub(crate) fn reversed(&self) -> Self {
        let Some((_, last)) = self.messages.last() else { return self.clone() };
        let end = last.stamp.seconds();
        let turned = |seconds: f64| (1e4 * (START + end - seconds)).round() / 1e4;
        let turned_stamp = |stamp: Stamp| Stamp::from_seconds(turned(stamp.seconds()));
        let mut changed = self.clone();
        for (_, message) in &mut changed.messages {
            message.stamp = turned_stamp(message.stamp);
        }
        changed.messages.sort_by_key(|(_, message)| message.stamp);
        changed.truth = Instants::default();
        for (time, people) in self.truth.iter().rev() {
            changed.truth.push(turned(time), people.iter().copied());
        }
        let wedges = self.unlabelled.iter();
        changed.unlabelled =
            wedges.map(|(at, wedges)| (turned_stamp(*at), wedges.clone())).collect();
        changed
    }

    pub(crate) fn lose_detections(&mut self, share: f64, random: &mut Random) {
        for (_, message) in &mut self.messages {
            message.people.retain(|_| !random.random_bool(share));
        }
    }

    /// One early association moves a short recording's score by several points, so a score is a mean
    /// over replicas. The odd ones run backward in time.
    pub(crate) fn replica(&self, number: u64) -> Self {
        let mut replica = if number % 2 == 1 { self.reversed() } else { self.clone() };
        if number >= 2 {
            replica.lose_detections(LOST, &mut Random::seed_from_u64(number));
        }
        replica
    }
}
