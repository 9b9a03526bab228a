//! What the judge is told of a track. Each input is scaled to lie within about ±2.

use std::sync::Arc;

use crate::estimation::State;
use crate::geometry::Stamp;
use crate::tracking::learning::Scores;
use crate::tracking::sensor::Sensor;
use crate::tracking::settings::TrackerSettings;
use crate::tracking::tally::{MeanScores, Tally};
use crate::tracking::track::Track;

/// The groups of inputs, in order, each with its number of them.
pub const GROUPS: [(&str, usize); 7] = [
    ("life", 7),
    ("motion", 7),
    ("rates", 10),
    ("detector", 7),
    ("scores", 13),
    ("other detectors", 6),
    ("rival", 10),
];
pub const INPUTS: usize = 60;
pub type Inputs = [f32; INPUTS];

/// No input goes further from zero, whatever it is worked out from.
const LIMIT: f64 = 4.0;
/// A detector's count stops speaking of a track so many seconds, or periods, after it last covered it.
const STALE_SECONDS: f64 = 1.0;
const STALE_PERIODS: f64 = 2.5;
/// Misses by other detectors count as those of one at most, and of most of a finer one. Someone whom one
/// cannot see, such as a child, is often unseen by the rest too. The training hardly has more, so beyond
/// these the network would only guess.
const MOST_MISSING: f64 = 1.0;
const MOST_FINER_MISSING: f64 = 0.8;

/// When a track is judged.
pub(crate) struct Moment<'a> {
    /// The latest time of which its detectors can have spoken.
    pub now: Stamp,
    /// The track as it would be published.
    pub state: &'a State,
    pub sensors: &'a [Arc<Sensor>],
    pub settings: &'a TrackerSettings,
}

/// ln(1 + value / unit) / 2: linear up to the unit, and logarithmic beyond.
#[inline]
fn soft_log(value: f64, unit: f64) -> f64 {
    f64::from(((1.0 + value.max(0.0) / unit) as f32).ln()) / 2.0
}

/// From 0 at 0, through a half at `half`, towards 1.
#[inline]
fn saturate(value: f64, half: f64) -> f64 {
    value / (value + half)
}

pub(crate) fn inputs_of(track: &Track, moment: &Moment<'_>) -> Inputs {
    let merit = |tally: &&Tally| {
        let deviation = moment.sensors[tally.detector].deviation;
        f64::from(tally.recent.hits / (tally.recent.messages + 1.0)) / (0.3 + deviation)
            + 1e-3 * f64::from(tally.lasting.hits)
    };
    let best = track.tallies.0.iter().max_by(|a, b| merit(a).total_cmp(&merit(b)));
    let mut inputs = [0.0; INPUTS];
    let Some(best) = best else { return inputs };
    let groups: [&[f64]; 7] = [
        &life(track, best, moment),
        &motion(track, moment.state),
        &rates(track, best),
        &detector(best, moment),
        &scores(track, best, moment),
        &other_detectors(track, best, moment),
        &rival(track, best, moment),
    ];
    let mut rest = &mut inputs[..];
    for group in groups {
        let (slots, after) = rest.split_at_mut(group.len());
        for (slot, value) in slots.iter_mut().zip(group) {
            *slot = if value.is_nan() { -LIMIT } else { value.clamp(-LIMIT, LIMIT) } as f32;
        }
        rest = after;
    }
    inputs
}

fn life(track: &Track, best: &Tally, moment: &Moment<'_>) -> [f64; GROUPS[0].1] {
    let unseen = moment.now.since(track.life.last_seen).max(0.0);
    let period = moment.sensors[best.detector].period();
    let existence = track.existence.probability;
    [
        soft_log(track.life.last_seen.since(track.life.born).min(60.0), 0.5),
        2.0 / f64::from(track.life.hits),
        soft_log(unseen, 0.15),
        soft_log(unseen / period.max(0.1) - 1.0, 1.0),
        soft_log(existence / (1.001 - existence), 0.3) - 2.0,
        track.existence.visibility,
        soft_log(track.exit_rate, 0.03),
    ]
}

fn motion(track: &Track, state: &State) -> [f64; GROUPS[1].1] {
    let course = &track.course;
    let deviation = state.position_covariance().trace().sqrt();
    [
        2.0 * saturate(state.velocity().norm(), 1.0),
        track.motion.moving(),
        2.0 * saturate(course.excursion, 1.0),
        2.0 * saturate(course.furthest, 1.0),
        soft_log(course.still_for.min(60.0), 2.0),
        2.0 * saturate(deviation, 0.4),
        2.0 * saturate(track.bias_covariance.trace().sqrt(), 0.3),
    ]
}

/// How often the detector that sees it best does so.
fn rates(track: &Track, best: &Tally) -> [f64; GROUPS[2].1] {
    let lasting = best.lasting.relative_rate(2.0).min(1.05);
    let recent = best.recent.relative_rate(1.0).min(1.05);
    let above_background = track.background.map_or(0.0, |rate| 2.0 * (recent - rate));
    [
        2.0 * best.brief.relative_rate(0.3).min(1.05) - 1.5,
        4.0 * recent - 3.0,
        4.0 * lasting - 3.0,
        2.0 * best.recent.rate() - 1.0,
        2.0 * best.lasting.rate() - 1.0,
        2.0 * best.lasting.expected / (best.lasting.expected + 15.0),
        2.0 * best.best_rate - 1.0,
        f32::from(track.background.is_some()),
        above_background,
        2.0 * track.visited,
    ]
    .map(f64::from)
}

