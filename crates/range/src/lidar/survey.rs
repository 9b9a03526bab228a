//! Views of a background: as points, as a heat map, and as acceptance by range.

use super::background::{Background, Spot};
use super::scan::{COLUMNS, Position};

/// The heat map's sectors are this many columns wide, which is 6°.
const SECTOR: usize = 15;
/// The upper ends of the bands of range, in metres.
const BANDS: [f32; 9] = [1.0, 2.0, 4.0, 8.0, 12.0, 20.0, 50.0, 100.0, 1000.0];

/// Sums over some cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub filled: u32,
    pub frozen: u32,
    pub accepted: u64,
    pub rejected: u64,
    ranges: f32,
    scatters: f32,
}

impl Tally {
    fn add(&mut self, spot: &Spot) {
        let (range, scatter) = spot.surface.unwrap_or_default();
        self.filled += u32::from(spot.surface.is_some());
        self.frozen += u32::from(spot.is_frozen);
        self.accepted += u64::from(spot.accepted);
        self.rejected += u64::from(spot.rejected);
        (self.ranges, self.scatters) = (self.ranges + range, self.scatters + scatter);
    }

    /// The share of the returns that were foreground.
    pub fn activity(&self) -> f64 {
        self.rejected as f64 / (self.accepted + self.rejected).max(1) as f64
    }

    /// The filled cells' mean range and mean scatter.
    pub fn means(&self) -> [f32; 2] {
        [self.ranges, self.scatters].map(|sum| sum / self.filled.max(1) as f32)
    }
}

impl Background {
    /// The names of what [`Self::points`] gives.
    pub const FIELDS: [&str; 6] = ["x", "y", "z", "ring", "scatter", "activity"];

    /// A point for each cell that has a baseline.
    pub fn points(&self) -> impl Iterator<Item = [f32; 6]> {
        self.beams().flat_map(move |beam| {
            self.spots(beam).enumerate().filter_map(move |(column, spot)| {
                let (range, scatter) = spot.surface?;
                let azimuth = (column as f32 + 0.25) * std::f32::consts::TAU / COLUMNS as f32;
                let flat = Position::new(azimuth.sin(), azimuth.cos(), beam.elevation.tan());
                let [x, y, z] = (self.origin + flat * range * beam.elevation.cos()).into();
                let returns = (spot.accepted as f32 + spot.rejected as f32).max(1.0);
                Some([x, y, z, beam.row.into(), scatter, spot.rejected as f32 / returns])
            })
        })
    }

    /// For each beam and sector: the row, the azimuth at which the sector starts in degrees, and
    /// its sums.
    pub fn heat_map(&self) -> Vec<(u16, f32, Tally)> {
        let mut map = Vec::new();
        for beam in self.beams() {
            let mut sectors = [Tally::default(); COLUMNS / SECTOR];
            self.spots(beam)
                .enumerate()
                .for_each(|(column, spot)| sectors[column / SECTOR].add(&spot));
            let azimuths = (0..).map(|sector| (sector * SECTOR * 360 / COLUMNS) as f32);
            map.extend(azimuths.zip(sectors).map(|(azimuth, tally)| (beam.row, azimuth, tally)));
        }
        map
    }

    /// For each band of the baselines' ranges: its upper end, and its sums.
    pub fn acceptance_by_range(&self) -> Vec<(f32, Tally)> {
        let mut bands = Vec::from(BANDS.map(|end| (end, Tally::default())));
        for spot in self.beams().flat_map(|beam| self.spots(beam)) {
            let band = spot.surface.and_then(|(range, _)| bands.iter_mut().find(|b| range < b.0));
            band.into_iter().for_each(|band| band.1.add(&spot));
        }
        bands
    }
}
