//! The tracker's node: it waits for input, feeds the engine, and publishes.

use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::std_srvs::srv::Trigger;

use super::analytics::AnalyticsTopics;
use super::clock::{Clock, wall_time};
use super::detector_topics::DetectorTopics;
use super::lifecycle::{Lifecycle, State};
use super::names::Names;
use super::navigation::NavigationTopics;
use super::parameters::{Given, Parameters};
use super::publishers::Publishers;
use super::service::Service;
use super::subscription::Subscription;
use super::tf_topics::TfTopics;
use super::{Failure, udp};
use crate::analytics::Tally;
use crate::config::Config;
use crate::detectors::Worker;
use crate::engine::{
    ClockKind, ClockWatch, Command, Engine, Executor, Job, Level, Problem, Report, SensorModel,
    Topic,
};
use crate::formats::alignment::AlignmentFile;
use crate::formats::learnt::Access;
use crate::geometry::Stamp;
use crate::messages::{clock, debug_markers, detections, diagnostics, map};
use crate::settings::Value;
use crate::store::{Pace, Recorder, RunInfo};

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
/// The node can wait for DDS or for a detector's thread, but not for both. It looks at DDS this often
/// while a thread is at work, and at a thread that may be receiving datagrams.
const BUSY_PERIOD: Duration = Duration::from_micros(500);
const UDP_PERIOD: Duration = Duration::from_millis(3);
/// Two clocks must be read within this time of each other.
const CLOCKS_APART: Duration = Duration::from_millis(1);
/// A spin's cost grows with the number of subscriptions. For each detector beyond these few, turns
/// are this much further apart, so that one spin takes in several messages.
const FEW_DETECTORS: usize = 8;
const SPACING: Duration = Duration::from_micros(80);
/// Each turn may also fuse again all that follows a late message. So among many detectors, turns are
/// at least this many times as far apart as the last one took to fuse.
const FUSINGS_APART: u32 = 6;
const MAX_SPACING: Duration = Duration::from_millis(25);

/// A sentence for each LiDAR that can export scans.
fn promised_scans(config: &Config) -> Vec<String> {
    let promise = |name: &String| {
        let [folder, count] = ["folder", "next_scans"]
            .map(|key| config.value(&format!("detectors.{name}.export.{key}")));
        let Value::Text(folder) = folder else { return None };
        Some(format!("{name} writes its next {count} scans to this run's folder in {folder}"))
    };
    config.detector_names().iter().filter_map(promise).collect()
}

fn live_run(config: &Config, node: &str) -> RunInfo {
    RunInfo { node: Some(node.into()), ..config.run_info(None) }
}

/// A topic that the node reads.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Tf,
    Detector { detector: usize, input: usize },
}

pub(crate) struct TrackerNode {
    engine: Engine,
    config: Config,
    name: String,
    clock: Clock,
    clock_watch: ClockWatch,
    started: Instant,
    clock_subscription: Option<Subscription>,
    map_subscription: Option<Subscription>,
    tf: TfTopics,
    detectors: Vec<DetectorTopics>,
    publishers: Publishers,
    analytics: AnalyticsTopics,
    navigation: NavigationTopics,
    /// Only if the node is managed.
    lifecycle: Option<Lifecycle>,
    /// The tracker's, as last published.
    level: Level,
    recorder: Option<Recorder>,
    alignment_file: Option<AlignmentFile>,
    parameters: Parameters,
    reset: Service<Trigger::Service>,
    reset_background: Service<Trigger::Service>,
    export_scans: Service<Trigger::Service>,
    reload_areas: Service<Trigger::Service>,
    /// The seconds that fusing one message has lately taken.
    message_cost: f64,
    last_fusing: Duration,
    last_turn: Instant,
    /// Whether the last spin left no backlog.
    is_drained: bool,
    next_survey: Instant,
    surveys: u64,
    ros: r2r::Node,
}

