//! The tracker's node: it waits for input, feeds the pipeline, and publishes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::std_srvs::srv::Trigger;

use super::Failure;
use super::clock::{Clock, wall_time};
use super::inlet::Inlet;
use super::names::Names;
use super::outlets::Outlets;
use super::parameters::{Given, Parameters};
use super::runner::Runner;
use super::service::Service;

use crate::config::Config;
use crate::detectors::{Job, Topic};
use crate::geometry::Stamp;
use crate::messages::{clock, debug_markers, diagnostics, map, tf};
use crate::pipeline::Pipeline;
use crate::store::{Pace, Recorder};

/// The longest sleep, which bounds the time to notice a signal or a new publisher.
const SURVEY_PERIOD: Duration = Duration::from_millis(100);
/// Seconds added to a sleep, so that it never ends just short of its tick.
const TICK_SLACK: f64 = 2e-4;
const SURVEYS_PER_DIAGNOSIS: u64 = 10;
/// Publishers have this many surveys' time to be discovered before they are missed.
const GRACE: u64 = 20;
/// A backlog is read for no longer than this before what has been read is fused.
const MAX_READING: Duration = Duration::from_millis(100);
/// Of a backlog, only as many of the newest messages are fused as take about this many seconds.
const MAX_FUSING: f64 = 0.08;
/// How long detectors have to save their state when the node stops.
const PARTING: Duration = Duration::from_millis(600);

pub(crate) struct TrackerNode {
    pipeline: Pipeline,
    config: Config,
    name: String,
    clock: Clock,
    clock_inlet: Option<Inlet>,
    map_inlet: Option<Inlet>,
    /// `/tf` and `/tf_static`.
    tf_inlets: [Inlet; 2],
    runners: Vec<Runner>,
    outlets: Outlets,
    recorder: Option<Recorder>,
    parameters: Parameters,
    reset: Service<Trigger::Service>,
    reset_background: Service<Trigger::Service>,
    /// The seconds that fusing one message has lately taken.
    message_cost: f64,
    next_tick: Stamp,
    next_survey: Instant,
    surveys: u64,
    ros: r2r::Node,
}

impl TrackerNode {
    pub(crate) fn new(mut ros: r2r::Node) -> Result<Self, Failure> {
        let (given, names) = (Given::to(&ros)?, Names::new(&ros)?);
        let config =
            Config::load_for_node(given.file.as_deref(), &names.node(), given.settings.clone())?;
        config.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let clock = Clock::new(given.use_sim_time);
        let mut inlet = |name: &str, types, qos| {
            Inlet::new(&mut ros, &names, Topic { name: name.into(), types }, qos)
        };
        let deep = QosProfile::default().keep_last(1000);
        let tf_inlets = [
            inlet(tf::TOPIC, &[tf::TYPE], deep.clone())?,
            inlet(tf::STATIC_TOPIC, &[tf::TYPE], deep.transient_local())?,
        ];
        let latest = QosProfile::default().keep_last(1).best_effort();
        let clock_inlet =
            given.use_sim_time.then(|| inlet(clock::TOPIC, &[clock::TYPE], latest)).transpose()?;
        let latched = QosProfile::default().keep_last(1).transient_local();
        let map_inlet = config
            .map_topic
            .as_ref()
            .map(|topic| inlet(topic, &[map::TYPE], latched))
            .transpose()?;
        let mut runners = Vec::new();
        for (kind, relay) in config.detectors.iter().zip(&config.detections_topics) {
            runners.push(Runner::new(&mut ros, &names, &clock, kind.build()?, relay.as_deref())?);
        }
        let run = format!("{}.{}.{}", wall_time().0, std::process::id(), names.node());
        let detectors: Vec<&str> =
            config.pipeline.inputs.iter().map(|input| input.name.as_str()).collect();
        let file = given.file.as_ref().map(|file| format!(", as {} says", file.display()));
        tracing::info!(
            "tracking people from {}, in '{}'{}",
            detectors.join(", "),
            config.pipeline.target_frame,
            file.unwrap_or_default()
        );
        let mut pipeline = Pipeline::new(config.pipeline.clone(), &run);
        runners.iter_mut().for_each(|runner| runner.tell(&pipeline, &Arc::default()));
        let mut recorder = None;
        if let Some(path) = &config.store {
            let started = Recorder::start(path, config.run_info(None), Pace::Live);
            recorder = Some(started.map_err(|error| format!("store: {error}"))?);
            pipeline.tap.batches = Some(Vec::new());
            tracing::info!("recording where people are in {}", path.display());
        }
        Ok(Self {
            pipeline,
            recorder,
            outlets: Outlets::new(&mut ros, &config)?,
            parameters: Parameters::new(&mut ros, &given)?,
            reset: Service::new(&mut ros, "reset")?,
            reset_background: Service::new(&mut ros, "reset_background")?,
            name: names.node(),
            message_cost: 1e-5,
            next_tick: Stamp(i64::MIN),
            next_survey: Instant::now(),
            surveys: 0,
            config,
            clock,
            clock_inlet,
            map_inlet,
            tf_inlets,
            runners,
            ros,
        })
    }

