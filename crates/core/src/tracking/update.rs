//! Correcting a belief with one detection: by EKF, UKF or particles, in Cartesian or polar form.

use nalgebra::{Matrix2x4, Matrix4, Vector4};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::settings::{DetectorSettings, FilterType, ObservationModel};
use crate::estimation::kalman::Observation;
use crate::estimation::{State, density};
use crate::geometry::{Mat2, Vec2, wrap_angle};

const PARTICLES: usize = 1000;
/// Nearer to the sensor than this, in metres, a bearing says too little to filter on.
const MIN_POLAR_RANGE: f64 = 0.3;

/// Bearing and range from a sensor at this position.
struct Polar(Vec2);

impl Observation<4, 2> for Polar {
    fn observe(&self, state: &Vector4<f64>) -> Vec2 {
        let offset = state.xy() - self.0;
        Vec2::new(offset.y.atan2(offset.x), offset.norm())
    }

    fn jacobian(&self, state: &Vector4<f64>) -> Matrix2x4<f64> {
        let offset = state.xy() - self.0;
        let range = offset.norm().max(1e-6);
        let (x, y) = (offset.x / range, offset.y / range);
        Matrix2x4::new(-y / range, x / range, 0.0, 0.0, x, y, 0.0, 0.0)
    }

    fn difference(&self, a: &Vec2, b: &Vec2) -> Vec2 {
        Vec2::new(wrap_angle(a.x - b.x), a.y - b.y)
    }
}

/// One detection, in the form that its detector's filter takes it in.
pub(crate) struct FilterUpdate {
    value: Vec2,
    noise: Mat2,
    polar: Option<Polar>,
    filter: FilterType,
}

impl FilterUpdate {
    /// Whether a detector's filter comes to the plain Kalman update.
    #[inline]
    pub(crate) fn is_linear(settings: &DetectorSettings) -> bool {
        settings.observation == ObservationModel::Cartesian
            && settings.filter != FilterType::Particle
    }

    /// `position` and `noise` are Cartesian, in the fixed frame.
    #[inline]
    pub(crate) fn new(
        position: Vec2,
        noise: Mat2,
        sensor: Vec2,
        settings: &DetectorSettings,
    ) -> Self {
        let filter = settings.filter;
        if settings.observation == ObservationModel::Cartesian
            || (position - sensor).norm() < MIN_POLAR_RANGE
        {
            return Self { value: position, noise, polar: None, filter };
        }
        let (polar, at) = (Polar(sensor), Vector4::new(position.x, position.y, 0.0, 0.0));
        let jacobian: Mat2 = polar.jacobian(&at).fixed_columns::<2>(0).into();
        let noise = jacobian * noise * jacobian.transpose();
        Self { value: polar.observe(&at), noise, polar: Some(polar), filter }
    }

    fn minus(&self, expected: &Vec2) -> Vec2 {
        self.polar.as_ref().map_or(self.value - expected, |p| p.difference(&self.value, expected))
    }

    /// Corrects `state`, and returns the detection's likelihood per square metre.
    pub(crate) fn correct(&self, state: &mut State) -> f64 {
        let per_square_metre = if self.polar.is_some() { 1.0 / self.value.y } else { 1.0 };
        if self.filter == FilterType::Particle
            && let Some(likelihood) = self.weigh_particles(state)
        {
            return likelihood * per_square_metre;
        }
        let projection = match (&self.polar, self.filter) {
            (None, _) => state.leading(&self.noise),
            (Some(polar), FilterType::Extended) => state.extended(polar, &self.noise),
            (Some(polar), _) => state.unscented(polar, &self.noise),
        };
        let innovation = self.minus(&projection.mean);
        state.correct(&projection, &innovation);
        density(innovation, &projection.covariance) * per_square_metre
    }

    /// The Gaussian particle filter (Kotecha and Djurić): draw from the prediction, weigh, and
    /// keep the moments. It declines when too few particles carry the weight to give a covariance.
    fn weigh_particles(&self, state: &mut State) -> Option<f64> {
        let root = state.root()?;
        // Seeded by the input, so that a replay gives the same result.
        let seed = self.value.x.to_bits() ^ self.value.y.to_bits().rotate_left(32);
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        let (mut total, mut squares) = (0.0, 0.0);
        let (mut first, mut second) = (Vector4::zeros(), Matrix4::zeros());
        for _ in 0..PARTICLES / 2 {
            let draw = root * Vector4::from_fn(|_, _| random.sample::<f64, _>(StandardNormal));
            for offset in [draw, -draw] {
                let particle = state.mean + offset;
                let expected = self.polar.as_ref().map_or(particle.xy(), |p| p.observe(&particle));
                let weight = density(self.minus(&expected), &self.noise);
                total += weight;
                squares += weight * weight;
                first += offset * weight;
                second += offset * offset.transpose() * weight;
            }
        }
        let effective_particles = total * total / squares;
        (effective_particles >= 30.0 && squares > 0.0).then(|| {
            let shift = first / total;
            state.mean += shift;
            state.covariance = second / total - shift * shift.transpose();
            total / PARTICLES as f64
        })
    }
}

#[cfg(test)]
mod tests;
