//! What the node's loop does, driven by recorded input in place of DDS and a clock.

use std::time::{Duration, Instant};

use crate::config::Config;
use crate::detectors::{Context, Detector, Message, Outbox};
use crate::formats::FileError;
use crate::geometry::{Stamp, StampedTransform, TfBuffer, frame_name};
use crate::pipeline::{Pipeline, Report, Sightings};

/// After this many seconds of empty reports with no input, ticks resume only with the input.
const MAX_IDLE: f64 = 60.0;

/// Where a replay's results go.
pub trait Sink {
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

pub struct Session<'a> {
    pub pipeline: Pipeline,
    pub detectors: Vec<Box<dyn Detector>>,
    pub map_topic: Option<String>,
    pub sink: &'a mut dyn Sink,
    /// Messages taken in, and the time that took, without reading, ticks and writing.
    pub messages: u64,
    pub busy: Duration,
    /// The longest that fusing any one of them took.
    pub worst: Duration,
    /// Whether the first detections' frame is still to become the one frame, for want of tf.
    pub adopts_frame: bool,
    tf: TfBuffer,
    /// The newest report. It is passed on once no other can have its stamp.
    latest: Option<Report>,
    started: bool,
}

impl<'a> Session<'a> {
    pub fn new(config: &Config, sink: &'a mut dyn Sink) -> Result<Self, FileError> {
        Ok(Self {
            pipeline: Pipeline::new(config.pipeline.clone(), "replay"),
            detectors: config
                .detectors
                .iter()
                .map(|kind| kind.build())
                .collect::<Result<_, _>>()?,
            map_topic: config.map_topic.clone(),
            sink,
            messages: 0,
            busy: Duration::ZERO,
            worst: Duration::ZERO,
            adopts_frame: false,
            tf: TfBuffer::default(),
            latest: None,
            started: false,
        })
    }

    /// Moves the clock to `now`, through each tick on the way.
    pub fn advance(&mut self, now: Stamp) -> Result<(), FileError> {
        let last_input = self.pipeline.now();
        let mut tick = self.pipeline.next_tick(last_input);
        while self.started && now.since(tick) > 1e-6 {
            self.pipeline.set_time(tick);
            self.pipeline.fuse();
            self.publish()?;
            let is_empty = self.latest.as_ref().is_none_or(|report| report.people.is_empty());
            if is_empty && tick.since(last_input) > MAX_IDLE {
                break;
            }
            tick = self.pipeline.next_tick(tick);
        }
        self.started = true;
        if self.pipeline.set_time(now) {
            self.tf.clear_history();
            self.detectors.iter_mut().for_each(|detector| detector.restart());
        }
        Ok(())
    }

    pub fn transforms(
        &mut self,
        transforms: &[StampedTransform],
        is_static: bool,
    ) -> Result<(), FileError> {
        self.pipeline.add_transforms(transforms, is_static);
        for transform in transforms {
            self.tf.insert(transform, is_static);
        }
        for index in 0..self.detectors.len() {
            self.run(index, |detector, context, outbox| detector.resume(context, outbox));
        }
        self.fuse()
    }

    pub fn message(&mut self, index: usize, message: Message<'_>) -> Result<(), FileError> {
        self.messages += 1;
        self.run(index, |detector, context, outbox| detector.take(message, context, outbox));
        self.fuse()
    }

    /// Takes in what a detector saw, in place of the detector's own input.
    pub fn sightings(&mut self, index: usize, sightings: Sightings) -> Result<(), FileError> {
        self.messages += 1;
        self.run(index, |_, _, outbox| outbox.sightings.push(sightings));
        self.fuse()
    }

    fn run(
        &mut self,
        index: usize,
        work: impl FnOnce(&mut dyn Detector, Context<'_>, &mut Outbox),
    ) {
        let (start, mut outbox, nobody) = (Instant::now(), Outbox::default(), Report::default());
        let detector = self.detectors[index].as_mut();
        let context = Context {
            tf: &self.tf,
            fixed_frame: self.pipeline.fixed_frame(),
            report: self.latest.as_ref().unwrap_or(&nobody),
            listening: &[false; 16],
        };
        work(detector, context, &mut outbox);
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
        if fused { self.publish() } else { Ok(()) }
    }

    fn publish(&mut self) -> Result<(), FileError> {
        let Some(mut report) = self.pipeline.report() else { return Ok(()) };
        match self.latest.take() {
            Some(mut last) if last.stamp == report.stamp => {
                last.finished.append(&mut report.finished);
                report.finished = last.finished;
            }
            Some(last) => self.sink.report(&last, &mut self.pipeline)?,
            None => {}
        }
        self.latest = Some(report);
        Ok(())
    }

    /// Ends the input, and passes on the report of its last instant.
    pub fn finish(&mut self) -> Result<(), FileError> {
        for index in 0..self.detectors.len() {
            self.run(index, |detector, context, outbox| detector.finish(context, outbox));
        }
        self.pipeline.fuse();
        if self.started {
            self.publish()?;
        }
        self.latest.take().map_or(Ok(()), |last| self.sink.report(&last, &mut self.pipeline))
    }
}
