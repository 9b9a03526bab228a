//! Single scans of small random scenes, by random sensors, in which each point's owner is known.

use std::f64::consts::{FRAC_PI_2, PI};

use people_tracker::sim::lidar::{Sketch, Solid};
use people_tracker::sim::{Random, log_uniform};
use people_tracker_core::geometry::{Pose2, Vec2, Vec3};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;

use super::people::person;
use super::things::{INDOORS, OUTDOORS, table, wall};

/// Metres to either side of the line of sight that a snapshot covers, at the scene's distance.
const HALF_WIDTH: f64 = 3.2;
/// Rays need be no closer than this across and up, in metres, at the scene's distance.
const FINEST: [f64; 2] = [0.03, 0.045];

/// A person or a thing.
pub(super) struct Owner {
    pub is_person: bool,
    /// Whether it is a person, or a thing of about that size.
    pub is_whole: bool,
    pub centre: Vec2,
    solids: Vec<Solid>,
    /// The share of its returns that are lost, as on dark paint and dark clothes.
    darkness: f64,
}

pub(super) struct Snapshot {
    pub sensor_height: f64,
    /// To the middle of the scene.
    pub distance: f64,
    pub owners: Vec<Owner>,
    /// Each return, from the ground under the sensor, with its index into `owners`.
    pub points: Vec<(Vec3, Option<usize>)>,
}

struct Stage<'a> {
    owners: Vec<Owner>,
    random: &'a mut Random,
}

impl Stage<'_> {
    /// Adds something, unless it would stand in a person or a person in it.
    fn add(&mut self, position: Vec2, yaw: f64, is_person: bool, draw: fn(&mut Sketch<'_>)) {
        let mut sketch = Sketch::new(Pose2 { position, yaw }, self.random);
        draw(&mut sketch);
        let darkness = if sketch.chance(0.2) {
            sketch.within(0.0, if is_person { 0.5 } else { 0.8 })
        } else {
            0.02
        };
        // The ground under it is never quite where it is thought to be.
        let error = sketch.within(-0.07, 0.07)
            + if sketch.chance(0.2) { sketch.within(-0.15, 0.15) } else { 0.0 };
        let solids: Vec<Solid> = sketch.solids.iter().map(|solid| solid.raised(error)).collect();
        let is_small = |solid: &Solid| {
            (solid.footprint().0 - position).norm() + solid.footprint().1 < 0.7 && solid.top() < 2.2
        };
        let new = Owner {
            is_person,
            is_whole: is_person || solids.iter().all(is_small),
            centre: position,
            solids,
            darkness,
        };
        let collides = |a: &Owner, b: &Owner| match b.is_person {
            true => a.is_person && (a.centre - b.centre).norm() < 0.45,
            false => a.is_person && b.solids.iter().any(|solid| solid.is_within(a.centre, 0.25)),
        };
        let is_free = self.owners.iter().all(|old| !collides(old, &new) && !collides(&new, old));
        if is_free && !new.solids.iter().any(|solid| solid.is_within(Vec2::zeros(), 0.4)) {
            self.owners.push(new);
        }
    }

    fn offset(&mut self, reach: f64) -> Vec2 {
        Vec2::from_fn(|_, _| self.random.random_range(-reach..reach))
    }

    /// Things are often seen along their sides, as in a street or a corridor.
    fn heading(&mut self) -> f64 {
        let reach = if self.random.random_bool(0.4) { 0.35 } else { PI };
        self.random.random_range(-reach..reach) + PI * f64::from(self.random.random_bool(0.5))
    }

    fn fill(&mut self, distance: f64, is_indoors: bool) {
        let middle = Vec2::x() * distance;
        let kinds = if is_indoors { INDOORS } else { OUTDOORS };
        let [around, others] = [self.random.random_range(1..7), self.random.random_range(0..5)];
        for index in 0..around + others {
            let along = if index < around { 1.0 } else { self.random.random_range(0.25..1.7) };
            let place = middle * along + self.offset(3.0);
            let yaw = self.heading();
            if let Ok(&(_, draw)) = kinds.choose_weighted(self.random, |kind| kind.0) {
                self.add(place, yaw, false, draw);
            }
        }
        if self.random.random_bool(0.3) {
            let place = middle + Vec2::x() * self.random.random_range(0.5..5.0);
            let yaw = FRAC_PI_2 + self.random.random_range(-1.0..1.0);
            self.add(place, yaw, false, wall);
        }
        let mut last = middle;
        for _ in 0..*[0, 1, 2, 2, 3, 3, 5, 10].choose(self.random).unwrap_or(&0) {
            let yaw = self.random.random_range(-PI..PI);
            last = match self.random.random_range(0..10) {
                0..3 => last + self.offset(0.8),
                3 => middle * self.random.random_range(0.3..1.0) + self.offset(1.0),
                _ => middle + self.offset(2.5),
            };
            self.add(last, yaw, true, person);
            if is_indoors && self.random.random_bool(0.15) {
                self.add(last + Vec2::new(yaw.cos(), yaw.sin()) * 0.8, yaw, false, table);
            }
        }
    }
}

/// How a sensor samples its view. Angles are in radians.
struct Pattern {
    /// Between rays, across and up.
    steps: [f64; 2],
    elevations: [f64; 2],
    /// How far a ray strays from its place in the grid, in steps. A scan that never repeats has 1.
    jitter: f64,
    /// The slope of the rows, as a tilt gives it.
    roll: f64,
    /// Standard deviations in metres: of each range, and of each row's bias.
    noise: [f64; 2],
    /// The chance that a ray at an edge ends between the near and the far surface.
    veiling: f64,
}

