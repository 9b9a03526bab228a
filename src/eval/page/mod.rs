//! The report: one HTML page that holds its own data, style and scripts.

mod areas;
mod doubts;
mod links;
mod scans;
mod story;
mod strip;
mod track;
mod track_set;

use std::collections::{BTreeMap, VecDeque};

use serde_json::json;
use strip::Strip;
use track_set::TrackSet;

use super::{Instants, Route};
use crate::analytics::AnalyticsSettings;
use crate::engine::{Engine, Report, TO_MEND, describe, is_place};
use crate::geometry::{Pose2, Stamp};
use crate::hindsight::{Smoother, surely};
use crate::tracking::{DetectionSet, Doubt};

const SCRIPTS: [&str; 17] = [
    include_str!("tools.js"),
    include_str!("data.js"),
    include_str!("track_set.js"),
    include_str!("areas.js"),
    include_str!("heat.js"),
    include_str!("scans.js"),
    include_str!("sketch.js"),
    include_str!("view.js"),
    include_str!("marks.js"),
    include_str!("map.js"),
    include_str!("timeline.js"),
    include_str!("panels.js"),
    include_str!("track_panel.js"),
    include_str!("detectors.js"),
    include_str!("address.js"),
    include_str!("keys.js"),
    include_str!("main.js"),
];
/// Milliseconds between the instants that are kept. It doubles whenever there are too many rows.
const FIRST_STEP: i32 = 25;
/// The most rows of tracks and detections, which come to about 10 MB.
const MAX_ROWS: usize = 1_200_000;
const MAX_WARNINGS: usize = 200;

#[derive(Clone, Default)]
struct Detector {
    /// Time, the sensor's x, y and yaw, and how many of `points` are this message's.
    messages: Strip<5>,
    points: Strip<2>,
    received: u64,
    scans: scans::Scans,
}

impl Detector {
    /// Keeps the first message of each `step`. One that comes out of order is left out.
    fn push(&mut self, message: [i32; 5], points: impl Iterator<Item = [i32; 2]>, step: i32) {
        if self.messages.0.last().is_none_or(|last| message[0] / step > last[0] / step) {
            self.messages.0.push(message);
            self.points.0.extend(points);
        }
    }

    fn thin(&mut self, step: i32) {
        let messages = std::mem::take(&mut self.messages);
        let points = std::mem::take(&mut self.points);
        let mut rest = points.0.as_slice();
        for message @ [.., count] in messages.0 {
            let own = rest.split_off(..count as usize).unwrap_or_default();
            self.push(message, own.iter().copied(), step);
        }
    }
}

/// What the page says of a run, besides what it was shown of it.
pub(crate) struct About<'a> {
    pub title: &'a str,
    /// As YAML.
    pub settings: &'a str,
}

/// A run being gathered for its report.
pub(crate) struct Page {
    names: Vec<String>,
    /// The stamp that the page's times count from.
    start: Option<Stamp>,
    /// The newest report's stamp.
    clock: Stamp,
    /// The seconds by which that has jumped back, in all.
    jumped_back: f64,
    /// This and the next are milliseconds.
    step: i32,
    end: i32,
    /// No fewer than the rows that are held.
    rows: usize,
    live: TrackSet,
    smoothed: TrackSet,
    smoother: Smoother,
    /// The times of the reports that it has yet to give back.
    unsmoothed: VecDeque<i32>,
    /// In the target frame, and where that was.
    truth: Option<(Instants, Route)>,
    /// Time, x, y and yaw, wherever those changed.
    robot: Strip<4>,
    detectors: Vec<Detector>,
    /// The frame that new zones are drawn in, and where that last was; `None` for the fixed one.
    floor: Option<(String, Pose2)>,
    warnings: Vec<(Option<f64>, String)>,
}

fn hundredths(value: f64) -> i32 {
    (100.0 * value).round() as i32
}

fn millis(seconds: f64) -> i32 {
    (1000.0 * seconds).round().max(0.0) as i32
}

fn seconds(millis: i32) -> f64 {
    f64::from(millis) / 1000.0
}

