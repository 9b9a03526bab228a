//! Families of scenes, each of one way in which a person can be lost, doubled or made up.

use std::f64::consts::TAU;

use people_tracker_core::geometry::{Pose2, Vec2};
use rand::RngExt;

use super::cast::{
    self, arrivals, crosser, filtered, furniture, hide_in_runs, log_uniform, ordinary, pace,
    passers, pick, plain, seat, spot, stroll, unfiltered, visitor,
};
use super::stage::{ALWAYS, Actor, Detector, Role, Scale, Scene, Scoring, toward};
use crate::Random;

pub(crate) struct Family {
    pub name: &'static str,
    pub draw: fn(&mut Random) -> Scene,
}

macro_rules! families {
    ($($name:ident),+ $(,)?) => {
        pub(crate) const FAMILIES: &[Family] = &[$(Family { name: stringify!($name), draw: $name }),+];
    };
}

families! {
    passers_by, runners, children, behind_a_pillar, abreast, single_file, a_queue,
    a_poor_detector, a_standing_crowd, sits_from_the_start, walks_in_and_sits, sits_half_hidden, behind_another_person, the_light_fades, a_seated_patient,
    among_furniture,
    furniture_fools_one_detector, odometry_drifts, seen_only_by_a_slow_detector, takes_a_chair, appears_on_a_chair, leaves_past_a_chair, beside_a_listed_object, among_posters,
    a_bush, a_cluttered_room, an_unfiltered_detector, two_points_on_a_body, echoes,
    ghosts_in_one_camera, seen_by_one_detector, a_panning_camera, a_vague_detector,
    a_useless_detector, detectors_that_disagree, a_slow_detector, a_fast_detector, a_late_detector,
    no_empty_messages, blind_for_a_while, wrong_covariances, unreliable_ids,
}

const SECONDS: f64 = 100.0;

fn alone(actors: Vec<Actor>, detector: Detector) -> Scene {
    Scene::new(SECONDS, actors, vec![detector])
}

/// The same, while others pass.
fn with_passers(mut actors: Vec<Actor>, detectors: Vec<Detector>, random: &mut Random) -> Scene {
    actors.extend(passers(Role::Extra, 0.0..SECONDS, random));
    Scene::new(SECONDS, actors, detectors)
}

/// One lead after another, far enough apart not to meet.
fn one_by_one(
    random: &mut Random,
    mut lead: impl FnMut(f64, &mut Random) -> Vec<Actor>,
) -> Vec<Actor> {
    arrivals(0.0..SECONDS - 10.0, 18.0, random)
        .into_iter()
        .flat_map(|time| lead(time, random))
        .collect()
}

fn leads(random: &mut Random) -> Vec<Actor> {
    passers(Role::Lead, 0.0..SECONDS, random)
}

// People who move

fn passers_by(random: &mut Random) -> Scene {
    alone(leads(random), ordinary(random))
}

fn runners(random: &mut Random) -> Scene {
    let runner = |time, random: &mut Random| {
        vec![crosser(Role::Lead, time, random.random_range(2.5..5.5), random)]
    };
    with_passers(one_by_one(random, runner), vec![ordinary(random)], random)
}

fn children(random: &mut Random) -> Scene {
    let child = |time, random: &mut Random| {
        let speed = random.random_range(1.5..2.8);
        let child =
            Actor::new(Role::Lead, time, spot(random)).seen(ALWAYS, random.random_range(0.5..0.9));
        vec![(0..6).fold(child, |child, _| child.go(spot(random), speed))]
    };
    with_passers(one_by_one(random, child), vec![plain(random)], random)
}

fn behind_a_pillar(random: &mut Random) -> Scene {
    let hidden = log_uniform(0.7..4.0, random);
    let walker = crosser(Role::Lead, 0.0, random.random_range(0.8..1.1), random);
    let one = |time: f64, _: &mut Random| {
        vec![walker.behind(Role::Lead, time).seen(time + 3.5..time + 3.5 + hidden, 0.0)]
    };
    alone(one_by_one(random, one), ordinary(random))
}

