//! Input that has broken other trackers.

use proptest::prelude::*;

use super::*;

#[test]
fn thirty_people_on_a_tight_grid_stay_thirty_tracks() {
    let mut rig = Rig::new("");
    let grid =
        |_| (0..30).map(|i| [2.0 + 0.6 * f64::from(i % 6), 0.6 * f64::from(i / 6)]).collect();
    assert_eq!(rig.watch(0.0, 60.0, grid).len(), 30);
    assert_eq!(rig.ids(), 30);
    assert!(rig.engine.health.tracker.figures["hypotheses"] < 35.0);
    rig.reports = Vec::new();
    let growth = allocation_counter::measure(|| {
        rig.watch(60.0, 180.0, grid);
        rig.reports = Vec::new();
    });
    assert!(growth.bytes_current < 200_000, "{growth:?}");
}

#[test]
fn a_heap_of_poses_at_one_instant_confirms_nobody() {
    let mut rig = Rig::new("");
    let heap: Vec<[f64; 2]> = (0..6).map(|i| [2.0 + 0.003 * f64::from(i), 0.0]).collect();
    rig.send(0.0, 0, message(0.0, "odom", &heap));
    assert!(rig.send(0.0, 0, message(0.0, "odom", &heap)).is_empty());
    assert!(rig.tick(0.5).is_empty());
}

#[test]
fn a_slow_detector_starts_and_keeps_a_track() {
    let mut rig = Rig::new("");
    for (step, t) in ticks(0.0, 20.0).enumerate() {
        let count = if step % 5 == 0 { rig.see(t, &[[2.0, t - 5.0]]) } else { rig.tick(t) }.len();
        assert!(t < 2.0 || count == 1, "{count} people at {t} s");
    }
    assert_eq!(rig.ids(), 1);
}

#[test]
fn a_birth_rule_that_cannot_be_met_is_reported() {
    let mut rig = Rig::new("detectors.a.seq_time: 0.2");
    for t in ticks(0.0, 5.0).step_by(5) {
        assert!(rig.see(t, &[[2.0, t]]).is_empty());
    }
    assert!(rig.warnings().contains("a: its messages are 0.50 s apart, but seq_time allows 0.2 s"));
}

#[test]
fn noise_set_far_too_low_is_reported() {
    let mut rig = Rig::new("detectors.a.cartesian_noise_params: {x: 0.001, y: 0.001}");
    rig.watch(0.0, 10.0, |t| vec![[2.0, t]]);
    assert!(rig.warnings().contains("raise cartesian_noise_params"));
}

#[test]
fn false_detections_in_an_empty_room_are_not_taken_for_noise() {
    let mut rig = Rig::new("detectors.a.cartesian_noise_params: {x: 0.035, y: 0.035}");
    rig.watch(0.0, 6.0, |t| vec![[2.0, t]]);
    for t in ticks(6.0, 60.0) {
        let strays = [(); 3].map(|_| [(); 2].map(|_| rig.random.random_range(1.0..9.0)));
        rig.see(t, &strays);
    }
    rig.watch(60.0, 70.0, |t| vec![[2.0, t - 60.0]]);
    assert_eq!(rig.warnings(), "");
}

#[test]
fn a_robots_own_motion_is_not_taken_for_a_persons() {
    let mut rig = Rig::new("target_frame: base_link\nbase_frame: base_link");
    for t in ticks(0.0, 10.0) {
        let (yaw, radius) = (0.3 * t, 0.5 / 0.3);
        let robot = Pose2::new(radius * yaw.sin(), radius * (1.0 - yaw.cos()), yaw);
        let seen = robot.rotation().transpose() * (Vec2::new(3.0, 1.0) - robot.position);
        rig.place(t, "odom", "base_link", robot, false);
        rig.send(t, 0, message(t, "base_link", &[seen.into()]));
        if t > 1.0 {
            let person = rig.person();
            assert!(person.velocity.norm() < 0.1 && distance(person, seen.into()) < 0.02);
            assert!((person.distance() - seen.norm()).abs() < 0.02);
            assert!(
                crate::geometry::wrap_angle(person.angle() - seen.y.atan2(seen.x)).abs() < 0.02
            );
        }
    }
}

/// Someone is detected in every second message, and must be published after `patience` seconds.
fn seen_half_of_the_time(speed: f64, patience: f64) {
    let mut rig = Rig::new("");
    for (step, t) in ticks(0.0, 30.0).enumerate() {
        let count = rig.see(t, &[[2.0, speed * t]][..1 - step % 2]).len();
        assert!(t < patience || count == 1, "{count} people at {t} s");
    }
    assert_eq!(rig.ids(), 1);
}

#[test]
fn a_walker_in_every_second_message_is_tracked() {
    seen_half_of_the_time(1.0, 1.0);
}

/// Until it is clear that nobody is seen better, they may be furniture.
#[test]
#[should_panic(expected = "0 people at 2 s")] // A known failure, which `docs/figures.md` lists.
fn someone_still_in_every_second_message_is_published_in_two_seconds() {
    seen_half_of_the_time(0.0, 2.0);
}

