//! A scene in which everything is drawn at random, for the judge to meet what no family foresees.

use std::f64::consts::{PI, TAU};

use people_tracker_core::geometry::{Pose2, Vec2};
use rand::RngExt;

use super::cast::{
    any_detector, arrivals, filtered, flickers, individual, log_uniform, pace, pick, stroll,
    unfiltered,
};
use super::stage::{ALWAYS, Actor, Detector, Role, Scene, normal, toward};
use crate::Random;

/// The ground that the detectors look at.
struct Ground {
    reach: f64,
    /// Of the platform.
    speed: f64,
    seconds: f64,
    /// Whether people come and go within view, as at doors.
    has_doors: bool,
    has_seats: bool,
    /// The share of people whom something hides now and then.
    hidden_share: f64,
}

impl Ground {
    fn place(&self, time: f64, random: &mut Random) -> Vec2 {
        let range = self.reach * random.random_range(0.02f64..1.0).sqrt();
        Vec2::x() * self.speed * time + toward(random.random_range(-1.3..1.3)) * range
    }

    fn anywhere(&self, random: &mut Random) -> Vec2 {
        self.place(random.random_range(0.0..self.seconds), random)
    }

    /// How many times as much ground there is as can be seen at once.
    fn length(&self) -> f64 {
        1.0 + self.speed * self.seconds / self.reach
    }
}

fn walker(ground: &Ground, time: f64, random: &mut Random) -> Actor {
    let speed = if random.random_bool(0.04) { random.random_range(2.0..4.5) } else { pace(random) };
    let mut actor = Actor::new(Role::Lead, time, ground.place(time + 2.0, random));
    let mut heading = random.random_range(0.0..TAU);
    let legs =
        if ground.has_doors || random.random_bool(0.15) { random.random_range(1..4) } else { 8 };
    for _ in 0..legs {
        let goal = actor.end().1 + toward(heading) * random.random_range(2.0..12.0);
        actor = stroll(actor, goal, speed, random);
        if random.random_bool(0.2) {
            actor = actor.wait(log_uniform(1.0..40.0, random));
        }
        heading += 0.8 * normal(random);
    }
    actor
}

fn people(ground: &Ground, random: &mut Random) -> Vec<Actor> {
    let mut people = Vec::new();
    let every = log_uniform(1.0..15.0, random);
    for time in arrivals(-12.0..ground.seconds, every, random) {
        let first = walker(ground, time, random);
        for _ in 0..pick(&[0, 0, 0, 0, 1, 1, 2], random) {
            let offset = toward(random.random_range(0.0..TAU)) * random.random_range(0.45..1.0);
            people.push(first.beside(Role::Lead, |place| place + offset));
        }
        people.push(first);
    }
    for _ in 0..(pick(&[0.0, 1.0, 1.0, 2.0, 4.0, 10.0], random) * ground.length()) as usize {
        let stander = Actor::new(Role::Lead, 0.0, ground.anywhere(random)).wait(ground.seconds);
        if random.random_bool(0.3) {
            let offset = toward(random.random_range(0.0..TAU)) * random.random_range(0.5..1.1);
            people.push(stander.beside(Role::Lead, |place| place + offset));
        }
        let is_seated = ground.has_seats && random.random_bool(0.25);
        people.push(match is_seated {
            true => stander
                .seen(ALWAYS, random.random_range(0.65..1.0))
                .scoring(random.random_range(-1.2..0.0)),
            false => stander,
        });
    }
    people
}

