//! Finding a misalignment that is too large to refine towards, without knowing who is who.
//!
//! As in RANSAC, each pair of tracks that could be one walker proposes the rigid motion that lays
//! one on the other, and the proposal that explains most of the other walkers wins. A sensor may
//! have been bumped, so a proposal is judged on the last seconds in which it does best.

use std::collections::BTreeMap;
use std::ops::Range;

use super::comparison::{Comparison, Row};
use super::fit::Fit;
use crate::geometry::{Misalignment, Pose2, Vec2};

/// The fewest seconds that two tracks must share to make a proposal.
const MIN_SECONDS: usize = 3;
/// How many proposals are scored for each latency, and how many of all are then refined.
const SCORED: usize = 24;
const REFINED: usize = 4;
/// The most rows that proposals are scored on.
const MAX_ROWS: usize = 400;
/// Seconds between the latencies that are tried.
const LATENCY_STEP: f64 = 0.35;
/// A sensor that is within this distance of its place, in metres, may have a longer latency.
const IN_PLACE: f64 = 0.2;
/// That latency in seconds, either way, and the steps in which it is tried.
const MAX_LATENCY: f64 = 2.4;
const LONE_LATENCY_STEP: f64 = 0.2;
/// The most that a camera's pitch and height may be off, in radians and metres.
const MAX_PITCH: f64 = 0.35;
const MAX_HEIGHT: f64 = 1.5;
/// The speed, in m/s, that turns a latency into a distance.
const BRISK_SPEED: f64 = 1.5;
/// The mean squared distance, in m², that is left between two tracks of one walker.
const MAX_RESIDUAL: f64 = 0.25;
/// The error of a segment, in metres. Against the limit on the offset, it weighs the anchor.
const SEGMENT_ERROR: f64 = 0.3;
/// A proposal is rough, so it may exceed the limits on yaw and offset by these factors.
const YAW_SLACK: f64 = 1.3;
const OFFSET_SLACK: f64 = 2.0;
/// A proposal from n seconds has the merit min(n, `LONG`) / (`RESIDUAL_FLOOR` + residual).
const LONG: usize = 12;
const RESIDUAL_FLOOR: f64 = 0.02;
/// A track of more than `LONG` seconds also proposes from its last `TAIL` alone.
const TAIL: usize = 8;
/// The sensors agreed before a change if support_old > `ONCE_RATIO` support_new + `ONCE_MARGIN` there.
const ONCE_RATIO: f64 = 1.2;
const ONCE_MARGIN: f64 = 4.0;
/// Matching starts loosely, so that it can take in walkers far from the one who made the proposal.
pub(super) const WIDENINGS: [f64; 7] = [9.0, 4.0, 4.0, 2.0, 1.0, 1.0, 1.0];

/// How far off a sensor is taken to be at most.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// In radians, metres and seconds, for faults that come together.
    pub yaw: f64,
    pub offset: f64,
    pub latency: f64,
    /// The furthest that this may have moved a walker, in metres.
    pub displacement: f64,
}

impl Limits {
    /// How far these faults may have moved a walker at `range`.
    pub(super) fn reach(&self, range: f64) -> f64 {
        let together = self.offset + self.yaw * range + BRISK_SPEED * self.latency;
        together.max(BRISK_SPEED * MAX_LATENCY).min(self.displacement)
    }

    /// Whether a detector may go from the misalignment `current` to `found`. Where people all walk one
    /// way, a long latency and a large offset cancel, so they are not believed when they come together.
    pub(super) fn allow(&self, current: Misalignment, found: Misalignment) -> bool {
        let Misalignment { pose, latency, pitch, height } = found;
        let is_in_place = (pose.position - current.pose.position).norm() < IN_PLACE;
        let longest =
            if is_in_place { MAX_LATENCY } else { self.latency.max(current.latency.abs()) };
        pose.yaw.abs() <= self.yaw
            && pose.position.norm() <= self.offset
            && latency.abs() <= longest
            && pitch.abs() < MAX_PITCH
            && height.abs() < MAX_HEIGHT
    }
}

