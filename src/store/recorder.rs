//! Writes runs from a thread of its own, so that tracking only ever appends to memory.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::rows::{Rows, RunInfo};
use super::summaries::Summaries;
use super::{PATIENCE, Problem, Store};
use crate::analytics::Event;
use crate::engine::{Engine, Report};
use crate::eval::TrackEvents;
use crate::formats::{AtPath, FileError};
use crate::geometry::Stamp;

/// The longest that a row waits for its commit.
const COMMIT_INTERVAL: Duration = Duration::from_millis(250);
/// This many waiting rows are committed at once.
const COMMIT_ROWS: usize = 20_000;
/// The most rows that may wait, about 20 MB.
const MAX_WAITING: usize = 200_000;
/// The node's runs are cut to this many seconds, so that pruning has something old to delete.
const LIVE_RUN_SECONDS: f64 = 3600.0;
/// How long a node that is stopping waits for the last commit.
const LIVE_FAREWELL: Duration = Duration::from_millis(600);

/// What gives way when the disk cannot keep up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Rows are dropped and counted.
    Live,
    /// The replay waits for as long as the writer is making headway.
    Replay,
}

#[derive(Default)]
struct Queue {
    /// Stretches of runs that have ended, oldest first.
    ended: Vec<Rows>,
    current: Rows,
    is_closing: bool,
    is_closed: bool,
    /// Why the last write failed.
    trouble: Option<String>,
    /// Whether the file has been deleted or renamed, and the user is yet to be told.
    has_moved: bool,
    /// The latest cause of a loss, and how many rows were lost in all.
    loss: Option<(String, usize)>,
    last_run: Option<i64>,
}

impl Queue {
    fn waiting(&self) -> usize {
        self.current.len() + self.ended.iter().map(|rows| rows.len() + 1).sum::<usize>()
    }

    fn lose(&mut self, rows: usize, cause: &str) {
        self.loss = Some((cause.into(), rows + self.loss.as_ref().map_or(0, |loss| loss.1)));
    }
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while(
        &self,
        longest: Duration,
        holds: impl Fn(&Queue) -> bool,
    ) -> MutexGuard<'_, Queue> {
        let waited = self.changed.wait_timeout_while(self.lock(), longest, |queue| holds(queue));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

/// Stores what it is shown as a run.
pub(crate) struct Recorder {
    path: PathBuf,
    pace: Pace,
    shared: Arc<Shared>,
    /// The first and the last stamp of this run's reports.
    span: Option<(Stamp, Stamp)>,
    /// Whether its positions are in the frame that was asked for.
    is_placed: bool,
    run: Arc<RunInfo>,
    events: TrackEvents,
    thread: JoinHandle<()>,
}

impl Recorder {
    /// Fails if `path` cannot be a store. A disk that is full or busy is reported later, and tried again.
    pub(crate) fn start(path: &Path, run: RunInfo, pace: Pace) -> Result<Self, FileError> {
        let store = match Store::connect(path) {
            Err(problem) if problem.is_disk() || problem.is_busy() => None,
            connected => Some(connected.at(path)?),
        };
        Self::with_store(path, store, run, pace)
    }

    pub(super) fn with_store(
        path: &Path,
        store: Option<Store>,
        run: RunInfo,
        pace: Pace,
    ) -> Result<Self, FileError> {
        let (shared, run) = (Arc::new(Shared::default()), Arc::new(run));
        shared.lock().current = Rows::new(run.clone());
        let writer = Writer {
            path: path.into(),
            store,
            shared: shared.clone(),
            run: None,
            summaries: Summaries::default(),
            lost: 0,
        };
        let thread = std::thread::Builder::new().name("store".into()).spawn(|| writer.work());
        Ok(Self {
            path: path.into(),
            pace,
            shared,
            span: None,
            is_placed: true,
            run,
            events: TrackEvents::default(),
            thread: thread.at(path)?,
        })
    }

