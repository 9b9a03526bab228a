//! Detectors that are slow, fast, late, blind, vague or misaligned, alone and together.

use std::sync::Arc;

use rand::RngExt;

use super::stage::{Actor, Detector, Random, Role, always, normal, window};
use super::{Figures, Script, USUAL, crossers, scenes, walkers};
use crate::geometry::{Pose2, Vec2, Vec3};

scenes! {
    one_ordinary_detector, a_fast_detector_misses_some_walkers, a_fast_detector_misses_a_sitter, a_fast_detector_misses_a_sitter_with_a_modest_score,
    only_a_slow_detector_sees_those_who_stand,
    only_the_slowest_detector_still_sees, a_panning_camera_beside_a_laser, one_message_a_second,
    a_hundred_messages_a_second, each_message_is_sent_ten_times, no_empty_messages, a_late_detector,
    only_a_late_detector_sees, detectors_that_disagree, a_sensor_is_knocked_askew,
    a_vague_detector_does_not_drag, a_vague_detector_carries_on, a_useless_detector_does_no_harm,
    rooms_in_one_frame, dense_clutter_is_configured,
}

fn at_hertz(hertz: f64) -> Detector {
    Detector { hertz, ..Detector::default() }
}

fn one_ordinary_detector(random: &mut Random) -> Script {
    let detectors = vec![Detector { clutter: always(0.2), ..Detector::default() }];
    let limits = Figures { published: 0.98, gap: 1.0, ids: 1.1, extra: 0.1, error: 0.1 };
    Script { actors: walkers(Role::Lead, 0.0, 200.0, random), detectors, limits }
}

fn a_fast_detector_misses_some_walkers(random: &mut Random) -> Script {
    let riders = crossers(Role::Lead, [30.0, 120.0, 22.0], 0.6, random).into_iter();
    let actors = riders.map(|rider| rider.seen(0, always(0.0))).chain(walkers(
        Role::Extra,
        0.0,
        130.0,
        random,
    ));
    Script {
        actors: actors.collect(),
        detectors: vec![at_hertz(40.0), at_hertz(10.0)],
        limits: Figures { ids: 1.5, ..USUAL },
    }
}

fn a_fast_detector_misses_a_sitter(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 100.0, random);
    actors.push(Actor::new(Role::Lead, 40.0, [6.8, 0.5]).wait(60.0).seen(0, always(0.0)));
    Script { actors, detectors: vec![at_hertz(40.0), at_hertz(15.0)], limits: USUAL }
}

fn a_fast_detector_misses_a_sitter_with_a_modest_score(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 70.0, random);
    actors.push(
        Actor::new(Role::Lead, 30.0, [6.8, 0.5]).wait(40.0).seen(0, always(0.0)).scoring(2.0),
    );
    let camera = Detector {
        scale: Some(|logit| logit),
        score_noise: 0.4,
        clutter: always(0.2),
        ..at_hertz(15.0)
    };
    Script { actors, detectors: vec![at_hertz(20.0), camera], limits: USUAL }
}

fn only_a_slow_detector_sees_those_who_stand(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 140.0, random);
    let clerk = |time| {
        Actor::new(Role::Lead, time, [6.8, random.random_range(-2.0..2.0)])
            .wait(25.0)
            .seen(0, always(0.0))
    };
    actors.extend([50.0, 80.0, 110.0].map(clerk));
    Script {
        actors,
        detectors: vec![at_hertz(20.0), at_hertz(1.0)],
        limits: Figures { published: 0.8, gap: 5.0, ids: 1.7, ..USUAL },
    }
}

/// People step behind a counter, where three fast detectors lose them.
fn only_the_slowest_detector_still_sees(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Extra, 0.0, 90.0, random);
    for time in [20.0, 55.0] {
        let clerk = Actor::new(Role::Lead, time, [7.0, 4.0]).go([7.0, 0.0], 1.0).wait(25.0);
        actors.push(
            (0..3).fold(clerk, |clerk, fast| clerk.seen(fast, window(time, time + 5.0, 0.9, 0.0))),
        );
    }
    let limits = Figures { published: 0.88, gap: 4.5, ids: 1.6, ..USUAL };
    Script { actors, detectors: [30.0, 20.0, 20.0, 1.0].map(at_hertz).into(), limits }
}

