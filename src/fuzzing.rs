//! What the fuzz targets feed with arbitrary bytes. Bad input may be refused, but must never panic.

use std::path::Path;

use crate::config::Config;
use crate::detectors::Message;
#[cfg(fuzzing)]
pub use crate::detectors::lidar::fuzzing::{capture, cloud, packets};
use crate::formats::{background, calibration, mot};
use crate::geometry::Stamp;
use crate::messages::{image, map, tf};
use crate::pipeline::{Pipeline, Report};
use crate::replay::{Session, play};

const DETECTORS: &str = "tracker_frequency: 1
detectors:
  legs: {topic: /legs/people}
  named: {people_topic: named}
  measured: {type: position_measurement_array, topic: measured}
  relayed: {type: detections, topic: relayed}
  flat: {type: detection_2d, topic: flat, camera_info: info, image: image}
  solid: {type: detection_3d, topic: solid}";

/// Runs `work` in a session with every kind of detector but a LiDAR, and checks what comes out.
fn in_session<T>(work: impl FnOnce(&mut Session<'_>) -> Option<T>) -> Option<T> {
    let mut sink = |report: &Report, _: &mut Pipeline| {
        assert!(report.people.iter().all(|person| person.position.norm().is_finite()));
        Ok(())
    };
    work(&mut Session::new(&Config::parse(DETECTORS).ok()?, &mut sink).ok()?)
}

/// A file of any kind but a LiDAR's data, tried on every reader. Returns how many took it.
pub fn file(bytes: &[u8]) -> usize {
    let Ok(folder) = tempfile::tempdir() else { return 0 };
    let put = |name: &str| {
        let path = folder.path().join(name);
        let _ = std::fs::create_dir_all(path.parent().unwrap_or(&path));
        let _ = std::fs::write(&path, bytes);
        path
    };
    let is_sequence = |folder: &Path| {
        mot::sequences(folder)
            .is_ok_and(|all| all.iter().all(|one| one.detections(None, true).is_ok()))
    };
    let path = put("input");
    put("table/det/det.txt");
    put("array/det/det.npy");
    put("described/seqinfo.ini");
    let outcomes = [
        Config::load(&path).is_ok(),
        in_session(|session| play(&path, session).ok()).is_some(),
        background::read(&path).is_ok(),
        calibration::read_angles(&path, &mut Default::default()).is_ok(),
        is_sequence(&folder.path().join("table")),
        is_sequence(&folder.path().join("array")),
        is_sequence(&folder.path().join("described")),
    ];
    outcomes.into_iter().filter(|&taken| taken).count()
}

/// A serialised message, tried as every type that the node reads. Returns how often it was dropped.
pub fn message(bytes: &[u8]) -> usize {
    let dropped = in_session(|session| {
        session.advance(Stamp(0)).ok()?;
        let transforms = tf::decode_for(&mut session.pipeline, bytes);
        session.transforms(&transforms, true).ok()?;
        map::deliver(bytes, &mut session.pipeline);
        for index in 0..session.drivers.len() {
            for (input, topic) in session.drivers[index].detector.inputs().iter().enumerate().rev()
            {
                for type_name in topic.types {
                    session
                        .message(index, Message { input, type_name, bytes, received: Stamp(0) })
                        .ok()?;
                }
            }
        }
        session.finish().ok()?;
        let counters = session.pipeline.health.detectors.iter().flat_map(|status| &status.counters);
        Some(counters.filter(|counter| counter.0.starts_with("dropped")).count())
    });
    dropped.unwrap_or_default() + usize::from(image::raw_image(bytes).is_err())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const TABLE: &[u8] =
        b"time,detector,x,y\n0.0,legs,1,2\n0.1,legs,1.1,2\n0.2,legs,,\n0.3,legs,1.3,2\n";

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]
        #[test]
        fn damage_never_panics(place in 0..TABLE.len(), noise in prop::collection::vec(any::<u8>(), 0..40)) {
            prop_assert!(file(TABLE) > 0);
            file(&[&TABLE[..place], &noise, &TABLE[place..]].concat());
            prop_assert!(message(&[&[0, 1, 0, 0], &noise[..]].concat()) > 0);
        }
    }
}
