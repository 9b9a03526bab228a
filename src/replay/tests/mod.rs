//! Accuracy with the default settings, on recordings and on invented scenes, and the fit of the
//! model's numbers to both.

mod analytics;
mod fit;
mod recordings;
mod scenes;

use crate::engine::{Engine, EngineSettings, Report, SensorDetections};
use crate::geometry::Stamp;
use crate::tracking::Parameters;

/// Messages in order of their stamps, each with its detector, and the settings to track them with.
struct Input {
    settings: EngineSettings,
    messages: Vec<(usize, SensorDetections)>,
}

impl Input {
    /// Tracks it, and shows `look` the report at each of `times`, which rise.
    fn track(
        &self,
        model: &Parameters,
        times: impl Iterator<Item = f64>,
        mut look: impl FnMut(f64, &Report),
    ) -> Engine {
        let mut settings = self.settings.clone();
        settings.tracker.model = *model;
        let mut engine = Engine::new(settings, "test");
        engine.use_one_frame(crate::formats::detections::FRAME);
        let mut messages = self.messages.iter().peekable();
        for time in times {
            let now = Stamp::from_seconds(time);
            while let Some((detector, message)) = messages.next_if(|next| next.1.stamp <= now) {
                engine.set_time(message.stamp);
                engine.push_detections(*detector, message.clone());
                engine.fuse();
            }
            engine.set_time(now);
            let report = engine.report().unwrap();
            look(time, &report);
        }
        engine
    }
}
