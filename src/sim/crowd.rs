//! Invented walking paths: people cross a hall from goal to goal, pause, and keep their distance.

use rand::RngExt;

use super::{Paths, Random};
use crate::geometry::{Grid, Vec2};

const STEP: f64 = 0.1;
/// Square metres of floor for each person, in a hall at least 10 m wide.
const ROOM: f64 = 12.0;
/// Seconds that a walker takes to reach the velocity that they want.
const RELAXATION: f64 = 0.7;
const PERSONAL_SPACE: f64 = 1.2;

struct Walker {
    position: Vec2,
    velocity: Vec2,
    goal: Vec2,
    pace: f64,
    waits_until: f64,
}

/// `people` who stay for all of `seconds` in a square hall round the origin.
pub(crate) fn wander(people: usize, seconds: f64, random: &mut Random) -> Paths {
    let half = (people as f64 * ROOM).sqrt().max(10.0) / 2.0;
    let anywhere = |random: &mut Random| Vec2::from_fn(|_, _| random.random_range(-half..half));
    let mut walkers: Vec<Walker> = (0..people)
        .map(|_| Walker {
            position: anywhere(random),
            velocity: Vec2::zeros(),
            goal: anywhere(random),
            pace: random.random_range(0.8..1.5),
            waits_until: 0.0,
        })
        .collect();
    let mut paths = vec![Vec::new(); people];
    // The first seconds, in which people step apart and get going, are left out.
    for time in (-20..=(seconds / STEP).ceil() as i64).map(|step| step as f64 * STEP) {
        let grid = Grid::new(walkers.iter().map(|walker| walker.position), PERSONAL_SPACE);
        for (index, walker) in walkers.iter_mut().enumerate() {
            if (walker.goal - walker.position).norm() < 0.7 {
                walker.goal = anywhere(random);
                walker.waits_until = time + random.random_range(-12.0..6.0);
            }
            let pace = if time < walker.waits_until { 0.0 } else { walker.pace };
            let wanted =
                (walker.goal - walker.position).try_normalize(1e-9).unwrap_or_default() * pace;
            let mut push = (wanted - walker.velocity) / RELAXATION;
            grid.near(walker.position, PERSONAL_SPACE, |other, position| {
                let away = walker.position - position;
                let direction =
                    away.try_normalize(1e-9).filter(|_| other != index).unwrap_or_default();
                // The sideways part lets two who meet head on pass each other.
                let aside = Vec2::new(-direction.y, direction.x) * 0.3;
                push += (direction + aside) * 6.0 * (1.0 - away.norm() / PERSONAL_SPACE);
            });
            walker.velocity = (walker.velocity + push * STEP).cap_magnitude(2.0);
            walker.position += walker.velocity * STEP;
            if time >= 0.0 {
                paths[index].push((time, walker.position));
            }
        }
    }
    Paths(paths)
}
