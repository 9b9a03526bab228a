//! The flow of people through a place: kernel regression on where earlier walkers went next.

use std::collections::VecDeque;

use super::{Kernel, axes};
use crate::engine::Person;
use crate::estimation::State;
use crate::geometry::{Grid, Stamp, Vec2};

/// Seconds between samples, and from a sample to its outcome.
const PERIOD: f64 = 0.49;
const LEAD: f64 = 1.95;
/// Slower people, in m/s, are not sampled.
const WALKING: f64 = 0.2;
/// Someone who ends up further off their course, in metres, is more likely a change of identity.
const MAX_SWERVE: f64 = 2.5;
/// The samples that are kept, and those that one forecast looks at.
const MAX_SAMPLES: usize = 4000;
const MAX_USED: usize = 600;
const KERNEL: Kernel = Kernel { metres: 1.5, speed: 0.45 };
/// The standard deviations at which the kernel is cut off, in position and in velocity.
const POSITION_CUTOFF: f64 = 2.5;
const VELOCITY_CUTOFF: f64 = 3.0;
/// Beside the real outcomes stands one of no change, with this variance in m²/s².
const PRIOR_VARIANCE: f64 = 0.1;
/// The outcomes' mean is scaled by `HALF_TRUST` / (`HALF_TRUST` + their variance).
const HALF_TRUST: f64 = 0.02;
/// How far people stray, in m²/s², until that is learnt.
const PRIOR_STRAYING: f64 = 0.05;
/// The samples that this prior is worth.
const PRIOR_SAMPLES: f64 = 3.0;
/// The samples over which the straying is averaged.
const MEMORY: f64 = 500.0;

#[derive(Clone, Copy)]
struct Sample {
    id: u64,
    position: Vec2,
    velocity: Vec2,
}

#[derive(Default)]
pub(super) struct Flow {
    /// Those whose outcomes are not yet known, oldest first.
    waiting: VecDeque<(Stamp, Vec<Sample>)>,
    /// Each with its outcome: its mean velocity over the next `LEAD` seconds.
    samples: VecDeque<(Sample, Vec2)>,
    grid: Grid,
    /// Fading sums, of |outcome − velocity|² and of 1.
    strayed_squares: f64,
    strayed_count: f64,
}

/// A sample's mean velocity over the `seconds` since, if its person is among `people` and seen.
fn outcome(sample: &Sample, seconds: f64, people: &[(&Person, State)]) -> Option<Vec2> {
    let index = people.binary_search_by_key(&sample.id, |(person, _)| person.id).ok()?;
    let (person, state) = &people[index];
    let moved = state.position() - sample.position;
    let is_sound = (moved - sample.velocity * seconds).norm() < MAX_SWERVE;
    (person.is_seen() && is_sound && seconds < 2.0 * LEAD).then(|| moved / seconds)
}

impl Flow {
    /// `people` are in order of id.
    pub(super) fn learn(&mut self, now: Stamp, people: &[(&Person, State)]) {
        if self.waiting.back().is_some_and(|(then, _)| now.since(*then) < PERIOD) {
            return;
        }
        let due = self.waiting.partition_point(|(then, _)| now.since(*then) >= LEAD);
        for (then, samples) in self.waiting.drain(..due) {
            for sample in samples {
                let Some(outcome) = outcome(&sample, now.since(then), people) else { continue };
                let square = (outcome - sample.velocity).norm_squared();
                let fade = 1.0 - 1.0 / MEMORY;
                self.strayed_squares = (self.strayed_squares + square) * fade;
                self.strayed_count = (self.strayed_count + 1.0) * fade;
                self.samples.push_back((sample, outcome));
            }
        }
        self.samples.drain(..self.samples.len().saturating_sub(MAX_SAMPLES));
        let places = self.samples.iter().map(|(sample, _)| sample.position);
        self.grid = Grid::new(places, KERNEL.metres).limited(MAX_USED);
        let mut walkers = Vec::new();
        for (person, state) in people {
            let velocity = state.velocity();
            if person.is_seen() && velocity.norm() > WALKING {
                walkers.push(Sample { id: person.id, position: state.position(), velocity });
            }
        }
        self.waiting.push_back((now, walkers));
    }

