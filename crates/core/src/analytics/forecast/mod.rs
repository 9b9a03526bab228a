//! Where each person will be. They keep one velocity: their own, drawn toward those of their
//! companions and of the people who have come this way before.

mod flow;

use uuid::Uuid;

use super::Robot;
use crate::engine::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Grid, Mat2, Vec2};

/// The corrections to a velocity that [`Forecaster::terms`] gives.
pub const TERMS: usize = 4;
/// Their weights, for the least mean error at 2 s. `bench/tracker/run analytics` fits them again.
pub const WEIGHTS: [f64; TERMS] = [1.45, 2.89, 0.67, 0.24];

/// The widths of the kernels that pick out companions, and the stream of people that someone is
/// in: in metres, and in metres a second.
const COMPANIONS: [f64; 2] = [0.9, 0.45];
const STREAM: [f64; 2] = [3.0, 0.5];
const MAX_NEIGHBOURS: usize = 128;
/// The weight of a person's own velocity beside their neighbours'.
const OWN_WEIGHT: f64 = 0.3;
/// The variance of a velocity, in m²/s², at which the corrections count half.
const HALF_DOUBT: f64 = 0.04;
/// The share of the velocity's covariance that counts beside how far people stray anyway.
const OWN_DOUBT: f64 = 0.05;
/// The variance of someone's mean velocity, for each m²/s² by which people here stray: at rest, and
/// what a speed of up to 1 m/s adds.
const STRAYING: [f64; 2] = [0.4, 0.4];

#[derive(Clone, Debug)]
pub struct Forecast {
    pub id: u64,
    pub uuid: Uuid,
    position: Vec2,
    velocity: Vec2,
    /// Of the position now, and of the velocity.
    spreads: [Mat2; 2],
}

impl Forecast {
    /// The position after some seconds, and its covariance.
    pub fn at(&self, seconds: f64) -> (Vec2, Mat2) {
        (
            self.position + self.velocity * seconds,
            self.spreads[0] + self.spreads[1] * seconds.powi(2),
        )
    }

    /// The least distance to a robot that keeps its velocity, and in how many seconds that comes.
    pub fn closest_approach(&self, robot: &Robot, horizon: f64) -> (f64, f64) {
        let (offset, closing) = (self.position - robot.position, self.velocity - robot.velocity);
        let seconds = (-offset.dot(&closing) / (closing.norm_squared() + 1e-9)).clamp(0.0, horizon);
        ((offset + closing * seconds).norm(), seconds)
    }
}

/// The weight of someone who is so far off in position and velocity, for a kernel of these widths.
fn kernel(offset: Vec2, difference: Vec2, [metres, speed]: [f64; 2]) -> f64 {
    (-0.5 * (offset.norm_squared() / metres.powi(2) + difference.norm_squared() / speed.powi(2)))
        .exp()
}

/// The columns are ahead and to the left.
fn axes(velocity: Vec2) -> Mat2 {
    let ahead = velocity.try_normalize(1e-9).unwrap_or(Vec2::x());
    Mat2::new(ahead.x, -ahead.y, ahead.y, ahead.x)
}

#[derive(Default)]
pub struct Forecaster {
    flow: flow::Flow,
}

impl Forecaster {
    pub fn update(&mut self, report: &Report) -> Vec<Forecast> {
        let terms = self.terms(report);
        let forecast = |((person, state), terms): ((&Person, State), [Vec2; TERMS])| {
            let change: Vec2 = terms.iter().zip(WEIGHTS).map(|(term, weight)| term * weight).sum();
            let straying = self.flow.straying()
                * (STRAYING[0] + STRAYING[1] * state.velocity().norm().min(1.0));
            Forecast {
                id: person.id,
                uuid: person.uuid,
                position: state.position(),
                velocity: state.velocity() + change,
                spreads: [
                    state.position_covariance(),
                    state.velocity_covariance() * OWN_DOUBT + Mat2::identity() * straying,
                ],
            }
        };
        report.in_fixed_frame(&report.people).zip(terms).map(forecast).collect()
    }

    /// Learns from a report, and gives each person's corrections.
    pub fn terms(&mut self, report: &Report) -> Vec<[Vec2; TERMS]> {
        let people: Vec<_> = report.in_fixed_frame(&report.people).collect();
        self.flow.learn(report.steady(), &people);
        let grid = Grid::new(people.iter().map(|(_, state)| state.position()), STREAM[0])
            .limited(MAX_NEIGHBOURS);
        let terms = |(person, state): &(&Person, State)| {
            let velocity = state.velocity();
            let Some(ahead) = velocity.try_normalize(1e-9) else { return [Vec2::zeros(); TERMS] };
            let mut sums = [(Vec2::zeros(), OWN_WEIGHT); 2];
            grid.near(state.position(), 2.0 * STREAM[0], |other, place| {
                let (other, difference) = (people[other].0, people[other].1.velocity() - velocity);
                let trust = f64::from(other.id != person.id) * (1.0 - (-other.age).exp());
                for ((sum, total), widths) in sums.iter_mut().zip([COMPANIONS, STREAM]) {
                    let weight = trust * kernel(place - state.position(), difference, widths);
                    (*sum, *total) = (*sum + difference * weight, *total + weight);
                }
            });
            let [companions, stream] = sums.map(|(sum, total)| sum / total);
            let flow = self.flow.correction(person.id, state);
            let variance = state.velocity_covariance().trace() / 2.0;
            [ahead * flow.x, Vec2::new(-ahead.y, ahead.x) * flow.y, companions, stream]
                .map(|term| term * variance / (variance + HALF_DOUBT))
        };
        people.iter().map(terms).collect()
    }
}
