//! A recording reduced to its detections, which replay quickly under any tracking settings.

use std::hash::{Hash, Hasher};
use std::path::Path;

use crate::config::{Config, ConfigError};
use crate::engine::{
    Engine, InputSettings, Mount, Report, SensorDetection, SensorDetections, Status,
};
use crate::eval::{Instants, Route};
use crate::formats::FileError;
use crate::geometry::Stamp;
use crate::replay::{Session, play};
use crate::settings::Value;
use crate::tracking::{Detection, DetectionSet};

/// The most messages and detections held, about 400 MB.
const MAX_HELD: usize = 3_000_000;
const FRAME: &str = "fixed";

/// How one detector's sensor was placed.
pub(super) struct Sensor {
    pub mount: Option<Mount>,
    /// For a camera that puts boxes on the floor: its metres above that.
    pub height: Option<f64>,
    /// For one that is given as lying on the floor: the metres and the degrees by which its boxes
    /// say that it is higher, and looks further down.
    pub by_boxes: Option<[f64; 2]>,
    /// Whether none of its messages could be placed, for want of a transform.
    pub is_unlinked: bool,
}

fn by_boxes(status: &Status) -> Option<[f64; 2]> {
    let figure = |name| status.figures.get(name).copied();
    let higher = figure("height_by_boxes_m")? - figure("camera_height_m")?;
    Some([higher, figure("pitch_by_boxes_deg")?])
}

#[derive(Default)]
pub(crate) struct Recording {
    /// In order of arrival, as the original settings placed them.
    pub sets: Vec<DetectionSet>,
    pub route: Route,
    /// Why the rest of the input was left out.
    pub cut: Option<String>,
    pub(super) sensors: Vec<Sensor>,
    /// The frames that a sensor may be fixed in: the robot's, and the room's if that is another.
    pub(super) frames: Vec<String>,
    inputs: Vec<InputSettings>,
    held: usize,
}

impl Recording {
    /// The settings to read an input with: the tracker corrects nothing by itself, and no detector
    /// writes a file that would change the next reading.
    pub(crate) fn settings(config: &Config) -> Result<Config, ConfigError> {
        Ok(config.with([("misalignment".into(), Value::Text("ignore".into()))].into())?.read_only())
    }

    /// Reads an input again. What is wrong with it has been logged the first time.
    pub(crate) fn reread(input: &Path, config: &Config) -> Result<Self, super::Failure> {
        let mut recording = Self::default();
        let mut sink = |report: &Report, engine: &mut Engine| {
            recording.gather(report, engine);
            Ok(())
        };
        let mut session = Session::new(&Self::settings(config)?, &mut sink)?;
        session.engine.tap.sets = Some(Vec::new());
        let silent = tracing::subscriber::NoSubscriber::new();
        tracing::subscriber::with_default(silent, || play(input, &mut session))?;
        let engine = session.engine;
        recording.finish(&engine);
        Ok(recording)
    }

    /// Takes in one report of the original run, and the messages tapped since the last.
    pub(crate) fn gather(&mut self, report: &Report, engine: &mut Engine) {
        let sets = engine.tap.sets.replace(Vec::new()).unwrap_or_default();
        if self.cut.is_some() {
            return;
        }
        if engine.health.tracker.counter("resets") > 0 {
            self.cut = Some("time jumps back".into());
        } else if self.held > MAX_HELD {
            self.cut = Some(format!("it passes the limit of {MAX_HELD} detections"));
        } else {
            self.inputs.clone_from(&engine.settings().inputs);
            self.held += sets.iter().map(|set| 1 + set.detections.len()).sum::<usize>();
            self.sets.extend(sets);
            self.route.follow(report);
        }
    }

    /// Notes how the sensors stood at the end of the original run.
    pub(crate) fn finish(&mut self, engine: &Engine) {
        let sensor = |(index, status): (usize, &Status)| Sensor {
            mount: engine.mount(index),
            height: status.figures.get("camera_height_m").copied(),
            by_boxes: by_boxes(status),
            is_unlinked: status.counter("dropped_no_transform") > 0
                && self.sets.iter().all(|set| set.detector != index),
        };
        self.sensors = engine.health.detectors.iter().enumerate().map(sensor).collect();
        self.frames = vec![engine.settings().base_frame.clone(), engine.fixed_frame().into()];
        self.frames.dedup();
    }

    /// A message as it was before `latency`, `yaw_offset` and `offset` were applied.
    fn as_sent(&self, set: &DetectionSet) -> SensorDetections {
        let input = &self.inputs[set.detector];
        let mut set = set.clone();
        set.move_sensor(&input.misalignment().pose.inverse());
        let detection = |seen: &Detection| SensorDetection {
            covariance: seen.covariance.map(|flat| flat.fixed_resize(0.0)),
            score: seen.score,
            id: seen.id,
            name: seen.name.as_deref().map(String::from),
            appearance: seen.appearance.clone(),
            ..SensorDetection::at(seen.position.push(0.0))
        };
        let people = set.detections.iter().map(detection).collect();
        SensorDetections {
            stamp: set.stamp.plus(input.latency),
            frame: FRAME.into(),
            sensor: Some(set.sensor),
            people,
            free_space: set.free_space.iter().map(|place| place.push(0.0)).collect(),
            hidden: set.hidden.iter().map(|place| place.push(0.0)).collect(),
            ..SensorDetections::default()
        }
    }

    /// The tracks that `config` gives, in the fixed frame.
    pub(crate) fn track(&self, config: &Config) -> Result<Instants, FileError> {
        let mut tracks = Instants::default();
        let mut sink = |report: &Report, _: &mut Engine| {
            tracks.push_report(report);
            Ok(())
        };
        let mut session = Session::new(&config.read_only(), &mut sink)?;
        let mut now = Stamp(i64::MIN);
        session.engine.use_one_frame(FRAME);
        for set in &self.sets {
            let message = self.as_sent(set);
            now = now.max(message.stamp);
            session.advance(now)?;
            session.engine.place_fixed_objects(set.objects_pose);
            session.message(|engine| engine.push_detections(set.detector, message))?;
        }
        session.finish()?;
        Ok(tracks)
    }

    pub(crate) fn hash(&self, hasher: &mut impl Hasher) {
        for DetectionSet { stamp, detector, sensor, detections, free_space, hidden, .. } in
            &self.sets
        {
            (stamp, detector, sensor.yaw.to_bits(), detections.len()).hash(hasher);
            for seen in detections.iter() {
                (seen.score.map(f64::to_bits), seen.id).hash(hasher);
            }
            let seen = detections.iter().map(|seen| seen.position);
            for place in
                seen.chain([sensor.position]).chain(free_space.iter().chain(hidden).copied())
            {
                (place.x.to_bits(), place.y.to_bits()).hash(hasher);
            }
        }
    }
}
