//! What one detector's misalignment is, taking the others to be right, and whether that is sure.

use std::collections::BTreeMap;

use super::bump;
use super::comparison::{Agreement, Comparison, View};
use super::fit::Fit;
use super::search::{Limits, WIDENINGS, search};
use crate::geometry::{Misalignment, Vec2};

/// The seconds of shared walking that show whether detectors still agree.
const RECENT: usize = 12;
/// Detectors whose agreement has a higher share than this need no search.
const GOOD_SHARE: f64 = 0.45;
/// A result of the search needs support ≥ max(`JUMP_SUPPORT`, `JUMP_GAIN` × the support in force).
const JUMP_GAIN: f64 = 1.6;
const JUMP_SUPPORT: f64 = 12.0;
/// The walks that it needs. Fewer could be companions, of whom each detector sees one.
const JUMP_WALKS: usize = 3;
/// Detectors that have a lower share once corrected differ in more than a rigid motion can mend.
const SURE_SHARE: f64 = 0.5;
/// This share is enough for a correction that gains twice `JUMP_GAIN`.
const LEAST_SHARE: f64 = 0.3;
/// What a smaller misalignment needs: walks, standard errors, and metres by which it moves walkers.
const MIN_WALKS: usize = 5;
const SIGNIFICANCE: f64 = 4.0;
const MIN_DISPLACEMENT: f64 = 0.04;
/// The share of the support in force that a refinement must keep.
const KEPT_SUPPORT: f64 = 0.97;
/// The side, in metres, of the squares over which differences are averaged.
const SQUARE: f64 = 2.0;
/// The least support of a square.
const SQUARE_SUPPORT: f64 = 3.0;
/// Where nothing is searched for, candidates lie within min(`NEAR` + `NEAR_PER_METRE` range,
/// `MAX_NEAR`) metres.
const NEAR: f64 = 1.2;
const NEAR_PER_METRE: f64 = 0.05;
const MAX_NEAR: f64 = 3.0;

fn near(range: f64) -> f64 {
    (NEAR + NEAR_PER_METRE * range).min(MAX_NEAR)
}

/// How a detector differs from the others in one square of the floor, in the sensor's real axes.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    /// Where the others have the walkers.
    pub place: Vec2,
    /// From there to where it has them, if nothing is corrected.
    pub error: Vec2,
}

/// The detectors agreed until some second.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onset {
    pub second: i64,
    /// That it was this detector that moved then.
    pub log_odds: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Measurement {
    pub misalignment: Misalignment,
    pub agreement: Agreement,
    /// The metres by which it moves the walkers, from where they were said to be and from where
    /// they are now put.
    pub displacement: f64,
    pub change: f64,
    /// See [`Comparison::lasting_difference`].
    pub lasting_difference: f64,
    /// Whether the detectors now disagree so much that they hardly match at all.
    pub is_jump: bool,
    pub bump: Option<Onset>,
}

/// A detector, and those that it is measured against.
pub(super) struct Subject<'a> {
    pub own: View<'a>,
    pub height: Option<f64>,
    pub peers: Vec<View<'a>>,
}

