//! The detector from outside: packets or clouds in, detections out.

mod damage;
mod exports;
mod faults;
mod foliage;
mod moving;
mod running;
mod scenes;

use super::*;
use crate::engine::DATAGRAM;
use crate::geometry::{Pose2, Transform, Vec2, Vec3, apply};
use crate::lidar::{Calibration, FinderSettings, Timestamps};
use crate::messages::cloud::POINT_CLOUD;
use crate::sim::lidar::{Scanner, Sensor, Site, Solid};

/// The host's clock at time zero.
const START: f64 = 1_800_000_000.0;

fn host_time(seconds: f64) -> Stamp {
    Stamp::from_seconds(START).plus(seconds)
}

fn settings(mounting: Mounting) -> LidarSettings {
    let finder = FinderSettings { mounting, ..FinderSettings::default() };
    LidarSettings { packets: Some(PacketSettings::default()), finder, ..LidarSettings::default() }
}

/// A room of 24 m by 18 m, with a pillar and a bench.
fn room() -> Site {
    let wall = |x, y, footprint| Solid::block(Pose2::new(x, y, 0.0), footprint, [0.0, 3.5]);
    let mut solids = vec![Solid::pillar(Vec2::new(-4.0, 5.0), 0.45, 3.5)];
    solids.extend([-1.0, 1.0].map(|side| wall(12.0 * side, 0.0, [0.2, 18.0])));
    solids.extend([-1.0, 1.0].map(|side| wall(0.0, 9.0 * side, [24.0, 0.2])));
    solids.extend(Solid::bench(Pose2::new(-3.0, -4.0, 0.5)));
    Site { solids, ..Site::default() }
}

fn upright(_: f64) -> Transform {
    Transform::translation(0.0, 0.0, 1.6)
}

/// A detector, and everything that it has handed back.
struct Rig {
    detector: LidarDetector,
    outbox: Outbox,
}

impl Rig {
    fn new(settings: LidarSettings) -> Self {
        Self { detector: LidarDetector::new(settings).unwrap(), outbox: Outbox::default() }
    }

    /// Runs the second step on what has been decoded, with no tf.
    fn detect(&mut self, observations: Vec<Observation<Sweep>>) {
        for observation in observations {
            let placement = Placement { stamp: observation.stamp, ..Placement::default() };
            let found = self.detector.detect(observation, &placement, &mut self.outbox);
            self.outbox.detections.extend(found);
        }
    }

    fn send(&mut self, type_name: &str, bytes: &[u8], time: f64) {
        let message = Message { input: 0, type_name, bytes, received: host_time(time) };
        let observations = self.detector.decode(message, &mut self.outbox);
        self.detect(observations);
    }

    fn obey(&mut self, command: Command) {
        self.detector.obey(command, &mut self.outbox);
    }

    fn play(&mut self, packets: &[(f64, Vec<u8>)]) {
        packets.iter().for_each(|(time, bytes)| self.send(DATAGRAM, bytes, *time));
    }

    fn finish(mut self) -> Self {
        let observations = self.detector.flush(&mut self.outbox);
        self.detect(observations);
        self.obey(Command::Finish);
        self
    }

    fn figures(&self, name: &str) -> impl Iterator<Item = f64> {
        self.outbox.figures.iter().filter(move |figure| figure.0 == name).map(|figure| figure.1)
    }

    fn figure(&self, name: &str) -> f64 {
        self.figures(name).last().unwrap()
    }

    fn dropped(&self) -> Vec<&str> {
        self.outbox.problems.iter().map(Problem::key).collect()
    }

    /// Each scan's time, and its people in the sensor's axes.
    fn scans(&self) -> Vec<(f64, Vec<Vec3>)> {
        let scan = |scan: &SensorDetections| {
            (scan.stamp.since(host_time(0.0)), scan.people.iter().map(|p| p.position).collect())
        };
        self.outbox.detections.iter().map(scan).collect()
    }

    /// Checks that each scan after `from` seconds has everyone to within 0.2 m, and nobody else.
    #[track_caller]
    fn expect(
        &self,
        from: f64,
        people: impl Fn(f64) -> Vec<(u64, Vec2)>,
        pose: impl Fn(f64) -> Transform,
    ) {
        let scans: Vec<_> = self.scans().into_iter().filter(|scan| scan.0 >= from).collect();
        assert!(!scans.is_empty());
        for (time, found) in scans {
            let found: Vec<Vec2> = found.iter().map(|&at| apply(&pose(time), at).xy()).collect();
            let is_found = |(_, at): &(u64, Vec2)| found.iter().any(|f| (f - at).norm() < 0.2);
            let truth = people(time);
            let is_right = found.len() == truth.len() && truth.iter().all(is_found);
            assert!(is_right, "at {time} s: {found:.2?}, not {truth:.2?}");
        }
    }
}

/// The packets of some turns.
fn record(
    scanner: &mut Scanner,
    turns: usize,
    people: impl Fn(f64) -> Vec<(u64, Vec2)>,
    pose: impl Fn(f64) -> Transform,
) -> Vec<(f64, Vec<u8>)> {
    (0..turns).flat_map(|_| scanner.turn(&people, &pose)).collect()
}

/// The points of at most one turn's packets, with the columns of [`findings::FIELDS`].
fn points_of(packets: &[(f64, Vec<u8>)]) -> Vec<[f32; 6]> {
    let mut assembler = crate::lidar::Assembler::default();
    for (time, bytes) in packets {
        assembler
            .take([(crate::lidar::Packet::parse(bytes).unwrap(), host_time(*time))].into_iter());
    }
    assembler.finish();
    let mut scan = Scan::default();
    assembler.turns[0].decode(&Decoder::new(&Calibration::default()), &mut scan);
    scan.points.iter().map(findings::row).collect()
}

/// One who stands from the start, and two who walk shoulder to shoulder.
fn three_people(time: f64) -> Vec<(u64, Vec2)> {
    let x = 7.0 - 0.3 * time;
    let pair = [(2, Vec2::new(x, -0.3 - time)), (3, Vec2::new(x, -0.85 - time))];
    [(1, Vec2::new(-6.0, 1.0))].into_iter().chain(pair).collect()
}