impl Pattern {
    fn new(distance: f64, height: f64, random: &mut Random) -> Self {
        let across = log_uniform(random, 0.09, 0.75);
        let (steps, jitter) = match random.random_range(0..20) {
            0..3 => ([log_uniform(random, 0.3, 1.3); 2], 1.0),
            3 => ([log_uniform(random, 0.35, 2.0), across], 0.0),
            _ => (
                [
                    across.min(log_uniform(random, 0.15, 0.9)),
                    log_uniform(random, 0.25, 2.9).min(25.0 / distance),
                ],
                random.random_range(0.0..0.15),
            ),
        };
        let steps = [0, 1].map(|axis| steps[axis].to_radians().max(FINEST[axis] / distance));
        let up = log_uniform(random, 1.5, 60.0);
        let down = log_uniform(random, 7.0, 80.0);
        // Whoever mounts a sensor high sees to it that it looks down.
        let lowest = (-down.to_radians()).min(((1.1 - height) / distance).atan());
        let highest = up.to_radians().max(((0.9 - height) / distance).atan());
        let reach = |z: f64| ((z - height) / (distance - 2.0).max(0.6 * distance)).atan();
        Self {
            steps,
            elevations: [lowest.max(reach(-0.2)), highest.min(reach(3.1).max(0.05))],
            jitter,
            roll: random.random_range(-0.08..0.08),
            noise: [log_uniform(random, 0.005, 0.04), log_uniform(random, 0.002, 0.03)],
            veiling: random.random_range(-0.3..0.4),
        }
    }
}

impl Snapshot {
    pub(super) fn new(random: &mut Random) -> Self {
        let is_indoors = random.random_bool(0.35);
        let distance = if is_indoors {
            log_uniform(random, 1.5, 16.0)
        } else {
            log_uniform(random, 3.0, 20.0) + random.random_range(0.0..18.0)
        };
        let height = if random.random_bool(0.85) {
            random.random_range(0.25..2.2)
        } else {
            random.random_range(2.0..4.5)
        };
        let mut stage = Stage { owners: Vec::new(), random };
        stage.fill(distance, is_indoors);
        let owners = stage.owners;
        let pattern = Pattern::new(distance, height, random);
        let mut snapshot = Self { sensor_height: height, distance, owners, points: Vec::new() };
        let ceiling = if is_indoors {
            random.random_range(2.4f64..4.5).max(height + 0.1)
        } else {
            f64::INFINITY
        };
        let backdrop = if is_indoors || random.random_bool(0.6) {
            distance + random.random_range(4.0..25.0)
        } else {
            f64::INFINITY
        };
        snapshot.cast(&pattern, (HALF_WIDTH / distance).atan(), [ceiling, backdrop], random);
        snapshot
    }

    fn cast(
        &mut self,
        pattern: &Pattern,
        half_angle: f64,
        [ceiling, backdrop]: [f64; 2],
        random: &mut Random,
    ) {
        let Pattern { steps, elevations: [lowest, highest], jitter, roll, noise, veiling } =
            *pattern;
        let normal = |random: &mut Random, deviation: f64| {
            deviation * random.sample::<f64, _>(StandardNormal)
        };
        let origin = Vec3::z() * self.sensor_height;
        let top = highest - random.random_range(0.0..steps[1]);
        // Each row's bias, and its last range.
        let mut rows: Vec<[f64; 2]> = (0..=((top - lowest) / steps[1]) as usize)
            .map(|_| [normal(random, noise[1]), f64::INFINITY])
            .collect();
        let all = (0..).zip(&self.owners).flat_map(|(index, owner)| {
            owner.solids.iter().map(move |solid| (index, solid, solid.footprint()))
        });
        let all: Vec<_> = all.collect();
        for column in 0..(2.0 * half_angle / steps[0]) as usize {
            let azimuth = column as f64 * steps[0] - half_angle;
            let ahead = Vec2::new(azimuth.cos(), azimuth.sin());
            let near: Vec<_> = all
                .iter()
                .filter(|(_, _, (centre, radius))| {
                    ahead.perp(centre).abs() < radius + jitter * steps[0] * centre.norm()
                })
                .collect();
            for (row, [bias, last]) in rows.iter_mut().enumerate() {
                let [aside, up] = steps
                    .map(|step| jitter * step * random.random_range(-0.5..0.5) * (1.0 + jitter));
                let (sin, cos) = (top - row as f64 * steps[1] + roll * azimuth + up).sin_cos();
                let ray = ((ahead + Vec2::new(-ahead.y, ahead.x) * aside) * cos).push(sin);
                let level = if sin < 0.0 { -origin.z } else { ceiling - origin.z } / sin;
                let mut range = level.min(backdrop / ray.x);
                let mut owner = None;
                for (index, solid, _) in &near {
                    if let Some(hit) = solid.hit(&origin, &ray, random).filter(|&hit| hit < range) {
                        (range, owner) = (hit, Some(*index));
                    }
                }
                let before = std::mem::replace(last, range);
                if (0.15..1.2).contains(&(before - range).abs()) && random.random::<f64>() < veiling
                {
                    range += (before - range) * random.random::<f64>();
                }
                // The ground returns little at a grazing angle.
                let lost = owner.map_or(
                    if range == level { 0.02 + range / 90.0 } else { 0.02 },
                    |index: usize| self.owners[index].darkness,
                );
                if range < 120.0 && random.random::<f64>() > lost {
                    self.points
                        .push((origin + ray * (range + *bias + normal(random, noise[0])), owner));
                }
            }
        }
    }
}
