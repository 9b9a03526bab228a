//! The makings of a scene: actors on paths, and detectors with faults of their own.

use std::f64::consts::PI;
use std::fmt::Write;
use std::ops::Range;

use people_tracker_core::engine::{SensorDetection, SensorDetections};
use people_tracker_core::estimation::network::logistic;
use people_tracker_core::geometry::{Pose2, Stamp, Vec2, wrap_angle};
use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};

use crate::Random;
use crate::recording::{FRAME, Recording, START};
use people_tracker_core::scoring::Instants;

/// Seconds between two instants of the truth.
pub(crate) const TRUTH_STEP: f64 = 0.2;
/// A body hides what is behind it within this many metres of the line of sight.
const BODY_RADIUS: f64 = 0.22;

pub(crate) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

pub(crate) fn toward(angle: f64) -> Vec2 {
    Vec2::new(angle.cos(), angle.sin())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A person whose tracking is what the scene is about.
    Lead,
    Extra,
    FixedObject,
    /// A second detection of a person.
    Echo,
    /// False detections of something that does not stay.
    Flicker,
}

impl Role {
    pub(crate) fn is_person(self) -> bool {
        matches!(self, Self::Lead | Self::Extra)
    }
}

/// For a while, an actor is detected `factor` times as often as a usual person.
#[derive(Clone, Debug)]
pub(crate) struct Spell {
    /// `None` for all detectors.
    detector: Option<usize>,
    during: Range<f64>,
    factor: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Actor {
    pub role: Role,
    /// Times and places, with straight lines between.
    pub path: Vec<(f64, Vec2)>,
    pub spells: Vec<Spell>,
    /// Added to the logits of its scores.
    pub merit: f64,
    /// Its detections fall anywhere within this many metres along each axis.
    pub scatter: f64,
}

pub(crate) const ALWAYS: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;

impl Actor {
    pub(crate) fn new(role: Role, time: f64, place: Vec2) -> Self {
        Self { role, path: vec![(time, place)], spells: Vec::new(), merit: 0.0, scatter: 0.0 }
    }

    pub(crate) fn start(&self) -> f64 {
        self.path[0].0
    }

    /// The time and the place at which its path ends so far.
    pub(crate) fn end(&self) -> (f64, Vec2) {
        self.path[self.path.len() - 1]
    }

    pub(crate) fn go(mut self, place: Vec2, speed: f64) -> Self {
        let (time, from) = self.end();
        self.path.push((time + (place - from).norm() / speed, place));
        self
    }

    pub(crate) fn wait(mut self, seconds: f64) -> Self {
        let (time, place) = self.end();
        self.path.push((time + seconds, place));
        self
    }

    pub(crate) fn seen(mut self, during: Range<f64>, factor: f64) -> Self {
        self.spells.push(Spell { detector: None, during, factor });
        self
    }

    pub(crate) fn seen_by(mut self, detector: usize, during: Range<f64>, factor: f64) -> Self {
        self.spells.push(Spell { detector: Some(detector), during, factor });
        self
    }

    /// Detected by one of `count` detectors alone.
    pub(crate) fn only_by(self, detector: usize, count: usize, factor: f64) -> Self {
        let factor_of = |other| if other == detector { factor } else { 0.0 };
        (0..count).fold(self, |actor, other| actor.seen_by(other, ALWAYS, factor_of(other)))
    }

    pub(crate) fn scoring(self, merit: f64) -> Self {
        Self { merit, ..self }
    }

    /// Another actor, whose path is this one's with each place moved.
    pub(crate) fn beside(&self, role: Role, moved: impl Fn(Vec2) -> Vec2) -> Self {
        let path = self.path.iter().map(|&(time, place)| (time, moved(place))).collect();
        Self { path, ..Self::new(role, 0.0, Vec2::zeros()) }
    }

    /// Another actor, who takes the same path so many seconds later.
    pub(crate) fn behind(&self, role: Role, seconds: f64) -> Self {
        let path = self.path.iter().map(|&(time, place)| (time + seconds, place)).collect();
        Self { path, ..Self::new(role, 0.0, Vec2::zeros()) }
    }

    pub(crate) fn at(&self, time: f64) -> Option<Vec2> {
        if time < self.start() || time >= self.end().0 {
            return None;
        }
        let next = self.path.partition_point(|point| point.0 <= time);
        let (before, from) = self.path[next - 1];
        let (after, to) = self.path[next];
        Some(from.lerp(&to, (time - before) / (after - before)))
    }

    fn factor(&self, detector: usize, time: f64) -> f64 {
        let applies = |spell: &&Spell| {
            spell.during.contains(&time) && spell.detector.is_none_or(|own| own == detector)
        };
        self.spells.iter().filter(applies).map(|spell| spell.factor).product()
    }
}

/// How a detector writes a logit.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    /// A probability, of which the highest is this.
    Probability(f64),
    Percent,
    /// The arc tangent of the logit plus this, which squeezes the high scores together.
    Squeezed(f64),
    /// So many times the logit, plus an offset.
    Logit {
        gain: f64,
        offset: f64,
    },
}