impl TrackerNode {
    pub(crate) fn new(mut ros: r2r::Node) -> Result<Self, Failure> {
        let given = Given::to(&ros)?;
        let names = Names::new(&ros)?;
        let config =
            Config::load_for_node(given.file.as_deref(), &names.node(), given.settings.clone())?;
        for warning in &config.warnings {
            tracing::warn!("{warning}");
        }
        let clock = Clock::new(given.use_sim_time);
        let tf = TfTopics::new(&mut ros, &names)?;
        let mut subscription = |name: &str, types, qos| {
            Subscription::new(&mut ros, &names, Topic::new(name, types), qos)
        };
        let latest = QosProfile::default().keep_last(1).best_effort();
        let clock_subscription = given
            .use_sim_time
            .then(|| subscription(clock::TOPIC, &[clock::TYPE], latest))
            .transpose()?;
        let latched = QosProfile::default().keep_last(1).transient_local();
        let map_subscription = config
            .map_topic
            .as_ref()
            .map(|topic| subscription(topic, &[map::TYPE], latched))
            .transpose()?;
        let mut detectors = Vec::new();
        let mut executors = Vec::<Box<dyn Executor>>::new();
        let runners = config.saving().as_ref().unwrap_or(&config).build_detectors()?;
        for (detector, relay) in runners.into_iter().zip(&config.detections_topics) {
            let ports = detector.ports();
            detectors.push(DetectorTopics::new(&mut ros, &names, ports, relay.as_deref())?);
            if !ports.is_heavy {
                executors.push(Box::new(detector));
                continue;
            }
            let worker = Worker::start(detector)?;
            if let Some(address) = worker.ports().udp_address {
                udp::listen(address, clock.clone(), worker.queue.clone())
                    .map_err(|error| format!("cannot receive on UDP {address}: {error}"))?;
            }
            executors.push(Box::new(worker));
        }
        let run = format!("{}.{}.{}", wall_time().0, std::process::id(), names.node());
        let file = given.file.as_ref().map(|file| format!(", as {} says", file.display()));
        tracing::info!(
            "tracking people from {}, in '{}'{}",
            config.detector_names().join(", "),
            config.engine.target_frame,
            file.unwrap_or_default()
        );
        let mut engine = Engine::new(config.engine.clone(), &run).with_executors(executors);
        engine.tap.published = Some(Vec::new());
        for (index, topics) in detectors.iter().enumerate() {
            if topics.relay.is_some() {
                engine.tap.found.insert(index, Vec::new());
            }
        }
        let load = |path| AlignmentFile::load(path, Access::ReadWrite, &mut engine);
        let alignment_file = config.alignment_file.as_deref().map(load);
        let mut analytics = AnalyticsTopics::new(&mut ros, &names, &config)?;
        let mut recorder = None;
        if let Some(path) = &config.store {
            let started = Recorder::start(path, live_run(&config, &names.node()), Pace::Live);
            let started = recorder.insert(started.map_err(|error| format!("store: {error}"))?);
            if let Some(tally) = started.earlier.take() {
                analytics.resume_counts(tally);
            }
            engine.tap.sets = Some(Vec::new());
            let content = if config.stores_paths { "where people are" } else { "counts" };
            tracing::info!("recording {content} in {}", path.display());
        }
        Ok(Self {
            engine,
            recorder,
            alignment_file,
            publishers: Publishers::new(&mut ros, &config)?,
            analytics,
            navigation: NavigationTopics::new(&mut ros, &config.caution)?,
            lifecycle: config.lifecycle.then(|| Lifecycle::new(&mut ros)).transpose()?,
            level: Level::Error,
            parameters: Parameters::new(&mut ros, &given)?,
            reset: Service::new(&mut ros, "reset")?,
            reset_background: Service::new(&mut ros, "reset_background")?,
            export_scans: Service::new(&mut ros, "export_scans")?,
            reload_areas: Service::new(&mut ros, "reload_areas")?,
            name: names.node(),
            message_cost: 1e-5,
            last_fusing: Duration::ZERO,
            last_turn: Instant::now(),
            is_drained: false,
            next_survey: Instant::now(),
            surveys: 0,
            config,
            clock_watch: ClockWatch::new(match clock.is_simulated() {
                true => ClockKind::Published,
                false => ClockKind::System,
            }),
            started: Instant::now(),
            clock,
            clock_subscription,
            map_subscription,
            tf,
            detectors,
            ros,
        })
    }

