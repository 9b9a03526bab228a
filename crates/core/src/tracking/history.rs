//! What each detector has made of one track.

use smallvec::SmallVec;

use super::bias::Bias;
use super::static_clutter::Evidence;
use crate::geometry::Stamp;

/// A track remembers this many detectors; the one that has not seen it for longest goes first.
const MAX_DETECTORS: usize = 8;
/// A detector's new id for a track is believed after this many detections at most.
const MAX_ID_VOTES: u8 = 6;

/// One detector's record of one track, from its first detection of it.
#[derive(Clone, Debug)]
pub struct History {
    pub detector: usize,
    pub last_hit: Stamp,
    /// Whether its latest message saw the track.
    pub sees: bool,
    /// Recent detections, and how many a usual person would have given.
    pub hits: f64,
    pub expected_hits: f64,
    /// Misses since the last hit. They show how well the detector sees only if the person turns
    /// out to have been there.
    pub pending_trials: f64,
    /// The id that the detector gives it, and that id's lead over others in recent detections.
    pub id: Option<u64>,
    id_votes: u8,
    pub bias: Bias,
    pub evidence: Evidence,
}

impl History {
    pub fn new(detector: usize, now: Stamp, bias: Bias, evidence: Evidence) -> Self {
        let (hits, expected_hits, pending_trials, id, id_votes) = Default::default();
        Self {
            detector,
            last_hit: now,
            sees: true,
            hits,
            expected_hits,
            pending_trials,
            id,
            id_votes,
            bias,
            evidence,
        }
    }

    /// Boyer and Moore's majority vote, so that one wrong id changes nothing.
    #[inline]
    pub fn vote(&mut self, id: u64) {
        if self.id == Some(id) {
            self.id_votes = (self.id_votes + 1).min(MAX_ID_VOTES);
        } else if self.id_votes > 1 {
            self.id_votes -= 1;
        } else {
            (self.id, self.id_votes) = (Some(id), 1);
        }
    }

    /// How often the detector sees this track, compared with a usual person in the same place:
    /// the mean of a gamma posterior whose prior is worth `strength` detections.
    #[inline]
    pub fn relative_rate(&self, strength: f64) -> f64 {
        (self.hits + strength) / (self.expected_hits + strength)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Histories(pub SmallVec<[History; 1]>);

impl Histories {
    #[inline]
    pub fn of(&self, detector: usize) -> Option<&History> {
        self.0.iter().find(|history| history.detector == detector)
    }

    #[inline]
    pub fn of_mut(&mut self, detector: usize) -> Option<&mut History> {
        self.0.iter_mut().find(|history| history.detector == detector)
    }

    /// Adds a record, in place of any of the same detector.
    pub fn insert(&mut self, history: History) {
        self.0.retain(|old| old.detector != history.detector);
        if self.0.len() == MAX_DETECTORS
            && let Some(stalest) = (0..MAX_DETECTORS).min_by_key(|&index| self.0[index].last_hit)
        {
            self.0.remove(stalest);
        }
        self.0.push(history);
    }

    /// The records of the detectors whose latest message saw the track.
    #[inline]
    pub fn seen_by(&self) -> impl Iterator<Item = &History> {
        self.0.iter().filter(|history| history.sees)
    }

    #[inline]
    pub fn is_seen(&self) -> bool {
        self.seen_by().next().is_some()
    }
}
