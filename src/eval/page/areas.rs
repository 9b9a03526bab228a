//! The report's zones and lines: where they were, and their events.

use serde::{Serialize, Serializer};
use serde_json::json;

use super::strip::Strip;
use crate::analytics::{Analysis, Analytics, AnalyticsSettings, Area};
use crate::engine::Report;

/// A frame's pose is kept this often, in milliseconds, unless the page's own step is longer.
const LEAST_STEP: i32 = 50;

struct History {
    area: Area,
    /// An index into [`Areas::frames`].
    frame: usize,
    /// The time of each, and whether it was outward.
    events: Strip<2>,
    /// The seconds for which it was not watched.
    unknown_for: f64,
}

pub(super) struct Areas {
    analytics: Analytics,
    /// The last report without its tracks, with its time and the step then.
    last: Option<(Report, i32, i32)>,
    areas: Vec<History>,
    /// Time, x, y and yaw of each frame, wherever those changed.
    frames: Vec<Strip<4>>,
}

impl Areas {
    pub(super) fn new(settings: &AnalyticsSettings) -> Self {
        let areas = &settings.areas;
        let mut names: Vec<_> = areas.iter().map(|area| &area.frame).collect();
        names.sort();
        names.dedup();
        let entry = |area: &Area| History {
            area: area.clone(),
            frame: names.partition_point(|name| **name < area.frame),
            events: Strip::default(),
            unknown_for: 0.0,
        };
        Self {
            analytics: Analytics::new(settings),
            last: None,
            areas: areas.iter().map(entry).collect(),
            frames: vec![Strip::default(); names.len()],
        }
    }

    pub(super) fn add(&mut self, report: &Report, time: i32, step: i32) {
        if !self.areas.is_empty() {
            let analysis = self.analytics.update(report);
            self.book(&analysis, time, step);
            self.last = Some((report.without_tracks(), time, step));
        }
    }

    pub(super) fn finish(&mut self) {
        if let Some((report, time, step)) = self.last.take() {
            let mut analysis = Analysis::default();
            self.analytics.finish(&report, &mut analysis);
            self.book(&analysis, time, step);
        }
    }

    fn book(&mut self, analysis: &Analysis, time: i32, step: i32) {
        for event in &analysis.events {
            self.areas[event.area].events.0.push([time, event.kind.is_outward().into()]);
        }
        for (History { frame, unknown_for, .. }, count) in
            self.areas.iter_mut().zip(&analysis.counts.areas)
        {
            *unknown_for = count.unknown_for;
            let Some(pose) = count.pose else { continue };
            let [x, y, yaw] =
                [pose.position.x, pose.position.y, 100.0 * pose.yaw].map(super::hundredths);
            if self.frames[*frame].0.last().is_none_or(|last| last[1..] != [x, y, yaw]) {
                self.frames[*frame].push_thinly([time, x, y, yaw], step.max(LEAST_STEP));
            }
        }
    }
}

/// As what `unpackAreas` in areas.js takes.
impl Serialize for Areas {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let one = |History { area, frame, events, unknown_for }: &History| {
            let points: Vec<[f64; 2]> =
                area.shape.points().iter().map(|&point| point.into()).collect();
            json!({
                "name": &*area.name, "is_zone": !area.shape.is_line(), "points": points,
                "frame": frame, "frame_name": area.frame, "events": events, "unknown_for": unknown_for,
            })
        };
        (Vec::from_iter(self.areas.iter().map(one)), &self.frames).serialize(serializer)
    }
}
