//! One detector in the node: its topics, and its worker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::QosProfile;

use super::clock::Clock;
use super::inlet::Inlet;
use super::names::Names;
use super::outlets::Outlet;
use super::worker::Worker;
use super::{Failure, udp};
use crate::detectors::{Detector, Driver, Job, Outbox, World};
use crate::geometry::Stamp;
use crate::messages::detections::{self, Format};
use crate::pipeline::{Pipeline, Report};

/// Messages that DDS keeps for the node: small ones of positions, and large ones of sensor data.
const LIGHT_DEPTH: usize = 1000;
const HEAVY_DEPTH: usize = 10;

enum Hands {
    Inline(Box<Driver>),
    /// `pending` counts the jobs that are not answered yet.
    Thread {
        worker: Worker,
        pending: usize,
    },
}

pub(crate) struct Runner {
    inlets: Vec<Inlet>,
    outlets: Vec<Outlet>,
    /// Passes its detections on to a tracker elsewhere.
    relay: Option<Outlet>,
    hands: Hands,
    /// Whether it looks at tf and at the tracks, which a plain list of positions does not.
    uses_context: bool,
    udp_address: Option<std::net::SocketAddr>,
    done: Vec<Outbox>,
}

impl Runner {
    pub(crate) fn new(
        node: &mut r2r::Node,
        names: &Names,
        clock: &Clock,
        detector: Box<dyn Detector>,
        relay: Option<&str>,
    ) -> Result<Self, Failure> {
        let (is_heavy, udp_address) = (detector.is_heavy(), detector.udp_address());
        let qos = QosProfile::default().keep_last(if is_heavy { HEAVY_DEPTH } else { LIGHT_DEPTH });
        let topics = detector.inputs().into_iter().skip(usize::from(udp_address.is_some()));
        let inlets = topics.map(|topic| Inlet::new(node, names, topic, qos.clone()));
        let inlets = inlets.collect::<Result<_, _>>()?;
        let outlets = detector
            .outputs()
            .into_iter()
            .map(|topic| Outlet::new(node, &topic.name, topic.types[0], 5));
        let outlets: Vec<Outlet> = outlets.collect::<Result<_, _>>()?;
        let uses_context = detector.uses_context();
        let driver = Driver::new(detector);
        let hands = if is_heavy || udp_address.is_some() {
            let worker = Worker::start(driver)?;
            if let Some(address) = udp_address {
                udp::listen(address, clock.clone(), worker.queue.clone())
                    .map_err(|error| format!("cannot receive on UDP {address}: {error}"))?;
            }
            Hands::Thread { worker, pending: 0 }
        } else {
            Hands::Inline(Box::new(driver))
        };
        let relay = relay
            .map(|topic| Outlet::new(node, topic, Format::Detections.types()[0], 10))
            .transpose()?;
        Ok(Self { inlets, outlets, relay, hands, uses_context, udp_address, done: Vec::new() })
    }

    pub(crate) fn give(&mut self, job: Job<'static>) {
        match &mut self.hands {
            _ if !self.uses_context && matches!(job, Job::Transforms { .. }) => {}
            Hands::Inline(driver) => self.done.push(driver.work(job)),
            Hands::Thread { worker, pending } => *pending += usize::from(worker.queue.send(job)),
        }
    }

    /// Tells the detector what has been published, and who listens to its own topics.
    pub(crate) fn tell(&mut self, pipeline: &Pipeline, report: &Arc<Report>) {
        if self.uses_context {
            let listening = self.outlets.iter().map(Outlet::is_heard).collect();
            self.give(Job::World(World::new(pipeline, Arc::clone(report), listening)));
        }
    }

    /// Passes on the messages that a spin has delivered, or drops them if the time is unknown.
    /// Returns how many there were.
    pub(crate) fn receive(&mut self, now: Option<Stamp>) -> usize {
        let mut count = 0;
        for input in 0..self.inlets.len() {
            while let Some((type_name, bytes)) = self.inlets[input].take() {
                count += 1;
                if let Some(received) = now {
                    self.give(Job::Message { input, type_name, bytes: bytes.into(), received });
                }
            }
        }
        count
    }

    /// The finished work, whose messages have been published.
    pub(crate) fn collect(&mut self) -> impl Iterator<Item = Outbox> {
        if let Hands::Thread { worker, pending } = &mut self.hands {
            self.done.extend(worker.results.try_iter());
            *pending = pending.saturating_sub(self.done.len());
        }
        for (output, bytes) in self.done.iter_mut().flat_map(|outbox| outbox.published.drain(..)) {
            self.outlets[output].publish(&bytes);
        }
        if let Some(relay) = &self.relay {
            let found = self.done.iter().flat_map(|outbox| &outbox.sightings);
            found.for_each(|sightings| relay.publish(&detections::encode(sightings)));
        }
        self.done.drain(..)
    }

    /// How long the node may sleep. A thread cannot wake it, so it looks in while one is at work.
    pub(crate) fn patience(&self) -> Duration {
        match self.hands {
            _ if self.udp_address.is_some() => Duration::from_millis(3),
            Hands::Thread { pending: 1.., .. } => Duration::from_millis(1),
            _ => Duration::MAX,
        }
    }

    /// Matches the subscriptions to the publishers. An error says why nothing can arrive.
    pub(crate) fn survey(&mut self, node: &mut r2r::Node, has_input: bool) -> Result<(), String> {
        let findings: Vec<_> = self.inlets.iter_mut().map(|inlet| inlet.survey(node)).collect();
        match self.udp_address.filter(|_| !has_input) {
            Some(address) => {
                Err(format!("no scan has arrived on UDP {address}; check where the sensor sends"))
            }
            None => findings.into_iter().collect(),
        }
    }

    /// Waits, at most until `deadline`, for the thread to answer [`Job::Finish`] and end.
    pub(crate) fn wait(&self, deadline: Instant) {
        if let Hands::Thread { worker, .. } = &self.hands {
            worker.wait(deadline);
        }
    }
}
