//! How a track moves. Every shape is made of parts: a box is its centre, its size and perhaps its
//! angle.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix4, Rotation2, Vector4};

use super::part::{ANGLE, FREE, Noise, Part, Profile, SIZE, centre_profile, scale_of, variances};
use super::vision::Homography;
use super::{BoxSettings, Distance, Kind, Shape};
use people_tracker_core::estimation::kalman::{Gaussian, Projection};
use people_tracker_core::geometry::{LatLon, Mat2, Rect, Vec2};

/// At the squared Mahalanobis distance d², a box's noise is inflated by
/// min(1 + d² / `OUTLIER`, `MAX_INFLATION`). The cap is there because it may also be a sharp turn.
const OUTLIER: f64 = 10.0;
const MAX_INFLATION: f64 = 4.0;
/// Under the likelihood, a box's error of size counts this many times. Of two people who overlap,
/// size tells the nearer from the further when position cannot.
const SIZE_WEIGHT: f64 = 1.7;
/// Under the likelihood, it is also inflated by 1 + `FADING_INFLATION` × the fall of its score below
/// the track's recent ones: the object is being hidden, and the box shows only a part of it.
const FADING_INFLATION: f64 = 5.0;
/// The least share of its size that a box keeps in a prediction, and in a correction.
const LEAST_PREDICTED: f64 = 0.8;
const LEAST_CORRECTED: f64 = 0.5;
/// The squared Mahalanobis distance beyond which a step of optical flow is not believed.
const FLOW_GATE: f64 = 9.0;

/// What a shape has beside its centre.
#[derive(Clone, Debug)]
enum Extent {
    Point,
    Box {
        size: Part,
        angle: Option<Box<Part>>,
    },
    /// The centre is their mean.
    Keypoints(Vec<Option<Part>>),
    /// The centre is in metres east and north of this place, which keeps up with the track.
    Place(LatLon),
}

/// How well a detection agrees with a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    /// The squared Mahalanobis distance; for keypoints, its mean over those that both have.
    pub squared: f64,
    /// The same, with more weight on the size of a box.
    pub weighted: f64,
    /// The determinant of the centre's innovation covariance, over that of a usual one.
    pub uncertainty: f64,
}

/// The belief about one track's shape.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    pub centre: Part,
    extent: Extent,
    /// The centre of its last detection, moved with the camera since.
    pub last_seen: Vec2,
}

/// The size and the angle of `rect`, in whichever of its four spellings is nearest to `angle`.
#[inline(always)]
fn aligned(rect: &Rect, angle: Option<&Part>) -> (Vec2, Vec2) {
    let Some(angle) = angle else { return (rect.size, Vec2::zeros()) };
    let quarters = ((rect.angle - angle.position().x) / FRAC_PI_2).round();
    let size = if quarters % 2.0 == 0.0 { rect.size } else { rect.size.yx() };
    (size, Vec2::new(rect.angle - quarters * FRAC_PI_2, 0.0))
}

impl Motion {
    pub(crate) fn new(shape: &Shape, noise: &Noise, settings: &BoxSettings) -> Self {
        let scale = shape.rect().map_or(1.0, |rect| scale_of(rect.size));
        let speed = |part: &Profile, scale| variances(part.speed, settings.initial_speed * scale);
        let point = |at| Part::new(at, &noise.centre, speed(centre_profile(settings), scale));
        let (centre, extent) = match shape {
            Shape::Point(at) => (*at, Extent::Point),
            Shape::Place(place) => (Vec2::zeros(), Extent::Place(*place)),
            Shape::Keypoints(all) => {
                let parts = all.iter().map(|at| at.map(point)).collect();
                (shape.centre(LatLon::default()), Extent::Keypoints(parts))
            }
            Shape::Box(rect) => {
                let angle = (settings.kind == Kind::Oriented).then(|| {
                    let error = Mat2::identity() * noise.angle;
                    Box::new(Part::new(Vec2::x() * rect.angle, &error, speed(&ANGLE, 1.0)))
                });
                let size = Part::new(rect.size, &noise.size, speed(&SIZE, scale));
                (rect.centre, Extent::Box { size, angle })
            }
        };
        Self { centre: point(centre), extent, last_seen: centre }
    }

