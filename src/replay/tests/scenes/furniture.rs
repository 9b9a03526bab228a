//! People who keep still, and things that are not people.

use std::sync::Arc;

use rand::RngExt;

use super::stage::{Actor, Detector, Random, Role, always, window};
use super::{Figures, Script, USUAL, crossers, scenes, walkers};

scenes! {
    a_sitter_who_is_seen_a_little_less, a_sitter_who_is_seen_a_fifth_less, a_sitter_alone_who_is_seen_badly, someone_walks_in_and_is_half_hidden,
    a_sitter_is_hidden_now_and_then, a_queue, someone_takes_a_bins_place, slow_walkers_among_chairs,
    someone_beside_a_listed_object, chairs_drift_with_the_odometry, scores_as_logits,
    scores_as_probabilities, scores_in_percent_without_clutter, a_constant_score, scores_that_mean_nothing,
    two_sitters_with_unlike_scores, a_score_below_every_walkers_but_above_all_clutter,
}

fn chair(place: [f64; 2], seconds: f64, rate: f64) -> Actor {
    Actor::new(Role::Furniture, 0.0, place).wait(seconds).seen(0, always(rate))
}

fn alone(actors: Vec<Actor>, limits: Figures) -> Script {
    Script { actors, detectors: vec![Detector::default()], limits }
}

fn a_sitter_who_is_seen_a_little_less(random: &mut Random) -> Script {
    let mut actors = crossers(Role::Extra, [0.0, 500.0, 40.0], 1.2, random);
    actors.push(Actor::new(Role::Lead, 0.0, [7.5, 1.0]).wait(500.0).seen(0, always(0.79)));
    Script {
        actors,
        detectors: vec![Detector { rate: always(0.97), ..Detector::default() }],
        limits: Figures { published: 0.98, gap: 2.5, ..USUAL },
    }
}

fn a_sitter_who_is_seen_a_fifth_less(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 200.0, random);
    actors.push(Actor::new(Role::Lead, 30.0, [7.5, 1.0]).wait(170.0).seen(0, always(0.72)));
    alone(actors, Figures { gap: 5.0, ..USUAL })
}

/// Nobody has shown how well this detector sees people.
fn a_sitter_alone_who_is_seen_badly(_: &mut Random) -> Script {
    let sitter = Actor::new(Role::Lead, 0.0, [3.0, 1.0]).wait(100.0).seen(0, always(0.4));
    alone(vec![sitter], Figures { ids: 2.0, ..USUAL })
}

fn someone_walks_in_and_is_half_hidden(random: &mut Random) -> Script {
    let mut actors = crossers(Role::Extra, [0.0, 200.0, 20.0], 1.2, random);
    actors.push(
        Actor::new(Role::Lead, 5.0, [7.5, 4.0])
            .go([7.5, 0.0], 1.0)
            .wait(200.0)
            .seen(0, window(0.0, 9.0, 0.9, 0.4)),
    );
    alone(actors, Figures { ids: 2.0, ..USUAL })
}

fn a_sitter_is_hidden_now_and_then(random: &mut Random) -> Script {
    let mut actors = crossers(Role::Extra, [0.0, 300.0, 30.0], 1.2, random);
    let rate = Arc::new(|t: f64| if t % 13.0 > 10.5 || t % 100.0 > 91.0 { 0.0 } else { 0.95 });
    actors.push(Actor::new(Role::Lead, 0.0, [7.5, 1.0]).wait(290.0).seen(0, rate));
    alone(actors, Figures { published: 0.8, gap: 13.0, ids: 1.5, ..USUAL })
}

/// Six people, one behind another, who step forward every 20 s.
fn a_queue(random: &mut Random) -> Script {
    let customer = |number: i32| {
        let time = 20.0 * f64::from(number);
        let arrived = Actor::new(Role::Lead, time, [6.0, 5.0])
            .seen(0, window(time + 5.0, time + 105.0, 0.6, 0.9));
        let step =
            |actor: Actor, place| actor.go([2.0 + 0.7 * f64::from(place), 1.0], 0.8).wait(19.1);
        (0..6).rev().fold(arrived, step).go([2.0, -5.0], 0.8)
    };
    let passing =
        crossers(Role::Extra, [0.0, 200.0, 25.0], 1.2, random).into_iter().map(|mut actor| {
            actor.path.iter_mut().for_each(|point| point.1.x = 0.8);
            actor
        });
    alone(
        (0..7).map(customer).chain(passing).collect(),
        Figures { gap: 3.0, ids: 5.5, extra: 0.3, ..USUAL },
    )
}

