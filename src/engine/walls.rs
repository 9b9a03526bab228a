//! The walls of an occupancy grid.

use std::sync::Arc;

use super::health::Status;
use crate::geometry::{Stamp, TfBuffer, Transform, Vec2, apply};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WallSettings {
    /// The occupancy, from 1 to 100, from which a cell is a wall.
    pub threshold: i8,
    /// Whether unknown cells, and all that is off the map, count as walls too.
    pub drop_unknown: bool,
}

impl Default for WallSettings {
    fn default() -> Self {
        // A costmap marks the space that only the robot cannot enter with values up to 99.
        Self { threshold: 100, drop_unknown: false }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Map {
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
pub(crate) struct Walls {
    map: Arc<Map>,
    grid_from_fixed: Transform,
    settings: WallSettings,
}

impl Walls {
    /// `None` if tf does not link the map to `fixed_frame`.
    pub(super) fn place(
        map: &Arc<Map>,
        (tf, fixed_frame): (&TfBuffer, &str),
        settings: &WallSettings,
        now: Stamp,
        status: &mut Status,
    ) -> Option<Self> {
        let stamp = tf.newest(&map.frame, fixed_frame).map(|newest| newest.unwrap_or(now).min(now));
        let Ok(map_from_fixed) = stamp.and_then(|stamp| tf.lookup(&map.frame, fixed_frame, stamp))
        else {
            let sentence = format!(
                "tf does not link the map's frame '{}' to '{fixed_frame}', so the map filters nobody",
                map.frame
            );
            status.raise(now, "no_map_frame", sentence);
            return None;
        };
        let grid_from_fixed = map.origin.inv_mul(&map_from_fixed);
        Some(Self { map: map.clone(), grid_from_fixed, settings: settings.clone() })
    }

    /// Whether the cell at a position in the fixed frame is occupied; `None` if it is unknown.
    pub(crate) fn is_occupied(&self, position: Vec2) -> Option<bool> {
        let Map { resolution, width, ref cells, .. } = *self.map;
        let cell = apply(&self.grid_from_fixed, position.push(0.0)).xy() / resolution;
        let is_inside = cell.min() >= 0.0 && cell.x < width as f64 && cell.y < cells.len() as f64;
        let value = *is_inside.then(|| cells.get(cell.y as usize * width + cell.x as usize))??;
        (value >= 0).then_some(value >= self.settings.threshold)
    }

    /// Whether nobody can be at a position.
    pub(super) fn exclude(&self, position: Vec2) -> bool {
        self.is_occupied(position).unwrap_or(self.settings.drop_unknown)
    }
}
