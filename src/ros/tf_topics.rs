//! Where tf comes from. Nav2 puts a robot's tf into its namespace, while other fleets share `/tf`.
//!
//! A node in a namespace listens to both. Once anything has come on its own, it keeps to those, since
//! another robot's frames on the shared topics may have the same names.

use r2r::QosProfile;

use super::names::Names;
use super::subscription::Subscription;
use crate::engine::{Engine, Topic};
use crate::messages::tf;

const SHARED: [&str; 2] = [tf::TOPIC, tf::STATIC_TOPIC];
const OWN: [&str; 2] = ["tf", "tf_static"];

/// The changing transforms, and the static ones.
struct Pair([Subscription; 2]);

impl Pair {
    fn new(node: &mut r2r::Node, names: &Names, topics: [&str; 2]) -> Result<Self, String> {
        let deep = QosProfile::default().keep_last(1000);
        let mut subscribe =
            |name, qos| Subscription::new(node, names, Topic::new(name, &[tf::TYPE]), qos);
        Ok(Self([
            subscribe(topics[0], deep.clone())?,
            subscribe(topics[1], deep.transient_local())?,
        ]))
    }

    /// The next message, and whether it is static.
    fn take(&mut self) -> Option<(Vec<u8>, bool)> {
        let mut both = self.0.iter_mut().zip([false, true]);
        both.find_map(|(subscription, is_static)| Some((subscription.take()?.1, is_static)))
    }
}

pub(super) struct TfTopics {
    in_use: Pair,
    /// The namespace's own, until anything comes on them.
    own: Option<Pair>,
    has_received: bool,
    /// The name under which tf is heard, and so is to be published.
    pub name: &'static str,
}

impl TfTopics {
    pub(super) fn new(node: &mut r2r::Node, names: &Names) -> Result<Self, String> {
        // A remapping of `/tf` has settled the question.
        let is_open = names.resolve(tf::TOPIC) == tf::TOPIC && names.resolve(OWN[0]) != tf::TOPIC;
        Ok(Self {
            in_use: Pair::new(node, names, SHARED)?,
            own: is_open.then(|| Pair::new(node, names, OWN)).transpose()?,
            has_received: false,
            name: SHARED[0],
        })
    }

    /// Gives the engine what the last spin delivered. Returns whether there was anything.
    pub(super) fn receive(&mut self, engine: &mut Engine) -> bool {
        let first = self.own.as_mut().and_then(Pair::take);
        if let Some(own) = self.own.take_if(|_| first.is_some()) {
            (self.in_use, self.name) = (own, OWN[0]);
            tracing::info!("tf comes from the node's namespace, so /tf is ignored");
            if self.has_received {
                engine.forget_tf("another tf is used");
            }
        }
        let mut has_any = false;
        for (bytes, is_static) in first.into_iter().chain(std::iter::from_fn(|| self.in_use.take()))
        {
            engine.push_tf(tf::decode(&bytes), is_static);
            has_any = true;
        }
        self.has_received |= has_any;
        has_any
    }

    /// Nobody need publish tf, so what this finds is no problem.
    pub(super) fn survey(&mut self, node: &mut r2r::Node) {
        for Pair([changing, _]) in std::iter::once(&mut self.in_use).chain(&mut self.own) {
            changing.survey(node).unwrap_or_default();
        }
    }
}
