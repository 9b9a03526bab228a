//! Refining a misalignment by iteratively reweighted least squares, with its standard errors.

use std::ops::Range;

use nalgebra::{Matrix6, Vector6};

use super::comparison::Comparison;
use crate::geometry::Misalignment;

/// These are by [`Misalignment::to_vector`]. The standard deviations of a step, which only hold
/// back what the data says nothing of.
const STEP: [f64; 6] = [0.3, 1.5, 1.5, 0.5, 0.1, 0.5];
/// A smaller figure is not worth correcting.
const SMALLEST: [f64; 6] = [0.0035, 0.02, 0.02, 0.008, 0.0025, 0.02];
/// A figure is kept if it is this many standard errors from zero.
const KEPT: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub misalignment: Misalignment,
    errors: Vector6<f64>,
    /// For each figure, the metres by which one unit of it moves the walkers, once the other figures
    /// have made up for what they can.
    effects: Vector6<f64>,
    pub free: [bool; 6],
}

impl Fit {
    pub(super) fn from(misalignment: Misalignment, comparison: &Comparison<'_>) -> Self {
        let free = std::array::from_fn(|index| index < 4 || comparison.height.is_some());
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
            let (mut normal, mut pulls) =
                (Matrix6::zeros(), vec![Vector6::zeros(); comparison.walks]);
            let (mut weights, mut squares, mut information) = (1e-9, 0.0, 1e-9);
            for row in comparison.rows(span.clone()) {
                for (candidate, weight) in row.matches(&correction, widening) {
                    let miss = candidate.other.position - correction.position(row.segment);
                    let jacobian = correction.jacobian(row.segment);
                    let gain = jacobian.tr_mul(&candidate.information) * weight;
                    normal += gain * jacobian;
                    pulls[row.walk] += (gain * miss).component_mul(&mask);
                    weights += weight;
                    information += weight * candidate.information.trace() / 2.0;
                    squares += weight * miss.dot(&(candidate.information * miss));
                }
            }
            let normal = normal.component_mul(&(mask * mask.transpose()))
                + Matrix6::from_diagonal(&Vector6::from(STEP).map(|step| step.powi(-2)));
            let Some(inverse) = normal.cholesky().map(|factor| factor.inverse()) else { break };
            let step = inverse * pulls.iter().sum::<Vector6<f64>>();
            self.misalignment = Misalignment::from_vector(self.misalignment.to_vector() + step);
            // The sandwich estimate, clustered by walk, which is too small where walks are few.
            let walks = pulls.iter().filter(|pull| **pull != Vector6::zeros()).count() as f64;
            let spread: Matrix6<f64> = pulls.iter().map(|pull| pull * pull.transpose()).sum();
            let clustered = inverse * spread * inverse * (1.0 + 8.0 / walks.max(1.0));
            let independent = inverse * squares / weights;
            self.errors = clustered.diagonal().sup(&independent.diagonal()).map(f64::sqrt);
            self.effects = inverse.diagonal().map(|own| (own * information).sqrt().recip());
        }
        self
    }

    /// Sets to zero the figures that cannot be told from it, and those that do less than the
    /// detectors differ on each person anyway. They go one at a time, since people who all walk one
    /// way make a latency look like an offset, and then either is needed.
    pub(super) fn pruned(mut self, comparison: &Comparison<'_>, span: Range<usize>) -> Self {
        let anyway = comparison.lasting_difference(self.misalignment, span.clone());
        loop {
            let mut vector = self.misalignment.to_vector();
            let least =
                |at: usize| SMALLEST[at].max(KEPT * self.errors[at]).max(anyway / self.effects[at]);
            let strength = |at: usize| vector[at].abs() / least(at);
            let free = (0..6).filter(|&at| self.free[at]);
            let weakest = free.min_by(|&a, &b| strength(a).total_cmp(&strength(b)));
            let Some(at) = weakest.filter(|&at| strength(at) < 1.0) else { return self };
            (vector[at], self.free[at]) = (0.0, false);
            self.misalignment = Misalignment::from_vector(vector);
            self = self.refine(comparison, span.clone(), &[3.0, 1.0, 1.0]);
        }
    }

    /// By how many standard errors its clearest figure differs from zero.
    pub(super) fn significance(&self) -> f64 {
        let vector = self.misalignment.to_vector();
        (0..6)
            .filter(|&at| self.free[at])
            .map(|at| vector[at].abs() / self.errors[at])
            .fold(0.0, f64::max)
    }
}