fn someone_takes_a_bins_place(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 120.0, random);
    actors.push(chair([7.5, 0.0], 62.0, 0.4));
    actors.push(Actor::new(Role::Lead, 60.0, [7.5, 5.0]).go([7.5, 0.0], 1.2).wait(60.0));
    alone(actors, Figures { ids: 2.4, gap: 3.0, ..USUAL })
}

fn slow_walkers_among_chairs(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 50.0, random);
    actors.extend(
        (0..16).map(|n| chair([3.0 + f64::from(n % 4), f64::from(n / 4) - 1.5], 120.0, 0.3)),
    );
    let aisle = |n: i32| 3.5 + f64::from(n % 3);
    actors.extend((0..5).map(|n| {
        Actor::new(Role::Lead, 60.0 + 12.0 * f64::from(n), [aisle(n), -2.5])
            .go([aisle(n), 2.5], 0.5)
    }));
    alone(actors, Figures { published: 0.9, ids: 1.7, extra: 1.0, ..USUAL })
}

fn someone_beside_a_listed_object(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 100.0, random);
    actors.extend([
        chair([7.5, 0.0], 100.0, 0.9),
        Actor::new(Role::Lead, 30.0, [7.5, 0.3]).wait(70.0),
    ]);
    let detectors = vec![Detector { settings: "fixed_objects: [7.5, 0]", ..Detector::default() }];
    Script { actors, detectors, limits: Figures { gap: 3.0, ids: 2.0, ..USUAL } }
}

fn chairs_drift_with_the_odometry(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Lead, 0.0, 200.0, random);
    let drifting = |y: f64| {
        Actor::new(Role::Furniture, 0.0, [7.5, y]).go([7.5, y + 4.0], 0.02).seen(0, always(0.4))
    };
    actors.extend([-5.0, -4.0, -3.0, -2.0, -1.0, 0.0].map(drifting));
    alone(actors, Figures { extra: 0.4, ..USUAL })
}

/// Two posters are detected as often as people are, with low scores. Someone sits beside them.
fn among_posters(scale: fn(f64) -> f64, clutter: f64, random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 90.0, random);
    actors.extend([-3.0, 3.0].map(|y| chair([7.5, y], 90.0, 0.9).scoring(-0.3)));
    actors.push(Actor::new(Role::Lead, 20.0, [7.5, 0.0]).wait(70.0).scoring(2.3));
    let detectors =
        vec![Detector { scale: Some(scale), clutter: always(clutter), ..Detector::default() }];
    Script { actors, detectors, limits: USUAL }
}

fn logistic(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

fn scores_as_logits(random: &mut Random) -> Script {
    among_posters(|logit| logit, 0.3, random)
}

fn scores_as_probabilities(random: &mut Random) -> Script {
    among_posters(logistic, 0.3, random)
}

fn scores_in_percent_without_clutter(random: &mut Random) -> Script {
    among_posters(|logit| 100.0 * logistic(logit), 0.0, random)
}

fn a_constant_score(random: &mut Random) -> Script {
    Script { limits: Figures { extra: 2.2, ..USUAL }, ..among_posters(|_| 0.0, 0.3, random) }
}

/// People score as false detections do, and a sitter is there before anyone has walked.
fn scores_that_mean_nothing(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Lead, 30.0, 80.0, random);
    actors.push(Actor::new(Role::Lead, 0.0, [7.5, random.random_range(-2.0..2.0)]).wait(80.0));
    let actors = actors.into_iter().map(|actor| actor.scoring(-0.5)).collect();
    let detectors =
        vec![Detector { scale: Some(logistic), clutter: always(0.5), ..Detector::default() }];
    Script { actors, detectors, limits: Figures { published: 0.9, gap: 11.0, ..USUAL } }
}

/// The lower of two good scores is not a bad one.
fn two_sitters_with_unlike_scores(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 30.0, 80.0, random);
    actors.extend(
        [(-1.0, 3.0), (1.0, 1.0)]
            .map(|(y, score)| Actor::new(Role::Lead, 0.0, [7.5, y]).wait(80.0).scoring(score)),
    );
    Script {
        actors,
        detectors: vec![Detector { scale: Some(logistic), ..Detector::default() }],
        limits: USUAL,
    }
}

fn a_score_below_every_walkers_but_above_all_clutter(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 60.0, random);
    actors.push(Actor::new(Role::Lead, 15.0, [7.5, 0.0]).wait(45.0).scoring(0.8));
    let detector = Detector {
        scale: Some(logistic),
        score_noise: 0.2,
        clutter: always(0.2),
        ..Detector::default()
    };
    Script { actors, detectors: vec![detector], limits: USUAL }
}
