//! What the fuzz targets feed with arbitrary bytes. Bad input may be refused, but must never panic.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::config::Config;
pub use crate::detectors::lidar::fuzzing::{capture, cloud, packets};
use crate::engine::Message;
use crate::engine::{Engine, Report};
use crate::eval::{score, score_boxes};
use crate::formats::alignment::AlignmentFile;
use crate::formats::learnt::{self, Access};
use crate::formats::{calibration, laser_model, mot, mot_tracks};
use crate::geometry::Stamp;
use crate::lidar::{Background, Calibration};
use crate::messages::{Encoder, Output, map, tf};
use crate::replay::{Session, play};

const DETECTORS: &str = "tracker_frequency: 0.1
detectors:
  legs: {topic: /legs/people}
  named: {people_topic: named, matching_algorithm: NN_LABELED, observation_model: POLAR}
  measured: {type: position_measurement_array, topic: measured, filter_type: PF}
  single: {type: pose_stamped, topic: single}
  relayed: {type: detections, topic: relayed}
  flat: {type: detection_2d, topic: flat, camera_info: info, image: image, depth_image: depth, tracked_boxes: boxes}
  solid: {type: detection_3d, topic: solid, image: image, camera_info: info}
  sweep: {type: laser_scan, topic: sweep}";

/// Runs `work` in a session with every kind of detector but a 3D LiDAR, and checks what comes out.
fn in_session<T>(work: impl FnOnce(&mut Session<'_>) -> Option<T>) -> Option<T> {
    let config = Config::parse(DETECTORS).expect("the detectors are valid");
    let mut encoder = Encoder::new(&config.engine);
    let mut sink = |report: &Report, _: &mut Engine| {
        for person in &report.people {
            let mut numbers =
                person.position.iter().chain(&person.velocity).chain(&person.covariance);
            assert!(numbers.all(|number| number.is_finite()), "{person:?}");
        }
        for output in Output::ALL {
            encoder.encode(output, report);
        }
        Ok(())
    };
    work(&mut Session::new(&config, &mut sink).ok()?)
}

/// Writes `bytes` under each of these names.
fn saved<const N: usize>(bytes: &[u8], names: [&str; N]) -> (TempDir, [PathBuf; N]) {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let paths = names.map(|name| {
        let path = folder.path().join(name);
        let made = std::fs::create_dir_all(path.parent().unwrap_or(&path));
        made.and_then(|()| std::fs::write(&path, bytes)).expect("it has room");
        path
    });
    (folder, paths)
}

fn is_played(path: &Path) -> bool {
    in_session(|session| play(path, session).ok()).is_some()
}

/// A configuration. One that is accepted must mean the same once it has been written out.
pub fn config(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    // These name files, which would be any on this machine.
    if ["angles", "firetimes", "onnx", "\\"].iter().any(|key| text.to_lowercase().contains(key)) {
        return false;
    }
    let Ok(config) = Config::parse(&text) else { return false };
    let again = Config::parse(&config.yaml_in_force()).expect("what is in force is valid");
    assert_eq!(again.engine, config.engine);
    true
}

/// A table, a `seqinfo.ini`, an array, a background, a laser's model or an alignment, after a byte that chooses the reader.
/// Returns whether that took it.
pub fn file(bytes: &[u8]) -> bool {
    let Some((reader, bytes)) = bytes.split_first() else { return false };
    let reader = usize::from(reader % 12);
    let names = ["det/det.txt", "det/det.npy", "seqinfo.ini"];
    let (folder, [path]) = saved(bytes, [names.get(reader).unwrap_or(&"input")]);
    let restore = |snapshot| Background::new(<_>::default()).restore(&snapshot);
    match reader {
        0..3 => mot::sequences(folder.path())
            .is_ok_and(|all| all.iter().all(|one| one.detections(None, true).is_ok())),
        3 => is_played(&path),
        4 => crate::eval::read_instants(&path).map(|instants| score(&instants, &instants)).is_ok(),
        5 => learnt::load(&path, Access::Read).map(|snapshot| snapshot.map(restore)).is_ok(),
        6 => calibration::read_angles(&path, &mut Calibration::default()).is_ok(),
        7 => calibration::read_firetimes(&path, &mut Calibration::default()).is_ok(),
        8 => laser_model::read(&path).is_ok(),
        9 => mot::read_camera_motion(&path).is_ok(),
        10 => mot_tracks::read_truth(&path, None)
            .and_then(|truth| Ok(score_boxes(&[(truth, mot_tracks::read_results(&path, None)?)])))
            .is_ok(),
        _ => in_session(|session| {
            AlignmentFile::load(&path, Access::Read, &mut session.engine);
            session.engine.health.take_warnings().is_empty().then_some(())
        })
        .is_some(),
    }
}

/// A bag's file, and a bag's `metadata.yaml`. Returns whether it played as either.
pub fn bag(bytes: &[u8]) -> bool {
    let (_folder, paths) = saved(bytes, ["bag.mcap", "metadata.yaml"]);
    is_played(&paths[0]) || is_played(&paths[1])
}

/// A run of ROS messages. Each has a byte that chooses its topic and type, a byte of hundredths of
/// a second since the last, and a little-endian `u16` of length. Returns how many were fused.
pub fn message(mut bytes: &[u8]) -> u64 {
    let fused = in_session(|session| {
        let mut routes = Vec::new();
        for (index, (topics, _)) in session.inputs.iter().enumerate() {
            for (input, topic) in topics.iter().enumerate() {
                routes.extend(topic.types.iter().map(|&type_name| (index, input, type_name)));
            }
        }
        let mut received = Stamp::from_seconds(100.0);
        while let Some((&[route, delay, low, high], rest)) = bytes.split_first_chunk() {
            let length = usize::from(u16::from_le_bytes([low, high])).min(rest.len());
            let body = &rest[..length];
            let route = usize::from(route);
            (bytes, received) = (&rest[length..], received.plus(f64::from(delay) / 100.0));
            session.advance(received).ok()?;
            match route.checked_sub(3).map(|route| routes[route % routes.len()]) {
                Some((index, input, type_name)) => {
                    let message = Message { input, type_name, bytes: body, received };
                    session.message(|engine| engine.push_message(index, message))
                }
                None if route == 2 => session.push(|engine| engine.push_map(map::decode(body))),
                None => session.push(|engine| engine.push_tf(tf::decode(body), route == 1)),
            }
            .ok()?;
        }
        session.finish().ok()?;
        Some(session.engine.health.tracker.counter("messages"))
    });
    fused.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::messages::cdr;
    use crate::messages::common::{Header, Pose, PoseArray};

    const TABLE: &[u8] =
        b"\x03time,detector,x,y\n0.0,legs,1,2\n0.1,legs,1.1,2\n0.2,legs,,\n0.3,legs,1.3,2\n";

    /// Five PoseArrays for `legs`, whose route is 10.
    fn messages() -> Vec<u8> {
        let one = |step: i32| {
            let header =
                Header::new(Stamp::from_seconds(100.1 + f64::from(step) / 10.0), "base_link");
            let body = cdr::encode(&PoseArray { header, poses: vec![Pose::default()] });
            [&[10, 10, body.len() as u8, 0], &body[..]].concat()
        };
        (0..5).flat_map(one).collect()
    }

    #[test]
    fn each_target_takes_sound_input() {
        assert!(config(DETECTORS.as_bytes()) && file(TABLE) && !bag(TABLE));
        assert_eq!(message(&messages()), 5);
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(100))]
        #[test]
        fn damage_never_panics(place: prop::sample::Index, noise in prop::collection::vec(any::<u8>(), 0..9)) {
            let damaged = |sound: &[u8]| {
                let (before, after) = sound.split_at(place.index(sound.len()));
                [before, &noise, after.get(noise.len()..).unwrap_or_default()].concat()
            };
            config(&damaged(DETECTORS.as_bytes()));
            file(&damaged(TABLE));
            prop_assert!( message(&damaged(&messages())) <= 5);
        }
    }
}
