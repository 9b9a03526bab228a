//! The `pandar40p` and `point_cloud` detectors.

mod display;
mod export;
pub(crate) mod findings;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod outputs;
mod settings;
pub(crate) mod source;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::net::SocketAddr;

pub(crate) use self::export::ExportSettings;
use self::findings::Findings;
use self::outputs::Outputs;
pub(crate) use self::settings::{LidarSettings, PacketSettings};
use self::source::PacketSource;
use super::{Context, Detector, Message, Outbox, Topic};
use crate::formats::{FileError, background};
use crate::geometry::{Stamp, TfError, Transform, frame_name};
use crate::lidar::{Class, Decoder, Finder, Mounting, Object, Scan, Turn};
use crate::messages::cloud::{Cloud, POINT_CLOUD};
use crate::messages::packets;
use crate::pipeline::{SensorDetection, SensorDetections};
use crate::tracking::Cluster;

/// The frame of input that names none.
const DEFAULT_FRAME: &str = "lidar";
/// Scans that may wait for tf. One more, and the oldest goes ahead without.
const MAX_WAITING: usize = 2;
/// Scans after which ground that has not been found is reported.
const GROUND_PATIENCE: u64 = 50;
/// The sensor's motion during a scan is followed in this many steps.
const MOTION_STEPS: u32 = 64;
/// A scan stamped more than this many seconds from tf's newest is on another clock than tf.
const FOREIGN_CLOCK: f64 = 15.0;

/// A scan on its way to the finder.
struct Pending {
    scan: Scan,
    turn: Option<Turn>,
    frame: String,
    received: Stamp,
}

pub(crate) struct LidarDetector {
    settings: LidarSettings,
    packets: Option<(PacketSource, Decoder)>,
    finder: Finder,
    outputs: Outputs,
    waiting: VecDeque<Pending>,
    /// The last scan, whose memory the next one reuses.
    spare: Scan,
    frame: String,
    received: Stamp,
    /// The frame in which the finder follows objects, if tf gives one.
    still_frame: Option<String>,
    scans: u64,
}

impl LidarDetector {
    /// Restores the background, if one has been saved.
    pub(crate) fn new(settings: LidarSettings) -> Result<Self, FileError> {
        let mut finder = Finder::new(settings.finder.clone());
        if let Some((background, path)) =
            finder.background.as_mut().zip(settings.background_file.as_ref())
            && let Some(snapshot) = background::read(path)?
        {
            background.restore(&snapshot);
        }
        let source = |packets: &PacketSettings| {
            (PacketSource::new(packets.timestamps), Decoder::new(&packets.calibration))
        };
        Ok(Self {
            packets: settings.packets.as_ref().map(source),
            finder,
            outputs: Outputs::new(&settings)?,
            waiting: VecDeque::new(),
            spare: Scan::default(),
            frame: settings.frame.clone().unwrap_or_else(|| DEFAULT_FRAME.into()),
            received: Stamp(0),
            still_frame: None,
            scans: 0,
            settings,
        })
    }

    fn name_frame(&mut self, named: &str) {
        if self.settings.frame.is_none() && !frame_name(named).is_empty() {
            self.frame = frame_name(named).into();
        }
    }

    fn enqueue(&mut self, turn: Option<Turn>, context: Context<'_>, outbox: &mut Outbox) {
        let scan = std::mem::take(&mut self.spare);
        self.waiting.push_back(Pending {
            scan,
            turn,
            frame: self.frame.clone(),
            received: self.received,
        });
        self.work(MAX_WAITING, context, outbox);
    }

    fn take_turns(&mut self, context: Context<'_>, outbox: &mut Outbox) {
        while let Some((source, decoder)) = &mut self.packets
            && let Some(turn) = source.assembler.turns.pop_front()
        {
            turn.decode(decoder, &mut self.spare);
            outbox.figures.extend(source.figures());
            self.enqueue(Some(turn), context, outbox);
        }
    }

    fn take_cloud(&mut self, message: Message<'_>) -> Result<(), String> {
        let mut cloud = Cloud::decode(message.bytes).map_err(|error| error.to_string())?;
        if Stamp::from(cloud.header.stamp) == Stamp(0) {
            cloud.header.stamp = message.received.into();
        }
        cloud.fill(&mut self.spare).map_err(|cause| format!("dropped a cloud: {cause}"))?;
        self.name_frame(&cloud.header.frame_id);
        Ok(())
    }

    /// Works off the scans that tf has reached, and as many more as leaves `patience` waiting.
    fn work(&mut self, patience: usize, context: Context<'_>, outbox: &mut Outbox) {
        while let Some(mut pending) = self.waiting.pop_front() {
            let placement = self.place(&mut pending, context);
            if placement == Err(TfError::TooNew) && self.waiting.len() < patience {
                return self.waiting.push_front(pending);
            }
            let still_frame = placement.is_ok().then_some(context.fixed_frame);
            if self.is_moving() && self.still_frame.as_deref() != still_frame {
                self.still_frame = still_frame.map(String::from);
                self.finder.restart();
            }
            let (Pending { scan, turn, frame, .. }, placement) =
                (&pending, placement.as_ref().ok());
            let objects = &self.finder.find(scan, placement);
            let (number, turn, finder) = (self.scans, turn.as_ref(), &self.finder);
            let findings = Findings { number, scan, turn, frame, finder, objects };
            self.outputs.add(findings, placement, context, outbox);
            self.report(&pending, objects, outbox);
            self.spare = pending.scan;
        }
    }

