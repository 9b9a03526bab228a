//! YAML and ROS parameters into one validated [`Config`].

#[cfg(any(feature = "ros", test))]
#[cfg_attr(not(feature = "ros"), allow(dead_code))]
mod adapter;
mod boxes;
mod detectors;
#[cfg(feature = "cli")]
mod export;
mod file;
#[cfg(any(feature = "ros", test))]
mod running;
#[cfg(test)]
pub(crate) mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(feature = "ros")]
pub(crate) use adapter::{ADAPTER_NAME, Adaptation, load_adaptations};
pub(crate) use boxes::box_settings;
#[cfg(feature = "ros")]
pub(crate) use file::load_parameters;
#[cfg(feature = "ros")]
pub(crate) use running::area_of;

use crate::analytics::{AnalyticsSettings, Area, CautionSettings};
use crate::detectors::{DetectorConfig, KINDS};
use crate::engine::{EngineSettings, InputSettings, Runner, obstacle};
use crate::formats::FileError;
#[cfg(feature = "cli")]
use crate::messages::AnalyticsOutput;
use crate::messages::Output;
use crate::settings::{Addressee, Declaration, Key, Reader, Value, Values, rules, settings, yaml};
use crate::tracking::DetectorSettings;

/// The node's name unless a launch file changes it.
pub(crate) const NODE_NAME: &str = "people_tracker";
const ORIGINAL_NAME: &str = "bayes_people_tracker";
const PLAIN_NODE: Addressee<'_> = Addressee { namespace: "", names: &[NODE_NAME, ORIGINAL_NAME] };
/// Only this many different detectors are tried at start-up. The rest are once they send.
const MAX_TRIALS: usize = 16;

/// Everything that is wrong with a configuration, a line for each key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConfigError(String);

impl ConfigError {
    /// Ends the reading, and fails if anything was wrong or unknown. `file` is blamed for all keys
    /// but those of `parameters`.
    fn from_reader(
        reader: &mut Reader,
        file: Option<&Path>,
        parameters: &Values,
    ) -> Result<(), Self> {
        reader.refuse_unknown_keys();
        let line = |error: &String| match (file, error.split_once(": ")) {
            (Some(file), Some((key, _))) if !parameters.contains_key(key) => {
                format!("{}: {error}", file.display())
            }
            _ => error.clone(),
        };
        let lines: Vec<String> = reader.errors.iter().take(20).map(line).collect();
        if lines.is_empty() { Ok(()) } else { Err(Self(lines.join("\n"))) }
    }
}

impl From<FileError> for ConfigError {
    fn from(error: FileError) -> Self {
        Self(error.to_string())
    }
}

settings! {
    #[derive(Clone, Debug)]
    pub(crate) struct Config {
        pub engine: EngineSettings => flat(),

        #[heading = "Alignment"]
        /// A file in which what has been measured is kept, so that it holds from the start of the
        /// next run.
        pub alignment_file: Option<PathBuf> => path(),

        #[heading = "Output"]
        /// The name of each output's topic.
        pub topics: Vec<(Output, String)> => with(output_topics),
        /// An SQLite file to record the run in.
        pub store: Option<PathBuf> => path().main(),
        /// The frame of stored positions, such as `map`.
        pub store_frame: Option<String> => frame().otherwise("the fixed frame"),
        /// What is stored. `counts` keeps the events of zones and lines and a coarse heat map, and
        /// no path, id or detection.
        pub stores_paths: bool = true => choice(&[("all", true), ("counts", false)]).key("store_content"),
        /// Stored paths are deleted once they are this old. Counts are kept.
        pub store_days: Option<f64> => number(1e-5..=1e5).unit("days").otherwise("never"),
        /// A transient-local `nav_msgs/OccupancyGrid`. People inside its walls are held back.
        pub map_topic: Option<String> => topic().main(),

        #[heading = "Nav2"]
        /// Be a managed node, which publishes only while it is active, and keeps a bond.
        pub lifecycle: bool = false => flag(),
        pub caution: CautionSettings => flat(),

        #[heading = "Following and forecasts"]
        /// A `geometry_msgs/PointStamped` here chooses the person at that point to follow.
        pub click_topic: String = "~/follow_point".into() => topic(),
        pub analytics: AnalyticsSettings => flat(),

        /// In the order of [`EngineSettings::inputs`].
        detectors: Vec<Arc<dyn DetectorConfig>>,
        /// For each detector, the topic on which to pass on what it finds.
        pub detections_topics: Vec<Option<String>>,
        /// Every setting, with its value or its default.
        pub in_force: Vec<(String, Value)>,
        pub declarations: BTreeMap<String, Declaration>,
        /// What was accepted but is probably a mistake.
        pub warnings: Vec<String>,
        pub given: Values,
        /// The file that relative paths start from.
        file: Option<PathBuf>,
    }
    then Self::finish
}

