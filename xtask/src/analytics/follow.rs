//! A robot follows someone for a minute, while others cross between them, come and go, and walk along.

use std::f64::consts::PI;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::Poisson;
use rayon::prelude::*;

use crate::Random;
use crate::scenes::stage::{normal, toward};
use people_tracker_core::analytics::{Analytics, Choice, FollowState};
use people_tracker_core::engine::{Engine, SensorDetection, SensorDetections};
use people_tracker_core::geometry::{Pose2, Stamp, Vec2, wrap_angle};

const TICK: f64 = 0.1;
const TICKS: usize = 600;
/// The ticks at which the person goes out of sight, and those after they are back within which they must be followed.
const HIDINGS: [usize; 2] = [180, 420];
const RECOVERY: usize = 20;

struct Walker {
    first: usize,
    path: Vec<Vec2>,
    look: Vec<f32>,
}

impl Walker {
    /// Their course and pace drift, and they take a corner every 40 s or so. Two looks have a
    /// cosine similarity of about 0.55, and one pair in a hundred passes for one person.
    fn new(first: usize, ticks: usize, start: Pose2, pace: f64, random: &mut Random) -> Self {
        let (Pose2 { mut position, mut yaw }, mut rate, mut speed, mut corner) =
            (start, 0.0, pace, 0.0);
        let mut step = |_| {
            rate += -rate * TICK / 2.0 + 0.1 * TICK.sqrt() * normal(random);
            speed += (pace - speed) * TICK / 3.0 + 0.08 * TICK.sqrt() * normal(random);
            corner +=
                if random.random_bool(TICK / 40.0) { random.random_range(-1.6..1.6) } else { 0.0 };
            (yaw, corner) = (yaw + rate * TICK + 0.15 * corner, 0.85 * corner);
            position += toward(yaw) * speed * TICK;
            position
        };
        let path = (0..ticks).map(&mut step).collect();
        Self { first, path, look: (0..16).map(|_| 1.1 + normal(random) as f32).collect() }
    }

    fn at(&self, tick: usize) -> Option<Vec2> {
        self.path.get(tick.checked_sub(self.first)?).copied()
    }

    fn glimpse(&self, random: &mut Random) -> Arc<[f32]> {
        let look: Vec<f32> =
            self.look.iter().map(|value| value + 0.4 * normal(random) as f32).collect();
        let length = look.iter().map(|value| value * value).sum::<f32>().sqrt();
        look.iter().map(|value| value / length).collect()
    }
}

