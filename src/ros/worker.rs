//! The thread of a detector whose messages take long.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::detectors::{Driver, Job, Outbox};
use crate::pipeline::BEHIND;

/// A message that has waited this long is dropped, with all that follow until they are fresh.
const STALE: Duration = Duration::from_millis(400);
const FRESH: Duration = Duration::from_millis(100);
/// The most that waits for a thread that is stuck, as on a disk that does not answer.
const MAX_QUEUED_BYTES: usize = 256 << 20;

/// The memory that a job holds on to. That of a transform or a report is a generous guess.
fn size(job: &Job<'_>) -> usize {
    if let Job::Message { bytes, .. } = job { 1024 + bytes.len() } else { 4096 }
}

fn shed() -> Outbox {
    Outbox { dropped: vec![("dropped_behind", BEHIND.into())], ..Outbox::default() }
}

/// Hands jobs to the thread, from any other. Each is answered with one outbox.
#[derive(Clone)]
pub(crate) struct Queue {
    jobs: Sender<(Instant, Job<'static>)>,
    answers: Sender<Outbox>,
    queued_bytes: Arc<AtomicUsize>,
}

impl Queue {
    /// Returns false once the thread has ended.
    pub(crate) fn send(&self, job: Job<'static>) -> bool {
        let is_full = self.queued_bytes.load(Ordering::Relaxed) > MAX_QUEUED_BYTES;
        match job {
            Job::Message { .. } if is_full => self.answers.send(shed()).is_ok(),
            Job::World(_) | Job::Transforms { is_static: false, .. } if is_full => {
                self.answers.send(Outbox::default()).is_ok()
            }
            _ => {
                self.queued_bytes.fetch_add(size(&job), Ordering::Relaxed);
                self.jobs.send((Instant::now(), job)).is_ok()
            }
        }
    }
}

/// A detector on a thread of its own, which works until [`Job::Finish`].
pub(crate) struct Worker {
    pub queue: Queue,
    pub results: Receiver<Outbox>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub(crate) fn start(mut driver: Driver) -> std::io::Result<Self> {
        let ((jobs, inbox), (answers, results)) = (channel(), channel());
        let queue = Queue { jobs, answers, queued_bytes: Arc::default() };
        let (answers, queued_bytes) = (queue.answers.clone(), Arc::clone(&queue.queued_bytes));
        let thread = std::thread::Builder::new().name("detector".into()).spawn(move || {
            let mut is_behind = false;
            for (queued, job) in inbox {
                queued_bytes.fetch_sub(size(&job), Ordering::Relaxed);
                let (is_message, is_last) =
                    (matches!(job, Job::Message { .. }), matches!(job, Job::Finish));
                if is_message {
                    is_behind = queued.elapsed() > if is_behind { FRESH } else { STALE };
                }
                let outbox = if is_message && is_behind { shed() } else { driver.work(job) };
                if answers.send(outbox).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Self { queue, results, thread })
    }

    /// Waits, at most until `deadline`, for the thread to end.
    pub(crate) fn wait(&self, deadline: Instant) {
        while !self.thread.is_finished() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
