//! Runs kept in one SQLite file, with what people and tools have said about them.

mod cases;
mod labels;
mod missed;
mod prune;
mod recorder;
mod rows;
mod runs;
mod schema;
mod sheet;
mod summaries;
mod sweeps;
#[cfg(test)]
mod tests;

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use cases::Case;
pub(crate) use labels::Label;
pub(crate) use missed::Region;
pub(crate) use recorder::{Pace, Recorder};
pub(crate) use rows::RunInfo;
pub(crate) use runs::{Contents, Window};
use rusqlite::{Connection, ErrorCode, OpenFlags};
pub(crate) use sheet::{Cell, Format, Sheets};
pub(crate) use sweeps::{Sweep, Trial};

use crate::formats::{AtPath, FileError};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// How long one statement waits for another process's write.
const PATIENCE: Duration = Duration::from_secs(5);

/// Why the store did not do what was asked.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Output(#[from] std::io::Error),
    #[error("{0}")]
    Refused(String),
}

impl Problem {
    fn code(&self) -> Option<ErrorCode> {
        if let Self::Sqlite(error) = self { error.sqlite_error_code() } else { None }
    }

    fn is_busy(&self) -> bool {
        self.code() == Some(ErrorCode::DatabaseBusy)
    }

    /// Whether the disk is at fault, rather than the path or the file.
    fn is_disk(&self) -> bool {
        matches!(self.code(), Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure))
    }
}

/// An open store. Any number of processes can have one file open.
pub(crate) struct Store {
    db: Connection,
    /// The file that was opened.
    identity: Option<(u64, u64)>,
}

/// The device and inode that a path leads to.
fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

impl Store {
    /// Opens a store that must exist.
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        path.metadata().at(path)?;
        Self::connect(path).at(path)
    }

    /// Opens a store, or makes it.
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        Self::connect(path).at(path)
    }

    fn connect(path: &Path) -> Result<Self, Problem> {
        // An absolute path is never taken for a URI or for `:memory:`.
        let path: PathBuf = std::path::absolute(path)?;
        let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
        let mut db = Connection::open_with_flags(&path, flags)?;
        db.busy_timeout(PATIENCE)?;
        schema::migrate(&mut db, schema::MIGRATIONS)?;
        // With a write-ahead log, readers never hold up the writer, and a commit outlives the
        // process without waiting for the disk.
        db.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;
             PRAGMA journal_size_limit = 8000000",
        )?;
        db.set_transaction_behavior(rusqlite::TransactionBehavior::Immediate);
        Ok(Self { db, identity: identity(&path) })
    }

    /// Whether `path` still leads to this store.
    fn is_at(&self, path: &Path) -> bool {
        identity(path) == self.identity
    }
}
