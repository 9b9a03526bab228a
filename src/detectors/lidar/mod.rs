//! The `pandar40p` and `point_cloud` detectors.

mod display;
mod export;
pub(crate) mod findings;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod origin;
mod outputs;
mod settings;
pub(crate) mod source;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use self::findings::Findings;
use self::origin::Origin;
use self::outputs::Outputs;
use self::settings::{LidarSettings, PacketSettings};
pub(super) use self::settings::{read, suggest};
use self::source::PacketSource;
use crate::engine::{
    Command, Detector, Message, Observation, Outbox, Placement, Ports, Problem, SensorDetection,
    SensorDetections,
};
use crate::formats::{FileError, learnt};
use crate::geometry::{Pose2, Stamp, frame_name};
use crate::lidar::{Class, Decoder, Finder, Mounting, Object, Position, Scan, Turn};
use crate::messages::cloud::{self, Cloud};
use crate::messages::packets;
use crate::settings::{Reader, Values};
use crate::tracking::Cluster;

/// The frame of input that names none.
const DEFAULT_FRAME: &str = "lidar";
/// Scans after which ground that has not been found is reported.
const GROUND_PATIENCE: u64 = 50;

pub(crate) struct Sweep {
    scan: Scan,
    /// The packets that it came from, if it did.
    turn: Option<Turn>,
}

pub(crate) struct LidarDetector {
    settings: LidarSettings,
    packets: Option<(PacketSource, Decoder)>,
    finder: Finder,
    origin: Origin,
    outputs: Outputs,
    /// The last scan, whose memory the next one reuses.
    spare: Scan,
    frame: String,
    /// The frame in which the finder follows objects, if tf gives one.
    still_frame: Option<String>,
    scans: u64,
    /// Told with the first input.
    start_warning: Option<Problem>,
}

impl LidarDetector {
    /// Restores the background, if one has been saved.
    pub(crate) fn new(settings: LidarSettings) -> Result<Self, FileError> {
        let mut finder = Finder::new(settings.finder.clone());
        let mut start_warning = None;
        if let Some((background, path)) =
            finder.background.as_mut().zip(settings.background_file.as_ref())
        {
            match learnt::load(path, settings.background_access) {
                Ok(Some(snapshot)) => background.restore(&snapshot),
                Ok(None) => {}
                Err(error) => {
                    start_warning = Some(Problem::BackgroundUnusable { cause: error.to_string() });
                }
            }
        }
        let source = |packets: &PacketSettings| {
            (PacketSource::new(packets.timestamps), Decoder::new(&packets.calibration))
        };
        Ok(Self {
            packets: settings.packets.as_ref().map(source),
            finder,
            origin: Origin::default(),
            outputs: Outputs::new(&settings)?,
            spare: Scan::default(),
            frame: settings.frame.clone().unwrap_or_else(|| DEFAULT_FRAME.into()),
            still_frame: None,
            scans: 0,
            start_warning,
            settings,
        })
    }

    fn name_frame(&mut self, named: &str) {
        if self.settings.frame.is_none() && !frame_name(named).is_empty() {
            self.frame = frame_name(named).into();
        }
    }

    /// Hands over the scan that has just been decoded.
    fn hand_over(&mut self, turn: Option<Turn>) -> Observation<Sweep> {
        let scan = std::mem::take(&mut self.spare);
        let ranges = scan.points.iter().step_by(61).map(|point| u64::from(point.range.to_bits()));
        Observation {
            stamp: scan.stamp,
            frame: self.frame.clone(),
            other_frame: self.settings.sensor_frame.clone(),
            sweep: if self.is_moving() { scan.duration().into() } else { 0.0 },
            bytes: size_of_val(&scan.points[..]) + size_of_val(&scan.image[..]),
            digest: ranges.sum(),
            data: Sweep { scan, turn },
        }
    }

    fn take_turns(&mut self, outbox: &mut Outbox) -> Vec<Observation<Sweep>> {
        let mut observations = Vec::new();
        while let Some((source, decoder)) = &mut self.packets
            && let Some(turn) = source.assembler.turns.pop_front()
        {
            turn.decode(decoder, &mut self.spare);
            outbox.figures.extend(source.figures());
            observations.push(self.hand_over(Some(turn)));
        }
        observations
    }

    fn take_cloud(&mut self, message: Message<'_>) -> Result<(), Problem> {
        let mut cloud = Cloud::decode(message.type_name, message.bytes)
            .map_err(|error| Problem::BadLidarMessage { cause: error.to_string() })?;
        if Stamp::from(cloud.header.stamp) == Stamp(0) {
            cloud.header.stamp = message.received.into();
        }
        cloud
            .fill(&mut self.spare)
            .map_err(|cause| Problem::BadCloud { cause: cause.to_string() })?;
        self.name_frame(&cloud.header.frame_id);
        Ok(())
    }

    /// Takes on the settings that can change while it runs.
    fn configure(&mut self, values: &Values) {
        // Those are the same for packets as for clouds, whose settings name no file to be read.
        let new = read(&mut Reader::new(values, PathBuf::new()), false);
        self.finder.configure(new.finder.clone());
        self.settings.finder = new.finder;
        self.settings.export.next_scans = new.export.next_scans;
    }