/// The rigid motion that takes each pair's first point nearest to its second, and the mean squared
/// distance that is left. The origin is one more point, of weight `anchor`, that is to stay.
fn procrustes(pairs: &[(Vec2, Vec2)], anchor: f64) -> (Pose2, f64) {
    let count = pairs.len() as f64;
    let from = pairs.iter().map(|(from, _)| from).sum::<Vec2>() / (count + anchor);
    let to = pairs.iter().map(|(_, to)| to).sum::<Vec2>() / (count + anchor);
    let turn = |a: Vec2, b: Vec2| Vec2::new(a.dot(&b), a.perp(&b));
    let turns = pairs.iter().map(|(a, b)| turn(a - from, b - to)).sum::<Vec2>();
    let turns = turns + turn(from, to) * anchor;
    let turned = Pose2::new(0.0, 0.0, turns.y.atan2(turns.x));
    let rotation = turned.rotation();
    let position = to - turned.place(from);
    let left = pairs.iter().map(|(a, b)| (rotation * a + position - b).norm_squared());
    (Pose2 { position, ..turned }, left.sum::<f64>() / count)
}

fn proposals(
    comparison: &Comparison<'_>,
    span: Range<usize>,
    current: Misalignment,
    limits: &Limits,
) -> Vec<Misalignment> {
    let mut tracks = BTreeMap::<_, Vec<(&Row<'_>, Vec2)>>::new();
    for row in comparison.rows(span) {
        for other in row.candidates.iter().map(|candidate| &candidate.other) {
            let pairs = tracks.entry((row.segment.track, other.detector, other.track)).or_default();
            pairs.push((row, row.segment.as_said(other.position)));
        }
    }
    tracks.retain(|_, pairs| pairs.len() >= MIN_SECONDS);
    let steps = (limits.latency / LATENCY_STEP) as i32;
    let anchor = (SEGMENT_ERROR / limits.offset).powi(2);
    let mut parts = Vec::new();
    for pairs in tracks.values() {
        parts.push(&pairs[..]);
        // A bump may have come in the middle of a long track.
        if pairs.len() > LONG {
            parts.push(&pairs[pairs.len() - TAIL..]);
        }
    }
    let mut all = vec![current];
    for latency in (-steps..=steps).map(|step| f64::from(step) * LATENCY_STEP) {
        let correction = comparison.correction(Misalignment { latency, ..current });
        let mut found = Vec::new();
        for pairs in &parts {
            let points: Vec<_> =
                pairs.iter().map(|(row, to)| (correction.local(row.segment), *to)).collect();
            let (pose, residual) = procrustes(&points, anchor);
            if residual < MAX_RESIDUAL
                && pose.yaw.abs() < YAW_SLACK * limits.yaw
                && pose.position.norm() < OFFSET_SLACK * limits.offset
            {
                let merit = (points.len().min(LONG) as f64) / (RESIDUAL_FLOOR + residual);
                found.push((merit, Misalignment { pose, latency, ..current }));
            }
        }
        found.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        all.extend(found.into_iter().take(SCORED).map(|(_, proposal)| proposal));
    }
    all
}

/// The last seconds in which a misalignment does best.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Ending {
    /// The support that it gains in them.
    gain: f64,
    /// The index of the first; `None` if it gains in no ending.
    start: Option<usize>,
}

/// The suffix of `gains` with the greatest sum.
fn best_ending(gains: impl DoubleEndedIterator<Item = (usize, f64)>) -> Ending {
    let mut sum = 0.0;
    let mut best = Ending { gain: 0.0, start: None };
    for (index, gain) in gains.rev() {
        sum += gain;
        if sum > best.gain {
            best = Ending { gain: sum, start: Some(index) };
        }
    }
    best
}

