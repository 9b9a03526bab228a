//! The thread of a detector whose messages take long.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::engine::{Command, Executor, Job, Outbox, Outcome, Ports, Problem, Runner};

/// Input that has waited this long is dropped, with all that follows until it is fresh.
const STALE: Duration = Duration::from_millis(400);
const FRESH: Duration = Duration::from_millis(100);
/// The most that waits for a thread that is stuck, as on a disk that does not answer.
const MAX_QUEUED_BYTES: usize = 256 << 20;
/// How long a node that is stopping waits for the last input to be decoded, and for the saving.
const FLUSHING: Duration = Duration::from_millis(100);
const FINISHING: Duration = Duration::from_millis(600);

/// The memory that a job holds on to. That of a command is a generous guess.
fn size(job: &Job<'_>) -> usize {
    match job {
        Job::Decode { bytes, .. } => 1024 + bytes.len(),
        Job::Detect(observation, _) => 1024 + observation.bytes,
        _ => 4096,
    }
}

fn is_input(job: &Job<'_>) -> bool {
    matches!(job, Job::Decode { .. } | Job::Detect(..))
}

fn failure(problem: Problem) -> Outcome {
    let outbox = Outbox { problems: vec![problem], ..Outbox::default() };
    Outcome { outbox, ..Outcome::default() }
}

/// Hands jobs to the thread, from any other. Each is answered with one outcome.
#[derive(Clone)]
pub(crate) struct Queue {
    jobs: Sender<(Instant, Job<'static>, bool)>,
    answers: Sender<(Outcome, bool)>,
    queued_bytes: Arc<AtomicUsize>,
}

impl Queue {
    /// `is_awaited` comes back with the answer. Returns false once the thread has ended.
    pub(crate) fn send(&self, job: Job<'static>, is_awaited: bool) -> bool {
        let is_full = self.queued_bytes.load(Ordering::Relaxed) > MAX_QUEUED_BYTES;
        let answer = |outcome| self.answers.send((outcome, is_awaited)).is_ok();
        match job {
            _ if is_full && is_input(&job) => answer(failure(Problem::Behind)),
            Job::Obey(Command::LabelExports(_)) if is_full => answer(Outcome::default()),
            _ => {
                self.queued_bytes.fetch_add(size(&job), Ordering::Relaxed);
                self.jobs.send((Instant::now(), job, is_awaited)).is_ok()
            }
        }
    }
}

/// A detector on a thread of its own, which works until [`Command::Finish`]. It unparks the thread
/// that started it whenever it has answered that one.
pub(crate) struct Worker {
    pub queue: Queue,
    thread: Option<JoinHandle<()>>,
    results: Receiver<(Outcome, bool)>,
    /// The engine's jobs that are not answered yet.
    pending: usize,
    /// Until when they are waited for, once the node is stopping.
    deadline: Instant,
    is_finishing: bool,
    ports: Ports,
}

impl Worker {
    pub(crate) fn start(mut detector: Runner) -> std::io::Result<Self> {
        let (jobs, inbox) = channel();
        let (answers, results) = channel();
        let queue = Queue { jobs, answers, queued_bytes: Arc::default() };
        let ports = detector.ports().clone();
        let answers = queue.answers.clone();
        let queued_bytes = Arc::clone(&queue.queued_bytes);
        let owner = std::thread::current();
        let thread = std::thread::Builder::new().name("detector".into()).spawn(move || {
            let mut is_behind = false;
            for (queued, job, is_awaited) in inbox {
                queued_bytes.fetch_sub(size(&job), Ordering::Relaxed);
                let is_last = matches!(job, Job::Obey(Command::Finish));
                if is_input(&job) {
                    is_behind = queued.elapsed() > if is_behind { FRESH } else { STALE };
                }
                let outcome = match is_behind && is_input(&job) {
                    true => failure(Problem::Behind),
                    false => detector.work(job),
                };
                if answers.send((outcome, is_awaited)).is_err() || is_last {
                    return;
                }
                if is_awaited {
                    owner.unpark();
                }
            }
        })?;
        Ok(Self {
            queue,
            thread: Some(thread),
            results,
            pending: 0,
            deadline: Instant::now(),
            is_finishing: false,
            ports,
        })
    }
}

impl Executor for Worker {
    fn submit(&mut self, job: Job<'_>) -> Option<Outcome> {
        match job {
            _ if self.is_finishing => return None,
            Job::Flush => self.deadline = Instant::now() + FLUSHING,
            Job::Obey(Command::Finish) => {
                self.deadline = Instant::now() + FINISHING;
                self.is_finishing = true;
            }
            _ => {}
        }
        self.pending += usize::from(self.queue.send(job.into_owned(), true));
        None
    }

    fn poll(&mut self, wait: bool) -> Option<Outcome> {
        // A node that went on without the detector would look alive, and never be respawned.
        if let Some(thread) = self.thread.take_if(|thread| thread.is_finished())
            && let Err(panic) = thread.join()
        {
            std::panic::resume_unwind(panic);
        }
        let result = match wait && self.pending > 0 {
            true => self
                .results
                .recv_timeout(self.deadline.saturating_duration_since(Instant::now()))
                .ok(),
            false => self.results.try_recv().ok(),
        };
        let Some((outcome, is_awaited)) = result else {
            let is_late = self.is_finishing && wait && std::mem::take(&mut self.pending) > 0;
            return is_late.then(|| failure(Problem::Unfinished));
        };
        self.pending = self.pending.saturating_sub(is_awaited.into());
        Some(outcome)
    }

    fn is_busy(&self) -> bool {
        self.pending > 0
    }

    fn ports(&self) -> &Ports {
        &self.ports
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::engine::{Detector, Message, Observation};

    struct Broken;

    impl Detector for Broken {
        type Data = ();

        fn ports(&self) -> Ports {
            Ports::default()
        }

        fn decode(&mut self, _: Message<'_>, _: &mut Outbox) -> Vec<Observation<()>> {
            panic!("a fault of the detector");
        }
    }

    #[test]
    fn a_panic_on_the_thread_reaches_the_node() {
        let mut worker = Worker::start(Runner::new(Broken)).unwrap();
        let message = Message { input: 0, type_name: "", bytes: &[], received: <_>::default() };
        worker.submit(message.into());
        while !worker.thread.as_ref().unwrap().is_finished() {
            std::thread::yield_now();
        }
        let panic = catch_unwind(AssertUnwindSafe(|| worker.poll(false))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"a fault of the detector"));
    }
}
