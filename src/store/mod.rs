//! Runs kept in one SQLite file, with what people and tools have said about them.

mod calendar;
mod cases;
mod counts;
mod coverage;
mod file;
mod labels;
mod ledger;
mod missed;
mod overview;
mod prune;
mod queue;
mod recorder;
mod retention;
mod rows;
mod runs;
mod schema;
mod sheet;
mod summaries;
mod sweeps;
#[cfg(test)]
mod tests;
mod unsaved;
mod writer;

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

pub(crate) use cases::Case;
pub(crate) use labels::Label;
pub(crate) use missed::Region;
pub(crate) use recorder::{Pace, Recorder};
pub(crate) use rows::RunInfo;
pub(crate) use runs::{Contents, Window};
use rusqlite::{Connection, ErrorCode};
pub(crate) use sheet::{Cell, Format, Sheets};
pub(crate) use sweeps::{Sweep, Trial};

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
        match self {
            Self::Output(error) => {
                matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
            }
            _ => matches!(self.code(), Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure)),
        }
    }
}

/// An open store. Any number of processes can have one file open.
pub(crate) struct Store {
    db: Connection,
    path: PathBuf,
    /// The device and inode of the file that was opened.
    identity: Option<(u64, u64)>,
}