fn a_panning_camera_beside_a_laser(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Lead, 0.0, 120.0, random);
    actors.extend([30.0, 70.0].map(|time| {
        Actor::new(Role::Lead, time, [6.8, random.random_range(-5.0..5.0)]).wait(35.0)
    }));
    let head =
        Detector { view: [60.0, 10.0], yaw: Arc::new(|t| (t / 2.5).sin()), ..at_hertz(30.0) };
    Script { actors, detectors: vec![Detector::default(), head], limits: USUAL }
}

fn one_message_a_second(random: &mut Random) -> Script {
    let detectors = vec![Detector { clutter: always(0.1), ..at_hertz(1.0) }];
    let limits = Figures { published: 0.78, gap: 6.0, ids: 1.3, extra: 0.3, error: 0.25 };
    Script { actors: crossers(Role::Lead, [0.0, 900.0, 15.0], 1.2, random), detectors, limits }
}

fn a_hundred_messages_a_second(random: &mut Random) -> Script {
    let mut actors = walkers(Role::Lead, 0.0, 50.0, random);
    actors.push(Actor::new(Role::Lead, 15.0, [7.5, 1.0]).wait(35.0));
    let detectors = vec![Detector { clutter: always(0.2), ..at_hertz(100.0) }];
    Script { actors, detectors, limits: Figures { published: 0.98, extra: 0.1, ..USUAL } }
}

/// A false detection that is repeated is still one false detection.
fn each_message_is_sent_ten_times(random: &mut Random) -> Script {
    let detectors = vec![Detector { repeats: 10, clutter: always(0.3), ..Detector::default() }];
    Script {
        actors: walkers(Role::Lead, 0.0, 50.0, random),
        detectors,
        limits: Figures { ids: 1.45, extra: 0.45, ..USUAL },
    }
}

fn no_empty_messages(random: &mut Random) -> Script {
    let detectors = vec![Detector { sends_empty: false, ..Detector::default() }];
    Script {
        actors: crossers(Role::Lead, [0.0, 400.0, 40.0], 1.2, random),
        detectors,
        limits: USUAL,
    }
}

fn late() -> Detector {
    Detector { latency: 1.3, settings: "latency: 1.3", ..Detector::default() }
}

const WHEN_LATE: Figures = Figures { published: 0.75, gap: 4.0, ids: 1.3, extra: 0.5, error: 0.35 };

fn a_late_detector(random: &mut Random) -> Script {
    Script {
        actors: crossers(Role::Lead, [0.0, 120.0, 16.0], 0.8, random),
        detectors: vec![late()],
        limits: WHEN_LATE,
    }
}

fn only_a_late_detector_sees(random: &mut Random) -> Script {
    let actors = crossers(Role::Lead, [0.0, 40.0, 16.0], 0.8, random).into_iter();
    let actors = actors.map(|actor| actor.seen(1, always(0.0))).collect();
    Script { actors, detectors: vec![late(), at_hertz(5.0)], limits: WHEN_LATE }
}

fn distorting(distort: impl Fn(f64, usize, Vec2, &mut Random) -> Vec2 + 'static) -> Detector {
    let quirk =
        move |time, actor, mut found: crate::engine::SensorDetection, random: &mut Random| {
            found.position = distort(time, actor, found.position.xy(), random).push(0.0);
            vec![found]
        };
    Detector { quirk: Some(Box::new(quirk)), ..Detector::default() }
}

fn detectors_that_disagree(random: &mut Random) -> Script {
    let detectors =
        vec![Detector::default(), distorting(|_, _, place, _| place + Vec2::new(0.3, 0.3))];
    Script {
        actors: walkers(Role::Lead, 0.0, 120.0, random),
        detectors,
        limits: Figures { error: 0.43, extra: 0.1, ..USUAL },
    }
}

