//! ROS 2 and ROS 1 bags, read as a stream, and ROS 2 bags written, with no ROS installed.

mod compression;
mod conversion;
mod definitions;
mod folder;
mod layout;
mod mcap;
mod ros1;
mod salvage;
mod sqlite;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use compression::{OpenFrame, Unpacked, unpack_message};
use conversion::Definition;
pub use writer::BagWriter;

use super::{AtPath, FileError};
use people_tracker_core::geometry::Stamp;

/// The largest message, or mcap chunk, in bytes.
const MAX_MESSAGE: usize = 256 << 20;

/// Words in the sentence on a topic whose messages are not laid out as their type's should be.
pub const OTHER_DEFINITION: &str = "is not the expected one";

/// A topic that a bag holds.
#[derive(Clone, Debug)]
pub struct BagTopic {
    /// With a leading slash.
    pub name: String,
    /// As ROS 2 has it, such as `geometry_msgs/msg/PoseArray`.
    pub type_name: String,
    definition: Arc<Definition>,
}

impl BagTopic {
    fn new(name: &str, type_name: &str, definition: Definition) -> Self {
        let type_name = match type_name.split_once('/') {
            Some(("tf", "tfMessage" | "msg/tfMessage")) => "tf2_msgs/msg/TFMessage".into(),
            Some((package, name)) if !name.contains('/') => format!("{package}/msg/{name}"),
            _ => type_name.into(),
        };
        let name = format!("/{}", name.trim_start_matches('/'));
        Self { name, type_name, definition: Arc::new(definition) }
    }

    fn record<'a>(&'a self, received: Stamp, bytes: &'a [u8], progress: f64) -> Record<'a> {
        let Self { name: topic, type_name, definition } = self;
        Record { topic, type_name, received, bytes, progress, definition }
    }
}

/// One recorded message.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub topic: &'a str,
    pub type_name: &'a str,
    /// When the recorder received it.
    pub received: Stamp,
    /// As CDR, and no longer compressed.
    pub bytes: &'a [u8],
    /// How much of the bag lies before it, from 0 to 1.
    pub progress: f64,
    definition: &'a Definition,
}

type Wanted<'a> = &'a dyn Fn(&str) -> bool;
type Visitor<'a> = &'a mut dyn FnMut(Record<'_>) -> ControlFlow<()>;
/// Why a file could not be read to its end.
type Damage = Box<dyn std::error::Error>;

#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Sqlite,
    Mcap,
    Ros1,
    Zstd,
}

impl Storage {
    /// Goes by the file's first bytes, whatever its name.
    fn of(path: &Path) -> io::Result<Option<Self>> {
        let mut head = Vec::new();
        File::open(path)?.take(16).read_to_end(&mut head)?;
        let kinds = [
            (b"SQLite format 3\0".as_slice(), Self::Sqlite),
            (::mcap::MAGIC, Self::Mcap),
            (ros1::MAGIC, Self::Ros1),
            (compression::MAGIC, Self::Zstd),
        ];
        if head.starts_with(b"#ROSRECORD") {
            return Err(io::Error::other(
                "this ROS 1 bag is older than format 2.0; run `rosbag fix`",
            ));
        }
        Ok(kinds.into_iter().find(|(magic, _)| head.starts_with(magic)).map(|(_, kind)| kind))
    }
}

/// One file of a bag, ready to read.
struct Part {
    path: PathBuf,
    storage: Storage,
    /// The copy that `path` names, if the file is compressed.
    unpacked: Option<Unpacked>,
}

impl Part {
    /// The files of one bag are opened in order, with the same `frame`.
    fn open(path: &Path, frame: &mut OpenFrame) -> Result<Self, Damage> {
        let unpacked = match Storage::of(path).inspect_err(|_| frame.skip())? {
            Some(Storage::Zstd) => Some(frame.unpack(path, true)?),
            None if path.extension() == Some("zstd".as_ref()) => Some(frame.unpack(path, false)?),
            _ => None,
        };
        let path = unpacked.as_ref().map_or(path, |unpacked| unpacked.copy.path()).to_owned();
        match Storage::of(&path)? {
            Some(Storage::Zstd) | None => {
                Err("it is neither an sqlite3, an mcap nor a ROS 1 bag".into())
            }
            Some(storage) => Ok(Self { path, storage, unpacked }),
        }
    }

    fn topics(&self) -> Result<Vec<BagTopic>, Damage> {
        match self.storage {
            Storage::Mcap => mcap::topics(&self.path),
            Storage::Ros1 => ros1::topics(&self.path),
            _ => sqlite::topics(&self.path),
        }
    }

    fn read(self, wanted: Wanted<'_>, visit: Visitor<'_>) -> Result<(), Damage> {
        let read = match self.storage {
            Storage::Mcap => mcap::read,
            Storage::Ros1 => ros1::read,
            _ => sqlite::read,
        };
        read(&self.path, wanted, visit)?;
        self.unpacked.and_then(|unpacked| unpacked.damage).map_or(Ok(()), Err)
    }
}

/// A recording: a bag's folder, its `metadata.yaml`, or one of its files.
#[derive(Debug)]
pub struct Bag {
    files: Vec<PathBuf>,
    topics: Vec<BagTopic>,
    /// The new names of topics, by their recorded ones.
    renamed: BTreeMap<String, String>,
}

