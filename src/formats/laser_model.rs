//! The file of a 2D laser's model.

use std::path::Path;

use super::{AtPath, FileError, file};
use crate::laser::Network;

pub(crate) fn read(path: &Path) -> Result<Network, FileError> {
    Network::from_bytes(&file::read(path, 1 << 20)?).at(path)
}