    /// Waits for input or the next tick, and does all that follows from it.
    pub(crate) fn turn(&mut self) {
        self.ros.spin_once(self.patience());
        // A spin takes one message from each topic, so a backlog needs many.
        let start = Instant::now();
        while self.receive() && start.elapsed() < MAX_READING {
            self.ros.spin_once(Duration::ZERO);
        }
        if let Some(now) = self.clock.now()
            && (self.fuse() || now >= self.next_tick)
        {
            self.publish();
            self.next_tick = self.pipeline.next_tick(now);
        }
        self.answer();
        if Instant::now() >= self.next_survey {
            self.survey();
        }
        let health = &mut self.pipeline.health;
        health.notices.drain(..).for_each(|notice| tracing::info!("{notice}"));
        health.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    }

    fn fuse(&mut self) -> bool {
        let start = Instant::now();
        let affordable = (MAX_FUSING / self.message_cost) as usize;
        let fused = self.pipeline.fuse_newest(affordable.max(2 * self.runners.len()));
        if fused > 0 {
            // One slow moment of the machine says little of the next.
            let cost = (start.elapsed().as_secs_f64() / fused as f64).min(8.0 * self.message_cost);
            self.message_cost += 0.3 * (cost - self.message_cost);
        }
        fused > 0
    }

    fn patience(&self) -> Duration {
        // A survey waits for the next waking, which saves one of its own.
        let mut patience = SURVEY_PERIOD;
        if !self.clock.is_simulated() {
            let until_tick = self.next_tick.since(wall_time()).clamp(0.0, 1.0) + TICK_SLACK;
            patience = patience.min(Duration::from_secs_f64(until_tick));
        }
        self.runners.iter().map(Runner::patience).fold(patience, Duration::min)
    }

    /// Takes in what the last spin delivered. Returns whether more may be waiting.
    fn receive(&mut self) -> bool {
        if let Some((_, bytes)) = self.clock_inlet.as_mut().and_then(Inlet::take)
            && let Some(time) = clock::decode(&bytes)
        {
            self.clock.hear(time);
        }
        let now = self.clock.now();
        if now.is_some_and(|now| self.pipeline.set_time(now)) {
            self.next_tick = Stamp(i64::MIN);
            self.runners.iter_mut().for_each(|runner| runner.give(Job::Restart));
        }
        if let Some((_, bytes)) = self.map_inlet.as_mut().and_then(Inlet::take) {
            map::deliver(&bytes, &mut self.pipeline);
        }
        let mut count = 0;
        for is_static in [false, true] {
            while let Some((_, bytes)) = self.tf_inlets[usize::from(is_static)].take() {
                count += 1;
                let transforms: Arc<[_]> = tf::decode_for(&mut self.pipeline, &bytes).into();
                self.pipeline.add_transforms(&transforms, is_static);
                for runner in &mut self.runners {
                    runner.give(Job::Transforms { transforms: Arc::clone(&transforms), is_static });
                }
            }
        }
        for (index, runner) in self.runners.iter_mut().enumerate() {
            let received = runner.receive(now);
            if now.is_none() && received > 0 {
                self.pipeline.health.detectors[index].count("dropped_no_clock", received);
            }
            count += received;
            runner.collect().for_each(|mut outbox| outbox.deliver(index, &mut self.pipeline));
        }
        count > 0
    }