impl Config {
    #[cfg(test)]
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::load_for_node(Some(path), NODE_NAME, Values::new())
    }

    /// Reads a file's section for the node of this full name. `parameters` win over the file.
    #[cfg_attr(not(feature = "recordings"), allow(dead_code))]
    pub(crate) fn load_for_node(
        path: Option<&Path>,
        name: &str,
        parameters: Values,
    ) -> Result<Self, ConfigError> {
        Self::validate(section(path, name)?, parameters, path.map(PathBuf::from))
    }

    /// Reads the text of a file, whose relative paths start at the working directory.
    #[cfg(feature = "cli")]
    pub(crate) fn parse(text: &str) -> Result<Self, ConfigError> {
        Self::validate(yaml::parse(text, PLAIN_NODE).map_err(ConfigError)?, Values::new(), None)
    }

    /// The same where detections are handed over directly, so that a detector needs no topic.
    pub(crate) fn parse_without_topics(text: &str) -> Result<Self, ConfigError> {
        let mut given = yaml::parse(text, PLAIN_NODE).map_err(ConfigError)?;
        for name in Reader::new(&given, PathBuf::new()).children("detectors") {
            if !given.contains_key(&format!("detectors.{name}.people_topic")) {
                given
                    .entry(format!("detectors.{name}.topic"))
                    .or_insert(Value::Text("unused".into()));
            }
        }
        Self::validate(given, Values::new(), None)
    }

    /// The same configuration with some settings changed.
    #[cfg(feature = "cli")]
    pub(crate) fn with(&self, changes: Values) -> Result<Self, ConfigError> {
        Self::validate(self.given.clone(), changes, self.file.clone())
    }

    pub(crate) fn detector_names(&self) -> Vec<String> {
        self.engine.inputs.iter().map(|input| input.name.clone()).collect()
    }

    /// Makes the detectors, in the order of their inputs, and reads any files that they need.
    #[cfg_attr(not(feature = "recordings"), allow(dead_code))]
    pub(crate) fn build_detectors(&self) -> Result<Vec<Runner>, FileError> {
        self.detectors.iter().map(|detector| detector.build()).collect()
    }

    /// The same, with detectors that save what they learn; `None` if none has a file for that.
    #[cfg(feature = "cli")]
    pub(crate) fn saving(&self) -> Option<Self> {
        let detectors = self.detectors.iter().map(|own| own.saving().unwrap_or(own.clone()));
        let has_file = self.detectors.iter().any(|own| own.saving().is_some());
        has_file.then(|| Self { detectors: detectors.collect(), ..self.clone() })
    }

    /// The same, with detectors that write no files and send no packets.
    #[cfg(feature = "cli")]
    pub(crate) fn read_only(&self) -> Self {
        let detectors = self.detectors.iter().map(|own| own.read_only().unwrap_or(own.clone()));
        Self { detectors: detectors.collect(), ..self.clone() }
    }

    /// Those that are offered. One gives way where a setting has given its topic to another output.
    #[cfg(feature = "cli")]
    pub(crate) fn analytics_outputs(
        &self,
        full_name: impl Fn(&str) -> String,
    ) -> Vec<AnalyticsOutput> {
        let is_free = |output: &AnalyticsOutput| {
            let name = full_name(output.names().0);
            let taken = self.topics.iter().find(|(_, topic)| full_name(topic) == name);
            taken
                .inspect(|(other, _)| {
                    tracing::warn!(
                        "{}: {name} is its topic, so no {} is published",
                        other.key(),
                        output.names().1
                    )
                })
                .is_none()
        };
        AnalyticsOutput::ALL
            .into_iter()
            .filter(|output| output.is_offered(&self.analytics))
            .filter(is_free)
            .collect()
    }

    fn validate(under: Values, over: Values, file: Option<PathBuf>) -> Result<Self, ConfigError> {
        let given = overlay(under, over.clone());
        let mut reader = Reader::new(&given, file::folder(file.as_deref()));
        let config: Self = reader.read();
        ConfigError::from_reader(&mut reader, file.as_deref(), &over)?;
        let Reader { in_force, declarations, mut warnings, .. } = reader;
        warnings.extend(config.obstacles());
        Ok(Self { in_force, declarations, warnings, given, file, ..config })
    }

    /// Sentences on the detectors that could give no track, at a usual rate or at a high one.
    fn obstacles(&self) -> Vec<String> {
        let tracker = &self.engine.tracker;
        let mut tried = Vec::new();
        let mut sentences = Vec::new();
        for (index, input) in self.engine.inputs.iter().enumerate() {
            let model = &tracker.detectors[index];
            if tried.contains(&model) || tried.len() == MAX_TRIALS {
                continue;
            }
            tried.push(model);
            if let Some(sentence) = obstacle(tracker, index, 10.0)
                && obstacle(tracker, index, 100.0).is_some()
            {
                sentences.push(format!("detectors.{}: {sentence}", input.name));
            }
        }
        sentences
    }

    /// Reads the detectors, and applies the rules between settings.
    fn finish(&mut self, reader: &mut Reader) {
        let EngineSettings { target_frame, base_frame, fixed_frame, .. } = &self.engine;
        let taken = [target_frame, base_frame, fixed_frame.as_deref().unwrap_or("odom"), "map"];
        if taken.contains(&self.analytics.followed_frame.as_str()) {
            reader.error("followed_frame", "must name a frame that nothing else publishes");
        }
        self.engine.named_frames = self.named_frames();
        let frameless = self.analytics.areas.iter().find(|area| area.frame.is_none());
        self.engine.frameless_area = frameless.map(area_key);
        reader.heading = "Every detector";
        for name in detectors::names(reader) {
            reader.within(&format!("detectors.{name}"), |reader| self.read_detector(name, reader));
        }
        let names = self.detector_names();
        if self.engine.reference_detector.as_ref().is_some_and(|name| !names.contains(name)) {
            reader.error("reference_detector", format!("must be one of {:.500}", names.join(", ")));
        }
    }

    fn named_frames(&self) -> Vec<(String, String)> {
        let areas = self.analytics.areas.iter();
        let areas = areas.map(|area| (format!("{}.frame", area_key(area)), &area.frame));
        let others = [
            ("fixed_objects_frame".into(), &self.engine.tracker.objects_frame),
            ("store_frame".into(), &self.store_frame),
        ];
        let mut named: Vec<_> =
            areas.chain(others).filter_map(|(key, frame)| Some((key, frame.clone()?))).collect();
        named.sort_by(|a, b| a.1.cmp(&b.1));
        named.dedup_by(|a, b| a.1 == b.1);
        named
    }

    fn read_detector(&mut self, name: String, reader: &mut Reader) {
        let head: detectors::Head = reader.read();
        let own = (KINDS[head.kind].read)(reader);
        let filter = self.engine.tracker.filter;
        let model = reader.read_over(DetectorSettings { filter, ..own.model() });
        own.check(&model, reader);
        let input = reader.read_over(InputSettings {
            name,
            required: own.is_required(),
            ..InputSettings::default()
        });
        self.engine.add_detector(input, model);
        self.detectors.push(own);
        self.detections_topics.push(head.detections_topic);
        detectors::refuse_keys_of_other_types(reader);
    }
}

/// What a file has for the node of this full name.
fn section(path: Option<&Path>, name: &str) -> Result<Values, FileError> {
    let (namespace, name) = name.rsplit_once('/').unwrap_or(("", name));
    file::load(path, Addressee { namespace, names: &[name, NODE_NAME, ORIGINAL_NAME] })
}

fn area_key(area: &Area) -> String {
    format!("{}.{}", if area.shape.is_line() { "lines" } else { "zones" }, area.name)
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

fn output_topics(topics: &mut Vec<(Output, String)>, _: Key, reader: &mut Reader) {
    for output in Output::ALL {
        let mut name = output.default_topic().to_owned();
        rules::topic().read_field(&mut name, output.key(), output.meaning(), reader);
        if let Some((other, _)) = topics.iter().find(|(_, taken)| *taken == name) {
            reader.error(output.key(), format!("{name} is already the topic of {}", other.key()));
        }
        topics.push((output, name));
    }
}
