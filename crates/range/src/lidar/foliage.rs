//! Finds the regions of a fixed sensor's scene whose range never settles, such as leaves in the wind.
//!
//! A ray into foliage ends at another depth in each scan, so its range goes back and forth. On a
//! body the range holds or changes one way. Space is cut into voxels, and those in which the
//! foreground keeps reversing are foliage. A cluster there is nobody if it flutters as they do.
//!
//! No point is taken away. A wider margin would cut into someone who stands in front, and leave
//! scraps of the plant that pass for people more often than the whole does.

use rustc_hash::FxHashMap;

use super::scan::{COLUMNS, Point, Position, Scan};

/// The side of a voxel, in metres.
const SIDE: f32 = 0.2;
/// The steps in range that count, in metres. A larger one is the jump at an outline.
const STEPS: std::ops::Range<f32> = 0.07..1.5;
/// A step must also be this many times the lower quartile of the steps in its band of range, which
/// is two standard deviations of Gaussian noise.
const ABOVE_NOISE: f32 = 4.5;
const BANDS: usize = 16;
/// A second speaks for foliage in a voxel if this share of its returns reversed.
const MIN_SHARE: f32 = 0.1;
/// A voxel's score gains 1 for such a second, loses 1 for any other with returns, and loses
/// `FADING` for one with none. It is foliage from `FOUND` up.
const FADING: f32 = 0.02;
const FOUND: f32 = 3.0;
const MAX_SCORE: f32 = 10.0;
/// A cluster is leaves if this share of its returns reverse, and `OF_USUAL` of the share that is
/// usual in the foliage around it.
const LEAFY: f32 = 0.06;
const OF_USUAL: f32 = 0.3;
/// A point is at foliage if this many of the voxels around it are. Noise can mark one or two.
const MIN_AROUND: u32 = 4;
/// Whether a cluster lies in foliage is judged on about this many of its points.
const SAMPLE: usize = 16;
/// The most voxels that are watched: 1600 m³, in about 10 MB.
pub const MAX_VOXELS: usize = 200_000;

/// A voxel's lowest corner in the scan's axes, counted in voxels.
pub type Voxel = [i16; 3];

fn voxel_of(position: &Position) -> Voxel {
    position.map(|metres| (metres / SIDE).floor() as i16).into()
}

/// A voxel and the 26 that touch it.
fn around(voxel: Voxel) -> impl Iterator<Item = Voxel> {
    (0..27).map(move |index: i16| {
        let step = [index % 3, index / 3 % 3, index / 9];
        [0, 1, 2].map(|axis| voxel[axis].saturating_add(step[axis] - 1))
    })
}

/// Noise is measured in bands of range, two to each doubling from 1 m.
fn band(range: f32) -> usize {
    ((range * range) as u32 | 1).ilog2().min(BANDS as u32 - 1) as usize
}

/// Returns that say anything, and those of them that went back and forth.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flutter {
    returns: f32,
    reversals: f32,
}

impl Flutter {
    fn add(&mut self, has_reversed: bool) {
        self.returns += 1.0;
        self.reversals += f32::from(has_reversed);
    }

    /// Lets these counts fade by one step, and adds that step's.
    pub(super) fn follow(&mut self, latest: Self) {
        self.returns = 0.8 * self.returns + latest.returns;
        self.reversals = 0.8 * self.reversals + latest.reversals;
    }

    /// Whether a cluster is part of foliage in which the share `usual` of returns reverse.
    pub(super) fn is_leafy(&self, usual: f32) -> bool {
        self.reversals > LEAFY.max(OF_USUAL * usual) * self.returns
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    score: f32,
    /// Of this second, and of those before.
    latest: Flutter,
    usual: Flutter,
}

/// Voxels of foliage that touch each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    /// The corners of a box around them, in the scan's axes.
    pub low: Position,
    pub high: Position,
    /// Their own volume, in m³.
    pub volume: f32,
}

#[derive(Debug, Default)]
pub struct Foliage {
    /// Each cell's last two ranges, the later first; zero until it has had them.
    ranges: Vec<[f32; 2]>,
    /// For each band of range, the step that the sensor's own noise seldom reaches.
    noise: [f32; BANDS],
    watched: FxHashMap<Voxel, Tally>,
    /// The voxels that are foliage, each with the share of its returns that usually reverse.
    found: FxHashMap<Voxel, f32>,
    /// The whole second that the tallies are of.
    second: u64,
}

impl Foliage {
    pub(super) fn of(voxels: &[(Voxel, f32)]) -> Self {
        let tally = |&(voxel, reversals): &(Voxel, f32)| {
            let usual = Flutter { returns: 1.0, reversals };
            (voxel, Tally { score: MAX_SCORE, usual, ..Tally::default() })
        };
        let found = voxels.iter().copied().collect();
        Self { watched: voxels.iter().map(tally).collect(), found, ..Self::default() }
    }

    /// The voxels that are foliage, in order, each with its usual share of reversals.
    pub(super) fn voxels(&self) -> Vec<(Voxel, f32)> {
        let mut voxels = Vec::from_iter(self.found.clone());
        voxels.sort_unstable_by_key(|(voxel, _)| *voxel);
        voxels
    }

    /// In m³.
    pub fn volume(&self) -> f32 {
        self.found.len() as f32 * SIDE.powi(3)
    }

