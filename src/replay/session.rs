//! Feeding the engine from a recording: the clock that ticks between inputs, and the timing.

use std::time::{Duration, Instant};

use crate::config::Config;
use crate::engine::{ClockWatch, Engine, Executor, Report, Topic};
use crate::formats::FileError;
use crate::formats::alignment::AlignmentFile;
use crate::formats::learnt::Access;
use crate::geometry::Stamp;
use crate::hindsight::Smoother;

/// After this many seconds of empty reports with no input, ticks resume only with the input.
const MAX_IDLE: f64 = 60.0;

/// Where a replay's results go.
pub(crate) trait Sink {
    /// Takes the one report of each stamp. The engine's health and tap may be drained.
    fn report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError>;

    /// Takes the last report of all.
    fn last_report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError> {
        self.report(report, engine)
    }

    /// Told how much of the input has been read, from 0 to 1, where that is known.
    fn progress(&mut self, _share: f64) {}
}

impl<F: FnMut(&Report, &mut Engine) -> Result<(), FileError>> Sink for F {
    fn report(&mut self, report: &Report, engine: &mut Engine) -> Result<(), FileError> {
        self(report, engine)
    }
}

pub(crate) struct Session<'a> {
    pub engine: Engine,
    /// A replay only reads it, unless its owner asks for a save.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub alignment_file: Option<AlignmentFile>,
    /// For each detector, its topics and the UDP port that it listens on.
    pub inputs: Vec<(Vec<Topic>, Option<u16>)>,
    pub map_topic: Option<String>,
    /// Topics of a bag, each with the name that it is to have.
    pub remaps: Vec<(String, String)>,
    pub sink: &'a mut dyn Sink,
    /// The detectors' messages that were taken in.
    pub messages: u64,
    /// The time that taking in, fusing and building reports took, and the longest for any one input.
    pub busy: Duration,
    pub worst: Duration,
    /// How many reports were built.
    pub reports: u64,
    /// The newest report. It is passed on once no other can have its stamp.
    latest: Option<Report>,
    /// The messages of this instant that wait to be fused.
    unfused: usize,
    smoother: Option<Smoother>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(config: &Config, sink: &'a mut dyn Sink) -> Result<Self, FileError> {
        let detectors = config.build_detectors()?;
        let inputs = (detectors.iter().map(Executor::ports))
            .map(|ports| (ports.inputs.clone(), ports.udp_address.map(|address| address.port())))
            .collect();
        let mut engine = Engine::new(config.engine.clone(), "replay").with_detectors(detectors);
        let load = |path| AlignmentFile::load(path, Access::Read, &mut engine);
        let alignment_file = config.alignment_file.as_deref().map(load);
        Ok(Self {
            engine,
            alignment_file,
            inputs,
            map_topic: config.map_topic.clone(),
            remaps: Vec::new(),
            sink,
            messages: 0,
            busy: Duration::ZERO,
            worst: Duration::ZERO,
            reports: 0,
            latest: None,
            unfused: 0,
            smoother: None,
        })
    }

    /// From now on, the sink gets the reports as they are with hindsight, and so some time later.
    pub(crate) fn smooth(&mut self) {
        self.smoother = Some(Smoother::new(&mut self.engine));
    }

    /// Moves the clock to `now`, through each report that is due on the way.
    pub(crate) fn advance(&mut self, now: Stamp) -> Result<(), FileError> {
        if now != self.engine.clock() && self.unfused > 0 {
            self.push(|_| {})?;
        }
        self.engine.allow_for_leap(now);
        let last_input = self.engine.clock();
        while now.since(self.engine.next_report()) > 1e-6 {
            self.engine.set_time(self.engine.next_report().max(self.engine.clock()));
            self.push(|_| {})?;
            let is_empty = self.latest.as_ref().is_none_or(|report| report.people.is_empty());
            if is_empty && self.engine.clock().since(last_input) > MAX_IDLE {
                break;
            }
        }
        self.engine.set_time(now);
        Ok(())
    }

    /// The same for a tick of `/clock` that was recorded at the time `real`.
    pub(crate) fn tick(
        &mut self,
        watch: &mut ClockWatch,
        now: Stamp,
        real: Stamp,
    ) -> Result<(), FileError> {
        self.engine.watch_clock(watch, now, real);
        self.advance(now)
    }

    /// Gives the engine some input, and passes on any report that follows from it.
    pub(crate) fn push(&mut self, input: impl FnOnce(&mut Engine)) -> Result<(), FileError> {
        let start = Instant::now();
        input(&mut self.engine);
        self.engine.fuse();
        self.unfused = 0;
        let report = self.engine.poll_report();
        let spent = start.elapsed();
        self.busy += spent;
        self.worst = self.worst.max(spent);
        self.reports += u64::from(report.is_some());
        self.pass_on(report)
    }

    /// The same for a detector's message. Those of one instant are fused together, so that the order
    /// in which they come costs nothing.
    pub(crate) fn message(&mut self, input: impl FnOnce(&mut Engine)) -> Result<(), FileError> {
        self.messages += 1;
        self.unfused += 1;
        if self.unfused >= self.inputs.len() {
            return self.push(input);
        }
        let start = Instant::now();
        input(&mut self.engine);
        self.busy += start.elapsed();
        Ok(())
    }

    fn pass_on(&mut self, report: Option<Report>) -> Result<(), FileError> {
        let Some(mut report) = report else { return Ok(()) };
        match self.latest.take() {
            Some(last) if last.stamp == report.stamp => {
                report.finished.splice(..0, last.finished);
                report.changes.splice(..0, last.changes);
            }
            Some(last) => match &mut self.smoother {
                Some(smoother) => {
                    smoother.push(&last, &mut self.engine, |ready, engine| {
                        self.sink.report(&ready, engine)
                    })?;
                }
                None => self.sink.report(&last, &mut self.engine)?,
            },
            None => {}
        }
        self.latest = Some(report);
        Ok(())
    }

    /// Ends the input, and passes on the report of its last instant.
    pub(crate) fn finish(&mut self) -> Result<(), FileError> {
        self.engine.finish();
        let report = self.engine.has_time().then(|| self.engine.report());
        self.pass_on(report.flatten())?;
        let Some(last) = self.latest.take() else { return Ok(()) };
        let Some(smoother) = &mut self.smoother else {
            return self.sink.last_report(&last, &mut self.engine);
        };
        // A report is passed on only once another has come, since the last goes its own way.
        let mut held = None;
        let mut give = |ready, engine: &mut Engine| match held.replace(ready) {
            Some(earlier) => self.sink.report(&earlier, engine),
            None => Ok(()),
        };
        smoother.push(&last, &mut self.engine, &mut give)?;
        smoother.finish(&mut self.engine, &mut give)?;
        held.map_or(Ok(()), |last| self.sink.last_report(&last, &mut self.engine))
    }
}