fn abreast(random: &mut Random) -> Scene {
    let pair = |time, random: &mut Random| {
        let first = crosser(Role::Lead, time, pace(random), random);
        let apart = Vec2::x() * random.random_range(0.38..0.7);
        let second = first.beside(Role::Lead, |place| place + apart);
        vec![first, second.seen(ALWAYS, random.random_range(0.65..1.0))]
    };
    alone(
        one_by_one(random, pair),
        Detector { noise: random.random_range(0.03..0.08), ..ordinary(random) },
    )
}

/// As when one pushes another's wheelchair.
fn single_file(random: &mut Random) -> Scene {
    let file = |time, random: &mut Random| {
        let speed = pace(random);
        let headway = random.random_range(0.45..0.9) / speed;
        let first = crosser(Role::Lead, time, speed, random);
        (0..pick(&[2, 2, 3, 4], random))
            .map(|n| first.behind(Role::Lead, f64::from(n) * headway))
            .collect()
    };
    alone(
        one_by_one(random, file),
        Detector { noise: random.random_range(0.03..0.08), ..ordinary(random) },
    )
}

fn a_queue(random: &mut Random) -> Scene {
    let seconds = 3.0 * SECONDS;
    let front = Vec2::new(random.random_range(1.5..2.5), random.random_range(-1.0..1.0));
    let detector =
        Detector { hertz: 10.0, noise: random.random_range(0.04..0.09), ..ordinary(random) };
    Scene::new(seconds, cast::queue(Role::Lead, front, seconds, random), vec![detector])
}

// People who keep still

/// It misses everyone often, and perhaps nobody walks by to show that.
fn a_poor_detector(random: &mut Random) -> Scene {
    let seconds = 40.0;
    let stander = |_| Actor::new(Role::Lead, 0.0, spot(random)).wait(seconds);
    let mut actors: Vec<Actor> = (0..2).map(stander).collect();
    actors.truncate(random.random_range(1..3));
    if random.random_bool(0.3) {
        actors.extend(passers(Role::Lead, 0.0..seconds, random));
    }
    Scene::new(
        seconds,
        actors,
        vec![Detector { chance: random.random_range(0.35..0.7), ..ordinary(random) }],
    )
}

/// Knots of people stand about, and overhead cameras see nearly all of them.
fn a_standing_crowd(random: &mut Random) -> Scene {
    let seconds = 30.0;
    let mut actors = passers(Role::Extra, 0.0..seconds, random);
    for _ in 0..random.random_range(2..6) {
        let middle = spot(random);
        let count = random.random_range(1..5);
        for number in 0..count {
            let place = middle
                + toward(TAU * f64::from(number) / f64::from(count))
                    * random.random_range(0.35..0.7);
            actors.push(Actor::new(Role::Lead, 0.0, place).wait(seconds));
        }
    }
    let detector = Detector {
        hertz: pick(&[1.0, 2.0, 2.0, 5.0, 10.0], random),
        chance: random.random_range(0.85..1.0),
        noise: log_uniform(0.01..0.15, random),
        gives_pose: random.random(),
        ..ordinary(random)
    };
    Scene::new(seconds, actors, vec![detector])
}

fn sits_from_the_start(random: &mut Random) -> Scene {
    let sitter = Actor::new(Role::Lead, pick(&[0.0, 30.0], random), seat(random)).wait(SECONDS);
    let sitter =
        sitter.seen(ALWAYS, random.random_range(0.62..1.0)).scoring(random.random_range(-1.0..0.0));
    with_passers(vec![sitter], vec![ordinary(random)], random)
}

