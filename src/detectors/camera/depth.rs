//! The depth of the person in a box, from a depth image.

use crate::geometry::{Rect, Vec2};
use crate::messages::image::DepthImage;

/// The part of a box that is mostly chest, whether or not the legs are in it: its left and top,
/// and its width and height, as shares of the box's.
const CHEST: [[f64; 2]; 2] = [[0.3, 0.15], [0.4, 0.4]];
/// The chest is sampled on a square grid with this many pixels a side.
const SIDE: usize = 12;
/// Depths within this many metres can be of one body.
const BODY_DEPTH: f64 = 0.5;
/// No depth camera measures nearer or farther, in metres.
const PLAUSIBLE: std::ops::Range<f64> = 0.1..100.0;

/// The depth that most of the chest has, and the nearer of two that are as common. `boxes` are in
/// shares of the image's size. `None` where the camera measured too little of it.
pub(super) fn of_person(
    image: &DepthImage<'_>,
    boxes: &[Rect],
    index: usize,
) -> Result<Option<f64>, String> {
    let rect = &boxes[index];
    let [corner, size] = CHEST.map(Vec2::from);
    let sample = |cell: usize| {
        let within =
            Vec2::new((cell % SIDE) as f64, (cell / SIDE) as f64).add_scalar(0.5) / SIDE as f64;
        let pixel = rect.low() + (corner + size.component_mul(&within)).component_mul(&rect.size);
        Some((pixel, image.metres(pixel)?))
    };
    let mut samples: Vec<(Vec2, f64)> = (0..SIDE * SIDE).filter_map(sample).collect();
    let is_enough = |count: usize| 8 * count >= SIDE * SIDE;
    // Where a larger box overlaps, it is probably someone nearer who is seen.
    let nearer: Vec<&Rect> = boxes
        .iter()
        .filter(|other| other.size.y > rect.size.y && other.intersection(rect) > 0.0)
        .collect();
    let is_own = |sample: &(Vec2, f64)| !nearer.iter().any(|other| other.contains(sample.0));
    if is_enough(samples.iter().filter(|sample| is_own(sample)).count()) {
        samples.retain(is_own);
    }
    if !is_enough(samples.len()) {
        return Ok(None);
    }
    let mut depths: Vec<f64> = samples.into_iter().map(|sample| sample.1).collect();
    depths.sort_by(f64::total_cmp);
    let body = |first: usize| {
        &depths[first..depths.partition_point(|&depth| depth <= depths[first] + BODY_DEPTH)]
    };
    let body = (0..depths.len()).rev().map(body).max_by_key(|body| body.len()).unwrap_or(&depths);
    match body[body.len() / 2] {
        depth if PLAUSIBLE.contains(&depth) => Ok(Some(depth)),
        depth => Err(format!(
            "it puts someone at {depth:.3} m; 16UC1 must be in millimetres, and 32FC1 in metres"
        )),
    }
}
