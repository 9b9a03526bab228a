//! How far the ids that a detector gives its detections can be believed.
//!
//! Some detectors fill `id` with the number of the class, a place in the list or a stand-in for
//! "unconfirmed". So an id is evidence only as far as other people have been given other ids.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Ratio;
use crate::tracking::detection::Detection;
use crate::tracking::track::TrackKey;

/// How many pairs of detections each prior is worth.
const STRENGTH: f64 = 20.0;
/// How often each kind of error is expected.
const USUAL_ERROR: f64 = 0.05;
/// Ids are sometimes wrong, so neither kind of error is taken to be rarer than this.
const LEAST_ERROR: f64 = 0.02;
/// The most holders that are remembered.
const MAX_HOLDERS: usize = 32;

/// A person, and an id that they have gone by.
#[derive(Clone, Debug)]
struct Holder {
    key: TrackKey,
    id: u64,
    class: Option<Arc<str>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ids {
    /// How often a person's id differs from the one that they last had.
    changed: Ratio,
    /// How often two people of one message have the same id.
    shared: Ratio,
    /// The oldest first.
    holders: VecDeque<Holder>,
    /// Whether the ids stand for names, which are believed from the start.
    are_names: bool,
}

impl Ids {
    /// The likelihood ratio for one person against two, given two ids.
    #[inline]
    pub(crate) fn likelihood_ratio(&self, a: Option<u64>, b: Option<u64>) -> f64 {
        let (Some(a), Some(b)) = (a, b) else { return 1.0 };
        let [changed, shared] = [self.changed, self.shared]
            .map(|error| error.or(USUAL_ERROR, STRENGTH).max(LEAST_ERROR));
        if a != b {
            return (changed / (1.0 - shared)).min(1.0);
        }
        let by_chance = if self.are_names { shared } else { shared.max(self.commonness(a)) };
        ((1.0 - changed) / by_chance).max(1.0)
    }

    /// The probability that a stranger has this id: the share of the people of its holder's class,
    /// other than that holder, who have had it too. It is 1 while there have been no others.
    fn commonness(&self, id: u64) -> f64 {
        let first = self.holders.iter().find(|holder| holder.id == id);
        let (mut with, mut without) = (0.0, 0.0);
        for holder in &self.holders {
            if holder.id == id {
                with += 1.0;
            } else if first.is_none_or(|first| first.class == holder.class) {
                without += 1.0;
            }
        }
        let repeats = f64::max(with - 1.0, 0.0) + USUAL_ERROR;
        repeats / (repeats + without)
    }

    /// Notes that the person of `key` goes by the id of `detection`.
    pub(super) fn count_holder(&mut self, key: TrackKey, detection: &Detection) {
        let Some(id) = detection.id else { return };
        if self.holders.iter().any(|holder| holder.id == id && holder.key == key) {
            return;
        }
        if self.holders.len() == MAX_HOLDERS {
            self.holders.pop_front();
        }
        self.holders.push_back(Holder { key, id, class: detection.class.clone() });
    }

    /// Counts the ids of two detections in a row of one track.
    pub(super) fn count_track(&mut self, a: Option<u64>, b: Option<u64>) {
        if a.is_some() && b.is_some() {
            self.changed.add(f64::from(a != b), 1.0);
        }
    }

    /// Counts the ids of one message.
    pub(super) fn count_message(&mut self, detections: &[Detection]) {
        self.are_names |= detections.iter().any(|detection| detection.name.is_some());
        if let [first, .., last] = detections
            && first.id.is_some()
            && last.id.is_some()
        {
            self.shared.add(f64::from(first.id == last.id), 1.0);
        }
    }

    pub(super) fn fade(&mut self) {
        self.changed.fade(5.0 * STRENGTH);
        self.shared.fade(5.0 * STRENGTH);
    }
}
