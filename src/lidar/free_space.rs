//! Telling a person who has gone from one who is hidden: only the first lets the beams through.

use std::f32::consts::TAU;

use super::scan::{COLUMNS, Position, Scan, beside};

/// Everyone who is upright fills this height, to within [`HALF_HEIGHT`].
pub(crate) const CHEST_HEIGHT: f32 = 1.0;
const HALF_HEIGHT: f32 = 0.3;
/// Half the width of the space that must be empty, in metres. It allows for a wrong prediction.
const HALF_WIDTH: f32 = 0.25;

/// Whether the beams aimed at a chest all went on beyond it.
pub(crate) fn is_seen_through(scan: &Scan, chest: &Position) -> bool {
    let (range, distance) = (chest.norm(), chest.xy().norm().max(0.5));
    let column = ((chest.x.atan2(chest.y) / TAU + 1.0) * COLUMNS as f32) as usize % COLUMNS;
    let reach = (HALF_WIDTH / distance / TAU * COLUMNS as f32).ceil() as isize;
    let (mut beyond, mut others) = (0, 0);
    for beam in &scan.beams {
        if (distance * beam.elevation.tan() - chest.z).abs() < HALF_HEIGHT {
            let middle = usize::from(beam.row) * COLUMNS + column;
            for seen in (-reach..=reach).map(|step| scan.image[beside(middle, step)]) {
                // Dark clothes can return nothing, so that says nothing either way.
                beyond += u32::from(seen.is_finite() && seen > range + 0.5);
                others += u32::from(seen <= range + 0.5);
            }
        }
    }
    beyond >= 4 && beyond > 4 * others
}
