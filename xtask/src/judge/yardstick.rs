//! HOTA on the recordings, as a mean over replicas.

use people_tracker_core::geometry::Vec2;
use people_tracker_core::scoring::{Instants, Scores, score};
use people_tracker_core::tracking::Judge;
use rayon::prelude::*;

use crate::data::{Benchmark, REPLICAS, Source};
use crate::recording::{Recording, pair_up};

/// A published track is a person's within this many metres.
const NEAR: f64 = 0.5;
pub(super) const BINS: usize = 10;

/// For each tenth of `existence`: how many tracks were published with it, and how many were people.
#[derive(Clone, Copy, Default)]
pub(crate) struct Calibration {
    pub published: [u32; BINS],
    pub people: [u32; BINS],
}

impl Calibration {
    pub(super) fn add(&mut self, other: &Self) {
        for bin in 0..BINS {
            self.published[bin] += other.published[bin];
            self.people[bin] += other.people[bin];
        }
    }
}

pub(crate) struct Outcome {
    pub scores: Vec<Scores>,
    pub calibration: Calibration,
}

impl Outcome {
    pub(crate) fn hota(&self) -> f64 {
        self.scores.iter().map(|scores| scores.hota).sum::<f64>() / self.scores.len() as f64
    }

    pub(super) fn least_hota(&self) -> f64 {
        self.scores.iter().map(|scores| scores.hota).fold(f64::INFINITY, f64::min)
    }
}

/// The scores of recordings that are laid end to end, with no id in common. A track in a place that
/// nobody labelled counts only if it pairs with a labelled person within a metre.
fn pooled(recordings: &[Recording], judge: &Judge) -> (Option<Scores>, Calibration) {
    let mut truth = Instants::default();
    let mut tracks = Instants::default();
    let mut calibration = Calibration::default();
    for (number, recording) in (0u64..).zip(recordings) {
        recording.track(judge, |time, people, report| {
            let places: Vec<Vec2> = report.people.iter().map(|person| person.position).collect();
            let mut counted = Vec::new();
            for (person, partner) in
                report.people.iter().zip(pair_up(&places, people, 1.0, |_| 0.0))
            {
                if partner.is_some() || !recording.is_unlabelled(time, person.position) {
                    counted.push((person.id + (number << 32), person.position));
                    let bin = ((person.existence * BINS as f64) as usize).min(BINS - 1);
                    let is_right =
                        partner.is_some_and(|n| (people[n].1 - person.position).norm() < NEAR);
                    calibration.published[bin] += 1;
                    calibration.people[bin] += u32::from(is_right);
                }
            }
            let time = 1e4 * number as f64 + time;
            truth.push(time, people.iter().map(|&(id, place)| (id + (number << 32), place)));
            tracks.push(time, counted);
        });
    }
    (score(&truth, &tracks), calibration)
}

pub(crate) fn measure(benchmark: &Benchmark, judge: &Judge) -> Outcome {
    // A car that drives backward sees people late, which makes KITTI harder for every tracker.
    let numbers = (0..REPLICAS).step_by(if benchmark.source == Source::Kitti { 2 } else { 1 });
    let of_replica = |number: u64| {
        let replicas: Vec<Recording> =
            benchmark.recordings.iter().map(|one| one.replica(number)).collect();
        pooled(&replicas, judge)
    };
    let all: Vec<_> = numbers.collect::<Vec<_>>().into_par_iter().map(of_replica).collect();
    let mut outcome = Outcome { scores: Vec::new(), calibration: Calibration::default() };
    for (scores, calibration) in all {
        outcome.scores.extend(scores);
        outcome.calibration.add(&calibration);
    }
    outcome
}
