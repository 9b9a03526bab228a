//! The report: one HTML page that holds its own data, style and scripts.

mod areas;
mod strip;

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::json;
use strip::Strip;

use super::{Instants, Scores, TrackEvents};
use crate::analytics::{Analysis, Area};
use crate::engine::{Engine, Report};
use crate::geometry::{Pose2, Stamp};
use crate::tracking::{DetectionSet, ellipse};

const SCRIPTS: [&str; 6] = [
    include_str!("data.js"),
    include_str!("areas.js"),
    include_str!("map.js"),
    include_str!("timeline.js"),
    include_str!("panels.js"),
    include_str!("main.js"),
];
/// Milliseconds between the instants that are kept. It doubles whenever there are too many rows.
const FIRST_STEP: i32 = 25;
/// The most rows of tracks and detections, which come to about 10 MB.
const MAX_ROWS: usize = 1_200_000;
const MAX_WARNINGS: usize = 200;

#[derive(Default, Serialize)]
struct Track {
    id: u64,
    name: Option<String>,
    /// The columns of `TRACK_COLUMNS` in data.js.
    rows: Strip<10>,
    events: Vec<serde_json::Value>,
}

#[derive(Clone, Default)]
struct Detector {
    /// Time, the sensor's x, y and yaw, and how many of `points` are this message's.
    messages: Strip<5>,
    points: Strip<2>,
    received: u64,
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
        let (messages, points) =
            (std::mem::take(&mut self.messages), std::mem::take(&mut self.points));
        let mut rest = points.0.as_slice();
        for message in messages.0 {
            let own = rest.split_off(..message[4] as usize).unwrap_or_default();
            self.push(message, own.iter().copied(), step);
        }
    }
}

/// What the page says of a run, besides what it was shown of it.
pub(crate) struct About<'a> {
    pub title: &'a str,
    /// As YAML.
    pub settings: &'a str,
    /// In the fixed frame.
    pub truth: Option<Instants>,
    pub scores: Option<Scores>,
}

/// A run being gathered for its report.
pub(crate) struct Page {
    names: Vec<String>,
    /// The stamp that the page's times count from.
    start: Option<Stamp>,
    /// The newest report's stamp, and the seconds by which the clock has jumped back in all.
    clock: (Stamp, f64),
    /// This and the next two are milliseconds.
    step: i32,
    end: i32,
    busiest: i32,
    most: usize,
    /// No fewer than the rows that are held.
    rows: usize,
    events: TrackEvents,
    tracks: BTreeMap<u64, Track>,
    /// Time, x and y of each track while it is held back.
    held_back: BTreeMap<u64, Strip<3>>,
    detectors: Vec<Detector>,
    areas: areas::Areas,
    warnings: Vec<(Option<f64>, String)>,
}

fn hundredths(value: f64) -> i32 {
    (100.0 * value).round() as i32
}

fn millis(seconds: f64) -> i32 {
    (1000.0 * seconds).round().max(0.0) as i32
}

impl Page {
    pub(crate) fn new(detectors: Vec<String>, areas: &[Area]) -> Self {
        let (start, end, busiest, most, rows, events, tracks, warnings) = Default::default();
        let (names, step) = (detectors, FIRST_STEP);
        let detectors = vec![Detector::default(); names.len()];
        Self {
            names,
            start,
            clock: (Stamp(i64::MIN), 0.0),
            step,
            end,
            busiest,
            most,
            rows,
            events,
            tracks,
            held_back: BTreeMap::new(),
            detectors,
            areas: areas::Areas::new(areas),
            warnings,
        }
    }

    fn time(&mut self, stamp: Stamp) -> i32 {
        let whole_second = Stamp(stamp.0.saturating_sub(stamp.0.rem_euclid(1_000_000_000)));
        let time = millis(stamp.since(*self.start.get_or_insert(whole_second)) + self.clock.1);
        self.end = self.end.max(time);
        time
    }

    pub(crate) fn add_set(&mut self, set: &DetectionSet) {
        let (time, Pose2 { position, yaw }) = (self.time(set.stamp), set.sensor);
        let [x, y, yaw] = [position.x, position.y, yaw].map(hundredths);
        let points = set.detections.iter().map(|seen| seen.position.map(hundredths).into());
        let detector = &mut self.detectors[set.detector];
        detector.received += 1;
        detector.push([time, x, y, yaw, set.detections.len() as i32], points, self.step);
        self.count(1 + set.detections.len());
    }

    /// Where the clock jumps back, the page's own time runs on.
    pub(crate) fn add_report(&mut self, report: &Report) {
        self.clock = (report.stamp, self.clock.1 + self.clock.0.since(report.stamp).max(0.0));
        let time = self.time(report.stamp);
        for (person, state) in report.in_fixed_frame(&report.people) {
            let [x, y, vx, vy] = state.mean.into();
            let [major, minor, tilt] = ellipse(&state.position_covariance());
            let row = [0.0, x, y, vx, vy, major, minor, tilt / 10.0, person.existence, 0.0];
            let mut row = row.map(hundredths);
            (row[0], row[9]) = (time, i32::from(!person.seen_by.is_empty()));
            let track = self
                .tracks
                .entry(person.id)
                .or_insert_with(|| Track { id: person.id, ..Track::default() });
            track.name = person.name.as_deref().map(String::from);
            if track.rows.0.last().is_none_or(|last| last[0] < time) {
                track.rows.push_thinly(row, self.step);
            }
        }
        for (track, state) in report.in_fixed_frame(&report.held_back) {
            let (rows, [x, y]) = (
                self.held_back.entry(track.id).or_default(),
                state.position().map(hundredths).into(),
            );
            if rows.0.last().is_none_or(|last| last[0] < time) {
                rows.push_thinly([time, x, y], self.step);
            }
        }
        for event in self.events.follow(report, &self.names) {
            if let Some(track) = self.tracks.get_mut(&event.id) {
                let seconds = f64::from(time) / 1000.0;
                track
                    .events
                    .push(json!({"time": seconds, "kind": event.kind, "reason": event.reason}));
            }
        }
        if report.people.len() > self.most {
            (self.most, self.busiest) = (report.people.len(), time);
        }
        self.count(report.people.len() + report.held_back.len());
    }

