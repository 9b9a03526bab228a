//! What goes wrong with a file, told with the file, the place and the cause.

use std::fmt::Display;
use std::path::Path;

/// A file that cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct FileError {
    place: String,
    cause: String,
}

impl FileError {
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self { place: path.display().to_string(), cause: cause.to_string() }
    }

    pub(crate) fn on_line(path: &Path, line: u64, cause: impl Display) -> Self {
        Self { place: format!("{}, line {line}", path.display()), cause: cause.to_string() }
    }
}

/// Names the file in any error.
pub trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T, FileError>;
}

impl<T, E: Display> AtPath<T> for Result<T, E> {
    fn at(self, path: &Path) -> Result<T, FileError> {
        self.map_err(|cause| FileError::new(path, cause))
    }
}