fn walks_in_and_sits(random: &mut Random) -> Scene {
    let sitter = visitor(Role::Lead, random.random_range(0.0..20.0), seat(random), random);
    let sat = sitter.end().0;
    let sitter = sitter.wait(SECONDS).seen(sat..f64::INFINITY, random.random_range(0.35..0.9));
    with_passers(vec![sitter], vec![ordinary(random)], random)
}

fn sits_half_hidden(random: &mut Random) -> Scene {
    let sitter = visitor(Role::Lead, 0.0, seat(random), random).wait(SECONDS);
    let sitter =
        hide_in_runs(sitter, random.random_range(6.0..15.0), random.random_range(1.0..3.0), random);
    with_passers(vec![sitter], vec![ordinary(random)], random)
}

/// Someone has never been seen to move, and others stop in front of them for a while.
fn behind_another_person(random: &mut Random) -> Scene {
    let seconds = SECONDS / 2.0;
    let place = seat(random);
    let mut actors = vec![Actor::new(Role::Lead, 0.0, place).wait(seconds)];
    for time in arrivals(-4.0..seconds, 12.0, random) {
        let stop = place * random.random_range(0.3..0.8);
        let visitor = visitor(Role::Extra, time, stop, random).wait(random.random_range(1.0..5.0));
        actors.push(visitor.go(Vec2::new(stop.x, -6.0f64.copysign(stop.y)), pace(random)));
    }
    Scene::new(seconds, actors, vec![Detector { is_occluded: true, ..ordinary(random) }])
}

/// Everyone is detected less and less, and nobody walks by to show that.
fn the_light_fades(random: &mut Random) -> Scene {
    let mut actors = passers(Role::Extra, 0.0..25.0, random);
    let step = random.random_range(0.3f64..0.6).powf(1.0 / 8.0);
    for _ in 0..random.random_range(1..4) {
        let stander = Actor::new(Role::Lead, 0.0, seat(random)).wait(SECONDS);
        let dim = |actor: Actor, n| actor.seen(30.0 + 5.0 * f64::from(n)..f64::INFINITY, step);
        actors.push((0..8).fold(stander, dim));
    }
    alone(actors, ordinary(random))
}

/// Near a robot, someone sits whom its camera is unsure of, and whose legs its lasers cannot find.
fn a_seated_patient(random: &mut Random) -> Scene {
    let scoring = Scoring {
        scale: Scale::Probability(1.0),
        of_people: random.random_range(1.5..2.6),
        threshold: random.random_range(-1.4..-0.4),
        falloff: 0.0,
        spread: 0.1,
        ..filtered(random)
    };
    let mut detectors = vec![Detector { scoring: Some(scoring), clutter: 0.02, ..plain(random) }];
    for _ in 0..random.random_range(0..3) {
        detectors
            .push(Detector { settings: "learn_fixed_objects: false,".into(), ..plain(random) });
    }
    let place = toward(random.random_range(-0.6..0.6)) * random.random_range(1.5..4.5);
    let patient = Actor::new(Role::Lead, 0.0, place).wait(SECONDS);
    let patient = patient.only_by(0, detectors.len(), random.random_range(0.55..0.9));
    let patient = patient.scoring(random.random_range(-0.2..0.8) - scoring.of_people);
    with_passers(vec![patient], detectors, random)
}

// Things

fn among_furniture(random: &mut Random) -> Scene {
    let spacing = random.random_range(1.0..1.6);
    let place =
        |n: u32| Vec2::new(2.5 + spacing * f64::from(n % 4), spacing * (f64::from(n / 4) - 1.0));
    let mut actors: Vec<Actor> = (0..12).map(|n| furniture(place(n), SECONDS, 1, random)).collect();
    for time in arrivals(30.0..SECONDS, 15.0, random) {
        let x = 2.5 + spacing * pick(&[0.5, 1.5, 2.5], random);
        let walker = Actor::new(Role::Lead, time, Vec2::new(x, -3.0));
        actors.push(walker.go(Vec2::new(x, 3.0), random.random_range(0.4..0.9)));
    }
    actors.extend(passers(Role::Extra, 0.0..25.0, random));
    alone(actors, plain(random))
}

