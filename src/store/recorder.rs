//! Cuts the reports into runs and queues them, so that tracking only ever appends to memory.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Store;
use super::coverage::LEAST_GAP;
use super::ledger::{End, Passage};
use super::queue::{COMMIT_ROWS, Queue, Shared};
use super::retention::Retention;
use super::rows::{Rows, RunInfo};
use super::writer::{COMMIT_INTERVAL, Writer};
use crate::analytics::{Event, Tally};
use crate::engine::{Engine, Problem, Report};
use crate::eval::TrackEvents;
use crate::formats::{AtPath, FileError};
use crate::geometry::Stamp;

/// The most rows that may wait, about 20 MB.
const MAX_WAITING: usize = 200_000;
/// Passages are kept beyond that, up to this many, about 15 MB.
pub(super) const MAX_PASSAGES: usize = 100_000;
/// The node's runs are cut to this many seconds, so that pruning has something old to delete.
const LIVE_RUN_SECONDS: f64 = 3600.0;
const TOO_SLOW: &str = "the disk is too slow";

/// What gives way when the disk cannot keep up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Rows are dropped and counted.
    Live,
    /// The replay waits for as long as the writer is making headway.
    Replay,
}

impl Pace {
    /// How long the last commit waits for a lock.
    fn wait_for_lock(self) -> Duration {
        Duration::from_secs(if self == Self::Live { 2 } else { 20 })
    }

    /// How long a slow disk is waited for. ROS's launch gives a node 5 s to stop.
    fn wait_for_disk(self) -> Duration {
        Duration::from_secs(if self == Self::Live { 4 } else { 3600 })
    }
}

/// What is remembered of the last report.
#[derive(Clone, Copy)]
struct Last {
    stamp: Stamp,
    epoch: u64,
    /// Whether its positions were in the frame that was asked for.
    is_placed: bool,
}

/// Stores what it is shown as runs.
pub(crate) struct Recorder {
    path: PathBuf,
    pace: Pace,
    shared: Arc<Shared>,
    run: Arc<RunInfo>,
    last: Option<Last>,
    /// The stamp of this run's first report, and of the last one in which a detector was fused.
    began: Option<Stamp>,
    watched: Option<Stamp>,
    events: TrackEvents,
    thread: JoinHandle<()>,
    /// What the node had counted when it last wrote to the store.
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    pub earlier: Option<Tally>,
    retention: Option<Retention>,
}

impl Recorder {
    /// Fails if `path` cannot be a store. A disk that is full or busy is reported later, and tried again.
    pub(crate) fn start(path: &Path, run: RunInfo, pace: Pace) -> Result<Self, FileError> {
        let store = match Store::connect(path, COMMIT_INTERVAL) {
            Err(problem) if problem.is_disk() || problem.is_busy() => None,
            connected => Some(connected.at(path)?),
        };
        // Its owner may have opened it to others on purpose, so the mode is left as it is.
        if path.metadata().is_ok_and(|file| file.mode() & 0o004 != 0) {
            let path = path.display();
            tracing::warn!(
                "every user of this machine can read where people were in {path}; \
                 `chmod o= {path}*` stops that"
            );
        }
        let earlier = run.node.as_deref().and_then(|node| {
            let tally = store.as_ref().map_or(Err("it is busy or full".into()), |store| {
                store.tally(node).map_err(|problem| problem.to_string())
            });
            let warn = |cause: &String| {
                tracing::warn!(
                    "the totals begin at zero, since {} cannot be read: {cause}",
                    path.display()
                );
            };
            tally.inspect_err(warn).ok()?
        });
        let retention = run.days.map(|days| Retention::start(path, days)).transpose().at(path)?;
        Ok(Self { earlier, retention, ..Self::with_store(path, store, run, pace)? })
    }