impl Bag {
    /// Whether `path` is meant as a bag, rather than as another kind of recording.
    pub fn is_at(path: &Path) -> bool {
        let by_content = || path.is_file() && !matches!(Storage::of(path), Ok(None));
        path.is_dir() || folder::is_metadata(path) || folder::is_storage(path) || by_content()
    }

    /// Every file that is read of the bag at `path`.
    pub fn files_at(path: &Path) -> Vec<PathBuf> {
        let files = folder::list(path).unwrap_or_default().0;
        files
            .into_iter()
            .chain([path.join("metadata.yaml")].into_iter().filter(|it| it.exists()))
            .collect()
    }

    pub fn open(path: &Path) -> Result<Self, FileError> {
        let (files, mut topics) = folder::list(path)?;
        if topics.is_empty() {
            let mut failure = None;
            let mut any_opened = false;
            let mut frame = OpenFrame::None;
            for file in &files {
                match Part::open(file, &mut frame).and_then(|part| part.topics()).at(file) {
                    Ok(found) => {
                        any_opened = true;
                        topics.extend(found);
                    }
                    Err(error) => failure = failure.or(Some(error)),
                }
            }
            if let Some(failure) = failure.filter(|_| !any_opened) {
                return Err(failure);
            }
        }
        let mut bag = Self { files, topics, renamed: BTreeMap::new() };
        bag.sort_topics();
        Ok(bag)
    }

    fn sort_topics(&mut self) {
        self.topics.sort_by(|a, b| (&a.name, &a.type_name).cmp(&(&b.name, &b.type_name)));
        self.topics.dedup_by(|a, b| (&a.name, &a.type_name) == (&b.name, &b.type_name));
    }

    /// Gives a topic another name from now on. Returns whether the bag has it.
    pub fn rename(&mut self, from: &str, to: &str) -> bool {
        let is_there = self.topics.iter().any(|topic| topic.name == from);
        let names = self.topics.iter_mut().map(|topic| &mut topic.name);
        for name in names.chain(self.renamed.values_mut()).filter(|name| *name == from) {
            *name = to.into();
        }
        self.renamed.entry(from.into()).or_insert_with(|| to.into());
        self.sort_topics();
        is_there
    }

    fn name<'a>(&'a self, recorded: &'a str) -> &'a str {
        self.renamed.get(recorded).map_or(recorded, String::as_str)
    }

    /// In order of name.
    pub fn topics(&self) -> &[BagTopic] {
        &self.topics
    }

    /// Hands each message on a `wanted` topic to `each`, in order of arrival, until that breaks
    /// or fails. A file that is missing, damaged or cut short gives what it holds; the result
    /// has a sentence on each of those, and on each topic of another definition, which the caller must show.
    pub fn read<E>(
        &self,
        wanted: impl Fn(&str) -> bool,
        mut each: impl FnMut(Record<'_>) -> Result<ControlFlow<()>, E>,
    ) -> Result<Vec<String>, E> {
        let size = |file: &PathBuf| file.metadata().map_or(0.0, |about| about.len() as f64);
        let total = self.files.iter().map(size).sum::<f64>().max(1.0);
        let mut done = 0.0;
        let mut flaws = Vec::new();
        let mut unpacked = Vec::new();
        let mut frame = OpenFrame::None;
        let mut converted = Vec::new();
        let mut refused = BTreeSet::new();
        let wanted = |recorded: &str| wanted(self.name(recorded));
        for file in &self.files {
            let share = size(file) / total;
            let mut count = 0u64;
            let mut unreadable = 0u64;
            let mut outcome = Ok(ControlFlow::Continue(()));
            let mut visit = |record: Record<'_>| {
                let Record { topic, type_name, definition, .. } = record;
                let bytes = match definition.is_ros1 {
                    true => Some(record.bytes),
                    false => unpack_message(record.bytes, &mut unpacked),
                };
                let bytes = match bytes
                    .map(|bytes| definition.convert(type_name, bytes, &mut converted))
                {
                    Some(Ok(Some(bytes))) => bytes,
                    Some(Err(cause)) => {
                        if refused.insert(topic.to_owned()) {
                            flaws.push(format!(
                                "{topic} is left out: the bag's definition of {type_name} {OTHER_DEFINITION}; {cause}"
                            ));
                        }
                        return ControlFlow::Continue(());
                    }
                    _ => {
                        unreadable += 1;
                        return ControlFlow::Continue(());
                    }
                };
                count += 1;
                let progress = done + share * record.progress.clamp(0.0, 1.0);
                outcome = each(Record { topic: self.name(topic), bytes, progress, ..record });
                *outcome.as_ref().unwrap_or(&ControlFlow::Break(()))
            };
            let read = Part::open(file, &mut frame).and_then(|part| part.read(&wanted, &mut visit));
            let name = file.display();
            if unreadable > 0 {
                flaws.push(format!(
                    "{name}: {unreadable} messages are damaged, or unpack past the limit of \
                     {MAX_MESSAGE} bytes"
                ));
            }
            if outcome?.is_break() {
                break;
            }
            match read {
                Err(_) if !file.exists() => flaws.push(format!("{name} is missing from the bag")),
                Err(cause) => flaws.push(format!(
                    "{name} is cut short or damaged ({cause}); {count} messages were read from it"
                )),
                Ok(()) => {}
            }
            done += share;
        }
        Ok(flaws)
    }
}
