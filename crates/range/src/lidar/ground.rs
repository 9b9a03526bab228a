//! Where the ground is: one plane, which gives the sensor's height and tilt, and a map of how far
//! the terrain departs from it.

use nalgebra::{Matrix3, Rotation3};
use rand::{RngExt, SeedableRng};

use super::scan::{Beam, COLUMNS, Point, Position, Scan, column_of};

/// The cosine of the largest angle between the ground's normal and the expected way up.
const MIN_UPRIGHT: f32 = 0.7;
/// Samples within this many metres of a plane lie on it.
const ON_PLANE: f32 = 0.08;
/// A plane closer under the sensor than this is the desk or the roof that it stands on.
const MIN_HEIGHT: f32 = 0.2;
/// Points within this many metres may be the sensor's own mount, and are left out of the fit.
const MOUNT_REACH: f32 = 1.5;
/// The ground holds at least this share of the samples.
const MIN_SUPPORT: f32 = 0.15;
/// The steepest rise of the terrain from the plane, in metres a metre.
const MAX_SLOPE: f32 = 0.15;
/// The plane is fitted to the lowest point in each of these sectors and rings.
const SECTORS: usize = 36;
const RINGS: usize = 22;

/// The points `p`, from the sensor, with `normal · p + height = 0`.
#[derive(Clone, Copy, Debug)]
struct Plane {
    normal: Position,
    height: f32,
}

impl Plane {
    fn above(&self, point: &Position) -> f32 {
        self.normal.dot(point) + self.height
    }

    /// Nothing lies under the ground, which is what tells it from a table or a car's roof.
    fn support(&self, samples: &Samples) -> i32 {
        let on = samples.flat.iter().filter(|sample| self.above(sample).abs() < ON_PLANE);
        let under = samples.all.iter().filter(|sample| self.above(sample) < -0.25);
        on.count() as i32 - under.count() as i32
    }

    /// The least-squares plane through the samples that lie on this one.
    fn refined(self, samples: &[Position]) -> Self {
        let level = levelling(&self.normal);
        // A slight pull towards no change keeps samples along one line from tipping the plane.
        let (mut square, mut sum) = (Matrix3::identity() * 0.5, Position::zeros());
        for sample in samples.iter().filter(|sample| self.above(sample).abs() < ON_PLANE) {
            let row = (level * sample).xy().push(1.0);
            square += row * row.transpose();
            sum += row * self.above(sample);
        }
        let Some(slope) = square.try_inverse().map(|inverse| inverse * sum) else { return self };
        let normal = Position::new(-slope.x, -slope.y, 1.0);
        let height = (self.height - slope.z) / normal.norm();
        Self { normal: level.inverse() * normal.normalize(), height }
    }
}

/// The least rotation that turns `up` into the z axis. A sensor that hangs is turned over first,
/// or else the slightest change of tilt would spin the result.
fn levelling(up: &Position) -> Rotation3<f32> {
    let roll = if up.z < -0.6 { std::f32::consts::PI } else { 0.0 };
    let over = Rotation3::from_euler_angles(roll, 0.0, 0.0);
    Rotation3::rotation_between(&(over * up), &Position::z()).unwrap_or_default() * over
}

/// Level axes have their origin on the ground under the sensor.
#[derive(Clone, Debug)]
pub struct Ground {
    /// Where the sensor is, in the axes of its scans.
    pub origin: Position,
    plane: Plane,
    level: Rotation3<f32>,
    /// Whether the plane was ever seen, rather than guessed.
    pub is_seen: bool,
    /// The terrain's height in a square of cells one metre wide, with the sensor at the middle.
    terrain: Vec<f32>,
    side: usize,
}

impl Ground {
    pub fn new(reach: f32) -> Self {
        let side = 2 * reach.ceil() as usize + 2;
        let plane = Plane { normal: Position::z(), height: 1.0 };
        let terrain = vec![0.0; side * side];
        Self {
            origin: Position::zeros(),
            plane,
            level: Rotation3::identity(),
            is_seen: false,
            terrain,
            side,
        }
    }

    /// Keeps the plane. The terrain is mapped again at the next fit.
    pub(crate) fn set_reach(&mut self, reach: f32) {
        let Self { terrain, side, .. } = Self::new(reach);
        (self.terrain, self.side) = (terrain, side);
    }

    pub fn sensor_height(&self) -> f32 {
        self.plane.height
    }

    /// Turns the sensor's axes into level ones.
    pub fn level(&self) -> Rotation3<f32> {
        self.level
    }

