//! How likely each young tracklet is to be the followed person's return.
//!
//! All odds are against the tracklet's being a newcomer. With o_j those of its being the person, t_j
//! of a takeover, and m_ij of its being the missing other i, tracklet j has the weight
//!
//! ```text
//! w_j = o_j / (1 + t_j + Σ_i c_ij),    c_ij = m_ij / (1 + Σ_{k≠j} m_ik / (total_k − m_ik))
//! ```
//!
//! c_ij is one round of belief propagation: a missing other can explain only one tracklet.

use super::tracklet::{Sighting, Tracklet};
use super::{Follower, MAX_MISSING};
use crate::tracking::AppearanceScale;

/// The explanations of one tracklet.
struct Odds {
    id: u64,
    /// o, t, and m for each missing other.
    person: f64,
    takeover: f64,
    others: Vec<f64>,
    /// Of all explanations, with the person's look counted.
    total: f64,
}

impl Odds {
    /// c for each missing other.
    fn claims(&self, all: &[Self]) -> Vec<f64> {
        let claim = |(other, odds): (usize, &f64)| {
            let rivals = all.iter().filter(|rival| rival.id != self.id);
            let elsewhere = rivals
                .map(|rival| rival.others[other] / (rival.total - rival.others[other]).max(1.0));
            odds / (1.0 + elsewhere.sum::<f64>())
        };
        self.others.iter().enumerate().map(claim).collect()
    }
}

impl Follower {
    fn odds(&self, tracklet: &Tracklet, looks: &AppearanceScale) -> Odds {
        let newcomers = self.arrivals.density();
        // Someone who was seen beside the person is not that person.
        let possible = self
            .hidden
            .iter()
            .filter(|hidden| tracklet.seen_apart.is_none_or(|apart| hidden.last.stamp < apart));
        let person: f64 =
            possible.map(|hidden| hidden.weight * hidden.last.odds(tracklet, newcomers)).sum();
        let of_other = |other: &Sighting| {
            other.odds(tracklet, newcomers)
                * looks.likeness(&other.appearance, &tracklet.last.appearance)
        };
        let others: Vec<f64> = self.missing.iter().map(of_other).collect();
        let takeover = tracklet.takeover_odds(newcomers);
        let by_look = self.look.likeness(&tracklet.last, looks);
        let total = 1.0 + person * by_look / self.unseen() + takeover + others.iter().sum::<f64>();
        Odds { id: tracklet.last.id, person, takeover, others, total }
    }

    /// Gives each young tracklet its weight, and makes all weights add up to 1.
    pub(super) fn weigh(&mut self, looks: &AppearanceScale) {
        let mut young =
            Vec::from_iter(self.tracklets.values().filter(|tracklet| !tracklet.is_settled));
        young.sort_by(|a, b| a.last.distance(&self.last).total_cmp(&b.last.distance(&self.last)));
        young.truncate(MAX_MISSING);
        let all: Vec<Odds> = young.into_iter().map(|tracklet| self.odds(tracklet, looks)).collect();
        for odds in &all {
            let claims = odds.claims(&all);
            let best = claims.iter().zip(&self.missing).max_by(|(a, _), (b, _)| a.total_cmp(b));
            if let Some(tracklet) = self.tracklets.get_mut(&odds.id) {
                tracklet.weight = odds.person / (1.0 + odds.takeover + claims.iter().sum::<f64>());
                tracklet.continues =
                    best.filter(|(claim, _)| **claim > 1.0).map(|(_, other)| other.id);
            }
        }
        let total =
            self.unseen() + self.tracklets.values().map(|tracklet| tracklet.weight).sum::<f64>();
        for tracklet in self.tracklets.values_mut() {
            tracklet.weight /= total;
        }
        for hidden in &mut self.hidden {
            hidden.weight /= total;
        }
        self.nowhere /= total;
    }
}