impl Subject<'_> {
    fn current(&self) -> Misalignment {
        self.own.correction.misalignment
    }

    /// The agreement of the last seconds, with the misalignment that is in force.
    pub(super) fn recent_agreement(&self) -> Agreement {
        let comparison = Comparison::new(&self.own, self.height, &self.peers, RECENT, near);
        comparison.agreement(self.current(), comparison.last(RECENT))
    }

    /// One for each square of the floor in which it shares enough walkers with the others.
    pub(super) fn differences(&self) -> Vec<Difference> {
        #[derive(Default)]
        struct Sums {
            weight: f64,
            place: Vec2,
            error: Vec2,
        }
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, near);
        let found = &self.own.correction;
        let none = comparison.correction(Misalignment::default());
        let mut squares = BTreeMap::<[i64; 2], Sums>::new();
        for row in comparison.rows(comparison.all()) {
            for (candidate, weight) in row.matches(found, 1.0) {
                let theirs = found.unplace(row.segment, candidate.other.position);
                let own = found.unplace(row.segment, none.position(row.segment));
                let square = theirs.map(|metres| (metres / SQUARE).floor() as i64);
                let sums = squares.entry(square.into()).or_default();
                sums.weight += weight;
                sums.place += theirs * weight;
                sums.error += (own - theirs) * weight;
            }
        }
        let known = squares.into_values().filter(|sums| sums.weight >= SQUARE_SUPPORT);
        let mean = |Sums { weight, place, error }| Difference {
            place: place / weight,
            error: error / weight,
        };
        known.map(mean).collect()
    }

    /// A large misalignment, if one explains far more than the one in force. Proposals come from the
    /// last `seconds`.
    pub(super) fn jump(&self, limits: &Limits, seconds: usize) -> Option<Measurement> {
        let reach = |range| limits.reach(range);
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, reach);
        let (fit, span) = search(&comparison, comparison.last(seconds), self.current(), limits)?;
        let misalignment = fit.pruned(&comparison, span.clone()).misalignment;
        let old = comparison.agreement(self.current(), span.clone());
        let new = comparison.agreement(misalignment, span.clone());
        let gains_much = new.support > 2.0 * JUMP_GAIN * old.support;
        let least_share = if gains_much { LEAST_SHARE } else { SURE_SHARE };
        let is_sure = new.support >= JUMP_SUPPORT.max(JUMP_GAIN * old.support)
            && new.share >= least_share
            && new.walks >= JUMP_WALKS
            && limits.allow(self.current(), misalignment);
        if !is_sure {
            return None;
        }
        let partner =
            self.peers.iter().find(|peer| new.partners.first() == Some(&peer.detector))?;
        let bump = (span.start > 0).then(|| Onset {
            second: comparison.seconds[span.start].second + 1,
            log_odds: bump::evidence(&comparison, span.start, misalignment, &self.own, partner),
        });
        Some(Measurement { is_jump: true, bump, ..self.result(&comparison, misalignment, new) })
    }

    /// The misalignment near the one in force. While neither side is corrected (`is_off`), one that
    /// is small or unsure is taken to be none.
    fn refinement(&self, limits: &Limits, is_off: bool) -> Option<Measurement> {
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, near);
        let all = comparison.all();
        let current = self.current();
        let old = comparison.agreement(current, all.clone());
        if old.walks < JUMP_WALKS || old.partners.is_empty() {
            return None;
        }
        let mut fit =
            Fit::from(current, &comparison).refine(&comparison, all.clone(), &WIDENINGS[3..]);
        let is_large = |fit: &Fit| {
            comparison.displacement(fit.misalignment, Misalignment::default()) > MIN_DISPLACEMENT
        };
        if is_off || old.walks >= MIN_WALKS && is_large(&fit) {
            fit = fit
                .refine(&comparison, all.clone(), &WIDENINGS[4..])
                .pruned(&comparison, all.clone());
            let new = comparison.agreement(fit.misalignment, all);
            let is_sure = is_off
                || is_large(&fit) && fit.significance() > SIGNIFICANCE && new.share > SURE_SHARE;
            if is_sure
                && new.support > KEPT_SUPPORT * old.support
                && limits.allow(current, fit.misalignment)
            {
                return Some(self.result(&comparison, fit.misalignment, new));
            }
        }
        Some(self.result(&comparison, current, old))
    }

    /// Nothing if it shares too few people with the others.
    pub(super) fn measure(
        &self,
        limits: &Limits,
        seconds: usize,
        is_off: bool,
    ) -> Option<Measurement> {
        let refinement = self.refinement(limits, is_off);
        let is_good = |agreement: &Agreement| agreement.share > GOOD_SHARE;
        let is_plain = refinement
            .as_ref()
            .is_some_and(|found| found.change < MIN_DISPLACEMENT && is_good(&found.agreement));
        if is_plain && is_good(&self.recent_agreement()) {
            return refinement;
        }
        self.jump(limits, seconds).or(refinement)
    }

    fn result(
        &self,
        comparison: &Comparison<'_>,
        misalignment: Misalignment,
        agreement: Agreement,
    ) -> Measurement {
        Measurement {
            misalignment,
            agreement,
            displacement: comparison.displacement(misalignment, Misalignment::default()),
            change: comparison.displacement(misalignment, self.current()),
            lasting_difference: comparison.lasting_difference(misalignment, comparison.all()),
            is_jump: false,
            bump: None,
        }
    }
}
