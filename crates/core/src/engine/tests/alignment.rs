//! Sensors that are not where they are said to be.

use proptest::prelude::*;

use super::*;
use crate::geometry::Misalignment;

/// Someone who wanders about a lobby ahead of the origin.
pub(super) fn walker(number: u32, seconds: f64) -> Vec2 {
    let n = f64::from(number);
    let (x, y) = ((0.31 - 0.03 * n) * seconds + 2.0 * n, (0.17 + 0.04 * n) * seconds + 5.0 * n);
    Vec2::new(6.0 + 3.5 * x.sin(), 4.0 * y.sin())
}

pub(super) fn lobby(seconds: f64) -> Vec<Vec2> {
    (0..4).map(|number| walker(number, seconds)).collect()
}

fn fault(degrees: f64, x: f64, y: f64, latency: f64) -> Misalignment {
    Misalignment { pose: Pose2::new(x, y, degrees.to_radians()), latency, ..<_>::default() }
}

const NONE: [f64; 4] = [0.0; 4];

impl Rig {
    /// Each detector has a fault, as degrees, x, y and latency, and sees the same `people`.
    fn share(&mut self, span: [f64; 2], faults: &[[f64; 4]], people: impl Fn(f64) -> Vec<Vec2>) {
        for t in ticks(span[0], span[1]) {
            for (detector, &[degrees, x, y, latency]) in faults.iter().enumerate() {
                let pose = fault(degrees, x, y, latency).pose;
                let seen: Vec<_> =
                    people(t - latency).iter().map(|&at| pose.unplace(at).into()).collect();
                self.see_by(detector, t, &seen);
            }
        }
    }

    /// Whether these faults have been found, within 0.5°, 5 cm and 20 ms. None is found exactly.
    fn has_found(&self, faults: &[[f64; 4]]) -> bool {
        faults.iter().enumerate().all(|(detector, &[degrees, x, y, latency])| {
            let (found, real) =
                (self.engine.finding(detector).misalignment, fault(degrees, x, y, latency));
            found.is_zero() == real.is_zero()
                && (found.pose.yaw - real.pose.yaw).abs() < 0.5f64.to_radians()
                && (found.pose.position - real.pose.position).norm() < 0.05
                && (found.latency - real.latency).abs() < 0.02
        })
    }

    pub(super) fn shows(&self, people: &[Vec2]) -> bool {
        let is_shown = |at: &Vec2| self.people().iter().any(|own| (own.position - at).norm() < 0.2);
        self.people().len() == people.len() && people.iter().all(is_shown)
    }
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(12))]
    #[test]
    fn any_fault_is_found_within_a_minute(
        degrees in -10.0..10.0, x in -0.35..0.35, y in -0.35..0.35, latency in 0.0..0.2,
    ) {
        let (mut rig, faults) = (Rig::new("reference_detector: a"), [NONE, [degrees, x, y, latency]]);
        rig.share([0.0, 60.0], &faults, lobby);
        prop_assert!(rig.has_found(&faults), "{:?}", rig.engine.finding(1));
        prop_assert!(rig.shows(&lobby(59.9)));
    }
}

#[test]
fn detectors_that_agree_are_left_alone_to_the_last_bit() {
    let [mut usual, mut ignoring] = ["", "misalignment: ignore"].map(Rig::new);
    usual.share([0.0, 600.0], &[NONE; 2], lobby);
    ignoring.share([0.0, 600.0], &[NONE; 2], lobby);
    assert!(usual.reports == ignoring.reports && usual.warnings().is_empty());
    assert_eq!(usual.engine.finding(1).partners, [0]);
}

#[test]
fn whichever_of_two_is_bumped_is_the_one_that_is_corrected() {
    for bump in [[8.0, 0.0, 0.0, 0.0], [-5.0, 0.3, 0.2, 0.0]] {
        for faults in [[bump, NONE], [NONE, bump]] {
            let mut rig = Rig::new("");
            rig.share([0.0, 100.0], &[NONE; 2], lobby);
            rig.share([100.0, 160.0], &faults, lobby);
            assert!(rig.has_found(&faults) && rig.shows(&lobby(159.9)), "{}", rig.warnings());
            rig.share([160.0, 220.0], &[NONE; 2], lobby);
            assert!(rig.has_found(&[NONE; 2]), "{}", rig.warnings());
        }
    }
}

#[test]
fn a_bump_in_an_empty_corridor_is_traced_by_where_people_used_to_walk() {
    let passer = |t: f64| {
        let (number, along) = ((t / 12.0).floor(), t % 12.0 * 1.2 - 6.0);
        let lane = Vec2::new(5.0 + 0.4 * (7.0 * number).sin(), along * (number % 2.0 * 2.0 - 1.0));
        Some(lane).into_iter().filter(|_| along < 6.0).collect()
    };
    for faults in [[[8.0, 0.0, 0.0, 0.0], NONE], [NONE, [8.0, 0.0, 0.0, 0.0]]] {
        let mut rig = Rig::new("");
        rig.share([0.0, 191.0], &[NONE; 2], passer);
        rig.share([191.0, 200.0], &faults, |_| Vec::new());
        rig.share([204.0, 264.0], &faults, passer);
        assert!(rig.has_found(&faults), "{}", rig.warnings());
    }
}