/// The other detectors cover the same room, and are not fooled.
fn furniture_fools_one_detector(random: &mut Random) -> Scene {
    let seconds = SECONDS / 3.0;
    let count = random.random_range(2..5);
    let piece = |_| {
        let factor = random.random_range(0.2..0.7);
        Actor::new(Role::FixedObject, 0.0, spot(random)).wait(seconds).only_by(0, count, factor)
    };
    let mut actors: Vec<Actor> = (0..4).map(piece).collect();
    for _ in 0..random.random_range(1..4) {
        actors.extend(passers(Role::Lead, -6.0..seconds, random));
    }
    let occluded = |_| Detector { is_occluded: random.random(), ..plain(random) };
    Scene::new(seconds, actors, (0..count).map(occluded).collect())
}

/// Odometry slides, and carries the furniture along.
fn odometry_drifts(random: &mut Random) -> Scene {
    let seconds = 2.0 * SECONDS;
    let drift = toward(random.random_range(1.0..2.1)) * random.random_range(0.005..0.03);
    let chair = |number: i32| {
        let place = Vec2::new(7.5, f64::from(number) - 5.0);
        let chair =
            Actor::new(Role::FixedObject, 0.0, place).go(place + drift * seconds, drift.norm());
        chair.seen(ALWAYS, random.random_range(0.25..0.52))
    };
    let mut actors: Vec<Actor> = (0..5).map(chair).collect();
    actors.extend(passers(Role::Lead, 0.0..seconds, random));
    Scene::new(seconds, actors, vec![Detector { hertz: 10.0, ..plain(random) }])
}

/// The chair has fooled the detector, and does not while someone sits on it.
fn takes_a_chair(random: &mut Random) -> Scene {
    let place = seat(random);
    let mut chair = furniture(place, SECONDS, 1, random);
    let mut actors = Vec::new();
    for time in [25.0, 65.0] {
        let sitter =
            visitor(Role::Lead, time, place + Vec2::y() * random.random_range(-0.1..0.1), random);
        let sat = sitter.end().0;
        chair = chair.seen(sat - random.random_range(0.0..2.0)..sat + 15.0, 0.0);
        let sitter = sitter.wait(15.0).go(place + Vec2::y() * 4.0, 1.2);
        actors.push(sitter.seen(ALWAYS, random.random_range(0.85..1.0)));
    }
    actors.push(chair);
    with_passers(actors, vec![plain(random)], random)
}

/// The same, but nobody is seen on their way to it.
fn appears_on_a_chair(random: &mut Random) -> Scene {
    let place = seat(random);
    let mut chair = furniture(place, SECONDS, 1, random);
    let mut actors = Vec::new();
    for time in [25.0, 65.0] {
        let seconds = random.random_range(6.0..15.0);
        chair = chair.seen(time..time + seconds, 0.0);
        actors.push(Actor::new(Role::Lead, time, place).wait(seconds));
    }
    actors.push(chair);
    with_passers(actors, vec![plain(random)], random)
}

/// Visitors stop by a chair, and leave unseen.
fn leaves_past_a_chair(random: &mut Random) -> Scene {
    let place = seat(random);
    let mut actors = vec![furniture(place, 2.0 * SECONDS, 1, random)];
    for time in arrivals(25.0..2.0 * SECONDS, 45.0, random) {
        let stop = place + toward(random.random_range(0.0..TAU)) * random.random_range(0.05..0.35);
        let visitor = visitor(Role::Extra, time, stop, random).wait(random.random_range(2.0..8.0));
        let left = visitor.end().0;
        actors.push(visitor.go(place + Vec2::x() * 4.0, 1.2).seen(left..f64::INFINITY, 0.0));
    }
    actors.extend(passers(Role::Lead, 0.0..2.0 * SECONDS, random));
    Scene::new(2.0 * SECONDS, actors, vec![plain(random)])
}

