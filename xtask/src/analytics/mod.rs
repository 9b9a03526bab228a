//! Following, forecasts, groups and counts, from our own tracks. `bench/tracker/run analytics`
//! prints their figures.

mod counts;
mod follow;
mod forecast;
mod groups;

use std::collections::BTreeMap;

use people_tracker_core::engine::Report;
use people_tracker_core::geometry::Vec2;
use people_tracker_core::tracking::Judge;

use crate::data;
use crate::recording::{Recording, pair_up};

/// A track is a person's within this many metres.
const NEAR: f64 = 0.5;

/// Shows `look` a report every 0.1 s or at each of the truth's instants, whichever is more often.
/// With it comes, by index, the true id of each person who has one.
fn replay(recording: &Recording, mut look: impl FnMut(f64, &Report, BTreeMap<usize, u64>)) {
    let mut filled = recording.clone();
    let labelled: Vec<f64> = recording.truth.iter().map(|(time, _)| time).collect();
    for pair in labelled.windows(2) {
        let span = pair[1] - pair[0];
        let count = (span / 0.1 + 1e-3) as u32;
        for step in 1..count {
            filled.truth.push(pair[0] + span * f64::from(step) / f64::from(count), []);
        }
    }
    filled.track(&Judge::default(), |time, people, report| {
        let places: Vec<Vec2> = report.people.iter().map(|person| person.position).collect();
        let partners = pair_up(&places, people, NEAR, |_| 0.0).into_iter().enumerate();
        look(
            time,
            report,
            partners.filter_map(|(row, column)| Some((row, people[column?].0))).collect(),
        );
    });
}

fn ground(name: &str) -> Recording {
    data::read(&data::folder().join("ground").join(name)).unwrap()
}