    #[inline]
    fn cell(&self, level: &Position) -> usize {
        let half = (self.side / 2) as f32;
        let index = |metres: f32| ((metres + half) as u32 as usize).min(self.side - 1);
        index(level.y) * self.side + index(level.x)
    }

    /// From the sensor's axes to level ones, with z the height above the terrain.
    #[inline]
    pub fn place(&self, position: &Position) -> Position {
        let mut level = self.level * (position - self.origin);
        level.z += self.plane.height - self.terrain[self.cell(&level)];
        level
    }

    /// The inverse of [`Self::place`].
    pub fn unplace(&self, mut level: Position) -> Position {
        level.z -= self.plane.height - self.terrain[self.cell(&level)];
        self.level.inverse() * level + self.origin
    }

    /// Finds the ground in a scan. `up` is roughly the way up, and `height` the sensor's if known. If
    /// no ground shows, it is supposed to be at that height, or else at the `likely` one.
    pub fn fit(
        &mut self,
        scan: &Scan,
        min_range: f32,
        up: Position,
        height: Option<f32>,
        likely: Option<f32>,
    ) {
        self.origin = scan.origin;
        let samples = Samples::of(scan, min_range.max(MOUNT_REACH), &up);
        if let Some(plane) = self.best_plane(&samples, &up, height) {
            self.plane = plane;
            self.is_seen = true;
        } else if !self.is_seen {
            let lowest =
                samples.all.iter().map(|sample| -up.dot(sample)).fold(MIN_HEIGHT, f32::max);
            self.plane = Plane { normal: up, height: height.or(likely).unwrap_or(lowest) };
        }
        self.level = levelling(&self.plane.normal);
        // Where no ground shows, the lowest flat things are tables.
        if self.is_seen || height.or(likely).is_none() {
            self.map_terrain(scan, min_range);
        } else {
            self.terrain.fill(0.0);
        }
    }

    /// Takes the ground to be level, and `height` below the sensor.
    pub(super) fn suppose(&mut self, up: Position, height: f32) {
        self.plane = Plane { normal: up, height };
        self.level = levelling(&up);
        self.terrain.fill(0.0);
    }

    /// RANSAC, which starts from the last scan's plane.
    fn best_plane(&self, samples: &Samples, up: &Position, height: Option<f32>) -> Option<Plane> {
        let flat = &samples.flat;
        if flat.len() < 12 {
            return None;
        }
        let mut random = rand_pcg::Pcg32::seed_from_u64(flat.len() as u64);
        let guesses = (0..if self.is_seen { 40 } else { 400 }).filter_map(|_| {
            let [a, b, c] = [(); 3].map(|()| flat[random.random_range(0..flat.len())]);
            let normal = (b - a).cross(&(c - a)).try_normalize(1e-3)?;
            let normal = normal * normal.dot(up).signum();
            Some(Plane { normal, height: -normal.dot(&a) })
        });
        let possible = guesses.chain(self.is_seen.then_some(self.plane)).filter(|plane| {
            let near = |height: f32| (plane.height - height).abs() < 0.25;
            height.map_or(plane.height > MIN_HEIGHT, near) && plane.normal.dot(up) > MIN_UPRIGHT
        });
        let scored = possible.map(|plane| (plane.support(samples), plane));
        let (support, plane) = scored.max_by_key(|(support, _)| *support)?;
        (support as f32 >= (MIN_SUPPORT * samples.all.len() as f32).max(10.0))
            .then(|| plane.refined(flat).refined(flat))
    }

    /// A cell shows the ground if it is flat, and no higher than a slope can climb from the cells
    /// around. Every other cell takes the height of the nearest one that does.
    fn map_terrain(&mut self, scan: &Scan, min_range: f32) {
        let (side, reach) = (self.side, (self.side / 2 - 1) as f32);
        let mut spans = vec![(f32::INFINITY, f32::NEG_INFINITY); side * side];
        for point in scan.points.iter().filter(|point| (min_range..reach).contains(&point.range)) {
            let level = self.level * (point.position - self.origin);
            let height = level.z + self.plane.height;
            let (low, high) = &mut spans[self.cell(&level)];
            // What hangs above people's heads does not hide the ground.
            if height < *low {
                *high = if *low - height > 2.0 { height } else { high.max(height) };
                *low = height;
            } else if height > *high && height - *low < 2.0 {
                *high = height;
            }
        }
        let mut ceiling: Vec<(f32, ())> = (0..side * side)
            .map(|cell| {
                (if is_pit(&spans, cell, side) { f32::INFINITY } else { spans[cell].0 }, ())
            })
            .collect();
        let under_sensor = self.cell(&Position::zeros());
        ceiling[under_sensor].0 = ceiling[under_sensor].0.min(0.0);
        spread(&mut ceiling, side, MAX_SLOPE);
        let known = spans.iter().zip(&ceiling).map(|(&(low, high), &(ceiling, ()))| {
            let is_ground = (low - ceiling).abs() < 0.03 && high - low < 0.25;
            if is_ground { (0.0, low) } else { (f32::INFINITY, 0.0) }
        });
        let mut nearest: Vec<(f32, f32)> = known.collect();
        nearest[under_sensor].0 = 0.0;
        spread(&mut nearest, side, 1.0);
        for ((terrain, nearest), ceiling) in self.terrain.iter_mut().zip(nearest).zip(ceiling) {
            *terrain = nearest.1.min(ceiling.0);
        }
    }
}

