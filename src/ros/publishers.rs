//! The node's publishers. Nothing is serialised for a topic that nobody listens to.

use r2r::QosProfile;

use crate::config::Config;
use crate::engine::Report;
use crate::messages::{Encoder, Output, debug_markers, diagnostics};

pub(crate) struct Publisher(r2r::PublisherUntyped);

impl Publisher {
    pub(crate) fn new(
        node: &mut r2r::Node,
        topic: &str,
        type_name: &str,
        depth: usize,
    ) -> Result<Self, String> {
        Self::with_qos(node, topic, type_name, QosProfile::default().keep_last(depth))
    }

    /// One that keeps its last message for late listeners.
    pub(crate) fn latched(
        node: &mut r2r::Node,
        topic: &str,
        type_name: &str,
    ) -> Result<Self, String> {
        Self::with_qos(node, topic, type_name, QosProfile::default().keep_last(1).transient_local())
    }

    fn with_qos(
        node: &mut r2r::Node,
        topic: &str,
        type_name: &str,
        qos: QosProfile,
    ) -> Result<Self, String> {
        let publisher = node.create_publisher_untyped(topic, type_name, qos);
        publisher
            .map(Self)
            .map_err(|error| format!("cannot publish {topic} as {type_name}: {error}"))
    }

    /// Dropping one leaves its topic in place.
    pub(crate) fn destroy(self, node: &mut r2r::Node) {
        node.destroy_publisher_untyped(self.0);
    }

    pub(crate) fn is_heard(&self) -> bool {
        self.0.get_inter_process_subscription_count().is_ok_and(|count| count > 0)
    }

    pub(crate) fn publish(&self, bytes: &[u8]) {
        if let Err(error) = self.0.publish_raw(bytes) {
            tracing::error!("a message could not be published: {error}");
        }
    }
}

pub(crate) struct Publishers {
    pub encoder: Encoder,
    reports: Vec<(Output, Publisher)>,
    pub debug: Publisher,
    pub diagnostics: Publisher,
}

impl Publishers {
    pub(crate) fn new(node: &mut r2r::Node, config: &Config) -> Result<Self, String> {
        let publisher = |(output, topic): &(Output, String)| {
            // Markers are large, and only the newest matter.
            let depth = if *output == Output::Marker { 5 } else { 100 };
            Ok((*output, Publisher::new(node, topic, output.type_name(), depth)?))
        };
        Ok(Self {
            encoder: Encoder::new(&config.engine),
            reports: config.topics.iter().map(publisher).collect::<Result<_, String>>()?,
            debug: Publisher::new(node, "~/debug_markers", debug_markers::TYPE, 5)?,
            diagnostics: Publisher::new(node, "/diagnostics", diagnostics::TYPE, 1)?,
        })
    }

    /// Whether anyone listens to the markers, which draw people's trails.
    pub(crate) fn need_trails(&self) -> bool {
        let mut markers = self.reports.iter().filter(|(output, _)| *output == Output::Marker);
        markers.any(|(_, publisher)| publisher.is_heard())
    }

    pub(crate) fn publish(&mut self, report: &Report) {
        for (output, publisher) in self.reports.iter().filter(|(_, publisher)| publisher.is_heard())
        {
            for bytes in self.encoder.encode(*output, report) {
                publisher.publish(&bytes);
            }
        }
    }
}