#[test]
fn where_people_cross_a_room_anywhere_a_bump_is_traced_by_its_doors() {
    let passer = |t: f64| {
        let (number, share) = ((t / 12.0).floor(), t % 12.0 / 10.0);
        let [from, to] = [7.0, 11.0].map(|step| 3.75 + 2.25 * (step * number).sin());
        let place = Vec2::new(
            from + (to - from) * share,
            (12.0 * share - 6.0) * (number % 2.0 * 2.0 - 1.0),
        );
        Some(place).into_iter().filter(|_| share < 1.0).collect()
    };
    for faults in [[[8.0, 0.0, 0.0, 0.0], NONE], [NONE, [8.0, 0.0, 0.0, 0.0]]] {
        let mut rig = Rig::new("");
        rig.share([0.0, 311.0], &[NONE; 2], passer);
        rig.share([311.0, 420.0], &faults, passer);
        assert!(rig.has_found(&faults), "{}", rig.warnings());
    }
}

#[test]
fn two_that_agree_outvote_a_more_precise_one_but_not_the_reference() {
    let three = "detectors.c.topic: c\ndetectors.a.cartesian_noise_params: {x: 0.05, y: 0.05}\n";
    let faults = [[6.0, 0.0, 0.0, 0.0], NONE, NONE];
    let mut rig = Rig::new(three);
    rig.share([0.0, 60.0], &faults, lobby);
    assert!(rig.has_found(&faults));
    assert!(rig.warnings().contains("a: compared with b and c, it is turned"));
    let mut rig = Rig::new(&format!("{three}reference_detector: a"));
    rig.share([0.0, 60.0], &faults, lobby);
    assert!(rig.has_found(&[NONE, [-6.0, 0.0, 0.0, 0.0], [-6.0, 0.0, 0.0, 0.0]]));
}

#[test]
fn with_nothing_to_show_which_of_two_is_off_they_meet_halfway() {
    let precise = "detectors.a.cartesian_noise_params: {x: 0.05, y: 0.05}";
    let shifted = [0.0, 0.0, 0.7, 0.0];
    for (settings, faults) in
        [("", [shifted, NONE]), ("", [NONE, shifted]), (precise, [shifted, NONE])]
    {
        let mut rig = Rig::new(settings);
        rig.share([0.0, 60.0], &faults, lobby);
        let half = |own: usize| [0.0, 0.0, (faults[own][2] - faults[1 - own][2]) / 2.0, 0.0];
        let warnings = rig.warnings();
        assert!(rig.has_found(&[half(0), half(1)]), "{warnings}");
        assert!(warnings.contains("nothing shows which") && !warnings.contains("set `"));
    }
}

#[test]
fn of_two_that_face_each_other_the_one_that_need_only_be_turned_is_blamed() {
    let mounts = [Pose2::default(), Pose2::new(12.0, 1.0, std::f64::consts::PI)];
    for turned in 0..2 {
        let mut rig = Rig::new("detectors.a.cartesian_noise_params: {x: 0.05, y: 0.05}");
        let mut faults = [NONE; 2];
        faults[turned][0] = 8.0;
        for t in ticks(0.0, 60.0) {
            for (detector, frame) in ["a", "b"].into_iter().enumerate() {
                rig.place(t, "odom", frame, mounts[detector], true);
                let real = mounts[detector].then(&fault(faults[detector][0], 0.0, 0.0, 0.0).pose);
                let seen: Vec<_> = lobby(t).iter().map(|&at| real.unplace(at).into()).collect();
                rig.send(t, detector, message(t, frame, &seen));
            }
        }
        let warnings = rig.warnings();
        assert!(rig.has_found(&faults), "{warnings}");
        assert!(!warnings.contains(["b: compared", "a: compared"][turned]), "{warnings}");
    }
}

#[test]
fn a_noisy_detectors_bias_is_corrected_without_advice_on_its_mounting() {
    let mut rig = Rig::new("detectors.a.cartesian_noise_params: {x: 0.05, y: 0.05}");
    let faults = [NONE, [0.0, 0.25, 0.0, 0.0]];
    rig.share([0.0, 60.0], &faults, lobby);
    assert!(rig.has_found(&faults) && rig.warnings().is_empty());
    assert!(!rig.engine.health.notices.concat().contains(TO_MEND));
}