    /// Adds what follows from the last report.
    pub(crate) fn add_analysis(&mut self, analysis: &Analysis) {
        let time = self.time(self.clock.0);
        self.areas.add(analysis, time, self.step);
    }

    /// A warning that differs from an earlier one only in its figures is left out.
    pub(crate) fn add_warning(&mut self, stamp: Option<Stamp>, text: &str) {
        let gist = |text: &str| {
            let (part, sentence) = text.split_once(": ").unwrap_or(("", text));
            (part.to_owned(), sentence.replace(|c: char| c.is_ascii_digit(), ""))
        };
        if self.warnings.len() < MAX_WARNINGS
            && self.warnings.iter().all(|(_, old)| gist(old) != gist(text))
        {
            let time = stamp.map(|stamp| f64::from(self.time(stamp)) / 1000.0);
            self.warnings.push((time, text.into()));
        }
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
        // Every track keeps its two ends, whatever the step.
        let held = detectors
            .chain(self.tracks.values().map(|t| t.rows.0.len().saturating_sub(2)))
            .chain(self.held_back.values().map(|rows| rows.0.len().saturating_sub(2)))
            .sum::<usize>();
        self.rows = held.min(MAX_ROWS);
        if held > MAX_ROWS {
            self.step = self.step.saturating_mul(2);
            self.tracks.values_mut().for_each(|track| track.rows.thin(self.step));
            self.held_back.values_mut().for_each(|rows| rows.thin(self.step));
            self.detectors.iter_mut().for_each(|detector| detector.thin(self.step));
        }
    }

    fn truth(&self, truth: &Instants) -> Vec<Strip<3>> {
        let (start, mut paths) =
            (self.start.unwrap_or_default().seconds(), BTreeMap::<u64, Strip<3>>::new());
        let shown = truth.select(start, start + f64::from(self.end) / 1000.0, |_, _| true);
        for (time, people) in shown.iter() {
            for (id, place) in people {
                let row = [millis(time - start), hundredths(place.x), hundredths(place.y)];
                paths.entry(*id).or_default().push_thinly(row, self.step);
            }
        }
        paths.into_values().collect()
    }

    /// The whole page. `engine` is as the run left it.
    pub(crate) fn html(mut self, engine: &Engine, about: &About<'_>) -> String {
        let seconds = |millis: i32| f64::from(millis) / 1000.0;
        for track in self.tracks.values_mut() {
            if track.events.last().is_none_or(|last| last["kind"] != "ended") {
                track.events.push(json!({"time": seconds(self.end), "kind": "ended", "reason": "the recording ended"}));
            }
        }
        let parts = self.detectors.iter().zip(&engine.health.detectors).zip(engine.learnt());
        let detectors = parts.map(|((detector, status), mut learnt)| {
            for chance in learnt.rings.iter_mut().flat_map(|ring| &mut ring.detection_probability) {
                *chance = (*chance * 64.0).round() / 64.0;
            }
            let dropped = status.counters.iter().filter_map(|(name, count)| Some((name.strip_prefix("dropped_")?, count)));
            json!({
                "name": status.name, "received": detector.received, "detections": status.counter("detections"),
                "dropped": dropped.collect::<Vec<_>>(), "learnt": learnt,
                "messages": detector.messages, "points": detector.points,
            })
        });
        let warnings = self.warnings.iter().map(|(time, text)| json!({"time": time, "text": text}));
        let (areas, frames) = self.areas.json();
        let data = json!({
            "areas": areas, "frames": frames,
            "title": about.title, "settings": about.settings, "scores": about.scores,
            "version": env!("CARGO_PKG_VERSION"), "frame": engine.fixed_frame(),
            "start": self.start.unwrap_or_default().to_string(), "duration": seconds(self.end),
            "step": seconds(self.step), "busiest": seconds(self.busiest), "most": self.most,
            "warnings": warnings.collect::<Vec<_>>(), "detectors": detectors.collect::<Vec<_>>(),
            "tracks": self.tracks.values().collect::<Vec<_>>(),
            "held_back": self.held_back.values().collect::<Vec<_>>(),
            "truth": about.truth.as_ref().map(|truth| self.truth(truth)).unwrap_or_default(),
        });
        // The data goes in last and has no `<`, so nothing in it can be taken for markup.
        let data = data.to_string().replace('<', "\\u003c");
        let page = include_str!("page.html").replace("/*STYLE*/", include_str!("page.css"));
        page.replace("/*SCRIPT*/", &SCRIPTS.concat()).replacen("/*DATA*/", &data, 1)
    }
}
