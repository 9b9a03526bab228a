//! What the node's loop does, driven by recorded input in place of DDS and a clock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::config::Config;
use crate::detectors::{Driver, Job, Message, World};
use crate::formats::FileError;
use crate::geometry::{Stamp, StampedTransform, frame_name};
use crate::pipeline::{Pipeline, Report, SensorDetections};

/// After this many seconds of empty reports with no input, ticks resume only with the input.
const MAX_IDLE: f64 = 60.0;

/// Where a replay's results go.
pub(crate) trait Sink {
    /// Takes the one report of each stamp. The pipeline's health and tap may be drained.
    fn report(&mut self, report: &Report, pipeline: &mut Pipeline) -> Result<(), FileError>;

    /// Told how much of the input has been read, from 0 to 1, where that is known.
    fn progress(&mut self, _share: f64) {}
}

impl<F: FnMut(&Report, &mut Pipeline) -> Result<(), FileError>> Sink for F {
    fn report(&mut self, report: &Report, pipeline: &mut Pipeline) -> Result<(), FileError> {
        self(report, pipeline)
    }
}

pub(crate) struct Session<'a> {
    pub pipeline: Pipeline,
    pub drivers: Vec<Driver>,
    pub map_topic: Option<String>,
    pub sink: &'a mut dyn Sink,
    /// Messages taken in, and the time that took, without reading, ticks and writing.
    pub messages: u64,
    pub busy: Duration,
    /// The longest that fusing any one of them took.
    pub worst: Duration,
    /// Whether the first detections' frame is still to become the one frame, for want of tf.
    pub adopts_frame: bool,
    /// The newest report. It is passed on once no other can have its stamp.
    latest: Option<Arc<Report>>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(config: &Config, sink: &'a mut dyn Sink) -> Result<Self, FileError> {
        let drivers = config.detectors.iter().map(|kind| kind.build().map(Driver::new));
        Ok(Self {
            pipeline: Pipeline::new(config.pipeline.clone(), "replay"),
            drivers: drivers.collect::<Result<_, _>>()?,
            map_topic: config.map_topic.clone(),
            sink,
            messages: 0,
            busy: Duration::ZERO,
            worst: Duration::ZERO,
            adopts_frame: false,
            latest: None,
        })
    }

    fn has_started(&self) -> bool {
        self.pipeline.now() != Stamp(i64::MIN)
    }

    /// Moves the clock to `now`, through each tick on the way.
    pub(crate) fn advance(&mut self, now: Stamp) -> Result<(), FileError> {
        let last_input = self.pipeline.now();
        let mut tick = self.pipeline.next_tick(last_input);
        while self.has_started() && now.since(tick) > 1e-6 {
            self.pipeline.set_time(tick);
            self.pipeline.fuse();
            if self.publish()? == 0 && tick.since(last_input) > MAX_IDLE {
                break;
            }
            tick = self.pipeline.next_tick(tick);
        }
        if self.pipeline.set_time(now) {
            (0..self.drivers.len()).for_each(|index| self.run(index, Job::Restart));
        }
        Ok(())
    }

    pub(crate) fn transforms(
        &mut self,
        transforms: &[StampedTransform],
        is_static: bool,
    ) -> Result<(), FileError> {
        self.pipeline.add_transforms(transforms, is_static);
        for index in 0..self.drivers.len() {
            if self.drivers[index].detector.uses_context() {
                self.run(index, Job::Transforms { transforms: transforms.into(), is_static });
            }
        }
        self.fuse()
    }

    pub(crate) fn message(&mut self, index: usize, message: Message<'_>) -> Result<(), FileError> {
        self.messages += 1;
        self.run(index, message.into());
        self.fuse()
    }

    /// Takes in what a detector saw, in place of the detector's own input.
    pub(crate) fn sightings(
        &mut self,
        index: usize,
        sightings: SensorDetections,
    ) -> Result<(), FileError> {
        self.messages += 1;
        let start = Instant::now();
        self.pipeline.add_sightings(index, sightings);
        self.busy += start.elapsed();
        self.fuse()
    }

    fn run(&mut self, index: usize, job: Job<'_>) {
        let start = Instant::now();
        let driver = &mut self.drivers[index];
        if driver.detector.uses_context() {
            let report = self.latest.clone().unwrap_or_default();
            driver.work(Job::World(World::new(&self.pipeline, report, Vec::new())));
        }
        let mut outbox = driver.work(job);
        let mut frames = outbox.sightings.iter().map(|sightings| frame_name(&sightings.frame));
        if let Some(frame) = frames.find(|frame| self.adopts_frame && !frame.is_empty()) {
            self.pipeline.use_one_frame(frame);
            self.adopts_frame = false;
        }
        outbox.deliver(index, &mut self.pipeline);
        self.busy += start.elapsed();
    }

    fn fuse(&mut self) -> Result<(), FileError> {
        let start = Instant::now();
        let fused = self.pipeline.fuse();
        let spent = start.elapsed();
        (self.busy, self.worst) = (self.busy + spent, self.worst.max(spent));
        if fused { self.publish().map(drop) } else { Ok(()) }
    }

    /// Returns how many people there are.
    fn publish(&mut self) -> Result<usize, FileError> {
        let Some(mut report) = self.pipeline.report() else { return Ok(0) };
        match self.latest.take() {
            Some(last) if last.stamp == report.stamp => {
                report.finished.splice(..0, last.finished.iter().cloned());
            }
            Some(last) => self.sink.report(&last, &mut self.pipeline)?,
            None => {}
        }
        Ok(self.latest.insert(report.into()).people.len())
    }

    /// Ends the input, and passes on the report of its last instant.
    pub(crate) fn finish(&mut self) -> Result<(), FileError> {
        (0..self.drivers.len()).for_each(|index| self.run(index, Job::Finish));
        self.pipeline.fuse();
        if self.has_started() {
            self.publish()?;
        }
        self.latest.take().map_or(Ok(()), |last| self.sink.report(&last, &mut self.pipeline))
    }
}
