//! One turn of a LiDAR: its points, and the same as an image of ranges by beam and azimuth.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use people_tracker_core::geometry::{Stamp, Transform};

/// A position in single precision, which halves the memory that each scan moves through.
pub type Position = nalgebra::Vector3<f32>;

/// The image's columns are 0.4° wide: one firing at 1200 rpm, two at 600.
pub const COLUMNS: usize = 900;
/// A cloud does not say which beams it has, so its rows are bands of elevation, 0.25° high.
pub const CLOUD_ROWS: usize = 720;
/// Nothing farther than this, in metres, is a return.
const MAX_RANGE: f32 = 1000.0;

/// One return, in the sensor's own axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub position: Position,
    pub range: f32,
    pub intensity: f32,
    /// Seconds from the scan's stamp; at most zero.
    pub time: f32,
    /// Counted from the top.
    pub row: u16,
    /// Counted clockwise from +y.
    pub column: u16,
    /// Its place among all the returns of the scan's packets, or among the cloud's points.
    pub source: u32,
}

impl Point {
    /// Its index in the image.
    pub fn cell(&self) -> usize {
        usize::from(self.row) * COLUMNS + usize::from(self.column)
    }
}

/// The cell `steps` columns clockwise of another, in the same row.
pub(crate) fn beside(cell: usize, steps: isize) -> usize {
    let column = cell % COLUMNS;
    cell - column + (column + COLUMNS).wrapping_add_signed(steps) % COLUMNS
}

/// The column in which a direction lies. It is shifted as the rows are.
#[inline]
pub(super) fn column_of(ray: &Position) -> u16 {
    (((angle(ray.x, ray.y) + TAU) * (COLUMNS as f32 / TAU) + 0.23) as usize % COLUMNS) as u16
}

/// A row of the image that is in use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    pub row: u16,
    /// In radians.
    pub elevation: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Scan {
    /// The time of the last point.
    pub stamp: Stamp,
    pub points: Vec<Point>,
    /// A range for each cell: infinite where nothing came back, zero where the sensor did not look.
    pub image: Vec<f32>,
    /// From the top down.
    pub beams: Vec<Beam>,
    /// Where the sensor is, from which ranges, rows and columns count. It is zero unless the points
    /// have been moved into another frame.
    pub origin: Position,
}

impl Scan {
    /// Replaces the contents by a cloud's positions, intensities and times. Points at the origin
    /// or not finite, which stand for no return, are left out.
    pub fn set_cloud(&mut self, stamp: Stamp, cloud: impl Iterator<Item = (Position, f32, f32)>) {
        self.stamp = stamp;
        let point = |(source, (position, intensity, time))| Point {
            position,
            intensity,
            time,
            source,
            ..Point::default()
        };
        let is_return = |point: &Point| (1e-4..f32::MAX).contains(&point.position.norm_squared());
        self.points.clear();
        self.points.extend((0..).zip(cloud).map(point).filter(is_return));
        self.look_from(self.origin);
    }

    /// Makes a cloud's image, as a sensor at `origin` sees it.
    pub fn look_from(&mut self, origin: Position) {
        self.origin = origin;
        if self.image.len() != CLOUD_ROWS * COLUMNS {
            self.image = vec![f32::INFINITY; CLOUD_ROWS * COLUMNS];
            self.beams.clear();
        }
        for beam in self.beams.drain(..) {
            self.image[usize::from(beam.row) * COLUMNS..][..COLUMNS].fill(f32::INFINITY);
        }
        let mut rows = [(0u32, 0.0f32); CLOUD_ROWS];
        self.points.retain_mut(|point| {
            let ray = point.position - origin;
            let elevation = angle(ray.z, ray.xy().norm());
            // The shift keeps round angles, which beams often have, off the edges of the cells.
            let row = (((FRAC_PI_2 - elevation) * (CLOUD_ROWS as f32 / PI) + 0.43) as usize)
                .min(CLOUD_ROWS - 1);
            (point.range, point.row, point.column) = (ray.norm(), row as u16, column_of(&ray));
            let is_return = point.range < MAX_RANGE;
            if is_return {
                rows[row] = (rows[row].0 + 1, rows[row].1 + elevation);
                self.image[point.cell()] = self.image[point.cell()].min(point.range);
            }
            is_return
        });
        let used = (0..).zip(rows).filter(|(_, (count, _))| *count > 0);
        self.beams.extend(used.map(|(row, (n, sum))| Beam { row, elevation: sum / n as f32 }));
    }

    pub fn rows(&self) -> usize {
        self.image.len() / COLUMNS
    }

    /// Seconds from the first point to the stamp.
    pub fn duration(&self) -> f32 {
        -self.points.iter().map(|point| point.time).fold(0.0, f32::min)
    }

    /// Moves each point to where it would have been seen from at the stamp. `poses` are the
    /// sensor's, at even steps from `duration` seconds before the stamp up to the stamp.
    pub fn correct_motion(&mut self, poses: &[Transform], duration: f32) {
        let Some(last) = poses.last() else { return };
        let relative = poses.iter().map(|pose| last.inv_mul(pose).cast::<f32>());
        let steps: Vec<_> = relative
            .map(|step| (step.rotation.to_rotation_matrix(), step.translation.vector))
            .collect();
        let per_second = (steps.len() - 1) as f32 / duration;
        for point in &mut self.points {
            let step = ((point.time + duration) * per_second + 0.5) as usize;
            let (rotation, shift) = &steps[step.min(steps.len() - 1)];
            point.position = rotation * point.position + shift;
        }
    }
}

/// `y.atan2(x)` to within 0.001°, several times faster (Abramowitz and Stegun, 4.4.47).
#[inline]
fn angle(y: f32, x: f32) -> f32 {
    let ratio = y.abs().min(x.abs()) / y.abs().max(x.abs()).max(f32::MIN_POSITIVE);
    let terms = [0.020_835_1, -0.085_133, 0.180_141, -0.330_299_5, 0.999_866];
    let octant = ratio * terms.iter().fold(0.0, |sum, term| sum * (ratio * ratio) + term);
    let quadrant = if y.abs() > x.abs() { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(500))]
        #[test]
        fn the_quick_angle_is_close_to_the_exact_one(y in -50.0..50.0f32, x in -50.0..50.0f32) {
            prop_assert!((angle(y, x) - y.atan2(x)).abs() < 0.001f32.to_radians());
        }
    }

    #[test]
    fn a_cloud_keeps_only_its_returns() {
        let cloud = [[0.0; 3], [f32::NAN; 3], [f32::INFINITY, 0.0, 0.0], [5.0, 0.0, 0.0]];
        let mut scan = Scan::default();
        scan.set_cloud(Stamp(0), cloud.into_iter().map(|xyz| (xyz.into(), 0.0, 0.0)));
        let [point] = scan.points[..] else { panic!("{:?}", scan.points) };
        assert_eq!((point.row, point.column, scan.image[point.cell()]), (360, 225, 5.0));
    }
}
