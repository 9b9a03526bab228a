//! Reading a file within a limit, with its name in every error.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{AtPath, FileError};

fn too_large(path: &Path, limit: u64) -> FileError {
    FileError::new(path, format!("larger than the limit of {limit} bytes"))
}

/// Refuses a file of more than `limit` bytes without reading any of it.
pub fn check_size(path: &Path, limit: u64) -> Result<(), FileError> {
    if path.metadata().at(path)?.len() > limit { Err(too_large(path, limit)) } else { Ok(()) }
}

/// All of `input`, which comes from `path`. A pipe has no size, so it is cut off at the limit.
pub(crate) fn read_from(path: &Path, input: impl Read, limit: u64) -> Result<Vec<u8>, FileError> {
    check_size(path, limit)?;
    let mut bytes = Vec::new();
    input.take(limit + 1).read_to_end(&mut bytes).at(path)?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit)) } else { Ok(bytes) }
}

/// The whole of a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    read_from(path, File::open(path).at(path)?, limit)
}