impl Page {
    /// `truth` is in the target frame.
    pub(crate) fn new(
        names: Vec<String>,
        analytics: &AnalyticsSettings,
        truth: Option<Instants>,
    ) -> Self {
        Self {
            detectors: vec![Detector::default(); names.len()],
            names,
            start: None,
            clock: Stamp(i64::MIN),
            jumped_back: 0.0,
            step: FIRST_STEP,
            end: 0,
            rows: 0,
            live: TrackSet::new(truth.is_some(), analytics),
            smoothed: TrackSet::new(truth.is_some(), analytics),
            smoother: Smoother::default(),
            unsmoothed: VecDeque::new(),
            truth: truth.map(|truth| (truth, Route::default())),
            robot: Strip::default(),
            floor: None,
            warnings: Vec::new(),
        }
    }

    fn time(&mut self, stamp: Stamp) -> i32 {
        let whole_second = Stamp(stamp.0.saturating_sub(stamp.0.rem_euclid(1_000_000_000)));
        let time = millis(stamp.since(*self.start.get_or_insert(whole_second)) + self.jumped_back);
        self.end = self.end.max(time);
        time
    }

    pub(crate) fn add_set(&mut self, set: &DetectionSet) {
        let time = self.time(set.stamp);
        let Pose2 { position, yaw } = set.sensor;
        let [x, y, yaw] = [position.x, position.y, yaw].map(hundredths);
        let points = set.detections.iter().map(|seen| seen.position.map(hundredths).into());
        let detector = &mut self.detectors[set.detector];
        detector.received += 1;
        if let Some(glimpse) = &set.glimpse {
            detector.scans.add(time, set.sensor, glimpse, self.names.len());
        }
        detector.push([time, x, y, yaw, set.detections.len() as i32], points, self.step);
        self.count(1 + set.detections.len());
    }

    /// Where the clock jumps back, the page's own time runs on.
    pub(crate) fn add_report(&mut self, report: &Report, engine: &mut Engine) {
        self.jumped_back += self.clock.since(report.stamp).max(0.0);
        self.clock = report.stamp;
        let time = self.time(report.stamp);
        self.live.add(report, &self.names, time, self.step);
        self.unsmoothed.push_back(time);
        let mut smoother = std::mem::take(&mut self.smoother);
        let Ok(()) = smoother.push(report, engine, surely(|ready| self.add_smoothed(&ready)));
        self.smoother = smoother;
        // A map's frame outlasts the odometry's.
        if report.frame != report.fixed_frame && is_place(&report.frame) {
            self.floor = Some((report.frame.clone(), report.target()));
        }
        let Pose2 { position, yaw } = report.robot;
        let pose @ [x, y, yaw] = [position.x, position.y, yaw].map(hundredths);
        if self.robot.0.last().is_none_or(|last| last[1..] != pose) {
            self.robot.push_thinly([time, x, y, yaw], self.step);
        }
        if let Some((_, route)) = &mut self.truth {
            route.follow(report);
        }
        self.count(report.people.len() + report.held_back.len());
    }

    fn add_smoothed(&mut self, report: &Report) {
        let time = self.unsmoothed.pop_front().unwrap_or(self.end);
        self.smoothed.add(report, &self.names, time, self.step);
        self.count(report.people.len());
    }

    /// A warning that differs from an earlier one only in its figures replaces its text, since
    /// later figures rest on more of the recording.
    pub(crate) fn add_warning(&mut self, stamp: Option<Stamp>, text: &str) {
        let gist = |text: &str| {
            let (part, sentence) = text.split_once(": ").unwrap_or(("", text));
            // That of a misalignment has other words too, as more of it comes to light.
            let sentence = if sentence.contains(TO_MEND) { TO_MEND } else { sentence };
            (part.to_owned(), sentence.replace(|c: char| c.is_ascii_digit(), ""))
        };
        if let Some((_, old)) = self.warnings.iter_mut().find(|(_, old)| gist(old) == gist(text)) {
            *old = text.into();
        } else if self.warnings.len() < MAX_WARNINGS {
            let time = stamp.map(|stamp| seconds(self.time(stamp)));
            self.warnings.push((time, text.into()));
        }
    }

