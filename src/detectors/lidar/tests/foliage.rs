//! Plants in the wind.

use std::f64::consts::TAU;

use super::*;
use crate::detectors::lidar::settings::ExportSettings;
use crate::formats::learnt::Access;
use crate::sim::lidar::plant;

/// A hedge of 6 m, whose near side is at x = 8 m.
fn hedge() -> Solid {
    Solid::block(Pose2::new(8.5, 0.0, 0.0), [1.0, 6.0], [0.0, 2.2]).leafy(0.3)
}

/// One who stands half a metre in front of the hedge from the start, and one who walks along it and stops.
fn visitors(time: f64) -> Vec<(u64, Vec2)> {
    vec![(1, Vec2::new(7.5, 2.0)), (2, Vec2::new(7.5, (time - 9.0).min(0.0)))]
}

/// Detectors with `reject_foliage` off and on.
fn without_and_with() -> [Rig; 2] {
    [false, true].map(|reject_foliage| {
        let mut settings = settings(Mounting::Fixed);
        settings.finder.background.reject_foliage = reject_foliage;
        Rig::new(settings)
    })
}

/// Plays a garden with the hedge and nine random plants. Leaves sway
/// by 0.15 m for each metre of their height.
fn garden(seeds: [u64; 9], turns: u32) -> [Rig; 2] {
    let mut plants = vec![hedge()];
    for (index, seed) in seeds.into_iter().enumerate() {
        let angle = 1.0 + 0.53 * index as f64;
        let at = Vec2::new(angle.cos(), angle.sin()) * [6.0, 8.0, 7.0][index % 3];
        plants.extend(plant(Pose2::new(at.x, at.y, angle + TAU / 4.0), seed));
    }
    let mut rigs = without_and_with();
    let mut scanner = Scanner::new(Sensor::default(), Site::default(), 1);
    for _ in 0..turns {
        let time = scanner.time();
        let swayed = |(solid, phase): (&Solid, u32)| {
            let angles = Vec2::new(3.1, 4.3) * time + Vec2::new(1.0, 2.0) * f64::from(phase);
            solid.swayed(angles.map(f64::sin) * 0.15)
        };
        scanner.site.solids = plants.iter().zip(0..).map(swayed).collect();
        let packets = scanner.turn(visitors, upright);
        rigs.iter_mut().for_each(|rig| rig.play(&packets));
    }
    rigs
}

/// The false detections, the missed people, and the scans, after `from` seconds.
fn errors(rig: &Rig, from: f64) -> [usize; 3] {
    let mut errors = [0; 3];
    for (time, found) in rig.scans().into_iter().filter(|scan| scan.0 > from) {
        let is_found = |(_, at): &(u64, Vec2)| found.iter().any(|f| (f.xy() - at).norm() < 0.4);
        let hits = visitors(time).into_iter().filter(is_found).count();
        errors = [errors[0] + found.len() - hits, errors[1] + 2 - hits, errors[2] + 1];
    }
    errors
}

#[test]
fn fewer_shrubs_pass_for_people_while_those_in_front_of_a_hedge_are_found() {
    let shrubs = std::array::from_fn(|index| 27 + 3 * index as u64);
    let [without, with] = garden(shrubs, 110).map(|rig| errors(&rig, 7.0));
    assert!(without[0] > without[2] && 2 * with[0] < without[0], "{without:?} {with:?}");
    assert_eq!(with[1], 0);
}

#[test]
#[ignore = "it measures the figures of docs/figures.md"]
fn measure_gardens() {
    let mut totals = [[0; 3]; 2];
    for first in (100..190).step_by(9) {
        let rigs = garden(std::array::from_fn(|index| first + index as u64), 200);
        for (total, rig) in totals.iter_mut().zip(rigs) {
            total.iter_mut().zip(errors(&rig, 10.0)).for_each(|(sum, count)| *sum += count);
        }
    }
    for (name, [false_people, missed, scans]) in ["false", "true"].into_iter().zip(totals) {
        let rate = false_people as f64 / scans as f64;
        println!("reject_foliage {name}: {rate:.2} false a scan, {missed} of {} missed", 2 * scans);
    }
}

#[test]
fn foliage_is_exported_saved_and_forgotten_with_the_background() {
    let folder = tempfile::tempdir().unwrap();
    let export = ExportSettings { folder: Some(folder.path().into()), ..ExportSettings::default() };
    let background_file = Some(folder.path().join("garden.background"));
    let settings = LidarSettings {
        export,
        background_file,
        background_access: Access::ReadWrite,
        ..settings(Mounting::Fixed)
    };
    let site = Site { solids: vec![hedge()], ..Site::default() };
    let packets = record(&mut Scanner::new(Sensor::default(), site, 1), 55, visitors, upright);
    let mut rig = Rig::new(settings.clone());
    rig.play(&packets);
    let volume = rig.finish().figure("foliage_volume");
    assert!((4.0..14.0).contains(&volume), "{volume}");

    let path = folder.path().join("run_001/foliage.csv");
    let patches = exports::rows(&path, ["volume", "x_low", "y_low", "y_high"]);
    let patches = patches.into_iter().map(|row| row.map(|cell| cell.parse::<f64>().unwrap()));
    let [_, corners @ ..] = patches.max_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
    assert!((Vec3::from(corners) - Vec3::new(8.0, -3.0, 3.0)).amax() < 0.3, "{corners:?}");

    let mut rig = Rig::new(settings);
    rig.play(&packets[..400]);
    assert_eq!(rig.figure("foliage_volume"), volume);
    rig.obey(Command::ForgetBackground);
    rig.play(&packets[400..800]);
    assert_eq!(rig.figure("foliage_volume"), 0.0);
}

#[test]
fn someone_who_stands_by_a_wall_is_no_foliage_to_a_noisy_sensor_that_shakes() {
    let people = |_| vec![(1, Vec2::new(11.3, 2.0)), (2, Vec2::new(4.0, -3.0))];
    let mut scanner = Scanner::new(Sensor { noise: 0.06, ..Sensor::default() }, room(), 1);
    let shaking =
        |time: f64| Transform::new(Vec3::z() * 1.6, Vec3::z() * 0.003 * (24.0 * time).sin());
    let packets = record(&mut scanner, 100, people, shaking);
    let [without, with] = without_and_with().map(|mut rig| {
        rig.play(&packets);
        rig.scans().iter().map(|scan| scan.1.len()).collect::<Vec<_>>()
    });
    assert_eq!(with, without);
    assert!(with.iter().sum::<usize>() > 180, "{with:?}");
}
