//! One input topic, subscribed to in whichever way its publishers need.
//!
//! A reliable subscription loses nothing, but does not hear a best-effort publisher. So there is
//! a reliable one from the start, and a best-effort one too once such a publisher appears.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use futures::{FutureExt, Stream, StreamExt};
use r2r::QosProfile;
use r2r::qos::ReliabilityPolicy;

use super::names::Names;
use crate::engine::Topic;

type Messages = Box<dyn Stream<Item = Vec<u8>> + Unpin>;

/// Messages remembered, to know one again that both subscriptions deliver.
const RECENT: usize = 1024;
/// How long a publisher may take over its first message before that is reported.
const FIRST_MESSAGE: Duration = Duration::from_secs(2);

/// The next item of a stream, if it is already there.
pub(crate) fn ready<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> Option<T> {
    stream.next().now_or_never().flatten()
}

pub(crate) struct Subscription {
    topic: Topic,
    full_name: String,
    qos: QosProfile,
    /// Of several possible types, the one that the publisher turned out to have.
    type_name: Option<&'static str>,
    /// The one with `qos`, and the best-effort one.
    subscriptions: [Option<Messages>; 2],
    recent: VecDeque<(usize, u64)>,
    has_received: bool,
    /// When a publisher of the right type was first seen.
    matched: Option<Instant>,
}

impl Subscription {
    pub(crate) fn new(
        node: &mut r2r::Node,
        names: &Names,
        topic: Topic,
        qos: QosProfile,
    ) -> Result<Self, String> {
        let type_name = if let [only] = topic.types { Some(*only) } else { None };
        let full_name = names.resolve(&topic.name);
        let subscriptions = [None, None];
        let recent = VecDeque::new();
        let mut subscription = Self {
            topic,
            full_name,
            qos,
            type_name,
            subscriptions,
            recent,
            has_received: false,
            matched: None,
        };
        subscription.subscribe(node, 0)?;
        Ok(subscription)
    }

    fn subscribe(&mut self, node: &mut r2r::Node, index: usize) -> Result<(), String> {
        let (Some(type_name), None) = (self.type_name, &self.subscriptions[index]) else {
            return Ok(());
        };
        let qos = if index == 0 { self.qos.clone() } else { self.qos.clone().best_effort() };
        let stream = node.subscribe_raw(&self.topic.name, type_name, qos);
        let stream = stream.map_err(|error| {
            format!("cannot subscribe to {} as {type_name}: {error}", self.full_name)
        })?;
        self.subscriptions[index] = Some(Box::new(stream));
        Ok(())
    }

    /// Looks at who publishes, and subscribes to match. An error says why nothing arrives.
    pub(crate) fn survey(&mut self, node: &mut r2r::Node) -> Result<(), String> {
        let mut found = self.follow_publishers(node);
        let matched = found.is_ok().then(|| self.matched.unwrap_or_else(Instant::now));
        if !self.has_received && matched.is_some_and(|since| since.elapsed() > FIRST_MESSAGE) {
            let name = &self.full_name;
            found = Err(format!(
                "{name} has a publisher, but no message has come; check that it gets its own input"
            ));
        }
        self.matched = matched;
        found
    }

    fn follow_publishers(&mut self, node: &mut r2r::Node) -> Result<(), String> {
        let publishers =
            node.get_publishers_info_by_topic(&self.full_name, false).unwrap_or_default();
        let name = &self.full_name;
        let Some(first) = publishers.first() else {
            return Err(format!(
                "nothing publishes {name}; start the detector, or correct its topic"
            ));
        };
        let is_offered =
            |wanted: &&str| publishers.iter().any(|publisher| publisher.topic_type == *wanted);
        self.type_name =
            self.type_name.or_else(|| self.topic.types.iter().copied().find(is_offered));
        let Some(type_name) = self.type_name.filter(is_offered) else {
            let wanted = self.type_name.map_or_else(|| self.topic.types.join(" or "), String::from);
            let found = &first.topic_type;
            return Err(format!(
                "{name} is a {found}, not a {wanted}; correct the detector's type or topic"
            ));
        };
        for publisher in publishers.iter().filter(|publisher| publisher.topic_type == type_name) {
            let is_best_effort = publisher.qos_profile.reliability == ReliabilityPolicy::BestEffort;
            self.subscribe(node, usize::from(is_best_effort))?;
        }
        Ok(())
    }

    /// The next message that a spin has delivered, with its type.
    pub(crate) fn take(&mut self) -> Option<(&'static str, Vec<u8>)> {
        let has_both = self.subscriptions.iter().all(Option::is_some);
        for (index, subscription) in self.subscriptions.iter_mut().enumerate() {
            while let Some(bytes) = subscription.as_mut().and_then(ready) {
                if has_both {
                    let digest = rustc_hash::FxBuildHasher
                        .hash_one((bytes.len(), &bytes[..bytes.len().min(4096)]));
                    if let Some(copy) =
                        self.recent.iter().position(|&seen| seen == (1 - index, digest))
                    {
                        self.recent.remove(copy);
                        continue;
                    }
                    self.recent.truncate(RECENT);
                    self.recent.push_front((index, digest));
                }
                self.has_received = true;
                return Some((self.type_name?, bytes));
            }
        }
        None
    }
}
