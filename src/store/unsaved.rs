//! Events that the store would not take before their process ended. They wait in a file beside it,
//! and whoever next opens the store adds them.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::ledger::{Cursor, Ledger};
use super::{Problem, RunInfo, Store, schema};

/// What follows the store's name in that of such a file, before some random letters.
const INFIX: &str = "-unsaved-";
/// The room that is held for one, enough for about 2,000 events.
const RESERVED_BYTES: usize = 256 * 1024;

#[derive(Serialize, Deserialize)]
pub(super) struct Unsaved {
    pub cursor: Cursor,
    /// Oldest first.
    pub stretches: Vec<(RunInfo, Ledger)>,
}

/// The folder of a store's side files, and how their names begin.
fn place(store: &Path) -> io::Result<(PathBuf, String)> {
    let mut path = store.canonicalize().or_else(|_| std::path::absolute(store))?;
    let prefix = format!("{}{INFIX}", path.file_name().unwrap_or_default().to_string_lossy());
    path.pop();
    Ok((path, prefix))
}

/// Holds room on the store's disk until the result is dropped. The file has no name, so a process
/// that is killed leaves nothing behind.
pub(super) fn reserve_room(store: &Path) -> io::Result<File> {
    let mut file = tempfile::tempfile_in(place(store)?.0)?;
    file.write_all(&vec![0; RESERVED_BYTES])?;
    Ok(file)
}

impl Unsaved {
    /// Writes a file that only its owner can read, and returns its path.
    pub(super) fn save_beside(&self, store: &Path) -> io::Result<PathBuf> {
        let (folder, prefix) = place(store)?;
        let mut file = tempfile::Builder::new().prefix(&prefix).tempfile_in(folder)?;
        file.write_all(&serde_json::to_vec(self)?)?;
        file.as_file().sync_all()?;
        Ok(file.keep()?.1)
    }
}

impl Store {
    /// The files whose events have yet to be added.
    pub(super) fn unsaved_files(&self) -> Vec<PathBuf> {
        let Ok((folder, prefix)) = place(&self.path) else { return Vec::new() };
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let own = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix));
        own.map(|entry| entry.path()).collect()
    }

    /// Adds a file's events, all or none, and removes it.
    pub(super) fn recover(&mut self, file: &Path) -> Result<(), Problem> {
        let Unsaved { mut cursor, stretches } =
            serde_json::from_slice(&std::fs::read(file)?).map_err(io::Error::from)?;
        let change = self.db.transaction()?;
        change.execute_batch(schema::ADDITIONS)?;
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        if change.execute("INSERT OR IGNORE INTO recovered VALUES (?)", [name])? == 1 {
            for (info, ledger) in &stretches {
                let run = ledger.write(&change, info, cursor)?;
                cursor.advance(Some(run), ledger.end);
            }
        }
        change.commit()?;
        // A commit does not wait for the disk, but a checkpoint does.
        self.db.execute_batch("PRAGMA wal_checkpoint(PASSIVE)")?;
        Ok(std::fs::remove_file(file)?)
    }
}
