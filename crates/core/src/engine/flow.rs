//! The way of a message through the engine's three parts, from its bytes to the report.

use super::Engine;
use super::detector::{Command, Labels, Message};
use super::input::SensorDetections;
use super::intake::{Decoded, Located, Released};
use super::output::Report;
use super::runner::{Job, Outcome};
use crate::geometry::Stamp;

/// Into intake.
impl Engine {
    /// Takes in a serialised message for one detector to decode.
    pub fn push_message(&mut self, detector: usize, message: Message<'_>) {
        self.tell(detector, message.into());
    }

    pub fn tell(&mut self, detector: usize, job: Job<'_>) {
        if let Some(outcome) = self.intake.submit(detector, job) {
            self.take_outcome(detector, outcome);
        }
    }

    pub fn tell_all(&mut self, command: &Command) {
        for detector in self.intake.executors() {
            self.tell(detector, command.clone().into());
        }
    }

    /// Whether a detector's thread is at work, so that [`Self::fuse`] may soon have more to do.
    pub fn is_busy(&self) -> bool {
        self.intake.is_busy()
    }

    /// Takes in what the detectors' threads have finished.
    fn collect(&mut self, wait: bool) {
        for detector in self.intake.executors() {
            while let Some(outcome) = self.intake.poll(detector, wait) {
                self.take_outcome(detector, outcome);
            }
        }
    }

    fn take_outcome(&mut self, detector: usize, outcome: Outcome) {
        let Outcome { outbox, observations, detected } = outcome;
        let status = &mut self.health.detectors[detector];
        status.figures.extend(outbox.figures);
        status.count("messages", observations.len());
        for problem in outbox.problems {
            status.raise(self.intake.now(), problem);
        }
        if let Some(published) = &mut self.tap.published {
            let messages = outbox.published.into_iter();
            published.extend(messages.map(|(output, bytes)| (detector, output, bytes)));
        }
        if let Some(found) = self.tap.found.get_mut(&detector) {
            found.extend(outbox.detections.iter().cloned());
            found.extend(detected.iter().map(|(message, _)| message.clone()));
        }
        if let Some(fit) = outbox.map_fit {
            self.output.set_map_fit(detector, fit);
        }
        for message in outbox.detections {
            self.push_detections(detector, message);
        }
        for observation in observations {
            self.enqueue(detector, Decoded::Observation(observation));
        }
        if let Some((message, placement)) = detected
            && let Some(mut located) = self.intake.locate_detected(message, &placement)
            && self.fusion.screen(detector, &mut located.message, &self.intake, &mut self.health)
        {
            self.accept(detector, located);
        }
    }

    /// Takes in what one detector has found.
    pub fn push_detections(&mut self, detector: usize, mut message: SensorDetections) {
        self.health.detectors[detector].count("messages", 1);
        if message.model.is_some_and(|model| self.intake.take_model(detector, model)) {
            self.pass_on_settings();
        }
        if self.fusion.screen(detector, &mut message, &self.intake, &mut self.health) {
            self.enqueue(detector, Decoded::Detections(message));
        }
    }

    /// The same for input that has no clock but its stamps. The newest of them stands for now,
    /// until a detector's own have gone back for good.
    pub fn push_stamped(&mut self, detector: usize, message: SensorDetections) {
        if message.stamp > self.clock() || self.intake.has_jumped_back(detector, message.stamp) {
            self.set_time(message.stamp);
        }
        self.push_detections(detector, message);
    }

    /// Corrects a message's stamp, and has it wait for tf.
    fn enqueue(&mut self, detector: usize, decoded: Decoded) {
        for pose in self.intake.adopt_frames(detector, decoded.frame(), &mut self.health) {
            self.change_frame(pose);
        }
        let status = &mut self.health.detectors[detector];
        let Some(corrected) = self.intake.correct_stamp(detector, &decoded, status) else { return };
        if corrected.voids_latency {
            self.fusion.alignment_mut().forget_latency(detector);
        }
        if status.counter("messages") <= 1 {
            self.fusion.widen_window(&self.intake);
        }
        let measured = self.fusion.alignment().correction(detector).latency;
        let stamp = corrected.stamp.plus(-(self.settings().inputs[detector].latency + measured));
        if self.intake.take_common_jump() {
            self.restart("the detectors' stamps jumped back");
        }
        self.intake.enqueue(detector, decoded, stamp, &mut self.health);
    }
}

