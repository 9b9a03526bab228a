//! `init`: a first configuration, from the topics and frames in a bag.

mod doubts;
mod returns;
mod survey;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use self::doubts::{camera_info, doubts, is_camera_info};
use self::survey::Survey;
use super::Failure;
use crate::config::{Config, NODE_NAME};
use crate::detectors::{Kind, Recorded};
use crate::formats::bag::{Bag, BagTopic};
use crate::formats::{AtPath, FileError, output};
use crate::geometry::is_optical;
use crate::replay::find_tf;
use crate::settings::Value;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  people_tracker init my_bag")]
pub(crate) struct Arguments {
    /// A bag's folder, or one of its files
    bag: PathBuf,
    /// Where the configuration goes; a file that exists is never replaced
    #[arg(long, value_name = "FILE", default_value = "detectors.yaml")]
    out: PathBuf,
}

fn detector_settings(topic: &BagTopic, bag: &Bag, survey: &Survey) -> Vec<String> {
    let is_moving = survey.is_moving(survey.frame(topic));
    let recorded = Recorded { is_moving, camera_info: camera_info(topic, bag, survey) };
    let lines = |(kind, key): (&Kind, &str)| {
        let name = Value::Text(topic.name.clone());
        vec![format!("type: {}", kind.name), format!("{key}: {name}"), (kind.suggest)(&recorded)]
    };
    survey.kind(topic).map(lines).unwrap_or_default()
}

/// The name of each sensor on a topic, with the setting that picks its messages if there are several.
fn sensors(topic: &BagTopic, survey: &Survey) -> Vec<(String, Option<String>)> {
    let own = |frame: &String| {
        let setting = format!("frame: {}  # lasers share this topic", Value::Text(frame.clone()));
        (frame.clone(), Some(setting))
    };
    match survey.heard.get(&topic.name).filter(|heard| heard.laser_frames.len() > 1) {
        Some(heard) => heard.laser_frames.iter().map(own).collect(),
        None => vec![(topic.name.clone(), None)],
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

/// The frame that the others are placed against: the one that tf links to the most detectors. Without
/// tf it is the first to be heard, in which a replay tracks, but not a camera's if there is another.
fn main_frame<'a>(topics: &[&BagTopic], survey: &'a Survey) -> Option<&'a str> {
    let heard = topics.iter().map(|topic| &survey.heard[&topic.name]);
    let heard = heard.filter(|heard| !heard.frame.is_empty());
    let frames = heard.clone().map(|heard| heard.frame.as_str());
    let linked = |frame: &&str| {
        frames.clone().filter(|other| survey.root(other) == survey.root(frame)).count()
    };
    let on_tf = frames.clone().filter(|frame| survey.is_on_tf(frame));
    on_tf.min_by_key(|frame| Reverse(linked(frame))).or_else(|| {
        let first = heard.min_by_key(|heard| (is_optical(&heard.frame), heard.first_arrival));
        first.map(|heard| heard.frame.as_str())
    })
}

/// The setting for a detector that tf does not link to the main frame, and would otherwise be dropped.
fn attachment(topic: &BagTopic, main: &str, survey: &Survey) -> Option<String> {
    let frame = survey.frame(topic);
    let base = survey.base(main);
    if frame.is_empty() {
        return None;
    }
    if survey.root(frame) == survey.root(main) {
        let remark = "a level frame where the camera is, since the bag has no tf for it";
        let level = || format!("parent_frame: {}  # {remark}", Value::Text(base.into()));
        return (survey.root(base) != survey.root(frame)).then(level);
    }
    tracing::warn!(
        "{}: no transform in the bag links {frame:?} to {base:?}, so both are taken to be in one \
         place. Until you publish that transform, set `offset` and `yaw_offset`, or run `tune`, \
         its people may be misplaced",
        topic.name
    );
    let remark = "tf does not say where it is on that; set offset and yaw_offset, or run `tune`";
    Some(format!("parent_frame: {}  # {remark}", Value::Text(base.into())))
}

pub(crate) fn run(Arguments { bag: path, out }: Arguments) -> Result<(), Failure> {
    let mut bag = Bag::open(&path)?;
    let is_usable = |topic: &&BagTopic| Kind::reading(&topic.type_name).next().is_some();
    let names: Vec<String> =
        bag.topics().iter().filter(is_usable).map(|one| one.name.clone()).collect();
    let remark = match find_tf(&mut bag, &names) {
        Ok(Some(namespace)) => format!(
            "# The bag's tf is in {namespace}. A live node needs /tf and /tf_static remapped to there.\n"
        ),
        other => {
            other.err().inspect(|sentence| tracing::warn!("{sentence}"));
            String::new()
        }
    };
    let usable: Vec<&BagTopic> = bag.topics().iter().filter(is_usable).collect();
    let infos = bag.topics().iter().filter(|topic| is_camera_info(topic));
    let survey = Survey::of(&bag, &usable.iter().copied().chain(infos).collect::<Vec<_>>());
    let doubts = doubts(&usable, &bag, &survey);
    let kept = usable.iter().zip(&doubts).filter(|(_, doubt)| doubt.is_none());
    let kept: Vec<&BagTopic> = kept.map(|(topic, _)| *topic).collect();
    let main = main_frame(&kept, &survey);
    let mut detectors = String::new();
    let mut names = BTreeSet::new();
    let mut told = String::new();
    // The first detector in the output's own frame, and whether any has to be placed against it.
    let mut anchor = None;
    let mut has_strays = false;
    for (topic, doubt) in usable.iter().zip(doubts) {
        let frame = survey.frame(topic);
        let verdict = doubt.as_ref().map_or_else(
            || format!("{} in {frame:?}", topic.type_name),
            |doubt| format!("left out: {doubt}"),
        );
        let margin = if doubt.is_some() { "    # " } else { "    " };
        let parent =
            main.filter(|_| doubt.is_none()).and_then(|main| attachment(topic, main, &survey));
        let settings = detector_settings(topic, &bag, &survey);
        for (name, own) in sensors(topic, &survey) {
            let name = unique_name(&name, &mut names);
            if doubt.is_none() && main == Some(frame) {
                anchor.get_or_insert(name.clone());
            } else {
                has_strays |= parent.is_some();
            }
            detectors += &format!("{margin}{name}:  # {verdict}\n");
            for line in settings.iter().chain(&own).chain(&parent) {
                detectors += &format!("{margin}  {line}\n");
            }
        }
        told += &format!("{}: {verdict}\n", topic.name);
    }
    if kept.is_empty() {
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
    let mut settings = main.map(|frame| survey.settings(frame)).unwrap_or_default();
    if let Some(name) =
        anchor.filter(|_| has_strays && main.is_some_and(|main| !survey.is_on_tf(main)))
    {
        let remark = "the frames above are where this one is, so it is never moved";
        settings.push(format!("reference_detector: {}  # {remark}", Value::Text(name)));
    }
    let text = format!(
        "# Written by people_tracker init. `people_tracker tune` estimates each detector's noise,\n\
         # latency and offset, and `people_tracker check` lists every other setting.\n\
         {remark}{NODE_NAME}:\n{}  detectors:\n{detectors}",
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
