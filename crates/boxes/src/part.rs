//! The filter of one part of a shape, which is a point on a plane with a constant velocity, and
//! the noise of each kind of part.

use nalgebra::Vector4;

use super::{BoxSettings, Detection, Kind};
use people_tracker_core::estimation::{State, mahalanobis};
use people_tracker_core::geometry::{Mat2, Vec2};
use people_tracker_core::lanes::max;

/// How a part's noise relates to the settings, along each of its two axes.
pub(crate) struct Profile {
    /// In units of `measurement_noise`: a detection's error, and the part's random walk in 1 s.
    error: [f64; 2],
    wander: [f64; 2],
    /// In units of `process_noise` and of `initial_speed`.
    acceleration: [f64; 2],
    pub speed: [f64; 2],
}

/// People move across an image more freely than up and down it.
const UPRIGHT: Profile =
    Profile { error: [1.0, 1.5], wander: [4.25; 2], acceleration: [1.0, 0.4], speed: [1.0, 0.4] };
pub(crate) const FREE: Profile =
    Profile { error: [1.0; 2], wander: [4.25; 2], acceleration: [1.0; 2], speed: [1.0; 2] };
pub(crate) const SIZE: Profile = Profile {
    error: [2.5, 2.25],
    wander: [4.5; 2],
    acceleration: [0.1, 0.27],
    speed: [0.03, 0.08],
};
/// In radians, whatever the box's scale. The second axis is idle.
pub(crate) const ANGLE: Profile =
    Profile { error: [4.0; 2], wander: [5.0; 2], acceleration: [3.0; 2], speed: [1.0; 2] };

/// A detection's error is `measurement_noise` × (1 + `WEAK_ERROR` (1 − score)).
const WEAK_ERROR: f64 = 3.0;
/// The variance of a usual innovation, in units of (`measurement_noise` × scale)².
const USUAL_VARIANCE: f64 = 2.5;
/// A box's scale is this times √area.
const SCALE: f64 = 1.6;
/// A part whose innovations keep one sign is manoeuvring. With their running mean m, in standard
/// deviations, its process noise is multiplied by 1 + `DRIFT_GAIN` max(m² − `DRIFT_BY_CHANCE`, 0).
const DRIFT_GAIN: f64 = 100.0;
const DRIFT_BY_CHANCE: f64 = 0.3;
/// The weight of each innovation in m, and the most standard deviations that it counts for.
const DRIFT_RATE: f64 = 0.15;
const MAX_DRIFT: f64 = 3.0;

pub(crate) fn variances(factors: [f64; 2], unit: f64) -> Mat2 {
    Mat2::from_diagonal(&(Vec2::from(factors) * unit).map(|sigma| sigma * sigma))
}

pub(crate) fn centre_profile(settings: &BoxSettings) -> &'static Profile {
    if settings.kind == Kind::Upright { &UPRIGHT } else { &FREE }
}

/// The length that a box's noise is a fraction of: about the height of a standing person's box.
pub(crate) fn scale_of(size: Vec2) -> f64 {
    SCALE * (size.x * size.y).sqrt()
}

/// The covariances of one detection.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    pub centre: Mat2,
    pub size: Mat2,
    pub angle: f64,
    /// The variance of a usual innovation, against which a track's uncertainty is measured.
    pub usual: f64,
}

impl Noise {
    #[inline]
    pub(crate) fn of(detection: &Detection, settings: &BoxSettings) -> Self {
        let scale = detection.shape.rect().map_or(1.0, |rect| scale_of(rect.size));
        let weakness = 1.0 - detection.score.clamp(0.0, 1.0);
        let error = settings.measurement_noise * (1.0 + WEAK_ERROR * weakness);
        let [centre, size] = detection.covariance.as_deref().copied().unwrap_or_else(|| {
            [centre_profile(settings), &SIZE].map(|part| variances(part.error, error * scale))
        });
        let usual = USUAL_VARIANCE * (settings.measurement_noise * scale).powi(2);
        Self { centre, size, angle: (ANGLE.error[0] * error).powi(2), usual }
    }

    /// With further variances of the centre along each axis.
    #[inline]
    pub(crate) fn shaken(&self, shake: Vec2) -> Self {
        Self { centre: self.centre + Mat2::from_diagonal(&shake), ..*self }
    }
}

/// A point on a plane, with its velocity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub belief: State,
    /// The running mean of its innovations, in standard deviations.
    pub drift: Vec2,
}

impl Part {
    pub(crate) fn new(position: Vec2, noise: &Mat2, speed: Mat2) -> Self {
        Self { belief: State::at(position, noise, &speed), drift: Vec2::zeros() }
    }

    #[inline]
    pub(crate) fn position(&self) -> Vec2 {
        self.belief.position()
    }

    #[inline]
    pub(crate) fn velocity(&self) -> Vec2 {
        self.belief.velocity()
    }

    /// The covariance of the position.
    #[inline]
    pub(crate) fn spread(&self) -> Mat2 {
        self.belief.position_covariance()
    }

    pub(crate) fn set(&mut self, position: Vec2, velocity: Vec2) {
        self.belief.mean = Vector4::new(position.x, position.y, velocity.x, velocity.y);
    }

    pub(crate) fn shift(&mut self, by: Vec2) {
        self.set(self.position() + by, self.velocity());
    }

    #[inline(always)]
    pub(crate) fn predict(
        &mut self,
        dt: f64,
        profile: &Profile,
        scale: f64,
        settings: &BoxSettings,
    ) {
        let density = Vec2::from_fn(|axis, _| {
            let freedom = 1.0 + DRIFT_GAIN * max(self.drift[axis].powi(2) - DRIFT_BY_CHANCE, 0.0);
            (profile.acceleration[axis] * settings.process_noise * scale).powi(2) * freedom
        });
        self.belief.predict_cv(dt, density);
        // A box's edges shift with pose and occlusion, which a point does not.
        if settings.kind.is_box() {
            let mut spread = self.belief.covariance.fixed_view_mut::<2, 2>(0, 0);
            spread += variances(profile.wander, settings.measurement_noise * scale) * dt;
        }
    }

    /// The squared Mahalanobis distance to `seen`, and the determinant of its covariance.
    #[inline]
    pub(crate) fn fit(&self, seen: Vec2, noise: &Mat2) -> (f64, f64) {
        mahalanobis(seen - self.position(), &(self.spread() + noise))
    }

    /// Takes in `seen`, with its noise multiplied by `inflation`.
    #[inline(always)]
    pub(crate) fn correct(&mut self, seen: Vec2, noise: &Mat2, inflation: f64, filter: bool) {
        let innovation = seen - self.position();
        let sigmas = (self.spread() + noise).diagonal().map(f64::sqrt);
        let error =
            innovation.component_div(&sigmas).map(|error| error.clamp(-MAX_DRIFT, MAX_DRIFT));
        self.drift += (error - self.drift) * DRIFT_RATE;
        self.belief.correct(&self.belief.leading(&(noise * inflation)), &innovation);
        if !filter {
            self.set(seen, Vec2::zeros());
        }
    }

    /// Moves to `position`, with the velocity and the covariance taken through `linear`.
    pub(crate) fn transform(&mut self, position: Vec2, linear: &Mat2) {
        self.belief = self.belief.moved(linear, Vec2::zeros());
        self.set(position, self.velocity());
    }
}