/// The followed person first. Every 6 s someone crosses their path, close behind or ahead of them.
/// If `is_hostile`, those others also appear out of nowhere beside them, and go nearly their way.
fn cast(is_hostile: bool, random: &mut Random) -> Vec<Walker> {
    let pace = random.random_range(0.8..1.3);
    let mut all = vec![Walker::new(0, TICKS, Pose2::new(2.0, 0.0, 0.0), pace, random)];
    for meeting in (60..TICKS - 10).step_by(60) {
        let meeting = meeting + random.random_range(0..40) - 30;
        let (place, course) =
            (all[0].path[meeting], (all[0].path[meeting + 1] - all[0].path[meeting]).normalize());
        let side = if random.random() { 1.0 } else { -1.0 };
        let yaw = course.y.atan2(course.x)
            + side * random.random_range(if is_hostile { 0.5 } else { 0.8 }..2.6);
        let (pace, lead) = (
            random.random_range(0.8..1.5),
            random.random_range(if is_hostile { 15 } else { 35 }..60usize).min(meeting),
        );
        let mut other = Walker::new(
            meeting - lead,
            lead + 60,
            Pose2 { position: Vec2::zeros(), yaw },
            pace,
            random,
        );
        let gap = if random.random_bool(0.75) {
            -random.random_range(0.5..1.4)
        } else {
            random.random_range(0.5..1.5)
        };
        let shift = place + course * gap - other.path[lead];
        other.path.iter_mut().for_each(|point| *point += shift);
        all.push(other);
    }
    all
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Trial {
    /// Seconds; without any, they are gone for good at the first hiding.
    hidden: Option<usize>,
    has_image: bool,
    is_hostile: bool,
}

/// The shares of the time on someone else and of the hidings that they were followed after.
fn minute(Trial { hidden, has_image, is_hostile }: Trial, seed: u64) -> [f64; 2] {
    let (leaves, hidden) = (hidden.is_none(), hidden.map_or(TICKS, |seconds| 10 * seconds));
    let mut random = Random::seed_from_u64(seed);
    let cast = cast(is_hostile, &mut random);
    let settings = crate::recording::settings("detectors: {legs: {topic: a}, image: {topic: b}}");
    let mut engine = Engine::new(settings.unwrap(), "test");
    let mut analytics = Analytics::new(&<_>::default());
    engine.use_one_frame("odom");
    let (mut robot, mut wrong, mut recovered, mut is_chosen) =
        (Pose2::default(), 0.0, [0.0; 2], false);
    for tick in 0..TICKS {
        // The robot keeps two seconds behind on their path, whatever it is told.
        let (own, stamp) = (cast[0].path[tick], Stamp::from_seconds(100.0 + tick as f64 * TICK));
        robot.position =
            tick.checked_sub(20).map_or(Vec2::x() * tick as f64 * TICK, |then| cast[0].path[then]);
        robot.yaw = (own - robot.position).y.atan2((own - robot.position).x);
        let is_hidden = HIDINGS.iter().any(|&start| (start..start + hidden).contains(&tick));
        let present: Vec<(&Walker, Vec2)> = cast
            .iter()
            .skip(is_hidden.into())
            .filter_map(|one| Some((one, one.at(tick)?)))
            .collect();
        engine.set_time(stamp);
        // Legs and camera: the detector, half its view, its noise and its clutter.
        for (detector, half, noise, clutter) in [(1, 0.6 * PI, 0.07, 0.3), (0, 0.6, 0.15, 0.02)]
            .into_iter()
            .take(1 + usize::from(has_image))
        {
            let mut people = Vec::new();
            for &(walker, place) in &present {
                let to = robot.unplace(place);
                let hides = |other: &(&Walker, Vec2)| {
                    let other = robot.unplace(other.1);
                    other.norm() < to.norm()
                        && other.dot(&to) > 0.0
                        && to.normalize().perp(&other).abs() < 0.22
                };
                if to.norm() < 8.0
                    && wrap_angle(to.y.atan2(to.x)).abs() < half
                    && !present.iter().any(hides)
                    && random.random_bool(0.9)
                {
                    let found = SensorDetection::at(
                        (place + Vec2::from_fn(|_, _| noise * normal(&mut random))).push(0.0),
                    );
                    people.push(SensorDetection {
                        appearance: (detector == 0).then(|| walker.glimpse(&mut random)),
                        ..found
                    });
                }
            }
            for _ in 0..random.sample::<f64, _>(Poisson::new(clutter).unwrap()) as usize {
                let place = robot.place(
                    toward(random.random_range(-half..half)) * 8.0 * random.random::<f64>().sqrt(),
                );
                people.push(SensorDetection::at(place.push(0.0)));
            }
            engine.push_detections(
                detector,
                SensorDetections {
                    stamp,
                    frame: "odom".into(),
                    sensor: Some(robot),
                    people,
                    ..<_>::default()
                },
            );
        }
        engine.fuse();
        let report = engine.report().unwrap();
        let followed = analytics
            .update(&report)
            .followed
            .filter(|followed| followed.state != FollowState::Lost);
        is_chosen = is_chosen || tick >= 8 && analytics.follow(&report, &Choice::At(own)).is_ok();
        let Some(followed) = followed else { continue };
        let off = if leaves && tick > HIDINGS[0] + 30 {
            f64::INFINITY
        } else {
            (followed.position - own).norm()
        };
        let is_on_other = cast[1..]
            .iter()
            .filter_map(|one| one.at(tick))
            .any(|other| (other - followed.position).norm() < 0.5);
        wrong += f64::from(
            off > 0.5 && (is_on_other || followed.state == FollowState::Seen && off > 1.0),
        );
        for (start, recovered) in HIDINGS.iter().zip(&mut recovered) {
            if (start + hidden..start + hidden + RECOVERY).contains(&tick)
                && followed.state == FollowState::Seen
                && off < 0.5
            {
                *recovered = 1.0;
            }
        }
    }
    [wrong / TICKS as f64, (recovered[0] + recovered[1]) / 2.0]
}

/// The follower's numbers were chosen on the seeds from 100 on.
#[test]
fn the_chosen_person_is_kept_and_recovered_and_nobody_else_is_followed() {
    // The most time on someone else and the least recoveries, in per cent: with legs alone, and with an image.
    for (hidden, is_hostile, limits) in [
        (Some(2), false, [(1.0, 90.0), (1.0, 95.0)]),
        (Some(4), false, [(1.0, 90.0), (1.0, 95.0)]),
        (Some(8), false, [(1.0, 70.0), (1.0, 90.0)]),
        (None, false, [(1.5, 0.0), (1.0, 0.0)]),
        (Some(4), true, [(1.5, 85.0), (1.0, 90.0)]),
    ] {
        for (has_image, (most, least)) in [false, true].into_iter().zip(limits) {
            let trial = Trial { hidden, has_image, is_hostile };
            let all: Vec<_> = (0..50).into_par_iter().map(|seed| minute(trial, seed)).collect();
            let [wrong, recovered] = [0, 1].map(|figure| {
                100.0 * all.iter().map(|one| one[figure]).sum::<f64>() / all.len() as f64
            });
            println!(
                "following, {trial:?}: wrong for {wrong:.2} % of the time; recovered in {recovered:.0} %"
            );
            assert!(wrong < most && recovered >= least, "{trial:?}");
        }
    }
}