    /// Waits for input or the next tick, and does all that follows from it.
    pub(crate) fn turn(&mut self) {
        if let many @ 1.. = self.detectors.len().saturating_sub(FEW_DETECTORS) {
            let spacing =
                (SPACING * many as u32).max(self.last_fusing * FUSINGS_APART).min(MAX_SPACING);
            std::thread::sleep(spacing.saturating_sub(self.last_turn.elapsed()));
        }
        if self.engine.is_busy() {
            std::thread::park_timeout(BUSY_PERIOD);
        }
        let patience = if self.is_drained { self.patience() } else { Duration::ZERO };
        let asleep = Instant::now();
        self.ros.spin_once(patience);
        self.last_turn = Instant::now();
        // What wakes a node that had read everything has only just come. It is published first, and
        // the next turn looks for more.
        let was_woken = self.last_turn - asleep < patience && self.detectors.len() <= FEW_DETECTORS;
        // A spin takes one message from each topic, so a backlog needs many. Among many topics some
        // message is always new, so only a topic that delivers again and again counts as one.
        let mut backlog = None::<Vec<Source>>;
        loop {
            let mut delivered = self.receive();
            delivered.retain(|topic| {
                backlog.as_ref().is_none_or(|known| known.binary_search(topic).is_ok())
            });
            self.is_drained = backlog.insert(delivered).is_empty();
            if self.is_drained || was_woken || self.last_turn.elapsed() > MAX_READING {
                break;
            }
            self.ros.spin_once(Duration::ZERO);
        }
        self.fuse();
        self.engine.tap.has_trails = self.publishers.need_trails();
        match self.engine.poll_report() {
            Some(report) if self.is_active() => self.publish(report),
            Some(_) => self.engine.tap.clear(),
            None => {}
        }
        self.publish_for_detectors();
        self.answer();
        self.answer_manager();
        if Instant::now() >= self.next_survey {
            self.survey();
        }
        self.log();
    }

    fn log(&mut self) {
        let health = &mut self.engine.health;
        for notice in health.notices.drain(..) {
            tracing::info!("{notice}");
        }
        for warning in &health.take_warnings() {
            tracing::warn!("{warning}");
        }
    }

    fn fuse(&mut self) {
        let start = Instant::now();
        let affordable = (MAX_FUSING / self.message_cost) as usize;
        let fused = self.engine.fuse_newest(affordable.max(2 * self.detectors.len()));
        self.last_fusing = start.elapsed();
        if fused > 0 {
            // One slow moment of the machine says little of the next.
            let cost = (self.last_fusing.as_secs_f64() / fused as f64).min(8.0 * self.message_cost);
            self.message_cost += 0.3 * (cost - self.message_cost);
        }
    }

    /// How long the node may sleep.
    fn patience(&self) -> Duration {
        let has_udp = self.detectors.iter().any(|topics| topics.udp_address.is_some());
        // A survey waits for the next waking, which saves one of its own.
        let patience = match self.engine.is_busy() {
            true => Duration::ZERO,
            false if has_udp => UDP_PERIOD,
            false => SURVEY_PERIOD,
        };
        let until_due = self.engine.next_report().since(wall_time()).clamp(0.0, 1.0) + TICK_SLACK;
        if self.clock.is_simulated() {
            patience
        } else {
            patience.min(Duration::from_secs_f64(until_due))
        }
    }

    /// Gives the engine the time, and returns it; `None` until a simulation's clock has been heard.
    fn read_clock(&mut self) -> Option<Stamp> {
        let tick = self.clock_subscription.as_mut().and_then(Subscription::take);
        let tick = tick.and_then(|(_, bytes)| clock::decode(&bytes));
        if let Some(time) = tick {
            self.clock.hear(time);
        }
        // A thread that is held up between reading the two clocks would see a step.
        let (now, real) = loop {
            let before = self.started.elapsed();
            let now = self.clock.now()?;
            if self.started.elapsed() - before < CLOCKS_APART {
                break (now, Stamp(before.as_nanos() as i64));
            }
        };
        // Listeners hear at once of a clock that has started, or gone back.
        let is_news = !self.engine.has_time() || now < self.engine.clock();
        if tick.is_some() || !self.clock.is_simulated() {
            self.engine.watch_clock(&mut self.clock_watch, now, real);
        }
        self.engine.set_time(now);
        if is_news {
            self.engine.request_report();
        }
        Some(now)
    }

