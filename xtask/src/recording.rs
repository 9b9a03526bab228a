//! Detections with their truth, whether recorded or simulated, and tracking them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use people_tracker_core::engine::{
    Engine, EngineSettings, InputSettings, Report, SensorDetections,
};
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::geometry::{Stamp, Vec2, wrap_angle};
use people_tracker_core::settings::{Addressee, Reader, rules, yaml};
use people_tracker_core::tracking::{DetectorSettings, Judge};

use crate::Failure;

use people_tracker_core::scoring::Instants;

/// The one frame that everything is in.
pub(crate) const FRAME: &str = "odom";
/// Stamps start here, since a stamp of zero means that there is none.
pub(crate) const START: f64 = 100.0;

/// A part of the ground that nobody labelled.
#[derive(Clone, Copy, Debug, serde::Deserialize)]
pub(crate) struct Wedge {
    pub time: f64,
    x: f64,
    y: f64,
    bearing: f64,
    half_width: f64,
    near: f64,
    far: f64,
}

impl Wedge {
    fn holds(&self, point: Vec2) -> bool {
        let offset = point - Vec2::new(self.x, self.y);
        wrap_angle(offset.y.atan2(offset.x) - self.bearing).abs() <= self.half_width
            && (self.near..=self.far).contains(&offset.norm())
    }
}

#[derive(Clone)]
pub(crate) struct Recording {
    pub settings: EngineSettings,
    /// In order of their stamps, each with its detector.
    pub messages: Vec<(usize, SensorDetections)>,
    pub truth: Instants,
    pub unlabelled: BTreeMap<Stamp, Vec<Wedge>>,
}

/// Reads a configuration whose detectors all list poses.
pub(crate) fn settings(text: &str) -> Result<EngineSettings, Failure> {
    let addressee = Addressee { namespace: "", names: &["people_tracker", "bayes_people_tracker"] };
    let given = yaml::parse(text, addressee)?;
    let mut reader = Reader::new(&given, PathBuf::new());
    let mut engine: EngineSettings = reader.read();
    let filter = engine.tracker.filter;
    for name in reader.children("detectors") {
        reader.within(&format!("detectors.{name}"), |reader| {
            rules::name().read_field(&mut String::new(), "topic", "", reader);
            let model = reader.read_over(DetectorSettings { filter, ..<_>::default() });
            engine.add_detector(reader.read_over(InputSettings { name, ..<_>::default() }), model);
        });
    }
    reader.refuse_unknown_keys();
    if reader.errors.is_empty() { Ok(engine) } else { Err(reader.errors.join("\n").into()) }
}

/// For each of `tracks`, the nearest of `people` within `reach` metres, no person twice.
pub(crate) fn pair_up(
    tracks: &[Vec2],
    people: &[(u64, Vec2)],
    reach: f64,
    bonus: impl Fn(usize) -> f64,
) -> Vec<Option<usize>> {
    let mut pairs = Vec::new();
    for (row, track) in tracks.iter().enumerate() {
        for (column, (_, place)) in people.iter().enumerate() {
            let nearness = 1.0 - (place - track).norm() / reach;
            if nearness > 0.0 {
                pairs.push(Pair { row, column, weight: nearness * (1.0 + bonus(row)) });
            }
        }
    }
    best_assignment(tracks.len(), people.len(), &pairs)
}

impl Recording {
    pub(crate) fn is_unlabelled(&self, time: f64, point: Vec2) -> bool {
        let wedges = self.unlabelled.get(&Stamp::from_seconds(time));
        wedges.is_some_and(|wedges| wedges.iter().any(|wedge| wedge.holds(point)))
    }

    /// Fuses it. Calls `after_message` when the messages of a stamp are in, and `look` at each of the
    /// truth's instants.
    pub(crate) fn replay(
        &self,
        judge: &Judge,
        mut after_message: impl FnMut(&mut Engine),
        mut look: impl FnMut(f64, &[(u64, Vec2)], &mut Engine),
    ) {
        let mut settings = self.settings.clone();
        settings.tracker.judge = judge.clone();
        let mut engine = Engine::new(settings, "xtask");
        engine.use_one_frame(FRAME);
        let mut instants = self.messages.chunk_by(|a, b| a.1.stamp == b.1.stamp).peekable();
        for (time, people) in self.truth.iter() {
            let now = Stamp::from_seconds(time);
            while let Some(messages) = instants.next_if(|next| next[0].1.stamp.since(now) < 1e-6) {
                engine.set_time(messages[0].1.stamp);
                for (detector, message) in messages {
                    engine.push_detections(*detector, message.clone());
                }
                engine.fuse();
                after_message(&mut engine);
            }
            engine.set_time(now.max(engine.clock()));
            look(time, people, &mut engine);
        }
    }

    /// Shows `look` the report at each of the truth's instants. As in the node, there is also a
    /// report after each message.
    pub(crate) fn track(&self, judge: &Judge, mut look: impl FnMut(f64, &[(u64, Vec2)], &Report)) {
        self.replay(
            judge,
            |engine| _ = engine.poll_report(),
            |time, people, engine| look(time, people, &engine.report().unwrap_or_default()),
        );
    }
}