    /// Ends this run and begins another, as when a setting has changed.
    pub(crate) fn begin(&mut self, run: RunInfo) {
        self.run = run.into();
        let mut queue = self.shared.lock();
        let mut ended = std::mem::replace(&mut queue.current, Rows::new(self.run.clone()));
        ended.is_last = true;
        queue.ended.push(ended);
        self.span = None;
    }

    /// Stores a report, with its events and the messages in the engine's tap, and raises any trouble
    /// with the file in its health. A run's time only goes forward, so a jump back begins another.
    /// So does a change of frame: while tf lacks the store's own, the fixed frame stands in.
    pub(crate) fn record(&mut self, report: &Report, passages: &[Event], engine: &mut Engine) {
        let run = self.run.clone();
        let placed =
            run.frame.as_deref().and_then(|frame| Some((frame, report.pose_of(Some(frame))?)));
        let is_placed = placed.is_some() || run.frame.is_none();
        let (frame, pose) = placed.unwrap_or((engine.fixed_frame(), <_>::default()));
        let frame = frame.to_owned();
        let sets = engine.tap.sets.replace(Vec::new()).unwrap_or_default();
        if !is_placed && self.span.is_none() && report.people.is_empty() && passages.is_empty() {
            return;
        }
        let is_over = |(first, last): (Stamp, Stamp)| {
            report.stamp < last
                || self.pace == Pace::Live && report.stamp.since(first) > LIVE_RUN_SECONDS
                || is_placed != self.is_placed
        };
        if self.span.is_some_and(is_over) {
            self.begin(RunInfo::clone(&self.run));
        }
        self.span = Some((self.span.map_or(report.stamp, |span| span.0), report.stamp));
        self.is_placed = is_placed;
        let events = self.events.follow(report, &self.run.detectors);
        let detections: usize = sets.iter().map(|set| set.detections.len()).sum();
        self.add(1 + report.people.len() + events.len() + passages.len() + detections, |rows| {
            rows.add_report(report, &frame, pose);
            rows.add_events(report.stamp, events);
            rows.passages.extend_from_slice(passages);
            sets.iter().for_each(|set| rows.add_set(set, pose));
        });
        if std::mem::take(&mut self.shared.lock().has_moved) {
            let sentence = format!(
                "the store {} was deleted or renamed, so the run goes on in a new file of that name",
                self.path.display()
            );
            let now = engine.now();
            engine.health.tracker.drop(now, "store_moves", 1, sentence);
        }
        match (self.trouble(), engine.now()) {
            (Some(sentence), now) => engine.health.tracker.raise(now, "store", sentence),
            (None, _) => engine.health.tracker.clear("store"),
        }
    }

    fn add(&self, count: usize, add: impl FnOnce(&mut Rows)) {
        let mut queue = self.shared.lock();
        if self.pace == Pace::Replay && queue.waiting() >= COMMIT_ROWS {
            drop(queue);
            self.shared.changed.notify_all();
            let is_behind =
                |queue: &Queue| queue.waiting() >= COMMIT_ROWS && queue.trouble.is_none();
            queue = self.shared.wait_while(Duration::from_secs(3600), is_behind);
        }
        if queue.waiting() < MAX_WAITING {
            return add(&mut queue.current);
        }
        queue.current.lost += count;
        let cause = queue.trouble.clone().unwrap_or_else(|| "the disk is too slow".into());
        queue.lose(count, &cause);
    }

    /// A sentence for the user, while rows are not reaching the file.
    fn trouble(&self) -> Option<String> {
        let queue = self.shared.lock();
        let is_slow = queue.waiting() >= MAX_WAITING;
        let cause = queue.trouble.as_deref().or(is_slow.then_some("the disk is too slow"))?;
        let remedy = match cause.contains("locked") {
            true => "close the program that is writing to it",
            false => "free some space on its disk, and then use `people_tracker runs prune`",
        };
        Some(format!(
            "the store {} cannot be written ({cause}), and tracking goes on without it; {remedy}",
            self.path.display()
        ))
    }

