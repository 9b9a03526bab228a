//! Clocks that are off, that drift, that are set, and that run at another pace.

use proptest::prelude::*;

use super::alignment::lobby;
use super::*;
use crate::analytics::{Analysis, Analytics, Choice, FollowState};

fn places(people: &[Vec2]) -> Vec<[f64; 2]> {
    people.iter().map(|&place| place.into()).collect()
}

/// One detector of the lobby: the seconds that its messages take, and its clock's error at each time.
struct Source<'a> {
    delay: f64,
    error: &'a dyn Fn(f64) -> f64,
}

const SOUND: Source<'_> = Source { delay: 0.0, error: &|_| 0.0 };

/// Returns the rig, and the share of instants from `since` on that show just the lobby's people.
fn watch_lobby(sources: &[Source<'_>], since: f64, until: f64) -> (Rig, f64) {
    let mut rig = Rig::new("");
    rig.engine.intake.expect_arrivals();
    let mut right = 0;
    for t in ticks(0.0, until) {
        for (detector, Source { delay, error }) in sources.iter().enumerate() {
            let seen = places(&lobby(t - delay));
            rig.send(t, detector, message(t - delay + error(t), "odom", &seen));
        }
        right += usize::from(t >= since && rig.shows(&lobby(t)));
    }
    (rig, right as f64 / ticks(since, until).count() as f64)
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(24))]
    #[test]
    fn a_clock_error_of_any_size_is_harmless(
        size in prop_oneof![4 => 0.4..2.2, 1 => 2.2..5000.0],
        sign in prop::sample::select(vec![-1.0, 1.0]),
        from in prop::sample::select(vec![-1.0, 5.0]),
        is_first: bool,
    ) {
        let error = |t: f64| if t > from { sign * size } else { 0.0 };
        let mut sources = [Source { delay: 0.0, error: &error }, SOUND];
        sources.rotate_left(usize::from(!is_first));
        let (mut rig, right) = watch_lobby(&sources, 4.0, 20.0);
        prop_assert!(right > 0.9, "{right}");
        prop_assert_eq!(rig.engine.health.tracker.counter("resets"), 0);
        let name = if is_first { "a" } else { "b" };
        let warning = format!("{name}: its stamps are");
        prop_assert!(rig.warnings().contains(&warning));
    }
}

#[test]
fn a_lone_detectors_clock_may_step_or_drift() {
    let errors: [&dyn Fn(f64) -> f64; 6] = [
        &|t| if t > 5.0 { -0.5 } else { 0.0 },
        &|t| if t > 5.0 { -3.0 } else { 0.0 },
        &|t| if (5.0..10.0).contains(&t) { 0.7 } else { 0.0 },
        &|_| -1.5,
        &|t| -0.015 * t,
        &|t| 0.015 * t,
    ];
    for (case, error) in errors.into_iter().enumerate() {
        let (rig, right) = watch_lobby(&[Source { delay: 0.0, error }], 20.0, 60.0);
        assert!(right > 0.97 && rig.ids() == 4, "{case}: {right}, {} ids", rig.ids());
    }
}

#[test]
fn a_slow_detector_is_told_from_one_whose_clock_is_behind() {
    for (delay, error) in [(0.6, 0.0), (1.4, 0.0), (0.3, -0.5), (0.0, -0.2)] {
        let sources = [SOUND, Source { delay, error: &|_| error }];
        let (rig, right) = watch_lobby(&sources, 25.0, 35.0);
        let status = &rig.engine.health.detectors[1];
        let found = status.figures["clock_offset_s"];
        assert!((found - error).abs() < 0.06 && right > 0.9, "{delay}: {found}, {right}");
        assert_eq!(status.counter("dropped_late"), 0, "{delay}");
    }
}

#[test]
fn a_latency_that_makes_up_for_a_clock_still_does() {
    for error in [1.5, -1.5] {
        let mut rig = Rig::new(&format!("detectors.b.latency: {error}"));
        rig.engine.intake.expect_arrivals();
        for t in ticks(0.0, 4.0) {
            rig.see(t, &[[2.0, t]]);
            rig.send(t, 1, message(t + error, "odom", &[[2.0, t]]));
        }
        assert_eq!((rig.person().seen_by.len(), rig.warnings().as_str()), (2, ""));
    }
}

/// A laser on a robot that turns to and fro sees someone who stands at (3, 1).
fn see_from_robot(rig: &mut Rig, t: f64, tf_stamp: f64, stamp: f64) {
    let robot = Pose2::new(0.2 * t, 0.0, t.sin());
    rig.engine.push_transforms(&[link(START + tf_stamp, "odom", "laser", robot)], false);
    let seen = robot.unplace(Vec2::new(3.0, 1.0)).into();
    rig.engine.push_detections(0, message(stamp, "laser", &[seen]));
    rig.engine.fuse();
    rig.reports.extend(rig.engine.report());
}

#[test]
fn tf_goes_with_a_sensors_clock_only_if_it_is_on_it() {
    for step in [-0.8, 0.8] {
        for shares_clock in [false, true] {
            let mut rig = Rig::new("");
            for t in ticks(0.0, 8.0) {
                let stamp = if t > 3.0 { t + step } else { t };
                rig.engine.set_time(at(t));
                see_from_robot(&mut rig, t, if shares_clock { stamp } else { t }, stamp);
                assert!(t < 4.5 || distance(rig.person(), [3.0, 1.0]) < 0.05, "{step} at {t}");
            }
            assert_eq!(rig.ids(), 1);
        }
    }
}

