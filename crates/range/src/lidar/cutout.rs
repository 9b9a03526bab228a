//! What the network sees of a candidate: an upright window through it, and where the rays that
//! cross each cell of that window end. It needs no rows or beams, so any scan pattern will do.

use std::f32::consts::TAU;

use nalgebra::Vector2;

use super::bounds::Bounds;
use super::cluster::Obstacle;
use super::ground::Ground;
use super::scan::{COLUMNS, Position, Scan};

type Flat = Vector2<f32>;

/// The edges of the window's columns to either side of its middle, and of its rows, in metres.
const SIDES: [f32; 6] = [0.11, 0.22, 0.36, 0.58, 0.95, 1.4];
const HEIGHTS: [f32; 12] = [0.12, 0.36, 0.6, 0.84, 1.08, 1.28, 1.48, 1.68, 1.88, 2.12, 2.48, 3.0];
const WIDTH: usize = 2 * SIDES.len();
const ROWS: usize = HEIGHTS.len() - 1;
/// A ray ends well before the window, just before it, in it, just behind it or well behind it.
/// These are the borders, in metres.
const DEPTHS: [f32; 2] = [0.3, 1.2];
const IN_FRONT: std::ops::Range<usize> = 0..2;
const WITHIN: usize = 2;
const BEYOND: usize = 4;
/// For each cell, the share of its rays that end at each depth, and the mean depth of those within.
const CHANNELS: usize = 6;
/// The cells; the width, thickness and depth of the candidate's own points in each row; and its measures.
pub const INPUTS: usize = ROWS * WIDTH * CHANNELS + 3 * ROWS + 13;

/// A scan with more points than this fills every column, whatever its pattern.
const DENSE: usize = 100_000;
/// Points are picked from a scan this many at a time.
const BATCH: usize = 256;
/// Rays are filed by bearing, in this many sectors.
const SECTORS: usize = 512;
/// Cells are found by tables with this many entries a metre.
const STEPS: f32 = 50.0;

/// For each step from zero, how many of the `edges` it has passed.
const fn table<const N: usize>(edges: &[f32]) -> [u8; N] {
    let (mut table, mut step, mut passed) = ([0; N], 0, 0);
    while step < N {
        if passed < edges.len() && (step as f32 + 0.5) / STEPS >= edges[passed] {
            passed += 1;
        }
        table[step] = passed as u8;
        step += 1;
    }
    table
}
const COLUMN_AT: [u8; 70] = table(&SIDES);
const ROW_AT: [u8; 150] = table(&HEIGHTS);

/// The index into those tables. A cast to a byte is much quicker than one to `usize`.
#[inline]
fn step(metres: f32) -> usize {
    usize::from((metres * STEPS) as u8)
}

fn row_at(height: f32) -> Option<usize> {
    usize::from(*ROW_AT.get(step(height))?).checked_sub(1)
}

/// The sector of a direction. They are not of equal angles, which saves an arc tangent.
#[inline]
fn sector(direction: Flat) -> usize {
    let share = direction.y / (direction.x.abs() + direction.y.abs() + f32::MIN_POSITIVE);
    let quarters = if direction.x < 0.0 { 3.0 - share } else { 1.0 + share };
    (quarters * (SECTORS / 4) as f32) as u32 as usize % SECTORS
}

/// Where the rays of a scan ended, in level axes.
#[derive(Debug)]
pub struct Rays {
    sensor_height: f32,
    sectors: Vec<Vec<Position>>,
}

/// An upright plane that faces the sensor.
struct Window {
    distance: f32,
    outwards: Flat,
    sideways: Flat,
}

impl Window {
    fn through(centre: Flat) -> Self {
        let outwards = centre.try_normalize(1e-3).unwrap_or(Flat::x());
        Self {
            distance: centre.norm().max(0.1),
            outwards,
            sideways: Flat::new(-outwards.y, outwards.x),
        }
    }
}

/// The network's inputs for one candidate.
pub struct Cutout {
    pub inputs: [f32; INPUTS],
    /// The middle of what is seen of its upper half, and the axes outwards and sideways from there.
    pub centre: Flat,
    pub axes: [Flat; 2],
    /// The share of a body in its place that nothing would hide.
    pub view: f32,
}

impl Default for Rays {
    fn default() -> Self {
        Self { sensor_height: 0.0, sectors: vec![Vec::new(); SECTORS] }
    }
}

