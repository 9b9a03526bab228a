//! The tracker says when its output cannot be believed, and one bad stamp costs one message.
//!
//! The rig has a second detector, so the status is WARN wherever only one of them sends.

use super::*;
use crate::engine::health::Level;

impl Rig {
    fn level(&self) -> Level {
        self.engine.health.tracker.level(self.engine.now())
    }

    fn resets(&self) -> u64 {
        self.engine.health.tracker.counter("resets")
    }

    /// A laser on a parked robot sees someone, while `odometry` gives the stamp and x of its tf.
    fn watch_with_tf(&mut self, from: f64, to: f64, odometry: impl Fn(f64) -> Option<(f64, f64)>) {
        for t in ticks(from, to) {
            self.engine.set_time(at(t));
            let pose = |(stamp, x)| link(START + stamp, "odom", "laser", Pose2::new(x, 0.0, 0.0));
            self.engine.push_transforms(odometry(t).map(pose).as_slice(), false);
            self.send(t, 0, message(t, "laser", &[[2.0, 0.1 * t]]));
        }
    }
}

#[test]
fn with_tf_stopped_invalid_or_late_the_status_is_an_error_until_it_is_back() {
    let faults: [fn(f64) -> _; 3] = [|_| None, |t| Some((t, f64::NAN)), |t| Some((t - 0.7, 0.0))];
    for fault in faults {
        let mut rig = Rig::new("");
        rig.watch_with_tf(0.0, 2.0, |t| Some((t, 0.0)));
        assert_eq!((rig.level(), rig.people().len()), (Level::Warn, 1));
        rig.watch_with_tf(2.0, 3.5, fault);
        assert_eq!(rig.level(), Level::Error);
        rig.watch_with_tf(3.5, 9.0, fault);
        assert!(
            rig.people().is_empty()
                && rig.warnings().contains("an empty list of people means nothing")
        );
        rig.watch_with_tf(9.0, 10.0, |t| Some((t, 0.0)));
        assert!(rig.level() < Level::Error && rig.people().len() == 1);
    }
}

#[test]
fn one_detector_that_is_fused_is_enough_even_if_it_is_slow_or_sees_nobody() {
    let mut rig = Rig::new("");
    rig.tick(0.0);
    assert_eq!(rig.level(), Level::Error);
    for (step, t) in ticks(0.0, 20.0).enumerate() {
        _ = if step % 20 == 0 { rig.see_by(1, t, &[]) } else { rig.tick(t) };
        assert!(t < 2.0 || rig.level() == Level::Warn, "{t}");
    }
}

#[test]
fn a_detector_that_sends_only_nan_is_not_seeing() {
    let mut rig = Rig::new("");
    rig.watch(0.0, 1.0, |_| vec![[2.0, 0.0]]);
    rig.watch(1.0, 3.0, |_| vec![[f64::NAN, 0.0]]);
    assert_eq!(rig.level(), Level::Error);
}

#[test]
fn a_frozen_stamp_gives_way_to_arrival_unless_the_data_is_frozen_too() {
    for (speed, level, people) in [(1.0, Level::Warn, 1), (0.0, Level::Error, 0)] {
        let mut rig = Rig::new("");
        for t in ticks(0.0, 12.0) {
            rig.send(t, 0, message(t.min(2.0), "odom", &[[2.0, speed * t]]));
        }
        assert_eq!((rig.level(), rig.people().len(), rig.ids()), (level, people, 1));
        assert!(rig.people().iter().all(|person| distance(person, [2.0, 11.9]) < 0.1));
        assert!(rig.warnings().contains("has stopped advancing"));
    }
}

#[test]
fn a_stray_stamp_is_dropped_and_resets_nothing() {
    for settings in ["", "max_clock_offset: 1e9"] {
        for error in [-5.0, 1.5, 3600.0, -900.0] {
            let mut rig = Rig::new(settings);
            for (step, t) in ticks(0.0, 9.0).enumerate() {
                let stamp = if step % 30 == 20 { t + error } else { t };
                rig.send(t, 0, message(stamp, "odom", &[[2.0, t]]));
                assert!(t < 0.5 || distance(rig.person(), [2.0, t]) < 0.1, "{error} at {t}");
            }
            let dropped = rig.counter("dropped_stray_stamp") + rig.counter("dropped_late");
            assert_eq!((rig.ids(), rig.resets(), dropped), (1, 0, 3), "{error}");
        }
    }
}

