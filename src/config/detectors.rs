//! The keys that say what kind each detector is, and where its input comes from.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::reader::{Reader, Value, Values};
use super::topic::topic;
use crate::detectors::Kind;
use crate::messages::detections::Format;

const MAX_DETECTORS: usize = 1000;

/// The detectors' names, in alphabetical order.
pub(crate) fn names(reader: &mut Reader) -> Vec<String> {
    let names = reader.children("detectors");
    if (1..=MAX_DETECTORS).contains(&names.len()) {
        return names;
    }
    reader.error(
        "detectors",
        format!("must name from 1 to {MAX_DETECTORS} detectors, each with its topic"),
    );
    Vec::new()
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Poses(Format),
    Detection2d,
    Detection3d,
    Pandar40p,
    PointCloud,
}

const TYPES: &[(&str, Type)] = &[
    ("pose_array", Type::Poses(Format::PoseArray)),
    ("position_measurement_array", Type::Poses(Format::PositionMeasurements)),
    ("pose_stamped", Type::Poses(Format::PoseStamped)),
    ("point_stamped", Type::Poses(Format::PointStamped)),
    ("detections", Type::Poses(Format::Detections)),
    ("detection_2d", Type::Detection2d),
    ("detection_3d", Type::Detection3d),
    ("pandar40p", Type::Pandar40p),
    ("point_cloud", Type::PointCloud),
];

pub(crate) fn kind(reader: &mut Reader) -> Kind {
    match reader.choice("type", Type::Poses(Format::PoseArray), TYPES) {
        Type::Poses(format) => poses(reader, format),
        Type::Detection2d => super::camera::in_image(reader),
        Type::Detection3d => super::camera::in_space(reader),
        Type::Pandar40p => Kind::Lidar(Box::new(super::lidar::read(reader, true))),
        Type::PointCloud => Kind::Lidar(Box::new(super::lidar::read(reader, false))),
    }
}

/// The types that read each key.
static OWNERS: LazyLock<BTreeMap<String, Vec<&str>>> = LazyLock::new(|| {
    let mut owners = BTreeMap::<_, Vec<_>>::new();
    for &(name, _) in TYPES {
        let given = Values::from([("type".into(), Value::Text(name.into()))]);
        let mut reader = Reader::new(&given, Default::default());
        kind(&mut reader);
        reader.keys_since(0).for_each(|key| owners.entry(key).or_default().push(name));
    }
    owners
});

/// Once a detector is read: a key of another type means that `type` is missing or wrong.
pub(crate) fn refuse_keys_of_other_types(reader: &mut Reader) {
    for key in reader.unread() {
        if let Some(types) = OWNERS.get(&key) {
            reader.refuse(&key, format!("is only for a detector of type {}", types.join(" or ")));
        }
    }
}

fn poses(reader: &mut Reader, format: Format) -> Kind {
    let plain = topic(reader, "topic", None);
    let named =
        if format == Format::PoseArray { topic(reader, "people_topic", None) } else { None };
    if plain.is_some() && named.is_some() {
        reader.warn("people_topic", "ignored, since topic is given too");
    }
    let input = plain.map(|topic| (topic, format)).or(named.map(|topic| (topic, Format::People)));
    let (topic, format) = input.unwrap_or_else(|| {
        reader.error("topic", "is missing; it names the detector's topic");
        (String::new(), format)
    });
    Kind::Poses { topic, format }
}
