//! Each setting has the effect that the manual gives it.

use super::*;

/// A walker is seen for 3 s, after which there are empty messages, or none. Returns the times of
/// the first and the last report of them.
fn span(settings: &str, speed: f64, messages_go_on: bool) -> (f64, f64) {
    let mut rig = Rig::new(settings);
    rig.watch(0.0, 3.0, |t| vec![[3.0, speed * (t - 3.0)]]);
    for t in ticks(3.0, 12.0) {
        let _ = if messages_go_on { rig.see(t, &[]) } else { rig.tick(t) };
    }
    let mut times =
        rig.reports.iter().filter(|r| !r.people.is_empty()).map(|r| r.stamp.since(at(0.0)));
    (times.next().unwrap(), times.next_back().unwrap())
}

#[test]
fn confirmation_follows_time_and_count() {
    assert!(span("", 1.0, false).0 <= 0.3);
    assert_eq!(span("confirm_time: 1.0", 1.0, false).0, 1.0);
    assert_eq!(span("detectors.a.seq_size: 1", 1.0, false).0, 0.0);
    assert_eq!(span("detectors.a.seq_size: 1\nconfirm_time: 1.0", 1.0, false).0, 1.0);
    assert_eq!(span("detectors.a.seq_size: 8", 1.0, false).0, 0.7);
}

#[test]
fn deletion_follows_timeouts_misses_and_the_std_limit() {
    let timeouts = "moving_timeout: 0.55\nstanding_timeout: 2.05";
    assert_eq!((span(timeouts, 1.0, false).1, span(timeouts, 0.0, false).1), (3.4, 4.9));
    assert_eq!(span("max_misses: 2", 1.0, true).1, 3.1);
    let ends = ["std_limit: 0.3", "", "std_limit: 2.0"].map(|limit| span(limit, 1.0, false).1);
    assert!(ends[0] < ends[1] && ends[1] < ends[2], "{ends:?}");
}

#[test]
fn a_view_set_by_hand_makes_misses_outside_it_count_for_nothing() {
    let in_view =
        span("detectors.a: {field_of_view: 360, max_range: 20}\nstd_limit: 9", 1.0, true).1;
    for narrow in ["{field_of_view: 1, max_range: 20}", "{field_of_view: 360, max_range: 1}"] {
        assert!(
            span(&format!("detectors.a: {narrow}\nstd_limit: 9"), 1.0, true).1 > in_view,
            "{narrow}"
        );
    }
}

#[test]
fn each_choice_of_filter_changes_the_estimate_and_still_tracks() {
    let polar = "detectors.a: {observation_model: POLAR, noise_params: {x: 0.05, y: 0.2}";
    let mut seen = Vec::new();
    for settings in [
        "",
        "filter_type: PF",
        "motion_model: constant_velocity",
        "cv_noise_params: {x: 3, y: 1}",
        "detectors.a.noise_params: {x: 0.4, y: 0.3}",
        &format!("{polar}}}"),
        &format!("{polar}, filter_type: EKF}}"),
    ] {
        let mut rig = Rig::new(settings);
        let position = rig.watch(0.0, 3.0, |t| vec![[3.0, t]])[0].position;
        assert!(
            distance(rig.person(), [3.0, 2.9]) < 0.2 && !seen.contains(&position),
            "{settings}"
        );
        seen.push(position);
    }
}

#[test]
fn the_gate_decides_whether_a_sidestep_is_the_same_person() {
    let is_seen = |gate: &str| {
        let mut rig = Rig::new(&format!("detectors.a: {{learn_noise: false, {gate}}}"));
        rig.watch(0.0, 2.0, |_| vec![[3.0, 0.0]]);
        !rig.see(2.0, &[[3.0, 0.55]])[0].seen_by.is_empty()
    };
    assert!(is_seen("gate_probability: 0.999") && !is_seen("gate_probability: 0.7"));
    assert!(is_seen("gate_distance: 1.0") && !is_seen("gate_distance: 0.3"));
}

#[test]
fn low_scores_are_left_out() {
    let mut rig = Rig::new("detectors.a.min_score: 0.5");
    for t in ticks(0.0, 1.0) {
        let mut seen = message(t, "odom", &[[2.0, 0.0], [0.0, 4.0]]);
        (seen.people[0].score, seen.people[1].score) = (Some(0.6), Some(0.4));
        rig.send(t, 0, seen);
    }
    assert!(distance(rig.person(), [2.0, 0.0]) < 0.01);
    assert_eq!(rig.counter("below_min_score"), 10);
}

#[test]
fn latency_and_offset_are_taken_out() {
    let mut rig = Rig::new("detectors.a: {latency: 0.3, offset: {x: 0.5, y: 0}}");
    for t in ticks(0.0, 4.0) {
        let sensor = Some(Pose2::new(0.0, 0.0, std::f64::consts::PI));
        rig.send(t, 0, SensorDetections { sensor, ..message(t, "odom", &[[3.5, t - 0.3]]) });
    }
    assert!(distance(rig.person(), [3.0, 3.9]) < 0.03);
}

#[test]
fn a_time_chunk_fuses_only_each_detectors_latest_message() {
    let mut rig = Rig::new("time_chunk: 0.5");
    rig.watch(0.0, 5.1, |t| vec![[3.0, t]]);
    assert!(distance(rig.person(), [3.0, 5.0]) < 0.2);
    assert_eq!(
        (rig.engine.health.tracker.counter("messages"), rig.counter("superseded")),
        (11, 40)
    );
}

#[test]
fn distances_are_from_the_base_frame() {
    let mut rig = Rig::new("base_frame: /base");
    rig.place(0.0, "odom", "base", Pose2::new(3.0, -2.0, std::f64::consts::PI), true);
    ticks(0.0, 1.0).for_each(|t| _ = rig.send(t, 0, message(t, "odom", &[[3.0, 0.0]])));
    assert!((rig.person().distance() - 2.0).abs() < 1e-6);
    assert!((rig.person().angle() + std::f64::consts::FRAC_PI_2).abs() < 1e-6);
}
