//! The configuration of `to_pose_array`, as detector_msg_to_pose_array has it.

use std::path::Path;

use super::{ConfigError, detectors, overlay};
use crate::settings::{Addressee, Reader, Values, settings};

pub(crate) const ADAPTER_NAME: &str = "to_pose_array";

settings! {
    /// One topic to turn into PoseArrays.
    #[derive(Clone, Debug, PartialEq)]
    pub(crate) struct Adaptation {
        pub name: String,
        #[heading = "The adapter"]
        /// The detector's topic, of any type that is built in.
        pub topic: String => topic().required(),
        /// The name of the fields that hold the positions.
        pub point_name: String => name().otherwise("required"),
    }
    then Self::check
}

impl Adaptation {
    fn check(&self, reader: &mut Reader) {
        if self.point_name.is_empty() {
            reader.error("point_name", "is missing; it names the field with x and y");
        }
    }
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
        let section = format!("detectors.{name}");
        let default = Adaptation { name, ..Adaptation::default() };
        adaptations.push(reader.within(&section, |reader| reader.read_over(default)));
    }
    adaptations
}
