//! People, things and detectors, drawn at random.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use people_tracker_core::geometry::Vec2;
use rand::RngExt;

use super::stage::{ALWAYS, Actor, Detector, Role, Scale, Scoring, normal, toward};
use crate::Random;

/// Evenly in the logarithm.
pub(crate) fn log_uniform(range: Range<f64>, random: &mut Random) -> f64 {
    random.random_range(range.start.ln()..range.end.ln()).exp()
}

pub(crate) fn pick<T: Copy>(choices: &[T], random: &mut Random) -> T {
    choices[random.random_range(0..choices.len())]
}

/// Times within `during`, about `every` seconds apart.
pub(super) fn arrivals(during: Range<f64>, every: f64, random: &mut Random) -> Vec<f64> {
    let first = during.start + every * random.random_range(0.0..0.5);
    let next = |time: &f64| Some(time + every * random.random_range(0.6..1.4));
    std::iter::successors(Some(first), next).take_while(|time| *time < during.end).collect()
}

pub(super) fn pace(random: &mut Random) -> f64 {
    (1.2 + 0.25 * normal(random)).clamp(0.5, 1.9)
}

/// Somewhere in the room that a default detector sees.
pub(super) fn spot(random: &mut Random) -> Vec2 {
    Vec2::new(random.random_range(1.5..8.0), random.random_range(-4.5..4.5))
}

/// Somewhere behind the way that people take across that room.
pub(super) fn seat(random: &mut Random) -> Vec2 {
    Vec2::new(random.random_range(6.7..8.2), random.random_range(-3.5..3.5))
}

/// Goes to `goal` on a path that is not quite straight, at a pace that is not quite steady.
pub(super) fn stroll(mut actor: Actor, goal: Vec2, speed: f64, random: &mut Random) -> Actor {
    let from = actor.end().1;
    let legs = ((goal - from).norm() / 2.0).ceil();
    let wobble = random.random_range(0.0..0.2);
    for leg in 1..legs as u32 {
        let place =
            from.lerp(&goal, f64::from(leg) / legs) + Vec2::from_fn(|_, _| wobble * normal(random));
        actor = actor.go(place, speed * (1.0 + 0.3 * wobble * normal(random)));
    }
    actor.go(goal, speed)
}

/// Someone who crosses the room from side to side.
pub(super) fn crosser(role: Role, time: f64, speed: f64, random: &mut Random) -> Actor {
    let side = pick(&[-6.0, 6.0], random);
    let from = Vec2::new(random.random_range(1.5..6.0), side);
    let to = Vec2::new(random.random_range(1.5..6.0), -side);
    stroll(Actor::new(role, time, from), to, speed, random)
}

/// Such people one after another, at their own paces.
pub(super) fn passers(role: Role, during: Range<f64>, random: &mut Random) -> Vec<Actor> {
    let every = random.random_range(6.0..20.0);
    let times = arrivals(during, every, random);
    times.into_iter().map(|time| crosser(role, time, pace(random), random)).collect()
}

/// Someone who comes in from the side, and has just reached `place`.
pub(super) fn visitor(role: Role, time: f64, place: Vec2, random: &mut Random) -> Actor {
    let door = Vec2::new(place.x.min(7.5), 6.0f64.copysign(place.y));
    stroll(Actor::new(role, time, door), place, pace(random), random)
}

/// Hides an actor now and then, for a mean of `hidden` seconds after a mean of `seen`.
pub(super) fn hide_in_runs(mut actor: Actor, seen: f64, hidden: f64, random: &mut Random) -> Actor {
    let mut exponential = |mean: f64| -mean * (1.0 - random.random::<f64>()).ln();
    let mut time = actor.start() + exponential(seen);
    while time < actor.end().0 {
        let until = time + exponential(hidden);
        actor = actor.seen(time..until, 0.0);
        time = until + exponential(seen);
    }
    actor
}

/// Something that one of `detectors` takes for a person now and then.
pub(super) fn furniture(place: Vec2, seconds: f64, detectors: usize, random: &mut Random) -> Actor {
    let factor = random.random_range(0.1..0.52);
    Actor::new(Role::FixedObject, 0.0, place).wait(seconds).only_by(0, detectors, factor)
}

/// People who stand one behind another, and step forward together.
pub(super) fn queue(role: Role, front: Vec2, seconds: f64, random: &mut Random) -> Vec<Actor> {
    let places = random.random_range(3..9);
    let step = toward(random.random_range(-0.6..0.6)) * random.random_range(0.6..1.0);
    let service = random.random_range(10.0..35.0);
    let speed = random.random_range(0.5..0.9);
    let factor = random.random_range(0.62..1.0);
    let mut customers = Vec::new();
    for number in -places..(seconds / service) as i32 {
        let arrival = f64::from(number) * service;
        let back = front + step * f64::from(places - 1);
        let mut actor = Actor::new(role, arrival, back + Vec2::y() * 3.0).go(back, 1.0);
        let joined = actor.end().0;
        for place in (0..places).rev() {
            let turn =
                arrival + f64::from(places - place) * service + random.random_range(0.0..0.3);
            let now = actor.end().0;
            actor = actor.wait(turn - now);
            if place > 0 {
                actor = actor.go(front + step * f64::from(place - 1), speed);
            }
        }
        let served = actor.end().0;
        customers.push(actor.seen(joined..served, factor).go(front - Vec2::y() * 4.0, 1.0));
    }
    customers
}