    /// Takes in what the last spin delivered. Returns the topics that had something, in order.
    fn receive(&mut self) -> Vec<Source> {
        let now = self.read_clock();
        let engine = &mut self.engine;
        let mut delivered = Vec::new();
        if let Some((_, bytes)) = self.map_subscription.as_mut().and_then(Subscription::take) {
            engine.push_map(map::decode(&bytes));
        }
        if self.tf.receive(engine) {
            delivered.push(Source::Tf);
        }
        for (detector, topics) in self.detectors.iter_mut().enumerate() {
            for (input, subscription) in topics.subscriptions.iter_mut().enumerate() {
                while let Some((type_name, bytes)) = subscription.take() {
                    match now {
                        Some(received) => {
                            let type_name = type_name.into();
                            let bytes = bytes.into();
                            engine.tell(detector, Job::Decode { input, type_name, bytes, received })
                        }
                        None => engine.health.detectors[detector].count("dropped_no_clock", 1),
                    }
                    delivered.push(Source::Detector { detector, input });
                }
            }
        }
        delivered
    }

    fn publish(&mut self, report: Report) {
        self.publishers.publish(&report);
        self.navigation.publish(&report);
        self.analytics.use_tf_topic(&mut self.ros, self.tf.name);
        let (report, analysis) = self.analytics.publish(&mut self.ros, report);
        if let Some(recorder) = &mut self.recorder {
            let tally = Tally::new(report, &self.config.analytics.areas, &analysis.counts);
            recorder.record_with(Some(tally), report, &analysis.events, &mut self.engine);
        }
        for trace in self.engine.tap.traces.take().unwrap_or_default() {
            let markers = debug_markers::encode(&trace, report.stamp, self.engine.fixed_frame());
            self.publishers.debug.publish(&markers);
        }
        self.engine.tap.traces = self.publishers.debug.is_heard().then(Vec::new);
    }

    /// Publishes the detectors' own topics, and relays what they have found.
    fn publish_for_detectors(&mut self) {
        let is_active = self.is_active();
        let tap = &mut self.engine.tap;
        if !is_active {
            tap.published.iter_mut().for_each(Vec::clear);
            tap.found.values_mut().for_each(Vec::clear);
        }
        for (detector, output, bytes) in tap.published.iter_mut().flat_map(|all| all.drain(..)) {
            self.detectors[detector].publishers[output].publish(&bytes);
        }
        for (&detector, found) in &mut tap.found {
            let Some(relay) = &self.detectors[detector].relay else { continue };
            let model = SensorModel::of(&self.config.engine, detector);
            for message in found.drain(..) {
                relay.publish(&detections::encode(&message, &model));
            }
        }
    }

    /// Hands the changed configuration to all parts.
    fn configure(&mut self) {
        self.engine.configure(self.config.engine.clone());
        for (detector, command) in self.config.detector_updates().enumerate() {
            self.engine.tell(detector, command.into());
        }
        self.publishers.encoder.configure(&self.config.engine);
        if let Err(error) = self.analytics.configure(&mut self.ros, &self.config) {
            tracing::error!("{error}");
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.begin(live_run(&self.config, &self.name));
        }
    }

    fn answer(&mut self) {
        let done = |message: &str| Trigger::Response { success: true, message: message.into() };
        let mut has_changed = self.parameters.answer(&mut self.config);
        self.reload_areas.answer(|_| match self.config.with_areas_of_file(&self.name) {
            Ok(config) => {
                has_changed |= config.analytics != self.config.analytics;
                self.config = config;
                done(&format!("counting {} zones and lines", self.config.analytics.areas.len()))
            }
            Err(error) => Trigger::Response { success: false, message: error.to_string() },
        });
        if has_changed {
            self.configure();
        }
        self.analytics.answer(&self.engine);
        self.reset.answer(|_| {
            self.engine.reset("the reset service was called");
            done("all tracks, and all that was learnt of the detectors, are forgotten")
        });
        self.reset_background.answer(|_| {
            self.engine.tell_all(&Command::ForgetBackground);
            done("each LiDAR learns its background anew")
        });
        self.export_scans.answer(|_| {
            let promises = promised_scans(&self.config);
            if promises.is_empty() {
                let message = "no LiDAR has an export.folder; set one, and start the node again";
                return Trigger::Response { success: false, message: message.into() };
            }
            self.engine.tell_all(&Command::ExportScans);
            done(&promises.join("; "))
        });
    }

