//! Who is a person, and who is not.

use super::*;

fn weaving(time: f64) -> Pose2 {
    Pose2::new(0.7 * time - 4.0, 0.8 * (0.9 * time).sin(), 0.7 * (0.9 * time).cos())
}

#[test]
fn walkers_are_found_at_any_height_and_in_a_long_coat() {
    for height in [0.15, 0.3, 0.6, 0.9, 1.2] {
        Stage { laser: Laser { height, ..Laser::default() }, ..Stage::default() }
            .holds(&format!("{height} m"));
    }
    Stage { clothes: Clothes::Coat(0.0), ..Stage::default() }.holds("a coat");
}

fn two_side_by_side(height: f64) -> Stage {
    let people: People = |time| vec![[6.5 - 0.7 * time, 0.5], [6.5 - 0.7 * time, -0.15]];
    Stage { people, laser: Laser { height, ..Laser::default() }, ..Stage::default() }
}

#[test]
fn two_who_walk_side_by_side_are_two_at_body_height() {
    two_side_by_side(1.1).holds("bodies");
}

#[test]
fn two_who_walk_side_by_side_are_two_at_leg_height() {
    two_side_by_side(0.3).holds("legs");
}

#[test]
fn a_walker_is_found_ten_metres_away() {
    let (robot, people): (fn(f64) -> Pose2, People) =
        (|_| Pose2::new(-4.0, 0.0, 0.0), |time| vec![[6.5, 0.6 * time - 2.4]]);
    Stage { robot, people, ..Stage::default() }.holds("far");
}

#[test]
fn someone_who_has_walked_stays_a_person_with_one_leg_hidden() {
    let furniture = Shape::block(Pose2::new(2.0, 0.45, 0.0), Vec2::new(0.3, 0.9)).into();
    let people: People = |time| vec![[(6.0 - time).max(3.0), (time / 3.0 - 1.0).min(0.0)]];
    Stage { furniture, people, seconds: 90.0, ..Stage::default() }.holds("standing");
}

#[test]
fn most_who_stand_from_the_start_are_found_by_their_shape() {
    let people: People = |_| vec![[2.0, 1.0], [3.0, -1.5], [0.0, 2.0]];
    let recall = |settings| {
        (0..8)
            .map(|seed| {
                Stage { people, settings, seconds: 3.0, ..Stage::default() }.run(seed).recall
            })
            .sum::<f64>()
            / 8.0
    };
    let (usual, strict) = (recall(""), recall("still_threshold: 0.9999"));
    assert!(usual > 0.7 && strict == 0.0, "{usual}, {strict}");
}

#[test]
fn furniture_is_nobody_whether_the_robot_is_parked_or_drives_with_or_without_odometry() {
    let empty = Stage { people: |_| Vec::new(), seconds: 12.0, ..Stage::default() };
    empty.holds("parked");
    Stage { robot: weaving, ..empty.clone() }.holds("driving");
    Stage { robot: weaving, has_odometry: false, ..empty }.holds("without odometry");
}

#[test]
fn a_driving_robot_finds_a_walker_and_says_if_it_lacks_odometry() {
    for has_odometry in [true, false] {
        let robot = |time: f64| Pose2::new(0.4 * time - 2.0, 0.0, 0.2 * (0.5 * time).sin());
        let stage = Stage { robot, has_odometry, ..Stage::default() };
        stage.holds("driving");
        assert_eq!(stage.run(0).status.counter("moves_without_odometry") > 0, !has_odometry);
    }
    assert_eq!(Stage::default().run(0).status.counter("moves_without_odometry"), 0);
}

#[test]
fn parts_of_the_robot_are_nobody() {
    let driver = |scan: &mut LaserScan| {
        for (beam, range) in scan.ranges[40..75].iter_mut().enumerate() {
            *range = 0.3 + (beam as f32 / 100.0 - 0.17).powi(2);
        }
    };
    Stage { robot: weaving, driver, people: |_| Vec::new(), ..Stage::default() }.holds("a mast");
}

#[test]
fn a_walker_keeps_their_id_behind_a_cupboard() {
    let furniture = Shape::block(Pose2::new(2.0, 0.0, 0.0), Vec2::new(0.4, 0.6)).into();
    let people: People = |time| vec![[3.0, 0.9 * time - 3.0]];
    Stage { furniture, people, seconds: 6.0, ..Stage::default() }.holds("hidden");
}