    fn is_moving(&self) -> bool {
        self.settings.finder.mounting == Mounting::Moving
    }

    /// The sensor's pose at the end of a scan. A moving sensor's scan is corrected to that pose.
    fn place(&self, pending: &mut Pending, context: Context<'_>) -> Result<Transform, TfError> {
        let Pending { scan, frame, received, .. } = pending;
        let at = |stamp| context.tf.lookup(context.fixed_frame, frame, stamp);
        let newest = context.tf.newest(context.fixed_frame, frame)?;
        let Some(newest) = newest.filter(|_| self.is_moving()) else {
            return at(newest.unwrap_or(scan.stamp));
        };
        let is_foreign = newest.since(scan.stamp).abs() > FOREIGN_CLOCK;
        let end = if is_foreign { *received } else { scan.stamp };
        let (pose, duration) = (at(end)?, scan.duration());
        let step = f64::from(duration) / f64::from(MOTION_STEPS);
        let poses = (0..=MOTION_STEPS).rev().map(|back| at(end.plus(-step * f64::from(back))));
        if duration > 0.0
            && let Ok(poses) = poses.collect::<Result<Vec<_>, _>>()
        {
            scan.correct_motion(&poses, duration);
        }
        Ok(pose)
    }

    fn report(&mut self, pending: &Pending, objects: &[Object], outbox: &mut Outbox) {
        let people = objects.iter().filter(|object| object.class == Class::Pedestrian);
        let sighting = |person: &Object| SensorDetection {
            score: Some(person.confidence.into()),
            cluster: Some(Cluster { size: person.size, points: person.points.len() as u32 }),
            ..SensorDetection::at(person.position)
        };
        outbox.sightings.push(SensorDetections {
            stamp: pending.scan.stamp,
            frame: pending.frame.clone(),
            sensor: None,
            people: people.map(sighting).collect(),
            vacated: std::mem::take(&mut self.finder.vacated),
        });
        self.scans += 1;
        outbox.figures.extend([
            ("scans", self.scans as f64),
            ("points", pending.scan.points.len() as f64),
            ("foreground_points", self.finder.foreground().len() as f64),
            ("clusters", objects.len() as f64),
            ("sensor_height", self.finder.ground.sensor_height().into()),
        ]);
        if self.finder.guesses_heights() && self.scans > GROUND_PATIENCE {
            let text =
                "the ground is not in view, so people are only found once they move; set `height`";
            outbox.dropped.push(("scans_without_ground", text.into()));
        }
        if let Some(background) = &mut self.finder.background {
            outbox.figures.push(("background_share", background.acceptance.into()));
            if std::mem::take(&mut background.was_displaced) {
                let text = "the scene no longer fits the background, which is learnt again: has the sensor moved?";
                outbox.dropped.push(("background_losses", text.into()));
            }
        }
    }
}

impl Detector for LidarDetector {
    fn inputs(&self) -> Vec<Topic> {
        let types = if self.packets.is_some() { packets::TYPES } else { &[POINT_CLOUD] };
        vec![Topic { name: self.settings.topic.clone(), types }]
    }

    fn take(&mut self, message: Message<'_>, context: Context<'_>, outbox: &mut Outbox) {
        self.received = message.received;
        if let Some((source, _)) = &mut self.packets {
            let frame = source.take(&message, outbox);
            self.name_frame(&frame);
            return self.take_turns(context, outbox);
        }
        match self.take_cloud(message) {
            Ok(()) => self.enqueue(None, context, outbox),
            Err(text) => outbox.dropped.push(("bad_messages", text)),
        }
    }

    fn outputs(&self) -> Vec<Topic> {
        display::topics(&self.settings.debug_topics, !self.is_moving())
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn udp_address(&self) -> Option<SocketAddr> {
        self.settings.packets.as_ref()?.udp
    }

    fn resume(&mut self, context: Context<'_>, outbox: &mut Outbox) {
        self.work(MAX_WAITING, context, outbox);
    }

    fn restart(&mut self) {
        self.packets.iter_mut().for_each(|(source, _)| source.restart());
        self.waiting.clear();
        self.finder.restart();
    }

    fn forget(&mut self) {
        self.finder.forget();
    }

    fn finish(&mut self, context: Context<'_>, outbox: &mut Outbox) {
        if let Some((source, _)) = &mut self.packets {
            source.assembler.finish();
            outbox.figures.extend(source.figures());
        }
        self.take_turns(context, outbox);
        self.work(0, context, outbox);
        self.outputs.finish(&self.finder, outbox);
    }
}