#[test]
fn setting_the_clock_disturbs_no_track_count_or_follower() {
    let zone = "zones.desk.polygon: [2, 0, 4, 0, 4, 2, 2, 2]";
    for step in [-3600.0, -0.3, 0.3, 3600.0, 1.7e9] {
        // The sensor is on the same machine, or on one whose clock is set later or never.
        for followed_at in [5.0, 5.2, f64::INFINITY] {
            let mut rig = Rig::new(zone);
            let mut analytics = Analytics::new(&testing::settings(zone).1);
            let mut watch = ClockWatch::new(ClockKind::System);
            let (mut events, mut last) = (Vec::new(), Analysis::default());
            for t in ticks(0.0, 10.0) {
                let set_from = |then: f64| if t >= then { t + step } else { t };
                rig.engine.watch_clock(&mut watch, at(set_from(5.0)), at(t));
                rig.engine.set_time(at(set_from(5.0)));
                see_from_robot(&mut rig, t, set_from(followed_at), set_from(followed_at));
                let report = rig.reports.last().unwrap();
                assert!(report.stamp.since(at(set_from(5.0))).abs() < 1e-3);
                if t == 2.0 {
                    analytics.follow(report, &Choice::Called("1".into())).unwrap();
                }
                last = analytics.update(report);
                events.append(&mut last.events);
                assert!(t < 1.0 || distance(rig.person(), [3.0, 1.0]) < 0.05, "{step} at {t}");
            }
            assert_eq!((rig.ids(), events.len()), (1, 1), "{step}");
            assert_eq!(last.followed.unwrap().state, FollowState::Seen);
            assert!((9.0..10.0).contains(&last.counts.areas[0].occupants[0].1));
            assert_eq!(rig.warnings().is_empty(), followed_at.is_finite(), "{step}");
        }
    }
}

#[test]
fn input_with_no_second_clock_may_be_set_by_years() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 4.0) {
        rig.see(if t > 2.0 { t + 1.7e9 } else { t }, &[[2.0, t]]);
    }
    assert_eq!((rig.ids(), rig.reports.last().unwrap().stamp), (1, at(3.9 + 1.7e9)));
}

#[test]
fn a_simulator_without_a_clock_topic_sets_the_pace() {
    for pace in [0.1, 0.5, 0.8, 3.0] {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 15.0) {
            rig.send(t / pace, 0, message(t - 900.0, "odom", &[[2.0, t]]));
            rig.tick((t + 0.05) / pace);
        }
        let person = rig.person();
        assert!(distance(person, [2.0, 14.95]) < 0.05, "{pace}: {person:?}");
        assert!((person.velocity.y - 1.0).abs() < 0.05 && rig.ids() == 1, "{pace}: {person:?}");
        assert!(rig.reports.is_sorted_by_key(|report| report.stamp));
    }
}

/// Plays a walker at 10 Hz to a tracker whose clock ticks every `tick` seconds. `arrival` says when
/// the message of an instant comes.
fn play_sound_input(tick: f64, mut arrival: impl FnMut(f64) -> f64) -> Rig {
    let mut rig = Rig::new("");
    rig.engine.intake.expect_arrivals();
    let mut watch = ClockWatch::new(ClockKind::Published);
    let mut now = 0.0;
    let mut ticked = None;
    for t in ticks(0.0, 60.0) {
        now = arrival(t).max(now);
        let clock = (now / tick + 1e-6).floor() * tick;
        if ticked.replace(clock) != Some(clock) {
            rig.engine.watch_clock(&mut watch, at(clock), at(now));
        }
        rig.send(clock, 0, message(t, "odom", &[[2.0, 0.5 * t]]));
    }
    rig
}

#[test]
fn jitter_bursts_load_and_a_coarse_clock_are_no_error_of_a_clock() {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let load = |t: f64| if (10.0..20.0).contains(&t) { 0.6 } else { 0.05 };
    for (name, mut rig) in [
        ("jitter", play_sound_input(0.001, |t| t + random.random_range(0.0..0.5))),
        ("bursts", play_sound_input(0.001, |t| (t / 0.9).ceil() * 0.9)),
        ("slow", play_sound_input(0.001, |t| t + 0.9)),
        ("load", play_sound_input(0.001, |t| t + load(t))),
        ("coarse", play_sound_input(0.25, |t| t)),
    ] {
        assert_eq!(rig.warnings(), "", "{name}");
        assert_eq!(rig.ids(), 1, "{name}");
    }
}

#[test]
fn transforms_that_are_stamped_ahead_stay_so_when_the_clock_is_set() {
    for (ahead, step) in [(0.5, -0.6), (1.0, -1.5), (1.0, 0.5)] {
        let mut rig = Rig::new("target_frame: map");
        let mut watch = ClockWatch::new(ClockKind::System);
        for t in ticks(0.0, 10.0) {
            let clock = if t >= 5.0 { t + step } else { t };
            rig.engine.watch_clock(&mut watch, at(clock), at(t));
            rig.engine.set_time(at(clock));
            let correction = link(START + clock + ahead, "map", "odom", Pose2::default());
            rig.engine.push_transforms(&[correction], false);
            see_from_robot(&mut rig, t, clock, clock);
        }
        let held_back = rig.engine.clock().since(rig.reports.last().unwrap().stamp);
        assert!(held_back.abs() < 1e-3, "{ahead} s ahead, set by {step}: {held_back}");
    }
}