    pub(super) fn with_store(
        path: &Path,
        store: Option<Store>,
        run: RunInfo,
        pace: Pace,
    ) -> Result<Self, FileError> {
        let shared = Arc::new(Shared::default());
        let run = Arc::new(run);
        shared.lock().current = Rows::new(run.clone());
        let writer = Writer::new(path.into(), store, shared.clone());
        let thread = std::thread::Builder::new().name("store".into()).spawn(|| writer.work());
        Ok(Self {
            path: path.into(),
            pace,
            shared,
            run,
            last: None,
            began: None,
            watched: None,
            events: TrackEvents::default(),
            thread: thread.at(path)?,
            earlier: None,
            retention: None,
        })
    }

    /// Ends this run and begins another, as when a setting has changed.
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    pub(crate) fn begin(&mut self, run: RunInfo) {
        self.run = run.into();
        self.end_run(End::OfRun);
    }

    fn end_run(&mut self, end: End) {
        let mut queue = self.shared.lock();
        let mut ended = std::mem::replace(&mut queue.current, Rows::new(self.run.clone()));
        ended.ledger.end = Some(end);
        queue.ended.push(ended);
        self.began = None;
        self.watched = None;
    }

    /// Whether the run must end before a report. A run's time only goes forward, and its positions
    /// are in one frame.
    fn end_before(&self, report: &Report, is_placed: bool) -> Option<End> {
        let last = self.last?;
        if report.stamp < last.stamp && report.epoch != last.epoch {
            return Some(End::OfPass);
        }
        let longest = self.retention.as_ref().map_or(LIVE_RUN_SECONDS, |retention| {
            retention.slack.as_secs_f64().min(LIVE_RUN_SECONDS)
        });
        let is_old = self.pace == Pace::Live && report.stamp.since(self.began?) > longest;
        (report.stamp < last.stamp || is_old || is_placed != last.is_placed).then_some(End::OfRun)
    }

    /// Stores a report, with its events and the messages in the engine's tap, and raises any trouble
    /// with the file in its health. While tf lacks the store's own frame, the fixed frame stands in.
    pub(crate) fn record(&mut self, report: &Report, passages: &[Event], engine: &mut Engine) {
        self.record_with(None, report, passages, engine);
    }

    /// The same, with the node's tally after those events.
    pub(crate) fn record_with(
        &mut self,
        tally: Option<Tally>,
        report: &Report,
        mut passages: &[Event],
        engine: &mut Engine,
    ) {
        let run = self.run.clone();
        let placed =
            run.frame.as_deref().and_then(|frame| Some((frame, report.pose_of(Some(frame))?)));
        let is_placed = placed.is_some() || run.frame.is_none();
        let (frame, pose) = placed.unwrap_or((engine.fixed_frame(), <_>::default()));
        let frame = frame.to_owned();
        // The engine need not copy messages that will not be stored.
        let next = (!run.is_counts_only).then(Vec::new);
        let sets = std::mem::replace(&mut engine.tap.sets, next).unwrap_or_default();
        if !is_placed && self.began.is_none() && report.people.is_empty() && passages.is_empty() {
            return;
        }
        let stamp = report.stamp;
        if let (Some(end), Some(last)) = (self.end_before(report, is_placed), self.last) {
            if end == End::OfPass {
                // The events of a restart close the visits of the pass that is over.
                self.add_passages(
                    &mut self.shared.lock(),
                    std::mem::take(&mut passages),
                    Some(last.stamp),
                );
            }
            self.end_run(end);
        }
        let last = self.last.replace(Last { stamp, epoch: report.epoch, is_placed });
        self.began.get_or_insert(stamp);
        if !run.is_counts_only {
            let events = self.events.follow(report, &run.detectors);
            let detections: usize = sets.iter().map(|set| set.detections.len()).sum();
            self.add_bulk(1 + report.people.len() + events.len() + detections, stamp, |rows| {
                rows.add_report(report, pose);
                rows.add_events(stamp, events);
                for set in sets.iter() {
                    rows.add_set(set, pose);
                }
            });
        }
        let seconds = last.map_or(0.0, |last| stamp.since(last.stamp).clamp(0.0, LEAST_GAP));
        let states = report.in_fixed_frame(&report.people);
        // Under one lock, so that a commit has the tally together with the events that it counts.
        let mut queue = self.shared.lock();
        self.add_passages(&mut queue, passages, None);
        let ledger = &mut queue.current.ledger;
        ledger.frame = frame;
        ledger.tally = tally;
        ledger.cover(stamp, seconds, states.map(|(_, state)| pose.unplace(state.position())));
        drop(queue);
        self.note_gap(report);
        self.raise_trouble(engine);
    }

