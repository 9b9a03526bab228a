//! YAML and ROS parameters into one validated [`Config`].

pub mod boxes;
mod camera;
mod detectors;
mod reader;
#[cfg(test)]
mod tests;
mod tracking;
mod yaml;

use std::path::{Path, PathBuf};

use reader::Reader;
pub use reader::{Value, Values};

use crate::detectors::Kind;
use crate::formats::{FileError, text};
use crate::messages::Output;
use crate::pipeline::PipelineSettings;
use crate::tracking::DetectorSettings;

/// The node's name unless a launch file changes it.
pub const NODE_NAME: &str = "people_tracker";

/// Everything that is wrong with a configuration, a line for each key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl From<FileError> for ConfigError {
    fn from(error: FileError) -> Self {
        Self(error.to_string())
    }
}

#[derive(Clone, Debug)]
pub struct Config {
    pub pipeline: PipelineSettings,
    /// In the order of [`PipelineSettings::inputs`].
    pub detectors: Vec<Kind>,
    /// The name of each output's topic.
    pub topics: Vec<(Output, String)>,
    /// Every setting, with its value or its default.
    pub in_force: Vec<(String, Value)>,
    /// What was accepted but is probably a mistake.
    pub warnings: Vec<String>,
    /// The settings that were given, and the file that relative paths start from.
    pub given: Values,
    file: Option<PathBuf>,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::load_for_node(Some(path), NODE_NAME, Values::new())
    }

    /// Reads a file's section for the node of this name. `parameters` win over the file.
    pub fn load_for_node(
        path: Option<&Path>,
        name: &str,
        parameters: Values,
    ) -> Result<Self, ConfigError> {
        let mut given = Values::new();
        if let Some(path) = path {
            let text = text::read(path, yaml::MAX_BYTES)?;
            given = yaml::parse(&text, name).map_err(|cause| FileError::new(path, cause))?;
        }
        Self::validate(overlay(given, parameters), path.map(PathBuf::from))
    }

    /// Reads the text of a file, whose relative paths start at the working directory.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        Self::validate(
            overlay(yaml::parse(text, NODE_NAME).map_err(ConfigError)?, Values::new()),
            None,
        )
    }

    /// The same configuration with some settings changed.
    pub fn with(&self, changes: Values) -> Result<Self, ConfigError> {
        Self::validate(overlay(self.given.clone(), changes), self.file.clone())
    }

    fn validate(given: Values, file: Option<PathBuf>) -> Result<Self, ConfigError> {
        let folder = file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let mut reader = Reader::new(&given, folder.into());
        let (mut pipeline, filter) = tracking::pipeline(&mut reader);
        let topics = output_topics(&mut reader);
        let mut names = reader.children("detectors");
        if !(1..=detectors::MAX_DETECTORS).contains(&names.len()) {
            let limit = detectors::MAX_DETECTORS;
            reader.error(
                "detectors",
                format!("must name from 1 to {limit} detectors, each with its topic"),
            );
            names.clear();
        }
        let mut detectors = Vec::new();
        for name in names {
            reader.within(&format!("detectors.{name}"), |reader| {
                let kind = detectors::kind(reader);
                let default = DetectorSettings { filter, ..kind.model() };
                pipeline.tracker.detectors.push(tracking::detector(reader, &default));
                pipeline.inputs.push(tracking::input(reader, &name));
                detectors.push(kind);
            });
        }
        reader.refuse_unknown_keys();
        let Reader { in_force, warnings, errors, .. } = reader;
        if !errors.is_empty() {
            let source = file.map(|file| format!("{}: ", file.display())).unwrap_or_default();
            let lines: Vec<String> =
                errors.iter().take(20).map(|error| format!("{source}{error}")).collect();
            return Err(ConfigError(lines.join("\n")));
        }
        Ok(Self { pipeline, detectors, topics, in_force, warnings, given, file })
    }
}

/// `over` on top of `under`, with each setting under its one current name.
fn overlay(under: Values, over: Values) -> Values {
    let rename = |(key, value): (String, Value)| {
        let key = key.strip_prefix("bayes_people_tracker.").unwrap_or(&key);
        (if key == "position" { "positions" } else { key }.to_owned(), value)
    };
    // This one belongs to ROS, and may stand in a file that is also used as a parameter file.
    under.into_iter().chain(over).map(rename).filter(|(key, _)| key != "use_sim_time").collect()
}

fn output_topics(reader: &mut Reader) -> Vec<(Output, String)> {
    let mut topics: Vec<(Output, String)> = Vec::new();
    for output in Output::ALL {
        let name = detectors::topic(reader, output.key(), Some(output.default_topic()))
            .unwrap_or_default();
        if let Some((other, _)) = topics.iter().find(|(_, taken)| *taken == name) {
            reader.error(output.key(), format!("{name} is already the topic of {}", other.key()));
        }
        topics.push((output, name));
    }
    topics
}
