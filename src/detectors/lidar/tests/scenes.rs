//! What is found in scenes of known people and things.

use super::*;
use crate::formats::learnt::Access;
use crate::lidar::Region;
use crate::messages::common::Header;

fn nobody(_: f64) -> Vec<(u64, Vec2)> {
    Vec::new()
}

/// A fixed detector that has learnt the empty room, and its sensor.
fn warm(settings: LidarSettings) -> (Rig, Scanner) {
    let (mut rig, mut scanner) = (Rig::new(settings), Scanner::new(Sensor::default(), room(), 1));
    rig.play(&record(&mut scanner, 25, nobody, upright));
    (rig, scanner)
}

/// Plays a few turns over and over, one a second, until `seconds` have passed.
fn linger(
    rig: &mut Rig,
    scanner: &mut Scanner,
    seconds: usize,
    people: fn(f64) -> Vec<(u64, Vec2)>,
) {
    let turns: Vec<_> = (0..5).map(|_| scanner.turn(people, upright)).collect();
    for (second, turn) in turns.iter().cycle().take(seconds).enumerate() {
        let shift = second as f64 - 0.1 * (second % 5) as f64;
        for (time, bytes) in turn {
            // A blank clock, since the same times would come round again.
            let bytes = [&bytes[..1250], &[0; 4], &bytes[1254..1256], &[0; 6]].concat();
            rig.send(DATAGRAM, &bytes, time + shift);
        }
    }
}

#[test]
fn people_in_view_from_the_start_are_found_in_every_scan() {
    let packets =
        record(&mut Scanner::new(Sensor::default(), room(), 1), 45, three_people, upright);
    for mounting in [Mounting::Fixed, Mounting::Moving] {
        let mut rig = Rig::new(settings(mounting));
        rig.play(&packets);
        rig.expect(0.0, three_people, upright);
    }
}

#[test]
fn people_who_stand_by_a_wall_or_a_bench_are_found() {
    let people =
        |_| vec![(1, Vec2::new(11.3, 2.0)), (2, Vec2::new(3.0, 8.3)), (3, Vec2::new(-2.7, -3.2))];
    let mut rig = Rig::new(settings(Mounting::Fixed));
    rig.play(&record(&mut Scanner::new(Sensor::default(), room(), 1), 30, people, upright));
    rig.expect(0.3, people, upright);
}

#[test]
fn any_height_tilt_and_slope_will_do() {
    for (height, tilt, slope) in [(0.4, 0.0, 0.0), (3.0, 0.3, 0.0), (1.2, -0.1, 0.08)] {
        let pose = |_| Transform::new(Vec3::z() * height, Vec3::y() * tilt);
        let people = |time: f64| vec![(1, Vec2::new(7.0, time - 1.0)), (2, Vec2::new(9.0, 3.0))];
        let site = Site { slope: Vec2::new(slope, 0.0), ..room() };
        let packets = record(&mut Scanner::new(Sensor::default(), site, 1), 6, people, pose);
        let mut rig = Rig::new(settings(Mounting::Moving));
        rig.play(&packets);
        rig.expect(0.0, people, pose);
    }
}

#[test]
fn someone_who_stands_for_ten_minutes_stays_while_moved_furniture_fades() {
    let stander = |_| vec![(1, Vec2::new(5.0, 2.0))];
    let (mut rig, mut scanner) = warm(settings(Mounting::Fixed));
    scanner.site.solids.truncate(5);
    scanner.site.solids.push(Solid::block(Pose2::new(-2.0, 6.0, 0.3), [1.2, 0.5], [0.0, 1.8]));
    scanner.site.solids.extend(Solid::bench(Pose2::new(2.0, -5.0, 0.0)));
    linger(&mut rig, &mut scanner, 600, stander);
    rig.expect(2.6, stander, upright);
    let clusters: Vec<f64> = rig.figures("clusters").skip(26).collect();
    assert!(clusters.len() > 590 && clusters[10] >= 3.0, "{:?}", &clusters[..11]);
    assert!(clusters[45..].iter().all(|&count| count == 1.0), "{clusters:?}");
}

