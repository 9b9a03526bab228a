//! Frames with unusual names, and with more than one publisher.

use super::*;

const ON_ROBOT: &str = "target_frame: base_link\nbase_frame: base_link";

fn robot(t: f64) -> Pose2 {
    Pose2::new(0.5 * t, 0.0, 0.3 * t)
}

/// Drives for 6 s past someone who stands at (3, 1). `publish` is called at 50 Hz.
fn drive(publish: impl Fn(&mut Rig, u32, f64)) -> Rig {
    let mut rig = Rig::new(ON_ROBOT);
    for step in 0..300 {
        let t = f64::from(step) / 50.0;
        publish(&mut rig, step, t);
        if step % 5 == 4 {
            let seen = robot(t - 0.05).unplace(Vec2::new(3.0, 1.0)).into();
            rig.send(t + 0.015, 0, message(t - 0.05, "base_link", &[seen]));
        }
    }
    rig
}

fn stands_still(rig: &Rig) -> bool {
    rig.person().velocity.norm() < 0.05 && rig.ids() == 1
}

#[test]
fn of_two_publishers_one_is_used_and_the_frame_is_named() {
    let apart = Pose2::new(0.3, 0.0, 0.05);
    for (parent, every) in [("odom", 1), ("odom", 7), ("map", 3)] {
        let mut rig = drive(|rig, step, t| {
            rig.place(t, "odom", "base_link", robot(t), false);
            if step % every == 0 {
                rig.place(t + 0.011, parent, "base_link", apart.then(&robot(t + 0.011)), false);
            }
        });
        assert!(stands_still(&rig), "{parent}, {every}: {:?}", rig.person());
        assert!(rig.warnings().contains("two nodes publish 'base_link'"));
    }
}

#[test]
fn when_the_one_that_is_used_stops_the_other_takes_over() {
    let rig = drive(|rig, _, t| {
        if t < 2.0 {
            rig.place(t, "odom", "base_link", robot(t), false);
        }
        rig.place(t + 0.01, "odom", "base_link", Pose2::new(0.2, 0.0, 0.0).then(&robot(t)), false);
    });
    assert!(distance(rig.person(), robot(6.0).unplace(Vec2::new(3.0, 1.0)).into()) < 0.1);
}

#[test]
fn one_publisher_may_be_noisy_and_may_jump() {
    let mut rig = drive(|rig, step, t| {
        let mut noise = || 0.04 * rig.random.sample::<f64, _>(rand_distr::StandardNormal);
        let error = Pose2::new(noise() + f64::from(step / 60 % 2), noise(), 0.0);
        rig.place(t, "odom", "base_link", error.then(&robot(t)), false);
    });
    assert!(!rig.warnings().contains("two nodes"));
    assert_eq!(rig.engine.health.tracker.counter("dropped_transforms"), 0);
}

#[test]
fn two_static_transforms_of_one_frame_are_named_unless_one_is_an_update() {
    for (second, x, is_named) in [(0.1, 0.5, true), (0.1, 0.0, false), (5.0, 0.5, false)] {
        let mut rig = Rig::new("");
        rig.place(0.0, "odom", "laser", Pose2::default(), true);
        rig.place(second, "odom", "laser", Pose2::new(x, 0.0, 0.0), true);
        assert_eq!(rig.warnings().contains("two nodes publish 'laser'"), is_named);
    }
}

#[test]
fn the_frame_that_stands_still_need_not_be_called_odom() {
    for name in ["odom_combined", "vision", "world"] {
        let rig = drive(|rig, _, t| rig.place(t, name, "base_link", robot(t), false));
        assert!(stands_still(&rig) && rig.engine.fixed_frame() == name);
    }
}

#[test]
fn only_whole_words_make_a_frame_a_place_where_anything_can_be_far() {
    let frames = [
        ("opposite_laser", 1),
        ("site_camera", 1),
        ("heatmap_link", 1),
        ("site/front", 1),
        ("site", 0),
        ("robot1/odomCombined", 0),
        ("map2", 0),
    ];
    for (frame, dropped) in frames {
        let mut rig = Rig::new("");
        rig.place(0.0, "odom", frame, Pose2::default(), true);
        rig.send(0.0, 0, message(0.0, frame, &[[2000.0, 500.0]]));
        assert_eq!(rig.counter("dropped_not_metres"), dropped, "{frame}");
    }
}
