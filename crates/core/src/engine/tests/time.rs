//! Late messages, other clocks, and waiting for tf.

use proptest::prelude::*;

use super::*;

#[test]
fn a_late_detector_causes_no_new_id_and_no_step_back() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 5.0) {
        rig.see(t, &[[2.0, t]]);
        rig.send(t + 0.05, 1, message(t - 0.08, "odom", &[[2.0, t - 0.08]]));
    }
    assert_eq!((rig.ids(), rig.person().seen_by.len()), (1, 2));
    assert_eq!(rig.engine.health.tracker.counter("resets"), 0);
    assert!(rig.reports.is_sorted_by_key(|report| report.stamp));
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(30))]
    #[test]
    fn a_late_message_gives_exactly_what_it_would_have_on_time(
        delays in prop::collection::vec(0.0..0.9, 120),
        noise in prop::collection::vec(-0.2..0.2, 120),
    ) {
        let run = |lateness: f64| {
            let mut arrivals: Vec<(f64, usize)> = (0..120).map(|i| (i as f64 * 0.05 + delays[i] * lateness, i)).collect();
            arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut rig = Rig::new("");
            for (now, i) in arrivals {
                let t = i as f64 * 0.05;
                let points = [[2.0 + noise[i], t - 3.0], [t, 0.5 - noise[119 - i]], [noise[i] * 40.0, 4.0]];
                rig.send(now, i % 2, message(t, "odom", &points));
            }
            // The verdict on an unseen track depends on how late its detectors are, so both report at the end.
            for detector in 0..2 {
                rig.send(6.9, detector, message(6.9, "odom", &[]));
            }
            let tracks = rig.engine.examine().into_iter().map(|track| format!("{:?}", (track.position, track.inputs)));
            (tracks.collect::<std::collections::BTreeSet<_>>(), rig.engine.learnt())
        };
        let on_time = run(0.0);
        prop_assert!(!on_time.0.is_empty());
        prop_assert_eq!(run(1.0), on_time);
    }
}

#[test]
fn a_message_beyond_the_window_is_counted() {
    let mut rig = Rig::new("late_window: 0.2");
    rig.watch(0.0, 1.0, |_| vec![[2.0, 0.0]]);
    rig.send(1.0, 0, message(0.5, "odom", &[[2.0, 0.0]]));
    assert_eq!(rig.counter("dropped_late"), 1);
}

#[test]
fn a_jump_back_of_the_clock_starts_afresh() {
    let mut rig = Rig::new("");
    let first = rig.watch(30.0, 32.0, |_| vec![[2.0, 0.0]])[0].uuid;
    assert!(rig.see(2.0, &[[2.0, 0.0]]).is_empty());
    assert_ne!(rig.watch(2.1, 3.0, |_| vec![[2.0, 0.0]])[0].uuid, first);
    assert_eq!(rig.engine.health.tracker.counter("resets"), 1);
}

#[test]
fn a_bag_that_loops_without_simulated_time_starts_afresh() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 10.0) {
        let then = t % 5.0 - 500.0;
        rig.engine.set_time(at(t));
        rig.engine.push_transforms(
            &[link(START + then, "odom", "laser", Pose2::new(t % 5.0, 0.0, 0.0))],
            false,
        );
        rig.send(t, 0, message(then, "laser", &[[2.0 - t % 5.0, 1.0]]));
    }
    assert!(distance(rig.person(), [2.0, 1.0]) < 0.01);
    assert_eq!((rig.ids(), rig.engine.health.tracker.counter("resets")), (2, 1));
}

#[test]
fn a_sensor_on_another_clock_is_fused_and_its_offset_reported() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 5.0) {
        rig.send(t, 0, message(t + 1_589_945_405.0 - START, "odom", &[[2.0, t]]));
        rig.see_by(1, t + 0.05, &[[2.0, t + 0.05]]);
    }
    assert_eq!((rig.ids(), rig.person().seen_by.len()), (1, 2));
    assert!((rig.person().velocity.y - 1.0).abs() < 0.15);
    let offset = rig.engine.health.detectors[0].figures["clock_offset_s"];
    assert!((offset - (1_589_945_405.0 - START)).abs() < 0.01);
    assert!(rig.warnings().contains("from the tracker's clock"));
}

#[test]
fn a_backlog_is_dropped_and_not_taken_for_the_present() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 1.0, |_| vec![[2.0, 0.0]]);
    ticks(1.0, 5.0).for_each(|t| _ = rig.send(10.0, 0, message(t, "odom", &[[2.0, 0.0]])));
    assert_eq!((rig.counter("dropped_stale"), rig.people().len()), (40, 0));
}

