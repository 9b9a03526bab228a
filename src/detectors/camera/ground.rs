//! From a person's box in an image to where they stand, with the uncertainty of that.
//!
//! The bearing comes from the middle of the box. The range comes from the feet, unless they are
//! out of the image or the view is so level that the person's size says more. Even then the feet
//! tell whether they have the usual height, or sit, crouch or are a child.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use crate::geometry::{Lens, Mat2, Misalignment, Rect, Transform, Vec2, Vec3, apply};
use crate::messages::image::Calibration;
use crate::settings::settings;

/// The standard deviation of the camera's tilt and of the floor's slope together, in radians.
const TILT_ERROR: f64 = 0.01;
/// The standard deviation of height, as a share of it. It allows for children and for stooping.
const HEIGHT_ERROR: f64 = 0.15;
/// The least height of someone who sits, crouches or is a child, as a share of the usual one.
pub(super) const SHORTEST: f64 = 0.45;
/// The standard deviation of the height of standing adults, as a share of it.
pub(super) const ADULT_SPREAD: f64 = 0.05;
/// The part of [`TILT_ERROR`] that is allowed for when the feet tell someone's height. All of it
/// would explain away a seated person before a low camera.
const STEADY_TILT_ERROR: f64 = 0.002;
/// Under this total weight, the feet are about four standard deviations from anyone's.
const MIN_FIT: f64 = 1e-6;
/// From fewer metres above the floor, everyone's feet are on the horizon.
pub(super) const MIN_CAMERA_HEIGHT: f64 = 0.15;
/// The width of a person's box as a share of their height, and its error as a share of itself.
const WIDTH: f64 = 0.3;
const WIDTH_ERROR: f64 = 0.3;
/// A side within this share of the image's size from its edge has been cut off by that edge.
const EDGE: f64 = 0.005;
/// Beyond this sine of the angle below the horizon, a person is seen from above.
const STEEP: f64 = 0.82;
/// No position is known better than this, in metres: a body is not a point.
const BODY_ERROR: f64 = 0.05;
/// Metres from the chest to the middle of the body.
pub(super) const HALF_THICKNESS: f64 = 0.1;
/// The error of a stereo depth of 1 m, in metres. It grows with the square.
const DEPTH_ERROR: f64 = 0.005;
/// A box of which a nearer one covers more than this share shows too much of someone else.
const MAX_COVERED: f64 = 0.25;

settings! {
    /// What is assumed of people and of the floor.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) struct Stature {
        /// The floor's z in the fixed frame.
        pub ground_height: f64 => number(-1e4..=1e4).unit("m").otherwise("`floor.height`, or 0"),
        /// Used where the feet do not give the range.
        pub person_height: f64 = 1.7 => number(0.1..=5.0).unit("m"),
        /// The error of a box's side. It replaces `cartesian_noise_params`.
        pub pixel_noise: f64 = 0.025 => number(0.001..=1.0).unit("box heights"),
    }
}

/// A camera at one instant.
pub(crate) struct View {
    pub lens: Lens,
    pub size: Vec2,
    /// The pixels on each side that the detector does not look at.
    pub margin: Vec2,
    /// Of the optical frame, in the fixed frame.
    pub pose: Transform,
}

pub(super) fn stretched(rect: &Rect, scale: Vec2) -> Rect {
    Rect::upright(rect.centre.component_mul(&scale), rect.size.component_mul(&scale))
}

/// A distance along the ground, and its standard deviation.
#[derive(Clone, Copy)]
struct Range {
    metres: f64,
    error: f64,
}

/// A person's height as a share of the usual one, h. Their feet are `seen` radians below the
/// horizon, give or take `error`, and would be `usual` / h below it.
///
/// The prior is half standing adults, and half anything down to [`SHORTEST`]. The result is the
/// mean under the square of the posterior, which keeps near the mode but does not jump as that does.
fn relative_height(seen: f64, error: f64, usual: f64) -> f64 {
    let bell = |deviations: f64| (-0.5 * deviations * deviations).exp();
    let mut sum = 0.0;
    let mut total = 0.0;
    for step in 0..30 {
        let height = SHORTEST + f64::from(step) * ADULT_SPREAD / 2.0;
        let adult = bell((height - 1.0) / ADULT_SPREAD) / (ADULT_SPREAD * TAU.sqrt());
        let shorter = if height < 1.0 { 1.0 / (1.0 - SHORTEST) } else { 0.0 };
        let weight = ((adult + shorter) * bell((seen - usual / height) / error)).powi(2);
        sum += weight * height;
        total += weight;
    }
    // Feet that fit nobody say that the floor is elsewhere.
    if total > MIN_FIT { sum / total } else { 1.0 }
}