    #[inline]
    pub(crate) fn rect(&self) -> Option<Rect> {
        let Extent::Box { size, angle } = &self.extent else { return None };
        let angle = angle.as_ref().map_or(0.0, |angle| angle.position().x);
        Some(Rect { centre: self.centre.position(), size: size.position(), angle })
    }

    #[inline]
    pub(crate) fn shape(&self) -> Shape {
        match &self.extent {
            Extent::Point => Shape::Point(self.centre.position()),
            Extent::Box { .. } => Shape::Box(self.rect().unwrap_or_default()),
            Extent::Place(anchor) => Shape::Place(anchor.moved(self.centre.position())),
            Extent::Keypoints(parts) => {
                Shape::Keypoints(parts.iter().map(|part| part.map(|p| p.position())).collect())
            }
        }
    }

    /// The length that this track's noise is a fraction of.
    pub(crate) fn scale(&self) -> f64 {
        if let Extent::Box { size, .. } = &self.extent { scale_of(size.position()) } else { 1.0 }
    }

    /// The middle of `shape`, in the axes of this track's centre.
    #[inline]
    pub(crate) fn locate(&self, shape: &Shape) -> Vec2 {
        match (&self.extent, shape) {
            (Extent::Place(anchor), Shape::Place(place)) => anchor.offset_to(*place),
            _ => shape.centre(LatLon::default()),
        }
    }

    /// How far `shape` is from this track's last detection.
    pub(crate) fn travel_to(&self, shape: &Shape) -> f64 {
        (self.locate(shape) - self.last_seen).norm()
    }

    /// Calls `visit` with each point that this track and `shape` both have: the keypoints, or
    /// else the centre.
    #[inline(always)]
    pub(crate) fn shared_points(&self, shape: &Shape, mut visit: impl FnMut(&Part, Vec2)) {
        if let (Extent::Keypoints(parts), Shape::Keypoints(points)) = (&self.extent, shape) {
            let both = parts.iter().zip(points).filter_map(|(part, at)| part.as_ref().zip(*at));
            for (part, at) in both {
                visit(part, at);
            }
        } else {
            visit(&self.centre, self.locate(shape));
        }
    }

    /// `squared` is NaN for keypoints of which none is shared.
    #[inline(always)]
    pub(crate) fn fit(&self, shape: &Shape, noise: &Noise) -> Fit {
        // The usual case needs no mean over points.
        if let (Extent::Box { size, angle: None }, Shape::Box(rect)) = (&self.extent, shape) {
            let (of_centre, determinant) = self.centre.fit(rect.centre, &noise.centre);
            let (of_size, _) = size.fit(rect.size, &noise.size);
            return Fit {
                squared: of_centre + of_size,
                weighted: of_centre + SIZE_WEIGHT * of_size,
                uncertainty: determinant / (noise.usual * noise.usual),
            };
        }
        self.fit_any(shape, noise)
    }

    fn fit_any(&self, shape: &Shape, noise: &Noise) -> Fit {
        let mut sum = 0.0;
        let mut determinants = 0.0;
        let mut count = 0.0;
        self.shared_points(shape, |part, at| {
            let (squared, determinant) = part.fit(at, &noise.centre);
            sum += squared;
            determinants += determinant;
            count += 1.0;
        });
        let mut of_size = 0.0;
        if let (Extent::Box { size, angle }, Shape::Box(rect)) = (&self.extent, shape) {
            let (seen_size, seen_angle) = aligned(rect, angle.as_deref());
            (of_size, _) = size.fit(seen_size, &noise.size);
            if let Some(angle) = angle {
                let (of_angle, _) = angle.fit(seen_angle, &(Mat2::identity() * noise.angle));
                sum += of_angle;
            }
        }
        Fit {
            squared: (sum + of_size) / count,
            weighted: (sum + SIZE_WEIGHT * of_size) / count,
            uncertainty: determinants / (count * noise.usual * noise.usual),
        }
    }

