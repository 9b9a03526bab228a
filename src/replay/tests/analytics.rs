//! Following, forecasts, groups and counts, from our own tracks. `bench/tracker/run analytics`
//! prints their figures.

mod counts;
mod follow;
mod forecast;
mod groups;

use std::collections::BTreeMap;

use super::recordings::Recording;
use crate::engine::Report;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::tracking::Parameters;

/// A track is a person's within this many metres.
const NEAR: f64 = 0.5;

/// Shows `look` a report every 0.1 s or at each of the truth's instants, whichever is more often.
/// With it comes, by index, the true id of each person who has one.
fn replay(recording: &Recording, mut look: impl FnMut(f64, &Report, BTreeMap<usize, u64>)) {
    let labelled: Vec<f64> = recording.truth.iter().map(|instant| instant.0).collect();
    let steps = |pair: &[f64]| {
        let (from, span) = (pair[0], pair[1] - pair[0]);
        let count = (span / 0.1 + 1e-3).max(1.0) as u32;
        (0..count).map(move |step| (from + span * f64::from(step) / f64::from(count), step == 0))
    };
    let times: Vec<(f64, bool)> = labelled.windows(2).flat_map(steps).collect();
    let mut is_labelled = times.iter().map(|time| time.1);
    recording.input.track(
        &Parameters::default(),
        times.iter().map(|time| time.0),
        |time, report| {
            let real =
                if is_labelled.next().unwrap() { recording.truth.shown_at(time) } else { &[] };
            let mut pairs = Vec::new();
            for (row, person) in report.people.iter().enumerate() {
                let weights =
                    real.iter().map(|real| NEAR - (real.1 - person.position).norm()).enumerate();
                pairs.extend(
                    weights.filter(|(_, weight)| *weight > 0.0).map(|(column, weight)| Pair {
                        row,
                        column,
                        weight,
                    }),
                );
            }
            let partners =
                best_assignment(report.people.len(), real.len(), &pairs).into_iter().enumerate();
            look(
                time,
                report,
                partners.filter_map(|(row, column)| Some((row, real[column?].0))).collect(),
            );
        },
    );
}

fn ground(name: &str) -> Recording {
    Recording::read(&people_tracker_testing::data("ground").join(name), name)
}