#[test]
fn a_missing_frame_is_named_once_and_tracking_starts_when_it_appears() {
    let mut rig = Rig::new("target_frame: odom_combined\nbase_frame: odom_combined");
    for t in ticks(0.0, 8.0) {
        assert!(rig.send(t, 0, message(t, "/odom", &[[2.0, 0.0]])).is_empty());
    }
    let warnings = rig.warnings();
    assert_eq!(
        warnings.matches("no transform from 'odom' to 'odom_combined'").count(),
        1,
        "{warnings}"
    );
    assert!(rig.counter("dropped_no_transform") >= 74);
    rig.place(8.0, "odom_combined", "/odom", Pose2::new(1.0, 0.0, 0.0), true);
    rig.watch(8.0, 9.0, |_| vec![[2.0, 0.0]]);
    assert!(distance(rig.person(), [3.0, 0.0]) < 0.1);
}

#[test]
fn poses_that_are_not_places_are_counted_and_dropped() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 1.0, |_| vec![[f64::NAN, 0.0], [f64::INFINITY, 1.0], [1e300, 0.0], [2.0, 0.0]]);
    assert!(distance(rig.person(), [2.0, 0.0]) < 0.1);
    assert_eq!(rig.counter("dropped_invalid"), 30);
}

#[test]
fn a_message_past_the_limit_is_refused_whole() {
    let mut rig = Rig::new("");
    rig.send(0.0, 0, message(0.0, "odom", &vec![[1.0, 1.0]; MAX_DETECTIONS + 1]));
    assert_eq!((rig.counter("dropped_too_large"), rig.counter("detections")), (1, 0));
}

#[test]
fn one_topic_may_change_frames_but_must_name_one() {
    let mut rig = Rig::new("");
    rig.place(0.0, "odom", "laser", Pose2::new(1.0, 0.0, 0.0), true);
    let mut optical = link(START, "odom", "camera_optical", Pose2::default());
    optical.transform.rotation =
        nalgebra::UnitQuaternion::new_unchecked([-0.5, 0.5, -0.5, 0.5].into());
    rig.engine.push_transforms(&[optical], true);
    for t in ticks(0.0, 3.0).step_by(2) {
        rig.send(t, 0, message(t, "laser", &[[2.0, 1.0]]));
        let people = vec![SensorDetection::at(Vec3::new(-1.0, -1.5, 3.0))];
        rig.send(
            t + 0.1,
            0,
            SensorDetections { people, ..message(t + 0.1, "camera_optical", &[]) },
        );
    }
    rig.send(3.0, 0, message(3.0, "", &[[9.0, 9.0]]));
    assert!(distance(rig.person(), [3.0, 1.0]) < 0.01);
    assert_eq!((rig.ids(), rig.counter("dropped_no_frame")), (1, 1));
}

#[test]
fn tracks_age_without_messages() {
    let mut rig = Rig::new("");
    let first = rig.watch(0.0, 3.0, |_| vec![[5.0, 0.0]])[0].uuid;
    for t in ticks(3.0, 13.0) {
        assert!(rig.tick(t).is_empty() || t < 9.0);
    }
    assert_eq!(rig.reports.len(), 130);
    assert_ne!(rig.watch(13.0, 15.0, |_| vec![[5.0, 0.0]])[0].uuid, first);
}

#[test]
fn a_walker_coasts_through_a_gap_and_is_marked_as_predicted() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 3.0, |t| vec![[3.0, t - 3.0]]);
    for t in ticks(3.0, 3.8) {
        rig.see(t, &[]);
        assert!(distance(rig.person(), [3.0, t - 3.0]) < 0.3 && rig.person().seen_by.is_empty());
    }
    rig.watch(3.8, 5.0, |t| vec![[3.0, t - 3.0]]);
    assert_eq!((rig.ids(), &rig.person().seen_by[..]), (1, &[0][..]));
}

#[test]
fn an_empty_message_does_not_hide_what_another_detector_sees() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 5.0) {
        rig.see(t, &[[2.0, 0.0]]);
        assert!(rig.see_by(1, t + 0.05, &[]).len() == 1 || t < 0.5);
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(60))]
    #[test]
    fn any_input_gives_finite_output_in_order(
        filter in prop::sample::select(vec!["UKF", "EKF", "PF"]),
        model in prop::sample::select(vec!["CARTESIAN", "POLAR"]),
        messages in prop::collection::vec(
            (0.0..0.3, -1.5..0.2, 0..2usize, prop::collection::vec(
                prop::array::uniform2(prop_oneof![8 => -1.0..1.0, 4 => Just(0.0), 1 => Just(9e7), 1 => any::<f64>()]),
                0..8,
            )),
            1..40,
        ),
    ) {
        let mut rig = Rig::new(&format!(
            "filter_type: {filter}\ndetectors.a.observation_model: {model}\ndetectors.b.matching_algorithm: NN"
        ));
        let mut now = 0.0;
        for (wait, lead, detector, points) in messages {
            now += wait;
            for person in rig.send(now, detector, message(now + lead, "odom", &points)) {
                prop_assert!((person.position + person.velocity).norm().is_finite());
                prop_assert!(person.covariance.cholesky().is_some());
                prop_assert!((0.0..=1.0).contains(&person.existence));
            }
        }
        prop_assert!(rig.reports.is_sorted_by_key(|report| report.stamp));
    }
}

#[test]
fn an_unusable_appearance_is_counted_and_its_person_still_tracked() {
    let mut rig = Rig::new("");
    for (t, vector) in ticks(0.0, 1.0).zip([vec![f32::NAN], vec![0.0; 20_000]].iter().cycle()) {
        let mut seen = message(t, "odom", &[[2.0, 0.0]]);
        seen.people[0].appearance = Some(vector.as_slice().into());
        rig.send(t, 0, seen);
    }
    assert_eq!((rig.counter("dropped_appearances"), rig.people().len()), (10, 1));
}
