//! YAML and ROS parameters into one validated [`Config`].

mod adapter;
mod detectors;
mod export;
mod file;
#[cfg(test)]
pub(crate) mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use adapter::{ADAPTER_NAME, Adaptation, load_adaptations};
pub(crate) use file::load_parameters;

use crate::analytics::{self, AnalyticsSettings};
use crate::detectors::DetectorConfig;
use crate::engine::{Command, EngineSettings, InputSettings, Runner, keys, obstacle};
use crate::formats::FileError;
use crate::messages::{AnalyticsOutput, Output};
use crate::settings::{Addressee, Declaration, Reader, Value, Values, topic, yaml};
use crate::tracking::{DetectorSettings, FilterType};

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

#[derive(Clone, Debug, Default)]
pub(crate) struct Config {
    pub engine: EngineSettings,
    /// In the order of [`EngineSettings::inputs`].
    detectors: Vec<Arc<dyn DetectorConfig>>,
    /// For each detector, the topic on which to pass on what it finds.
    pub detections_topics: Vec<Option<String>>,
    pub map_topic: Option<String>,
    /// The name of each output's topic.
    pub topics: Vec<(Output, String)>,
    /// Where the node keeps its runs, if anywhere.
    pub store: Option<PathBuf>,
    /// The frame of stored positions, if that is not the fixed frame.
    pub store_frame: Option<String>,
    /// Where the measured misalignments are kept between runs, if anywhere.
    pub alignment_file: Option<PathBuf>,
    pub analytics: AnalyticsSettings,
    /// Where a click in RViz chooses whom to follow.
    pub click_topic: String,
    /// Every setting, with its value or its default.
    pub in_force: Vec<(String, Value)>,
    pub declarations: BTreeMap<String, Declaration>,
    /// What was accepted but is probably a mistake.
    pub warnings: Vec<String>,
    /// The settings that were given, and the file that relative paths start from.
    pub given: Values,
    file: Option<PathBuf>,
    /// The keys that a running node can take a new value for.
    changeable: BTreeSet<String>,
}

