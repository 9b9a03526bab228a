//! Finding what is near, at a cost that no crowd can raise.

use std::ops::Range;

use super::track::Track;
use crate::geometry::{Grid, Vec2};
use crate::lanes::min;

/// The most detections that one query looks at, which is all within 1.3 m in a crush of ten people to
/// the square metre. Likewise the most tracks, which is all within 1.3 m of people who are 0.6 m apart.
const MAX_DETECTIONS: usize = 96;
const MAX_TRACKS: usize = 40;
/// Two tracks are neighbours within this many metres, and further by three standard deviations.
const REACH: f64 = 2.0;
const MAX_REACH: f64 = 8.0;
/// A track has long been followed after this many hits.
const SETTLED_HITS: u32 = 4;

/// An index of a message's detections.
pub(super) fn index(detections: impl ExactSizeIterator<Item = Vec2>) -> Grid {
    Grid::new(detections, 0.7).limited(MAX_DETECTIONS)
}

/// Some of the tracks, each with the others that are near it.
#[derive(Default)]
pub(super) struct Neighbourhoods {
    /// The index of each, and where its neighbours are in `others`.
    own: Vec<(usize, Range<usize>)>,
    others: Vec<usize>,
}

impl Neighbourhoods {
    /// Of the tracks that have neighbours, or that had a rival. One that has long been followed and was
    /// alone is passed over, unless `all` are wanted.
    pub(super) fn find(tracks: &mut [Track], outlines: &[Outline], all: bool) -> Self {
        let is_due = |track: &Track| all || !track.is_alone || track.life.hits <= SETTLED_HITS;
        let due: Vec<usize> = (0..tracks.len()).filter(|&index| is_due(&tracks[index])).collect();
        let mut found = Self::default();
        if due.is_empty() {
            return found;
        }
        let circle = |&index: &usize| {
            let reach = REACH + 3.0 * tracks[index].bias_covariance.trace().sqrt();
            (outlines[index].position, min(reach, MAX_REACH))
        };
        let grid = Grid::new(outlines.iter().map(|own| own.position), 0.7).limited(MAX_TRACKS);
        let pairs = grid.near_each(due.iter().map(circle));
        let mut pairs = pairs.into_iter().peekable();
        for (circle, index) in (0..).zip(due) {
            let first = found.others.len();
            while let Some((_, other)) = pairs.next_if(|pair| pair.0 == circle) {
                found.others.extend(Some(other as usize).filter(|&other| other != index));
            }
            let track = &mut tracks[index];
            track.is_alone = found.others.len() == first;
            if !track.is_alone || track.rival.is_some() {
                found.own.push((index, first..found.others.len()));
            }
        }
        found
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, &[usize])> {
        self.own.iter().map(|(index, others)| (*index, &self.others[others.clone()]))
    }
}

/// Enough of a track to tell that a message cannot concern it. A list of these is a fortieth of the
/// size of the tracks, and so is quick to go through for each message of each detector.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub position: Vec2,
    /// No detection further away can be of it, but for the detection's own error.
    pub reach: f64,
    /// For each detector that has seen it, the bit of its index modulo 64.
    detectors: u64,
}

impl Outline {
    #[inline]
    pub(super) fn of(track: &Track) -> Self {
        let bits = track.histories.0.iter().map(|history| 1 << (history.detector % 64));
        let detectors = bits.fold(0, |all, bit| all | bit);
        Self { position: track.position(), reach: track.reach(), detectors }
    }

    #[inline]
    pub(super) fn may_be_known_to(&self, detector: usize) -> bool {
        self.detectors >> (detector % 64) & 1 == 1
    }
}