#[test]
fn someone_whose_place_is_seen_to_be_empty_goes_at_once() {
    let people: People =
        |time| if time < 5.0 { vec![[(5.0 - time).max(2.0), 1.0]] } else { Vec::new() };
    let outcome = Stage { people, ..Stage::default() }.run(0);
    assert!(
        outcome.recall > 0.95 && outcome.false_people * (8.0 - DECIDED) < 0.35,
        "{}",
        outcome.false_people
    );
}

#[test]
fn two_lasers_back_to_back_give_one_track() {
    let people: People = |time| vec![[2.5 * (0.45 * time).cos(), 2.0 * (0.45 * time).sin()]];
    let laser = Laser { view: 200f64.to_radians(), ..Laser::default() };
    Stage {
        people,
        laser,
        mounts: vec![(0.0, false), (3.1, true)],
        seconds: 14.0,
        ..Stage::default()
    }
    .holds("two");
}

#[test]
fn what_the_map_has_as_an_obstacle_is_nobody_unless_the_robot_is_lost() {
    // A statue, which is where the person of this scene stands.
    let is_occupied =
        |x: f64, y: f64| (x - 1.0).abs() > 6.95 || y.abs() > 4.95 || (x - 2.0).hypot(y - 1.0) < 0.3;
    let cells = (0..320 * 240).map(|cell| {
        100 * i8::from(is_occupied(
            f64::from(cell % 320) / 20.0 - 7.0,
            f64::from(cell / 320) / 20.0 - 6.0,
        ))
    });
    let map = Map {
        frame: "odom".into(),
        origin: Transform::translation(-7.0, -6.0, 0.0),
        resolution: 0.05,
        width: 320,
        cells: cells.collect(),
    };
    let lost = Map {
        cells: map
            .cells
            .iter()
            .enumerate()
            .map(|(cell, &value)| {
                if (60..260).contains(&(cell % 320)) && (60..180).contains(&(cell / 320)) {
                    value
                } else {
                    0
                }
            })
            .collect(),
        ..map.clone()
    };
    let detections = |map: Option<&Map>| {
        let stage = Stage {
            people: |_| vec![[2.0, 1.0]],
            map: map.cloned(),
            settings: "still_threshold: 0.8",
            seconds: 3.0,
            ..Stage::default()
        };
        (0..5).map(|seed| stage.run(seed).status.counter("detections")).sum::<u64>()
    };
    let [without, with, when_lost] = [None, Some(&map), Some(&lost)].map(detections);
    assert!(
        without > 80 && 3 * with < without && when_lost == without,
        "{without}, {with}, {when_lost}"
    );
}

#[test]
fn someone_who_stands_by_a_wall_is_found_though_the_localisation_is_off() {
    // The room's wall is at x = 8. The map's walls are thick, and lie nearer by `error`.
    let map = |error: f64| {
        let is_wall = |x: f64, y: f64| (x - 1.0).abs() > 7.0 || y.abs() > 5.0;
        let centre = |index: i32| (f64::from(index) + 0.5) / 20.0;
        let cell = |index| is_wall(centre(index % 320) - 7.0, centre(index / 320) - 6.0);
        Map {
            frame: "odom".into(),
            origin: Transform::translation(-7.0 - error, -6.0, 0.0),
            resolution: 0.05,
            width: 320,
            cells: (0..320 * 240).map(|index| 100 * i8::from(cell(index))).collect(),
        }
    };
    let recall = |map: Option<Map>| {
        let stage = Stage {
            people: |_| vec![[7.6, 0.0]],
            robot: |_| Pose2::new(6.0, 0.0, 0.0),
            map,
            settings: "still_threshold: 0.5",
            seconds: 3.0,
            ..Stage::default()
        };
        (0..3).map(|seed| stage.run(seed).recall).sum::<f64>() / 3.0
    };
    let without = recall(None);
    assert!(without > 0.6, "{without}");
    for error in [-0.3, 0.3, 0.45, 0.7] {
        let with = recall(Some(map(error)));
        assert!(with >= without, "{with} for {without}, at an error of {error} m");
    }
}
