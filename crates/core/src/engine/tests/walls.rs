//! What a map holds back, and whom it does not.

use super::*;

/// The map has a wall of this thickness from y = 1.4 on, and a pillar at (8, 0.4).
fn corridor(thickness: f64) -> Rig {
    let mut rig = Rig::new("");
    let cell = |index: i32| {
        let [x, y] = [index % 400, index / 400].map(|cells| 0.05 * f64::from(cells) + 0.025);
        100 * i8::from((1.4..1.4 + thickness).contains(&y) || (x - 8.0).hypot(y - 0.4) < 0.3)
    };
    rig.engine.push_map(Ok(Map {
        frame: "map".into(),
        origin: Pose2::default().transform(),
        resolution: 0.05,
        width: 400,
        cells: (0..400 * 100).map(cell).collect(),
    }));
    rig
}

/// The same for sensors that are fixed to the building.
fn fixed_site(thickness: f64) -> Rig {
    let mut rig = corridor(thickness);
    rig.place(0.0, "map", "odom", Pose2::default(), true);
    rig
}

#[test]
fn someone_who_walks_just_inside_a_mapped_wall_and_stops_there_is_published() {
    for (thickness, y) in [(0.1, 1.45), (3.0, 1.45), (3.0, 1.6)] {
        let mut rig = fixed_site(thickness);
        let walker = |t: f64| [2.0 + t.min(5.0), y];
        rig.watch(0.0, 2.0, |t| vec![walker(t)]);
        for t in ticks(2.0, 15.0) {
            assert_eq!(rig.see(t, &[walker(t)]).len(), 1, "at y = {y} after {t} s");
        }
    }
}

#[test]
fn what_stays_in_a_wall_or_moves_deep_inside_one_is_held_back() {
    let mut rig = fixed_site(3.0);
    rig.watch(0.0, 6.0, |t| vec![[12.0, 1.6], [2.0 + t, 2.3]]);
    assert_eq!((rig.ids(), rig.held_back().len()), (0, 2));
}

#[test]
fn from_a_robot_someone_who_stands_by_a_wall_is_published_but_no_pillar_and_nothing_deep_inside() {
    let mut rig = corridor(3.0);
    for t in ticks(0.0, 3.0) {
        rig.place(t, "map", "odom", Pose2::new(0.0, 0.35, 0.0), false);
        rig.see(t, &[[3.0, 1.2], [8.0, 0.05], [12.0, 1.8]]);
    }
    assert!(distance(rig.person(), [3.0, 1.2]) < 0.1);
    assert_eq!((rig.ids(), rig.held_back().len()), (1, 2));
}