/// What that detector is like, where the track is.
fn detector(best: &Tally, moment: &Moment<'_>) -> [f64; GROUPS[3].1] {
    let sensor = &moment.sensors[best.detector];
    [
        2.0 * saturate(sensor.period().max(0.05), 0.25),
        f64::from(best.unoccluded),
        f64::from(best.through),
        sensor.trust(&moment.settings.detectors[best.detector]),
        soft_log(f64::from(best.clutter), 0.002),
        2.0 * sensor.false_share(),
        sensor.share_of_reach(f64::from(best.range)).min(1.2),
    ]
}

fn scores(track: &Track, best: &Tally, moment: &Moment<'_>) -> [f64; GROUPS[4].1] {
    let scored = |tally: &Tally| Some((tally.scores?, &moment.sensors[tally.detector].scores));
    let seen = track.tallies.0.iter().filter(|tally| tally.recent.hits > 0.5);
    let found = std::iter::once(best).chain(seen).find_map(scored);
    found.and_then(|(means, scores)| standing(means, scores)).unwrap_or_default()
}

/// Where a track's scores stand among those of their detector.
fn standing(means: MeanScores, scores: &Scores) -> Option<[f64; GROUPS[4].1]> {
    let MeanScores { brief, lasting, .. } = means;
    let span = scores.span?;
    let walkers = &scores.of_walkers;
    let height = span.height(lasting);
    let as_probability =
        |score: f64| if span.is_of_probabilities() { 4.0 * score - 2.0 } else { 0.0 };
    let above_walkers = walkers.quantile(0.5).map_or(0.0, |median| height - span.height(median));
    Some([
        1.0,
        f64::from(span.is_of_probabilities()),
        as_probability(brief),
        as_probability(lasting),
        3.0 * height.min(1.1) - 1.5,
        3.0 * (span.height(brief) - height),
        // A detector that sends only what it is sure of has no low scores.
        3.0 * span.height(span.low),
        walkers.rank(lasting),
        3.0 * above_walkers * walkers.trust(),
        walkers.trust(),
        scores.of_false.rank(lasting),
        scores.of_false.trust(),
        3.0 * ((lasting - span.low) / (span.high - span.low)).clamp(0.0, 1.1) - 1.5,
    ])
}

/// How far the other detectors that cover its place agree.
fn other_detectors(track: &Track, best: &Tally, moment: &Moment<'_>) -> [f64; GROUPS[5].1] {
    let own_deviation = moment.sensors[best.detector].deviation;
    let [mut agreeing, mut agreeing_briefly, mut once_agreed] = [0.0; 3];
    let [mut missing, mut finer_missing, mut other_score] = [0.0; 3];
    for tally in track.tallies.0.iter().filter(|tally| tally.detector != best.detector) {
        let sensor = &moment.sensors[tally.detector];
        let agreement = f64::from(tally.recent.hits / (tally.recent.expected + 0.5)).min(1.0);
        agreeing += agreement;
        agreeing_briefly += f64::from(tally.brief.rate());
        once_agreed += f64::from(tally.best_rate);
        if let Some((scores, span)) = tally.scores.zip(sensor.scores.span) {
            other_score += agreement * (2.0 * span.height(scores.lasting) - 1.0);
        }
        if moment.now.since(tally.covered) < STALE_SECONDS.max(STALE_PERIODS * sensor.period()) {
            let misses = saturate(f64::from(tally.recent.expected), 2.0) * (1.0 - agreement);
            missing += misses;
            finer_missing += misses * saturate(own_deviation, sensor.deviation.max(1e-3));
        }
    }
    [
        1.5 * agreeing.min(2.0),
        agreeing_briefly.min(2.0),
        once_agreed.min(2.0),
        1.5 * missing.min(MOST_MISSING),
        2.0 * finer_missing.min(MOST_FINER_MISSING),
        other_score.clamp(-1.0, 1.0),
    ]
}

/// How it stands to its rival. All of it fades to zero as that is further away.
fn rival(track: &Track, best: &Tally, moment: &Moment<'_>) -> [f64; GROUPS[6].1] {
    let Some(rival) = &track.rival else { return Default::default() };
    let sensor = &moment.sensors[best.detector];
    let metres = rival.offset.norm();
    let overlap = 1.0 - saturate(metres * metres, 0.1);
    let nearness = (1.0 - saturate(metres, 1.5)).max(1.0 - saturate(rival.distance, 4.0));
    let direction = rival.offset / metres.max(1e-3);
    let sight = (track.position() - sensor.pose.position).try_normalize(1e-3).unwrap_or_default();
    let score_difference = rival.score.and_then(|(detector, score)| {
        let own = track.tallies.of(detector)?.scores?.lasting;
        let span = moment.sensors[detector].scores.span?;
        Some(2.0 * (span.height(own) - span.height(score)))
    });
    [
        3.0 * overlap,
        2.0 * nearness,
        2.0 * (1.0 - saturate(rival.distance * rival.distance, 6.0)),
        3.0 * nearness * (1.0 - saturate(rival.speed_difference, 0.4)),
        2.0 * nearness * saturate(rival.seconds, 1.5),
        2.0 * nearness * rival.seen_together,
        2.0 * nearness * f64::from(rival.strength),
        2.0 * nearness * direction.dot(&rival.velocity).clamp(-1.0, 1.0),
        2.0 * nearness * direction.dot(&sight).abs(),
        2.0 * nearness * score_difference.unwrap_or(0.0),
    ]
}
