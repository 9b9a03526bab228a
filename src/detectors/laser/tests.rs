//! The detector inside the engine: serialised scans of ray-cast scenes in, reports out.

mod input;
mod scenes;

use std::collections::BTreeSet;

use rand::SeedableRng;

use crate::config::Config;
use crate::engine::{Engine, Map, Message, Status};
use crate::geometry::{Pose2, Stamp, StampedTransform, Transform, Vec2};
use crate::messages::cdr;
use crate::messages::laser_scan::{self, LaserScan};
use crate::sim::Random;
use crate::sim::laser::{Clothes, Crowd, Laser, Shape, chair, table};

/// Scenes start at this time, since a stamp of zero means that there is none.
const START: f64 = 1000.0;
/// People are looked for from this time on, and a track is theirs within this many metres.
const SETTLED: f64 = 1.5;
const GATE: f64 = 0.5;
/// Until this time, the detector may still take furniture for someone who stands.
const DECIDED: f64 = 3.0;

/// Where everyone is at a time.
type People = fn(f64) -> Vec<[f64; 2]>;

#[derive(Clone)]
struct Stage {
    laser: Laser,
    /// Besides the room's own.
    furniture: Vec<Shape>,
    people: People,
    clothes: Clothes,
    robot: fn(f64) -> Pose2,
    has_odometry: bool,
    /// Each laser's yaw on the robot, and whether it is upside down.
    mounts: Vec<(f64, bool)>,
    /// Whether one detector gets all their scans.
    shares_topic: bool,
    /// What the driver does to each scan.
    driver: fn(&mut LaserScan),
    map: Option<Map>,
    /// More keys for each laser.
    settings: &'static str,
    seconds: f64,
}

impl Default for Stage {
    fn default() -> Self {
        Self {
            laser: Laser { rate: 10.0, ..Laser::default() },
            furniture: Vec::new(),
            people: |time| vec![[2.5, time / 2.0 - 2.0]],
            clothes: Clothes::Trousers,
            robot: |_| Pose2::default(),
            has_odometry: true,
            mounts: vec![(0.0, false)],
            shares_topic: false,
            driver: |_| {},
            map: None,
            settings: "",
            seconds: 8.0,
        }
    }
}

struct Outcome {
    /// The share of people who had a track, and the tracks of nobody in each report.
    recall: f64,
    false_people: f64,
    /// The mean distance of a track from its person.
    error: f64,
    /// The ids that were anyone's.
    ids: BTreeSet<u64>,
    status: Status,
}

fn engine(yaml: &str) -> Engine {
    let config = Config::parse(yaml).unwrap();
    let detectors = config.build_detectors().unwrap();
    Engine::new(config.engine, "test").with_detectors(detectors)
}

fn push(engine: &mut Engine, detector: usize, bytes: &[u8]) {
    let received = engine.now();
    engine
        .push_message(detector, Message { input: 0, type_name: laser_scan::TYPE, bytes, received });
    engine.fuse();
}

/// 14 m by 10 m, with chairs, tables and posts along its sides.
fn room(random: &mut Random) -> Vec<Shape> {
    let mut shapes = Shape::block(Pose2::new(1.0, 0.0, 0.0), Vec2::new(14.0, 10.0)).to_vec();
    for (x, y) in [(-3.0, 3.8), (1.0, 3.9), (5.0, 3.7), (-1.0, -3.9), (4.0, -3.8)] {
        shapes.extend(table(Pose2::new(x, y, 0.1 * x), random));
        shapes.extend(chair(Pose2::new(x + 1.3, 0.9 * y, y + x), random));
        shapes.push(Shape::post(Vec2::new(x - 1.3, 0.85 * y), 0.07 + 0.01 * x));
    }
    shapes
}