    /// Scores the run, and warns of what only the whole of it shows. `engine` is as it left it.
    pub(crate) fn finish(&mut self, engine: &mut Engine) {
        let mut smoother = std::mem::take(&mut self.smoother);
        let Ok(()) = smoother.finish(engine, surely(|ready| self.add_smoothed(&ready)));
        let start = self.start.unwrap_or_default().seconds();
        let duration = seconds(self.end);
        let truth = self.truth.as_ref().map(|(truth, _)| truth);
        self.live.finish(truth, start, duration);
        self.smoothed.finish(truth, start, duration);
        let of_truth = |truth| doubts::of_truth(&self.live, truth, start, start + duration);
        let doubts = (engine.health.detectors.iter().map(doubts::of_detector))
            .chain([doubts::of_tracks(&self.live), truth.and_then(of_truth)]);
        self.warnings.extend(doubts.flatten().map(|doubt| (None, doubt)));
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|(_, text)| text.as_str())
    }

    /// Thins everything out once there is too much of it.
    fn count(&mut self, added: usize) {
        self.rows += added;
        if self.rows < MAX_ROWS + MAX_ROWS / 10 {
            return;
        }
        let detectors = self.detectors.iter().map(|d| d.messages.0.len() + d.points.0.len());
        let held = detectors.sum::<usize>() + self.live.inner_rows() + self.smoothed.inner_rows();
        self.rows = held.min(MAX_ROWS);
        if held > MAX_ROWS {
            self.step = self.step.saturating_mul(2);
            self.live.thin(self.step);
            self.smoothed.thin(self.step);
            self.robot.thin(self.step);
            for detector in &mut self.detectors {
                detector.thin(self.step);
            }
        }
    }

    fn true_paths(&self) -> Vec<Strip<3>> {
        let Some((truth, route)) = &self.truth else { return Vec::new() };
        let start = self.start.unwrap_or_default().seconds();
        let mut paths = BTreeMap::<u64, Strip<3>>::new();
        let shown = truth.select(start, start + seconds(self.end), |_, _| true);
        for (time, people) in route.to_fixed(&shown).iter() {
            for (id, place) in people {
                let row = [millis(time - start), hundredths(place.x), hundredths(place.y)];
                paths.entry(*id).or_default().push_thinly(row, self.step);
            }
        }
        paths.into_values().collect()
    }

    /// The whole page, once it is finished.
    pub(crate) fn html(&self, engine: &Engine, about: &About<'_>) -> String {
        let parts = self.detectors.iter().zip(&engine.health.detectors).zip(engine.learnt());
        let detectors = parts.enumerate().map(|(index, ((detector, status), mut learnt))| {
            for chance in learnt.rings.iter_mut().flat_map(|ring| &mut ring.detection_probability) {
                *chance = (*chance * 64.0).round() / 64.0;
            }
            let dropped = status.counters.iter().filter_map(|(name, count)| Some((name.strip_prefix("dropped_")?, count)));
            let (finding, name) = (engine.finding(index), |other: usize| self.names[other].clone());
            let alignment = (!finding.partners.is_empty() || !finding.misalignment.is_zero()).then(|| describe(finding, name));
            let differences = engine.differences(index).into_iter().map(|it| {
                [it.place.x, it.place.y, it.error.x, it.error.y].map(hundredths)
            });
            json!({
                "alignment": alignment, "differences": Strip(differences.collect()),
                "name": status.name, "received": detector.received, "detections": status.counter("detections"),
                "dropped": dropped.collect::<Vec<_>>(), "learnt": learnt, "scatter": status.figures.get("scatter_m"),
                "messages": detector.messages, "points": detector.points, "scans": detector.scans,
            })
        });
        let warnings = self.warnings.iter().map(|(time, text)| json!({"time": time, "text": text}));
        let floor = self.floor.as_ref().map(|(frame, Pose2 { position, yaw })| {
            json!({"frame": frame, "x": position.x, "y": position.y, "yaw": yaw})
        });
        let doubts = [Doubt::FixedObject, Doubt::Duplicate, Doubt::WeakDetections, Doubt::InWall];
        let data = json!({
            "floor": floor, "target_frame": engine.settings().target_frame,
            "doubts": doubts.map(|doubt| doubt.to_string()),
            "title": about.title, "settings": about.settings,
            "version": env!("CARGO_PKG_VERSION"), "frame": engine.fixed_frame(),
            "start": self.start.unwrap_or_default().to_string(), "duration": seconds(self.end),
            "step": seconds(self.step), "robot": self.robot,
            "warnings": warnings.collect::<Vec<_>>(), "detectors": detectors.collect::<Vec<_>>(),
            "live": self.live, "smoothed": self.smoothed, "truth": self.true_paths(),
        });
        // The data goes in last and has no `<`, so nothing in it can be taken for markup.
        let data = data.to_string().replace('<', "\\u003c");
        let page = include_str!("page.html").replace("/*STYLE*/", include_str!("page.css"));
        page.replace("/*SCRIPT*/", &SCRIPTS.concat()).replacen("/*DATA*/", &data, 1)
    }
}
