//! DBSCAN on the ground plane, then the splitting of each cluster at the valleys in its density.
//!
//! People who walk together touch, so no tolerance separates them. But seen from above each is a
//! peak of points, with a trough between; a wall or a hedge is a ridge, and stays whole.

use rustc_hash::FxHashMap;

use super::scan::Position;
use super::settings::ClusterSettings;
use people_tracker_core::estimation::sets::Sets;
use people_tracker_core::geometry::{Grid, Vec2};

/// Points are first gathered into columns this wide, since hundreds lie on top of each other.
const COLUMN_WIDTH: f32 = 0.08;
/// Below this height are legs, bags and benches, which say little of where a body is.
const HIP_HEIGHT: f32 = 0.8;
const LOW_WEIGHT: f32 = 0.15;
/// Two peaks are one if the pass between them has this share of the lower one's density.
const MIN_PASS: f32 = 0.8;
/// A piece with less than this share of a body's weight, within this distance, is its arm.
const ARM_SHARE: f32 = 0.2;
const ARM_REACH: f64 = 0.42;
/// No two people have their middles closer than this, and no foot strays farther than that.
const MIN_SPACING: f64 = 0.32;
const MAX_STRIDE: f64 = 0.5;
const NONE: u32 = u32::MAX;

/// A point above the ground, in level axes.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub position: Position,
    /// Its index in the scan.
    pub point: u32,
}

/// One peak's points.
#[derive(Clone, Debug, Default)]
pub struct Part {
    /// Parts with the same number belong to one of DBSCAN's clusters.
    pub cluster: u32,
    pub points: Vec<Obstacle>,
}

/// A column of points or, later, all the columns under one peak.
#[derive(Clone, Copy, Debug, Default)]
struct Heap {
    moment: Vec2,
    weight: f32,
    count: u32,
    /// Points above the hips.
    high: u32,
    density: f32,
}

impl Heap {
    fn centre(&self) -> Vec2 {
        self.moment / f64::from(self.weight)
    }

    fn absorb(&mut self, other: Self) {
        self.moment += other.moment;
        self.weight += other.weight;
        self.count += other.count;
        self.high += other.high;
        self.density = self.density.max(other.density);
    }

    fn is_tall(&self) -> bool {
        8 * self.high > self.count
    }
}

/// The columns, and for each one its neighbours with how close they are, from 0 to 1.
struct Graph {
    columns: Vec<Heap>,
    is_core: Vec<bool>,
    starts: Vec<usize>,
    links: Vec<(u32, f32)>,
}

impl Graph {
    fn new(mut columns: Vec<Heap>, settings: &ClusterSettings) -> Self {
        let centres: Vec<Vec2> = columns.iter().map(Heap::centre).collect();
        let grid = Grid::new(centres.iter().copied(), settings.tolerance.into());
        let (mut starts, mut links) = (vec![0], Vec::with_capacity(12 * columns.len()));
        let mut is_core = Vec::with_capacity(columns.len());
        for (index, centre) in centres.iter().enumerate() {
            let radius = settings.tolerance + settings.tolerance_per_metre * centre.norm() as f32;
            let (mut count, mut density, scale) = (0, 0.0, 1.0 / (radius * radius));
            grid.near(*centre, radius.into(), |other, at| {
                let closeness = 1.0 - (at - centre).norm_squared() as f32 * scale;
                count += columns[other].count;
                density += columns[other].weight * closeness * closeness;
                links.push((other as u32, closeness));
            });
            columns[index].density = density;
            is_core.push(count >= settings.min_points);
            starts.push(links.len());
        }
        Self { columns, is_core, starts, links }
    }

    fn cores_near(&self, column: usize) -> impl Iterator<Item = (usize, f32)> {
        let links = self.links[self.starts[column]..self.starts[column + 1]].iter();
        links.map(|&(other, closeness)| (other as usize, closeness)).filter(|l| self.is_core[l.0])
    }

