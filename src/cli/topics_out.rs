//! The node's topics, written to a bag in place of DDS.

use std::path::Path;

use crate::config::Config;
use crate::engine::Report;
use crate::formats::FileError;
use crate::formats::bag::BagWriter;
use crate::messages::{Encoder, Output};
use crate::replay::absolute;

pub(crate) struct TopicsOut {
    bag: BagWriter,
    encoder: Encoder,
    topics: Vec<(Output, u16)>,
}

impl TopicsOut {
    pub(crate) fn create(path: &Path, config: &Config) -> Result<Self, FileError> {
        let mut bag = BagWriter::create(path)?;
        let declare = |(output, name): &(Output, String)| {
            Ok((*output, bag.add_topic(&absolute(name), output.type_name())?))
        };
        let topics = config.topics.iter().map(declare).collect::<Result<_, FileError>>()?;
        Ok(Self { bag, encoder: Encoder::new(&config.engine), topics })
    }

    pub(crate) fn write(&mut self, report: &Report) -> Result<(), FileError> {
        for &(output, topic) in &self.topics {
            for bytes in self.encoder.encode(output, report) {
                self.bag.write(topic, report.stamp, &bytes)?;
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        self.bag.finish()
    }
}
