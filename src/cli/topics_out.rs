//! The node's topics, written to a bag in place of DDS.

use std::collections::HashMap;
use std::path::Path;

use crate::analytics::Analysis;
use crate::config::Config;
use crate::engine::Report;
use crate::formats::FileError;
use crate::formats::bag::BagWriter;
use crate::messages::{AnalyticsEncoder, AnalyticsOutput, Encoder, Output};
use crate::replay::absolute;

/// Later people get no topics of their own, since a bag can number only so many.
const MAX_TOPICS: usize = 20_000;

pub(crate) struct TopicsOut {
    bag: BagWriter,
    encoder: Encoder,
    topics: Vec<(Output, u16)>,
    analytics_encoder: AnalyticsEncoder,
    analytics_outputs: Vec<AnalyticsOutput>,
    /// The topics that are declared with their first message, by name.
    later: HashMap<String, u16>,
}

impl TopicsOut {
    pub(crate) fn create(path: &Path, config: &Config) -> Result<Self, FileError> {
        let mut bag = BagWriter::create(path)?;
        let declare = |(output, name): &(Output, String)| {
            Ok((*output, bag.add_topic(&absolute(name), output.type_name())?))
        };
        Ok(Self {
            topics: config.topics.iter().map(declare).collect::<Result<_, FileError>>()?,
            bag,
            encoder: Encoder::new(&config.engine),
            analytics_encoder: AnalyticsEncoder::new(&config.analytics, &config.engine),
            analytics_outputs: config.analytics_outputs(absolute),
            later: HashMap::new(),
        })
    }

    pub(crate) fn write(&mut self, report: &Report, analysis: &Analysis) -> Result<(), FileError> {
        for &(output, topic) in &self.topics {
            for bytes in self.encoder.encode(output, report) {
                self.bag.write(topic, report.stamp, &bytes)?;
            }
        }
        for message in self.analytics_encoder.person_messages(report) {
            let is_known = self.later.contains_key(&message.topic);
            let is_due = if is_known { !message.is_latched } else { self.later.len() < MAX_TOPICS };
            if is_due {
                self.put((&message.topic, message.type_name), report, &message.bytes)?;
            }
        }
        self.write_analysis(report, analysis)
    }

    fn write_analysis(&mut self, report: &Report, analysis: &Analysis) -> Result<(), FileError> {
        for index in 0..self.analytics_outputs.len() {
            let output = self.analytics_outputs[index];
            if output != AnalyticsOutput::FollowStatus || analysis.followed.is_some() {
                for bytes in self.analytics_encoder.encode(output, report, analysis) {
                    self.put(output.names(), report, &bytes)?;
                }
            }
        }
        Ok(())
    }

    fn put(
        &mut self,
        (name, type_name): (&str, &str),
        report: &Report,
        bytes: &[u8],
    ) -> Result<(), FileError> {
        if !self.later.contains_key(name) {
            self.later.insert(name.into(), self.bag.add_topic(&absolute(name), type_name)?);
        }
        self.bag.write(self.later[name], report.stamp, bytes)
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        self.bag.finish()
    }
}