#[test]
fn a_message_waits_for_tf_without_holding_up_another_detector() {
    let mut rig = Rig::new("");
    rig.place(0.0, "odom", "laser", Pose2::default(), false);
    for t in [0.1, 0.2, 0.3] {
        rig.send(t, 0, message(t, "laser", &[[2.0 - t, 0.0]]));
        rig.see_by(1, t, &[[0.0, 4.0]]);
    }
    assert!(distance(rig.person(), [0.0, 4.0]) < 0.2);
    rig.place(0.4, "odom", "laser", Pose2::new(0.4, 0.0, 0.0), false);
    assert!(distance(&rig.tick(0.4)[1], [2.0, 0.0]) < 0.01);
}

#[test]
fn output_is_stamped_no_later_than_its_transform() {
    let mut rig = Rig::new("target_frame: base_link");
    for t in ticks(0.0, 3.0) {
        rig.place(t, "odom", "base_link", Pose2::default(), false);
        rig.send(t + 0.08, 0, message(t + 0.08, "odom", &[[2.0, t + 0.08]]));
        assert_eq!(rig.reports.last().unwrap().stamp, at(t));
    }
    assert!(distance(rig.person(), [2.0, 2.9]) < 0.02);
}

#[test]
fn tracks_are_carried_over_when_odom_appears() {
    let mut rig = Rig::new("target_frame: base_link\nbase_frame: base_link");
    for t in ticks(0.0, 4.0) {
        if t >= 2.0 {
            rig.place(t, "odom", "base_link", Pose2::new(10.0, -4.0, 2.0), false);
        }
        rig.send(t, 0, message(t, "base_link", &[[2.0, t]]));
    }
    assert_eq!((rig.ids(), rig.engine.fixed_frame()), (1, "odom"));
    assert!((rig.person().velocity - Vec2::y()).norm() < 0.05);
    assert_eq!(rig.engine.health.notices, ["tracking in 'odom' from now on"]);
}

#[test]
fn an_overload_sheds_the_oldest_and_says_so() {
    let mut rig = Rig::new("");
    rig.engine.set_time(at(1.0));
    ticks(0.0, 1.0).for_each(|t| rig.engine.push_detections(0, message(t, "odom", &[[2.0, t]])));
    assert_eq!((rig.engine.fuse_newest(4), rig.counter("dropped_behind")), (4, 6));
    assert!(distance(&rig.tick(1.0)[0], [2.0, 1.0]) < 0.2);
    assert!(rig.warnings().contains(&Problem::Behind.to_string()));
}

#[test]
fn ticks_follow_the_frequency() {
    let mut rig = Rig::new("tracker_frequency: 4");
    for (now, next) in [(0.3, 0.5), (0.5, 0.75)] {
        rig.tick(now);
        assert_eq!((rig.engine.next_report(), rig.engine.poll_report()), (at(next), None));
    }
}

#[test]
fn a_small_message_in_a_large_crowd_is_reported_within_a_thirtieth_of_a_second() {
    let mut rig = Rig::new("tracker_frequency: 0.1");
    let crowd = |_| (0..400).map(|i| [f64::from(i % 20), f64::from(i / 20)]).collect();
    rig.watch(0.0, 1.0, crowd);
    let mut send = |t, detector, points: &[[f64; 2]]| {
        rig.engine.set_time(at(t));
        rig.engine.push_detections(detector, message(t, "odom", points));
        rig.engine.fuse();
        rig.engine.next_report().since(at(t))
    };
    assert!((send(1.0, 1, &[[90.0, 0.0]]) - 1.0 / 30.0).abs() < 1e-6);
    assert_eq!(send(1.01, 0, &crowd(0.0)), 0.0);
}

#[test]
fn messages_of_one_stamp_give_the_same_in_any_order() {
    let run = |order: [usize; 2]| {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 3.0) {
            for detector in order {
                let x = 2.0 + 0.1 * (7.0 * t + 2.0 * detector as f64).sin();
                rig.send(t, detector, message(t, "odom", &[[x, t]]));
            }
        }
        (rig.person().position, rig.person().covariance, rig.engine.learnt())
    };
    assert_eq!(run([1, 0]), run([0, 1]));
}

#[test]
fn setting_a_parameter_loses_no_late_message() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 3.0) {
        rig.see(t, &[[2.0, t]]);
        rig.engine.configure(rig.engine.settings().clone());
        rig.send(t, 1, message(t - 0.2, "odom", &[[2.0, t - 0.2]]));
    }
    assert_eq!((rig.person().seen_by.len(), rig.warnings().as_str()), (2, ""));
}

#[test]
fn a_robot_whose_clock_is_ahead_is_tracked_although_its_tf_comes_first() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 4.0) {
        rig.engine.set_time(at(t));
        let robot = link(START + t + 3600.0, "odom", "laser", Pose2::new(t, 0.0, 0.0));
        rig.engine.push_transforms(&[robot], false);
        rig.send(t, 0, message(t + 3600.0, "laser", &[[5.0 - t, 1.0]]));
    }
    assert!(distance(rig.person(), [5.0, 1.0]) < 0.01);
}