    /// Commits what is left. Returns the last run's id, or says how much was lost.
    pub(crate) fn finish(self) -> Result<i64, FileError> {
        self.shared.lock().is_closing = true;
        self.shared.changed.notify_all();
        let patience =
            if self.pace == Pace::Live { LIVE_FAREWELL } else { Duration::from_secs(3600) };
        let queue = self
            .shared
            .wait_while(patience, |queue| !queue.is_closed && !self.thread.is_finished());
        let cause = match (&queue.loss, queue.last_run) {
            (Some((cause, rows)), _) => format!("{rows} rows could not be stored: {cause}"),
            (None, Some(run)) if queue.is_closed => return Ok(run),
            _ => "the end of the run could not be stored in time".into(),
        };
        Err(FileError::new(&self.path, cause))
    }
}

struct Writer {
    path: PathBuf,
    store: Option<Store>,
    shared: Arc<Shared>,
    /// The run being written, once it has an id.
    run: Option<i64>,
    summaries: Summaries,
    /// Rows lost since the last commit.
    lost: usize,
}

impl Writer {
    fn work(mut self) {
        let shared = self.shared.clone();
        let mut is_closing = false;
        while !is_closing {
            let is_early = |queue: &Queue| !queue.is_closing && queue.waiting() < COMMIT_ROWS;
            let mut queue = shared.wait_while(COMMIT_INTERVAL, is_early);
            is_closing = queue.is_closing;
            let fresh = Rows::new(queue.current.run.clone());
            let mut current = std::mem::replace(&mut queue.current, fresh);
            current.is_last = is_closing;
            let ended = std::mem::take(&mut queue.ended);
            drop(queue);
            shared.changed.notify_all();
            for rows in ended.into_iter().chain([current]) {
                // A run with no rows is kept only if it is the last, to show that it took place.
                if rows.len() + rows.lost > 0 || rows.is_last && (is_closing || self.run.is_some())
                {
                    self.commit(rows);
                }
            }
        }
        self.store = None;
        shared.lock().is_closed = true;
        shared.changed.notify_all();
    }

    /// Waits out another process's write, unless the recorder is closing; gives up on all else.
    fn commit(&mut self, mut rows: Rows) {
        rows.lost += std::mem::take(&mut self.lost);
        rows.summarise(&mut self.summaries);
        loop {
            let began = Instant::now();
            let outcome = self.write(&rows);
            let mut queue = self.shared.lock();
            queue.trouble = outcome.as_ref().err().map(Problem::to_string);
            self.shared.changed.notify_all();
            match outcome {
                Ok(run) => (self.run, queue.last_run) = (Some(run), Some(run)),
                Err(problem) if problem.is_busy() && !queue.is_closing => {
                    drop(queue);
                    std::thread::sleep((PATIENCE / 50).saturating_sub(began.elapsed()));
                    continue;
                }
                Err(problem) => {
                    self.lost = rows.lost + rows.len();
                    queue.lose(rows.len(), &problem.to_string());
                }
            }
            break;
        }
        if rows.is_last {
            (self.run, self.summaries, self.lost) = (None, Summaries::default(), 0);
        }
    }

    fn write(&mut self, rows: &Rows) -> Result<i64, Problem> {
        if let Some(mut old) = self.store.take_if(|store| !store.is_at(&self.path)) {
            self.shared.lock().has_moved = true;
            let mut end = Rows::new(rows.run.clone());
            end.is_last = true;
            let ended = self
                .run
                .take()
                .map(|run| end.write(&mut old.db, Some(run), &self.summaries))
                .transpose();
            // The write-ahead log has kept the old name. Until this, a renamed file lacks what is in it.
            let saved = old.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
            if let Err(problem) = ended.and(saved.map_err(Problem::from)) {
                self.shared
                    .lock()
                    .lose(0, &format!("the file that was moved may lack its end: {problem}"));
            }
        }
        let store = match &mut self.store {
            Some(store) => store,
            absent => absent.insert(Store::connect(&self.path)?),
        };
        rows.write(&mut store.db, self.run, &self.summaries)
    }
}
