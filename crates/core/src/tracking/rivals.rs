//! Tracks that are near each other, and so may be of one person.
//!
//! Each track watches the nearest one that is stronger, its rival. The judge reads from that whether
//! it is a duplicate. Only when different detectors each feed a track of their own are the two
//! merged, since nothing else would bring their detections together.

use rustc_hash::FxHashMap;

use super::course::Rival;
use super::neighbours::Neighbourhoods;
use super::track::Track;
use crate::estimation::mahalanobis;
use crate::geometry::{Mat2, Stamp};

/// A younger track is the stronger only with this many times the support.
const SENIORITY: f32 = 1.5;
/// The seconds over which two tracks' relation is averaged.
const MEMORY: f64 = 0.7;
/// The variance, in m², that the size of a body adds to the offset between two tracks of it.
const BODY_VARIANCE: f64 = 0.02;
/// The same for two detectors that are badly aligned.
const MISALIGNMENT_VARIANCE: f64 = 0.2;
/// The same for the difference between the tracks' velocities, in m²/s².
const VELOCITY_VARIANCE: f64 = 0.03;
/// Two tracks are merged after so many seconds within these squared Mahalanobis distances.
const MERGING_TIME: f64 = 0.25;
const POSITION_GATE: f64 = 8.0;
const VELOCITY_GATE: f64 = 4.0;
/// Something stood in a track's place if it is within so many metres, and was there so much longer.
const SAME_PLACE: f64 = 0.5;
const EARLIER_SECONDS: f64 = 5.0;
/// The seconds over which a visit to its place fades.
const VISIT_MEMORY: f64 = 4.0;

fn is_stronger(track: &Track, support: f32, other: &Track, other_support: f32) -> bool {
    match track.key < other.key {
        true => SENIORITY * support >= other_support,
        false => support > SENIORITY * other_support,
    }
}

fn is_one_detector_seeing(a: &Track, b: &Track) -> bool {
    a.histories.seen_by().any(|own| b.histories.of(own.detector).is_some_and(|other| other.sees))
}

/// Whether two tracks that no detector sees together could be one person's.
fn are_alike(a: &Track, b: &Track) -> bool {
    let sees_often = |track: &Track, detector| {
        track.tallies.of(detector).is_some_and(|tally| tally.lasting.relative_rate(0.5) > 0.35)
            && track.histories.of(detector).is_some()
    };
    let is_shared =
        a.histories.0.iter().any(|own| sees_often(a, own.detector) && sees_often(b, own.detector));
    // Two people may stand on either side of a wall, each seen by their own room's detector.
    let may_be_misaligned = !is_shared && !a.motion.is_at_rest() && !b.motion.is_at_rest();
    let slack = if may_be_misaligned { MISALIGNMENT_VARIANCE } else { 0.0 };
    let of_position = a.spread() + b.spread() + Mat2::identity() * slack;
    let (one, other) = (a.motion.state(), b.motion.state());
    let of_velocity = one.velocity_covariance()
        + other.velocity_covariance()
        + Mat2::identity() * VELOCITY_VARIANCE;
    (a.name.is_none() || b.name.is_none() || a.name == b.name)
        && mahalanobis(a.position() - b.position(), &of_position).0 < POSITION_GATE
        && mahalanobis(one.velocity() - other.velocity(), &of_velocity).0 < VELOCITY_GATE
}

/// The relation of `track` to `other`, `seconds` after it was last worked out.
fn relate(track: &Track, other: &Track, distance: f64, strength: f32, seconds: f64) -> Rival {
    let velocity = other.motion.state().velocity();
    let are_both_seen = track.histories.is_seen() && other.histories.is_seen();
    let is_together = is_one_detector_seeing(track, other);
    let scored = other.tallies.0.iter().find(|tally| tally.detector == track.birth_detector);
    let mut rival = Rival {
        key: other.key,
        seconds: 0.0,
        offset: track.position() - other.position(),
        speed_difference: (track.motion.state().velocity() - velocity).norm(),
        distance,
        velocity,
        seen_together: f64::from(is_together),
        strength,
        score: scored.and_then(|tally| Some((tally.detector, tally.scores?.lasting))),
        alike_for: 0.0,
    };
    let Some(old) = track.rival.filter(|old| old.key == other.key) else { return rival };
    rival.seconds = old.seconds + seconds;
    let kept = 1.0 - seconds / (seconds + old.seconds.min(MEMORY)).max(1e-6);
    rival.offset += (old.offset - rival.offset) * kept;
    rival.speed_difference += (old.speed_difference - rival.speed_difference) * kept;
    let kept = if are_both_seen { kept } else { 1.0 };
    rival.seen_together += (old.seen_together - rival.seen_together) * kept;
    if !is_together && are_alike(track, other) {
        rival.alike_for = old.alike_for + if are_both_seen { seconds } else { 0.0 };
    }
    rival
}

