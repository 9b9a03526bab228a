//! Does one detector's work, on the node's thread or on one of its own.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use crate::detectors::{Context, Detector, Message, Outbox};
use crate::geometry::{Stamp, StampedTransform, TfBuffer};
use crate::pipeline::{BEHIND, Report};

/// A message that has waited this long is dropped, with all that follow until they are fresh.
const STALE: Duration = Duration::from_millis(400);
const FRESH: Duration = Duration::from_millis(100);

/// What detectors may know of the tracker.
#[derive(Clone, Default)]
pub struct World {
    pub fixed_frame: Arc<str>,
    pub report: Arc<Report>,
    pub listening: Arc<[bool]>,
}

pub enum Job {
    Message { input: usize, type_name: &'static str, bytes: Vec<u8>, received: Stamp },
    Transforms { transforms: Arc<[StampedTransform]>, is_static: bool },
    World(World),
    Restart,
    Forget,
    Finish,
}

pub struct Worker {
    detector: Box<dyn Detector>,
    tf: TfBuffer,
    world: World,
}

impl Worker {
    pub fn new(detector: Box<dyn Detector>, world: World) -> Self {
        Self { detector, tf: TfBuffer::default(), world }
    }

    pub fn work(&mut self, job: Job, outbox: &mut Outbox) {
        match &job {
            Job::Transforms { transforms, is_static } => {
                for transform in transforms.iter() {
                    self.tf.insert(transform, *is_static);
                }
            }
            Job::Restart => self.tf.clear_history(),
            _ => {}
        }
        let World { fixed_frame, report, listening } = &self.world;
        let context = Context { tf: &self.tf, fixed_frame, report, listening };
        match job {
            Job::Message { input, type_name, bytes, received } => {
                self.detector.take(
                    Message { input, type_name, bytes: &bytes, received },
                    context,
                    outbox,
                );
            }
            Job::Transforms { .. } => self.detector.resume(context, outbox),
            Job::World(world) => self.world = world,
            Job::Restart => self.detector.restart(),
            Job::Forget => self.detector.forget(),
            Job::Finish => self.detector.finish(context, outbox),
        }
    }

    /// Works until [`Job::Finish`], and answers each job with one outbox.
    pub fn serve(mut self, jobs: Receiver<(Instant, Job)>, results: Sender<Outbox>) {
        let mut patience = STALE;
        for (queued, job) in jobs {
            let (mut outbox, is_last) = (Outbox::default(), matches!(job, Job::Finish));
            if matches!(job, Job::Message { .. }) {
                patience = if queued.elapsed() > patience { FRESH } else { STALE };
            }
            if matches!(job, Job::Message { .. }) && patience == FRESH {
                outbox.dropped.push(("dropped_behind", BEHIND.into()));
            } else {
                self.work(job, &mut outbox);
            }
            if results.send(outbox).is_err() || is_last {
                return;
            }
        }
    }
}
