//! Scans as drivers send them, and as they should not.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use super::*;
use crate::laser::Network;
use crate::laser::network as laser_network;
use crate::messages::common::Header;

#[test]
fn any_step_rate_and_view_will_do() {
    for (degrees, rate, view) in
        [(0.25f64, 40.0, 1.5 * PI), (1.0, 5.5, TAU), (0.35, 10.0, PI), (0.04, 10.0, PI)]
    {
        let laser = Laser { step: degrees.to_radians(), rate, view, ..Laser::default() };
        Stage { laser, seconds: 5.0, ..Stage::default() }
            .holds(&format!("{degrees}° at {rate} Hz"));
    }
}

#[test]
fn upside_down_and_reversed_scans_give_the_same_person() {
    let robot = |time: f64| Pose2::new(0.2 * time, 0.0, 0.1 * time);
    let reversed = |scan: &mut LaserScan| {
        let last = scan.ranges.len() as f32 - 1.0;
        scan.ranges.reverse();
        scan.header.stamp =
            Stamp::from(scan.header.stamp).plus((scan.time_increment * last).into()).into();
        (scan.angle_min, scan.angle_increment, scan.time_increment) =
            (scan.angle_max, -scan.angle_increment, -scan.time_increment);
    };
    let upright = Stage { robot, ..Stage::default() };
    for other in [
        Stage { mounts: vec![(0.0, true)], ..upright.clone() },
        Stage { driver: reversed, ..upright.clone() },
    ] {
        other.holds("mirrored");
        assert!((other.run(1).error - upright.run(1).error).abs() < 0.01);
    }
}

#[test]
fn someone_on_the_seam_of_a_full_circle_is_one_person() {
    let people: People = |time| vec![[-1.5 - 0.4 * time, 0.0]];
    let laser = Laser { view: TAU, ..Laser::default() };
    let drivers: [fn(&mut LaserScan); 3] =
        [|_| {}, |scan| scan.ranges.truncate(718), |scan| scan.ranges.push(scan.ranges[0])];
    for driver in drivers {
        Stage { people, laser: laser.clone(), driver, ..Stage::default() }.holds("the seam");
    }
}

#[test]
fn every_way_of_saying_no_return_is_the_same() {
    fn write(scan: &mut LaserScan, code: f32) {
        scan.ranges.iter_mut().filter(|range| range.is_infinite()).for_each(|range| *range = code);
    }
    let drivers: [fn(&mut LaserScan); 6] = [
        |scan| write(scan, f32::NAN),
        |scan| write(scan, f32::NEG_INFINITY),
        |scan| write(scan, 0.0),
        |scan| write(scan, 0.016),
        |scan| write(scan, scan.range_max),
        |scan| write(scan, 65.533),
    ];
    let stage = Stage {
        laser: Laser { max_range: 5.6, dropouts: 0.05, ..Laser::default() },
        ..Stage::default()
    };
    stage.holds("infinity");
    let error = stage.run(0).error;
    drivers
        .into_iter()
        .for_each(|driver| assert_eq!(Stage { driver, ..stage.clone() }.run(0).error, error));
}

fn spinning(laser: Laser) -> Stage {
    Stage {
        laser: Laser { view: TAU, rate: 5.0, ..laser },
        robot: |time| Pose2::new(0.0, 0.0, 1.2 * (0.9 * time).sin()),
        people: |time| vec![[4.0, 2.5 * (time / 3.0).sin()]],
        seconds: 16.0,
        ..Stage::default()
    }
}

#[test]
fn the_order_of_the_beams_and_the_time_of_the_stamp_are_learnt_while_the_robot_turns() {
    for (is_reversed, stamp_delay) in [(false, 0.0), (true, 0.0), (false, 0.2), (true, 0.2)] {
        let outcome = spinning(Laser { is_reversed, stamp_delay, ..Laser::default() }).run(0);
        let figures = &outcome.status.figures;
        assert_eq!(figures["time_increment_s"] < 0.0, is_reversed);
        assert!((figures["stamp_delay_s"] - stamp_delay).abs() < 0.04, "{figures:?}");
        assert!(
            outcome.recall > 0.8 && outcome.error < 0.16,
            "{} {}",
            outcome.recall,
            outcome.error
        );
    }
}

#[test]
fn a_missing_time_increment_is_made_up_for() {
    let timed = spinning(Laser::default());
    timed.holds("timed");
    let untimed = Stage { driver: |scan| scan.time_increment = 0.0, ..timed.clone() };
    let [found, right] =
        [untimed, timed].map(|stage| stage.run(0).status.figures["time_increment_s"]);
    assert!((found / right - 1.0).abs() < 0.05, "{found} {right}");
}

fn sound() -> LaserScan {
    let shapes = room(&mut Random::seed_from_u64(0));
    let scan =
        Laser::default().scan(&shapes, 0.0, |_| Pose2::default(), &mut Random::seed_from_u64(0)).0;
    LaserScan { header: Header::new(Stamp::from_seconds(START), "base_link"), ..scan }
}

fn status_after(scans: &[LaserScan]) -> Status {
    let mut engine = engine("detectors: {l: {type: laser_scan}}");
    for (step, scan) in (0..).zip(scans) {
        let stamp = Stamp::from_seconds(START + f64::from(step) / 10.0);
        engine.set_time(stamp);
        push(
            &mut engine,
            0,
            &cdr::encode(&LaserScan { header: Header::new(stamp, "base_link"), ..scan.clone() }),
        );
        assert!(
            engine.report().unwrap().people.iter().all(|person| person.position.norm() < 100.0)
        );
    }
    engine.health.detectors.remove(0)
}