/// Works out the rival of each track, `seconds` after the last time.
pub(super) fn find_rivals(tracks: &mut [Track], near: &Neighbourhoods, seconds: f64) {
    for track in tracks.iter_mut() {
        track.background.take_if(|_| track.course.excursion >= 2.0 * SAME_PLACE);
        track.visited *= (VISIT_MEMORY / (VISIT_MEMORY + seconds)) as f32;
    }
    for (index, others) in near.iter() {
        let track = &tracks[index];
        let Track { mut background, mut visited, .. } = *track;
        let spread = track.spread() + Mat2::identity() * BODY_VARIANCE;
        let support = track.tallies.support();
        let mut nearest = None::<(&Track, f64)>;
        for other in others.iter().map(|&other| &tracks[other]) {
            if other.life.hits < 2 || other.is_listed {
                continue;
            }
            let offset = track.position() - other.position();
            let is_in_place = offset.norm_squared() < SAME_PLACE * SAME_PLACE;
            let has_come =
                other.course.has_walked && other.course.still_for <= track.course.still_for;
            if is_in_place && has_come && other.histories.is_seen() {
                visited = 1.0;
            }
            if is_in_place && other.course.still_for > track.course.still_for + EARLIER_SECONDS {
                let rates = other.tallies.0.iter().map(|tally| tally.lasting.relative_rate(1.0));
                let own = rates.reduce(f32::max).filter(|_| !other.course.has_walked);
                background = background.or(other.background).or(own);
            }
            let distance = mahalanobis(offset, &(spread + other.bias_covariance)).0;
            if nearest.is_none_or(|(_, least)| distance < least)
                && is_stronger(other, other.tallies.support(), track, support)
            {
                nearest = Some((other, distance));
            }
        }
        let rival = nearest.map(|(other, distance)| {
            let strength = support / other.tallies.support().max(1e-3);
            relate(track, other, distance.sqrt(), strength, seconds)
        });
        tracks[index].rival = rival;
        tracks[index].background = background;
        tracks[index].visited = visited;
    }
}

/// Hands the detectors of each track that has long enough been like its rival over to that. Returns
/// whether there was any.
pub(super) fn merge_alike(tracks: &mut [Track], near: &Neighbourhoods, now: Stamp) -> bool {
    let mut has_merged = false;
    for (index, others) in near.iter() {
        let is_due = |rival: &Rival| rival.alike_for >= MERGING_TIME;
        let Some(rival) = tracks[index].rival.filter(is_due) else { continue };
        let Some(&other) = others.iter().find(|&&other| tracks[other].key == rival.key) else {
            continue;
        };
        let Ok([track, kept]) = tracks.get_disjoint_mut([index, other]) else { continue };
        if track.is_listed || kept.is_listed || kept.merged_into.is_some() {
            continue;
        }
        let offset = track.position() - kept.position();
        for history in track.histories.seen_by() {
            let mut history = history.clone();
            history.bias.offset += offset;
            if let Some(tally) = track.tallies.of(history.detector) {
                kept.tallies.open(history.detector, now).clone_from(tally);
            }
            kept.histories.insert(history);
        }
        kept.recentre(now);
        track.merged_into = Some(kept.key);
        has_merged = true;
    }
    has_merged
}

/// Of the confirmed tracks that share a name, keeps only the most certain.
pub(super) fn prune_named(tracks: &mut [Track]) {
    let variance = |track: &Track| track.motion.state().position_covariance().trace();
    let mut best = FxHashMap::default();
    for index in 0..tracks.len() {
        let Some(name) = tracks[index].name.clone().filter(|_| tracks[index].life.confirmed) else {
            continue;
        };
        let holder = best.entry(name).or_insert(index);
        if variance(&tracks[index]) < variance(&tracks[*holder]) {
            let old = std::mem::replace(holder, index);
            tracks[old].merged_into = Some(tracks[index].key);
        } else if index != *holder {
            tracks[index].merged_into = Some(tracks[*holder].key);
        }
    }
}
