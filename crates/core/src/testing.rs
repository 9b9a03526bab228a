//! What the tests of several rooms share.

use crate::analytics::AnalyticsSettings;
use crate::engine::{EngineSettings, InputSettings};
use crate::geometry::{Pose2, Stamp, StampedTransform};
use crate::settings::{Addressee, Reader, rules, yaml};
use crate::tracking::DetectorSettings;

/// Reads a configuration whose detectors all list poses. Their topics are not used.
pub(crate) fn settings(text: &str) -> (EngineSettings, AnalyticsSettings) {
    let given = yaml::parse(text, Addressee { namespace: "", names: &["people_tracker"] }).unwrap();
    let mut reader = Reader::new(&given, <_>::default());
    let mut engine: EngineSettings = reader.read();
    let analytics = reader.read();
    let filter = engine.tracker.filter;
    for name in reader.children("detectors") {
        reader.within(&format!("detectors.{name}"), |reader| {
            rules::name().read_field(&mut String::new(), "topic", "", reader);
            let model = reader.read_over(DetectorSettings { filter, ..<_>::default() });
            let input = reader.read_over(InputSettings { name, ..<_>::default() });
            engine.add_detector(input, model);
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
