//! What is published, what is held back, and that the user is told.

use nalgebra::Matrix3;
use proptest::prelude::*;

use super::learning::circling;
use super::*;
use crate::tracking::Doubt;

/// Beside a walker, a chair is detected in a third of the messages.
fn with_a_learnt_chair() -> Rig {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 30.0) {
        let count = 1 + usize::from(rig.random.random::<f64>() < 0.35);
        rig.see(t, &[circling(t), [2.0, -1.0]][..count]);
    }
    rig
}

#[test]
#[should_panic(expected = "still held back")] // A known failure, which `docs/figures.md` lists.
fn someone_who_appears_on_a_learnt_chair_is_published_in_three_seconds() {
    let mut rig = with_a_learnt_chair();
    rig.watch(30.0, 33.0, |t| vec![circling(t), [2.0, -1.0]]);
    assert!(rig.held_back().is_empty(), "still held back");
}

#[test]
fn furniture_is_held_back_counted_and_keeps_its_id_when_it_turns_out_to_be_a_person() {
    let mut rig = with_a_learnt_chair();
    let held = rig.held_back().to_vec();
    assert!(held.len() == 1 && distance(&held[0], [2.0, -1.0]) < 0.1 && held[0].existence < 0.1);
    assert_eq!((rig.people().len(), rig.engine.health.tracker.figures["held_back"]), (1, 1.0));
    assert_eq!(held[0].doubt, Some(Doubt::FixedObject));
    rig.watch(30.0, 40.0, |t| vec![circling(t), [2.0, -1.0]]);
    assert_eq!(rig.held_back(), []);
    assert!(rig.people().iter().any(|one| one.uuid == held[0].uuid));
}

#[test]
fn a_listed_object_and_a_track_inside_a_wall_are_held_back() {
    let mut rig = Rig::new("detectors.a.fixed_objects: [-3, 0]");
    let origin = Pose2::new(4.0, -0.5, 0.0).transform();
    rig.engine.push_map(Ok(Map {
        frame: "odom".into(),
        origin,
        resolution: 1.0,
        width: 1,
        cells: vec![100],
    }));
    rig.watch(0.0, 2.0, |_| vec![[-3.0, 0.0], [4.5, 0.0], [1.0, 2.0]]);
    assert!(distance(rig.person(), [1.0, 2.0]) < 0.1);
    let doubts = rig.held_back().iter().map(|track| track.doubt.unwrap());
    assert_eq!(doubts.collect::<Vec<_>>(), [Doubt::FixedObject, Doubt::InWall]);
    rig.watch(2.0, 12.0, |_| Vec::new());
    assert_eq!(rig.reports.iter().flat_map(|report| &report.finished).count(), 1);
}

#[test]
fn only_the_latest_objects_are_remembered_out_of_view() {
    let mut rig = Rig::new("detectors.a: {field_of_view: 100, occlusion: false}");
    let grid = |n: i32| [100.0 + 2.0 * f64::from(n % 40), 2.0 * f64::from(n / 40)];
    for t in ticks(0.0, 12.0) {
        let (count, yaw) = if t < 4.0 { (1400, 0.0) } else { (0, 3.0) };
        let seen = message(t, "odom", &(0..count).map(grid).collect::<Vec<_>>());
        rig.reports.clear();
        rig.send(t, 0, SensorDetections { sensor: Some(Pose2::new(0.0, 0.0, yaw)), ..seen });
    }
    assert_eq!((rig.people().len(), rig.engine.health.tracker.figures["hypotheses"]), (0, 1000.0));
}

#[test]
fn a_hidden_walker_is_published_for_about_a_second() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 4.0, |t| vec![[3.0, 1.2 * t - 5.0]]);
    let shown = ticks(4.0, 8.0).filter(|&t| !rig.see(t, &[]).is_empty()).count();
    assert!((8..=15).contains(&shown), "{shown} tenths of a second");
}

#[test]
fn false_tracks_teach_nothing_of_view_or_noise() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 300.0) {
        let stray = [rig.random.random_range(1.0..5.0), rig.random.random_range(-2.0..2.0)];
        rig.see(t, &[stray]);
    }
    let learnt = rig.engine.learnt().swap_remove(0);
    let noise = learnt.rings[6].noise;
    assert!((learnt.detection_probability - 0.85).abs() < 0.05, "{}", learnt.detection_probability);
    assert!(noise.iter().all(|sigma| (sigma - 0.2).abs() < 0.03), "{noise:?}");
}

