//! One detector's segments, each with those of other detectors that may be of the same walker.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::segment::{Correction, Segment, Window};
use crate::geometry::{Mat2, Misalignment, Vec2};
use crate::tracking::TrackKey;

/// The variance, in m², by which two well aligned detectors differ on one person, besides their noise.
const BODY_VARIANCE: f64 = 0.15 * 0.15;
/// The same of their velocities, in m²/s².
const VELOCITY_VARIANCE: f64 = 0.3 * 0.3;
/// The squared Mahalanobis distance at which a match has no weight left.
const GATE: f64 = 10.0;
/// Two segments of one walker differ in speed by less than this, in m/s.
const SAME_SPEED: f64 = 0.8;
/// The support from which a walk counts. One second's match gives at most 1.
const WALK_SUPPORT: f64 = 1.4;
/// Another detector is a partner if it has at least this share of the best one's matches.
const PARTNER_SHARE: f64 = 0.2;
/// It also needs this support.
const PARTNER_SUPPORT: f64 = 3.0 * WALK_SUPPORT;

/// A detector's segments from the second `since` on, and what is believed of it.
pub(super) struct View<'a> {
    pub detector: usize,
    pub window: &'a Window,
    pub since: i64,
    pub correction: Correction,
}

/// Another detector's segment, corrected.
#[derive(Clone, Copy)]
pub(super) struct Other {
    pub detector: usize,
    pub track: TrackKey,
    pub position: Vec2,
    pub velocity: Vec2,
    pub end: Option<f64>,
    noise: Mat2,
}

pub(super) struct Candidate {
    pub other: Other,
    /// The inverse of the covariance of the difference in position.
    pub information: Mat2,
    /// The squared metres beyond which it is out of the gate in any direction.
    furthest: f64,
}

pub(super) struct Row<'a> {
    pub segment: &'a Segment,
    /// One track in one of four directions is a walk. Errors within a walk are not independent.
    pub walk: usize,
    /// Those of one detector are together.
    pub candidates: Vec<Candidate>,
}

pub(super) struct Second<'a> {
    pub second: i64,
    pub rows: Vec<Row<'a>>,
    others: Vec<Other>,
}

/// How well the detector agrees with the others, given some misalignment.
#[derive(Clone, Debug, Default)]
pub(super) struct Agreement {
    /// The sum of the weights of all matches.
    pub support: f64,
    /// That over the number of the others' segments that lie where it sees people too.
    pub share: f64,
    pub walks: usize,
    pub partners: Vec<usize>,
}

pub(super) struct Comparison<'a> {
    /// Those in which both sides have someone, in order.
    pub seconds: Vec<Second<'a>>,
    pub walks: usize,
    pub height: Option<f64>,
}

impl Row<'_> {
    /// The nearest candidate of each other detector, with Tukey's biweight (1 − d² / `GATE`)² of its
    /// Mahalanobis distance d. The variances of position are multiplied by `widening`.
    #[inline(always)]
    pub(super) fn matches(
        &self,
        correction: &Correction,
        widening: f64,
    ) -> impl Iterator<Item = (&Candidate, f64)> + use<'_> {
        let position = correction.position(self.segment);
        let velocity = correction.velocity(self.segment);
        let distance = move |candidate: &Candidate| {
            let residual = candidate.other.position - position;
            if residual.norm_squared() > candidate.furthest * widening {
                return f64::INFINITY;
            }
            residual.dot(&(candidate.information * residual)) * widening.recip()
                + (candidate.other.velocity - velocity).norm_squared() * VELOCITY_VARIANCE.recip()
        };
        let mut rest = self.candidates.iter();
        std::iter::from_fn(move || {
            let within =
                |candidate| Some((candidate, distance(candidate))).filter(|own| own.1 < GATE);
            let (mut nearest, mut least) = rest.find_map(within)?;
            while let Some(next) = rest.as_slice().first()
                && next.other.detector == nearest.other.detector
            {
                if distance(next) < least {
                    (nearest, least) = (next, distance(next));
                }
                rest.next();
            }
            Some((nearest, (1.0 - least / GATE).powi(2)))
        })
    }
}

impl Second<'_> {
    pub(super) fn support(&self, correction: &Correction) -> f64 {
        self.rows
            .iter()
            .flat_map(|row| row.matches(correction, 1.0))
            .map(|(_, weight)| weight)
            .sum()
    }
}