fn beside_a_listed_object(random: &mut Random) -> Scene {
    let place = seat(random);
    let object = Actor::new(Role::FixedObject, 0.0, place).wait(SECONDS);
    let stander = Actor::new(Role::Lead, 20.0, place + Vec2::y() * random.random_range(0.27..0.5));
    let settings = format!("fixed_objects: [{}, {}],", place.x, place.y);
    let detector = Detector { settings, noise: random.random_range(0.04..0.09), ..plain(random) };
    with_passers(vec![object, stander.wait(SECONDS)], vec![detector], random)
}

/// Posters are detected as often as people are, with low scores. Someone stands between them.
fn among_posters(random: &mut Random) -> Scene {
    let poster = |y| Actor::new(Role::FixedObject, 0.0, Vec2::new(7.5, y)).wait(SECONDS);
    let stander = Actor::new(Role::Lead, 15.0, Vec2::new(7.5, 0.0)).wait(SECONDS);
    let scoring =
        Scoring { of_people: random.random_range(1.5..3.0), spread: 0.2, ..unfiltered(random) };
    let detector = Detector { scoring: Some(scoring), ..plain(random) };
    with_passers(vec![poster(-3.0), poster(3.0), stander], vec![detector], random)
}

fn a_bush(random: &mut Random) -> Scene {
    let mut leaf = Actor::new(Role::Flicker, 0.0, Vec2::new(8.0, random.random_range(-3.0..3.0)))
        .wait(SECONDS);
    leaf.scatter = random.random_range(0.6..1.3);
    let mut actors = vec![leaf.seen(ALWAYS, 0.5); random.random_range(2..8)];
    actors.extend(passers(Role::Lead, 20.0..SECONDS, random));
    alone(actors, Detector { hertz: 10.0, ..plain(random) })
}

/// A narrow view is full of false detections for a minute, and then people come.
fn a_cluttered_room(random: &mut Random) -> Scene {
    let visitor = |time| {
        Actor::new(Role::Lead, time, Vec2::new(4.8, 0.5)).go(Vec2::new(1.2, 0.0), 1.2).wait(3.0)
    };
    let actors = arrivals(55.0..SECONDS, 12.0, random).into_iter().map(visitor).collect();
    let clutter = random.random_range(0.4..1.3);
    alone(actors, Detector { hertz: 10.0, half_view: 0.55, reach: 5.0, clutter, ..plain(random) })
}

fn an_unfiltered_detector(random: &mut Random) -> Scene {
    let mut actors = leads(random);
    actors.push(Actor::new(Role::Lead, 0.0, seat(random)).wait(SECONDS));
    for _ in 0..random.random_range(3..10) {
        let object = Actor::new(Role::FixedObject, 0.0, spot(random)).wait(SECONDS);
        actors.push(object.seen(ALWAYS, random.random_range(0.3..1.0)));
    }
    let detector = Detector {
        hertz: pick(&[2.0, 5.0, 10.0], random),
        clutter: random.random_range(1.0..6.0),
        scoring: Some(unfiltered(random)),
        ..plain(random)
    };
    alone(actors, detector)
}

// Second detections of one person

fn two_points_on_a_body(random: &mut Random) -> Scene {
    let apart = toward(random.random_range(0.0..TAU)) * random.random_range(0.08..0.22);
    let mut actors = leads(random);
    actors.push(visitor(Role::Lead, 30.0, seat(random), random).wait(20.0));
    let second: Vec<Actor> =
        actors.iter().map(|one| one.beside(Role::Echo, |place| place + apart)).collect();
    alone(
        [actors, second].concat(),
        Detector { noise: random.random_range(0.03..0.09), ..plain(random) },
    )
}