#[test]
fn a_view_that_changes_is_followed_within_a_minute() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 400.0) {
        let [x, y] = circling(4.0 * t / 3.0);
        rig.see(t, &[[x, y]]);
        rig.see_by(1, t + 0.05, &[[x, y]][..usize::from(t < 340.0 || x > 0.0)]);
    }
    let width = rig.engine.learnt()[1].field_of_view.to_degrees();
    assert!((170.0..220.0).contains(&width), "{width}");
}

#[test]
fn a_tracks_covariance_owes_nothing_to_detectors_that_do_not_see_it() {
    let variance = |other_noise: f64| {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 20.0) {
            rig.see(t, &[circling(t)]);
            rig.see_by(
                1,
                t,
                &[[40.0 + other_noise * (0.3 * t).sin(), t + other_noise * (40.0 * t).sin()]],
            );
        }
        rig.people().iter().find(|person| person.position.x < 20.0).unwrap().covariance
    };
    assert!((variance(0.0) - variance(0.4)).norm() < 1e-6);
}

#[test]
fn a_vague_track_is_published_where_no_precise_detector_sees() {
    let lists = |precise: &[[f64; 2]]| {
        let mut rig =
            Rig::new("detectors.b: {cartesian_noise_params: {x: 1.5, y: 1.5}, learn_noise: false}");
        for t in ticks(0.0, 3.0) {
            rig.see(t, precise);
            rig.see_by(1, t, &[[20.0, 0.2]]);
        }
        [rig.people(), rig.held_back()]
            .map(|list| list.iter().any(|one| distance(one, [20.0, 0.2]) < 0.3))
    };
    assert_eq!([lists(&[]), lists(&[[-5.0, 0.0]])], [[true, false]; 2]);
}

#[test]
fn a_given_covariance_is_checked_against_the_residuals() {
    let run = |variance: f64| {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 60.0) {
            let error = |_| 0.1 * rig.random.sample::<f64, _>(rand_distr::StandardNormal);
            let place = Vec2::from(circling(t)) + Vec2::from([0, 1].map(error));
            let mut seen = message(t, "odom", &[place.into()]);
            seen.people[0].covariance = Some(Matrix3::identity() * variance);
            rig.send(t, 0, seen);
        }
        assert!((0.03..0.13).contains(&rig.person().covariance.m11.sqrt()), "{variance}");
        (rig.engine.learnt()[0].covariance_scale, rig.warnings().contains("placeholders"))
    };
    for (variance, scale) in [(0.001, 3.16), (1.0, 0.11)] {
        let (Some(found), false) = run(variance) else { panic!("{variance}") };
        assert!(found.iter().all(|found| (found / scale - 1.0).abs() < 0.3), "{found:?}");
    }
    assert_eq!([run(1e-10), run(1e4)], [(None, true); 2]);
}

