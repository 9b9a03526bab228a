//! Which files make up a bag, from `metadata.yaml` or, without it, from the folder.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::BagTopic;
use crate::{AtPath, FileError, text};

const METADATA: &str = "metadata.yaml";
const MAX_METADATA: u64 = 4 << 20;

#[derive(Deserialize)]
struct Metadata {
    rosbag2_bagfile_information: Information,
}

#[derive(Deserialize)]
struct Information {
    relative_file_paths: Vec<PathBuf>,
    topics_with_message_count: Vec<Counted>,
}

#[derive(Deserialize)]
struct Counted {
    topic_metadata: Named,
}

#[derive(Deserialize)]
struct Named {
    name: String,
    r#type: String,
}

pub(crate) fn is_metadata(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name == METADATA)
}

fn plain_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".zstd").trim_end_matches(".zst").trim_end_matches(".active").into()
}

/// Whether the file is named as a bag's storage is.
pub(crate) fn is_storage(path: &Path) -> bool {
    let name = plain_name(path);
    !name.starts_with("._") && (name.ends_with(".db3") || name.ends_with(".mcap"))
}

/// `rosbag reindex` and `rosbag compress` leave the original beside their result.
fn is_ros1(path: &Path) -> bool {
    let name = plain_name(path);
    !name.starts_with("._") && name.ends_with(".bag") && !name.contains(".orig.")
}

/// Compares runs of digits as numbers, so that `walk_2.mcap` comes before `walk_10.mcap`. Lyrical
/// puts that number first, as in `2_walk_2026_05_01-12_00_00.mcap`.
fn split_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = plain_name(path);
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.into()))
        .collect()
}

/// The files in order, and the topics if the metadata tells them.
pub(crate) fn list(path: &Path) -> Result<(Vec<PathBuf>, Vec<BagTopic>), FileError> {
    let folder = match path.parent() {
        _ if path.metadata().at(path)?.is_dir() => path,
        Some(parent) if is_metadata(path) && parent.is_dir() => parent,
        _ if is_metadata(path) => Path::new("."),
        _ => return Ok((vec![path.into()], Vec::new())),
    };
    if let Some(listed) = from_metadata(folder) {
        return Ok(listed);
    }
    let entries = folder.read_dir().at(folder)?.map_while(Result::ok);
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    files.retain(|file| file.is_file());
    // A ROS 1 bag beside ROS 2's files is probably what they were converted from.
    let is_part = if files.iter().any(|file| is_storage(file)) { is_storage } else { is_ros1 };
    files.retain(|file| is_part(file));
    // A recorder that was stopped while compressing leaves both copies; the plain one is whole.
    files.sort_by_key(|file| (split_order(file), file.as_os_str().len()));
    files.dedup_by_key(|file| plain_name(file));
    if files.is_empty() {
        return Err(FileError::new(
            folder,
            "this folder holds no bag: no .mcap, .db3 or .bag file",
        ));
    }
    Ok((files, Vec::new()))
}

/// Nothing if the metadata is absent, broken, or about files that have all been renamed.
fn from_metadata(folder: &Path) -> Option<(Vec<PathBuf>, Vec<BagTopic>)> {
    let text = text::read(&folder.join(METADATA), MAX_METADATA).ok()?;
    // An alias can stand for any amount, and recorders write none.
    let options = serde_saphyr::options! { budget: serde_saphyr::budget! { max_aliases: 0 } };
    let metadata: Metadata = serde_saphyr::from_str_with_options(&text, options).ok()?;
    let about = metadata.rosbag2_bagfile_information;
    // Before version 4 the paths began with the folder's name.
    let names = about.relative_file_paths.iter().filter_map(|path| path.file_name());
    let files: Vec<PathBuf> = names.map(|name| folder.join(name)).collect();
    let topics = about.topics_with_message_count.into_iter().map(|counted| counted.topic_metadata);
    let topics = topics.map(|named| BagTopic::new(&named.name, &named.r#type, <_>::default()));
    files.iter().any(|file| file.is_file()).then(|| (files, topics.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splits_are_in_order_of_their_numbers_however_they_are_named() {
        for pattern in ["walk_#.mcap", "#_walk_2026_05_01-12_00_00.db3.zstd"] {
            let folder = tempfile::tempdir().unwrap();
            let names = (0..12).map(|split| pattern.replace('#', &split.to_string()));
            let files: Vec<PathBuf> = names.map(|name| folder.path().join(name)).collect();
            for file in &files {
                std::fs::write(file, "").unwrap();
            }
            assert_eq!(list(folder.path()).unwrap().0, files);
        }
    }
}