/// The lowest point of each sector and ring.
struct Samples {
    all: Vec<Position>,
    /// Those beyond which a higher beam reaches farther, as it does on a floor and not on a wall.
    flat: Vec<Position>,
}

impl Samples {
    fn of(scan: &Scan, min_range: f32, up: &Position) -> Self {
        let mut lowest = [(f32::INFINITY, None); SECTORS * RINGS];
        // A prime stride meets every beam, however many there are.
        let stride = if scan.points.len() > 10_000 { 7 } else { 1 };
        let (level, is_on_side) = (levelling(up), up.z.abs() < MIN_UPRIGHT);
        let from_sensor = |point: &Point| point.position - scan.origin;
        let column = |point: &Point| {
            if is_on_side { column_of(&(level * from_sensor(point))) } else { point.column }
        };
        for point in scan.points.iter().step_by(stride).filter(|point| point.range >= min_range) {
            let ring = (point.range.sqrt() * 4.0) as usize;
            let cell = ring * SECTORS + usize::from(column(point)) / (COLUMNS / SECTORS);
            let height = up.dot(&point.position);
            if let Some(lowest) = lowest.get_mut(cell).filter(|lowest| height < lowest.0) {
                *lowest = (height, Some(point));
            }
        }
        let is_flat = |point: &&Point| {
            let own = (from_sensor(point).z / point.range).asin();
            let is_higher = |beam: &&Beam| (beam.elevation - own) * up.z.signum() > 0.015;
            let mut beams = scan.beams.iter();
            let higher = if up.z > 0.0 { beams.rfind(is_higher) } else { beams.find(is_higher) };
            let cell =
                higher.map(|beam| usize::from(beam.row) * COLUMNS + usize::from(point.column));
            is_on_side || cell.is_none_or(|cell| scan.image[cell] > 1.01 * point.range + 0.03)
        };
        let points = lowest.iter().filter_map(|lowest| lowest.1);
        Self {
            all: points.clone().map(from_sensor).collect(),
            flat: points.filter(is_flat).map(from_sensor).collect(),
        }
    }
}

/// Whether a cell lies far below most of those around it, as a reflection in a wet floor does.
fn is_pit(spans: &[(f32, f32)], cell: usize, side: usize) -> bool {
    let low = spans[cell].0;
    if low > -0.2 {
        return false;
    }
    let around = |at: usize| at.saturating_sub(2)..(at + 3).min(side);
    let cells = around(cell / side).flat_map(|row| &spans[row * side..][around(cell % side)]);
    let (level, filled) = cells.fold((0, 0), |(level, filled), other| {
        (level + u32::from(other.0 < low + 0.25), filled + u32::from(other.0.is_finite()))
    });
    level < 3 || 4 * level < filled
}

/// A chamfer transform: each cell takes the entry whose cost is least once `step` is added for
/// each metre to it.
fn spread<T: Copy>(cells: &mut [(f32, T)], side: usize, step: f32) {
    let diagonal = step * std::f32::consts::SQRT_2;
    let offer = |to: &mut (f32, T), from: (f32, T), cost: f32| {
        *to = if from.0 + cost < to.0 { (from.0 + cost, from.1) } else { *to };
    };
    for _ in 0..2 {
        for row in 0..side {
            let (before, rest) = cells.split_at_mut(row * side);
            let line = &mut rest[..side];
            if let Some(above) = before.rchunks_exact(side).next() {
                line.iter_mut().zip(above).for_each(|(to, &from)| offer(to, from, step));
                line[1..].iter_mut().zip(above).for_each(|(to, &from)| offer(to, from, diagonal));
                line.iter_mut().zip(&above[1..]).for_each(|(to, &from)| offer(to, from, diagonal));
            }
            let mut left = line[0];
            for cell in line {
                offer(cell, left, step);
                left = *cell;
            }
        }
        cells.reverse();
    }
}