/// The fit that gains most on `current`, and the indices of the seconds for which it holds.
/// Proposals come from `span`.
pub(super) fn search(
    comparison: &Comparison<'_>,
    span: Range<usize>,
    current: Misalignment,
    limits: &Limits,
) -> Option<(Fit, Range<usize>)> {
    let in_force = comparison.correction(current);
    let end = span.end;
    let before: Vec<f64> = comparison.seconds.iter().map(|all| all.support(&in_force)).collect();
    let ending = |misalignment: Misalignment, span: Range<usize>, stride: usize| {
        let correction = comparison.correction(misalignment);
        let gain = |at: usize| (at, comparison.seconds[at].support(&correction) - before[at]);
        best_ending(span.step_by(stride).map(gain))
    };
    let stride = 1 + comparison.rows(span.clone()).count() / MAX_ROWS;
    let scored = |proposal| (ending(proposal, span.clone(), stride), proposal);

    // What is in force stays first, and is always refined.
    let mut best: Vec<_> =
        proposals(comparison, span.clone(), current, limits).into_iter().map(scored).collect();
    best[1..].sort_by(|(a, _), (b, _)| b.gain.total_cmp(&a.gain));
    best.truncate(1 + REFINED);
    let steps = (MAX_LATENCY / LONE_LATENCY_STEP) as i32;
    let latencies = (-steps..=steps).map(|step| f64::from(step) * LONE_LATENCY_STEP);
    let long = latencies.filter(|latency| latency.abs() > limits.latency);
    let only_late = long.map(|latency| scored(Misalignment { latency, ..current }));
    best.extend(only_late.max_by(|(a, _), (b, _)| a.gain.total_cmp(&b.gain)));

    let mut refined = Vec::new();
    for (rough, proposal) in best {
        let span = rough.start.unwrap_or(span.start)..end;
        let fit = Fit::from(proposal, comparison).refine(comparison, span, &WIDENINGS);
        if let Ending { gain, start: Some(start) } = ending(fit.misalignment, 0..end, 1)
            && limits.allow(current, fit.misalignment)
        {
            refined.push((gain, fit, start));
        }
    }
    let (_, fit, start) = refined.into_iter().max_by(|(a, ..), (b, ..)| a.total_cmp(b))?;

    // Unless the sensors once agreed, nothing has changed: they have been apart all along.
    let found = comparison.correction(fit.misalignment);
    let old: f64 = before[..start].iter().sum();
    let new: f64 = comparison.seconds[..start].iter().map(|all| all.support(&found)).sum();
    let start = if old > ONCE_RATIO * new + ONCE_MARGIN { start } else { 0 };
    Some((fit.refine(comparison, start..end, &WIDENINGS[3..]), start..end))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::alignment::LIVE;
    use crate::alignment::testing::{Detector, assert_near, comparison, misalignment, recorded};

    #[test]
    fn the_best_ending_is_the_suffix_of_greatest_sum() {
        let best = |gains: &[f64]| best_ending(gains.iter().copied().enumerate());
        assert_eq!(best(&[4.0, -5.0, 2.0, -1.0, 3.0]), Ending { gain: 4.0, start: Some(2) });
        assert_eq!(best(&[1.0, -2.0]), Ending { gain: 0.0, start: None });
    }

    #[test]
    fn a_long_latency_is_allowed_only_without_an_offset() {
        let allows = |found| LIVE.allow(Misalignment::default(), found);
        assert!(allows(misalignment(1.0, 0.0, 0.3, 0.5)));
        assert!(allows(misalignment(0.1, 0.0, 0.0, 2.0)));
        assert!(!allows(misalignment(1.0, 0.0, 0.0, 2.0)));
        assert!(!allows(misalignment(1.0, 1.0, 0.0, 0.0)));
        assert!(!allows(misalignment(0.0, 0.0, -0.4, 0.0)));
    }

    #[test]
    fn the_anchor_holds_back_a_shift() {
        // Two points, on a line through the anchor, each move by 1 m along it.
        let pairs = [1.0, 3.0].map(|x| (Vec2::new(x, 0.0), Vec2::new(x + 1.0, 0.0)));
        let (pose, residual) = procrustes(&pairs, 2.0);
        assert_eq!((pose, residual), (Pose2::new(0.5, 0.0, 0.0), 0.25));
    }

    #[test]
    fn a_large_fault_is_found_with_the_second_at_which_it_began() {
        let fault = misalignment(-0.8, 0.6, 0.25, 0.0);
        for from in [0.0, 30.0] {
            let aligner =
                recorded(&[Detector::sound(), Detector { from, ..Detector::with(fault) }]);
            let comparison = comparison(&aligner);
            let (fit, span) =
                search(&comparison, comparison.all(), Misalignment::default(), &LIVE).unwrap();
            assert_near(fit.misalignment, fault, 0.02);
            assert!((comparison.seconds[span.start].second as f64 - from).abs() <= 1.0);
        }
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(64))]
        #[test]
        fn procrustes_recovers_any_rigid_motion(x in -9.0..9.0, y in -9.0..9.0, yaw in -3.1..3.1) {
            let motion = Pose2::new(x, y, yaw);
            let points = [Vec2::new(1.0, 0.0), Vec2::new(2.0, 3.0), Vec2::new(-1.0, 1.0)];
            let (found, residual) = procrustes(&points.map(|at| (at, motion.place(at))), 0.0);
            prop_assert!((found.position - motion.position).norm() < 1e-9);
            prop_assert!((found.yaw - yaw).abs() < 1e-9 && residual < 1e-18);
        }
    }
}
