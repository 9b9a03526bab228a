//! The flow of people through a place: kernel regression on where earlier walkers went next.

use std::collections::VecDeque;

use super::{axes, kernel};
use crate::engine::Person;
use crate::estimation::State;
use crate::geometry::{Grid, Stamp, Vec2};

/// Seconds between samples, and from a sample to its outcome.
const PERIOD: f64 = 0.49;
const LEAD: f64 = 1.95;
/// Slower people, in m/s, are not sampled. Someone who ends up this many metres off their course
/// is more likely a change of identity.
const WALKING: f64 = 0.2;
const MAX_SWERVE: f64 = 2.5;
/// The samples that are kept, and those that one forecast looks at.
const MAX_SAMPLES: usize = 4000;
const MAX_USED: usize = 600;
/// In metres, and in metres a second.
const WIDTHS: [f64; 2] = [1.5, 0.45];
/// The variance of outcomes, in m²/s², that one made-up sample stands for; and the one at which
/// their mean counts half.
const PRIOR_VARIANCE: f64 = 0.1;
const HALF_TRUST: f64 = 0.02;
/// How far people stray until that is learnt, and how many samples that is worth; and how many are remembered.
const USUAL_STRAYING: [f64; 2] = [0.05, 3.0];
const MEMORY: f64 = 500.0;

#[derive(Clone, Copy)]
struct Sample {
    id: u64,
    position: Vec2,
    velocity: Vec2,
}

#[derive(Default)]
pub(super) struct Flow {
    /// Oldest first.
    waiting: VecDeque<(Stamp, Vec<Sample>)>,
    /// Each with its mean velocity over the next seconds.
    samples: VecDeque<(Sample, Vec2)>,
    grid: Grid,
    /// Fading sums: of the squared differences between outcome and velocity, and of their number.
    strayed: [f64; 2],
}

impl Flow {
    /// `people` are in order of id.
    pub(super) fn learn(&mut self, now: Stamp, people: &[(&Person, State)]) {
        if self.waiting.back().is_some_and(|(then, _)| now.since(*then) < PERIOD) {
            return;
        }
        let due = self.waiting.partition_point(|(then, _)| now.since(*then) >= LEAD);
        for (then, samples) in self.waiting.drain(..due) {
            let outcome = |sample: Sample| {
                let (person, state) = people
                    [people.binary_search_by_key(&sample.id, |(person, _)| person.id).ok()?];
                let (seconds, moved) = (now.since(then), state.position() - sample.position);
                let is_sound = (moved - sample.velocity * seconds).norm() < MAX_SWERVE;
                (person.is_seen() && is_sound && seconds < 2.0 * LEAD)
                    .then(|| (sample, moved / seconds))
            };
            for (sample, outcome) in samples.into_iter().filter_map(outcome) {
                let square = (outcome - sample.velocity).norm_squared();
                self.strayed = [self.strayed[0] + square, self.strayed[1] + 1.0]
                    .map(|sum| sum * (1.0 - 1.0 / MEMORY));
                self.samples.push_back((sample, outcome));
            }
        }
        self.samples.drain(..self.samples.len().saturating_sub(MAX_SAMPLES));
        let places = self.samples.iter().map(|(sample, _)| sample.position);
        self.grid = Grid::new(places, WIDTHS[0]).limited(MAX_USED);
        let walkers = people
            .iter()
            .filter(|(person, state)| person.is_seen() && state.velocity().norm() > WALKING);
        let sample = |(person, state): &(&Person, State)| Sample {
            id: person.id,
            position: state.position(),
            velocity: state.velocity(),
        };
        self.waiting.push_back((now, walkers.map(sample).collect()));
    }

    /// The mean square by which walkers have strayed from their velocity, in m²/s².
    pub(super) fn straying(&self) -> f64 {
        (self.strayed[0] + USUAL_STRAYING[0] * USUAL_STRAYING[1])
            / (self.strayed[1] + USUAL_STRAYING[1])
    }

    /// How the velocities of others who were in this state went on to differ from it, ahead and
    /// to the left. That counts for less where they were few, or went different ways.
    pub(super) fn correction(&self, id: u64, state: &State) -> Vec2 {
        let (velocity, mut total, mut sum, mut squares) =
            (state.velocity(), 0.0, Vec2::zeros(), Vec2::zeros());
        let to_own = axes(velocity).transpose();
        self.grid.near(state.position(), 2.5 * WIDTHS[0], |index, place| {
            let (sample, outcome) = &self.samples[index];
            let difference = sample.velocity - velocity;
            if sample.id != id && difference.norm_squared() < (3.0 * WIDTHS[1]).powi(2) {
                let (weight, change) = (
                    kernel(place - state.position(), difference, WIDTHS),
                    to_own * (outcome - velocity),
                );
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
