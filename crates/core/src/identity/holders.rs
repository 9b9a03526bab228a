//! Which people have gone by which of their detectors' ids.
//!
//! Some detectors fill `id` with the number of the class, a place in the list or a stand-in for
//! "unconfirmed". So an id brings someone back only as far as other people have been given other ids.

use std::collections::VecDeque;

use crate::tracking::DetectorId;

/// The most holders that are remembered.
const MAX_HOLDERS: usize = 64;
/// How many strangers are taken to have had an id before any has.
const PRIOR_REPEATS: f64 = 0.05;

#[derive(Default)]
pub(super) struct Holders {
    /// Our id of each person, with one that a detector gave them. The oldest come first.
    all: VecDeque<(u64, DetectorId)>,
}

impl Holders {
    pub(super) fn add(&mut self, person: u64, given: DetectorId) {
        if self.all.iter().any(|(other, id)| *other == person && *id == given) {
            return;
        }
        if self.all.len() == MAX_HOLDERS {
            self.all.pop_front();
        }
        self.all.push_back((person, given));
    }

    /// The probability that a stranger has this id: the share of the people of its detector and class,
    /// other than its first holder, who have had it too. It is 1 while there have been no others.
    pub(super) fn commonness(&self, given: &DetectorId) -> f64 {
        let is_comparable =
            |id: &&DetectorId| id.detector == given.detector && id.class == given.class;
        let comparable = self.all.iter().map(|(_, id)| id).filter(is_comparable);
        let with = comparable.clone().filter(|id| id.id == given.id).count();
        let without = comparable.count() - with;
        let repeats = with.saturating_sub(1) as f64 + PRIOR_REPEATS;
        repeats / (repeats + without as f64)
    }
}