fn echoes(random: &mut Random) -> Scene {
    let mut actors = leads(random);
    let delay = random.random_range(0.3..0.8);
    let factor = random.random_range(0.15..0.45);
    let echoes: Vec<Actor> =
        actors.iter().map(|one| one.behind(Role::Echo, delay).seen(ALWAYS, factor)).collect();
    actors.extend(echoes);
    alone(actors, plain(random))
}

fn ghosts_in_one_camera(random: &mut Random) -> Scene {
    let mut actors = [leads(random), leads(random)].concat();
    let further = random.random_range(0.8..2.2);
    let factor = random.random_range(0.3..0.8);
    let fooled = random.random_range(0..3);
    let ghost = |one: &Actor| {
        one.beside(Role::Echo, |place| place + place.normalize() * further)
            .only_by(fooled, 3, factor)
    };
    let ghosts: Vec<Actor> = actors.iter().step_by(2).map(ghost).collect();
    actors.extend(ghosts);
    let camera = Detector { hertz: 10.0, noise: random.random_range(0.08..0.2), ..plain(random) };
    Scene::new(SECONDS, actors, vec![camera; 3])
}

// Several detectors

/// A desk or a wheelchair hides some people from a fast detector of legs.
fn seen_by_one_detector(random: &mut Random) -> Scene {
    let camera =
        Detector { hertz: pick(&[1.0, 2.0, 10.0, 10.0, 15.0], random), ..ordinary(random) };
    let legs = Detector { hertz: pick(&[10.0, 20.0, 40.0], random), ..plain(random) };
    let rider = |time, random: &mut Random| {
        crosser(Role::Lead, time, random.random_range(0.5..1.0), random)
    };
    let mut actors: Vec<Actor> = [30.0, 65.0].map(|time| rider(time, random)).into();
    actors.push(Actor::new(Role::Lead, 40.0, seat(random)).wait(30.0));
    let actors = actors.into_iter().map(|actor| actor.only_by(0, 2, 1.0)).collect();
    with_passers(actors, vec![camera, legs], random)
}

/// People come to stand behind a counter.
fn seen_only_by_a_slow_detector(random: &mut Random) -> Scene {
    let camera = Detector { hertz: random.random_range(0.8..3.0), ..plain(random) };
    let legs = Detector { hertz: pick(&[10.0, 20.0, 40.0], random), ..plain(random) };
    let clerk = |time, random: &mut Random| {
        vec![Actor::new(Role::Lead, time, spot(random)).wait(15.0).only_by(0, 2, 1.0)]
    };
    with_passers(one_by_one(random, clerk), vec![camera, legs], random)
}

fn a_panning_camera(random: &mut Random) -> Scene {
    let mut actors = leads(random);
    actors.extend([20.0, 55.0].map(|time| Actor::new(Role::Lead, time, seat(random)).wait(35.0)));
    let head = Detector { half_view: 0.5, panning: 1.1, ..ordinary(random) };
    Scene::new(SECONDS, actors, vec![plain(random), head])
}

/// A camera that takes everyone to be equally tall carries on while a precise detector loses them.
fn a_vague_detector(random: &mut Random) -> Scene {
    let lose = |actor: Actor| {
        let time = actor.start() + 4.0;
        actor.seen_by(0, time..time + 1.5, 0.0)
    };
    let camera = Detector {
        range_bias: random.random_range(0.05..0.12),
        range_noise: 0.15,
        settings: "cartesian_noise_params: {x: 0.7, y: 0.7},".into(),
        ..ordinary(random)
    };
    Scene::new(SECONDS, leads(random).into_iter().map(lose).collect(), vec![plain(random), camera])
}

fn a_useless_detector(random: &mut Random) -> Scene {
    let useless = Detector {
        chance: 0.1,
        noise: 0.5,
        clutter: random.random_range(0.5..1.5),
        ..plain(random)
    };
    Scene::new(SECONDS, leads(random), vec![ordinary(random), useless])
}

