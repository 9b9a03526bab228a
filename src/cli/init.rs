//! `init`: a first configuration, from the topics and frames in a bag.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::Failure;
use crate::config::{Config, NODE_NAME};
use crate::detectors::{Kind, Recorded};
use crate::formats::bag::{Bag, BagTopic};
use crate::formats::output;
use crate::formats::{AtPath, FileError};
use crate::geometry::frame_name;
use crate::messages::common::Header;
use crate::messages::{cdr, tf};
use crate::settings::Value;

/// Frames are gathered for this many seconds, and then until every detector has been heard.
const SURVEY_SECONDS: f64 = 30.0;
/// Words in the names of pose arrays that are not people.
const NOT_PEOPLE: [&str; 6] = ["particle", "waypoint", "goal", "path", "trajector", "footstep"];
/// Single poses are mostly the robot's own, so their names must have one of these.
const PEOPLE: [&str; 7] = ["people", "person", "human", "pedestrian", "leg", "face", "body"];
const NOT_LIDAR: [&str; 5] = ["camera", "depth", "map", "voxel", "debug"];

#[derive(clap::Args)]
#[command(after_help = "Example:\n  people_tracker init my_bag")]
pub(crate) struct Arguments {
    /// A bag's folder, or one of its files
    bag: PathBuf,
    /// Where the configuration goes; a file that exists is never replaced
    #[arg(long, value_name = "FILE", default_value = "detectors.yaml")]
    out: PathBuf,
}

/// The `type` of detector that reads a topic, and the key that names the topic.
fn kind(topic: &BagTopic) -> Option<(&'static str, &'static str)> {
    Kind::reading(&topic.type_name).map(|(kind, key)| (kind.name, key))
}

/// The CameraInfo topic whose name starts most like that of `boxes`.
fn camera_info<'a>(boxes: &BagTopic, bag: &'a Bag) -> Option<&'a str> {
    let infos = bag.topics().iter().filter(|topic| topic.type_name == "sensor_msgs/msg/CameraInfo");
    let shared =
        |name: &&str| name.bytes().zip(boxes.name.bytes()).take_while(|(a, b)| a == b).count();
    infos.map(|topic| topic.name.as_str()).max_by_key(shared)
}

fn detector_settings(topic: &BagTopic, bag: &Bag, is_moving: bool) -> Vec<String> {
    let recorded = Recorded { is_moving, camera_info: camera_info(topic, bag) };
    let lines = |(kind, key): (&Kind, &str)| {
        let name = Value::Text(topic.name.clone());
        vec![format!("type: {}", kind.name), format!("{key}: {name}"), (kind.suggest)(&recorded)]
    };
    Kind::reading(&topic.type_name).map(lines).unwrap_or_default()
}

/// The frames in a bag.
#[derive(Default)]
struct Survey {
    /// Each frame's parent, and whether that link is static.
    links: BTreeMap<String, (String, bool)>,
    /// The frame of each topic's first message.
    frames: BTreeMap<String, String>,
}

