//! The Kalman filter's belief and its one update, for a state of any size.
//!
//! The linear, extended and unscented filters differ only in how they project the belief into
//! the space of the observation. Each makes a [`Projection`], and [`Gaussian::correct`] does the rest.

use nalgebra::{SMatrix, SVector};

/// A belief about a state of `N` numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian<const N: usize> {
    pub mean: SVector<f64, N>,
    pub covariance: SMatrix<f64, N, N>,
}

/// What a belief expects of an observation of `M` numbers.
#[derive(Clone, Copy, Debug)]
pub struct Projection<const N: usize, const M: usize> {
    pub mean: SVector<f64, M>,
    /// The covariance of the innovation, S, which includes the observation's noise.
    pub covariance: SMatrix<f64, M, M>,
    /// The covariance between the state and the observation.
    pub cross: SMatrix<f64, N, M>,
}

/// A function from the state to what a sensor measures.
pub trait Observation<const N: usize, const M: usize> {
    fn observe(&self, state: &SVector<f64, N>) -> SVector<f64, M>;
    fn jacobian(&self, state: &SVector<f64, N>) -> SMatrix<f64, M, N>;
    /// `a - b`, with any angles wrapped.
    fn difference(&self, a: &SVector<f64, M>, b: &SVector<f64, M>) -> SVector<f64, M>;
}

impl<const N: usize> Gaussian<N> {
    /// Projects onto the state's first `M` numbers. This is linear, so it is exactly what both
    /// [`Self::extended`] and [`Self::unscented`] would give.
    #[inline(always)]
    pub fn leading<const M: usize>(&self, noise: &SMatrix<f64, M, M>) -> Projection<N, M> {
        Projection {
            mean: self.mean.fixed_rows::<M>(0).into(),
            covariance: self.covariance.fixed_view::<M, M>(0, 0) + noise,
            cross: self.covariance.fixed_columns::<M>(0).into(),
        }
    }

    /// The EKF's projection: the model is linearised at the mean.
    pub(crate) fn extended<const M: usize>(
        &self,
        model: &impl Observation<N, M>,
        noise: &SMatrix<f64, M, M>,
    ) -> Projection<N, M> {
        let jacobian = model.jacobian(&self.mean);
        let cross = self.covariance * jacobian.transpose();
        Projection { mean: model.observe(&self.mean), covariance: jacobian * cross + noise, cross }
    }

    /// The UKF's projection, through Julier's sigma points with κ = 0. No weight is negative, so
    /// S stays positive definite however curved the model is.
    pub(crate) fn unscented<const M: usize>(
        &self,
        model: &impl Observation<N, M>,
        noise: &SMatrix<f64, M, M>,
    ) -> Projection<N, M> {
        let Some(root) = self.root() else { return self.extended(model, noise) };
        let spread = root * (N as f64).sqrt();
        // Differences from the mean's own image keep an average of angles away from the wrap.
        let centre = model.observe(&self.mean);
        let mut shift = SVector::<f64, M>::zeros();
        let mut square = SMatrix::<f64, M, M>::zeros();
        let mut cross = SMatrix::<f64, N, M>::zeros();
        let weight = 0.5 / N as f64;
        for column in spread.column_iter() {
            for step in [column * 1.0, -column] {
                let image = model.difference(&model.observe(&(self.mean + step)), &centre);
                shift += image * weight;
                square += image * image.transpose() * weight;
                cross += step * image.transpose() * weight;
            }
        }
        let covariance = square - shift * shift.transpose() + noise;
        Projection { mean: centre + shift, covariance, cross }
    }

    /// The lower Cholesky factor of the covariance.
    pub fn root(&self) -> Option<SMatrix<f64, N, N>> {
        self.covariance.cholesky().map(|factor| factor.unpack())
    }

    /// The Kalman update, given the observation's difference ν from `projection.mean`. With the cross
    /// covariance C and the gain K = C S⁻¹, it is x + K ν and P − K Cᵀ. A singular S changes nothing.
    #[inline(always)]
    pub fn correct<const M: usize>(
        &mut self,
        projection: &Projection<N, M>,
        innovation: &SVector<f64, M>,
    ) {
        let Some(information) = projection.covariance.try_inverse() else { return };
        // Plain loops over the columns compile to far fewer instructions than matrix products.
        let cross = &projection.cross.data.0;
        let information = &information.data.0;
        for (observed, weights) in information.iter().enumerate() {
            let mut gain = [0.0; N];
            for (column, weight) in cross.iter().zip(weights) {
                for (gain, value) in gain.iter_mut().zip(column) {
                    *gain += value * weight;
                }
            }
            self.mean += SVector::from(gain) * innovation[observed];
            for (column, across) in self.covariance.data.0.iter_mut().zip(&cross[observed]) {
                for (value, gain) in column.iter_mut().zip(gain) {
                    *value -= gain * across;
                }
            }
        }
        // Rounding must not be left to make it asymmetric.
        for column in 1..N {
            for row in 0..column {
                self.covariance.data.0[column][row] = self.covariance.data.0[row][column];
            }
        }
    }
}
