//! What the tests of several rooms share.

use crate::analytics::{self, AnalyticsSettings};
use crate::engine::{EngineSettings, keys};
use crate::geometry::{Pose2, Stamp, StampedTransform};
use crate::settings::{Addressee, Reader, yaml};
use crate::tracking::DetectorSettings;

/// Reads a configuration whose detectors all list poses. Their topics are not used.
pub(crate) fn settings(text: &str) -> (EngineSettings, AnalyticsSettings) {
    let given = yaml::parse(text, Addressee { namespace: "", names: &["people_tracker"] }).unwrap();
    let mut reader = Reader::new(&given, <_>::default());
    let (mut engine, filter) = keys::engine(&mut reader);
    let analytics = analytics::keys::read(&mut reader);
    for name in reader.children("detectors") {
        reader.within(&format!("detectors.{name}"), |reader| {
            reader.optional_text(("topic", ""));
            let model = keys::detector(reader, &DetectorSettings { filter, ..<_>::default() });
            engine.add_detector(keys::input(reader, &name), model);
        });
    }
    reader.refuse_unknown_keys();
    assert_eq!(reader.errors, Vec::<String>::new());
    (engine, analytics)
}

pub(crate) fn link(seconds: f64, parent: &str, child: &str, pose: Pose2) -> StampedTransform {
    StampedTransform {
        stamp: Stamp::from_seconds(seconds),
        parent: parent.into(),
        child: child.into(),
        transform: pose.transform(),
    }
}
