//! How the background moves between two images.

use nalgebra::{Matrix3, SMatrix, SVector};
use rand::{RngExt, SeedableRng};

use super::flow::median_step;
use super::{Pyramid, find_corners, follow_point};
use crate::CameraMotion;
use people_tracker_core::geometry::{Mat2, Rect, Vec2};

/// The background is followed on the level that is at most this wide, by this many corners.
const WIDTH: f64 = 640.0;
const CORNERS: usize = 200;
/// The fewest points that must agree on a motion, within this many pixels of that level.
const MIN_INLIERS: usize = 12;
const TOLERANCE: f64 = 1.0;
/// A slide only approximates most motions, so it is given more room.
const SLIDE_TOLERANCE: f64 = 4.0;
const TRIALS: usize = 100;

/// A projective map of the image plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Homography(Matrix3<f64>);

impl Homography {
    /// From a translation of 2 numbers, or an affine matrix of 6 or a homography of 9, by rows.
    pub fn new(numbers: &[f64]) -> Result<Self, &'static str> {
        let matrix = match *numbers {
            [x, y] => Matrix3::new_translation(&Vec2::new(x, y)),
            [a, b, c, d, e, f] => Matrix3::new(a, b, c, d, e, f, 0.0, 0.0, 1.0),
            [.., last] if numbers.len() == 9 => Matrix3::from_row_slice(numbers) / last,
            _ => return Err("camera motion must be a shift of 2 numbers, or a 2x3 or 3x3 matrix"),
        };
        let sound = matrix.iter().all(|n| n.abs() <= 1e9) && matrix.determinant().abs() > 1e-9;
        sound.then_some(Self(matrix)).ok_or("camera motion must be finite and invertible")
    }

    pub fn matrix(&self) -> &Matrix3<f64> {
        &self.0
    }

    /// Where `point` goes, and the map's derivative there. `None` near the horizon and beyond.
    pub(crate) fn locally(&self, point: Vec2) -> Option<(Vec2, Mat2)> {
        let mapped = self.0 * point.push(1.0);
        let image = mapped.xy() / mapped.z;
        let linear = self.0.fixed_view::<2, 2>(0, 0) - image * self.0.fixed_view::<1, 2>(2, 0);
        (mapped.z > 0.01).then(|| (image, linear / mapped.z))
    }

    /// The least-squares fit to pairs of points, which lie within about `extent` of the origin.
    fn fit(pairs: &[(Vec2, Vec2)], extent: f64) -> Option<Self> {
        let mut normal = SMatrix::<f64, 8, 8>::zeros();
        let mut sum = SVector::<f64, 8>::zeros();
        for (a, b) in pairs.iter().map(|(a, b)| (a / extent, b / extent)) {
            for (row, value) in [
                ([a.x, a.y, 1.0, 0.0, 0.0, 0.0, -a.x * b.x, -a.y * b.x], b.x),
                ([0.0, 0.0, 0.0, a.x, a.y, 1.0, -a.x * b.y, -a.y * b.y], b.y),
            ] {
                let row = SVector::from(row);
                normal += row * row.transpose();
                sum += row * value;
            }
        }
        let [a, b, c, d, e, f, g, h] = normal.cholesky()?.solve(&sum).into();
        Self::new(&[a, b, c * extent, d, e, f * extent, g / extent, h / extent, 1.0]).ok()
    }
}

/// The background's motion, from corners outside `objects`. `None` if too few of them agree.
pub fn estimate_camera_motion(
    images: (&Pyramid, &Pyramid),
    objects: &[Rect],
    model: CameraMotion,
) -> Option<Homography> {
    if model == CameraMotion::None {
        return None;
    }
    let whole = Rect::from_corner(Vec2::zeros(), images.0.size());
    let level = images.0.level_for(whole.size.max(), WIDTH);
    let spacing = (whole.area() / CORNERS as f64).sqrt() / 2.0;
    let background = |point| !objects.iter().any(|object| object.contains(point));
    let corners = find_corners(images.0, level, &whole, (CORNERS, spacing), background);
    let follow = |from| Some((from, follow_point(images, from, from, level..=level + 4)?));
    let pairs: Vec<(Vec2, Vec2)> = corners.into_iter().filter_map(follow).collect();
    if pairs.len() < MIN_INLIERS {
        return None;
    }
    let slide = Homography::new(median_step(&pairs).as_slice()).ok()?;
    let inliers = |map: &Homography, tolerance: f64| -> Vec<(Vec2, Vec2)> {
        let near = |a: Vec2, b: &Vec2| (a - b).norm() <= tolerance * f64::from(1 << level);
        let agrees = |(from, to): &(Vec2, Vec2)| {
            map.locally(*from).is_some_and(|(mapped, _)| near(mapped, to))
        };
        pairs.iter().copied().filter(agrees).collect()
    };
    if model == CameraMotion::Translation {
        return (inliers(&slide, SLIDE_TOLERANCE).len() >= MIN_INLIERS).then_some(slide);
    }
    // RANSAC, with the same draws in every run.
    let mut random = rand_pcg::Pcg32::seed_from_u64(0);
    let extent = whole.size.max();
    let mut best = inliers(&slide, TOLERANCE);
    for _ in 0..TRIALS {
        let sample = [(); 4].map(|()| pairs[random.random_range(0..pairs.len())]);
        let agreed = Homography::fit(&sample, extent).map(|map| inliers(&map, TOLERANCE));
        best = agreed.filter(|agreed| agreed.len() > best.len()).unwrap_or(best);
    }
    let rough = Homography::fit(&best, extent).filter(|_| best.len() >= MIN_INLIERS)?;
    Homography::fit(&inliers(&rough, TOLERANCE), extent)
}
