//! Leaving out people who would be inside the walls of an occupancy grid.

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

impl Map {
    /// A test for whether a position in `fixed_frame` is in a wall; `None` if tf cannot tell.
    pub(crate) fn walls<'a>(
        &'a self,
        tf: &TfBuffer,
        fixed_frame: &str,
        settings: &'a WallSettings,
        now: Stamp,
        status: &mut Status,
    ) -> Option<impl Fn(Vec2) -> bool + use<'a>> {
        let stamp =
            tf.newest(&self.frame, fixed_frame).map(|newest| newest.unwrap_or(now).min(now));
        let Ok(map_from_fixed) = stamp.and_then(|stamp| tf.lookup(&self.frame, fixed_frame, stamp))
        else {
            let sentence = format!(
                "tf does not link the map's frame '{}' to '{fixed_frame}', so the map filters nobody",
                self.frame
            );
            status.raise(now, "no_map_frame", sentence);
            return None;
        };
        let grid_from_fixed = self.origin.inv_mul(&map_from_fixed);
        Some(move |position: Vec2| {
            let cell = apply(&grid_from_fixed, position.push(0.0)).xy() / self.resolution;
            let inside =
                cell.min() >= 0.0 && cell.x < self.width as f64 && cell.y < self.cells.len() as f64;
            let value =
                inside.then(|| self.cells.get(cell.y as usize * self.width + cell.x as usize));
            match value.flatten() {
                Some(&value) if value >= 0 => value >= settings.threshold,
                _ => settings.drop_unknown,
            }
        })
    }
}
