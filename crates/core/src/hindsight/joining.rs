//! Which piece continues which.
//!
//! Hindsight knows how the later piece went on, which the live tracker did not. A pair's weight is
//! the log odds of [`rate_of_return`] against a newcomer, as it is live, and the
//! best assignment of all pairs is taken.

use super::piece::Piece;
use crate::estimation::State;
use crate::estimation::assignment::{Pair, best_assignment};
use crate::estimation::continuation::{Fix, USUAL_NEWCOMERS, rate_of_return};
use crate::geometry::Grid;
use crate::tracking::AppearanceScale;

/// The longest gap that is bridged, and the longest that two pieces of one person overlap, in seconds.
pub(super) const MAX_GAP: f64 = 8.0;
pub(super) const MAX_OVERLAP: f64 = 0.6;
/// The density of the acceleration noise with which a piece's ends are estimated, in m²/s³.
const DENSITY: f64 = 0.03;
/// The log odds that it adds if the live tracker took the two for one person.
const SAME_PERSON: f64 = 1.5;
/// The most metres between the two, and the most starts that an end is compared with.
const REACH: f64 = 16.0;
const MAX_CANDIDATES: usize = 400;

/// For each piece, the one that continues it.
pub(super) fn successors(pieces: &[Piece], looks: &AppearanceScale) -> Vec<Option<usize>> {
    let ends: Vec<[State; 2]> = pieces.iter().map(|piece| piece.ends(DENSITY)).collect();
    let first_ids: Vec<_> = pieces.iter().map(Piece::first_live_id).collect();
    let last_ids: Vec<_> = pieces.iter().map(Piece::last_live_id).collect();
    // A stray detection, or furniture, is joined only to its own track.
    let is_firm = |piece: &Piece| piece.measurements.len() > 1 && !piece.is_held_back();
    let is_firm: Vec<bool> = pieces.iter().map(is_firm).collect();
    let weight = |row: usize, column: usize| {
        let (earlier, later) = (&pieces[row], &pieces[column]);
        let gap = later.first().stamp.since(earlier.last().stamp);
        let is_same = later.first().key == earlier.last().key
            || last_ids[row].is_some() && last_ids[row] == first_ids[column];
        let may_follow = (-MAX_OVERLAP..MAX_GAP).contains(&gap)
            && later.id.is_none()
            && earlier.first().stamp < later.first().stamp
            && earlier.last().stamp < later.last().stamp
            && (is_same || is_firm[row] && is_firm[column])
            && earlier.name.as_ref().zip(later.name.as_ref()).is_none_or(|(a, b)| a == b);
        if !may_follow {
            return None;
        }
        let end = Fix { stamp: earlier.last().stamp, state: ends[row][0] };
        let mut start = Fix { stamp: later.first().stamp, state: ends[column][1] };
        if gap < 0.0 {
            start.state.predict_cv(-gap, crate::geometry::Vec2::repeat(DENSITY));
        }
        let by_motion = rate_of_return(&end, start.stamp, &start) / USUAL_NEWCOMERS;
        let by_looks = looks.likeness(&earlier.appearance, &later.appearance);
        Some((by_motion * by_looks).ln() + if is_same { SAME_PERSON } else { 0.0 })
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
