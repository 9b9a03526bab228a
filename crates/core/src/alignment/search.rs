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
/// A sensor that is within this many metres of its place may be this many seconds late or early,
/// which is tried in these steps.
const IN_PLACE: f64 = 0.2;
const MAX_LATENCY: f64 = 2.4;
const LONE_LATENCY_STEP: f64 = 0.2;
/// The mean squared distance, in m², that is left between two tracks of one walker.
const MAX_RESIDUAL: f64 = 0.25;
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
    pub(super) fn reach(&self, range: f64) -> f64 {
        let together = self.offset + self.yaw * range + 1.5 * self.latency;
        together.max(1.5 * MAX_LATENCY).min(self.displacement)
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
            && pitch.abs() < 0.35
            && height.abs() < 1.5
    }
}

/// The rigid motion that takes each pair's first point nearest to its second, and the mean squared
/// distance that is left. The origin is one more point, of weight `anchor`, that is to stay.
fn procrustes(pairs: &[(Vec2, Vec2)], anchor: f64) -> (Pose2, f64) {
    let count = pairs.len() as f64;
    let from = pairs.iter().map(|pair| pair.0).sum::<Vec2>() / (count + anchor);
    let to = pairs.iter().map(|pair| pair.1).sum::<Vec2>() / (count + anchor);
    let turn = |a: Vec2, b: Vec2| Vec2::new(a.dot(&b), a.perp(&b));
    let turns = pairs.iter().map(|(a, b)| turn(a - from, b - to)).sum::<Vec2>();
    let turns = turns + turn(from, to) * anchor;
    let turned = Pose2::new(0.0, 0.0, turns.y.atan2(turns.x));
    let (rotation, position) = (turned.rotation(), to - turned.place(from));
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
    let (anchor, mut all) = ((0.3 / limits.offset).powi(2), vec![current]);
    for latency in (-steps..=steps).map(|step| f64::from(step) * LATENCY_STEP) {
        let correction = comparison.correction(Misalignment { latency, ..current });
        // A bump may have come in the middle of a long track, so its end proposes too.
        let parts = tracks.values().flat_map(|pairs| {
            [
                Some(&pairs[..]),
                pairs.get(pairs.len().wrapping_sub(8)..).filter(|_| pairs.len() > 12),
            ]
        });
        let propose = |pairs: &[(&Row<'_>, Vec2)]| {
            let points: Vec<_> =
                pairs.iter().map(|(row, to)| (correction.local(row.segment), *to)).collect();
            let (pose, residual) = procrustes(&points, anchor);
            let is_sound = residual < MAX_RESIDUAL
                && pose.yaw.abs() < 1.3 * limits.yaw
                && pose.position.norm() < 2.0 * limits.offset;
            let merit = (points.len().min(12) as f64) / (0.02 + residual);
            is_sound.then_some((merit, Misalignment { pose, latency, ..current }))
        };
        let mut found: Vec<_> = parts.flatten().filter_map(propose).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.extend(found.into_iter().take(SCORED).map(|(_, proposal)| proposal));
    }
    all
}

/// Of the sums of the last so many `gains`, the largest, and the index from which it counts.
fn best_ending(gains: impl DoubleEndedIterator<Item = (usize, f64)>) -> (f64, Option<usize>) {
    let (mut sum, mut best) = (0.0, (0.0, None));
    for (index, gain) in gains.rev() {
        sum += gain;
        if sum > best.0 {
            best = (sum, Some(index));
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
    let (in_force, end) = (comparison.correction(current), span.end);
    let before: Vec<f64> = comparison.seconds.iter().map(|all| all.support(&in_force)).collect();
    let gain = |misalignment: Misalignment, span: Range<usize>, stride: usize| {
        let correction = comparison.correction(misalignment);
        let gain = |at: usize| (at, comparison.seconds[at].support(&correction) - before[at]);
        best_ending(span.step_by(stride).map(gain))
    };
    let stride = 1 + comparison.rows(span.clone()).count() / MAX_ROWS;
    let scored = |proposal| (gain(proposal, span.clone(), stride), proposal);
    let mut best: Vec<_> =
        proposals(comparison, span.clone(), current, limits).into_iter().map(scored).collect();
    best[1..].sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
    best.truncate(1 + REFINED);
    let steps = (MAX_LATENCY / LONE_LATENCY_STEP) as i32;
    let latencies = (-steps..=steps).map(|step| f64::from(step) * LONE_LATENCY_STEP);
    let long = latencies.filter(|latency| latency.abs() > limits.latency);
    let only_late = long.map(|latency| scored(Misalignment { latency, ..current }));
    best.extend(only_late.max_by(|a, b| a.0.0.total_cmp(&b.0.0)));
    let refined = best.into_iter().filter_map(|((_, start), proposal)| {
        let span = start.unwrap_or(span.start)..end;
        let fit = Fit::from(proposal, comparison).refine(comparison, span, &WIDENINGS);
        let (gain, start) = gain(fit.misalignment, 0..end, 1);
        Some((gain, fit, start?)).filter(|_| limits.allow(current, fit.misalignment))
    });
    let (_, fit, start) = refined.max_by(|a, b| a.0.total_cmp(&b.0))?;
    // Unless the sensors once agreed, nothing has changed: they have been apart all along.
    let found = comparison.correction(fit.misalignment);
    let earlier: f64 = comparison.seconds[..start].iter().map(|all| all.support(&found)).sum();
    let start = if before[..start].iter().sum::<f64>() > 1.2 * earlier + 4.0 { start } else { 0 };
    Some((fit.refine(comparison, start..end, &WIDENINGS[3..]), start..end))
}
