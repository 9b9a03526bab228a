//! nav_msgs/OccupancyGrid.

use super::cdr;
use super::common::{Header, Pose, Time};
use crate::engine::Map;

#[cfg(feature = "ros")]
pub(crate) const TYPE: &str = "nav_msgs/msg/OccupancyGrid";

pub(crate) fn decode(bytes: &[u8]) -> Result<Map, String> {
    let (header, _loaded, resolution, width, height, origin, cells): (
        Header,
        Time,
        f32,
        u32,
        u32,
        Pose,
        Vec<i8>,
    ) = cdr::decode(bytes)?;
    if !resolution.is_normal()
        || resolution < 0.0
        || u64::from(width) * u64::from(height) != cells.len() as u64
    {
        return Err(format!("{} cells are not {width} by {height} of {resolution} m", cells.len()));
    }
    let [x, y, z, w] = origin.orientation;
    let yaw = (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z));
    let origin = Pose::upright(origin.position, yaw).transform();
    Ok(Map {
        frame: header.frame_id,
        origin,
        resolution: resolution.into(),
        width: width as usize,
        cells,
    })
}