impl Stage {
    fn run(&self, seed: u64) -> Outcome {
        let entry = |index| format!("l{index}: {{type: laser_scan, {}}}, ", self.settings);
        let entries: String =
            (0..if self.shares_topic { 1 } else { self.mounts.len() }).map(entry).collect();
        let mut engine = engine(&format!("target_frame: odom\ndetectors: {{{entries}}}"));
        self.map.iter().for_each(|map| engine.push_map(Ok(map.clone())));
        for (index, &(yaw, is_upside_down)) in self.mounts.iter().enumerate() {
            let roll = Transform::rotation(
                crate::geometry::Vec3::x() * std::f64::consts::PI * f64::from(is_upside_down),
            );
            let upright = link(0.0, "base_link", &format!("l{index}"), Pose2::new(0.0, 0.0, yaw));
            engine.push_transforms(
                &[StampedTransform { transform: upright.transform * roll, ..upright }],
                true,
            );
        }
        let (mut random, mut crowd) =
            (Random::seed_from_u64(seed), Crowd::dressed_in(self.clothes));
        let room = [room(&mut random), self.furniture.clone()].concat();
        let (period, reported) = (1.0 / self.laser.rate, |time| {
            if self.has_odometry { (self.robot)(time) } else { Pose2::default() }
        });
        let (mut errors, mut ids, [mut wanted, mut reports]) =
            (Vec::new(), BTreeSet::new(), [0; 2]);
        let mut strays = 0.0;
        for time in (0..(self.seconds / period) as u32).map(|step| f64::from(step) * period) {
            let people: Vec<_> = (0..)
                .zip((self.people)(time + self.laser.duration() / 2.0).into_iter().map(Vec2::from))
                .collect();
            let shapes =
                [&room[..], &crowd.step(&people, period, self.laser.height, &mut random)].concat();
            let end = time + period;
            engine.set_time(Stamp::from_seconds(START + end));
            engine.push_transforms(
                &[time, end].map(|time| link(START + time, "odom", "base_link", reported(time))),
                false,
            );
            for (index, &(yaw, is_upside_down)) in self.mounts.iter().enumerate() {
                let pose = |time| Pose2 { yaw: (self.robot)(time).yaw + yaw, ..(self.robot)(time) };
                let mut scan = self.laser.scan(&shapes, time, pose, &mut random).0;
                (scan.header.stamp, scan.header.frame_id) = (
                    Stamp::from_seconds(START + time + self.laser.stamp_delay).into(),
                    format!("l{index}"),
                );
                if is_upside_down {
                    (scan.angle_min, scan.angle_increment) =
                        (-scan.angle_min, -scan.angle_increment);
                }
                (self.driver)(&mut scan);
                push(&mut engine, if self.shares_topic { 0 } else { index }, &cdr::encode(&scan));
            }
            let report = engine.report().unwrap();
            if end >= SETTLED {
                let to_reported =
                    reported(end).transform() * (self.robot)(end).transform().inverse();
                let (truth, found) = ((self.people)(end), errors.len());
                for &person in &truth {
                    let place = Pose2::of_frame(&to_reported).place(person.into());
                    let near = report
                        .people
                        .iter()
                        .map(|track| (track.id, (track.position - place).norm()));
                    if let Some((id, error)) =
                        near.filter(|near| near.1 < GATE).min_by(|a, b| a.1.total_cmp(&b.1))
                    {
                        ids.insert(id);
                        errors.push(error);
                    }
                }
                wanted += truth.len();
                if end >= DECIDED.min(self.seconds / 2.0) {
                    strays += report.people.len() as f64 - (errors.len() - found) as f64;
                    reports += 1;
                }
            }
        }
        Outcome {
            recall: errors.len() as f64 / wanted.max(1) as f64,
            false_people: strays / reports as f64,
            error: errors.iter().sum::<f64>() / errors.len().max(1) as f64,
            ids,
            status: engine.health.detectors.remove(0),
        }
    }

    /// On each of five seeds, everyone is found under one id, and nobody else.
    #[track_caller]
    fn holds(&self, name: &str) {
        for seed in 0..5 {
            let Outcome { recall, false_people, error, ids, .. } = self.run(seed);
            let count = (self.people)(0.0).len();
            assert!(
                (count == 0 || recall > 0.9)
                    && false_people.abs() < 0.05
                    && error < 0.16
                    && ids.len() == count,
                "{name}, seed {seed}: recall {recall:.2}, {false_people:.2} false, off by {error:.2} m, ids {ids:?}"
            );
        }
    }
}

fn link(seconds: f64, parent: &str, child: &str, pose: Pose2) -> crate::geometry::StampedTransform {
    crate::geometry::StampedTransform {
        stamp: Stamp::from_seconds(seconds),
        parent: parent.into(),
        child: child.into(),
        transform: pose.transform(),
    }
}