#[test]
fn a_setting_that_leaves_no_tracks_is_named() {
    let extremes = [
        "std_limit: 0.01",
        "confirm_time: 60",
        "moving_timeout: 0.01",
        "standing_timeout: 0.01",
        "max_misses: 0",
        "cv_noise_params: {x: 1000, y: 1000}",
        "cv_noise_params: {x: 0.001, y: 0.001}",
        "time_chunk: 2",
        "detectors.a.clutter_density: 10",
        "detectors.a.clutter_density: 0",
        "detectors.a.detection_probability: 0.01",
        "detectors.a.detection_probability: 0.999",
        "detectors.a.gate_distance: 0.01",
        "detectors.a.seq_size: 10000",
        "detectors.a.seq_time: 0.001",
        "detectors.a.field_of_view: 0.1",
        "detectors.a.max_range: 0.1",
        "detectors.a.min_score: 2",
        "detectors.a.latency: 2",
        "detectors.a.cartesian_noise_params: {x: 100, y: 100}",
        "detectors.a.cartesian_noise_params: {x: 0.0001, y: 0.0001}",
    ];
    for setting in extremes {
        let mut rig = Rig::new(setting);
        for t in ticks(0.0, 15.0) {
            let error = 0.05 * rig.random.sample::<f64, _>(rand_distr::StandardNormal);
            let mut seen = message(t, "odom", &[[3.0 + error, 0.8 * t - 6.0]]);
            seen.people[0].score = Some(0.9);
            rig.send(t, 0, seen);
        }
        let shown = rig.reports.iter().filter(|report| !report.people.is_empty()).count();
        let (key, warnings) =
            (setting.trim_start_matches("detectors.a.").split(':').next().unwrap(), rig.warnings());
        assert!(shown > 60 || warnings.contains(key), "{setting}: shown {shown} times; {warnings}");
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(12))]
    #[test]
    fn scores_tell_a_poster_from_a_sitter_on_any_linear_scale(
        gain in prop::sample::select(vec![1e-6, 0.3, 1.0, 100.0, 1e9]),
        shift in -5.0..5.0,
    ) {
        prop_assert!(tells_a_poster_from_a_sitter(|logit| gain * (logit + shift)));
    }
}

#[test]
fn scores_tell_a_poster_from_a_sitter_on_a_squashed_scale() {
    assert!(tells_a_poster_from_a_sitter(|logit| (logit + 2.0).atan()));
}

fn tells_a_poster_from_a_sitter(scale: impl Fn(f64) -> f64) -> bool {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 25.0) {
        let stray = [rig.random.random_range(-9.0..9.0), rig.random.random_range(8.0..14.0)];
        let mut seen = message(t, "odom", &[circling(t), [1.0, 5.5], [-1.0, 5.5], stray]);
        for (detection, logit) in seen.people.iter_mut().zip([3.0, 2.5, -0.5, -0.5]) {
            detection.score = Some(scale(logit + rig.random.random_range(-1.0..1.0)));
        }
        rig.send(t, 0, seen);
    }
    let has = |list: &[Person], place| list.iter().any(|one| distance(one, place) < 0.1);
    has(rig.people(), [1.0, 5.5]) && has(rig.held_back(), [-1.0, 5.5])
}

#[test]
fn free_space_ends_a_track_unless_another_sensor_sees_it() {
    let is_published = |is_seen_by_b: bool| {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 3.0) {
            rig.see(t, &[[6.0, 0.0]]);
            rig.see_by(1, t + 0.05, &[[6.0, 0.0]]);
        }
        for t in ticks(3.0, 3.6) {
            let free_space = vec![Vec3::new(6.0, 0.0, 0.0)];
            rig.send(t, 0, SensorDetections { free_space, ..message(t, "odom", &[]) });
            rig.see_by(1, t + 0.05, &[[6.0, 0.0]][..usize::from(is_seen_by_b)]);
        }
        !rig.people().is_empty()
    };
    assert_eq!([is_published(true), is_published(false)], [true, false]);
}

#[test]
fn two_detectors_tracks_of_one_walker_are_merged_under_the_older_id() {
    let mut rig = Rig::new("misalignment: ignore");
    for t in ticks(0.0, 5.0) {
        rig.see(t, &[[7.0, t]]);
        rig.see_by(1, t + 0.05, &[[7.0 + (2.5 - 0.7 * t).max(0.4), t]][..usize::from(t > 0.5)]);
    }
    assert_eq!((rig.person().id, rig.person().seen_by.len()), (1, 2));
}

#[test]
fn a_trace_gives_the_reason_for_what_is_held_back_and_what_has_ended() {
    let mut rig = Rig::new("detectors.a.fixed_objects: [-3, 0]");
    rig.engine.tap.traces = Some(Vec::new());
    rig.watch(0.0, 8.0, |t| [[-3.0, 0.0], [2.0, t]][..1 + usize::from(t < 2.0)].to_vec());
    let traces = rig.engine.tap.traces.take().unwrap();
    assert_eq!(
        traces[50].predictions.iter().filter_map(|one| one.held_back).collect::<Vec<_>>(),
        [Doubt::FixedObject]
    );
    assert_eq!(traces.iter().map(|trace| trace.ended.len()).sum::<usize>(), 1);
}
