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
pub const WEIGHTS: [f64; TERMS] = [1.44, 2.94, 0.75, 0.25];

/// The kernels that pick out companions, and the stream of people that someone is in.
const COMPANIONS: Kernel = Kernel { metres: 0.9, speed: 0.45 };
const STREAM: Kernel = Kernel { metres: 3.0, speed: 0.5 };
const MAX_NEIGHBOURS: usize = 128;
/// The weight of a person's own velocity beside their neighbours'.
const OWN_WEIGHT: f64 = 0.3;
/// The corrections are scaled by σ² / (σ² + `HALF_VARIANCE`), where σ² is the variance of the
/// track's velocity in m²/s².
const HALF_VARIANCE: f64 = 0.04;
/// The covariance of the mean velocity to come is
/// `OWN_SHARE` P_v + s (`STRAYING_AT_REST` + `STRAYING_PER_SPEED` min(|v|, 1 m/s)) I,
/// where P_v is the track's, and s is the mean square by which walkers here have strayed.
const OWN_SHARE: f64 = 0.05;
const STRAYING_AT_REST: f64 = 0.4;
const STRAYING_PER_SPEED: f64 = 0.4;

#[derive(Clone, Debug)]
pub struct Forecast {
    pub id: u64,
    pub uuid: Uuid,
    position: Vec2,
    velocity: Vec2,
    position_covariance: Mat2,
    velocity_covariance: Mat2,
}

/// Where a person and the robot come closest.
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    pub distance: f64,
    /// From now.
    pub seconds: f64,
}

impl Forecast {
    /// The position after some seconds, and its covariance.
    pub fn at(&self, seconds: f64) -> (Vec2, Mat2) {
        let covariance = self.position_covariance + self.velocity_covariance * seconds.powi(2);
        (self.position + self.velocity * seconds, covariance)
    }

    /// To a robot that keeps its velocity, within `horizon` seconds.
    pub fn closest_approach(&self, robot: &Robot, horizon: f64) -> Approach {
        let offset = self.position - robot.position;
        let closing = self.velocity - robot.velocity;
        let seconds = (-offset.dot(&closing) / (closing.norm_squared() + 1e-9)).clamp(0.0, horizon);
        Approach { distance: (offset + closing * seconds).norm(), seconds }
    }
}

/// A Gaussian kernel over position and velocity, by its standard deviations.
#[derive(Clone, Copy)]
struct Kernel {
    metres: f64,
    speed: f64,
}

impl Kernel {
    /// The weight of someone who is `offset` away, and whose velocity differs by `difference`.
    fn weight(self, offset: Vec2, difference: Vec2) -> f64 {
        let squared = offset.norm_squared() / self.metres.powi(2)
            + difference.norm_squared() / self.speed.powi(2);
        (-0.5 * squared).exp()
    }
}

/// The weighted mean of the neighbours' differences in velocity, and of the person's own, which is 0.
struct Pull {
    sum: Vec2,
    weight: f64,
}

impl Pull {
    fn new() -> Self {
        Self { sum: Vec2::zeros(), weight: OWN_WEIGHT }
    }

    fn add(&mut self, difference: Vec2, weight: f64) {
        self.sum += difference * weight;
        self.weight += weight;
    }

