//! What is learnt never blinds the tracker, and follows a change.

use nalgebra::Matrix3;
use rand::RngExt;

use super::stage::{Actor, Detector, Random, Role, always, window};
use super::{Figures, Script, USUAL, crossers, scenes, walkers};
use crate::engine::SensorDetection;

scenes! {
    the_only_detector_is_blind_for_minutes, a_blind_detector_recovers_as_the_other_fails,
    a_small_empty_room_full_of_clutter, a_bush_in_the_wind, the_noise_grows_tenfold,
    a_covariance_of_next_to_nothing, a_covariance_that_is_too_small, a_covariance_that_is_too_large,
}

fn the_only_detector_is_blind_for_minutes(random: &mut Random) -> Script {
    let actors =
        [walkers(Role::Extra, 0.0, 200.0, random), walkers(Role::Lead, 210.0, 280.0, random)]
            .concat();
    Script {
        actors,
        detectors: vec![Detector { rate: window(55.0, 200.0, 0.0, 0.9), ..Detector::default() }],
        limits: Figures { published: 0.98, gap: 1.0, ..USUAL },
    }
}

fn a_blind_detector_recovers_as_the_other_fails(random: &mut Random) -> Script {
    let actors =
        [walkers(Role::Extra, 0.0, 180.0, random), walkers(Role::Lead, 190.0, 260.0, random)]
            .concat();
    let detector = |rate| Detector { rate, ..Detector::default() };
    let detectors =
        vec![detector(window(0.0, 180.0, 0.9, 0.0)), detector(window(30.0, 180.0, 0.0, 0.9))];
    Script { actors, detectors, limits: Figures { published: 0.97, ..USUAL } }
}

fn a_small_empty_room_full_of_clutter(_: &mut Random) -> Script {
    let visitor = |number: i32| {
        Actor::new(Role::Lead, 120.0 + 12.0 * f64::from(number), [4.8, 0.5])
            .go([1.2, 0.0], 1.2)
            .wait(3.0)
    };
    let detectors =
        vec![Detector { view: [60.0, 5.0], clutter: always(1.0), ..Detector::default() }];
    Script {
        actors: (0..10).map(visitor).collect(),
        detectors,
        limits: Figures { published: 0.93, ids: 1.5, extra: 0.6, ..USUAL },
    }
}

/// The bush is furniture whose detections fall anywhere within two metres.
fn a_bush_in_the_wind(random: &mut Random) -> Script {
    let mut actors = vec![Actor::new(Role::Furniture, 0.0, [8.0, 3.0]).wait(100.0)];
    actors.extend(walkers(Role::Lead, 40.0, 100.0, random));
    let leaves = |_, actor, found: SensorDetection, random: &mut Random| {
        let leaf = |_| {
            SensorDetection::at(
                found.position.map(|middle| middle + random.random_range(-1.0..1.0)),
            )
        };
        if actor == 0 { (0..3).map(leaf).collect() } else { vec![found] }
    };
    let detectors = vec![Detector { quirk: Some(Box::new(leaves)), ..Detector::default() }];
    Script { actors, detectors, limits: Figures { extra: 5.5, ..USUAL } }
}

fn the_noise_grows_tenfold(random: &mut Random) -> Script {
    let actors = [
        crossers(Role::Extra, [0.0, 160.0, 5.0], 1.2, random),
        walkers(Role::Lead, 170.0, 260.0, random),
    ]
    .concat();
    let detectors =
        vec![Detector { noise: window(0.0, 110.0, 0.025, 0.25), ..Detector::default() }];
    Script {
        actors,
        detectors,
        limits: Figures { published: 0.92, ids: 1.4, error: 0.27, ..USUAL },
    }
}

fn claiming(variance: f64, random: &mut Random) -> Script {
    let claim = move |_, _, found, _: &mut Random| {
        vec![SensorDetection { covariance: Some(Matrix3::identity() * variance), ..found }]
    };
    let detectors = vec![Detector { quirk: Some(Box::new(claim)), ..Detector::default() }];
    Script {
        actors: walkers(Role::Lead, 0.0, 100.0, random),
        detectors,
        limits: Figures { error: 0.11, ids: 1.35, ..USUAL },
    }
}

fn a_covariance_of_next_to_nothing(random: &mut Random) -> Script {
    claiming(1e-10, random)
}

fn a_covariance_that_is_too_small(random: &mut Random) -> Script {
    claiming(1e-4, random)
}

fn a_covariance_that_is_too_large(random: &mut Random) -> Script {
    claiming(1.0, random)
}
