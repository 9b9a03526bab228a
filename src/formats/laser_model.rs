//! The file of a 2D laser's model.

use std::path::Path;

use super::{AtPath, FileError, file};
use crate::laser::Network;
use crate::laser::network as laser_network;

pub(crate) fn read(path: &Path) -> Result<Network, FileError> {
    laser_network::from_bytes(&file::read(path, 1 << 20)?).at(path)
}