    /// Follows the publishers as they come and go, and publishes the diagnostics.
    fn survey(&mut self) {
        self.next_survey = (self.next_survey + SURVEY_PERIOD).max(Instant::now());
        self.surveys += 1;
        self.analytics.survey();
        self.tf.survey(&mut self.ros);
        self.lifecycle.iter().for_each(|lifecycle| lifecycle.beat(true));
        // Asking the graph is slow, so many detectors take turns.
        let turns =
            self.detectors.len().div_ceil(FEW_DETECTORS).min(SURVEYS_PER_DIAGNOSIS as usize);
        let now = self.engine.now();
        let first = self.surveys as usize % turns;
        for (detector, topics) in self.detectors.iter_mut().enumerate().skip(first).step_by(turns) {
            let status = &mut self.engine.health.detectors[detector];
            match topics.survey(&mut self.ros, status.counter("messages") > 0) {
                Err(cause) if self.surveys > GRACE => {
                    status.raise(now, Problem::NoInput { cause });
                }
                _ => status.clear(|problem| matches!(problem, Problem::NoInput { .. })),
            }
            if let Some(listening) = topics.new_listeners() {
                self.engine.tell(detector, Command::SetListeners(listening).into());
            }
        }
        self.engine.check_health();
        let clock = self.engine.clock();
        let lacks_map = !self.engine.has_map() && self.surveys > GRACE;
        let health = &mut self.engine.health;
        if let Some(topic) = self.config.map_topic.as_ref().filter(|_| lacks_map) {
            health.tracker.raise(now, Problem::NoMap { topic: topic.clone() });
        }
        if self.clock.now().is_none() && self.surveys > GRACE {
            health.tracker.raise(now, Problem::NoClock);
        }
        let level = health.tracker.level(now);
        let is_due = self.surveys.is_multiple_of(SURVEYS_PER_DIAGNOSIS);
        if std::mem::replace(&mut self.level, level) != level || is_due {
            self.publishers
                .diagnostics
                .publish(&diagnostics::encode(health, now, clock, &self.name));
        }
        if let Some(file) = self.alignment_file.as_mut().filter(|_| is_due) {
            file.keep_up(&mut self.engine);
        }
        if self.is_active() && (level == Level::Error || !self.engine.has_time()) {
            self.slow_down();
        }
    }

    fn is_active(&self) -> bool {
        self.lifecycle.as_ref().is_none_or(|lifecycle| lifecycle.state == State::Active)
    }

    fn slow_down(&mut self) {
        self.navigation.slow_down(self.engine.clock(), &self.config.engine.target_frame);
    }

    fn answer_manager(&mut self) {
        for (from, to) in self.lifecycle.as_mut().map(Lifecycle::answer).unwrap_or_default() {
            if from == State::Active {
                self.slow_down();
            } else if to == State::Unconfigured {
                self.engine.reset("the node was cleaned up");
            }
        }
    }

    /// Lets the detectors save what they have learnt, and gives ROS's node back.
    pub(crate) fn finish(mut self) -> r2r::Node {
        if self.is_active() {
            self.slow_down();
        }
        self.lifecycle.iter().for_each(|lifecycle| lifecycle.beat(false));
        self.engine.finish();
        if let Some(Err(error)) = self.alignment_file.as_mut().map(|it| it.save(&mut self.engine)) {
            tracing::warn!("alignment_file could not be written: {error}");
        }
        let (report, analysis) = self.analytics.finish(&mut self.ros);
        if let Some(recorder) = self.recorder.as_mut().filter(|_| !analysis.events.is_empty()) {
            let tally = Tally::new(report, &self.config.analytics.areas, &analysis.counts);
            recorder.record_with(Some(tally), report, &analysis.events, &mut self.engine);
        }
        self.log();
        if let Some(Err(error)) = self.recorder.map(Recorder::finish) {
            tracing::warn!("{error}");
        }
        self.ros
    }
}