impl Scale {
    pub(crate) fn draw(random: &mut Random) -> Self {
        match random.random_range(0..11) {
            0..4 => Self::Probability(1.0),
            10 => Self::Squeezed(random.random_range(0.0..3.0)),
            4 | 5 => Self::Probability(random.random_range(0.55..1.0)),
            6 => Self::Percent,
            7 => Self::Logit { gain: 1.0, offset: random.random_range(3.0..10.0) },
            _ => Self::Logit {
                gain: random.random_range(0.8..2.0),
                offset: random.random_range(0.0..3.0),
            },
        }
    }

    pub(crate) fn write(self, logit: f64) -> f64 {
        match self {
            Self::Probability(highest) => highest * logistic(logit),
            Self::Percent => 100.0 * logistic(logit),
            Self::Squeezed(offset) => (logit + offset).atan(),
            Self::Logit { gain, offset } => gain * logit + offset,
        }
    }
}

/// A detector's scores, as logits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scoring {
    pub scale: Scale,
    /// The means for people near the sensor, and for everything else.
    pub of_people: f64,
    pub of_false: f64,
    /// How far people's scores have fallen at the end of its reach.
    pub falloff: f64,
    /// The standard deviations from one actor to the next, and from one detection to the next.
    pub spread: f64,
    pub noise: f64,
    /// It leaves out what is below this.
    pub threshold: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Detector {
    pub hertz: f64,
    /// The probability of detecting a usual person, and the share of it that is lost at the end of its reach.
    pub chance: f64,
    pub fading: f64,
    /// Standard deviations in metres: across the line of sight, and along it at 5 m.
    pub noise: f64,
    pub range_noise: f64,
    /// The standard deviation of the share by which it misjudges one person's range.
    pub range_bias: f64,
    /// How it is really mounted, against how it is said to be.
    pub misalignment: Pose2,
    /// False detections in each message, evenly over its view.
    pub clutter: f64,
    pub half_view: f64,
    pub reach: f64,
    /// On the platform, and the radians by which it pans to either side.
    pub mount: Pose2,
    pub panning: f64,
    pub is_occluded: bool,
    pub gives_pose: bool,
    pub sends_empty: bool,
    /// How many times each message is sent, under new stamps.
    pub repeats: u32,
    pub latency: f64,
    pub scoring: Option<Scoring>,
    /// The variance that its detections claim.
    pub claimed_variance: Option<f64>,
    /// If it gives ids: the share of them that are wrong.
    pub wrong_ids: Option<f64>,
    /// Its entries in `detectors.yaml`, each followed by a comma.
    pub settings: String,
}

impl Default for Detector {
    fn default() -> Self {
        Self {
            hertz: 10.0,
            chance: 0.9,
            fading: 0.0,
            noise: 0.08,
            range_noise: 0.0,
            range_bias: 0.0,
            misalignment: Pose2::default(),
            clutter: 0.0,
            half_view: PI / 2.0,
            reach: 10.0,
            mount: Pose2::default(),
            panning: 0.0,
            is_occluded: false,
            gives_pose: true,
            sends_empty: true,
            repeats: 1,
            latency: 0.0,
            scoring: None,
            claimed_variance: None,
            wrong_ids: None,
            settings: String::new(),
        }
    }
}

/// What sets one actor apart for one detector, in standard deviations.
struct Peculiarity {
    range: f64,
    score: f64,
}

pub(crate) struct Scene {
    pub actors: Vec<Actor>,
    pub detectors: Vec<Detector>,
    /// The speed of the platform that carries the detectors, along x.
    pub speed: f64,
    pub seconds: f64,
}

impl Scene {
    pub(crate) fn new(seconds: f64, actors: Vec<Actor>, detectors: Vec<Detector>) -> Self {
        Self { actors, detectors, speed: 0.0, seconds }
    }

