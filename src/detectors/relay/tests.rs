//! A detector behind a relay, against the same one in the tracker's own node.

use nalgebra::UnitQuaternion;

use crate::config::Config;
use crate::engine::{DATAGRAM, Engine, Message, SensorModel};
use crate::geometry::{Stamp, StampedTransform, Transform, Vec2, Vec3};
use crate::messages::detections::{Format, encode, encode_plain};
use crate::sim::lidar::{Scanner, Sensor, Site};

fn engine(detector: &str) -> Engine {
    let text =
        format!("{{target_frame: hall, base_frame: hall, detectors: {{d: {{{detector}}}}}}}");
    let config = Config::parse(&text).unwrap();
    let detectors = config.build_detectors().unwrap();
    let mut engine = Engine::new(config.engine, "test").with_detectors(detectors);
    let transform =
        Transform::from_parts(Vec3::new(3.0, 1.0, 1.6).into(), UnitQuaternion::identity());
    let (parent, child) = ("hall".into(), "lidar".into());
    engine.push_transforms(&[StampedTransform { stamp: Stamp(0), parent, child, transform }], true);
    engine.tap.found.insert(0, Vec::new());
    engine
}

/// What the sender and the receiver each report, when the receiver gets messages of this format.
fn reports(format: Format) -> [Vec<String>; 2] {
    let mut sender =
        engine("type: pandar40p, mounting: moving, latency: 0.05, detections_topic: found");
    let (mut receiver, mut seen) =
        (engine("type: detections, topic: found"), [Vec::new(), Vec::new()]);
    let mut scanner = Scanner::new(Sensor::default(), Site::default(), 1);
    // One of the two vanishes in plain view, which only the free space shows at once.
    let people = |t: f64| {
        [(1, Vec2::new(4.0, t)), (2, Vec2::new(-5.0, 1.0))][..if t < 1.2 { 2 } else { 1 }].to_vec()
    };
    for (time, bytes) in
        (0..18).flat_map(|_| scanner.turn(people, |_| Transform::translation(0.0, 0.0, 1.6)))
    {
        let received = Stamp::from_seconds(100.0).plus(time);
        sender.set_time(received);
        receiver.set_time(received);
        sender.push_message(0, Message { input: 0, type_name: DATAGRAM, bytes: &bytes, received });
        if sender.fuse() == 0 {
            continue;
        }
        let found = sender.tap.found.get_mut(&0).unwrap().remove(0);
        let bytes = match format {
            Format::Detections => encode_plain(&found),
            _ => encode(&found, &SensorModel::of(sender.settings(), 0)),
        };
        let type_name = format.types()[0];
        receiver.push_message(0, Message { input: 0, type_name, bytes: &bytes, received });
        assert_eq!(receiver.fuse(), 1);
        for (engine, seen) in [&mut sender, &mut receiver].into_iter().zip(&mut seen) {
            seen.push(format!("{:.6?}", engine.report().unwrap().people));
        }
    }
    seen
}

#[test]
fn a_relayed_detector_gives_exactly_what_a_local_one_does() {
    let [local, relayed] = reports(Format::SensorDetections);
    assert!(local[10].contains("id: 2") && !local[16].contains("id: 2"));
    assert_eq!(local, relayed);
}

#[test]
fn plain_detections_are_tracked_too() {
    let [local, plain] = reports(Format::Detections);
    assert!(plain[10].contains("id: 2") && plain != local);
}
