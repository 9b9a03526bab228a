//! `init`: a first configuration, from the topics and frames in a bag.

mod doubts;
mod survey;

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

fn unique_name(topic: &str, taken: &mut BTreeSet<String>) -> String {
    let plain = topic.trim_matches('/').replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let numbered = (2..).map(|number| format!("{plain}_{number}"));
    [plain.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| taken.insert(name.clone()))
        .unwrap_or(plain)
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
    let (mut detectors, mut names, mut told, mut frames) =
        (String::new(), BTreeSet::new(), String::new(), Vec::new());
    for (topic, doubt) in usable.iter().zip(doubts(&usable, &bag, &survey)) {
        let (frame, name) = (survey.frame(topic), unique_name(&topic.name, &mut names));
        let verdict = doubt.as_ref().map_or_else(
            || format!("{} in {frame:?}", topic.type_name),
            |doubt| format!("left out: {doubt}"),
        );
        let margin = if doubt.is_some() { "    # " } else { "    " };
        detectors += &format!("{margin}{name}:  # {verdict}\n");
        for line in detector_settings(topic, &bag, &survey) {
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
    let roots: BTreeSet<_> = frames.iter().map(|frame| survey.root(frame)).collect();
    if roots.len() > 1 {
        tracing::warn!(
            "no transform in the bag links the frames {roots:?}; only detectors linked to the first can be tracked"
        );
    }
    frames.sort_by_key(|frame| survey.root(frame));
    let settings = frames.first().map(|frame| survey.settings(frame)).unwrap_or_default();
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