    fn detect(
        &self,
        index: usize,
        time: f64,
        own: &[Peculiarity],
        random: &mut Random,
    ) -> SensorDetections {
        let detector = &self.detectors[index];
        let pan = Pose2::new(0.0, 0.0, detector.panning * (time / 3.0).sin());
        let pose = Pose2::new(self.speed * time, 0.0, 0.0).then(&detector.mount).then(&pan);
        let is_in_view = |local: Vec2| {
            local.norm() < detector.reach
                && wrap_angle(local.y.atan2(local.x)).abs() <= detector.half_view
        };
        let in_view: Vec<(usize, Vec2)> = (self.actors.iter().enumerate())
            .filter_map(|(number, actor)| Some((number, pose.unplace(actor.at(time)?))))
            .filter(|(_, local)| is_in_view(*local))
            .collect();
        let is_hidden = |local: Vec2| {
            in_view.iter().any(|&(other, body)| {
                self.actors[other].role.is_person()
                    && body.norm() < local.norm() - 0.3
                    && body.dot(&local) > 0.0
                    && local.normalize().perp(&body).abs() < BODY_RADIUS
            })
        };
        let mut people = Vec::new();
        let mut report = |local: Vec2, logit: f64, id: u64, random: &mut Random| {
            let logit =
                detector.scoring.map(|scoring| (scoring, logit + scoring.noise * normal(random)));
            if logit.is_some_and(|(scoring, logit)| logit < scoring.threshold) {
                return;
            }
            let position = pose.then(&detector.misalignment).place(local).push(0.0);
            let id =
                detector.wrong_ids.map(|share| if random.random_bool(share) { id ^ 1 } else { id });
            people.push(SensorDetection {
                score: logit.map(|(scoring, logit)| scoring.scale.write(logit)),
                covariance: detector.claimed_variance.map(|variance| {
                    [[variance, 0.0, 0.0], [0.0, variance, 0.0], [0.0, 0.0, variance]].into()
                }),
                id,
                ..SensorDetection::at(position)
            });
        };
        for &(number, local) in &in_view {
            let actor = &self.actors[number];
            let remoteness = local.norm() / detector.reach;
            let mut chance = detector.chance * actor.factor(index, time);
            chance *= 1.0 - detector.fading * remoteness.powi(2);
            if detector.is_occluded && is_hidden(local) {
                chance *= 0.1;
            }
            if random.random::<f64>() >= chance {
                continue;
            }
            let stretch = detector.range_bias * own[number].range
                + detector.range_noise / 5.0 * normal(random);
            let noise = Vec2::from_fn(|_, _| {
                detector.noise * normal(random) + actor.scatter * random.random_range(-1.0..1.0)
            });
            let logit = detector.scoring.map_or(0.0, |scoring| {
                let usual = match actor.role.is_person() {
                    true => scoring.of_people - scoring.falloff * remoteness,
                    false => scoring.of_false,
                };
                usual + actor.merit + scoring.spread * own[number].score
            });
            report(local * (1.0 + stretch) + noise, logit, number as u64, random);
        }
        let strays = Poisson::new(detector.clutter).map_or(0.0, |count| random.sample(count));
        for _ in 0..strays as usize {
            let direction = toward(detector.half_view * random.random_range(-1.0..1.0));
            let local = direction * detector.reach * random.random::<f64>().sqrt();
            let logit =
                detector.scoring.map_or(0.0, |own| own.of_false + own.spread * normal(random));
            report(local, logit, random.random(), random);
        }
        let sensor = detector.gives_pose.then_some(pose);
        SensorDetections { frame: FRAME.into(), sensor, people, ..SensorDetections::default() }
    }

    /// All that the detectors send, and where the people are.
    pub(crate) fn record(&self, random: &mut Random) -> Recording {
        let mut messages = Vec::new();
        let mut yaml = format!("target_frame: {FRAME}\ndetectors:\n");
        for (index, detector) in self.detectors.iter().enumerate() {
            let Detector { settings, latency, .. } = detector;
            _ = writeln!(yaml, "  d{index:02}: {{{settings} latency: {latency}}}");
            let peculiarity = |_| Peculiarity { range: normal(random), score: normal(random) };
            let own: Vec<_> = self.actors.iter().map(peculiarity).collect();
            let phase = random.random::<f64>();
            let times = (0..).map(|step| (f64::from(step) + phase) / detector.hertz);
            for time in times.take_while(|&time| time < self.seconds) {
                let message = self.detect(index, time, &own, random);
                if message.people.is_empty() && !detector.sends_empty {
                    continue;
                }
                for repeat in 0..detector.repeats {
                    let wait = f64::from(repeat) / f64::from(detector.repeats) / detector.hertz;
                    let stamp = Stamp::from_seconds(START + time + latency + wait);
                    messages.push((index, SensorDetections { stamp, ..message.clone() }));
                }
            }
        }
        messages.sort_by_key(|(_, message)| message.stamp);
        let mut truth = Instants::default();
        for step in 0..(self.seconds / TRUTH_STEP) as u32 {
            let time = f64::from(step) * TRUTH_STEP;
            let people = (0..).zip(&self.actors).filter(|(_, actor)| actor.role.is_person());
            truth.push(START + time, people.filter_map(|(id, actor)| Some((id, actor.at(time)?))));
        }
        let settings = crate::recording::settings(&yaml).expect("a scene's settings are sound");
        Recording { settings, messages, truth, unlabelled: Default::default() }
    }
}
