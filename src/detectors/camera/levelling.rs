//! A camera's height and pitch, from nothing but the boxes of the people whom it sees.
//!
//! With the right pitch, the lines of sight to each person's head and feet give the same height
//! of the camera, wherever they stand. With a wrong one, near and far people disagree.

use std::collections::BTreeMap;

use nalgebra::Rotation3;

use super::ground::{ADULT_SPREAD, HALF_THICKNESS, Stature, View};
use crate::geometry::{Pose2, Rect, Vec3};

/// One box is kept for each of this many by this many cells of the image, by where its feet are.
const CELLS: f64 = 32.0;
/// The fewest boxes that are fitted, and the factor by which they must grow for another fit.
const MIN_BOXES: usize = 30;
const GROWTH: f64 = 1.2;
/// The pitches that are tried, in half degrees downward.
const HALF_DEGREES: std::ops::RangeInclusive<i32> = -30..=130;
/// Metres by which the height from one box is off, besides its share from the person's stature.
const BOX_ERROR: f64 = 0.05;
/// A box counts as no more standard deviations off than the first, and the mean must be under the second.
const OUTLIER: f64 = 4.0;
const MAX_MISFIT: f64 = 2.0;

#[derive(Default)]
pub(super) struct Levelling {
    /// The lines of sight to a head and its feet, in the camera's level axes.
    sights: BTreeMap<[i32; 2], [Vec3; 2]>,
    fitted: usize,
}

/// How the boxes say that a camera stands.
pub(super) struct Stance {
    /// Metres above the floor, and radians further down than its view has it.
    pub height: f64,
    pub pitch: f64,
}

impl Levelling {
    pub(super) fn add(&mut self, rect: &Rect, view: &View) {
        let to_level = Rotation3::new(Vec3::z() * -Pose2::of_sensor(&view.pose).yaw);
        let [head, feet] = [rect.low().y, rect.high().y].map(|y| [rect.centre.x, y].into());
        let is_whole = !view.cuts(rect).as_flattened().contains(&true)
            && rect.low().min() > 0.0
            && (view.size - rect.high()).min() > 0.0;
        if is_whole && let Some((to_head, to_feet)) = view.ray(head).zip(view.ray(feet)) {
            let cell = (feet.component_div(&view.size) * CELLS).map(|at| at as i32);
            self.sights.entry(cell.into()).or_insert([to_level * to_head, to_level * to_feet]);
        }
    }

    /// A new estimate, if enough boxes have come since the last.
    pub(super) fn refit(&mut self, stature: &Stature) -> Option<Stance> {
        if self.sights.len() < MIN_BOXES.max((self.fitted as f64 * GROWTH) as usize) {
            return None;
        }
        self.fitted = self.sights.len();
        let fits = HALF_DEGREES.map(|step| self.fit((f64::from(step) / 2.0).to_radians(), stature));
        let (stance, misfit) = fits.min_by(|a, b| a.1.total_cmp(&b.1))?;
        (misfit < MAX_MISFIT).then_some(stance)
    }

    /// The median height at one pitch, and the boxes' mean distance from it in standard deviations.
    fn fit(&self, pitch: f64, stature: &Stature) -> (Stance, f64) {
        let turn = Rotation3::new(Vec3::y() * pitch);
        let height = |sights: &[Vec3; 2]| {
            let [head, feet] = sights.map(|sight| turn * sight).map(|ray| ray.z / ray.xy().norm());
            // From above, a box runs from the near side of the feet to the far side of the head.
            let range = (stature.person_height - HALF_THICKNESS * (head + feet)) / (head - feet);
            -feet * (range - HALF_THICKNESS)
        };
        let mut heights: Vec<f64> = self.sights.values().map(height).collect();
        let middle = heights.len() / 2;
        let height = *heights.select_nth_unstable_by(middle, f64::total_cmp).1;
        let error = (ADULT_SPREAD * height).hypot(BOX_ERROR);
        let misfits = heights.iter().map(|own| ((own - height).abs() / error).min(OUTLIER));
        (Stance { height, pitch }, misfits.sum::<f64>() / heights.len() as f64)
    }
}