    /// The mean square by which walkers have strayed from their velocity, in m²/s².
    pub(super) fn straying(&self) -> f64 {
        (self.strayed_squares + PRIOR_STRAYING * PRIOR_SAMPLES)
            / (self.strayed_count + PRIOR_SAMPLES)
    }

    /// How the velocities of others who were in this state went on to differ from it, ahead and
    /// to the left. That counts for less where they were few, or went different ways.
    pub(super) fn correction(&self, id: u64, state: &State) -> Vec2 {
        let velocity = state.velocity();
        let to_own = axes(velocity).transpose();
        let mut total = 0.0;
        let mut sum = Vec2::zeros();
        let mut squares = Vec2::zeros();
        self.grid.near(state.position(), POSITION_CUTOFF * KERNEL.metres, |index, place| {
            let (sample, outcome) = &self.samples[index];
            let difference = sample.velocity - velocity;
            let is_alike = difference.norm_squared() < (VELOCITY_CUTOFF * KERNEL.speed).powi(2);
            if sample.id != id && is_alike {
                let weight = KERNEL.weight(place - state.position(), difference);
                let change = to_own * (outcome - velocity);
                total += weight;
                sum += change * weight;
                squares += change.component_mul(&change) * weight;
            }
        });
        sum.zip_map(&squares, |sum, squares| {
            let variance = (squares - sum * sum / (total + 1e-9) + PRIOR_VARIANCE) / (total + 1.0);
            sum / (total + 1.0) * HALF_TRUST / (HALF_TRUST + variance)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analytics::testing::{assert_at, assert_close, person, state};

    /// Each id is at the origin with 1 m/s along y, and two seconds later at `end`.
    fn flow(ids: std::ops::Range<u64>, end: [f64; 2]) -> Flow {
        let mut flow = Flow::default();
        for (seconds, place) in [(0.0, [0.0; 2]), (2.0, end)] {
            let people: Vec<Person> = ids.clone().map(|id| person(id, place, [0.0, 1.0])).collect();
            let states: Vec<_> = people.iter().map(|one| (one, state(place, [0.0, 1.0]))).collect();
            flow.learn(Stamp::from_seconds(seconds), &states);
        }
        flow
    }

    #[test]
    fn those_who_turned_left_here_turn_the_next_to_the_left() {
        let flow = flow(1..5, [-1.0, 2.0]);
        // Four changes of 0.5 m/s and the prior's none have the mean 0.4 and the variance 0.1 / 5,
        // at which the mean counts half.
        assert_at(flow.correction(9, &state([0.0; 2], [0.0, 1.0])), 0.0, 0.2);
        assert_at(flow.correction(9, &state([0.0; 2], [0.0, -1.0])), 0.0, 0.0);
        assert_at(flow.correction(9, &state([4.0, 0.0], [0.0, 1.0])), 0.0, 0.0);
    }

    #[test]
    fn nobody_learns_from_themselves() {
        assert_at(flow(1..2, [-1.0, 2.0]).correction(1, &state([0.0; 2], [0.0, 1.0])), 0.0, 0.0);
    }

    #[test]
    fn straying_is_learnt_but_not_from_a_change_of_identity() {
        assert_close(flow(1..2, [-1.0, 2.0]).straying(), (0.25 * 0.998 + 0.15) / 3.998);
        assert_close(flow(1..2, [-3.0, 2.0]).straying(), 0.05);
    }

    #[test]
    fn the_samples_are_bounded() {
        assert_eq!(flow(0..4100, [0.0, 2.0]).samples.len(), MAX_SAMPLES);
    }
}
