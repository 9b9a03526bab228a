//! Opening the file: making it private, and reading one that cannot be written.

use std::fs::OpenOptions;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, MAIN_DB, OpenFlags};

use super::{PATIENCE, Problem, Store, schema};
use crate::formats::{AtPath, FileError};

/// The device and inode that a path leads to.
fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// One of SQLite's own files beside a database.
fn side_file(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// `options` are those of an SQLite URI.
fn open_read_only(path: &Path, options: &str) -> Result<Connection, Problem> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let escaped: String = bytes.iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Ok(Connection::open_with_flags(format!("file:{escaped}?{options}"), flags)?)
}

impl Store {
    /// Whether a file is a store. An SQLite bag is not.
    pub(crate) fn is_at(path: &Path) -> bool {
        let application = || -> Result<i64, Problem> {
            let db = open_read_only(&path.canonicalize()?, "immutable=1")?;
            Ok(db.pragma_query_value(None, "application_id", |row| row.get(0))?)
        };
        path.is_file() && application().is_ok_and(|id| id == schema::APPLICATION_ID)
    }

    /// Opens a store that must exist, to change it.
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        path.metadata().at(path)?;
        Self::create(path)
    }

    /// The same, but makes the store if there is none.
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        Self::connect(path, PATIENCE).at(path)
    }

    /// Opens a store that must exist, to read it. Neither it nor its folder need be writable.
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        let real = path.canonicalize().at(path)?;
        let is_unwritable = |problem: &Problem| {
            problem.is_disk()
                || matches!(problem.code(), Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen))
        };
        match Self::connect(&real, PATIENCE) {
            Err(problem) if is_unwritable(&problem) => {
                Self::read_in_place(&real).or_else(|_| Self::read_copy(&real)).at(path)
            }
            connected => connected.at(path),
        }
    }

    /// `patience` is how long each statement waits for another process's write.
    pub(super) fn connect(path: &Path, patience: Duration) -> Result<Self, Problem> {
        // An absolute path is never taken for a URI or for `:memory:`.
        let path = std::path::absolute(path)?;
        if !path.exists() {
            // SQLite gives its side files the mode of the database.
            OpenOptions::new().append(true).create(true).mode(0o600).open(&path)?;
        }
        let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
        let mut db = Connection::open_with_flags(&path, flags)?;
        if db.is_readonly(MAIN_DB)? {
            // To go on would leave side files that the store's owner cannot write.
            let code = rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_READONLY);
            return Err(rusqlite::Error::SqliteFailure(code, Some("it is read-only".into())).into());
        }
        db.busy_timeout(patience)?;
        db.pragma_update(None, "secure_delete", true)?;
        schema::migrate(&mut db, schema::MIGRATIONS)?;
        // With a write-ahead log, readers never hold up the writer, and a commit outlives the
        // process without waiting for the disk.
        db.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;
             PRAGMA journal_size_limit = 8000000",
        )?;
        db.set_transaction_behavior(rusqlite::TransactionBehavior::Immediate);
        let mut store = Self::new(db, &path);
        for file in store.unsaved_files() {
            if let Err(problem) = store.recover(&file) {
                tracing::warn!("the events in {} are not yet added: {problem}", file.display());
            }
        }
        Ok(store)
    }

    pub(super) fn new(db: Connection, path: &Path) -> Self {
        Self { db, path: path.into(), identity: identity(path) }
    }

    /// Fails if the file is of an older format, or has a write-ahead log without its index.
    fn read_in_place(path: &Path) -> Result<Self, Problem> {
        // Without a log, no process has the store open, and all of it is in the one file.
        let has_log = side_file(path, "-wal").exists();
        let mut db = open_read_only(path, if has_log { "readonly_shm=1" } else { "immutable=1" })?;
        db.busy_timeout(PATIENCE)?;
        schema::migrate(&mut db, schema::MIGRATIONS)?;
        Ok(Self::new(db, path))
    }

    /// Reads a private copy, which has lost its name by the time that this returns.
    fn read_copy(path: &Path) -> Result<Self, Problem> {
        let folder = tempfile::tempdir()?;
        let copy = folder.path().join("copy");
        for suffix in ["", "-wal"] {
            let original = side_file(path, suffix);
            if original.exists() {
                let mut options = OpenOptions::new();
                options.write(true).create_new(true).mode(0o600);
                let mut file = options.open(side_file(&copy, suffix))?;
                std::io::copy(&mut std::fs::File::open(original)?, &mut file)?;
            }
        }
        let db = Self::connect(&copy, PATIENCE)?.db;
        // SQLite opens the side files at the first read, for which it needs the folder.
        db.query_row("SELECT count(*) FROM runs", [], |_| Ok(()))?;
        Ok(Self::new(db, path))
    }

    /// Whether its path still leads to the file that was opened.
    pub(super) fn is_in_place(&self) -> bool {
        identity(&self.path) == self.identity
    }
}
