//! Finding what is near, at a cost that no crowd can raise.

use super::track::Track;
use crate::geometry::{Grid, Vec2};

/// The most points that one query looks at. That is everyone within 1.3 m in a crush of ten people
/// to the square metre, and within 7 m of people who are 1.5 m apart.
const MAX_NEIGHBOURS: usize = 96;

/// An index of tracks or detections, with cells of this width.
pub(super) fn neighbours(points: impl ExactSizeIterator<Item = Vec2>, cell: f64) -> Grid {
    Grid::new(points, cell).limited(MAX_NEIGHBOURS)
}

/// Enough of a track to tell that a message cannot concern it. A list of these is a fortieth of the
/// size of the tracks, and so is quick to go through for each message of each detector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub position: Vec2,
    /// For each detector that has seen it, the bit of its index modulo 64.
    detectors: u64,
}

impl Outline {
    #[inline]
    pub(super) fn of(track: &Track) -> Self {
        let bits = track.histories.0.iter().map(|history| 1 << (history.detector % 64));
        Self { position: track.position(), detectors: bits.fold(0, |all, bit| all | bit) }
    }

    #[inline]
    pub(super) fn may_be_known_to(&self, detector: usize) -> bool {
        self.detectors >> (detector % 64) & 1 == 1
    }
}
