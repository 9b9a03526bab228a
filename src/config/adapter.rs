//! The configuration of `to_pose_array`, as detector_msg_to_pose_array has it.

use std::path::Path;

use super::{ConfigError, detectors, overlay};
use crate::settings::{Addressee, Reader, Values, required_topic};

pub(crate) const ADAPTER_NAME: &str = "to_pose_array";

/// One topic to turn into PoseArrays.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Adaptation {
    pub name: String,
    pub topic: String,
    pub point_name: String,
}

/// Reads the file's `to_pose_array` section, for the node of this full name. `parameters` win over it.
pub(crate) fn load_adaptations(
    path: Option<&Path>,
    node: &str,
    parameters: Values,
) -> Result<Vec<Adaptation>, ConfigError> {
    let (namespace, name) = node.rsplit_once('/').unwrap_or(("", node));
    let node = Addressee { namespace, names: &[name, ADAPTER_NAME] };
    let given = overlay(super::file::load(path, node)?, parameters.clone());
    let mut reader = Reader::new(&given, Default::default());
    let adaptations = read(&mut reader);
    ConfigError::from_reader(&mut reader, path, &parameters).map(|()| adaptations)
}

pub(crate) fn read(reader: &mut Reader) -> Vec<Adaptation> {
    let mut adaptations = Vec::new();
    for name in detectors::names(reader) {
        reader.within(&format!("detectors.{name}"), |reader| {
            let topic = required_topic(
                reader.group("The adapter"),
                "topic",
                "the detector's topic, of any type that is built in",
            );
            match reader.optional_text((
                "point_name",
                "",
                "the name of the fields that hold the positions",
                "required",
            )) {
                Some(point_name) => adaptations.push(Adaptation { name, topic, point_name }),
                None => reader.error("point_name", "is missing; it names the field with x and y"),
            }
        });
    }
    adaptations
}
