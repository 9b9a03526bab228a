//! Reading a file within a limit, and writing one, with its name in every error.

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use super::{AtPath, FileError};

fn too_large(path: &Path, limit: u64) -> FileError {
    FileError::new(path, format!("larger than the limit of {limit} bytes"))
}

/// Refuses a file of more than `limit` bytes without reading any of it.
pub(crate) fn check_size(path: &Path, limit: u64) -> Result<(), FileError> {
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
pub(crate) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    read_from(path, File::open(path).at(path)?, limit)
}

/// A file being written. Only [`Self::flush`] tells whether all of it was.
pub(crate) struct OutFile {
    path: PathBuf,
    file: BufWriter<File>,
}

impl OutFile {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        let file = BufWriter::with_capacity(1 << 16, File::create(path).at(path)?);
        Ok(Self { path: path.into(), file })
    }

    /// A CSV file that starts with these `columns`.
    pub(crate) fn with_header(path: &Path, columns: &str) -> Result<Self, FileError> {
        let mut file = Self::create(path)?;
        writeln!(file, "{columns}").map(|()| file)
    }

    pub(crate) fn write_all(&mut self, bytes: &[u8]) -> Result<(), FileError> {
        self.file.write_all(bytes).at(&self.path)
    }

    /// What `write!` and `writeln!` call.
    pub(crate) fn write_fmt(&mut self, text: std::fmt::Arguments<'_>) -> Result<(), FileError> {
        self.file.write_fmt(text).at(&self.path)
    }

    pub(crate) fn flush(&mut self) -> Result<(), FileError> {
        self.file.flush().at(&self.path)
    }
}
