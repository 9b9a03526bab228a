//! Where a detector's work runs: in the engine's own calls, or on a thread that the node gives it.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use super::detector::{Detector, Message, Observation, Outbox, Placement};
use super::input::SensorModel;
use super::report::Report;
use crate::geometry::Stamp;

/// One call of a [`Detector`], as a value that can cross to another thread.
pub enum Job<'a> {
    Decode { input: usize, type_name: Cow<'a, str>, bytes: Cow<'a, [u8]>, received: Stamp },
    Detect(Observation, Box<Placement>),
    SetListeners(Vec<bool>),
    LabelExports(Arc<Report>),
    Configure(Arc<dyn Any + Send + Sync>, SensorModel),
    ExportScans,
    Restart,
    ForgetBackground,
    Flush,
    Finish,
}

impl<'a> From<Message<'a>> for Job<'a> {
    fn from(Message { input, type_name, bytes, received }: Message<'a>) -> Self {
        Self::Decode { input, type_name: type_name.into(), bytes: bytes.into(), received }
    }
}

impl Job<'_> {
    pub fn into_owned(self) -> Job<'static> {
        match self {
            Self::Decode { input, type_name, bytes, received } => {
                let (type_name, bytes) = (type_name.into_owned().into(), bytes.into_owned().into());
                Job::Decode { input, type_name, bytes, received }
            }
            Self::Detect(observation, placement) => Job::Detect(observation, placement),
            Self::SetListeners(listening) => Job::SetListeners(listening),
            Self::LabelExports(report) => Job::LabelExports(report),
            Self::Configure(settings, model) => Job::Configure(settings, model),
            Self::ExportScans => Job::ExportScans,
            Self::Restart => Job::Restart,
            Self::ForgetBackground => Job::ForgetBackground,
            Self::Flush => Job::Flush,
            Self::Finish => Job::Finish,
        }
    }
}

pub fn work(detector: &mut dyn Detector, job: Job<'_>) -> Outbox {
    let mut outbox = Outbox::default();
    match job {
        Job::Decode { input, type_name, bytes, received } => {
            let message = Message { input, type_name: &type_name, bytes: &bytes, received };
            detector.decode(message, &mut outbox);
        }
        Job::Detect(observation, placement) => {
            let found = detector.detect(observation, &placement, &mut outbox);
            outbox.detected = found.map(|found| (found, *placement));
        }
        Job::SetListeners(listening) => detector.set_listeners(&listening),
        Job::LabelExports(report) => detector.label_exports(report),
        Job::Configure(settings, model) => detector.configure(&*settings, model),
        Job::ExportScans => detector.export_scans(),
        Job::Restart => detector.restart(),
        Job::ForgetBackground => detector.forget_background(),
        Job::Flush => detector.flush(&mut outbox),
        Job::Finish => detector.finish(&mut outbox),
    }
    outbox
}

/// Runs one detector's jobs, in order.
pub trait Executor: Send {
    /// Returns the result, if the job is done by then.
    fn submit(&mut self, job: Job<'_>) -> Option<Outbox>;

    /// The next result that has come in since. With `wait`, it gives unfinished jobs some time.
    fn poll(&mut self, _wait: bool) -> Option<Outbox> {
        None
    }

    /// Whether a result is still to come.
    fn is_busy(&self) -> bool {
        false
    }

    /// See [`Detector::has_exports`].
    fn has_exports(&self) -> bool;
}

impl Executor for Box<dyn Detector> {
    fn submit(&mut self, job: Job<'_>) -> Option<Outbox> {
        Some(work(self.as_mut(), job))
    }

    fn has_exports(&self) -> bool {
        self.as_ref().has_exports()
    }
}
