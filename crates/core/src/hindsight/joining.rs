//! Which piece continues which.
//!
//! Hindsight knows how the later piece went on, which the live tracker did not. A pair's weight is
//! the log of how much likelier that start is for the same person than for a newcomer, and the
//! best assignment of all pairs is taken.

use std::f64::consts::TAU;

use super::piece::Piece;
use crate::estimation::State;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::geometry::{Grid, Vec2};
use crate::tracking::AppearanceScale;

/// The longest gap that is bridged, and the longest that two pieces of one person overlap, in seconds.
pub(super) const MAX_GAP: f64 = 8.0;
pub(super) const MAX_OVERLAP: f64 = 0.6;
/// The density of the acceleration noise with which paths are carried over a gap, in m²/s³.
const DENSITY: f64 = 0.03;
/// The variances, in m² and m²/s², by which two pieces of one person differ besides that: if they
/// have kept their course, and if they have stopped or turned. The log odds of the latter.
const STEADY: [f64; 2] = [0.01, 0.0];
const SWERVING: [f64; 2] = [0.1, 0.5];
const SWERVE: f64 = -2.0;
/// The log density of newcomers' states, per m² and (m/s)².
const NEWCOMERS: f64 = -6.0;
/// The mean time for which people are hidden, in seconds.
const HIDING_TIME: f64 = 2.0;
/// The log odds that it adds if the live tracker took the two for one person.
const SAME_TRACK: f64 = 1.5;
/// The most metres between the two, and the most starts that an end is compared with.
const REACH: f64 = 16.0;
const MAX_CANDIDATES: usize = 400;

/// The log density of the later state, given the earlier.
fn log_density(mut end: State, mut start: State, gap: f64, slack: [f64; 2]) -> Option<f64> {
    let earlier = if gap > 0.0 { &mut end } else { &mut start };
    earlier.predict_cv(gap.abs(), Vec2::repeat(DENSITY));
    let mut spread = end.covariance + start.covariance;
    (0..4).for_each(|axis| spread[(axis, axis)] += slack[axis / 2]);
    let (factor, miss) = (spread.cholesky()?, start.mean - end.mean);
    Some(-0.5 * (miss.dot(&factor.solve(&miss)) + factor.ln_determinant()) - 2.0 * TAU.ln())
}

/// For each piece, the one that continues it.
pub(super) fn successors(pieces: &[Piece], looks: &AppearanceScale) -> Vec<Option<usize>> {
    let ends: Vec<[State; 2]> = pieces.iter().map(|piece| piece.ends(DENSITY)).collect();
    let keys: Vec<_> = pieces.iter().map(Piece::first_key).collect();
    // A stray detection, or furniture, is joined only to its own track.
    let is_firm = |piece: &Piece| piece.measurements.len() > 1 && !piece.is_held_back();
    let is_firm: Vec<bool> = pieces.iter().map(is_firm).collect();
    let weight = |row: usize, column: usize| {
        let (earlier, later) = (&pieces[row], &pieces[column]);
        let gap = later.first().stamp.since(earlier.last().stamp);
        let is_same_track = [keys[column], later.first().key].contains(&earlier.last().key);
        let may_follow = (-MAX_OVERLAP..MAX_GAP).contains(&gap)
            && later.id.is_none()
            && earlier.first().stamp < later.first().stamp
            && earlier.last().stamp < later.last().stamp
            && (is_same_track || is_firm[row] && is_firm[column])
            && earlier.name.as_ref().zip(later.name.as_ref()).is_none_or(|(a, b)| a == b);
        let given = |slack| log_density(ends[row][0], ends[column][1], gap, slack);
        let mut density = may_follow.then(|| given(STEADY))??;
        if is_same_track {
            density = density.max(given(SWERVING)? + SWERVE);
        }
        let by_looks = looks.likeness(&earlier.appearance, &later.appearance).ln();
        Some(
            density - NEWCOMERS - gap.abs() / HIDING_TIME
                + SAME_TRACK * f64::from(is_same_track)
                + by_looks,
        )
    };
    let starts =
        Grid::new(ends.iter().map(|[_, start]| start.position()), 2.0).limited(MAX_CANDIDATES);
    let mut pairs = Vec::new();
    for (row, [end, _]) in ends.iter().enumerate() {
        starts.near(end.position(), REACH, |column, _| {
            let weight = weight(row, column).filter(|&weight| weight > 0.0);
            pairs.extend(weight.map(|weight| Pair { row, column, weight }));
        });
    }
    best_assignment(pieces.len(), pieces.len(), &pairs)
}
