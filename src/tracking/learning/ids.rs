//! How far the ids that a detector gives its detections can be believed.

use super::Ratio;

/// How many pairs of detections each prior is worth.
const STRENGTH: f64 = 20.0;
/// Ids are sometimes wrong, so neither kind of error is taken to be rarer than this.
const LEAST_ERROR: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ids {
    /// How often a person's id differs from the one that they last had.
    changed: Ratio,
    /// How often two people of one message have the same id.
    shared: Ratio,
}

impl Ids {
    /// The likelihood ratio for one person against two, given two ids.
    #[inline]
    pub(crate) fn likelihood_ratio(&self, a: Option<u64>, b: Option<u64>) -> f64 {
        let (Some(a), Some(b)) = (a, b) else { return 1.0 };
        let [changed, shared] =
            [self.changed, self.shared].map(|error| error.or(0.05, STRENGTH).max(LEAST_ERROR));
        if a == b {
            ((1.0 - changed) / shared).max(1.0)
        } else {
            (changed / (1.0 - shared)).min(1.0)
        }
    }

    /// Counts the ids of two detections in a row of one track.
    pub(super) fn count_track(&mut self, a: Option<u64>, b: Option<u64>) {
        if a.is_some() && b.is_some() {
            self.changed.add(f64::from(a != b), 1.0);
        }
    }

    /// Counts the ids of two detections of one message.
    pub(super) fn count_neighbours(&mut self, a: Option<u64>, b: Option<u64>) {
        if a.is_some() && b.is_some() {
            self.shared.add(f64::from(a == b), 1.0);
        }
    }

    pub(super) fn fade(&mut self) {
        self.changed.fade(5.0 * STRENGTH);
        self.shared.fade(5.0 * STRENGTH);
    }
}
