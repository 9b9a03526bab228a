//! Refining a misalignment by iteratively reweighted least squares, with its standard errors.
//!
//! With each match's residual r, Jacobian J, information matrix Ω and weight w, one step is
//!
//! ```text
//! N = Σ w JᵀΩJ + diag(STEP)⁻²,    g = Σ w JᵀΩr,    θ ← θ + N⁻¹g
//! ```
//!
//! The parameters θ are in the order of [`Misalignment::to_vector`].

use std::ops::Range;

use nalgebra::{Matrix6, Vector6};

use super::comparison::Comparison;
use crate::geometry::{Misalignment, Pose2, Vec2};

/// The prior standard deviations of a step, which only hold back what the data says nothing of.
const STEP: Misalignment = Misalignment {
    pose: Pose2 { position: Vec2::new(1.5, 1.5), yaw: 0.3 },
    latency: 0.5,
    pitch: 0.1,
    height: 0.5,
};
/// Less than this is not worth correcting.
const SMALLEST: Misalignment = Misalignment {
    pose: Pose2 { position: Vec2::new(0.02, 0.02), yaw: 0.0035 },
    latency: 0.008,
    pitch: 0.0025,
    height: 0.02,
};
/// The parameters that every detector has. The rest are a camera's pitch and height.
const PLANAR: usize = 4;
/// The standard errors by which a parameter must differ from zero to be kept.
const KEPT: f64 = 2.0;
/// The sandwich estimate is too small for n walks, and is multiplied by 1 + `FEW_WALKS` / n.
const FEW_WALKS: f64 = 8.0;
/// The widenings of the fit that follows the removal of a parameter.
const AFTER_PRUNING: [f64; 3] = [3.0, 1.0, 1.0];

#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub misalignment: Misalignment,
    errors: Vector6<f64>,
    /// For each parameter, the metres by which one unit of it moves the walkers, once the other parameters
    /// have made up for what they can.
    effects: Vector6<f64>,
    pub free: [bool; 6],
}

impl Fit {
    pub(super) fn from(misalignment: Misalignment, comparison: &Comparison<'_>) -> Self {
        let free = std::array::from_fn(|index| index < PLANAR || comparison.height.is_some());
        Self {
            misalignment,
            errors: Vector6::repeat(f64::INFINITY),
            effects: Vector6::zeros(),
            free,
        }
    }

    /// One Gauss-Newton step for each of `widenings`, each with the matches made anew.
    pub(super) fn refine(
        mut self,
        comparison: &Comparison<'_>,
        span: Range<usize>,
        widenings: &[f64],
    ) -> Self {
        let mask = Vector6::from(self.free.map(f64::from));
        for &widening in widenings {
            let correction = comparison.correction(self.misalignment);
            let mut normal = Matrix6::zeros();
            // Each walk's part of g.
            let mut gradients = vec![Vector6::zeros(); comparison.walks];
            let mut weights = 1e-9;
            let mut squares = 0.0;
            let mut information = 1e-9;
            for row in comparison.rows(span.clone()) {
                for (candidate, weight) in row.matches(&correction, widening) {
                    let residual = candidate.other.position - correction.position(row.segment);
                    let jacobian = correction.jacobian(row.segment);
                    let gain = jacobian.tr_mul(&candidate.information) * weight;
                    normal += gain * jacobian;
                    gradients[row.walk] += (gain * residual).component_mul(&mask);
                    weights += weight;
                    information += weight * candidate.information.trace() / 2.0;
                    squares += weight * residual.dot(&(candidate.information * residual));
                }
            }
            let normal = normal.component_mul(&(mask * mask.transpose()))
                + Matrix6::from_diagonal(&STEP.to_vector().map(|step| step.powi(-2)));
            let Some(inverse) = normal.cholesky().map(|factor| factor.inverse()) else { break };
            let step = inverse * gradients.iter().sum::<Vector6<f64>>();
            self.misalignment = Misalignment::from_vector(self.misalignment.to_vector() + step);
            // The sandwich estimate, clustered by walk.
            let walks = gradients.iter().filter(|g| **g != Vector6::zeros()).count() as f64;
            let spread: Matrix6<f64> = gradients.iter().map(|g| g * g.transpose()).sum();
            let clustered = inverse * spread * inverse * (1.0 + FEW_WALKS / walks.max(1.0));
            let independent = inverse * squares / weights;
            self.errors = clustered.diagonal().sup(&independent.diagonal()).map(f64::sqrt);
            self.effects = inverse.diagonal().map(|own| (own * information).sqrt().recip());
        }
        self
    }

    /// Sets to zero the parameters that cannot be told from it, and those that do less than the
    /// detectors differ on each person anyway. They go one at a time, since people who all walk one
    /// way make a latency look like an offset, and then either is needed.
    pub(super) fn pruned(mut self, comparison: &Comparison<'_>, span: Range<usize>) -> Self {
        let bias = comparison.lasting_difference(self.misalignment, span.clone());
        let smallest = SMALLEST.to_vector();
        loop {
            let mut vector = self.misalignment.to_vector();
            let least =
                |at: usize| smallest[at].max(KEPT * self.errors[at]).max(bias / self.effects[at]);
            let strength = |at: usize| vector[at].abs() / least(at);
            let free = (0..6).filter(|&at| self.free[at]);
            let weakest = free.min_by(|&a, &b| strength(a).total_cmp(&strength(b)));
            let Some(at) = weakest.filter(|&at| strength(at) < 1.0) else { return self };
            vector[at] = 0.0;
            self.free[at] = false;
            self.misalignment = Misalignment::from_vector(vector);
            self = self.refine(comparison, span.clone(), &AFTER_PRUNING);
        }
    }

    /// By how many standard errors its clearest parameter differs from zero.
    pub(super) fn significance(&self) -> f64 {
        let vector = self.misalignment.to_vector();
        (0..6)
            .filter(|&at| self.free[at])
            .map(|at| vector[at].abs() / self.errors[at])
            .fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignment::search::WIDENINGS;
    use crate::alignment::testing::{Detector, assert_near, comparison, misalignment, recorded};

    /// The fit of a detector against a sound one, before and after pruning.
    fn fits(detector: Detector) -> (Fit, Fit) {
        let aligner = recorded(&[Detector::sound(), detector]);
        let comparison = comparison(&aligner);
        let start = Fit::from(Misalignment::default(), &comparison);
        let fit = start.refine(&comparison, comparison.all(), &WIDENINGS);
        (fit, fit.pruned(&comparison, comparison.all()))
    }

    #[test]
    fn without_noise_it_finds_the_fault_exactly() {
        let fault = misalignment(0.2, -0.15, 0.04, 0.1);
        let (fit, _) = fits(Detector::with(fault));
        assert_near(fit.misalignment, fault, 1e-4);
    }

    #[test]
    fn pruning_leaves_only_the_parameter_that_is_off() {
        let fault = misalignment(0.0, 0.0, 0.05, 0.0);
        let (_, pruned) = fits(Detector { noise: 0.05, ..Detector::with(fault) });
        assert_eq!(pruned.free, [true, false, false, false, false, false]);
        assert_eq!(pruned.misalignment.pose.position, Vec2::zeros());
        assert_near(pruned.misalignment, fault, 0.002);
        assert!(pruned.significance() > 10.0);
    }

    #[test]
    fn noise_alone_is_within_a_few_standard_errors_and_is_pruned_away() {
        let (fit, pruned) = fits(Detector { noise: 0.1, ..Detector::sound() });
        assert!((0.1..3.0).contains(&fit.significance()), "{}", fit.significance());
        assert!(pruned.misalignment.is_zero());
    }
}
