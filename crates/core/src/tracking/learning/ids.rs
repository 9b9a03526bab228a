//! How far the ids that a detector gives its detections can be believed.

use super::Ratio;
use crate::tracking::detection::Detection;

/// How many pairs of detections each prior is worth.
const STRENGTH: f64 = 20.0;
/// How often each kind of error is expected.
const USUAL_ERROR: f64 = 0.05;
/// Ids are sometimes wrong, so neither kind of error is taken to be rarer than this.
const LEAST_ERROR: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ids {
    /// How often a person's id differs from the one that they last had.
    changed: Ratio,
    /// How often two people of one message have the same id.
    shared: Ratio,
    /// Whether the ids stand for names, which are believed from the start.
    are_names: bool,
}

impl Ids {
    /// The likelihood ratio for one person against two, given two ids. `commonness` is the
    /// probability that someone else has had the first.
    #[inline]
    pub(crate) fn likelihood_ratio(&self, a: u64, b: u64, commonness: f64) -> f64 {
        let [changed, shared] = [self.changed, self.shared]
            .map(|error| error.or(USUAL_ERROR, STRENGTH).max(LEAST_ERROR));
        if a != b {
            return (changed / (1.0 - shared)).min(1.0);
        }
        let by_chance = if self.are_names { shared } else { shared.max(commonness) };
        ((1.0 - changed) / by_chance).max(1.0)
    }

    /// Counts the ids of two detections in a row of one track.
    pub(crate) fn count_track(&mut self, a: Option<u64>, b: Option<u64>) {
        if a.is_some() && b.is_some() {
            self.changed.add(f64::from(a != b), 1.0);
        }
    }

    /// Counts the ids of one message.
    pub(crate) fn count_message(&mut self, detections: &[Detection]) {
        self.are_names |= detections.iter().any(|detection| detection.name.is_some());
        if let [first, .., last] = detections
            && first.id.is_some()
            && last.id.is_some()
        {
            self.shared.add(f64::from(first.id == last.id), 1.0);
        }
    }

    pub(crate) fn fade(&mut self) {
        self.changed.fade(5.0 * STRENGTH);
        self.shared.fade(5.0 * STRENGTH);
    }
}
