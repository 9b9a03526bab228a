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
/// A result of the search must have this many times the support of what is in force, this much
/// support, and this many walks. Fewer could be companions, of whom each detector sees one.
const JUMP_GAIN: f64 = 1.6;
const JUMP_SUPPORT: f64 = 12.0;
const JUMP_WALKS: usize = 3;
/// Detectors that have a lower share once corrected differ in more than a rigid motion can mend.
/// Only a correction that gains twice as much is then made, and none below the second share.
const SURE_SHARE: f64 = 0.5;
const LEAST_SHARE: f64 = 0.3;
/// A smaller misalignment needs this many walks, and this many standard errors, and must move the
/// walkers by this many metres.
const MIN_WALKS: usize = 5;
const SIGNIFICANCE: f64 = 4.0;
const MIN_DISPLACEMENT: f64 = 0.04;
/// The side, in metres, of the squares over which differences are averaged, and the least support of one.
const SQUARE: f64 = 2.0;
const SQUARE_SUPPORT: f64 = 3.0;

/// The metres within which candidates are taken where nothing is searched for.
fn near(range: f64) -> f64 {
    (1.2 + 0.05 * range).min(3.0)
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
    /// If they agreed until some second: that second, and the evidence that this detector moved.
    pub bump: Option<(i64, f64)>,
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
    pub(super) fn glance(&self) -> Agreement {
        let comparison = Comparison::new(&self.own, self.height, &self.peers, RECENT, near);
        comparison.agreement(self.current(), comparison.last(RECENT))
    }

    /// For each square of the floor around the sensor, in its real axes: where the others have the
    /// walkers there, and how far from that it has them if nothing is corrected.
    pub(super) fn differences(&self) -> Vec<[Vec2; 2]> {
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, near);
        let (found, none) = (&self.own.correction, comparison.correction(Misalignment::default()));
        let mut squares = BTreeMap::<[i64; 2], (f64, Vec2, Vec2)>::new();
        for row in comparison.rows(comparison.last(usize::MAX)) {
            for (candidate, weight) in row.matches(found, 1.0) {
                let places = [candidate.other.position, none.position(row.segment)];
                let [theirs, own] = places.map(|place| found.unplace(row.segment, place));
                let sums = squares
                    .entry(theirs.map(|it| (it / SQUARE).floor() as i64).into())
                    .or_default();
                *sums =
                    (sums.0 + weight, sums.1 + theirs * weight, sums.2 + (own - theirs) * weight);
            }
        }
        let known = squares.into_values().filter(|(weight, ..)| *weight >= SQUARE_SUPPORT);
        known.map(|(weight, place, difference)| [place / weight, difference / weight]).collect()
    }

    /// A large misalignment, if one explains far more than the one in force. Proposals come from the
    /// last `seconds`.
    pub(super) fn jump(&self, limits: &Limits, seconds: usize) -> Option<Measurement> {
        let reach = |range| limits.reach(range);
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, reach);
        let (fit, span) = search(&comparison, comparison.last(seconds), self.current(), limits)?;
        let misalignment = fit.pruned(&comparison, span.clone()).misalignment;
        let [old, new] =
            [self.current(), misalignment].map(|it| comparison.agreement(it, span.clone()));
        let is_sure = new.support >= JUMP_SUPPORT.max(JUMP_GAIN * old.support)
            && new.share
                >= if new.support > 2.0 * JUMP_GAIN * old.support {
                    LEAST_SHARE
                } else {
                    SURE_SHARE
                }
            && new.walks >= JUMP_WALKS
            && limits.allow(self.current(), misalignment);
        let partner = self.peers.iter().find(|peer| new.partners.first() == Some(&peer.detector));
        let views = [&self.own, partner.filter(|_| is_sure)?];
        let bump = (span.start > 0).then(|| {
            let evidence = bump::evidence(&comparison, span.start, misalignment, views);
            (comparison.seconds[span.start].second + 1, evidence)
        });
        Some(Measurement { is_jump: true, bump, ..self.result(&comparison, misalignment, new) })
    }

    /// The misalignment near the one in force. While neither side is corrected (`is_off`), one that
    /// is small or unsure is taken to be none.
    fn refinement(&self, limits: &Limits, is_off: bool) -> Option<Measurement> {
        let comparison = Comparison::new(&self.own, self.height, &self.peers, usize::MAX, near);
        let (all, current) = (comparison.last(usize::MAX), self.current());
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
                && new.support > 0.97 * old.support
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
        let jump = (!is_plain || !is_good(&self.glance())).then(|| self.jump(limits, seconds));
        jump.flatten().or(refinement)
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
            lasting_difference: comparison
                .lasting_difference(misalignment, comparison.last(usize::MAX)),
            is_jump: false,
            bump: None,
        }
    }
}
