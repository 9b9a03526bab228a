//! One person, one track and one id: through hiding, sharp turns, double detections and wrong ids.

use rand::RngExt;

use super::stage::{Actor, Detector, Random, Role, always, normal, window};
use super::{Figures, Script, USUAL, crossers, scenes, walkers};
use crate::engine::SensorDetection;
use crate::geometry::Vec3;

scenes! {
    hidden_for_a_second, hidden_for_four_seconds, runners, darting_children, two_points_on_each_body,
    an_echo_trails_each_walker, couples_stay_two, a_child_is_led_by_the_hand, ids_tell_who_turned_back,
    ids_that_mean_nothing,
}

fn alone(actors: Vec<Actor>, detector: Detector, limits: Figures) -> Script {
    Script { actors, detectors: vec![detector], limits }
}

/// After others have shown where the doors are, each walker is hidden somewhere on the way.
fn hidden_for_a_second(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 100.0, random);
    for actor in walkers(Role::Lead, 100.0, 300.0, random) {
        let time = actor.path[0].0 + random.random_range(3.0..6.0);
        actors.push(actor.seen(0, window(time, time + 0.9, 0.0, 0.9)));
    }
    alone(actors, Detector::default(), Figures { published: 0.98, gap: 0.9, ids: 1.1, ..USUAL })
}

fn hidden_for_four_seconds(_: &mut Random) -> Script {
    let walker = |number: i32| {
        let time = 22.0 * f64::from(number);
        Actor::new(Role::Lead, time, [5.0, -7.0])
            .go([5.0, 7.0], 0.9)
            .seen(0, window(time + 6.0, time + 10.0, 0.0, 0.9))
    };
    alone(
        (0..14).map(walker).collect(),
        Detector::default(),
        Figures { published: 0.73, gap: 4.2, ids: 1.08, ..USUAL },
    )
}

fn runners(random: &mut Random) -> Script {
    let actors = [
        walkers(Role::Extra, 0.0, 60.0, random),
        crossers(Role::Lead, [70.0, 150.0, 4.0], 5.0, random),
    ];
    alone(actors.concat(), Detector::default(), Figures { gap: 1.0, ids: 1.1, ..USUAL })
}

fn darting_children(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 40.0, random);
    for time in (0..10).map(|number| 45.0 + 18.0 * f64::from(number)) {
        let mut spot = || [random.random_range(2.0..7.0), random.random_range(-4.0..4.0)];
        let child = Actor::new(Role::Lead, time, spot()).seen(0, always(0.6));
        actors.push((0..7).fold(child, |child, _| child.go(spot(), 2.5)));
    }
    alone(
        actors,
        Detector::default(),
        Figures { published: 0.78, gap: 2.0, ids: 1.8, extra: 0.3, error: 0.25 },
    )
}

fn moved(found: &SensorDetection, by: Vec3) -> SensorDetection {
    SensorDetection { position: found.position + by, ..found.clone() }
}

fn two_points_on_each_body(random: &mut Random) -> Script {
    let legs = |_, _, found: SensorDetection, random: &mut Random| {
        [-0.09, 0.09]
            .map(|y| {
                moved(&found, Vec3::new(0.0, y, 0.0) + Vec3::from_fn(|_, _| 0.07 * normal(random)))
            })
            .into()
    };
    let mut actors = walkers(Role::Lead, 0.0, 150.0, random);
    actors.push(Actor::new(Role::Lead, 50.0, [7.5, 0.0]).wait(20.0));
    let detector =
        Detector { noise: always(0.04), quirk: Some(Box::new(legs)), ..Detector::default() };
    alone(actors, detector, Figures { ids: 1.3, extra: 0.15, ..USUAL })
}

fn an_echo_trails_each_walker(_: &mut Random) -> Script {
    let echo = |_, _, found: SensorDetection, random: &mut Random| {
        let behind = Vec3::new(0.05 * normal(random), 0.05 * normal(random) - 0.5, 0.0);
        random.random_bool(0.6).then(|| moved(&found, behind)).into_iter().chain([found]).collect()
    };
    let walker = |number: i32| {
        Actor::new(Role::Lead, 12.0 * f64::from(number), [4.0, -6.0]).go([4.0, 6.0], 1.2)
    };
    let detector = Detector { quirk: Some(Box::new(echo)), ..Detector::default() };
    alone((0..14).map(walker).collect(), detector, Figures { published: 0.93, ids: 1.5, ..USUAL })
}

/// Pairs who walk abreast, half a metre apart. The second of each is detected at this rate.
fn abreast(rate: f64) -> Vec<Actor> {
    let walker = |time: f64, x: f64| Actor::new(Role::Lead, time, [1.5, x]).go([8.5, x], 1.1);
    let pair = |number: i32| {
        [
            walker(9.0 * f64::from(number), 1.0),
            walker(9.0 * f64::from(number), 1.5).seen(0, always(rate)),
        ]
    };
    (0..12).flat_map(pair).collect()
}

fn couples_stay_two(_: &mut Random) -> Script {
    alone(abreast(0.9), Detector::default(), Figures { published: 0.97, ..USUAL })
}

fn a_child_is_led_by_the_hand(_: &mut Random) -> Script {
    alone(abreast(0.5), Detector::default(), Figures { published: 0.93, ids: 1.3, ..USUAL })
}

fn with_ids(id: fn(usize, &mut Random) -> u64) -> Detector {
    let quirk = move |_, actor, found, random: &mut Random| {
        vec![SensorDetection { id: Some(id(actor, random)), ..found }]
    };
    Detector { quirk: Some(Box::new(quirk)), ..Detector::default() }
}

/// Two people meet unseen, and each goes back the way they came. One id in twenty is the other's.
fn ids_tell_who_turned_back(_: &mut Random) -> Script {
    let one = |time: f64, side: f64| {
        let (start, turn) = ([4.0 + 0.1 * side, 4.0 * side], [4.0 + 0.1 * side, 0.15 * side]);
        Actor::new(Role::Lead, time, start)
            .go(turn, 1.0)
            .go(start, 1.0)
            .seen(0, window(time + 3.6, time + 4.1, 0.0, 0.9))
    };
    let actors = (0..10)
        .flat_map(|number| [-1.0, 1.0].map(|side| one(15.0 * f64::from(number), side)))
        .collect();
    let detector = with_ids(|actor, random| actor as u64 ^ u64::from(random.random_bool(0.05)));
    alone(actors, detector, Figures { published: 0.88, ids: 1.85, extra: 0.3, ..USUAL })
}

fn ids_that_mean_nothing(_: &mut Random) -> Script {
    alone(
        abreast(0.9),
        with_ids(|_, random| random.random_range(0..2)),
        Figures { ids: 1.25, gap: 3.0, ..USUAL },
    )
}