    fn mean(&self) -> Vec2 {
        self.sum / self.weight
    }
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
                * (STRAYING_AT_REST + STRAYING_PER_SPEED * state.velocity().norm().min(1.0));
            Forecast {
                id: person.id,
                uuid: person.uuid,
                position: state.position(),
                velocity: state.velocity() + change,
                position_covariance: state.position_covariance(),
                velocity_covariance: state.velocity_covariance() * OWN_SHARE
                    + Mat2::identity() * straying,
            }
        };
        report.in_fixed_frame(&report.people).zip(terms).map(forecast).collect()
    }

    /// Learns from a report, and gives each person's corrections: by the flow ahead, by the flow to
    /// the left, by companions, and by the stream.
    pub fn terms(&mut self, report: &Report) -> Vec<[Vec2; TERMS]> {
        let people: Vec<_> = report.in_fixed_frame(&report.people).collect();
        self.flow.learn(report.steady(), &people);
        let grid = Grid::new(people.iter().map(|(_, state)| state.position()), STREAM.metres)
            .limited(MAX_NEIGHBOURS);
        let terms = |(person, state): &(&Person, State)| {
            let velocity = state.velocity();
            let Some(ahead) = velocity.try_normalize(1e-9) else { return [Vec2::zeros(); TERMS] };
            let mut companions = Pull::new();
            let mut stream = Pull::new();
            grid.near(state.position(), 2.0 * STREAM.metres, |index, place| {
                let (other, their_state) = &people[index];
                let offset = place - state.position();
                let difference = their_state.velocity() - velocity;
                // A young track's velocity is not yet known.
                let trust = if other.id == person.id { 0.0 } else { 1.0 - (-other.age).exp() };
                companions.add(difference, trust * COMPANIONS.weight(offset, difference));
                stream.add(difference, trust * STREAM.weight(offset, difference));
            });
            let flow = self.flow.correction(person.id, state);
            let variance = state.velocity_covariance().trace() / 2.0;
            [
                ahead * flow.x,
                Vec2::new(-ahead.y, ahead.x) * flow.y,
                companions.mean(),
                stream.mean(),
            ]
            .map(|term| term * variance / (variance + HALF_VARIANCE))
        };
        people.iter().map(terms).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::analytics::testing::{assert_at, assert_close, person, report};
    use crate::geometry::Pose2;

    fn first_forecast(report: &Report) -> Forecast {
        Forecaster::default().update(report).remove(0)
    }

    #[test]
    fn someone_alone_keeps_their_velocity_with_a_covariance_that_grows_as_the_square_of_time() {
        let (place, covariance) =
            first_forecast(&report(0.0, [person(1, [1.0, 2.0], [0.0, 1.5])])).at(2.0);
        assert_at(place, 1.0, 5.0);
        // 0.01 + (0.05 × 0.01 + 0.05 × 0.8) × 2².
        assert_at(covariance.diagonal(), 0.172, 0.172);
    }

    #[test]
    fn a_forecast_is_in_the_fixed_frame() {
        let target = Pose2::new(10.0, 0.0, std::f64::consts::FRAC_PI_2);
        let from_fixed = target.transform().inverse();
        let report = Report { from_fixed, ..report(0.0, [person(1, [1.0, 0.0], [1.0, 0.0])]) };
        assert_at(first_forecast(&report).at(2.0).0, 10.0, 3.0);
    }

    #[test]
    fn a_companion_draws_a_walkers_velocity_but_not_someone_who_stands() {
        let people = [
            person(1, [0.0, 0.0], [1.0, 0.0]),
            person(2, [0.0, 0.9], [1.45, 0.0]),
            person(3, [0.0, -9.0], [0.0, 0.0]),
            person(4, [0.0, -9.5], [0.3, 0.0]),
        ];
        let terms = Forecaster::default().terms(&report(0.0, people));
        // One standard deviation away in both gives the weight 1/e. The variance scales by 1/5.
        let weight = (-1f64).exp();
        let [_, _, by_companions, _] = terms[0];
        assert_at(by_companions, 0.45 * weight / (weight + 0.3) / 5.0, 0.0);
        assert_eq!(terms[2], [Vec2::zeros(); TERMS]);
    }

    #[test]
    fn the_closest_approach_is_within_the_horizon() {
        let forecast = first_forecast(&report(0.0, [person(1, [6.0, 1.0], [-1.0, 0.0])]));
        let robot = |speed| Robot { position: Vec2::zeros(), velocity: Vec2::x() * speed };
        for (speed, distance, seconds) in
            [(2.0, 1.0, 2.0), (0.0, 10f64.sqrt(), 3.0), (-2.0, 37f64.sqrt(), 0.0)]
        {
            let approach = forecast.closest_approach(&robot(speed), 3.0);
            assert_close(approach.distance, distance);
            assert_close(approach.seconds, seconds);
        }
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(64))]
        #[test]
        fn no_instant_is_closer_than_the_closest_approach(
            place in [-5.0..5.0, -5.0..5.0], velocity in [-2.0..2.0, -2.0..2.0], speed in -1.0..1.0
        ) {
            let forecast = first_forecast(&report(0.0, [person(1, place, velocity)]));
            let robot = Robot { position: Vec2::y(), velocity: Vec2::x() * speed };
            let distance = |t: f64| (forecast.at(t).0 - robot.position - robot.velocity * t).norm();
            let approach = forecast.closest_approach(&robot, 3.0);
            prop_assert!((distance(approach.seconds) - approach.distance).abs() < 1e-9);
            prop_assert!((0..=300).all(|step| distance(f64::from(step) / 100.0) > approach.distance - 1e-6));
        }
    }
}
