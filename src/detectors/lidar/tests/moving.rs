//! A LiDAR on a turning robot, in front of the whole engine.

use super::*;
use crate::config::Config;
use crate::engine::Engine;
use crate::geometry::StampedTransform;

/// The farthest that anyone is published from where they are. The packets take `delay` seconds to
/// arrive, tf takes 0.05 s, and the sensor's clock is `shift` seconds ahead.
fn worst_error(keys: &str, shift: f64, delay: f64) -> f64 {
    let pose = |time: f64| Transform::new(Vec3::new(time - 1.0, 0.0, 1.2), Vec3::z() * 1.5 * time);
    let text = format!(
        "{{target_frame: odom, detectors: {{roof: {{type: pandar40p, mounting: moving, {keys}}}}}}}"
    );
    let config = Config::parse(&text).unwrap();
    let detectors = config.build_detectors().unwrap();
    let mut engine = Engine::new(config.engine, "test").with_detectors(detectors);
    let sensor = Sensor { epoch: host_time(shift), ..Sensor::default() };
    let (mut scanner, mut tf_time) = (Scanner::new(sensor, room(), 1), 0.0);
    for (time, bytes) in record(&mut scanner, 14, three_people, pose) {
        let received = host_time(time + delay);
        engine.set_time(received);
        while tf_time < time + delay - 0.05 {
            let (stamp, parent, child) = (host_time(tf_time), "odom".into(), "lidar".into());
            engine.push_transforms(
                &[StampedTransform { stamp, parent, child, transform: pose(tf_time) }],
                false,
            );
            tf_time += 0.02;
        }
        engine.push_message(0, Message { input: 0, type_name: DATAGRAM, bytes: &bytes, received });
        engine.fuse();
    }
    let report = engine.report().unwrap();
    let error = |(_, at): (u64, Vec2)| {
        report
            .people
            .iter()
            .map(|person| (person.position - at).norm())
            .fold(f64::INFINITY, f64::min)
    };
    three_people(report.stamp.since(host_time(0.0))).into_iter().map(error).fold(0.0, f64::max)
}

#[test]
fn scans_wait_for_tf_and_are_corrected_by_it() {
    assert!(worst_error("", 0.0, 0.0) < 0.2);
}

#[test]
fn latency_applies_to_the_sensors_poses() {
    assert!(worst_error("latency: 0.2", 0.0, 0.2) < 0.25);
    assert!(worst_error("", 0.0, 0.2) > 1.0);
}

#[test]
fn so_does_the_offset_of_another_clock() {
    for shift in [5.0, 3600.0] {
        assert!(worst_error("timestamps: lidar", shift, 0.0) < 0.2, "{shift}");
    }
}