impl Rays {
    pub fn clear(&mut self, sensor_height: f32) {
        self.sensor_height = sensor_height;
        self.sectors.iter_mut().for_each(Vec::clear);
    }

    #[inline]
    pub fn add(&mut self, end: Position) {
        self.sectors[sector(end.xy())].push(end);
    }

    /// Replaces the rays by those of a scan that pass near some spots, each given by its column and
    /// its distance from the sensor's axis. Of a dense scan, a column or so for each cell is enough.
    pub(super) fn gather(
        &mut self,
        scan: &Scan,
        ground: &Ground,
        min_range: f32,
        spots: impl Iterator<Item = (u16, f32)>,
    ) {
        let is_dense = scan.points.len() > (COLUMNS * scan.beams.len() * 9 / 10).min(DENSE);
        let tilt = ground.level().matrix().row(2).columns(0, 2).norm();
        let mut is_wanted = [false; COLUMNS];
        for (middle, distance) in spots {
            let column_width = distance.max(0.1) * TAU / COLUMNS as f32;
            for (reach, cell) in [(SIDES[3], SIDES[0]), (SIDES[5], SIDES[4] - SIDES[3])] {
                let reach = reach + 0.15 + 2.0 * tilt;
                let columns = if reach < 2.0 * distance {
                    (reach.atan2(distance * (1.0 - tilt)) / TAU * COLUMNS as f32) as usize + 1
                } else {
                    COLUMNS / 2
                };
                // Strides that are powers of two pick the same columns for spots that overlap.
                let stride = if is_dense && tilt < 0.7 {
                    1 << ((cell / column_width) as usize).clamp(1, 8).ilog2()
                } else {
                    1
                };
                let first = (usize::from(middle) + COLUMNS - columns).next_multiple_of(stride);
                (first..=first + 2 * columns)
                    .step_by(stride)
                    .for_each(|column| is_wanted[column % COLUMNS] = true);
            }
        }
        self.clear(ground.sensor_height());
        for points in scan.points.chunks(BATCH) {
            // Which points are wanted cannot be predicted, so they are picked without a branch.
            let (mut picked, mut count) = ([0u8; BATCH], 0);
            for (index, point) in points.iter().enumerate() {
                picked[count % BATCH] = index as u8;
                count += usize::from(is_wanted[usize::from(point.column)]);
            }
            let picked = picked[..count].iter().map(|&index| &points[usize::from(index)]);
            for point in picked.filter(|point| point.range >= min_range) {
                self.add(ground.place(&point.position));
            }
        }
    }

    /// Calls `visit` for the rays that cross a window, with where they do so, to the side and up,
    /// and how far behind it they end.
    #[inline]
    fn crossing(&self, window: &Window, half_width: f32, mut visit: impl FnMut(f32, f32, f32)) {
        let Window { distance, outwards, sideways } = *window;
        let [first, last] =
            [-half_width, half_width].map(|side| sector(outwards * distance + sideways * side));
        for index in first..=if last < first { last + SECTORS } else { last } {
            for end in &self.sectors[index % SECTORS] {
                let (ahead, aside) = (end.xy().dot(&outwards), end.xy().dot(&sideways));
                // What is in the window itself counts where it is, which matters from above.
                let scale =
                    if (ahead - distance).abs() < DEPTHS[0] { 1.0 } else { distance / ahead };
                visit(
                    aside * scale,
                    self.sensor_height + (end.z - self.sensor_height) * scale,
                    ahead - distance,
                );
            }
        }
    }

    /// Whether the rays aimed at someone's chest all went on beyond it. That tells a person who
    /// has gone from one who is hidden. Dark clothes can return nothing, so that says nothing.
    pub(super) fn see_through(&self, place: Flat) -> bool {
        let (mut beyond, mut others) = (0.0, 0.0);
        self.crossing(&Window::through(place), 0.25, |aside, height, depth| {
            if aside.abs() < 0.25 && (0.7..1.3).contains(&height) {
                *(if depth > 0.5 { &mut beyond } else { &mut others }) += 1.0;
            }
        });
        beyond >= 4.0 && beyond > 4.0 * others
    }

