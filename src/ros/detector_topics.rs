//! One detector's subscriptions and publishers.

use std::net::SocketAddr;

use r2r::QosProfile;

use super::Failure;
use super::names::Names;
use super::publishers::Publisher;
use super::subscription::Subscription;
use crate::engine::{Detector, Topic};
use crate::messages::cloud::POINT_CLOUD;

/// Messages that DDS keeps for the node: small ones of positions, and large ones of sensor data.
const LIGHT_DEPTH: usize = 1000;
const HEAVY_DEPTH: usize = 10;

pub(crate) struct DetectorTopics {
    pub subscriptions: Vec<Subscription>,
    pub publishers: Vec<Publisher>,
    /// Where its main input arrives, in place of a topic.
    pub udp_address: Option<SocketAddr>,
    /// For each publisher, whether anyone listened when that was last asked.
    listening: Vec<bool>,
}

impl DetectorTopics {
    pub(crate) fn new(
        node: &mut r2r::Node,
        names: &Names,
        detector: &dyn Detector,
    ) -> Result<Self, Failure> {
        let udp_address = detector.udp_address();
        let depth = if detector.is_heavy() { HEAVY_DEPTH } else { LIGHT_DEPTH };
        let subscribe =
            |topic| Subscription::new(node, names, topic, QosProfile::default().keep_last(depth));
        let inputs = detector.inputs().into_iter().skip(usize::from(udp_address.is_some()));
        let subscriptions = inputs.map(subscribe).collect::<Result<_, _>>()?;
        let advertise = |Topic { name, types, .. }| {
            Publisher::new(node, &name, types[0], if types[0] == POINT_CLOUD { 5 } else { 10 })
        };
        let publishers = detector.outputs().into_iter().map(advertise).collect::<Result<_, _>>()?;
        Ok(Self { subscriptions, publishers, udp_address, listening: Vec::new() })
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