    /// Each column's peak, numbered from 0, or `NONE` for noise; and the peaks.
    fn climb(&self) -> (Vec<u32>, Vec<Heap>) {
        let mut slopes = Sets::new(self.columns.len());
        for (index, column) in self.columns.iter().enumerate() {
            let own = if self.is_core[index] { column.density } else { -1.0 };
            let mut best = (0.0, index);
            for (other, closeness) in self.cores_near(index) {
                let pull = self.columns[other].density * closeness;
                // A long step could cross a valley, so only a border point may take one.
                let is_uphill = self.columns[other].density > own && pull > MIN_PASS * own;
                if is_uphill && pull > best.0 && (closeness > 0.5 || own < 0.0) {
                    best = (pull, other);
                }
            }
            slopes.join(best.1, index);
        }
        let (mut labels, mut peaks) = (vec![NONE; self.columns.len()], Vec::new());
        for (index, column) in self.columns.iter().enumerate() {
            let top = slopes.root(index);
            if self.is_core[top] {
                if labels[top] == NONE {
                    labels[top] = peaks.len() as u32;
                    peaks.push(Heap::default());
                }
                labels[index] = labels[top];
                peaks[labels[top] as usize].absorb(*column);
            }
        }
        (labels, peaks)
    }

    /// The highest pass between each two peaks that touch, highest first.
    fn passes(&self, labels: &[u32]) -> Vec<(f32, usize, usize)> {
        let mut passes: FxHashMap<(u32, u32), f32> = FxHashMap::default();
        for index in (0..labels.len()).filter(|&index| self.is_core[index]) {
            for (other, closeness) in self.cores_near(index).filter(|l| labels[l.0] > labels[index])
            {
                let height = self.columns[index].density.min(self.columns[other].density);
                let pass = passes.entry((labels[index], labels[other])).or_default();
                *pass = pass.max(height * (1.3 * closeness).min(1.0));
            }
        }
        let mut passes: Vec<_> =
            passes.into_iter().map(|((a, b), pass)| (pass, a as usize, b as usize)).collect();
        passes.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));
        passes
    }
}

/// Gathers the points into columns. Also returns each point's column.
fn gather(obstacles: &[Obstacle]) -> (Vec<Heap>, Vec<u32>) {
    let mut known: FxHashMap<u32, u32> = FxHashMap::default();
    known.reserve(obstacles.len() / 16);
    let mut columns: Vec<Heap> = Vec::new();
    // Points come in the order of the sweep, so most fall in a column that was just used.
    let mut recent = [(NONE, 0); 256];
    let places = obstacles.iter().map(|&Obstacle { position, .. }| {
        let index = |metres: f32| (metres * (1.0 / COLUMN_WIDTH) + 32_768.0) as u32;
        let (x, y) = (index(position.x), index(position.y));
        let (key, place) = &mut recent[(x % 16 * 16 + y % 16) as usize];
        if *key != x << 16 | y {
            *key = x << 16 | y;
            *place = *known.entry(*key).or_insert_with(|| {
                columns.push(Heap::default());
                columns.len() as u32 - 1
            });
        }
        let place = *place;
        let is_high = position.z > HIP_HEIGHT;
        let weight = if is_high { 1.0 } else { LOW_WEIGHT };
        let moment = position.xy().cast() * f64::from(weight);
        let point = Heap { moment, weight, count: 1, high: is_high.into(), density: 0.0 };
        columns[place as usize].absorb(point);
        place
    });
    let places = places.collect();
    (columns, places)
}