    /// `cluster` is the length of all that the candidate touches, itself included.
    pub fn cutout(&self, points: &[Obstacle], bounds: &Bounds, cluster: f32) -> Cutout {
        let waist = (0.55 * bounds.top).max(bounds.bottom);
        let upper = points.iter().filter(|point| point.position.z >= waist);
        let centre =
            upper.clone().map(|point| point.position.xy()).sum::<Flat>() / upper.count() as f32;
        let window = Window::through(centre);
        let (mut cells, mut highest) = ([[[0.0f32; CHANNELS]; WIDTH]; ROWS], 0.0f32);
        self.crossing(&window, SIDES[SIDES.len() - 1], |aside, height, depth| {
            highest = if height > highest { height } else { highest };
            let (Some(row), Some(&column)) = (row_at(height), COLUMN_AT.get(step(aside.abs())))
            else {
                return;
            };
            let column = usize::from(column);
            let cell = &mut cells[row]
                [if aside < 0.0 { WIDTH / 2 - 1 - column } else { WIDTH / 2 + column }];
            let kind = [-DEPTHS[1], -DEPTHS[0], DEPTHS[0], DEPTHS[1]]
                .map(|border| usize::from(depth > border))
                .iter()
                .sum::<usize>();
            cell[kind] += 1.0;
            cell[CHANNELS - 1] += if kind == WITHIN { depth / DEPTHS[0] } else { 0.0 };
        });
        for cell in cells.as_flattened_mut() {
            let total: f32 = cell[..=BEYOND].iter().sum();
            cell[CHANNELS - 1] /= cell[WITHIN].max(1.0);
            cell[..=BEYOND].iter_mut().for_each(|share| *share /= total.max(1.0));
        }
        let body = cells[1..7].iter().flat_map(|row| &row[WIDTH / 2 - 2..WIDTH / 2 + 2]);
        let (hidden, shown) = body.fold((0.0, 0.0), |(hidden, shown), cell| {
            (
                hidden + cell[IN_FRONT].iter().sum::<f32>(),
                shown + cell[WITHIN..=BEYOND].iter().sum::<f32>(),
            )
        });

        let measures = [
            window.distance.ln() / 4.0,
            self.sensor_height / 4.0,
            (points.len() as f32).ln() / 8.0,
            // How densely the sensor samples it.
            (points.len() as f32 / (bounds.top - bounds.bottom + 0.1) / (bounds.length + 0.1)).ln()
                / 8.0,
            bounds.top - 1.5,
            bounds.bottom / 2.0,
            bounds.length / 2.0,
            bounds.width,
            bounds.thickness * 8.0,
            (highest - bounds.top).max(0.0),
            (cluster - bounds.length).max(0.0) / 3.0,
            (bounds.centre - centre).dot(&window.outwards) * 3.0,
            (bounds.centre - centre).dot(&window.sideways) * 3.0,
        ];
        let (mut inputs, profile) = ([0.0; INPUTS], profile(points, centre, &window));
        let values = cells
            .as_flattened()
            .as_flattened()
            .iter()
            .chain(profile.as_flattened())
            .chain(&measures);
        inputs.iter_mut().zip(values).for_each(|(input, value)| *input = value.clamp(-1.0, 1.0));
        Cutout {
            inputs,
            centre,
            axes: [window.outwards, window.sideways],
            view: shown / (shown + hidden + 1e-3),
        }
    }
}

/// For each row, the width of some points, and the spread and the mean of their depths.
fn profile(points: &[Obstacle], centre: Flat, window: &Window) -> [[f32; 3]; ROWS] {
    let mut rows = [([f32::MAX, f32::MIN], [0.0f32; 3]); ROWS];
    for Obstacle { position, .. } in points {
        let Some(([left, right], sums)) = row_at(position.z).map(|row| &mut rows[row]) else {
            continue;
        };
        let (aside, depth) = (
            (position.xy() - centre).dot(&window.sideways),
            (position.xy() - centre).dot(&window.outwards),
        );
        (*left, *right) = (left.min(aside), right.max(aside));
        *sums = [sums[0] + 1.0, sums[1] + depth, sums[2] + depth * depth];
    }
    rows.map(|([left, right], [count, sum, squares])| {
        let (mean, square) = (sum / count.max(1.0), squares / count.max(1.0));
        [(right - left + 0.1).max(0.0), 6.0 * (square - mean * mean).max(0.0).sqrt(), 3.0 * mean]
    })
}
