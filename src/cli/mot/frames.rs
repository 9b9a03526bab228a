//! Where a sequence's pictures come from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::box_tracking::vision::Image;
use crate::formats::mot::Sequence;
use crate::formats::video::VideoReader;
use crate::formats::{FileError, image};

pub(super) enum Frames {
    /// By frame number. There may be none.
    Files(BTreeMap<u32, PathBuf>),
    Video(VideoReader),
}

impl Frames {
    pub(super) fn open(sequence: &Sequence, video: Option<&Path>) -> Result<Self, FileError> {
        match video {
            Some(path) => VideoReader::open(path).map(Self::Video),
            None => sequence.images().map(Self::Files),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::Files(files) if files.is_empty())
    }

    pub(super) fn rate(&self) -> Result<Option<f64>, FileError> {
        if let Self::Video(video) = self { video.frame_rate() } else { Ok(None) }
    }

    /// The number of the last file. A video's length is known only at its end.
    pub(super) fn last(&self) -> Option<u32> {
        if let Self::Files(files) = self { files.keys().last().copied() } else { None }
    }

    /// The picture of the frame `number`, which must count up from 1. `expected` is how many
    /// frames the sequence `name` has at least.
    pub(super) fn read(
        &mut self,
        number: u32,
        (name, expected): (&str, u32),
    ) -> Result<Option<Image>, FileError> {
        let video = match self {
            Self::Files(files) => return files.get(&number).map(|p| image::read(p)).transpose(),
            Self::Video(video) => video,
        };
        let picture = video.next_frame()?;
        if picture.is_none() {
            if let Some(damage) = &video.damage {
                tracing::warn!("{name}: the video is damaged: {damage}");
            }
            if number <= expected {
                tracing::warn!("{name}: the video ends after {} of {expected} frames", number - 1);
            }
            *self = Self::Files(BTreeMap::new());
        }
        Ok(picture)
    }
}
