//! The engine from messages to reports, on scenes small enough to reason about.

mod alignment;
mod blindness;
mod clocks;
mod crowds;
mod evidence;
mod faults;
mod identity;
mod learning;
mod people;
mod settings;
mod time;
mod transforms;
mod walls;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::geometry::{Pose2, Stamp, Vec2, Vec3};
use crate::testing::{self, link};

/// Scenes start at this time, since a stamp of zero means that there is none.
const START: f64 = 1000.0;

fn at(seconds: f64) -> Stamp {
    Stamp::from_seconds(START + seconds)
}

fn message(seconds: f64, frame: &str, points: &[[f64; 2]]) -> SensorDetections {
    let people = points.iter().map(|&[x, y]| SensorDetection::at(Vec3::new(x, y, 0.0))).collect();
    SensorDetections {
        stamp: at(seconds),
        frame: frame.into(),
        people,
        ..SensorDetections::default()
    }
}

/// The instants from `from` up to `to`, at 10 Hz.
fn ticks(from: f64, to: f64) -> impl Iterator<Item = f64> {
    ((from * 10.0).round() as i64..(to * 10.0).round() as i64).map(|step| step as f64 / 10.0)
}

/// An engine with the detectors `a` and `b`, and every report that it has made.
struct Rig {
    engine: Engine,
    reports: Vec<Report>,
    random: rand_pcg::Pcg64Mcg,
}

impl Rig {
    /// `settings` are lines of YAML with dotted keys. The frames are `odom` unless they say otherwise.
    fn new(settings: &str) -> Self {
        let frames = "'/**': {target_frame: odom, base_frame: odom, detectors: {a: {topic: a}, b: {topic: b}}}";
        let (settings, _) = testing::settings(&format!("{frames}\n{settings}"));
        let random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        Self { engine: Engine::new(settings, "test"), reports: Vec::new(), random }
    }

    fn tick(&mut self, seconds: f64) -> &[Person] {
        self.engine.set_time(at(seconds));
        self.engine.fuse();
        self.reports.extend(self.engine.report());
        self.people()
    }

    fn send(&mut self, seconds: f64, detector: usize, message: SensorDetections) -> &[Person] {
        self.engine.set_time(at(seconds));
        self.engine.push_detections(detector, message);
        self.tick(seconds)
    }

    /// A detector at the origin sees these points, with 5 cm of noise.
    fn see_by(&mut self, detector: usize, seconds: f64, points: &[[f64; 2]]) -> &[Person] {
        let mut noisy =
            |value: f64| value + 0.05 * self.random.sample::<f64, _>(rand_distr::StandardNormal);
        let points: Vec<[f64; 2]> = points.iter().map(|point| point.map(&mut noisy)).collect();
        self.send(seconds, detector, message(seconds, "odom", &points))
    }

    fn see(&mut self, seconds: f64, points: &[[f64; 2]]) -> &[Person] {
        self.see_by(0, seconds, points)
    }

    /// Detector `a` sees `scene` at 10 Hz.
    fn watch(&mut self, from: f64, to: f64, scene: impl Fn(f64) -> Vec<[f64; 2]>) -> &[Person] {
        for t in ticks(from, to) {
            self.see(t, &scene(t));
        }
        self.people()
    }

    fn place(&mut self, seconds: f64, parent: &str, child: &str, pose: Pose2, is_static: bool) {
        self.engine.set_time(at(seconds));
        self.engine.push_transforms(&[link(START + seconds, parent, child, pose)], is_static);
    }

    fn people(&self) -> &[Person] {
        self.reports.last().map_or(&[], |report| &report.people)
    }

    fn held_back(&self) -> &[Person] {
        self.reports.last().map_or(&[], |report| &report.held_back)
    }

    /// The one person who is tracked.
    fn person(&self) -> &Person {
        assert_eq!(self.people().len(), 1, "{:?}", self.people());
        &self.people()[0]
    }

    /// How many different ids have been published.
    fn ids(&self) -> usize {
        let people = self.reports.iter().flat_map(|report| &report.people);
        people.map(|person| person.id).collect::<std::collections::BTreeSet<_>>().len()
    }

    fn counter(&self, name: &str) -> u64 {
        self.engine.health.detectors[0].counter(name)
    }

    fn warnings(&mut self) -> String {
        self.engine.health.take_warnings().join("\n")
    }
}

fn distance(person: &Person, point: [f64; 2]) -> f64 {
    (person.position - Vec2::from(point)).norm()
}