/// What fools one of the detectors.
fn illusions(
    ground: &Ground,
    index: usize,
    all: &[Detector],
    people: &[Actor],
    random: &mut Random,
) -> Vec<Actor> {
    let detector = &all[index];
    let count = all.len();
    let is_unfiltered = detector.scoring.is_some_and(|scoring| scoring.of_false < -0.9);
    let objects = if is_unfiltered {
        log_uniform(2.0..20.0, random)
    } else {
        pick(&[0.0, 0.0, 1.0, 2.0, 5.0], random)
    };
    // What lasts scores higher than a stray detection does, and now and then much higher.
    let merit = |random: &mut Random| match is_unfiltered {
        true => -0.7 * (1.0 - random.random::<f64>()).ln(),
        false => 0.0,
    };
    let mut actors = Vec::new();
    for _ in 0..(objects * ground.length()) as usize {
        // Scores tell a steady illusion from a person. Without them, few are as steady as people.
        let is_steady = random.random_bool(match detector.scoring {
            Some(_) if is_unfiltered => 0.55,
            Some(_) => 0.15,
            None => 0.03,
        });
        let factor = random.random_range(if is_steady { 0.5..1.0 } else { 0.08..0.55 });
        let place = ground.anywhere(random);
        let drift = toward(random.random_range(0.0..TAU)) * log_uniform(0.001..0.03, random);
        let mut object = Actor::new(Role::FixedObject, 0.0, place)
            .go(place + drift * ground.seconds, drift.norm());
        object.merit = merit(random);
        object.scatter = pick(&[0.0, 0.0, 0.0, 0.1, 0.3], random);
        // Some things look like a person to any detector.
        let fools_all = is_unfiltered && random.random_bool(0.15);
        actors.push(if fools_all {
            object.seen(ALWAYS, factor)
        } else {
            object.only_by(index, count, factor)
        });
    }
    if random.random_bool(0.6) {
        let rate = log_uniform(if is_unfiltered { 0.5..8.0 } else { 0.05..1.0 }, random);
        let place = |time, random: &mut Random| ground.place(time, random);
        let runs = flickers(index, count, rate, ground.seconds, random, place);
        actors.extend(runs.into_iter().map(|run| run.scoring(merit(random))));
    }
    if is_unfiltered {
        // Riders, dogs and prams move too.
        for time in arrivals(0.0..ground.seconds, log_uniform(3.0..30.0, random), random) {
            let factor = random.random_range(0.4..1.0);
            let mover = Actor { role: Role::Flicker, ..walker(ground, time, random) };
            actors.push(mover.only_by(index, count, factor).scoring(merit(random)));
        }
    }
    let echoed = pick(&[0.0, 0.0, 0.1, 0.3, 0.8], random);
    let eye = detector.mount.position;
    for person in people {
        if !random.random_bool(echoed) {
            continue;
        }
        let aside = toward(random.random_range(0.0..TAU)) * random.random_range(0.1..0.7);
        let further = random.random_range(0.6..2.5);
        let echo = match ground.speed == 0.0 && random.random() {
            true => person.beside(Role::Echo, |place| place + (place - eye).normalize() * further),
            false => person.beside(Role::Echo, |place| place + aside),
        };
        let most = if detector.scoring.is_some() { 0.9 } else { 0.5 };
        actors.push(echo.only_by(index, count, random.random_range(0.05..most)));
    }
    actors
}

fn populated(ground: &Ground, detectors: Vec<Detector>, random: &mut Random) -> Scene {
    let people = people(ground, random);
    let mut actors = Vec::new();
    for index in 0..detectors.len() {
        actors.extend(illusions(ground, index, &detectors, &people, random));
    }
    actors.extend(
        people
            .into_iter()
            .map(|person| individual(person, detectors.len(), ground.hidden_share, random)),
    );
    Scene { actors, detectors, speed: ground.speed, seconds: ground.seconds }
}

/// A robot or a room, with up to three detectors of any kind.
pub(super) fn anything(random: &mut Random) -> Scene {
    let reach = log_uniform(7.0..35.0, random);
    let speed = if random.random_bool(0.25) { random.random_range(0.3..2.0) } else { 0.0 };
    let ground = Ground {
        reach,
        speed,
        seconds: random.random_range(15.0..50.0),
        has_doors: random.random_bool(0.7),
        has_seats: true,
        hidden_share: 0.3,
    };
    let is_room = speed == 0.0 && random.random();
    let count = pick(&[1, 1, 1, 2, 2, 3], random);
    let detector = |index: usize| {
        let mut detector = any_detector(reach, random);
        if is_room && index > 0 {
            let angle = random.random_range(0.0..TAU);
            let position = (Vec2::x() + toward(angle)) * reach / 2.0;
            detector.mount = Pose2 { position, yaw: angle + PI };
        }
        detector.gives_pose = speed > 0.0 || random.random_bool(0.8);
        detector
    };
    let detectors = (0..count).map(detector).collect();
    populated(&ground, detectors, random)
}

/// A vehicle, with a precise detector that sends everything, and often a camera that only guesses ranges.
pub(super) fn a_street(random: &mut Random) -> Scene {
    let reach = random.random_range(25.0..50.0);
    let speed = pick(&[0.0, 1.0, 1.0], random) * random.random_range(1.0..9.0);
    let ground = Ground {
        reach,
        speed,
        seconds: random.random_range(10.0..25.0),
        has_doors: false,
        has_seats: false,
        hidden_share: 0.7,
    };
    let hertz = pick(&[2.0, 5.0, 10.0, 10.0], random);
    let half_view = pick(&[0.75, 0.75, PI], random);
    let mut detectors = vec![Detector {
        hertz,
        half_view,
        reach,
        chance: random.random_range(0.88..1.0),
        fading: random.random_range(0.0..0.4),
        noise: random.random_range(0.04..0.12),
        clutter: log_uniform(0.5..15.0, random),
        is_occluded: random.random(),
        scoring: Some(unfiltered(random)),
        settings: "cartesian_noise_params: {x: 0.1, y: 0.1},".into(),
        ..Detector::default()
    }];
    if random.random() {
        detectors.push(Detector {
            hertz,
            half_view: 0.75,
            reach: reach * random.random_range(0.8..1.3),
            range_noise: random.random_range(0.05..0.25),
            range_bias: random.random_range(0.03..0.09),
            clutter: random.random_range(0.0..0.3),
            is_occluded: true,
            scoring: random.random_bool(0.8).then(|| filtered(random)),
            settings: "cartesian_noise_params: {x: 0.8, y: 0.8},".into(),
            ..Detector::default()
        });
    }
    populated(&ground, detectors, random)
}