impl Survey {
    fn of(bag: &Bag, topics: &[&BagTopic]) -> Self {
        let (mut survey, mut start) = (Self::default(), None);

        let wanted =
            |name: &str| tf::is_topic(name) || topics.iter().any(|topic| topic.name == name);
        let Ok(flaws) = bag.read(wanted, |record| {
            if tf::is_topic(record.topic) {
                for link in tf::decode(record.bytes).unwrap_or_default() {
                    let parent =
                        (frame_name(&link.parent).into(), record.topic == tf::STATIC_TOPIC);
                    survey.links.insert(frame_name(&link.child).into(), parent);
                }
            } else if !survey.frames.contains_key(record.topic) {
                let header = cdr::decode::<Header>(record.bytes).unwrap_or_default();
                survey.frames.insert(record.topic.into(), frame_name(&header.frame_id).into());
            }
            let is_done = record.received.since(*start.get_or_insert(record.received))
                > SURVEY_SECONDS
                && survey.frames.len() == topics.len();
            Ok::<_, Infallible>(if is_done {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        });
        flaws.iter().for_each(|flaw| tracing::warn!("{flaw}"));
        survey
    }

    /// A frame and its ancestors, the root last.
    fn chain<'a>(&'a self, frame: &'a str) -> Vec<&'a str> {
        let parent = |frame: &&str| self.links.get(*frame).map(|link| link.0.as_str());
        std::iter::successors(Some(frame), parent).take(self.links.len() + 1).collect()
    }

    fn is_moving(&self, frame: &str) -> bool {
        self.chain(frame).iter().any(|frame| self.links.get(*frame).is_some_and(|link| !link.1))
    }

    /// The frame settings that suit detections in `frame`.
    fn settings(&self, frame: &str) -> Vec<String> {
        let chain = self.chain(frame);
        let root = chain[chain.len() - 1];
        let is_linked = |name: &&str| self.chain(name).last() == Some(&root);
        let top_of_body =
            chain.iter().copied().find(|frame| self.links.get(*frame).is_none_or(|link| !link.1));
        let base = ["base_link", "base_footprint"]
            .into_iter()
            .find(is_linked)
            .or(top_of_body)
            .unwrap_or(root);
        let text = |frame: &str| Value::Text(frame.into());
        let mut lines = vec![
            format!("target_frame: {}  # people are published in this frame", text(base)),
            format!("base_frame: {}  # distances and angles are from this one", text(base)),
        ];
        if !is_linked(&"odom") && self.is_moving(base) {
            lines.push(format!("fixed_frame: {}  # this one stands still", text(root)));
        }
        lines
    }
}

fn unique_name(topic: &str, taken: &mut BTreeSet<String>) -> String {
    let plain = topic.trim_matches('/').replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let numbered = (2..).map(|number| format!("{plain}_{number}"));
    [plain.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| taken.insert(name.clone()))
        .unwrap_or(plain)
}

/// Why a topic is probably no detector, although its type would do.
fn doubt(topic: &BagTopic, bag: &Bag, survey: &Survey) -> Option<&'static str> {
    let folder = |name: &str| name.rsplit_once('/').map(|(folder, _)| folder.to_owned());
    let is_tracker = |other: &BagTopic| {
        other.type_name.ends_with("/PeopleTracker") && folder(&other.name) == folder(&topic.name)
    };
    let says = |words: &[&str]| words.iter().any(|word| topic.name.to_lowercase().contains(word));
    let is = |wanted: &str, topic: &BagTopic| kind(topic).is_some_and(|kind| kind.0 == wanted);
    let is_single = is("pose_stamped", topic) || is("point_stamped", topic);
    if topic.name.contains(&format!("/{NODE_NAME}/")) || bag.topics().iter().any(is_tracker) {
        Some("it looks like a tracker's own output")
    } else if is("point_cloud", topic) && bag.topics().iter().any(|other| is("pandar40p", other)) {
        Some("the bag has a LiDAR's packets too, which it is probably made from")
    } else if is("point_cloud", topic) && says(&NOT_LIDAR) {
        Some("by its name, it is not a LiDAR's own cloud")
    } else if is("detection_2d", topic) && camera_info(topic, bag).is_none() {
        Some("the bag has no CameraInfo to place its boxes with")
    } else if says(&NOT_PEOPLE) || is_single && !says(&PEOPLE) {
        Some("by its name, it does not hold people")
    } else if !survey.frames.contains_key(&topic.name) {
        Some("the bag has no message on it")
    } else {
        None
    }
}

pub(crate) fn run(Arguments { bag: path, out }: Arguments) -> Result<(), Failure> {
    let bag = Bag::open(&path)?;
    let usable: Vec<&BagTopic> =
        bag.topics().iter().filter(|topic| kind(topic).is_some()).collect();
    let survey = Survey::of(&bag, &usable);
    let (mut detectors, mut names, mut told, mut frames) =
        (String::new(), BTreeSet::new(), String::new(), Vec::new());
    for topic in usable {
        let frame = survey.frames.get(&topic.name).map_or("", String::as_str);
        let (name, doubt) = (unique_name(&topic.name, &mut names), doubt(topic, &bag, &survey));
        let verdict = doubt.map_or_else(
            || format!("{} in {frame:?}", topic.type_name),
            |doubt| format!("left out: {doubt}"),
        );
        let margin = if doubt.is_some() { "    # " } else { "    " };
        detectors += &format!("{margin}{name}:  # {verdict}\n");
        for line in detector_settings(topic, &bag, survey.is_moving(frame)) {
            detectors += &format!("{margin}  {line}\n");
        }
        told += &format!("{}: {verdict}\n", topic.name);
        frames.extend(doubt.is_none().then_some(frame));
    }
    if frames.is_empty() {
        let topics: Vec<String> = bag
            .topics()
            .iter()
            .map(|topic| format!("\n  {} ({})", topic.name, topic.type_name))
            .collect();
        return Err(FileError::new(
            &path,
            format!("no topic holds detections or LiDAR data. It has:{}\n{told}", topics.concat())
                .trim_end(),
        )
        .into());
    }
    frames.retain(|frame| !frame.is_empty());
    let roots: BTreeSet<_> = frames.iter().filter_map(|frame| survey.chain(frame).pop()).collect();
    if roots.len() > 1 {
        tracing::warn!(
            "no transform in the bag links the frames {roots:?}; only detectors linked to the first can be tracked"
        );
    }
    frames.sort_by_key(|frame| survey.chain(frame).pop());
    let settings = frames.first().map(|frame| survey.settings(frame)).unwrap_or_default();
    let text = format!(
        "# Written by people_tracker init. `people_tracker tune` estimates each detector's noise,\n\
         # latency and offset, and `people_tracker check` lists every other setting.\n\
         {NODE_NAME}:\n{}  detectors:\n{detectors}",
        settings.iter().map(|line| format!("  {line}\n")).collect::<String>()
    );
    Config::parse(&text).at(&path)?;
    if out.exists() {
        return Err(
            FileError::new(&out, "it exists; remove it, or name another file with --out").into()
        );
    }
    output::write(&out, text)?;
    Ok(writeln!(std::io::stdout(), "{told}wrote {}", out.display())?)
}