impl<'a> Comparison<'a> {
    /// Of the last `count` seconds that `own` shares with any of `peers`. `reach` gives the metres
    /// within which candidates are taken, for a segment at some range.
    pub(super) fn new(
        own: &View<'a>,
        height: Option<f64>,
        peers: &[View<'_>],
        count: usize,
        reach: impl Fn(f64) -> f64,
    ) -> Self {
        let mut walks = FxHashMap::default();
        let mut compare = |(second, segments): &'a (i64, Vec<Segment>)| {
            let mut others = Vec::new();
            for peer in peers.iter().filter(|peer| *second >= peer.since) {
                others.extend(peer.window.at(*second).iter().map(|segment| Other {
                    detector: peer.detector,
                    track: segment.track,
                    end: segment.end,
                    position: peer.correction.position(segment),
                    velocity: peer.correction.velocity(segment),
                    noise: peer.correction.noise(segment),
                }));
            }
            let row = |segment: &'a Segment| {
                let position = own.correction.position(segment);
                let velocity = own.correction.velocity(segment);
                let noise = own.correction.noise(segment) + Mat2::identity() * BODY_VARIANCE;
                let squared_reach = reach(segment.local.norm()).powi(2);
                let speed = velocity.norm();
                let near = others.iter().filter(|other: &&Other| {
                    (other.position - position).norm_squared() < squared_reach
                        && (other.velocity.norm() - speed).abs() < SAME_SPEED
                });
                let candidate = |&other: &Other| {
                    let covariance = noise + other.noise;
                    Some(Candidate {
                        other,
                        information: covariance.try_inverse()?,
                        furthest: GATE * covariance.trace(),
                    })
                };
                let direction = (velocity.x > velocity.y, velocity.x > -velocity.y);
                let next = walks.len();
                let walk = *walks.entry((segment.track, direction)).or_insert(next);
                Row { segment, walk, candidates: near.filter_map(candidate).collect() }
            };
            let rows = (!others.is_empty()).then(|| segments.iter().map(row).collect())?;
            Some(Second { second: *second, rows, others })
        };
        let recent = own.window.seconds.iter().rev().take_while(|(second, _)| *second >= own.since);
        let mut seconds: Vec<Second<'a>> = recent.filter_map(&mut compare).take(count).collect();
        seconds.reverse();
        Self { seconds, walks: walks.len(), height }
    }

    pub(super) fn correction(&self, misalignment: Misalignment) -> Correction {
        Correction::new(misalignment, self.height)
    }

    /// The indices of all seconds.
    pub(super) fn all(&self) -> Range<usize> {
        0..self.seconds.len()
    }

    /// The indices of the last `count` seconds.
    pub(super) fn last(&self, count: usize) -> Range<usize> {
        self.seconds.len().saturating_sub(count)..self.seconds.len()
    }

    pub(super) fn rows(&self, span: Range<usize>) -> impl Iterator<Item = &Row<'a>> {
        self.seconds[span].iter().flat_map(|second| &second.rows)
    }

    pub(super) fn agreement(&self, misalignment: Misalignment, span: Range<usize>) -> Agreement {
        let correction = self.correction(misalignment);
        let cell = |point: Vec2| (point.x.floor() as i64, point.y.floor() as i64);
        let mut walks = vec![0.0; self.walks];
        let mut covered = FxHashSet::default();
        let mut supports = std::collections::BTreeMap::<usize, f64>::new();
        for row in self.rows(span.clone()) {
            covered.insert(cell(correction.local(row.segment)));
            let mut best = 0f64;
            for (candidate, weight) in row.matches(&correction, 1.0) {
                *supports.entry(candidate.other.detector).or_default() += weight;
                best = best.max(weight);
            }
            walks[row.walk] += best;
        }
        let in_view = self.seconds[span].iter().flat_map(|second| {
            let local = |other: &Other| correction.unplace(second.rows[0].segment, other.position);
            second.others.iter().map(local)
        });
        let in_view = in_view.filter(|&point| covered.contains(&cell(point))).count() as f64;
        let support: f64 = supports.values().sum();
        let least = supports.values().fold(0.0, |most, own| own.max(most)) * PARTNER_SHARE;
        supports.retain(|_, own| *own >= least.max(PARTNER_SUPPORT));
        Agreement {
            support,
            share: support / in_view.max(support).max(1.0),
            walks: walks.iter().filter(|&&support| support >= WALK_SUPPORT).count(),
            partners: supports.into_keys().collect(),
        }
    }

    /// The root mean square, in metres, of the part of the detectors' difference that stays with a
    /// person: √E[r(t) · r(t − 2 s)]. Segments that far apart share no detection, and so no noise.
    pub(super) fn lasting_difference(&self, misalignment: Misalignment, span: Range<usize>) -> f64 {
        let correction = self.correction(misalignment);
        let mut residuals = FxHashMap::default();
        let mut products = 0.0;
        let mut weights = 1e-9;
        for Second { second, rows, .. } in &self.seconds[span] {
            for row in rows {
                for (Candidate { other, .. }, weight) in row.matches(&correction, 1.0) {
                    let residual = other.position - correction.position(row.segment);
                    let pair = (row.segment.track, other.detector, other.track);
                    residuals.insert((pair, *second), (residual, weight));
                    if let Some((earlier, earlier_weight)) = residuals.get(&(pair, second - 2)) {
                        products += weight * earlier_weight * residual.dot(earlier);
                        weights += weight * earlier_weight;
                    }
                }
            }
        }
        (products / weights).max(0.0).sqrt()
    }

    /// The root mean square distance, in metres, between where two misalignments put the walkers.
    pub(super) fn displacement(&self, a: Misalignment, b: Misalignment) -> f64 {
        let a = self.correction(a);
        let b = self.correction(b);
        let mut squares = 0.0;
        let mut count = 0f64;
        for Row { segment, .. } in self.rows(self.all()) {
            squares += (a.position(segment) - b.position(segment)).norm_squared();
            count += 1.0;
        }
        (squares / count.max(1.0)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignment::testing::{Detector, comparison, misalignment, recorded};

    #[test]
    fn a_match_weighs_tukeys_biweight_of_its_distance() {
        let aligner = recorded(&[Detector::sound(); 2]);
        let comparison = comparison(&aligner);
        // Only the first walker has set off. The two detectors' variances are 0.01 m² each.
        let row = &comparison.seconds[0].rows[0];
        let weight = |squared_distance: f64, widening: f64| {
            let metres = (squared_distance * (0.02 + 0.15 * 0.15)).sqrt();
            let correction = comparison.correction(misalignment(metres, 0.0, 0.0, 0.0));
            row.matches(&correction, widening).next().map(|(_, weight)| weight)
        };
        assert!((weight(0.0, 1.0).unwrap() - 1.0).abs() < 1e-9);
        assert!((weight(5.0, 1.0).unwrap() - 0.25).abs() < 1e-9);
        assert!((weight(20.0, 4.0).unwrap() - 0.25).abs() < 1e-9);
        assert_eq!(weight(10.1, 1.0), None);
    }

    #[test]
    fn detectors_agree_in_full_under_the_true_misalignment_and_hardly_without() {
        let fault = misalignment(1.0, 0.5, 0.1, 0.0);
        let aligner = recorded(&[Detector::sound(), Detector::with(fault)]);
        let comparison = comparison(&aligner);
        let right = comparison.agreement(fault, comparison.all());
        assert!((right.support - comparison.rows(comparison.all()).count() as f64).abs() < 1e-6);
        assert!(right.share > 0.999);
        assert_eq!(right.partners, [0]);
        assert!(comparison.agreement(Misalignment::default(), comparison.all()).share < 0.1);
    }

    #[test]
    fn an_offset_lasts_and_noise_does_not() {
        let lasting = |detector| {
            let aligner = recorded(&[Detector::sound(), detector]);
            let comparison = comparison(&aligner);
            comparison.lasting_difference(Misalignment::default(), comparison.all())
        };
        assert!((lasting(Detector::with(misalignment(0.12, 0.0, 0.0, 0.0))) - 0.12).abs() < 1e-6);
        assert!(lasting(Detector { noise: 0.12, ..Detector::sound() }) < 0.02);
    }

    #[test]
    fn a_displacement_is_the_offset_or_the_way_walked_during_the_latency() {
        let aligner = recorded(&[Detector::sound(); 2]);
        let moved = |by| comparison(&aligner).displacement(by, Misalignment::default());
        assert!((moved(misalignment(0.3, -0.4, 0.0, 0.0)) - 0.5).abs() < 1e-9);
        assert!((moved(misalignment(0.0, 0.0, 0.0, 0.5)) - 0.6).abs() < 1e-9);
    }
}
