//! One set of tracks, with everything that the page says of them.

use std::collections::BTreeMap;

use serde::Serialize;

use super::areas::Areas;
use super::links::{self, Link};
use super::story::{Kind, Narrator, Turn};
use super::strip::Strip;
use super::track::{SEEN, TIME, Track};
use super::{hundredths, millis, seconds};
use crate::analytics::AnalyticsSettings;
use crate::engine::Report;
use crate::eval::{Instants, Scores};
use crate::geometry::Vec2;
use crate::scoring::score_with_switches;
use crate::tracking::ellipse;

/// A true person passes from one track to another.
#[derive(Serialize)]
struct Switch {
    time: f64,
    from: u64,
    to: u64,
}

/// It is serialised as what `unpackTrackSet` in track_set.js takes.
#[derive(Default, Serialize)]
pub(super) struct TrackSet {
    pub tracks: BTreeMap<u64, Track>,
    /// Time, x, y, the doubt and the existence of each track while it is held back.
    pub held_back: BTreeMap<u64, Strip<5>>,
    areas: Option<Areas>,
    /// The most tracks at once, and when that first was.
    pub most: usize,
    busiest: f64,
    links: Vec<Link>,
    switches: Vec<Switch>,
    pub scores: Option<Scores>,
    /// Every instant, in the target frame, if there is truth to score against.
    #[serde(skip)]
    pub instants: Option<Instants>,
    #[serde(skip)]
    narrator: Narrator,
}

impl TrackSet {
    pub(super) fn new(is_scored: bool, analytics: &AnalyticsSettings) -> Self {
        let areas = Some(Areas::new(analytics));
        Self { instants: is_scored.then(Instants::default), areas, ..Self::default() }
    }

    /// `time` and `step` are the page's, in milliseconds.
    pub(super) fn add(&mut self, report: &Report, detectors: &[String], time: i32, step: i32) {
        for (person, state) in report.in_fixed_frame(&report.people) {
            let [x, y, vx, vy] = state.mean.into();
            let [major, minor, tilt] = ellipse(&state.position_covariance());
            let row = [0.0, x, y, vx, vy, major, minor, tilt / 10.0, person.existence, 0.0];
            let mut row = row.map(hundredths);
            row[TIME] = time;
            row[SEEN] = i32::from(!person.seen_by.is_empty());
            let track = self.tracks.entry(person.id).or_default();
            track.id = person.id;
            track.name = person.name.as_deref().map(String::from);
            if track.rows.0.last().is_none_or(|last| last[TIME] < time) {
                track.rows.push_thinly(row, step);
            }
        }
        for (track, state) in report.in_fixed_frame(&report.held_back) {
            let rows = self.held_back.entry(track.id).or_default();
            let [x, y] = state.position().map(hundredths).into();
            if rows.0.last().is_none_or(|last| last[TIME] < time) {
                let doubt = track.doubt.map_or(0, |doubt| doubt as i32);
                rows.push_thinly([time, x, y, doubt, hundredths(track.existence)], step);
            }
        }
        self.areas.iter_mut().for_each(|areas| areas.add(report, time, step));
        self.links
            .extend(report.changes.iter().filter_map(|change| Link::of(change, seconds(time))));
        for (id, turn) in self.narrator.follow(report, detectors, seconds(time)) {
            if let Some(track) = self.tracks.get_mut(&id) {
                turn.add_to(&mut track.events);
            }
        }
        if report.people.len() > self.most {
            self.most = report.people.len();
            self.busiest = seconds(time);
        }
        if let Some(instants) = &mut self.instants {
            // Rounded as in `track`'s CSV, so that the scores are those that `eval` gives for it.
            let rounded = |place: Vec2| place.map(|metres| (metres * 1e4).round() / 1e4);
            let people = report.people.iter().map(|person| (person.id, rounded(person.position)));
            instants.push(report.stamp.seconds(), people);
        }
    }

    /// The rows that thinning could remove. Every track keeps its two ends, whatever the step.
    pub(super) fn inner_rows(&self) -> usize {
        let shown = self.tracks.values().map(|track| track.rows.0.len());
        let lengths = shown.chain(self.held_back.values().map(|rows| rows.0.len()));
        lengths.map(|length| length.saturating_sub(2)).sum()
    }

    pub(super) fn thin(&mut self, step: i32) {
        for track in self.tracks.values_mut() {
            track.rows.thin(step);
        }
        for rows in self.held_back.values_mut() {
            rows.thin(step);
        }
    }

    /// Ends, links and scores the tracks. The page starts at `start` on the truth's clock, and
    /// lasts for `duration` seconds.
    pub(super) fn finish(&mut self, truth: Option<&Instants>, start: f64, duration: f64) {
        self.areas.iter_mut().for_each(Areas::finish);
        for track in self.tracks.values_mut() {
            if track.events.last().is_none_or(|last| last.kind != Kind::Ended) {
                track.events.push(Turn::new(duration, Kind::Ended, "the recording ended"));
            }
        }
        self.links.retain(|link| {
            self.tracks.contains_key(&link.from) && self.tracks.contains_key(&link.to)
        });
        let both = truth.zip(self.instants.as_ref());
        if let Some((scores, switches)) =
            both.and_then(|(truth, shown)| score_with_switches(truth, shown))
        {
            self.scores = Some(scores);
            // The truth knows who followed whom, so that is guessed only without it.
            self.links.retain(|link| link.kind != links::Kind::Followed);
            for switch in switches {
                let time = seconds(millis(switch.time - start));
                self.switches.push(Switch { time, from: switch.from, to: switch.to });
            }
        }
    }
}