fn a_sensor_is_knocked_askew(random: &mut Random) -> Script {
    let askew = distorting(|time, _, place, _| {
        Pose2::new(0.0, 0.0, if time > 60.0 { 0.065 } else { 0.0 }).place(place)
    });
    let actors =
        [walkers(Role::Extra, 0.0, 60.0, random), walkers(Role::Lead, 70.0, 160.0, random)]
            .concat();
    let limits = Figures { published: 0.9, gap: 3.0, ids: 1.4, extra: 0.2, error: 0.45 };
    Script { actors, detectors: vec![Detector::default(), askew], limits }
}

/// A camera that takes everyone to be equally tall: its range is off by up to 15 % for each.
fn monocular() -> Detector {
    let stretch = |_, actor: usize, place: Vec2, random: &mut Random| {
        place * (1.0 + 0.15 * (2.4 * actor as f64).cos() + 0.03 * normal(random))
    };
    Detector {
        hertz: 30.0,
        noise: always(0.04),
        settings: "cartesian_noise_params: {x: 0.7, y: 0.7}",
        ..distorting(stretch)
    }
}

fn a_vague_detector_does_not_drag(random: &mut Random) -> Script {
    let limits = Figures { published: 0.97, error: 0.125, extra: 0.1, ..USUAL };
    Script {
        actors: walkers(Role::Lead, 0.0, 100.0, random),
        detectors: vec![Detector::default(), monocular()],
        limits,
    }
}

/// The precise detector loses each walker for two seconds.
fn a_vague_detector_carries_on(random: &mut Random) -> Script {
    let hide = |actor: Actor| {
        let time = actor.path[0].0;
        actor.seen(0, window(time + 4.0, time + 6.0, 0.0, 0.9))
    };
    let actors = walkers(Role::Lead, 0.0, 100.0, random).into_iter().map(hide).collect();
    Script {
        actors,
        detectors: vec![Detector::default(), monocular()],
        limits: Figures { ids: 1.3, ..USUAL },
    }
}

fn a_useless_detector_does_no_harm(random: &mut Random) -> Script {
    let useless =
        Detector { rate: always(0.1), noise: always(0.5), clutter: always(1.0), ..at_hertz(20.0) };
    let limits = Figures { published: 0.97, error: 0.11, ..USUAL };
    Script {
        actors: walkers(Role::Lead, 0.0, 100.0, random),
        detectors: vec![Detector::default(), useless],
        limits,
    }
}

/// No detector gives its pose, and each once reports a point at the frame's origin.
fn rooms_in_one_frame(_: &mut Random) -> Script {
    let centre = |room: i32| [60.0 + 3.0 * f64::from(room), 20.0];
    let detector = |room| {
        let stray = |time: f64, _, found: crate::engine::SensorDetection, _: &mut Random| {
            let origin = (3.0..3.1)
                .contains(&time)
                .then(|| crate::engine::SensorDetection::at(Vec3::zeros()));
            origin.into_iter().chain([found]).collect()
        };
        Detector {
            position: centre(room).into(),
            view: [360.0, 1.4],
            gives_pose: false,
            quirk: Some(Box::new(stray)),
            ..Detector::default()
        }
    };
    let actors = (0..12).map(|room| Actor::new(Role::Lead, 0.0, centre(room)).wait(15.0)).collect();
    Script {
        actors,
        detectors: (0..12).map(detector).collect(),
        limits: Figures { published: 0.98, gap: 1.0, extra: 0.3, ..USUAL },
    }
}

fn dense_clutter_is_configured(random: &mut Random) -> Script {
    let detectors = vec![Detector { settings: "clutter_density: 0.2", ..Detector::default() }];
    Script {
        actors: walkers(Role::Lead, 0.0, 100.0, random),
        detectors,
        limits: Figures { published: 0.85, gap: 4.0, ids: 1.3, ..USUAL },
    }
}
