//! One detector's subscriptions and publishers.

use std::net::SocketAddr;

use r2r::QosProfile;

use super::Failure;
use super::names::Names;
use super::publishers::Publisher;
use super::subscription::Subscription;
use crate::engine::{Ports, Topic};
use crate::messages::cloud::POINT_CLOUD;
use crate::messages::detections::Format;

/// Messages that DDS keeps for the node: small ones of positions, and large ones of sensor data.
const LIGHT_DEPTH: usize = 1000;
const HEAVY_DEPTH: usize = 10;

pub(crate) struct DetectorTopics {
    pub subscriptions: Vec<Subscription>,
    pub publishers: Vec<Publisher>,
    /// Of what it finds, if it has a `detections_topic`.
    pub relay: Option<Publisher>,
    /// Where its main input arrives, in place of a topic.
    pub udp_address: Option<SocketAddr>,
    /// For each publisher, whether anyone listened when that was last asked.
    listening: Vec<bool>,
}

impl DetectorTopics {
    pub(crate) fn new(
        node: &mut r2r::Node,
        names: &Names,
        ports: &Ports,
        detections_topic: Option<&str>,
    ) -> Result<Self, Failure> {
        let udp_address = ports.udp_address;
        let depth = if ports.is_heavy { HEAVY_DEPTH } else { LIGHT_DEPTH };
        let subscribe =
            |topic| Subscription::new(node, names, topic, QosProfile::default().keep_last(depth));
        let inputs = ports.inputs.iter().skip(usize::from(udp_address.is_some())).cloned();
        let subscriptions = inputs.map(subscribe).collect::<Result<_, _>>()?;
        let advertise = |Topic { name, types }: &Topic| {
            Publisher::new(node, name, types[0], if types[0] == POINT_CLOUD { 5 } else { 10 })
        };
        let publishers = ports.outputs.iter().map(advertise).collect::<Result<_, _>>()?;
        let relay = detections_topic
            .map(|name| Publisher::new(node, name, Format::SensorDetections.types()[0], 10))
            .transpose()?;
        Ok(Self { subscriptions, publishers, relay, udp_address, listening: Vec::new() })
    }

    /// Who listens to each publisher, if that has changed.
    pub(crate) fn new_listeners(&mut self) -> Option<Vec<bool>> {
        let listening: Vec<bool> = self.publishers.iter().map(Publisher::is_heard).collect();
        (listening != std::mem::replace(&mut self.listening, listening.clone()))
            .then_some(listening)
    }

    /// Matches the subscriptions to the publishers. An error says why nothing arrives.
    pub(crate) fn survey(&mut self, node: &mut r2r::Node, has_input: bool) -> Result<(), String> {
        let findings: Vec<_> =
            self.subscriptions.iter_mut().map(|each| each.survey(node)).collect();
        match self.udp_address.filter(|_| !has_input) {
            Some(address) => {
                Err(format!("no scan has arrived on UDP {address}; check where the sensor sends"))
            }
            None => findings.into_iter().collect(),
        }
    }
}
