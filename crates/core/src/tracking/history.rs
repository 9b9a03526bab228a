//! What is remembered of each detector that has seen a track.

use std::sync::Arc;

use smallvec::SmallVec;

use super::bias::Bias;
use crate::geometry::Stamp;

/// A track remembers this many detectors; the one that has not seen it for longest goes first.
const MAX_DETECTORS: usize = 8;
/// A detector's new id for a track is believed after this many detections at most.
const MAX_ID_VOTES: u8 = 6;

/// One detector's record of one track, from its first detection of it.
#[derive(Clone, Debug)]
pub(super) struct History {
    pub detector: usize,
    /// Whether its latest message saw the track.
    pub sees: bool,
    /// Misses since the last hit. They show how well the detector sees only if the person turns
    /// out to have been there.
    pub pending_trials: f64,
    /// The id that the detector gives it, and that id's lead over others in recent detections.
    pub id: Option<u64>,
    id_votes: u8,
    /// What the detector called it when it gave that id.
    pub class: Option<Arc<str>>,
    pub bias: Bias,
}

impl History {
    pub(super) fn new(detector: usize, bias: Bias) -> Self {
        Self { detector, sees: true, pending_trials: 0.0, id: None, id_votes: 0, class: None, bias }
    }

    #[inline]
    pub(super) fn last_hit(&self) -> Stamp {
        self.bias.measured
    }

    /// Boyer and Moore's majority vote, so that one wrong id changes nothing.
    #[inline]
    pub(super) fn vote(&mut self, id: u64, class: &Option<Arc<str>>) {
        if self.id == Some(id) {
            self.id_votes = (self.id_votes + 1).min(MAX_ID_VOTES);
        } else if self.id_votes > 1 {
            self.id_votes -= 1;
        } else {
            self.id = Some(id);
            self.id_votes = 1;
            self.class.clone_from(class);
        }
    }
}

impl AsMut<Bias> for History {
    fn as_mut(&mut self) -> &mut Bias {
        &mut self.bias
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Histories(pub SmallVec<[History; 2]>);

impl Histories {
    #[inline]
    pub(super) fn of(&self, detector: usize) -> Option<&History> {
        self.0.iter().find(|history| history.detector == detector)
    }

    #[inline]
    pub(super) fn of_mut(&mut self, detector: usize) -> Option<&mut History> {
        self.0.iter_mut().find(|history| history.detector == detector)
    }

    /// Adds a record, in place of any of the same detector.
    pub(super) fn insert(&mut self, history: History) {
        self.0.retain(|old| old.detector != history.detector);
        if self.0.len() == MAX_DETECTORS
            && let Some(stalest) = (0..MAX_DETECTORS).min_by_key(|&index| self.0[index].last_hit())
        {
            self.0.remove(stalest);
        }
        self.0.push(history);
    }

    /// The records of the detectors whose latest message saw the track.
    #[inline]
    pub(super) fn seen_by(&self) -> impl Iterator<Item = &History> {
        self.0.iter().filter(|history| history.sees)
    }

    #[inline]
    pub(super) fn is_seen(&self) -> bool {
        self.seen_by().next().is_some()
    }
}
