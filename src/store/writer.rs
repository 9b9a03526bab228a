//! The thread that commits what the recorder has queued.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::ledger::{Cursor, End};
use super::queue::{COMMIT_ROWS, Queue, Shared};
use super::rows::Rows;
use super::summaries::Summaries;
use super::unsaved::{Unsaved, reserve_room};
use super::{PATIENCE, Problem, RunInfo, Store};

/// The longest that a row waits for its commit, and the time between two tries of one.
pub(super) const COMMIT_INTERVAL: Duration = Duration::from_millis(250);

pub(super) struct Writer {
    path: PathBuf,
    store: Option<Store>,
    shared: Arc<Shared>,
    cursor: Cursor,
    summaries: Summaries,
}

impl Writer {
    pub(super) fn new(path: PathBuf, store: Option<Store>, shared: Arc<Shared>) -> Self {
        Self { path, store, shared, cursor: Cursor::default(), summaries: Summaries::default() }
    }

    pub(super) fn work(mut self) {
        let room = reserve_room(&self.path);
        let mut unsaved = Vec::new();
        let mut is_closing = false;
        while !is_closing {
            let is_early =
                |queue: &Queue| queue.deadline.is_none() && queue.waiting() < COMMIT_ROWS;
            let mut queue = self.shared.wait_while(COMMIT_INTERVAL, is_early);
            is_closing = queue.deadline.is_some();
            let fresh = Rows::new(queue.current.run.clone());
            let mut current = std::mem::replace(&mut queue.current, fresh);
            current.ledger.end = is_closing.then_some(End::OfPass);
            let ended = std::mem::take(&mut queue.ended);
            drop(queue);
            self.shared.changed.notify_all();
            for mut rows in ended.into_iter().chain([current]) {
                // A run with no rows is kept only if it is the last, to show that it took place.
                let is_due = !rows.is_empty()
                    || rows.ledger.end.is_some() && (is_closing || self.cursor.run.is_some());
                if !unsaved.is_empty() {
                    unsaved.push(rows);
                } else if !is_due {
                    self.cursor.advance(None, rows.ledger.end);
                } else if !self.commit(&mut rows) {
                    unsaved.push(rows);
                }
            }
        }
        drop(room);
        if !unsaved.is_empty() {
            self.set_aside(unsaved);
        }
        self.store = None;
        self.shared.lock().is_closed = true;
        self.shared.changed.notify_all();
    }

    /// Tries until the rows are written, or the recorder has closed. Returns whether they were.
    /// A lock is waited out. After any other failure only the ledger is kept, which needs little room.
    fn commit(&mut self, rows: &mut Rows) -> bool {
        rows.summarise(&mut self.summaries);
        let began = Instant::now();
        let mut has_shed = false;
        let run = loop {
            let tried = Instant::now();
            let problem = match self.write(rows) {
                Ok(run) => break run,
                Err(problem) => problem,
            };
            let mut queue = self.shared.lock();
            let is_over = queue.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            if !problem.is_busy() || began.elapsed() >= PATIENCE || is_over {
                queue.trouble = Some(problem.to_string());
                self.shared.changed.notify_all();
            }
            if !problem.is_busy() && rows.bulk() > 0 {
                queue.losses.add(rows.shed(), &problem.to_string());
                has_shed = true;
            } else if is_over || queue.deadline.is_some() && !problem.is_busy() {
                return false;
            } else {
                drop(queue);
                std::thread::sleep(COMMIT_INTERVAL.saturating_sub(tried.elapsed()));
            }
        };
        let mut queue = self.shared.lock();
        queue.trouble.take_if(|_| !has_shed);
        queue.passages -= rows.ledger.passages.len();
        queue.last_run = Some(run);
        self.cursor.advance(Some(run), rows.ledger.end);
        if rows.ledger.end.is_some() {
            self.summaries = Summaries::default();
        }
        true
    }

    fn write(&mut self, rows: &Rows) -> Result<i64, Problem> {
        if let Some(old) = self.store.take_if(|store| !store.is_in_place()) {
            self.shared.lock().has_moved = true;
            if let Err(problem) = self.leave(old, rows.run.clone()) {
                let cause = format!("the file that was moved may lack its end: {problem}");
                self.shared.lock().losses.add(0, &cause);
            }
        }
        let store = match &mut self.store {
            Some(store) => store,
            absent => absent.insert(Store::connect(&self.path, COMMIT_INTERVAL)?),
        };
        rows.write(&mut store.db, self.cursor, &self.summaries)
    }

    /// Ends the run in a store that has been deleted or renamed.
    fn leave(&mut self, mut store: Store, run: Arc<RunInfo>) -> Result<(), Problem> {
        let cursor = std::mem::take(&mut self.cursor);
        let mut end = Rows::new(run);
        end.ledger.end = Some(End::OfPass);
        store.db.busy_timeout(PATIENCE)?;
        let ended = cursor.run.map(|_| end.write(&mut store.db, cursor, &self.summaries));
        // The write-ahead log has kept the old name. Until this, a renamed file lacks what is in it.
        store.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?;
        ended.transpose().map(drop)
    }

    /// Leaves the ledgers of what could not be written beside the store.
    fn set_aside(&self, stretches: Vec<Rows>) {
        let mut queue = self.shared.lock();
        let cause = queue.trouble.clone().unwrap_or_default();
        let mut unsaved = Unsaved { cursor: self.cursor, stretches: Vec::new() };
        for mut rows in stretches {
            queue.losses.add(rows.shed(), &cause);
            unsaved.stretches.push((RunInfo::clone(&rows.run), rows.ledger));
        }
        drop(queue);
        let saved = unsaved.save_beside(&self.path);
        let queue = &mut *self.shared.lock();
        match saved {
            Ok(file) => queue.losses.unsaved = Some(file),
            Err(error) => queue.losses.add_passages(queue.passages, &format!("{cause}; {error}")),
        }
    }
}