#[test]
fn a_saved_latency_is_kept_only_if_it_still_holds_and_is_not_advised_until_then() {
    for (saved, real) in [(0.7, 0.0), (1.8, 0.0), (0.2, 0.0), (0.7, 0.7)] {
        let mut rig = Rig::new("");
        rig.engine.restore_alignment(&[SavedAlignment {
            detector: "b".into(),
            misalignment: [0.0, 0.0, 0.0, saved],
            displacement: saved,
            configured: NONE,
            mount: None,
        }]);
        let faults = [NONE, [0.0, 0.0, 0.0, real]];
        rig.share([0.0, 40.0], &faults, lobby);
        let warnings = rig.warnings();
        assert!(rig.has_found(&faults) && rig.shows(&lobby(39.9)), "{saved}: {warnings}");
        assert!(!warnings.lines().any(|line| line.contains("was saved") && line.contains(TO_MEND)));
    }
}

#[test]
fn latency_is_laid_on_the_late_one_whose_messages_are_still_fused() {
    let (mut rig, faults) = (Rig::new("late_window: 0.05"), [[0.0, 0.0, 0.0, 0.2], NONE]);
    rig.share([0.0, 60.0], &faults, lobby);
    assert!(rig.has_found(&faults), "{}", rig.warnings());
    assert!(rig.engine.health.detectors[0].counter("dropped_late") <= 2);
}

#[test]
fn without_correction_it_is_still_measured_and_told() {
    let [mut warning, mut ignoring] = ["warn", "ignore"]
        .map(|what| Rig::new(&format!("misalignment: {what}\nreference_detector: a")));
    let faults = [NONE, [7.0, 0.0, 0.0, 0.0]];
    warning.share([0.0, 40.0], &faults, lobby);
    ignoring.share([0.0, 40.0], &faults, lobby);
    assert!(warning.has_found(&faults) && warning.reports == ignoring.reports);
    let text = warning.warnings();
    let (_, advice) = text
        .split_once("to the left, which is not corrected; to mend it, set `yaw_offset: ")
        .unwrap();
    assert!((advice[..3].parse::<f64>().unwrap() - 7.0).abs() < 0.15, "{text}");
    assert!(ignoring.has_found(&[NONE; 2]) && !ignoring.warnings().contains("turned"));
}

#[test]
fn the_settings_that_it_advises_leave_nothing_to_correct() {
    let mut rig =
        Rig::new("detectors.b: {yaw_offset: -9, offset: {x: 0.3, y: -0.4}, latency: 0.1}");
    rig.share([0.0, 60.0], &[NONE, [-9.0, 0.3, -0.4, 0.1]], lobby);
    assert!(rig.has_found(&[NONE; 2]) && rig.shows(&lobby(59.9)));
}

#[test]
fn different_people_are_not_taken_for_a_misalignment() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 300.0) {
        let others: Vec<_> =
            (0..4).map(|n| (walker(n, 1.1 * t + 40.0) + Vec2::x()).into()).collect();
        rig.see_by(0, t, &lobby(t).into_iter().map(Into::into).collect::<Vec<_>>());
        rig.see_by(1, t, &others);
    }
    // Each detector sees one of two companions.
    for t in ticks(300.0, 340.0) {
        rig.see_by(0, t, &[[3.0, t - 320.0]]);
        rig.see_by(1, t, &[[3.8, t - 320.0]]);
    }
    assert!(rig.has_found(&[NONE; 2]));
}

#[test]
fn a_correction_outlasts_a_jump_in_time_but_not_a_reset_or_a_mended_transform() {
    let mut rig = Rig::new("");
    let watch = |rig: &mut Rig, from: f64, to: f64, said: Pose2| {
        rig.engine.push_transforms(&[link(0.0, "odom", "camera", said)], true);
        for t in ticks(from, to) {
            let people: Vec<[f64; 2]> = lobby(t).into_iter().map(Into::into).collect();
            rig.see_by(0, t, &people);
            let seen: Vec<_> =
                lobby(t).iter().map(|&at| Pose2::new(1.0, 2.0, 0.5).unplace(at).into()).collect();
            rig.send(t, 1, message(t, "camera", &seen));
        }
    };
    let (wrong, faults) = (Pose2::new(1.0, 2.0, 0.4), [NONE, [0.1f64.to_degrees(), 0.0, 0.0, 0.0]]);
    rig.engine.configure(EngineSettings {
        reference_detector: Some("a".into()),
        ..rig.engine.settings().clone()
    });
    watch(&mut rig, 0.0, 40.0, wrong);
    let mend =
        "--frame-id odom --child-frame-id camera --x 1.000 --y 2.000 --z 0.000 --roll 0.0000";
    assert!(rig.has_found(&faults) && rig.warnings().contains(mend));
    watch(&mut rig, 0.0, 2.0, wrong);
    assert!(rig.has_found(&faults) && rig.shows(&lobby(1.9)));
    watch(&mut rig, 2.0, 4.0, Pose2::new(1.0, 2.0, 0.5));
    assert!(rig.has_found(&[NONE; 2]));
    watch(&mut rig, 4.0, 60.0, wrong);
    assert!(rig.has_found(&faults));
    rig.engine.reset("asked");
    assert!(rig.has_found(&[NONE; 2]));
}
