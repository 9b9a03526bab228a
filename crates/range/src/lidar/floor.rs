//! Where the floor is, for a sensor that does not see it.
//!
//! The network knows how high people's hips, shoulders and heads are. So each height of the sensor is
//! tried, and the one at which the scan has the most people is taken.

use people_tracker_core::estimation::network::logistic;

use super::pieces::Piece;

/// The sensor's heights that are tried, in metres: from the first to the second, in these steps.
const LOWEST: f32 = 0.3;
const HIGHEST: f32 = 3.0;
const STEP: f32 = 0.15;
/// A piece counts as far as its log odds exceed this.
const SURE: f64 = 2.0;
/// The best height must give at least this many people.
const LEAST_PEOPLE: f64 = 0.8;

/// The sensor's height, if people show it. `pieces` gives a scan's for a height.
pub(super) fn from_people(mut pieces: impl FnMut(f32) -> Vec<Piece>) -> Option<f32> {
    let heights = (0u8..).map(|step| LOWEST + STEP * f32::from(step));
    let person = |piece: &Piece| logistic(piece.shape.person - SURE) * piece.shape.view.sqrt();
    let counts: Vec<(f32, f64)> = (heights.take_while(|&height| height <= HIGHEST))
        .map(|height| (height, pieces(height).iter().map(person).sum()))
        .collect();
    let most = counts.iter().map(|(_, count)| *count).fold(0.0, f64::max);
    // People differ in height, so the peak is broad. Its middle is surer than its top.
    let weight = |count: f64| (count / most).powi(8);
    let total: f64 = counts.iter().map(|&(_, count)| weight(count)).sum();
    let sum: f64 = counts.iter().map(|&(height, count)| f64::from(height) * weight(count)).sum();
    (most >= LEAST_PEOPLE).then(|| (sum / total) as f32)
}
