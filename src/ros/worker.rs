//! The thread of a detector whose messages take long.

use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use crate::detectors::{Driver, Job, Outbox};
use crate::pipeline::BEHIND;

/// A message that has waited this long is dropped, with all that follow until they are fresh.
const STALE: Duration = Duration::from_millis(400);
const FRESH: Duration = Duration::from_millis(100);

/// A job, and when it was queued.
pub type Queued = (Instant, Job<'static>);

/// Works until [`Job::Finish`], and answers each job with one outbox.
pub fn serve(mut driver: Driver, jobs: Receiver<Queued>, results: Sender<Outbox>) {
    let mut is_behind = false;
    for (queued, job) in jobs {
        let (is_message, is_last) =
            (matches!(job, Job::Message { .. }), matches!(job, Job::Finish));
        if is_message {
            is_behind = queued.elapsed() > if is_behind { FRESH } else { STALE };
        }
        let mut outbox = Outbox::default();
        if is_message && is_behind {
            outbox.dropped.push(("dropped_behind", BEHIND.into()));
        } else {
            driver.work(job, &mut outbox);
        }
        if results.send(outbox).is_err() || is_last {
            return;
        }
    }
}
