//! The keys that say what kind each detector is, and where its input comes from.

use super::reader::Reader;
use crate::detectors::{Kind, PoseFormat};

pub const MAX_DETECTORS: usize = 1000;

/// Reads a topic's name, and refuses what ROS 2 would refuse.
pub fn topic(reader: &mut Reader, key: &str, default: Option<&str>) -> Option<String> {
    let name = match default {
        Some(default) => reader.text(key, default),
        None => reader.optional_text(key)?,
    };
    let path = name.strip_prefix("~/").or_else(|| name.strip_prefix('/')).unwrap_or(&name);
    let is_word = |word: &str| {
        word.starts_with(|c: char| !c.is_ascii_digit())
            && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if !path.split('/').all(is_word) || name.len() > 200 {
        let rule = "words of letters, digits and _, none starting with a digit, joined by /";
        reader.error(key, format!("{name:?} is not a topic name: {rule}"));
    }
    Some(name)
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    PoseArray,
    Detection2d,
    Detection3d,
}

const TYPES: [(&str, Type); 3] = [
    ("pose_array", Type::PoseArray),
    ("detection2d_array", Type::Detection2d),
    ("detection3d_array", Type::Detection3d),
];

pub fn kind(reader: &mut Reader) -> Kind {
    match reader.choice("type", Type::PoseArray, &TYPES) {
        Type::PoseArray => poses(reader),
        Type::Detection2d => super::camera::in_image(reader),
        Type::Detection3d => super::camera::in_space(reader),
    }
}

fn poses(reader: &mut Reader) -> Kind {
    let keys = [("topic", PoseFormat::PoseArray), ("people_topic", PoseFormat::People)];
    let given: Vec<_> = keys
        .into_iter()
        .filter_map(|(key, format)| Some((key, topic(reader, key, None)?, format)))
        .collect();
    if let Some((key, ..)) = given.get(1) {
        reader.warn(key, "ignored, since topic is given too");
    }
    let (_, topic, format) = given.into_iter().next().unwrap_or_else(|| {
        reader.error("topic", "is missing; it names the detector's topic");
        ("", String::new(), PoseFormat::PoseArray)
    });
    Kind::Poses { topic, format }
}
