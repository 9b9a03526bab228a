//! Running a detector of any kind: in the engine's own calls, or on a thread that the node gives it.

use std::borrow::Cow;
use std::sync::{Arc, Weak};

use super::detector::{Command, Detector, Message, Observation, Outbox, Placement, Ports};
use super::input::SensorDetections;
use crate::geometry::Stamp;

/// Stands for the data of an observation, which stays with its [`Runner`] while the engine waits
/// for tf. The runner frees the data once its ticket has been dropped.
#[derive(Debug, Default)]
pub struct Ticket(Arc<()>);

/// One call of a [`Detector`], as a value that can cross to another thread.
pub enum Job<'a> {
    Decode { input: usize, type_name: Cow<'a, str>, bytes: Cow<'a, [u8]>, received: Stamp },
    Flush,
    Detect(Observation<Ticket>, Box<Placement>),
    Obey(Command),
}

impl<'a> From<Message<'a>> for Job<'a> {
    fn from(Message { input, type_name, bytes, received }: Message<'a>) -> Self {
        Self::Decode { input, type_name: type_name.into(), bytes: bytes.into(), received }
    }
}

impl From<Command> for Job<'_> {
    fn from(command: Command) -> Self {
        Self::Obey(command)
    }
}

impl Job<'_> {
    /// Copies a message that is only borrowed.
    pub fn into_owned(self) -> Job<'static> {
        match self {
            Self::Decode { input, type_name, bytes, received } => Job::Decode {
                input,
                type_name: type_name.into_owned().into(),
                bytes: bytes.into_owned().into(),
                received,
            },
            Self::Flush => Job::Flush,
            Self::Detect(observation, placement) => Job::Detect(observation, placement),
            Self::Obey(command) => Job::Obey(command),
        }
    }
}

/// All that came of one [`Job`].
#[derive(Debug, Default)]
pub struct Outcome {
    pub outbox: Outbox,
    pub observations: Vec<Observation<Ticket>>,
    /// The result of [`Detector::detect`], with where it was told that the sensor is.
    pub detected: Option<(SensorDetections, Placement)>,
}

/// A detector of any kind.
pub struct Runner {
    ports: Ports,
    work: Box<dyn FnMut(Job<'_>) -> Outcome + Send>,
}

impl Runner {
    pub fn new(detector: impl Detector + 'static) -> Self {
        let ports = detector.ports();
        let mut running = Running { detector, held: Vec::new() };
        Self { ports, work: Box::new(move |job| running.work(job)) }
    }

    pub fn work(&mut self, job: Job<'_>) -> Outcome {
        (self.work)(job)
    }
}

struct Running<D: Detector> {
    detector: D,
    /// The data of the observations that are out, each with its ticket.
    held: Vec<(Weak<()>, D::Data)>,
}

impl<D: Detector> Running<D> {
    fn work(&mut self, job: Job<'_>) -> Outcome {
        self.held.retain(|(ticket, _)| ticket.strong_count() > 0);
        let mut outcome = Outcome::default();
        let outbox = &mut outcome.outbox;
        match job {
            Job::Decode { input, type_name, bytes, received } => {
                let message = Message { input, type_name: &type_name, bytes: &bytes, received };
                let observations = self.detector.decode(message, outbox);
                outcome.observations = self.hold(observations);
            }
            Job::Flush => {
                let observations = self.detector.flush(outbox);
                outcome.observations = self.hold(observations);
            }
            Job::Detect(observation, placement) => {
                if let Some(observation) = self.redeem(observation)
                    && let Some(found) = self.detector.detect(observation, &placement, outbox)
                {
                    outcome.detected = Some((found, *placement));
                }
            }
            Job::Obey(command) => self.detector.obey(command, outbox),
        }
        outcome
    }

    fn hold(&mut self, observations: Vec<Observation<D::Data>>) -> Vec<Observation<Ticket>> {
        let mut issue = |data| {
            let ticket = Ticket::default();
            self.held.push((Arc::downgrade(&ticket.0), data));
            ticket
        };
        observations.into_iter().map(|observation| observation.map(&mut issue)).collect()
    }

    fn redeem(&mut self, observation: Observation<Ticket>) -> Option<Observation<D::Data>> {
        let wanted = Arc::downgrade(&observation.data.0);
        let index = self.held.iter().position(|(ticket, _)| ticket.ptr_eq(&wanted))?;
        let (_, data) = self.held.swap_remove(index);
        Some(observation.map(|_| data))
    }
}

/// Runs one detector's jobs, in order.
pub trait Executor: Send {
    fn ports(&self) -> &Ports;

    /// Returns the outcome, if the job is done by then.
    fn submit(&mut self, job: Job<'_>) -> Option<Outcome>;

    /// The next outcome that has come in since. With `wait`, it gives unfinished jobs some time.
    fn poll(&mut self, _wait: bool) -> Option<Outcome> {
        None
    }

    /// Whether an outcome is still to come.
    fn is_busy(&self) -> bool {
        false
    }
}

impl Executor for Runner {
    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn submit(&mut self, job: Job<'_>) -> Option<Outcome> {
        Some(self.work(job))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each message is a frame's name. Its data holds on to `memory`.
    struct Echo {
        memory: Arc<()>,
    }

    impl Detector for Echo {
        type Data = (String, Arc<()>);

        fn ports(&self) -> Ports {
            Ports::default()
        }

        fn decode(&mut self, message: Message<'_>, _: &mut Outbox) -> Vec<Observation<Self::Data>> {
            let data = (message.type_name.to_owned(), Arc::clone(&self.memory));
            vec![Observation::new(message.received, String::new(), data)]
        }

        fn detect(
            &mut self,
            observation: Observation<Self::Data>,
            _: &Placement,
            _: &mut Outbox,
        ) -> Option<SensorDetections> {
            Some(SensorDetections { frame: observation.data.0, ..SensorDetections::default() })
        }
    }

    #[test]
    fn a_ticket_redeems_its_own_data_and_a_dropped_one_frees_it() {
        let memory = Arc::new(());
        let mut runner = Runner::new(Echo { memory: Arc::clone(&memory) });
        let [dropped, kept, used] = ["a", "b", "c"].map(|type_name| {
            let message = Message { input: 0, type_name, bytes: &[], received: Stamp(0) };
            runner.work(message.into()).observations.remove(0)
        });
        drop(dropped);
        let (found, _) = runner.work(Job::Detect(used, Box::default())).detected.unwrap();
        assert_eq!(found.frame, "c");
        // The test's, the detector's, and that of the observation which is still out.
        assert_eq!(Arc::strong_count(&memory), 3);
        let (found, _) = runner.work(Job::Detect(kept, Box::default())).detected.unwrap();
        assert_eq!(found.frame, "b");
    }
}
