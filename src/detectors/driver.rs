//! Runs one detector, in the same way for the node and for a replay.

use std::borrow::Cow;
use std::sync::Arc;

use super::interface::{Context, Detector, Message, Outbox};
use crate::geometry::{Stamp, StampedTransform, TfBuffer};
use crate::pipeline::{Pipeline, Report};

/// What a detector is told of the tracker. See [`Context`] for the fields.
#[derive(Default)]
pub(crate) struct World {
    fixed_frame: String,
    transform_timeout: f64,
    report: Arc<Report>,
    listening: Vec<bool>,
}

impl World {
    pub(crate) fn new(pipeline: &Pipeline, report: Arc<Report>, listening: Vec<bool>) -> Self {
        let transform_timeout = pipeline.settings().transform_timeout;
        Self { fixed_frame: pipeline.fixed_frame().into(), transform_timeout, report, listening }
    }
}

/// One thing for a detector to do.
pub(crate) enum Job<'a> {
    Message { input: usize, type_name: &'a str, bytes: Cow<'a, [u8]>, received: Stamp },
    Transforms { transforms: Arc<[StampedTransform]>, is_static: bool },
    World(World),
    Restart,
    Forget,
    Finish,
}

impl<'a> From<Message<'a>> for Job<'a> {
    fn from(Message { input, type_name, bytes, received }: Message<'a>) -> Self {
        Self::Message { input, type_name, bytes: bytes.into(), received }
    }
}

/// A detector with its own copy of what it may know, so that it can run on any thread.
pub(crate) struct Driver {
    pub detector: Box<dyn Detector>,
    tf: TfBuffer,
    world: World,
}

impl Driver {
    pub(crate) fn new(detector: Box<dyn Detector>) -> Self {
        Self { detector, tf: TfBuffer::default(), world: World::default() }
    }

    pub(crate) fn work(&mut self, job: Job<'_>) -> Outbox {
        match &job {
            Job::Transforms { transforms, is_static } => {
                for transform in transforms.iter() {
                    self.tf.insert(transform, *is_static);
                }
            }
            Job::Restart => self.tf.clear_history(),
            _ => {}
        }
        let World { ref fixed_frame, transform_timeout, ref report, ref listening } = self.world;
        let context = Context { tf: &self.tf, fixed_frame, transform_timeout, report, listening };
        let mut outbox = Outbox::default();
        match job {
            Job::Message { input, type_name, bytes, received } => {
                let message = Message { input, type_name, bytes: &bytes, received };
                self.detector.take(message, context, &mut outbox);
            }
            Job::Transforms { .. } => self.detector.resume(context, &mut outbox),
            Job::World(world) => self.world = world,
            Job::Restart => self.detector.restart(),
            Job::Forget => self.detector.forget(),
            Job::Finish => self.detector.finish(context, &mut outbox),
        }
        outbox
    }
}
