//! What the tracker learns of its detectors, and setting that by hand.

use super::*;

pub(super) fn circling(t: f64) -> [f64; 2] {
    [4.0 * (t / 4.0).cos(), 4.0 * (t / 4.0).sin()]
}

#[test]
fn a_narrow_cameras_silence_never_kills_a_track_behind_the_robot() {
    let mut rig = Rig::new("");
    for (step, t) in ticks(0.0, 80.0).enumerate() {
        let [x, y] = circling(t);
        if step % 5 == 0 {
            rig.see(t, &[[x, y]]);
        }
        let count = rig.see_by(1, t, &[[x, y]][..usize::from(y.atan2(x).abs() < 0.5)]).len();
        assert!(t < 1.0 || count == 1, "lost at {t} s");
    }
    assert_eq!(rig.ids(), 1);
    assert!((rig.engine.learnt()[1].field_of_view - 1.0).abs() < 0.2);
}

#[test]
fn detectors_in_a_common_frame_do_not_deny_each_others_rooms() {
    let rooms: String = (0..20).map(|room| format!("detectors.r{room}.topic: r{room}\n")).collect();
    let mut rig = Rig::new(&rooms);
    for t in ticks(0.0, 3.0) {
        for room in 0..20 {
            rig.see_by(2 + room, t + 0.004 * room as f64, &[[100.0 + 4.0 * room as f64, t]]);
        }
    }
    assert_eq!((rig.people().len(), rig.ids()), (20, 20));
}

/// A walker circles, and a table leg is reported in two messages of five.
fn with_table_leg(settings: &str) -> Rig {
    let mut rig = Rig::new(settings);
    for t in ticks(0.0, 40.0) {
        let count = 1 + usize::from(rig.random.random::<f64>() < 0.4);
        rig.see(t, &[circling(t), [2.0, -1.0]][..count]);
    }
    rig
}

fn reports_with_two(rig: &Rig) -> usize {
    rig.reports.iter().filter(|report| report.people.len() > 1).count()
}

#[test]
fn a_fixed_object_is_learnt_given_or_left_alone() {
    let rig = with_table_leg("");
    let objects = &rig.engine.learnt()[0].fixed_objects;
    assert!(
        objects.len() == 1 && (Vec2::from(objects[0]) - Vec2::new(2.0, -1.0)).norm() < 0.1,
        "{objects:?}"
    );
    assert!(reports_with_two(&rig) < 50);
    assert!(reports_with_two(&with_table_leg("detectors.a.learn_fixed_objects: false")) > 300);
    let given = "detectors.a: {learn_fixed_objects: false, fixed_objects: [2, -1]}";
    assert_eq!(reports_with_two(&with_table_leg(given)), 0);
}

#[test]
fn a_fixed_object_stays_learnt_after_more_misses_than_a_person_may_have() {
    let mut rig = with_table_leg("max_misses: 12");
    let before = rig.engine.learnt()[0].fixed_objects.len();
    let start = rig.engine.now().since(at(0.0)) + 0.1;
    rig.watch(start, start + 1.6, |t| vec![circling(t)]);
    assert_eq!((before, rig.engine.learnt()[0].fixed_objects.len()), (1, 1));
}

#[test]
fn a_fixed_object_is_learnt_from_a_moving_robot() {
    let mut rig = Rig::new("");
    for t in ticks(0.0, 30.0) {
        let count = 1 + usize::from(rig.random.random::<f64>() < 0.4);
        let sensor = Some(Pose2::new(t / 5.0 - 3.0, 1.0, 0.2 * t));
        rig.send(
            t,
            0,
            SensorDetections { sensor, ..message(t, "odom", &[circling(t), [2.0, -1.0]][..count]) },
        );
    }
    assert_eq!((rig.people().len(), rig.engine.learnt()[0].fixed_objects.len()), (1, 1));
}

#[test]
fn noise_is_learnt_along_and_across_the_line_of_sight() {
    let noise = |settings: &str| {
        let mut rig = Rig::new(settings);
        for t in ticks(0.0, 120.0) {
            let stretch = 1.0 + 0.3 / 4.0 * rig.random.sample::<f64, _>(rand_distr::StandardNormal);
            rig.see(t, &[circling(t).map(|value| value * stretch)]);
        }
        rig.engine.learnt()[0].rings.iter().find(|ring| ring.range[1] > 4.1).unwrap().noise
    };
    let [along, across] = noise("");
    assert!((along - 0.3).abs() < 0.06 && across < 0.12, "{along} {across}");
    assert!(noise("detectors.a.learn_noise: false").iter().all(|sigma| (sigma - 0.2).abs() < 1e-9));
}

#[test]
fn clutter_and_reliability_are_learnt_unless_given() {
    let learnt = |settings: &str| {
        let mut rig = Rig::new(settings);
        for t in ticks(0.0, 120.0) {
            let stray = [(); 2].map(|()| rig.random.random_range(-5.0..5.0));
            let count = 1 + usize::from(rig.random.random::<f64>() < 0.7);
            rig.see(t, &[stray, circling(t)][..count]);
        }
        let learnt = rig.engine.learnt().swap_remove(0);
        (learnt.detection_probability, learnt.rings[6].clutter_density)
    };
    let (reliability, clutter) = learnt("");
    assert!(
        (reliability - 0.7).abs() < 0.08 && (clutter - 0.01).abs() < 0.004,
        "{reliability} {clutter}"
    );
    assert_eq!(
        learnt("detectors.a: {detection_probability: 0.6, clutter_density: 0.02}"),
        (0.6, 0.02)
    );
}

#[test]
fn a_track_ends_sooner_where_people_are_known_to_leave() {
    let lingering = |settings: &str| {
        let mut rig = Rig::new(settings);
        rig.watch(0.0, 200.0, |t| {
            if t % 10.0 < 6.0 { vec![[3.0, t % 10.0 - 3.0]] } else { Vec::new() }
        });
        rig.reports[1960..].iter().filter(|report| !report.people.is_empty()).count()
    };
    assert!(2 * lingering("") < lingering("learn_exits: false"));
}