/// Splits obstacles into parts that are each at most one person. Noise is in none of them.
pub fn split(obstacles: &[Obstacle], settings: &ClusterSettings) -> Vec<Part> {
    let (columns, places) = gather(obstacles);
    let graph = Graph::new(columns, settings);
    let (labels, mut peaks) = graph.climb();
    let (mut clusters, mut bodies) = (Sets::new(peaks.len()), Sets::new(peaks.len()));
    for (pass, a, b) in graph.passes(&labels) {
        clusters.join(a, b);
        let (a, b) = (bodies.root(a), bodies.root(b));
        let (first, second) = (peaks[a], peaks[b]);
        let is_ridge = pass > MIN_PASS * first.density.min(second.density);
        if a != b && is_ridge && first.is_tall() == second.is_tall() {
            bodies.join(a, b);
            peaks[a].absorb(second);
        }
    }

    // Arms, feet, and halves that a pole's shadow has parted go to the nearest heavier body.
    let mut order: Vec<usize> = (0..peaks.len()).filter(|&i| bodies.root(i) == i).collect();
    order.sort_by(|&a, &b| peaks[b].weight.total_cmp(&peaks[a].weight));
    let grid = Grid::new(order.iter().map(|&peak| peaks[peak].centre()), MAX_STRIDE);
    for (rank, &peak) in order.iter().enumerate() {
        let (piece, mut nearest) = (peaks[peak], (f64::MAX, peak));
        grid.near(piece.centre(), MAX_STRIDE, |other_rank, _| {
            let (other, body) = (order[other_rank], peaks[order[other_rank]]);
            let distance = (body.centre() - piece.centre()).norm();
            let is_arm = piece.weight < ARM_SHARE * body.weight && distance < ARM_REACH;
            let is_limb = body.is_tall() && (is_arm || !piece.is_tall());
            let is_free = other_rank < rank && bodies.is_root(other);
            if is_free && distance < nearest.0 && (is_limb || distance < MIN_SPACING) {
                nearest = (distance, other);
            }
        });
        if nearest.1 != peak {
            bodies.join(nearest.1, peak);
            clusters.join(nearest.1, peak);
            peaks[nearest.1].absorb(piece);
        }
    }

    let (mut parts, mut part_of) = (Vec::new(), vec![0; peaks.len()]);
    for peak in order.into_iter().filter(|&peak| bodies.is_root(peak)) {
        part_of[peak] = parts.len();
        let points = Vec::with_capacity(peaks[peak].count as usize);
        parts.push(Part { cluster: clusters.root(peak) as u32, points });
    }
    let part_of: Vec<usize> = (0..peaks.len()).map(|peak| part_of[bodies.root(peak)]).collect();
    for (obstacle, place) in obstacles.iter().zip(places) {
        if let Some(&part) = part_of.get(labels[place as usize] as usize) {
            parts[part].points.push(*obstacle);
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten points above each place.
    fn parts(places: impl Iterator<Item = (f32, f32)>) -> Vec<Part> {
        let column = |(x, y)| (0..10).map(move |i| Position::new(x, y, 0.2 + 0.16 * i as f32));
        let obstacles: Vec<_> =
            places.flat_map(column).map(|position| Obstacle { position, point: 0 }).collect();
        split(&obstacles, &ClusterSettings::default())
    }

    #[test]
    fn people_who_all_but_touch_are_parted_and_a_wall_is_not() {
        let front = |middle: f32| {
            (-10..=10)
                .map(|i| i as f32 * 0.021)
                .map(move |y| (5.0 - (0.0484 - y * y).sqrt(), middle + y))
        };
        let row = parts([0.0, 0.48, 0.96].into_iter().flat_map(front));
        assert_eq!(row.len(), 3);
        assert!(row.iter().all(|part| part.cluster == row[0].cluster));
        assert_eq!(parts((0..300).map(|i| (5.0 + i as f32 * 0.007, i as f32 * 0.02))).len(), 1);
    }

    #[test]
    fn the_tolerance_grows_with_range() {
        let fence = |x: f32| parts((0..8).map(|i| (x, i as f32 * 0.34)));
        let clusters = |parts: Vec<Part>| parts.chunk_by(|a, b| a.cluster == b.cluster).count();
        assert_eq!((clusters(fence(3.0)), clusters(fence(38.0))), (8, 1));
    }
}
