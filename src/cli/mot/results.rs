//! What is written for one sequence: its tracks, and on request its drawings and its features.

use std::fs;
use std::path::PathBuf;

use super::Arguments;
use crate::box_tracking::{BoxTracker, Detection};
use crate::formats::drawing::Canvas;
use crate::formats::mot::FeatureArray;
use crate::formats::mot_tracks::write_row;
use crate::formats::output::Batch;
use crate::formats::video::VideoWriter;
use crate::formats::{AtPath, FileError, OutFile, image};

pub(super) struct Results {
    tracks: OutFile,
    pub rows: u64,
    drawings: Option<PathBuf>,
    /// The video's path and frame rate. It is started by the first picture, which gives its size.
    wanted_video: Option<(PathBuf, f64)>,
    video: Option<VideoWriter>,
    features: Option<FeatureArray>,
}

impl Results {
    pub(super) fn create(name: &str, rate: f64, arguments: &Arguments) -> Result<Self, FileError> {
        let named = |ending: &str| arguments.out.join(format!("{name}{ending}"));
        let wanted_video = arguments.draw_video.then(|| (named(".mp4"), rate));
        let features = arguments.write_features.then(|| named(".npy"));
        let drawings = arguments.draw.then(|| named(""));
        drawings.iter().try_for_each(|folder| fs::create_dir_all(folder).at(folder))?;
        Ok(Self {
            tracks: OutFile::create(&named(".txt"))?,
            rows: 0,
            drawings,
            wanted_video,
            video: None,
            features: features.map(FeatureArray::new),
        })
    }

    pub(super) fn draws(&self) -> bool {
        self.drawings.is_some() || self.wanted_video.is_some()
    }

    pub(super) fn add_features(&mut self, frame: u32, all: &[Detection]) -> Result<(), FileError> {
        self.features.iter_mut().try_for_each(|features| features.add(frame, all))
    }

    pub(super) fn add_tracks(
        &mut self,
        frame: u32,
        tracker: &BoxTracker,
        mut canvas: Option<Canvas>,
    ) -> Result<(), FileError> {
        for track in tracker.reported() {
            let rect = track.shape().rect().copied().unwrap_or_default();
            write_row(&mut self.tracks, frame, track.id, &rect, track.detection.score)?;
            if let Some(canvas) = &mut canvas {
                canvas.track(track.id, &rect);
            }
            self.rows += 1;
        }
        let Some(canvas) = canvas else { return Ok(()) };
        let (size, pixels) = canvas.picture();
        if let Some(folder) = &self.drawings {
            image::write_jpeg(&folder.join(format!("{frame:06}.jpg")), size.0, pixels)?;
        }
        if let (Some((path, rate)), None) = (&self.wanted_video, &self.video) {
            self.video = Some(VideoWriter::create(path, size, *rate)?);
        }
        self.video.iter_mut().try_for_each(|video| video.write(size, pixels))
    }

    /// The tracks go into `batch`, since they are scored together with those of the other sequences.
    pub(super) fn finish(self, batch: &mut Batch) -> Result<(), FileError> {
        batch.add(self.tracks)?;
        self.video.map_or(Ok(()), VideoWriter::finish)?;
        self.features.map_or(Ok(()), FeatureArray::write)
    }
}