/// From intake into fusion.
impl Engine {
    /// Fuses every message that is ready. Returns how many there were.
    pub fn fuse(&mut self) -> usize {
        self.fuse_newest(usize::MAX)
    }

    /// Fuses at most `limit` of the messages that are ready, and drops the older ones.
    pub fn fuse_newest(&mut self, limit: usize) -> usize {
        self.fusion.pass_on_final(&self.intake, &mut self.tap);
        self.collect(false);
        self.release(self.settings().transform_timeout);
        let traced = self.tap.traces.as_ref().map_or(0, Vec::len);
        let round = self.fusion.fuse(limit, &self.intake, &mut self.health, &mut self.tap);
        if let Some(traces) = &mut self.tap.traces {
            self.output.label_traces(&mut traces[traced..], &self.intake);
        }
        self.output.count_round(&round, &self.intake);
        round.messages
    }

    /// Moves on the messages that tf has reached, and those that have waited for `timeout` seconds.
    fn release(&mut self, timeout: f64) {
        for detector in self.intake.detectors() {
            while let Some(released) = self.intake.release(detector, timeout, &mut self.health) {
                match released {
                    Released::Detections(located) => self.accept(detector, located),
                    Released::Observation(observation, placement) => {
                        self.tell(detector, Job::Detect(observation, placement));
                    }
                }
            }
        }
    }

    fn accept(&mut self, detector: usize, located: Located) {
        let set = self.fusion.place(detector, located, &self.intake, &mut self.health);
        if let Some(delay) = self.fusion.measure_delay(&set, &self.intake, &mut self.health) {
            self.intake.set_delay(detector, delay);
            self.intake.forget_future_transforms();
        }
        self.fusion.queue(set, &self.intake, &mut self.health);
    }

    /// The input has ended: fuses what was waiting, and lets the detectors save what they have learnt.
    pub fn finish(&mut self) {
        for detector in self.intake.executors() {
            self.tell(detector, Job::Flush);
        }
        self.collect(true);
        self.release(0.0);
        self.tell_all(&Command::Finish);
        self.collect(true);
        self.fuse();
        self.make_final();
    }
}

/// From fusion out.
impl Engine {
    /// When the next report is due, if no message comes first.
    pub fn next_report(&self) -> Stamp {
        self.output.next_report()
    }

    /// Makes a report due now.
    pub fn request_report(&mut self) {
        self.output.request_report(self.intake.clock());
    }

    /// The report, if one is due.
    pub fn poll_report(&mut self) -> Option<Report> {
        if self.clock() >= self.next_report() { self.report() } else { None }
    }

    /// Everyone as of now; `None` while tf cannot place them in the target frame.
    pub fn report(&mut self) -> Option<Report> {
        self.check_health();
        let Self { intake, fusion, output, health, tap } = self;
        let Some(report) = output.report(intake, fusion, health, tap.has_trails) else {
            self.tap.clear();
            return None;
        };
        if self.tap.traces.is_some() {
            self.output.trace_endings(&report);
        }
        for detector in self.intake.executors() {
            if self.intake.ports(detector).exports_ids {
                let people = report.people.iter().map(|person| (person.id, person.position));
                let labels = Labels { from_fixed: report.from_fixed, people: people.collect() };
                self.tell(detector, Command::LabelExports(labels.into()).into());
            }
        }
        Some(report)
    }

    /// Brings the figures and problems that depend on time up to date.
    pub fn check_health(&mut self) {
        let now = self.now();
        if self.fusion.alignment_mut().begin_review(now) {
            self.fusion.widen_window(&self.intake);
            for detector in self.intake.detectors() {
                if let Some(delay) = self.fusion.explain_early_stamps(detector, &self.intake) {
                    self.intake.set_delay(detector, delay);
                }
            }
            self.fusion.alignment_mut().tell_user(&self.intake, &mut self.health);
        }
        self.health.judge(now, self.intake.settings(), self.fusion.tracker());
        self.output.check_detectors(&self.intake, &mut self.health.tracker);
    }
}