fn detectors_that_disagree(random: &mut Random) -> Scene {
    let position = toward(random.random_range(0.0..TAU)) * random.random_range(0.1..0.5);
    let misalignment = Pose2 { position, yaw: random.random_range(-0.04..0.04) };
    Scene::new(
        SECONDS,
        leads(random),
        vec![plain(random), Detector { misalignment, ..plain(random) }],
    )
}

// Detectors' habits

fn a_slow_detector(random: &mut Random) -> Scene {
    let detector = Detector { hertz: pick(&[1.0, 1.5, 2.0, 3.0], random), ..ordinary(random) };
    Scene::new(2.0 * SECONDS, passers(Role::Lead, 0.0..2.0 * SECONDS, random), vec![detector])
}

/// It is fast, or sends each message several times.
fn a_fast_detector(random: &mut Random) -> Scene {
    let seconds = SECONDS / 2.0;
    let mut actors = passers(Role::Lead, 0.0..seconds, random);
    actors.push(Actor::new(Role::Lead, 15.0, seat(random)).wait(seconds));
    let repeats = pick(&[1, 1, 5], random);
    let hertz = pick(&[50.0, 100.0], random) / f64::from(repeats);
    Scene::new(seconds, actors, vec![Detector { hertz, repeats, ..ordinary(random) }])
}

fn a_late_detector(random: &mut Random) -> Scene {
    let walker = |time, random: &mut Random| {
        let from = Vec2::new(random.random_range(2.0..6.0), -6.0);
        vec![
            Actor::new(Role::Lead, time, from)
                .go(from + Vec2::y() * 12.0, random.random_range(0.7..1.2)),
        ]
    };
    alone(
        one_by_one(random, walker),
        Detector { latency: random.random_range(0.2..1.4), ..plain(random) },
    )
}

fn no_empty_messages(random: &mut Random) -> Scene {
    let walker = |time, random: &mut Random| vec![crosser(Role::Lead, time, pace(random), random)];
    alone(one_by_one(random, walker), Detector { sends_empty: false, ..ordinary(random) })
}

/// One detector is blind and recovers, just as the other, if there is one, fails.
fn blind_for_a_while(random: &mut Random) -> Scene {
    let seconds = 1.5 * SECONDS;
    let blinded = |actor: Actor| actor.seen_by(0, 25.0..100.0, 0.0).seen_by(1, 100.0..seconds, 0.0);
    let actors =
        [passers(Role::Extra, 0.0..95.0, random), passers(Role::Lead, 105.0..seconds, random)];
    let detectors = (0..random.random_range(1..3)).map(|_| ordinary(random)).collect();
    Scene::new(seconds, actors.concat().into_iter().map(blinded).collect(), detectors)
}

fn wrong_covariances(random: &mut Random) -> Scene {
    let claimed_variance = Some(pick(&[1e-10, 1e-4, 1e-3, 0.3, 1.0], random));
    alone(leads(random), Detector { claimed_variance, ..plain(random) })
}

/// Two people meet unseen, and each goes back the way that they came. Some ids are the other's.
fn unreliable_ids(random: &mut Random) -> Scene {
    let meeting = |time: f64, random: &mut Random| {
        let one = |side: f64| {
            let start = Vec2::new(4.0 + 0.25 * side, 4.0 * side);
            let there = stroll(
                Actor::new(Role::Lead, time, start),
                Vec2::new(start.x, 0.15 * side),
                1.0,
                random,
            );
            let turned = there.end().0;
            there.go(start, 1.0).seen(turned - 0.25..turned + 0.25, 0.0)
        };
        [-1.0, 1.0].map(one).into()
    };
    alone(
        one_by_one(random, meeting),
        Detector { wrong_ids: Some(random.random_range(0.0..0.1)), ..plain(random) },
    )
}
