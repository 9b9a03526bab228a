//! The node's publishers. Nothing is serialised for a topic that nobody listens to.

use r2r::QosProfile;

use crate::config::Config;
use crate::messages::{Encoder, Output, debug_markers, diagnostics};
use crate::pipeline::Report;

pub(crate) struct Outlet(r2r::PublisherUntyped);

impl Outlet {
    pub(crate) fn new(
        node: &mut r2r::Node,
        topic: &str,
        type_name: &str,
        depth: usize,
    ) -> Result<Self, String> {
        let publisher =
            node.create_publisher_untyped(topic, type_name, QosProfile::default().keep_last(depth));
        publisher
            .map(Self)
            .map_err(|error| format!("cannot publish {topic} as {type_name}: {error}"))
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

pub(crate) struct Outlets {
    pub encoder: Encoder,
    reports: Vec<(Output, Outlet)>,
    pub debug: Outlet,
    pub diagnostics: Outlet,
}

impl Outlets {
    pub(crate) fn new(node: &mut r2r::Node, config: &Config) -> Result<Self, String> {
        let outlet = |(output, topic): &(Output, String)| {
            // Markers are large, and only the newest matter.
            let depth = if *output == Output::Marker { 5 } else { 100 };
            Ok((*output, Outlet::new(node, topic, output.type_name(), depth)?))
        };
        Ok(Self {
            encoder: Encoder::new(&config.pipeline),
            reports: config.topics.iter().map(outlet).collect::<Result<_, String>>()?,
            debug: Outlet::new(node, "~/debug_markers", debug_markers::TYPE, 5)?,
            diagnostics: Outlet::new(node, "/diagnostics", diagnostics::TYPE, 1)?,
        })
    }

    pub(crate) fn publish(&mut self, report: &Report) {
        for (output, outlet) in self.reports.iter().filter(|(_, outlet)| outlet.is_heard()) {
            self.encoder.encode(*output, report).iter().for_each(|bytes| outlet.publish(bytes));
        }
    }
}