#[test]
fn what_looks_like_a_person_and_never_moves_fades_after_the_standing_time() {
    let mut settings = settings(Mounting::Fixed);
    (settings.finder.background.standing_time, settings.finder.background.absorb_time) =
        (10.0, 3.0);
    let (mut rig, mut scanner) = warm(settings);
    linger(&mut rig, &mut scanner, 20, |_| vec![(1, Vec2::new(5.0, 2.0))]);
    let counts: Vec<usize> = rig.scans()[25..].iter().map(|scan| scan.1.len()).collect();
    assert_eq!((counts[8], counts[18]), (1, 0), "{counts:?}");
}

#[test]
fn someone_who_stood_through_the_warm_up_leaves_no_ghost() {
    let leaver = |time: f64| vec![(1, Vec2::new(10.5, (time - 3.0).max(0.0)))];
    let mut rig = Rig::new(settings(Mounting::Fixed));
    rig.play(&record(&mut Scanner::new(Sensor::default(), room(), 1), 50, leaver, upright));
    rig.expect(0.0, leaver, upright);
    assert_eq!(rig.figure("clusters"), 1.0);
}

#[test]
fn a_region_has_its_own_margin() {
    let shifted = |regions| {
        let mut settings = settings(Mounting::Fixed);
        settings.finder.background.regions = regions;
        let (mut rig, mut scanner) = warm(settings);
        scanner.site.solids.push(Solid::block(Pose2::new(0.0, 8.6, 0.0), [4.0, 0.2], [0.0, 2.0]));
        rig.play(&record(&mut scanner, 3, nobody, upright));
        rig.figure("foreground_points")
    };
    let hedge = Region {
        x: -3.0..=3.0,
        y: 8.0..=9.0,
        z: -9.0..=9.0,
        margin: 0.6,
        neighbours: 1,
        absorb_time: 30.0,
    };
    assert!(shifted(Vec::new()) > 1000.0);
    assert!(shifted(vec![hedge]) < 20.0);
}

#[test]
fn a_damaged_background_is_set_aside_and_a_failed_save_is_tried_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("room.background");
    std::fs::write(&path, "people_tracker background 2\ncut").unwrap();
    let mut rig = Rig::new(LidarSettings {
        background_file: Some(path.clone()),
        background_access: Access::ReadWrite,
        ..settings(Mounting::Fixed)
    });
    assert!(folder.path().join("room.background.damaged").exists());
    std::fs::create_dir(&path).unwrap();
    let mut scanner = Scanner::new(Sensor::default(), room(), 1);
    rig.play(&record(&mut scanner, 25, nobody, upright));
    assert!(
        rig.dropped().contains(&"unusable_backgrounds") && rig.dropped().contains(&"failed_saves")
    );
    std::fs::remove_dir(&path).unwrap();
    rig.play(&record(&mut scanner, 55, nobody, upright));
    assert!(path.metadata().unwrap().len() > 500_000);
}

#[test]
fn a_saved_background_is_used_from_the_first_scan_until_it_is_reset() {
    let folder = tempfile::tempdir().unwrap();
    let background_file = Some(folder.path().join("room.background"));
    let settings = LidarSettings {
        background_file,
        background_access: Access::ReadWrite,
        ..settings(Mounting::Fixed)
    };
    let (_, mut scanner) = warm(settings.clone());
    let mut rig = Rig::new(settings);
    rig.play(&record(&mut scanner, 1, three_people, upright));
    assert_eq!((rig.figure("scans"), rig.figure("clusters")), (1.0, 3.0));
    assert!(rig.figure("background_share") > 0.95);
    rig.obey(Command::ForgetBackground);
    rig.play(&record(&mut scanner, 1, three_people, upright));
    assert_eq!(rig.figure("background_share"), 0.0);
}

#[test]
fn a_sensor_that_was_knocked_says_so_and_learns_again() {
    let (mut rig, mut scanner) = warm(settings(Mounting::Fixed));
    let knocked = |_| Transform::new(Vec3::new(1.0, 1.0, 1.3), Vec3::z() * 0.5);
    rig.play(&record(&mut scanner, 80, nobody, knocked));
    assert_eq!(rig.dropped(), ["background_losses"]);
    assert!(rig.figure("background_share") > 0.99);
    rig.expect(8.0, nobody, knocked);
}

