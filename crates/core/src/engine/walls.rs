//! The walls of an occupancy grid.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::map_fit::MapFit;
use super::settings::WallSettings;
use crate::geometry::{Stamp, TfBuffer, Transform, Vec2, apply};
use crate::tracking::Estimate;

/// How far into a wall a track may seem to be and still be published, in metres, for each reason
/// to blame the robot's localisation.
const LOCALISATION_ERROR: f64 = 0.4;
/// An obstacle that ends within this many metres on all sides is furniture, and not a wall.
const FURNITURE_RADIUS: f64 = 1.0;
/// The search for its ends stops at this many cells, however fine the map is.
const MAX_FURNITURE_CELLS: usize = 10_000;
/// A circle is searched in at most this many steps to each side, however fine the map is.
const MAX_STEPS: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    Free,
    Occupied,
    /// Also all that is off the map.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Map {
    pub frame: String,
    /// The corner of the first cell, in `frame`.
    pub origin: Transform,
    pub resolution: f64,
    pub width: usize,
    /// Row after row: 0 is free, 100 is occupied, and below 0 is unknown.
    pub cells: Vec<i8>,
}

/// A map, with where it lies.
#[derive(Clone, Debug)]
pub struct Walls {
    map: Arc<Map>,
    grid_from_fixed: Transform,
    /// Whether the robot moves on the map, so that its place there is an estimate.
    is_localised: bool,
    settings: WallSettings,
}

impl Walls {
    /// `None` if tf does not link the map to `fixed_frame`.
    pub(super) fn place(
        map: &Arc<Map>,
        settings: &WallSettings,
        tf: &TfBuffer,
        fixed_frame: &str,
        base_frame: &str,
        now: Stamp,
    ) -> Option<Self> {
        let newest = tf.newest(&map.frame, fixed_frame).ok()?;
        let stamp = newest.unwrap_or(now).min(now);
        let map_from_fixed = tf.lookup(&map.frame, fixed_frame, stamp).ok()?;
        Some(Self {
            map: map.clone(),
            grid_from_fixed: map.origin.inv_mul(&map_from_fixed),
            is_localised: matches!(tf.newest(&map.frame, base_frame), Ok(Some(_))),
            settings: settings.clone(),
        })
    }

    fn on_grid(&self, position: Vec2) -> Vec2 {
        apply(&self.grid_from_fixed, position.push(0.0)).xy()
    }

    /// The cell at a point of the grid's own frame.
    fn cell(&self, point: Vec2) -> Cell {
        let Map { resolution, width, ref cells, .. } = *self.map;
        let cell = point / resolution;
        let is_inside = cell.min() >= 0.0 && cell.x < width as f64 && cell.y < cells.len() as f64;
        match is_inside.then(|| cells.get(cell.y as usize * width + cell.x as usize)).flatten() {
            Some(&value) if i64::from(value) >= self.settings.threshold.into() => Cell::Occupied,
            Some(0..) => Cell::Free,
            _ => Cell::Unknown,
        }
    }

    /// The cells within `radius` of a position in the fixed frame. Some may come more than once.
    pub fn cells_around(&self, position: Vec2, radius: f64) -> impl Iterator<Item = Cell> {
        let centre = self.on_grid(position);
        let steps = (radius / self.map.resolution).ceil().min(MAX_STEPS) as i32;
        let step = radius / f64::from(steps.max(1));
        let square = (-steps..=steps).flat_map(move |x| (-steps..=steps).map(move |y| (x, y)));
        square
            .filter(move |(x, y)| x * x + y * y <= steps * steps)
            .map(move |(x, y)| self.cell(centre + Vec2::new(x.into(), y.into()) * step))
    }

    fn is_wall(&self, cell: Cell) -> bool {
        cell == Cell::Occupied || cell == Cell::Unknown && self.settings.drop_unknown
    }

    /// Whether the obstacle at a position is small and stands free, going by a flood fill.
    fn is_furniture(&self, position: Vec2) -> bool {
        let start = self.on_grid(position);
        let mut visited = FxHashSet::default();
        let mut pending = vec![(0, 0)];
        while let Some((x, y)) = pending.pop() {
            let offset = Vec2::new(f64::from(x), f64::from(y)) * self.map.resolution;
            if !self.is_wall(self.cell(start + offset)) || !visited.insert((x, y)) {
                continue;
            }
            if offset.norm() > FURNITURE_RADIUS || visited.len() > MAX_FURNITURE_CELLS {
                return false;
            }
            pending.extend((-1..=1).flat_map(|dx| (-1..=1).map(move |dy| (x + dx, y + dy))));
        }
        true
    }

    /// Whether a track is too far inside an obstacle to be a person. `fits` are the lasers' latest.
    ///
    /// A person beside a wall seems to be in it when the localisation is off. One reason to think
    /// so is that the track has moved, which no part of a wall does. The other is that a laser shows
    /// the walls to be elsewhere, or that there is no laser to show them to be in place. Furniture
    /// is what detectors do take for people, so only a laser's word counts against that.
    pub(super) fn exclude<'a>(
        &self,
        estimate: Estimate<'_>,
        fits: impl Iterator<Item = &'a MapFit>,
    ) -> bool {
        let position = estimate.position();
        if !self.is_wall(self.cell(self.on_grid(position))) {
            return false;
        }
        let is_borne_out = fits.map(|fit| fit.holds_at(position)).reduce(|one, other| one && other);
        let may_be_misplaced = match is_borne_out {
            Some(is_borne_out) => !is_borne_out,
            None => self.is_localised && !self.is_furniture(position),
        };
        let reasons = u8::from(estimate.has_moved()) + u8::from(may_be_misplaced);
        let mut around = self.cells_around(position, LOCALISATION_ERROR * f64::from(reasons));
        around.all(|cell| self.is_wall(cell))
    }
}