impl View {
    /// Some drivers name the camera's body frame, whose z axis points up, for its optical frame.
    pub(crate) fn new(lens: Lens, size: Vec2, mut pose: Transform) -> Self {
        if (pose.rotation * Vec3::y()).z.abs() < 0.3 && (pose.rotation * Vec3::z()).z > 0.3 {
            let optical = Matrix3::from_columns(&[-Vec3::y(), -Vec3::z(), Vec3::x()]);
            pose.rotation *= Rotation3::from_matrix_unchecked(optical);
        }
        Self { lens, size, margin: Vec2::zeros(), pose }
    }

    /// `pose` is that of the calibration's frame.
    pub(crate) fn of(calibration: &Calibration, pose: Transform) -> Self {
        let mut view = Self::new(calibration.lens, calibration.size, pose);
        view.pose.translation.vector = apply(&view.pose, Vec3::x() * calibration.baseline);
        view
    }

    /// Pitches a camera that faces along `yaw` further down, and raises it.
    pub(super) fn tilt(&mut self, yaw: f64, by: &Misalignment) {
        let left = Vec3::new(-yaw.sin(), yaw.cos(), 0.0);
        self.pose.rotation = UnitQuaternion::new(left * by.pitch) * self.pose.rotation;
        self.pose.translation.z += by.height;
    }

    /// The same box in a scaled copy of the image.
    pub(crate) fn scaled(&self, rect: &Rect, size: Vec2) -> Rect {
        stretched(rect, size.component_div(&self.size))
    }

