//! A camera's lens: from pixels to rays, and from a pixel to the ground.
//!
//! Rays are in the optical frame: x to the right, y down, z ahead.

use super::{Mat2, Transform, Vec2, Vec3};

/// Newton's method, which undoes the distortion: its most steps, and its error on the plane z = 1.
const MAX_STEPS: usize = 20;
const TOLERANCE: f64 = 1e-11;

/// How a lens bends straight lines, with coefficients in OpenCV's order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Distortion {
    #[default]
    None,
    /// k1, k2, p1, p2, k3, k4, k5, k6.
    Rational([f64; 8]),
    /// A fisheye's k1 to k4.
    Equidistant([f64; 4]),
}

/// A pinhole camera with distortion, in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lens {
    pub focal: Vec2,
    pub centre: Vec2,
    pub distortion: Distortion,
}

/// The derivative of `map` at `point`, by central differences `step` to each side.
fn slope(map: impl Fn(Vec2) -> Option<Vec2>, point: Vec2, step: f64) -> Option<Mat2> {
    let along = |axis: Vec2| Some(map(point + axis * step)? - map(point - axis * step)?);
    Some(Mat2::from_columns(&[along(Vec2::x())?, along(Vec2::y())?]) / (2.0 * step))
}

impl Lens {
    /// Distorts a point of the plane z = 1, or for a fisheye, an angle from the axis.
    fn distort(&self, p: Vec2) -> Vec2 {
        let r2 = p.norm_squared();
        let series = |terms: &[f64]| 1.0 + terms.iter().rfold(0.0, |sum, k| (sum + k) * r2);
        match self.distortion {
            Distortion::None => p,
            Distortion::Equidistant(terms) => p * series(&terms),
            Distortion::Rational([k1, k2, p1, p2, k3, k4, k5, k6]) => {
                let skew = Vec2::new(p2, p1);
                p * (series(&[k1, k2, k3]) / series(&[k4, k5, k6]) + 2.0 * skew.dot(&p)) + skew * r2
            }
        }
    }

    /// The direction that `pixel` looks in. `None` where the lens's model cannot be inverted.
    pub fn ray(&self, pixel: Vec2) -> Option<Vec3> {
        let wanted = (pixel - self.centre).component_div(&self.focal);
        let mut p = wanted;
        for _ in 0..MAX_STEPS {
            let error = self.distort(p) - wanted;
            if error.norm() < TOLERANCE {
                return Some(match (self.distortion, p.norm()) {
                    (Distortion::Equidistant(_), angle) if angle > 0.0 => {
                        (p * (angle.sin() / angle)).push(angle.cos())
                    }
                    _ => p.push(1.0),
                });
            }
            p -= slope(|p| Some(self.distort(p)), p, 1e-6)?.try_inverse()? * error;
        }
        None
    }

    /// The pixel that looks along `ray`. `None` if that points backwards.
    pub fn pixel(&self, ray: Vec3) -> Option<Vec2> {
        let flat = (ray.z > 0.0).then(|| ray.xy() / ray.z)?;
        let p = match (self.distortion, flat.norm()) {
            (Distortion::Equidistant(_), length) if length > 0.0 => flat * (length.atan() / length),
            _ => flat,
        };
        Some(self.centre + self.distort(p).component_mul(&self.focal))
    }

    /// Where `pixel` meets the level plane z = `height`, for an optical frame at `pose`.
    pub(crate) fn meet_level(&self, pose: &Transform, pixel: Vec2, height: f64) -> Option<Vec2> {
        let ray = pose.rotation * self.ray(pixel)?;
        let origin = pose.translation.vector;
        let length = (height - origin.z) / ray.z;
        (length > 0.0 && length.is_finite()).then(|| (origin + ray * length).xy())
    }

    /// The same, with the covariance that errors of `sigma` pixels across and down give it.
    pub fn locate(
        &self,
        pose: &Transform,
        (pixel, sigma): (Vec2, Vec2),
        height: f64,
    ) -> Option<(Vec2, Mat2)> {
        let meet = |pixel| self.meet_level(pose, pixel, height);
        let spread = slope(meet, pixel, 1e-4 * self.focal.x)? * Mat2::from_diagonal(&sigma);
        Some((meet(pixel)?, spread * spread.transpose()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rays_agree_with_opencv() {
        // The pixels are those of cv2.projectPoints and cv2.fisheye.projectPoints for this ray.
        let ray = Vec3::new(0.5, -0.3, 1.0).normalize();
        for (distortion, pixel) in [
            (
                Distortion::Rational([-0.3, 0.1, 0.002, -0.003, 0.01, 0.02, 0.0, 0.01]),
                [544.304, 102.761],
            ),
            (Distortion::Equidistant([0.05, -0.02, 0.01, 0.003]), [549.189, 99.736]),
        ] {
            let lens = Lens {
                focal: Vec2::new(500.0, 510.0),
                centre: Vec2::new(320.0, 240.0),
                distortion,
            };
            assert!((lens.ray(pixel.into()).unwrap().normalize() - ray).norm() < 1e-5);
            assert!((lens.pixel(ray).unwrap() - Vec2::from(pixel)).norm() < 1e-2);
        }
    }
}