/// Short runs of false detections, `rate` a second, at the places that `place` gives for a time.
pub(super) fn flickers(
    detector: usize,
    detectors: usize,
    rate: f64,
    seconds: f64,
    random: &mut Random,
    place: impl Fn(f64, &mut Random) -> Vec2,
) -> Vec<Actor> {
    let one = |time: f64| {
        let from = place(time, random);
        let length = log_uniform(0.1..2.0, random);
        let speed = log_uniform(0.02..0.8, random);
        let to = from + toward(random.random_range(0.0..TAU)) * speed * length;
        let factor = random.random_range(0.3..1.0);
        Actor::new(Role::Flicker, time, from).go(to, speed).only_by(detector, detectors, factor)
    };
    let count = (rate * seconds) as u32;
    (0..count).map(|number| f64::from(number) / rate).map(one).collect()
}

/// The scores of a detector that sends only what it is fairly sure of.
pub(super) fn filtered(random: &mut Random) -> Scoring {
    let threshold = random.random_range(-1.2..0.1);
    Scoring {
        scale: Scale::draw(random),
        of_people: threshold + random.random_range(1.8..3.6),
        of_false: threshold + random.random_range(-0.3..0.7),
        falloff: random.random_range(0.0..1.0),
        spread: random.random_range(0.1..0.6),
        noise: random.random_range(0.1..0.6),
        threshold,
    }
}

/// Those of one that sends everything.
pub(super) fn unfiltered(random: &mut Random) -> Scoring {
    let of_false = random.random_range(-2.6..-0.9);
    Scoring {
        scale: Scale::draw(random),
        of_people: of_false + random.random_range(2.2..4.2),
        of_false,
        falloff: random.random_range(0.0..1.5),
        spread: random.random_range(0.3..0.7),
        noise: random.random_range(0.2..0.7),
        threshold: of_false - random.random_range(0.0..1.0),
    }
}

/// A sound detector without scores, which sees the whole room.
pub(super) fn plain(random: &mut Random) -> Detector {
    Detector {
        hertz: pick(&[8.0, 10.0, 10.0, 15.0, 20.0, 30.0], random),
        chance: random.random_range(0.82..0.98),
        noise: random.random_range(0.04..0.12),
        clutter: if random.random() { random.random_range(0.0..0.3) } else { 0.0 },
        ..Detector::default()
    }
}

/// The same, with scores one time in three.
pub(super) fn ordinary(random: &mut Random) -> Detector {
    let scoring = random.random_bool(1.0 / 3.0).then(|| filtered(random));
    Detector { scoring, ..plain(random) }
}

/// A detector of any kind and quality.
pub(super) fn any_detector(reach: f64, random: &mut Random) -> Detector {
    let scoring = match random.random_range(0..10) {
        0..5 => None,
        5..8 => Some(filtered(random)),
        _ => Some(unfiltered(random)),
    };
    let is_unfiltered = scoring.is_some_and(|scoring| scoring.of_false < -0.9);
    let is_monocular = random.random_bool(0.25);
    let range_noise = if is_monocular { random.random_range(0.2..1.5) / reach.sqrt() } else { 0.0 };
    let noise = log_uniform(if random.random_bool(0.1) { 0.3..1.2 } else { 0.03..0.2 }, random);
    let claimed = (noise + range_noise * reach / 10.0) * log_uniform(0.8..3.0, random);
    Detector {
        hertz: pick(&[2.0, 2.0, 5.0, 7.0, 10.0, 10.0, 10.0, 15.0, 20.0, 30.0], random),
        chance: 1.0 - log_uniform(0.01..0.4, random),
        fading: pick(&[0.0, 0.1, 0.2, 0.4], random),
        noise,
        range_noise,
        range_bias: if is_monocular { random.random_range(0.01..0.07) } else { 0.0 },
        clutter: log_uniform(if is_unfiltered { 1.0..25.0 } else { 0.01..1.0 }, random),
        half_view: pick(&[0.55, 0.8, PI / 2.0, PI / 2.0, PI], random),
        reach: reach * random.random_range(0.7..1.0),
        is_occluded: random.random_bool(0.7),
        sends_empty: random.random_bool(0.85),
        scoring,
        settings: match random.random() {
            true => format!("cartesian_noise_params: {{x: {claimed}, y: {claimed}}},"),
            false => String::new(),
        },
        ..Detector::default()
    }
}

/// Gives someone the ways of a real person: each detector sees them a little better or worse, and
/// this share of people are hidden now and then.
pub(super) fn individual(
    mut actor: Actor,
    detectors: usize,
    hidden_share: f64,
    random: &mut Random,
) -> Actor {
    let surely_seen_by = random.random_range(0..detectors);
    for detector in 0..detectors {
        let factor = match random.random_range(0..20) {
            0 if detector != surely_seen_by => 0.0,
            1 | 2 => random.random_range(0.55..0.9),
            _ => random.random_range(0.9..1.05),
        };
        actor = actor.seen_by(detector, ALWAYS, factor);
    }
    if random.random_bool(hidden_share) {
        let seen = random.random_range(3.0..15.0);
        actor = hide_in_runs(actor, seen, log_uniform(0.25..2.5, random), random);
    }
    actor
}