    /// Whether a point's cell has just gone back and forth; `None` if its ranges say nothing.
    fn reverses(&self, scan: &Scan, point: &Point) -> Option<bool> {
        let (&[last, before], now) = (self.ranges.get(point.cell())?, scan.image[point.cell()]);
        let (steps, least) = ([now - last, last - before], self.noise[band(now)].max(STEPS.start));
        let [small, large] = [f32::min, f32::max].map(|pick| pick(steps[0].abs(), steps[1].abs()));
        // An outline or a fence only ever gives the same two ranges.
        let is_third = (now - before).abs() >= (0.6 * least).max(0.3 * small);
        (before > 0.0 && large < STEPS.end)
            .then_some(steps[0] * steps[1] < 0.0 && small >= least && is_third)
    }

    /// If most of a cluster's points are in foliage or next to it: how they flutter, and the share
    /// of reversals that is usual there.
    pub(super) fn flutter<'a>(
        &self,
        scan: &Scan,
        points: impl Iterator<Item = &'a Point> + Clone,
    ) -> Option<(Flutter, f32)> {
        if self.found.is_empty() {
            return None;
        }
        let sample = points.clone().step_by(points.clone().count() / SAMPLE + 1);
        let usual = |point: &Point| {
            let near = around(voxel_of(&point.position)).filter_map(|voxel| self.found.get(&voxel));
            let (count, most) =
                near.fold((0, 0.0f32), |(n, most), &share| (n + 1, most.max(share)));
            (count >= MIN_AROUND).then_some(most)
        };
        let shares: Vec<f32> = sample.clone().filter_map(usual).collect();
        (2 * shares.len() > sample.count()).then(|| {
            let mut flutter = Flutter::default();
            points.filter_map(|point| self.reverses(scan, point)).for_each(|it| flutter.add(it));
            (flutter, shares.iter().sum::<f32>() / shares.len() as f32)
        })
    }

    /// Counts a foreground point of `scan`. One on somebody who has walked always counts
    /// against foliage.
    pub(super) fn count(&mut self, scan: &Scan, point: &Point, is_on_walker: bool) {
        let has_reversed = if is_on_walker { Some(false) } else { self.reverses(scan, point) };
        let Some(has_reversed) = has_reversed else { return };
        let voxel = voxel_of(&point.position);
        let tally = match has_reversed && self.watched.len() < MAX_VOXELS {
            true => Some(self.watched.entry(voxel).or_default()),
            false => self.watched.get_mut(&voxel),
        };
        tally.into_iter().for_each(|tally| tally.latest.add(has_reversed));
    }

    /// Ends a scan, which was taken `seconds` after the first.
    pub(super) fn end_scan(&mut self, scan: &Scan, seconds: f64) {
        self.ranges.resize(scan.image.len(), [0.0; 2]);
        for start in scan.beams.iter().map(|beam| usize::from(beam.row) * COLUMNS) {
            let cells = self.ranges[start..][..COLUMNS].iter_mut();
            for (ranges, &range) in cells.zip(&scan.image[start..]) {
                // Dark clothes lose returns at random, so a lost return is no step.
                if range > 0.0 && range < f32::INFINITY {
                    *ranges = [range, ranges[0]];
                }
            }
        }
        if std::mem::replace(&mut self.second, seconds as u64) != seconds as u64 {
            self.measure_noise();
            self.judge();
        }
    }

    /// A depth camera's ranges scatter on a body as a LiDAR's do among leaves. The lower quartile
    /// of the steps is that of the hard surfaces.
    fn measure_noise(&mut self) {
        let mut bands: [Vec<f32>; BANDS] = Default::default();
        for [last, before] in self.ranges.iter().step_by(7).filter(|ranges| ranges[1] > 0.0) {
            bands[band(*last)].push((last - before).abs());
        }
        self.noise = bands.map(|mut steps| match steps.len() {
            0 => 0.0,
            count => ABOVE_NOISE * *steps.select_nth_unstable_by(count / 4, f32::total_cmp).1,
        });
    }

    fn judge(&mut self) {
        self.found.clear();
        self.watched.retain(|&voxel, Tally { score, latest, usual }| {
            let latest = std::mem::take(latest);
            if latest.returns > 0.0 {
                let is_restless = latest.reversals >= MIN_SHARE * latest.returns;
                *score = (*score + if is_restless { 1.0 } else { -1.0 }).min(MAX_SCORE);
                usual.follow(latest);
            } else {
                *score -= FADING;
            }
            self.found.extend((*score >= FOUND).then(|| (voxel, usual.reversals / usual.returns)));
            *score > 0.0
        });
    }

    pub fn patches(&self) -> Vec<Patch> {
        let (mut left, mut patches) = (self.found.clone(), Vec::new());
        let corner = |voxel: Voxel| Position::from(voxel.map(f32::from)) * SIDE;
        for (seed, _) in self.voxels() {
            if left.remove(&seed).is_none() {
                continue;
            }
            let mut patch = Patch { low: corner(seed), high: corner(seed), volume: 0.0 };
            let mut open = vec![seed];
            while let Some(voxel) = open.pop() {
                patch.low = patch.low.inf(&corner(voxel));
                patch.high = patch.high.sup(&corner(voxel).add_scalar(SIDE));
                patch.volume += SIDE.powi(3);
                open.extend(around(voxel).filter(|other| left.remove(other).is_some()));
            }
            patches.push(patch);
        }
        patches
    }
}
