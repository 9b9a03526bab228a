//! The thread that deletes old paths, for `store_days`.

use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{PATIENCE, Store};

/// The seconds between two rounds.
const INTERVAL: f64 = 600.0;
const DAY: f64 = 86_400.0;

/// Dropping it ends the thread after its present round. To be cut short does no harm.
pub(super) struct Retention {
    /// The longest that a run may be, and that a round may wait, for paths to go about on time.
    pub slack: Duration,
    stop: Sender<()>,
    thread: JoinHandle<()>,
}

impl Retention {
    pub(super) fn start(path: &Path, days: f64) -> std::io::Result<Self> {
        let slack = Duration::from_secs_f64((days * DAY / 4.0).max(1.0));
        let interval = slack.min(Duration::from_secs_f64(INTERVAL));
        let (stop, stopped) = channel();
        let path = path.to_owned();
        let work = move || {
            loop {
                if let Err(problem) =
                    Store::connect(&path, PATIENCE).and_then(|store| store.expire(days))
                {
                    let path = path.display();
                    tracing::warn!(
                        "store_days: old paths in {path} are not yet deleted: {problem}"
                    );
                }
                if stopped.recv_timeout(interval) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
        };
        Ok(Self {
            slack,
            stop,
            thread: std::thread::Builder::new().name("retention".into()).spawn(work)?,
        })
    }

    /// Waits for the present round.
    pub(super) fn finish(self) {
        drop(self.stop);
        if let Err(panic) = self.thread.join() {
            std::panic::resume_unwind(panic);
        }
    }
}