impl Config {
    #[cfg(test)]
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::load_for_node(Some(path), NODE_NAME, Values::new())
    }

    /// Reads a file's section for the node of this full name. `parameters` win over the file.
    pub(crate) fn load_for_node(
        path: Option<&Path>,
        name: &str,
        parameters: Values,
    ) -> Result<Self, ConfigError> {
        let (namespace, name) = name.rsplit_once('/').unwrap_or(("", name));
        let names = &[name, NODE_NAME, ORIGINAL_NAME];
        let given = file::load(path, Addressee { namespace, names })?;
        Self::validate(given, parameters, path.map(PathBuf::from))
    }

    /// Reads the text of a file, whose relative paths start at the working directory.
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
    pub(crate) fn with(&self, changes: Values) -> Result<Self, ConfigError> {
        Self::validate(self.given.clone(), changes, self.file.clone())
    }

    /// Makes the detectors, in the order of their inputs, and reads any files that they need.
    pub(crate) fn build_detectors(&self) -> Result<Vec<Runner>, FileError> {
        self.detectors.iter().map(|detector| detector.build()).collect()
    }

    /// For each detector that is running, the command that gives it these settings.
    pub(crate) fn detector_updates(&self) -> impl Iterator<Item = Command> {
        self.engine.inputs.iter().map(|input| {
            let section = format!("detectors.{}.", input.name);
            let own = self.given.range(section.clone()..).map_while(|(key, value)| {
                Some((key.strip_prefix(&section)?.to_owned(), value.clone()))
            });
            Command::Configure(own.collect())
        })
    }

    /// The same, with detectors that save what they learn; `None` if none has a file for that.
    pub(crate) fn saving(&self) -> Option<Self> {
        let detectors = self.detectors.iter().map(|own| own.saving().unwrap_or(own.clone()));
        let has_file = self.detectors.iter().any(|own| own.saving().is_some());
        has_file.then(|| Self { detectors: detectors.collect(), ..self.clone() })
    }

    /// The same, with detectors that write no files and send no packets.
    pub(crate) fn read_only(&self) -> Self {
        let detectors = self.detectors.iter().map(|own| own.read_only().unwrap_or(own.clone()));
        Self { detectors: detectors.collect(), ..self.clone() }
    }

    /// Those that are offered. One gives way where a setting has given its topic to another output.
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

    pub(crate) fn can_change(&self, key: &str) -> bool {
        let is_detectors = |(input, detector): (&InputSettings, &Arc<dyn DetectorConfig>)| {
            let own = key.strip_prefix("detectors.").and_then(|key| key.split_once('.'));
            own.is_some_and(|(name, key)| name == input.name && detector.can_change(key))
        };
        self.changeable.contains(key)
            || self.engine.inputs.iter().zip(&self.detectors).any(is_detectors)
    }

    /// The same, for a running node: it refuses what would not take effect as given.
    pub(crate) fn changed_while_running(&self, mut changes: Values) -> Result<Self, ConfigError> {
        changes.retain(|key, value| {
            self.can_change(key) || !self.declarations.contains_key(key) || self.value(key) != value
        });
        if changes.is_empty() {
            return Ok(self.clone());
        }
        let mut fixed =
            changes.keys().filter(|key| !self.can_change(key)).cloned().collect::<Vec<_>>();
        let new = self.with(changes)?;
        fixed.retain(|key| new.value(key) != self.value(key));
        if let Some(key) = fixed.first() {
            return Err(ConfigError(format!("{key}: can only be set at start-up")));
        }
        match new.warnings.iter().find(|warning| !self.warnings.contains(warning)) {
            Some(warning) => Err(ConfigError(warning.split(';').next().unwrap_or_default().into())),
            None => Ok(new),
        }
    }

    fn validate(under: Values, over: Values, file: Option<PathBuf>) -> Result<Self, ConfigError> {
        let given = overlay(under, over.clone());
        let folder = file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let mut reader = Reader::new(&given, folder.into());
        let config = Self::read(&mut reader);
        ConfigError::from_reader(&mut reader, file.as_deref(), &over)?;
        let Reader { in_force, declarations, mut warnings, .. } = reader;
        warnings.extend(config.obstacles());
        Ok(Self { in_force, declarations, warnings, given, file, ..config })
    }

    /// Sentences on the detectors that could give no track, at a usual rate or at a high one.
    fn obstacles(&self) -> Vec<String> {
        let (tracker, mut tried) = (&self.engine.tracker, Vec::new());
        let sentence = |(index, input): (usize, &InputSettings)| {
            let is_new = !tried.contains(&&tracker.detectors[index]) && tried.len() < MAX_TRIALS;
            is_new.then(|| tried.push(&tracker.detectors[index]))?;
            let sentence = obstacle(tracker, index, 10.0)?;
            obstacle(tracker, index, 100.0).map(|_| format!("detectors.{}: {sentence}", input.name))
        };
        self.engine.inputs.iter().enumerate().filter_map(sentence).collect()
    }

    /// The settings themselves. What was in force, and what was wrong, stays with `reader`.
    fn read(reader: &mut Reader) -> Self {
        let (engine, filter) = keys::engine(reader);
        let mut changeable: BTreeSet<String> = reader.keys_since(0).collect();
        changeable.retain(|key| !key.ends_with("_frame"));
        let mut config = Self {
            engine,
            alignment_file: reader.group("Alignment").optional_path(("alignment_file", "a file in which what has been measured is kept, so that it holds from the start of the next run")),
            topics: output_topics(reader.group("Output")),
            store: reader.optional_path(("store", "an SQLite file to record the run in")),
            store_frame: keys::optional_frame(reader, ("store_frame", "", "the frame of stored positions, such as `map`", "the fixed frame")),
            map_topic: topic(
                reader,
                (
                    "map_topic",
                    "a transient-local `nav_msgs/OccupancyGrid`. People inside its walls are \
                 held back",
                ),
                None,
            ),
            click_topic: topic(
                reader.group("Following and forecasts"),
                ("click_topic", "a `geometry_msgs/PointStamped` here chooses the person at that point to follow"),
                Some("~/follow_point"),
            )
            .unwrap_or_default(),
            analytics: analytics::keys::read(reader),
            changeable,
            ..Self::default()
        };
        let EngineSettings { target_frame, base_frame, fixed_frame, .. } = &config.engine;
        let taken = [target_frame, base_frame, fixed_frame.as_deref().unwrap_or("odom"), "map"];
        if taken.contains(&config.analytics.followed_frame.as_str()) {
            reader.error("followed_frame", "must name a frame that nothing else publishes");
        }
        config.engine.named_frames = config.named_frames();
        for name in detectors::names(reader) {
            let section = format!("detectors.{name}");
            reader.within(&section, |reader| config.read_detector(reader, &name, filter));
        }
        let names = config.detector_names();
        if config.engine.reference_detector.as_ref().is_some_and(|name| !names.contains(name)) {
            reader.error("reference_detector", format!("must be one of {:.500}", names.join(", ")));
        }
        config
    }

    fn named_frames(&self) -> Vec<(String, String)> {
        let areas = self.analytics.areas.iter().map(|area| {
            let section = if area.shape.is_line() { "lines" } else { "zones" };
            (format!("{section}.{}.frame", area.name), &area.frame)
        });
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

    fn read_detector(&mut self, reader: &mut Reader, name: &str, filter: FilterType) {
        let kind = detectors::kind(reader);
        self.detections_topics.push(topic(
            reader.group("Every detector"),
            ("detections_topic", "also publish what it finds, for a tracker on another machine"),
            None,
        ));
        let (default, start) = (DetectorSettings { filter, ..kind.model() }, reader.in_force.len());
        let model = keys::detector(reader, &default);
        kind.check(&model, reader);
        let mut input = keys::input(reader, name);
        self.changeable.extend(reader.keys_since(start));
        let meaning = "while tf does not link its frame to this one, it is said to be at this one's origin; `offset` and `yaw_offset` then place it";
        input.parent_frame = keys::optional_frame(reader, ("parent_frame", meaning));
        self.engine.add_detector(input, model);
        self.detectors.push(kind);
        detectors::refuse_keys_of_other_types(reader);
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
        let name = topic(reader, (output.key(), output.meaning()), Some(output.default_topic()))
            .unwrap_or_default();
        if let Some((other, _)) = topics.iter().find(|(_, taken)| *taken == name) {
            reader.error(output.key(), format!("{name} is already the topic of {}", other.key()));
        }
        topics.push((output, name));
    }
    topics
}