#[test]
fn point_clouds_of_any_number_of_beams_will_do() {
    let mut scanner = Scanner::new(Sensor::default(), room(), 1);
    let clouds: Vec<_> = (0..30).map(|_| points_of(&scanner.turn(three_people, upright))).collect();
    // Every beam, and then only those about 1° apart or more.
    for is_sparse in [false, true] {
        let mut rig = Rig::new(LidarSettings { packets: None, ..settings(Mounting::Fixed) });
        for (turn, cloud) in (1..).zip(&clouds) {
            let is_kept = |ring: usize| !is_sparse || !(5..29).contains(&ring) || ring % 3 == 2;
            let points = cloud.iter().filter(|point| is_kept(point[4] as usize));
            let points = points.map(|&[x, y, z, .., time]| [x, y, z, time]);
            let header = Header::new(host_time(f64::from(turn) * 0.1), "velodyne");
            let bytes = crate::messages::cloud::encode(&header, ["x", "y", "z", "time"], points);
            rig.send(POINT_CLOUD, &bytes, f64::from(turn) * 0.1);
        }
        rig.expect(0.0, three_people, upright);
        assert!(rig.figure("background_share") > 0.95);
    }
}

#[test]
fn a_place_is_vacated_when_its_person_is_gone_but_not_while_they_are_hidden() {
    let free_space = |people: &dyn Fn(f64) -> Vec<(u64, Vec2)>| {
        let mut site = room();
        site.solids.push(Solid::block(Pose2::new(4.0, 1.5, 0.0), [0.3, 1.0], [0.0, 3.0]));
        let mut rig = Rig::new(settings(Mounting::Moving));
        rig.play(&record(&mut Scanner::new(Sensor::default(), site, 1), 22, people, upright));
        assert!(rig.scans().last().unwrap().1.is_empty());
        rig.outbox.detections.iter().flat_map(|scan| scan.free_space.clone()).collect::<Vec<_>>()
    };
    assert!(free_space(&|time| vec![(1, Vec2::new(7.0, 0.4 + time))]).is_empty());
    let places = free_space(&|time| {
        [(1, Vec2::new(7.0, -3.0))].into_iter().filter(|_| time < 1.0).collect()
    });
    assert!((places[0].xy() - Vec2::new(7.0, -3.0)).norm() < 0.1);
}

#[test]
fn a_sensor_that_sees_no_floor_takes_its_height_from_people_and_otherwise_asks_for_it() {
    let wall = |x, y, footprint| Solid::block(Pose2::new(x, y, 0.0), footprint, [0.0, 3.5]);
    let walls = [-3.0, 3.0].map(|at| [wall(at, 0.0, [0.1, 6.0]), wall(0.0, at, [6.0, 0.1])]);
    let site = Site { solids: walls.concat(), ..Site::default() };
    let pose = |_| Transform::translation(0.0, 0.0, 2.0);
    let play = |height, people: fn(f64) -> Vec<(u64, Vec2)>| {
        let mut settings = settings(Mounting::Fixed);
        settings.finder.height = height;
        let mut rig = Rig::new(settings);
        rig.play(&record(&mut Scanner::new(Sensor::default(), site.clone(), 1), 51, people, pose));
        rig
    };
    assert_eq!(play(None, nobody).dropped(), ["scans_without_ground"]);
    assert!(play(Some(2.0), nobody).dropped().is_empty());
    let person = |_| vec![(1, Vec2::new(1.9, 1.5))];
    for height in [None, Some(2.0)] {
        let rig = play(height, person);
        assert!(rig.dropped().is_empty());
        rig.expect(0.5, person, pose);
    }
}

#[test]
fn a_van_that_creeps_past_is_nobody_while_a_walker_beside_it_is_found() {
    let walker = |time: f64| vec![(1, Vec2::new(time - 2.0, 3.0))];
    for mounting in [Mounting::Fixed, Mounting::Moving] {
        let (mut rig, mut scanner) = warm(settings(mounting));
        for turn in 0..45 {
            let van = Pose2::new(0.15 * f64::from(turn) - 9.0, -6.0, 0.0);
            scanner.site = room();
            scanner.site.solids.extend(crate::sim::lidar::van(van, 7));
            rig.play(&record(&mut scanner, 1, walker, upright));
        }
        rig.expect(2.6, walker, upright);
    }
}