    pub(crate) fn predict(&mut self, dt: f64, settings: &BoxSettings) {
        let scale = self.scale();
        self.centre.predict(dt, centre_profile(settings), scale, settings);
        match &mut self.extent {
            Extent::Point | Extent::Place(_) => {}
            Extent::Keypoints(parts) => {
                for part in parts.iter_mut().flatten() {
                    part.predict(dt, &FREE, 1.0, settings);
                }
            }
            Extent::Box { size, angle } => {
                // A shrinking box must never pass through nothing.
                let least = size.position() * LEAST_PREDICTED;
                size.predict(dt, &SIZE, scale, settings);
                size.set(size.position().sup(&least), size.velocity());
                if let Some(angle) = angle {
                    angle.predict(dt, &ANGLE, 1.0, settings);
                }
            }
        }
    }

    /// What a detection's noise is to be multiplied by. `fading` is how far its score is below the
    /// track's recent ones.
    #[inline]
    pub(crate) fn inflation(
        &self,
        shape: &Shape,
        noise: &Noise,
        fading: f64,
        settings: &BoxSettings,
    ) -> f64 {
        let outlier = |squared: f64| (1.0 + squared * OUTLIER.recip()).min(MAX_INFLATION);
        if settings.distance == Distance::Likelihood {
            outlier(self.fit(shape, noise).weighted) * (1.0 + FADING_INFLATION * fading)
        } else if settings.kind.is_box() {
            outlier(self.fit(shape, noise).squared)
        } else {
            1.0
        }
    }

    pub(crate) fn correct(
        &mut self,
        shape: &Shape,
        noise: &Noise,
        inflation: f64,
        settings: &BoxSettings,
    ) {
        let seen = self.locate(shape);
        let filter = settings.filter;
        self.centre.correct(seen, &noise.centre, inflation, filter);
        self.last_seen = seen;
        match (&mut self.extent, shape) {
            (Extent::Box { size, angle }, Shape::Box(rect)) => {
                let (seen_size, seen_angle) = aligned(rect, angle.as_deref());
                let least = size.position().inf(&seen_size) * LEAST_CORRECTED;
                size.correct(seen_size, &noise.size, inflation, filter);
                size.set(size.position().sup(&least), size.velocity());
                if let Some(angle) = angle {
                    angle.correct(seen_angle, &(Mat2::identity() * noise.angle), inflation, filter);
                }
            }
            (Extent::Keypoints(parts), Shape::Keypoints(points)) => {
                self.centre.belief = correct_keypoints(parts, points, &noise.centre, settings);
            }
            (Extent::Place(anchor), _) => {
                let here = anchor.moved(self.centre.position());
                let turn = Rotation2::new(anchor.turn_to(here));
                self.last_seen = turn * (seen - self.centre.position());
                self.centre.transform(Vec2::zeros(), turn.matrix());
                *anchor = here;
            }
            _ => {}
        }
    }

    /// Forgets any manoeuvre, which a track that is not seen cannot be shown to keep up.
    pub(crate) fn miss(&mut self) {
        self.centre.drift = Vec2::zeros();
        match &mut self.extent {
            Extent::Box { size, .. } => size.drift = Vec2::zeros(),
            Extent::Keypoints(all) => {
                for part in all.iter_mut().flatten() {
                    part.drift = Vec2::zeros();
                }
            }
            Extent::Point | Extent::Place(_) => {}
        }
    }

    /// Moves with a camera that has only slid.
    pub(crate) fn shift(&mut self, by: Vec2) {
        self.centre.shift(by);
        self.last_seen += by;
        if let Extent::Keypoints(parts) = &mut self.extent {
            for part in parts.iter_mut().flatten() {
                part.shift(by);
            }
        }
    }