    /// The box of someone who is `tall`, around a point of the fixed frame.
    pub(crate) fn outline(&self, middle: Vec3, tall: f64) -> Option<Rect> {
        let sight = middle - self.pose.translation.vector;
        let aside = Vec3::z().cross(&sight).try_normalize(1e-6)? * WIDTH * tall / 2.0;
        let corner = |(across, up): (f64, f64)| {
            self.lens.pixel(
                self.pose.rotation.inverse()
                    * (sight + aside * across + Vec3::z() * up * tall / 2.0),
            )
        };
        let [a, b, c, d] = [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(corner);
        Rect::around([a?, b?, c?, d?])
    }

    /// Whether a box shows enough of its person, and little enough of the `others`, to describe them.
    pub(crate) fn shows_clearly(&self, rect: &Rect, others: &[Rect]) -> bool {
        let covers = |other: &Rect| {
            other.high().y > rect.high().y && rect.intersection(other) > MAX_COVERED * rect.area()
        };
        let [[left, _], [right, _]] = self.cuts(rect);
        (0.0..self.size.x).contains(&rect.centre.x) && !left && !right && !others.iter().any(covers)
    }

    /// How far above the floor the feet of a whole box are, if its person has this share of the
    /// usual `height`, in units of what ordinary errors explain.
    pub(super) fn misfit(&self, rect: &Rect, height: f64, stature: &Stature) -> Option<f64> {
        let is_upright = (self.pose.rotation * Vec3::y()).z < -0.5;
        if self.cuts(rect).as_flattened().contains(&true)
            || !is_upright
            || self.ray(rect.centre)?.z < -STEEP
        {
            return None;
        }
        let slope =
            |y: f64| self.ray(Vec2::new(rect.centre.x, y)).map(|ray| ray.z / ray.xy().norm());
        let head = slope(rect.low().y)?;
        let feet = slope(rect.high().y)?;
        let range = height * stature.person_height / (head - feet);
        let up = self.pose.translation.z - stature.ground_height;
        Some((up + feet * range) / (HEIGHT_ERROR * up).hypot(TILT_ERROR * range).hypot(BODY_ERROR))
    }

    /// The middle of the person whose chest is `depth` metres along the optical axis, and its covariance.
    pub(crate) fn locate_at(
        &self,
        rect: &Rect,
        depth: f64,
        stature: &Stature,
    ) -> Option<(Vec3, Mat2)> {
        let ray = self.lens.ray(rect.centre).filter(|ray| ray.z > 0.0)?;
        let sight = self.pose.rotation * (ray * depth / ray.z);
        let flat = sight.xy() / sight.norm();
        let along = flat * (DEPTH_ERROR * depth * depth).hypot(BODY_ERROR);
        let across =
            (stature.pixel_noise * rect.size.y * depth / self.lens.focal.x).hypot(BODY_ERROR);
        let place = self.pose.translation.vector + sight + (flat * HALF_THICKNESS).push(0.0);
        Some((place, along * along.transpose() + Mat2::identity() * across * across))
    }

    /// Whether the image's edge cuts off the left and the top of `rect`, and its right and bottom.
    /// A box that reaches well past the edge is whole: its detector has guessed the rest.
    pub(crate) fn cuts(&self, rect: &Rect) -> [[bool; 2]; 2] {
        [rect.low() - self.margin, self.size - self.margin - rect.high()]
            .map(|room| [0, 1].map(|axis| room[axis].abs() <= (EDGE * self.size[axis]).max(1.5)))
    }

    pub(super) fn ray(&self, pixel: Vec2) -> Option<Vec3> {
        Some(self.pose.rotation * self.lens.ray(pixel)?.normalize())
    }

    /// Where the person in `rect` stands, and the covariance of that. `None` if the box cannot be
    /// a person on the floor.
    pub(crate) fn locate(&self, rect: &Rect, stature: &Stature) -> Option<(Vec2, Mat2)> {
        let [[left, top], [right, bottom]] = self.cuts(rect);
        let origin = self.pose.translation.vector;
        let tall = stature.person_height;
        let noise = (stature.pixel_noise * rect.size.y).max(1.0);
        // Of a person half out of the side, the middle is nearer to the edge than the box's is.
        let hidden = if top || bottom { 0.0 } else { (WIDTH * rect.size.y - rect.size.x).max(0.0) };
        let middle = rect.centre + Vec2::x() * hidden / 2.0 * (f64::from(right) - f64::from(left));
        let across = if left || right { noise.hypot(rect.size.x / 4.0) } else { noise };

        let ray = self.ray(middle)?;
        let upright = (self.pose.rotation * Vec3::y()).z < -0.5;
        if ray.z < -STEEP || !upright {
            let waist = stature.ground_height + tall / 2.0;
            let error = 2.0 * across;
            let (place, spread) =
                self.lens.locate(&self.pose, (middle, Vec2::repeat(error)), waist)?;
            let lean = (place - origin.xy()) * HEIGHT_ERROR * tall / (origin.z - waist);
            let body = Mat2::identity() * BODY_ERROR.powi(2);
            return Some((place, spread + lean * lean.transpose() + body));
        }

        let bearing = ray.xy().try_normalize(1e-9)?;
        // The rise for each metre along the bearing, of the line of sight to a row of the image.
        // A person seen from above leans outwards, so their feet are not under the box's middle.
        let slope = |y: f64| {
            let [a, b] = [-1.0, 1.0].map(|side| self.ray(Vec2::new(middle.x + side * noise, y)));
            let normal = a?.cross(&b?);
            Some(-normal.xy().dot(&bearing) / normal.z)
        };
        let head = slope(rect.low().y)?;
        let feet = slope(rect.high().y)?;
        let slope_error = (noise / self.lens.focal.y).hypot(TILT_ERROR);
        let to_level = |rise: f64, slope: f64, rise_error: f64| -> Range {
            let error = (slope_error * (1.0 + slope * slope) / slope).hypot(rise_error / rise);
            Range { metres: rise / slope, error: error * rise / slope }
        };
        let drop = stature.ground_height - origin.z;
        let by_feet = to_level(drop, feet, 0.02);
        let by_head = to_level(drop + tall, head, HEIGHT_ERROR * tall / 2.0);
        let if_usual = tall / (head - feet);
        let by_height = match -drop > MIN_CAMERA_HEIGHT {
            true => {
                let error = (noise / self.lens.focal.y).hypot(STEADY_TILT_ERROR);
                if_usual * relative_height(-feet, error, -drop / if_usual)
            }
            false => if_usual,
        };
        let sides = [-0.5, 0.5].map(|side| self.ray(rect.centre + Vec2::x() * side * rect.size.x));
        let by_width = WIDTH * tall / sides[0]?.angle(&sides[1]?) * ray.xy().norm();
        let width_error = if left || right { 2.0 * WIDTH_ERROR } else { WIDTH_ERROR };
        // Feet that are well above the horizon belong to a picture, or to someone upstairs.
        if !bottom && drop < 0.0 && feet > 3.0 * slope_error + 0.05 {
            return None;
        }
        let cues = [
            (!bottom && drop < 0.0, by_feet),
            (!bottom && !top, Range { metres: by_height, error: HEIGHT_ERROR * by_height }),
            (bottom && !top, by_head),
            (bottom || top, Range { metres: by_width, error: width_error * by_width }),
        ];
        let applicable = cues.into_iter().filter_map(|(applies, cue)| applies.then_some(cue));
        let usable = applicable.filter(|cue| cue.metres > 0.0 && cue.error < 1e3);
        let Range { metres: mut range, mut error } =
            usable.min_by(|a, b| (a.error / a.metres).total_cmp(&(b.error / b.metres)))?;
        // Feet below the image are nearer than the floor at its lower edge.
        if bottom && by_feet.metres > 0.0 && range > by_feet.metres {
            error = error * by_feet.metres / range;
            range = by_feet.metres;
        }
        let sideways = Vec2::new(-bearing.y, bearing.x) * range * across / self.lens.focal.x;
        let along = bearing * error;
        let spread = along * along.transpose() + sideways * sideways.transpose();
        Some((origin.xy() + bearing * range, spread + Mat2::identity() * BODY_ERROR.powi(2)))
    }
}
