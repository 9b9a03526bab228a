//! What waits in memory between the tracker's thread and the writer's.

use std::path::PathBuf;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::rows::Rows;

/// This many waiting rows are committed at once.
pub(super) const COMMIT_ROWS: usize = 20_000;

#[derive(Default)]
pub(super) struct Queue {
    /// Stretches of runs that have ended, oldest first.
    pub ended: Vec<Rows>,
    pub current: Rows,
    /// The passages that are not yet written, with those that the writer has taken.
    pub passages: usize,
    /// Once the recorder is closing, when the writer is to stop trying.
    pub deadline: Option<Instant>,
    pub is_closed: bool,
    /// Why rows are not reaching the file.
    pub trouble: Option<String>,
    /// Whether the file has been deleted or renamed, and the user is yet to be told.
    pub has_moved: bool,
    pub losses: Losses,
    pub last_run: Option<i64>,
}

/// All that did not reach the file.
#[derive(Default)]
pub(super) struct Losses {
    /// The latest.
    pub cause: Option<String>,
    /// Those that are lost, passages too, and the passages among them.
    pub rows: usize,
    pub passages: usize,
    /// The file that has the passages which were still waiting at the end.
    pub unsaved: Option<PathBuf>,
}

impl Losses {
    pub(super) fn add(&mut self, rows: usize, cause: &str) {
        self.rows += rows;
        self.cause = Some(cause.into());
    }

    pub(super) fn add_passages(&mut self, passages: usize, cause: &str) {
        self.passages += passages;
        self.add(passages, cause);
    }

    /// A sentence for the user, if there are any.
    pub(super) fn describe(&self) -> Option<String> {
        let sentence = format!("{} rows could not be stored: {}", self.rows, self.cause.as_ref()?);
        let lost = match self.passages {
            0 => String::new(),
            count => format!("; {count} of them are events of zones and lines"),
        };
        let waiting = self.unsaved.as_ref().map(|file| {
            format!("; the last events wait in {} until the store is next opened", file.display())
        });
        Some(sentence + &lost + &waiting.unwrap_or_default())
    }
}

impl Queue {
    /// The rows that the writer has yet to take.
    pub(super) fn waiting(&self) -> usize {
        self.current.len() + self.ended.iter().map(|rows| rows.len() + 1).sum::<usize>()
    }
}

#[derive(Default)]
pub(super) struct Shared {
    queue: Mutex<Queue>,
    pub changed: Condvar,
}

impl Shared {
    pub(super) fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn wait_while(
        &self,
        longest: Duration,
        holds: impl Fn(&Queue) -> bool,
    ) -> MutexGuard<'_, Queue> {
        let waited = self.changed.wait_timeout_while(self.lock(), longest, |queue| holds(queue));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}