#[test]
fn bad_scans_are_dropped_counted_and_explained() {
    let with = |ranges: Vec<f32>| LaserScan { ranges, ..sound() };
    let cases = [
        (with(Vec::new()), "dropped_bad_scans", "no ranges"),
        (
            LaserScan { intensities: vec![0.0; 7], ..sound() },
            "dropped_bad_scans",
            "540 ranges and 7 intensities",
        ),
        (
            with(sound().ranges.iter().map(|range| range * 1e3).collect()),
            "dropped_bad_scans",
            "must be metres",
        ),
        (LaserScan { angle_increment: 0.5, ..sound() }, "dropped_bad_scans", "must be radians"),
        (LaserScan { angle_increment: 0.0, ..sound() }, "dropped_bad_scans", "angle_increment 0"),
        (LaserScan { angle_min: f32::NAN, ..sound() }, "dropped_bad_scans", "angle_min is NaN"),
        (with(vec![1.0; 1500]), "dropped_bad_scans", "more than once"),
        (LaserScan { range_max: 0.0, ..sound() }, "dropped_bad_scans", "range_max 0"),
        (with(vec![1.0; 100_001]), "dropped_too_large", "100000 beams"),
        (with(vec![1.0; 3_000_000]), "dropped_too_large", "100000 beams"),
    ];
    for (scan, counter, words) in cases {
        let status = status_after(&[scan, sound()]);
        let problems: String =
            status.problems(Stamp::from_seconds(START)).map(ToString::to_string).collect();
        assert!(problems.contains(words), "{words}: {problems}");
        assert_eq!((status.counter(counter), status.counter("messages")), (1, 1), "{words}");
    }
}

#[test]
fn nothing_in_range_is_sound_but_a_covered_laser_and_one_that_goes_blind_are_named() {
    let all = |range: f32| LaserScan { ranges: vec![range; 540], ..sound() };
    let blind_scans = |scans: &[LaserScan]| status_after(scans).counter("dropped_blind");
    for code in [f32::INFINITY, f32::NAN, 0.0, 65.533] {
        let status = status_after(&[all(code), all(code)]);
        assert_eq!(status.problems(Stamp::from_seconds(START)).count(), 0, "{code}");
        assert_eq!(blind_scans(&[sound(), all(code), all(code), sound()]), 2, "{code}");
    }
    assert_eq!(blind_scans(&[all(0.06), all(0.01), all(f32::NEG_INFINITY)]), 3);
}

#[test]
fn two_lasers_on_one_topic_are_two_sensors() {
    let people: People = |time| vec![[2.5 * (0.45 * time).cos(), 2.0 * (0.45 * time).sin()]];
    let laser = Laser { view: 200f64.to_radians(), ..Laser::default() };
    let mounts = vec![(0.0, false), (3.1, false)];
    Stage { people, laser, mounts, shares_topic: true, seconds: 14.0, ..Stage::default() }
        .holds("one topic");
}

#[test]
fn a_detector_with_a_frame_takes_only_that_laser_s_scans() {
    let mounts = vec![(0.0, false), (3.1, false)];
    let stage = Stage { mounts, shares_topic: true, settings: "frame: l1", ..Stage::default() };
    assert_eq!(stage.run(0).status.counter("messages"), 80);
}

#[test]
fn a_laser_that_is_not_level_is_named() {
    let mut engine = engine("target_frame: odom\ndetectors: {l: {type: laser_scan}}");
    let transform = Transform::rotation(crate::geometry::Vec3::y() * 0.6);
    engine.push_transforms(
        &[StampedTransform { transform, ..link(0.0, "odom", "base_link", Pose2::default()) }],
        true,
    );
    engine.set_time(Stamp::from_seconds(START + 0.1));
    push(&mut engine, 0, &cdr::encode(&sound()));
    assert!(
        engine.health.detectors[0]
            .problems(engine.now())
            .map(ToString::to_string)
            .any(|sentence| sentence.contains("tilted by 34°"))
    );
}

#[test]
fn a_model_is_read_back_as_it_was_written_or_refused() {
    let bytes = laser_network::to_bytes(laser_network::built_in());
    assert_ne!(laser_network::from_bytes(&bytes).unwrap(), Network::ZERO);
    assert_eq!(laser_network::to_bytes(laser_network::from_bytes(&bytes).unwrap()), bytes);
    let not_a_number = [&bytes[..bytes.len() - 4], &f32::NAN.to_le_bytes()].concat();
    for damaged in
        [&bytes[1..], &bytes[..bytes.len() - 1], &[&bytes[..], &[0]].concat(), &not_a_number]
    {
        assert!(laser_network::from_bytes(damaged).is_err());
    }
}

fn any_scan() -> impl Strategy<Value = LaserScan> {
    let odd = |usual| prop_oneof![9 => usual, 1 => prop::num::f32::ANY];
    let ranges = prop::collection::vec((odd(0.0f32..3.0), 1..30usize), 0..30);
    (odd(-7.0..7.0), odd(-0.02..0.02), odd(-1e-3..1e-3), odd(0.0..30.0), ranges).prop_map(
        |(angle_min, angle_increment, time_increment, range_max, runs)| {
            let ranges = runs.into_iter().flat_map(|(range, count)| vec![range; count]).collect();
            LaserScan {
                angle_min,
                angle_increment,
                time_increment,
                range_max,
                ranges,
                ..LaserScan::default()
            }
        },
    )
}

proptest! {
    #![proptest_config(people_tracker_testing::seeded(150))]
    #[test]
    fn every_scan_is_either_used_or_counted(scans in prop::collection::vec(any_scan(), 1..12)) {
        let status = status_after(&scans);
        prop_assert_eq!(status.counter("messages") + status.counter("dropped_bad_scans"), scans.len() as u64);
    }
}