    /// Moves with the camera. A track that it would send past the horizon stays where it is.
    pub(crate) fn warp(&mut self, camera: &Homography) {
        let Some((centre, linear)) = camera.locally(self.centre.position()) else { return };
        self.last_seen = centre + linear * (self.last_seen - self.centre.position());
        self.centre.transform(centre, &linear);
        match &mut self.extent {
            Extent::Point | Extent::Place(_) => {}
            Extent::Box { size, angle } => {
                let zoom = linear.determinant().abs().sqrt();
                size.transform(size.position() * zoom, &(Mat2::identity() * zoom));
                let turn = (linear.m21 - linear.m12).atan2(linear.trace());
                if let Some(angle) = angle {
                    angle.shift(Vec2::x() * turn);
                }
            }
            Extent::Keypoints(parts) => {
                for part in parts.iter_mut().flatten() {
                    if let Some((position, linear)) = camera.locally(part.position()) {
                        part.transform(position, &linear);
                    }
                }
            }
        }
    }

    /// Takes the place to which optical flow has carried the box in the `dt` just predicted.
    /// Flow measures a step and not a position, so only the velocity becomes more certain.
    /// If `wary`, a step far from the predicted one is refused: it belongs to something in front.
    pub(crate) fn carry(&mut self, to: &Rect, dt: f64, wary: bool, settings: &BoxSettings) -> bool {
        let step_error = (settings.measurement_noise * self.scale() / dt).powi(2);
        let belief = &mut self.centre.belief;
        let mut cross = belief.covariance.fixed_columns::<2>(2).into_owned();
        let covariance = cross.fixed_rows::<2>(2) + Mat2::identity() * step_error;
        cross.fixed_rows_mut::<2>(0).fill(0.0);
        let innovation = (to.centre - belief.mean.xy()) / dt;
        let squared =
            covariance.try_inverse().map_or(0.0, |inverse| innovation.dot(&(inverse * innovation)));
        if wary && squared > FLOW_GATE {
            return false;
        }
        if settings.filter {
            // Dropping the link between position and velocity keeps the covariance valid.
            belief.covariance.fixed_view_mut::<2, 2>(0, 2).fill(0.0);
            belief.covariance.fixed_view_mut::<2, 2>(2, 0).fill(0.0);
            belief.correct(&Projection { mean: Vec2::zeros(), covariance, cross }, &innovation);
        }
        self.centre.set(to.centre, self.centre.velocity());
        if let Extent::Box { size, .. } = &mut self.extent {
            size.set(to.size, Vec2::zeros());
        }
        true
    }
}

/// Corrects the keypoints that were seen, takes the others along, and returns their mean.
fn correct_keypoints(
    parts: &mut [Option<Part>],
    points: &[Option<Vec2>],
    noise: &Mat2,
    settings: &BoxSettings,
) -> Gaussian<4> {
    let mut change = Vec2::zeros();
    let mut velocity = Vec2::zeros();
    let mut count = 0f64;
    for (part, at) in parts.iter_mut().zip(points).filter_map(|(p, at)| p.as_mut().zip(*at)) {
        change -= part.position();
        part.correct(at, noise, 1.0, settings.filter);
        change += part.position();
        velocity += part.velocity();
        count += 1.0;
    }
    change /= count.max(1.0);
    velocity /= count.max(1.0);
    for (part, at) in parts.iter_mut().zip(points) {
        match (&mut *part, at) {
            (Some(unseen), None) => unseen.set(unseen.position() + change, velocity),
            (None, Some(at)) => {
                let speed = variances(FREE.speed, settings.initial_speed);
                part.insert(Part::new(*at, noise, speed)).set(*at, velocity);
            }
            _ => {}
        }
    }
    let beliefs = parts.iter().flatten().map(|part| part.belief);
    let count = beliefs.clone().count() as f64;
    Gaussian {
        mean: beliefs.clone().map(|belief| belief.mean).sum::<Vector4<f64>>() / count,
        covariance: beliefs.map(|belief| belief.covariance).sum::<Matrix4<f64>>() / count,
    }
}
