//! Reading settings from files.

use std::path::{Path, PathBuf};

use crate::formats::{AtPath, FileError, text};
use crate::settings::{Addressee, Values, yaml};

/// The settings in a file that are meant for `node`; without a file there are none.
pub(super) fn load(path: Option<&Path>, node: Addressee<'_>) -> Result<Values, FileError> {
    let Some(path) = path else { return Ok(Values::new()) };
    yaml::parse(&text::read(path, yaml::MAX_BYTES)?, node).at(path)
}

/// The parameters that a ROS parameter file has for the node of this full name.
pub(crate) fn load_parameters(path: &Path, node: &str) -> Result<Values, FileError> {
    yaml::parse_parameters(&text::read(path, yaml::MAX_BYTES)?, node).at(path)
}

/// Where the relative paths in `file` start. Without a file, that is the working directory.
pub(super) fn folder(file: Option<&Path>) -> PathBuf {
    let folder = Path::new(".").join(file.and_then(Path::parent).unwrap_or(Path::new("")));
    std::path::absolute(&folder).unwrap_or(folder)
}
