//! The makings of a scene: actors on paths, and detectors with faults of their own.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};

use crate::config::Config;
use crate::engine::{SensorDetection, SensorDetections};
use crate::formats::detections::FRAME;
use crate::geometry::{Pose2, Stamp, Vec2, wrap_angle};
use crate::replay::tests::Input;

pub(super) type Random = rand_pcg::Pcg64Mcg;
/// A quantity that depends on the time.
pub(super) type Curve = Arc<dyn Fn(f64) -> f64 + Send + Sync>;
/// Changes what a detector reports of one actor, given the time and the actor's number.
pub(super) type Quirk =
    Box<dyn Fn(f64, usize, SensorDetection, &mut Random) -> Vec<SensorDetection>>;

/// Stamps start here, since a stamp of zero means that there is none.
pub(super) const START: f64 = 100.0;

pub(super) fn always(value: f64) -> Curve {
    Arc::new(move |_| value)
}

/// `inside` from `from` until `to`, and `outside` otherwise.
pub(super) fn window(from: f64, to: f64, inside: f64, outside: f64) -> Curve {
    Arc::new(move |t| if (from..to).contains(&t) { inside } else { outside })
}

pub(super) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// A person whose tracking is what the scene is about.
    Lead,
    Extra,
    Furniture,
}

#[derive(Clone)]
pub(super) struct Actor {
    pub role: Role,
    pub path: Vec<(f64, Vec2)>,
    /// Probabilities of detection that differ from a detector's usual one.
    rates: Vec<(usize, Curve)>,
    /// The mean of their scores, as logits.
    score: f64,
}

impl Actor {
    pub(super) fn new(role: Role, time: f64, place: [f64; 2]) -> Self {
        Self { role, path: vec![(time, place.into())], rates: Vec::new(), score: 3.0 }
    }

    pub(super) fn go(mut self, place: [f64; 2], speed: f64) -> Self {
        let (time, from) = self.path[self.path.len() - 1];
        self.path.push((time + (Vec2::from(place) - from).norm() / speed, place.into()));
        self
    }

    pub(super) fn wait(mut self, seconds: f64) -> Self {
        let (time, place) = self.path[self.path.len() - 1];
        self.path.push((time + seconds, place));
        self
    }

    pub(super) fn seen(mut self, detector: usize, rate: Curve) -> Self {
        self.rates.push((detector, rate));
        self
    }

    pub(super) fn scoring(self, score: f64) -> Self {
        Self { score, ..self }
    }

    pub(super) fn at(&self, time: f64) -> Option<Vec2> {
        let next = self.path.partition_point(|point| point.0 <= time);
        let ((t0, from), (t1, to)) = (self.path.get(next.checked_sub(1)?)?, self.path.get(next)?);
        Some(from.lerp(to, (time - t0) / (t1 - t0)))
    }
}

pub(super) struct Detector {
    pub hertz: f64,
    pub rate: Curve,
    pub noise: Curve,
    /// False detections in each message, evenly over its view.
    pub clutter: Curve,
    /// Its view: the whole width in degrees, and the range.
    pub view: [f64; 2],
    pub position: Vec2,
    pub yaw: Curve,
    pub gives_pose: bool,
    pub sends_empty: bool,
    /// How many times each message is sent, under new stamps.
    pub repeats: u32,
    pub latency: f64,
    /// Takes logits to its own scale of scores.
    pub scale: Option<fn(f64) -> f64>,
    pub score_noise: f64,
    pub quirk: Option<Quirk>,
    /// Its entries in `detectors.yaml`.
    pub settings: &'static str,
}

impl Default for Detector {
    fn default() -> Self {
        Self {
            hertz: 10.0,
            rate: always(0.9),
            noise: always(0.08),
            clutter: always(0.0),
            view: [180.0, 10.0],
            position: Vec2::zeros(),
            yaw: always(0.0),
            gives_pose: true,
            sends_empty: true,
            repeats: 1,
            latency: 0.0,
            scale: None,
            score_noise: 0.8,
            quirk: None,
            settings: "",
        }
    }
}

impl Detector {
    fn detect(
        &self,
        index: usize,
        time: f64,
        actors: &[Actor],
        random: &mut Random,
    ) -> SensorDetections {
        let pose = Pose2 { position: self.position, yaw: (self.yaw)(time) };
        let (half, range) = (self.view[0].to_radians() / 2.0, self.view[1]);
        let detection = |place: Vec2, score: f64, random: &mut Random| SensorDetection {
            score: self.scale.map(|scale| scale(score + self.score_noise * normal(random))),
            ..SensorDetection::at(place.push(0.0))
        };
        let mut people = Vec::new();
        for (number, actor) in actors.iter().enumerate() {
            let Some(place) = actor.at(time) else { continue };
            let offset = place - pose.position;
            let in_view = offset.norm() < range
                && wrap_angle(offset.y.atan2(offset.x) - pose.yaw).abs() <= half;
            let rate =
                actor.rates.iter().find(|own| own.0 == index).map_or(&self.rate, |own| &own.1);
            if in_view && random.random::<f64>() < rate(time) {
                let error = Vec2::from_fn(|_, _| normal(random)) * (self.noise)(time);
                let found = detection(place + error, actor.score, random);
                match &self.quirk {
                    Some(quirk) => people.extend(quirk(time, number, found, random)),
                    None => people.push(found),
                }
            }
        }
        for _ in
            0..Poisson::new((self.clutter)(time)).map_or(0.0, |count| random.sample(count)) as usize
        {
            let toward = Pose2 { yaw: pose.yaw + random.random_range(-half..half), ..pose };
            let place = toward.place(Vec2::x() * (range * random.random::<f64>().sqrt()));
            people.push(detection(place, -0.5, random));
        }
        SensorDetections {
            frame: FRAME.into(),
            sensor: self.gives_pose.then_some(pose),
            people,
            ..SensorDetections::default()
        }
    }
}

/// All that the detectors send of the actors.
pub(super) fn record(actors: &[Actor], detectors: &[Detector], seconds: f64, seed: u64) -> Input {
    let (mut messages, mut yaml) = (Vec::new(), String::from("target_frame: odom\ndetectors:\n"));
    for (index, detector) in detectors.iter().enumerate() {
        yaml += &format!("  d{index:02}: {{topic: t{index}, {}}}\n", detector.settings);
        let mut random = Random::seed_from_u64(100 * seed + index as u64);
        let phase = random.random::<f64>();
        let times = (0..).map(|step| (f64::from(step) + phase) / detector.hertz);
        for time in times.take_while(|&time| time < seconds) {
            let message = detector.detect(index, time, actors, &mut random);
            for repeat in
                (0..detector.repeats).filter(|_| detector.sends_empty || !message.people.is_empty())
            {
                let wait = detector.latency
                    + f64::from(repeat) / f64::from(detector.repeats) / detector.hertz;
                let stamp = Stamp::from_seconds(START + time + wait);
                messages.push((index, SensorDetections { stamp, ..message.clone() }));
            }
        }
    }
    messages.sort_by_key(|(_, message)| message.stamp);
    Input { settings: Config::parse(&yaml).unwrap().engine, messages }
}