    fn publish(&mut self) {
        let Some(report) = self.pipeline.report().map(Arc::new) else {
            return self.pipeline.tap.clear();
        };
        self.outlets.publish(&report);
        if let Some(recorder) = &mut self.recorder {
            recorder.record(&report, &mut self.pipeline);
        }
        for trace in self.pipeline.tap.traces.take().unwrap_or_default() {
            self.outlets.debug.publish(&debug_markers::encode(
                &trace,
                report.stamp,
                self.pipeline.fixed_frame(),
            ));
        }
        self.pipeline.tap.traces = self.outlets.debug.is_heard().then(Vec::new);
        self.runners.iter_mut().for_each(|runner| runner.tell(&self.pipeline, &report));
    }

    fn answer(&mut self) {
        if self.parameters.answer(&mut self.config) {
            self.pipeline.configure(self.config.pipeline.clone());
            self.outlets.encoder.configure(&self.config.pipeline);
            if let Some(recorder) = &mut self.recorder {
                recorder.begin(self.config.run_info(None));
            }
            self.next_tick = Stamp(i64::MIN);
        }
        let done = |message: &str| Trigger::Response { success: true, message: message.into() };
        self.reset.answer(|_| {
            self.pipeline.reset("the reset service was called");
            done("all tracks, and all that was learnt of the detectors, are forgotten")
        });
        self.reset_background.answer(|_| {
            self.runners.iter_mut().for_each(|runner| runner.give(Job::Forget));
            done("each LiDAR learns its background anew")
        });
    }

    /// Follows the publishers as they come and go, and publishes the diagnostics.
    fn survey(&mut self) {
        self.next_survey = (self.next_survey + SURVEY_PERIOD).max(Instant::now());
        self.surveys += 1;
        let (now, health) = (self.pipeline.now(), &mut self.pipeline.health);
        // Nobody need publish tf, so what its survey finds is no problem.
        self.tf_inlets[0].survey(&mut self.ros).unwrap_or_default();
        for (runner, status) in self.runners.iter_mut().zip(&mut health.detectors) {
            match runner.survey(&mut self.ros, status.counter("messages") > 0) {
                Err(sentence) if self.surveys > GRACE => status.raise(now, "no_input", sentence),
                _ => status.clear("no_input"),
            }
        }
        let lacks_map = self.pipeline.map.is_none() && self.surveys > GRACE;
        if let Some(topic) = self.config.map_topic.as_ref().filter(|_| lacks_map) {
            let sentence = format!(
                "no map has come on {topic}, so nobody is filtered; it must be published transient local"
            );
            health.tracker.raise(now, "no_map", sentence);
        }
        if self.clock.now().is_none() && self.surveys > GRACE {
            let sentence =
                "use_sim_time is set, but nothing has come on /clock; play the bag with --clock";
            health.tracker.raise(now, "no_clock", sentence.into());
        }
        if self.surveys.is_multiple_of(SURVEYS_PER_DIAGNOSIS) {
            self.outlets.diagnostics.publish(&diagnostics::encode(health, now, &self.name));
        }
    }

    /// Lets the detectors save what they have learnt.
    pub(crate) fn finish(mut self) {
        self.runners.iter_mut().for_each(|runner| runner.give(Job::Finish));
        let deadline = Instant::now() + PARTING;
        if let Some(Err(error)) = self.recorder.map(Recorder::finish) {
            tracing::warn!("{error}");
        }
        self.runners.iter().for_each(|runner| runner.wait(deadline));
    }
}
