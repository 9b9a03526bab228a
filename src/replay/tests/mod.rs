//! Accuracy with the default settings, on recordings and on invented scenes, and the fit of the
//! model's numbers to both.

mod fit;
mod recordings;
mod scenes;

use crate::geometry::Stamp;
use crate::pipeline::{Pipeline, PipelineSettings, Report, SensorDetections};
use crate::tracking::Parameters;

/// Messages in order of their stamps, each with its detector, and the settings to track them with.
struct Input {
    settings: PipelineSettings,
    messages: Vec<(usize, SensorDetections)>,
}

impl Input {
    /// Tracks it, and shows `look` the report at each of `times`, which rise.
    fn track(
        &self,
        model: &Parameters,
        times: impl Iterator<Item = f64>,
        mut look: impl FnMut(f64, &Report),
    ) -> Pipeline {
        let mut settings = self.settings.clone();
        settings.tracker.model = *model;
        let mut pipeline = Pipeline::new(settings, "test");
        pipeline.use_one_frame(crate::formats::detections::FRAME);
        let mut messages = self.messages.iter().peekable();
        for time in times {
            let now = Stamp::from_seconds(time);
            while let Some((detector, message)) = messages.next_if(|next| next.1.stamp <= now) {
                pipeline.set_time(message.stamp);
                pipeline.add_sightings(*detector, message.clone());
                pipeline.fuse();
            }
            pipeline.set_time(now);
            let report = pipeline.report().unwrap();
            look(time, &report);
        }
        pipeline
    }
}