    fn add_bulk(&self, count: usize, stamp: Stamp, add: impl FnOnce(&mut Rows)) {
        let mut queue = self.shared.lock();
        if self.pace == Pace::Replay && queue.waiting() >= COMMIT_ROWS {
            drop(queue);
            self.shared.changed.notify_all();
            let is_behind =
                |queue: &Queue| queue.waiting() >= COMMIT_ROWS && queue.trouble.is_none();
            queue = self.shared.wait_while(self.pace.wait_for_disk(), is_behind);
        }
        if queue.waiting() < MAX_WAITING {
            return add(&mut queue.current);
        }
        let queue = &mut *queue;
        queue.current.ledger.lost_rows.add(count, stamp, stamp);
        queue.losses.add(count, queue.trouble.as_deref().unwrap_or(TOO_SLOW));
    }

    /// `stamp` stands in for the events' own.
    fn add_passages(&self, queue: &mut Queue, events: &[Event], stamp: Option<Stamp>) {
        for event in events {
            let stamp = stamp.unwrap_or(event.stamp);
            if queue.passages < MAX_PASSAGES {
                queue.passages += 1;
                queue.current.ledger.passages.push(Passage::new(
                    event,
                    stamp,
                    !self.run.is_counts_only,
                ));
            } else {
                queue.current.ledger.lost_passages.add(1, stamp, stamp);
                queue.losses.add_passages(1, queue.trouble.as_deref().unwrap_or(TOO_SLOW));
            }
        }
    }

    /// Notes the time for which no detector has been fused, or no report has come.
    fn note_gap(&mut self, report: &Report) {
        let watched = *self.watched.get_or_insert(report.stamp);
        if report.stamp.since(watched) > LEAST_GAP {
            self.shared.lock().current.ledger.unwatched.insert(watched.0, report.stamp.0);
        }
        if !report.is_blind {
            self.watched = Some(report.stamp);
        }
    }

    fn raise_trouble(&self, engine: &mut Engine) {
        let now = engine.now();
        let status = &mut engine.health.tracker;
        let path = self.path.display();
        let mut queue = self.shared.lock();
        if std::mem::take(&mut queue.has_moved) {
            status.raise(now, Problem::StoreMoved { path: path.to_string() });
        }
        let is_slow = queue.waiting() >= MAX_WAITING;
        let Some(cause) = queue.trouble.as_deref().or(is_slow.then_some(TOO_SLOW)) else {
            return status.clear(|problem| matches!(problem, Problem::StoreUnwritable { .. }));
        };
        let remedy = match cause.contains("locked") {
            true => "close the program that is writing to it",
            false => "free some space on its disk, and then use `people_tracker runs prune`",
        };
        status.raise(
            now,
            Problem::StoreUnwritable { path: path.to_string(), cause: cause.into(), remedy },
        );
    }

    /// Commits what is left. Returns the last run's id, or says how much was lost.
    pub(crate) fn finish(mut self) -> Result<i64, FileError> {
        if let Some(retention) = self.retention.take().filter(|_| self.pace == Pace::Replay) {
            retention.finish();
        }
        self.shared.lock().deadline = Some(Instant::now() + self.pace.wait_for_lock());
        self.shared.changed.notify_all();
        let is_working = |queue: &Queue| !queue.is_closed && !self.thread.is_finished();
        let queue = self.shared.wait_while(self.pace.wait_for_disk(), is_working);
        let losses = queue.losses.describe();
        let cause = match queue.last_run {
            _ if !queue.is_closed => format!(
                "the end of the run, with {} events of zones and lines, could not be stored in time{}",
                queue.passages,
                losses.map(|losses| format!("; before that, {losses}")).unwrap_or_default()
            ),
            Some(run) if losses.is_none() => return Ok(run),
            _ => losses.unwrap_or_default(),
        };
        Err(FileError::new(&self.path, cause))
    }
}