#[test]
fn a_transform_from_the_future_is_dropped_and_costs_no_history() {
    let mut rig = Rig::new("");
    rig.watch_with_tf(0.0, 4.0, |t| Some((if t == 2.0 { 3600.0 } else { t }, 0.0)));
    assert_eq!((rig.ids(), rig.counter("dropped_no_transform")), (1, 0));
    assert_eq!(rig.engine.health.tracker.counter("dropped_transforms"), 1);
}

#[test]
fn max_clock_offset_tells_a_delay_from_another_clock() {
    let lag = |settings: &str| {
        let mut rig = Rig::new(settings);
        ticks(0.0, 6.0).for_each(|t| _ = rig.send(t, 0, message(t - 3.0, "odom", &[[2.0, t]])));
        (rig.engine.health.detectors[0].figures["clock_offset_s"], rig.person().unseen_for.round())
    };
    assert_eq!(lag(""), (-3.0, 0.0));
    assert_eq!(lag("max_clock_offset: 4\nmoving_timeout: 9"), (0.0, 3.0));
}

#[test]
fn a_base_frame_that_stops_does_not_hold_up_a_rooms_output() {
    let mut rig = Rig::new("base_frame: base_link");
    for t in ticks(0.0, 6.0) {
        if t <= 2.0 {
            rig.place(t, "odom", "base_link", Pose2::new(t, 0.0, 0.0), false);
        }
        rig.send(t, 0, message(t, "odom", &[[2.0, t]]));
    }
    assert_eq!((rig.reports.last().unwrap().stamp, rig.level()), (at(5.9), Level::Warn));
    assert!((rig.person().distance() - 5.9).abs() < 0.05);
    assert!(rig.warnings().contains("distances and angles are from there"));
}

#[test]
fn a_target_frame_that_stops_is_an_error() {
    let mut rig = Rig::new("target_frame: base_link");
    rig.place(0.0, "odom", "base_link", Pose2::default(), false);
    rig.watch(0.0, 3.0, |_| vec![[2.0, 0.0]]);
    assert_eq!(rig.level(), Level::Error);
}

#[test]
fn a_required_detector_that_fails_is_an_error_within_a_second_and_any_other_a_warning() {
    for (failing, level, patience) in [(0, Level::Error, 0.95), (1, Level::Warn, 3.15)] {
        let mut rig = Rig::new("detectors: {a: {required: true}, b: {topic: b}}");
        let mut run = |from: f64, to: f64, detectors: &[usize]| {
            for t in ticks(from, to) {
                detectors.iter().for_each(|&detector| _ = rig.see_by(detector, t, &[]));
            }
            (rig.level(), rig.engine.report().unwrap().is_trusted)
        };
        assert_eq!(run(0.0, 1.0, &[1 - failing]), (level, level == Level::Warn));
        assert_eq!(run(1.0, 2.0, &[0, 1]), (Level::Ok, true));
        assert_eq!(run(2.0, 2.5, &[1 - failing]), (Level::Ok, true));
        assert_eq!(run(2.5, 2.0 + patience, &[1 - failing]), (level, level == Level::Warn));
        assert_eq!(run(5.2, 5.5, &[0, 1]), (Level::Ok, true));
    }
}

#[test]
fn a_slow_required_detector_has_not_failed_between_its_messages() {
    let mut rig = Rig::new("detectors: {a: {required: true}, b: {topic: b}}");
    for (step, t) in ticks(0.0, 20.0).enumerate() {
        if step % 15 == 0 {
            rig.see_by(0, t, &[]);
        }
        rig.see_by(1, t, &[]);
        assert!(t < 1.6 || rig.level() == Level::Ok, "{t}");
    }
}