    fn is_moving(&self) -> bool {
        self.settings.finder.mounting == Mounting::Moving
    }

    fn count(&mut self, scan: &Scan, objects: &[Object], outbox: &mut Outbox) {
        self.scans += 1;
        outbox.figures.extend([
            ("scans", self.scans as f64),
            ("points", scan.points.len() as f64),
            ("foreground_points", self.finder.foreground().len() as f64),
            ("clusters", objects.len() as f64),
            ("sensor_height", self.finder.ground.sensor_height().into()),
        ]);
        if self.finder.guesses_heights() && self.scans > GROUND_PATIENCE {
            outbox.problems.push(Problem::NoGround);
        }
        if let Some(background) = &mut self.finder.background {
            outbox.figures.push(("background_share", background.acceptance.into()));
            outbox.figures.push(("foliage_volume", background.foliage.volume().into()));
            if std::mem::take(&mut background.was_displaced) {
                outbox.problems.push(Problem::BackgroundLost);
            }
        }
    }
}

impl Detector for LidarDetector {
    type Data = Sweep;

    fn ports(&self) -> Ports {
        let types = if self.packets.is_some() { packets::TYPES } else { cloud::TYPES };
        Ports {
            outputs: display::topics(&self.settings.debug_topics, !self.is_moving()),
            udp_address: self.settings.packets.as_ref().and_then(|packets| packets.udp),
            is_heavy: true,
            exports_ids: self.settings.export.folder.is_some(),
            ..Ports::reading(&self.settings.topic, types)
        }
    }

    fn decode(&mut self, message: Message<'_>, outbox: &mut Outbox) -> Vec<Observation<Sweep>> {
        outbox.problems.extend(self.start_warning.take());
        if let Some((source, _)) = &mut self.packets {
            let frame = source.take(&message, outbox);
            self.name_frame(&frame);
            return self.take_turns(outbox);
        }
        match self.take_cloud(message) {
            Ok(()) => vec![self.hand_over(None)],
            Err(problem) => {
                outbox.problems.push(problem);
                Vec::new()
            }
        }
    }

    fn flush(&mut self, outbox: &mut Outbox) -> Vec<Observation<Sweep>> {
        outbox.problems.extend(self.start_warning.take());
        if let Some((source, _)) = &mut self.packets {
            source.assembler.finish();
            outbox.figures.extend(source.figures());
        }
        self.take_turns(outbox)
    }

    fn detect(
        &mut self,
        observation: Observation<Sweep>,
        placement: &Placement,
        outbox: &mut Outbox,
    ) -> Option<SensorDetections> {
        let Observation { stamp, frame, data: Sweep { mut scan, turn }, .. } = observation;
        let pose = placement.pose.as_ref();
        if self.packets.is_none() {
            self.origin.place(
                &mut scan,
                &frame,
                self.settings.sensor_frame.as_deref(),
                placement,
                outbox,
            )?;
        }
        if !placement.sweep.is_empty() {
            scan.correct_motion(&placement.sweep, scan.duration());
        }
        let still_frame = pose.map(|_| &placement.fixed_frame);
        if self.is_moving() && self.still_frame.as_ref() != still_frame {
            self.still_frame = still_frame.cloned();
            self.finder.restart();
        }
        // The finder goes by the corrected stamp. The topics and exports keep the sender's.
        scan.stamp = placement.stamp;
        let objects = &self.finder.find(&scan, pose);
        scan.stamp = stamp;
        self.outputs.add(
            Findings {
                number: self.scans,
                scan: &scan,
                turn: turn.as_ref(),
                frame: &frame,
                finder: &self.finder,
                objects,
            },
            pose,
            outbox,
        );
        self.count(&scan, objects, outbox);
        let sensor = (scan.origin != Position::zeros())
            .then(|| Pose2 { position: scan.origin.xy().cast(), yaw: 0.0 });
        self.spare = scan;
        let detection = |person: &Object| SensorDetection {
            score: Some(person.confidence.into()),
            class: Some(person.class.name().into()),
            cluster: Some(Cluster { size: person.size, points: person.points.len() as u32 }),
            ..SensorDetection::at(person.position)
        };
        let people = objects.iter().filter(|object| object.class == Class::Pedestrian);
        Some(SensorDetections {
            stamp,
            frame,
            sensor,
            people: people.map(detection).collect(),
            free_space: std::mem::take(&mut self.finder.free_space),
            ..SensorDetections::default()
        })
    }

    fn obey(&mut self, command: Command, outbox: &mut Outbox) {
        match command {
            Command::SetListeners(listening) => self.outputs.listening = listening,
            Command::Configure(values) => self.configure(&values),
            Command::LabelExports(labels) => self.outputs.labels = *labels,
            Command::ExportScans => self.outputs.request_scans(self.settings.export.next_scans),
            Command::Restart => {
                if let Some((source, _)) = &mut self.packets {
                    source.restart();
                }
                self.finder.restart();
            }
            Command::ForgetBackground => self.finder.forget(),
            Command::AddGlimpses => {}
            Command::Finish => self.outputs.finish(&self.finder, outbox),
        }
    }
}
