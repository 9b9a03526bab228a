//! Two tracks of one person. Bodies cannot overlap, which shows them up in three ways.
//!
//! - One has gone unseen, right where the other is seen. They merge.
//! - One was born inside the other's body or stride, and has stayed there: a second point on one
//!   body, or an echo. It goes on taking those detections, and is held back.
//! - They keep together, and no detector sees both: two detectors disagree. They merge.

use rustc_hash::FxHashMap;

use super::neighbours::neighbours;
use super::parameters::Parameters;
use super::settings::TrackerSettings;
use super::track::{Track, TrackKey};
use crate::estimation::mahalanobis;
use crate::geometry::{Grid, Mat2, Stamp, Vec2};

/// A duplicate has gone unseen for this many seconds, while the other track is seen.
const UNSEEN_SECONDS: f64 = 0.22;
/// It is this many metres from it at most.
const UNSEEN_METRES: f64 = 0.21;
/// Its variances add up to less than this. A vaguer track may be someone hidden nearby.
const UNSEEN_VARIANCE: f64 = 0.2;
/// The velocities of two tracks of one person differ by less than this, in m/s.
const SAME_SPEED: f64 = 0.35;
/// The seconds over which the offset between two overlapping tracks is averaged.
const OVERLAP_MEMORY: f64 = 0.5;
/// They count as apart beyond this many times the body's size.
const APART: f64 = 1.15;
/// How far apart two detectors that are badly aligned can put one walker, in metres.
const MISALIGNMENT: f64 = 0.45;
/// The squared Mahalanobis distance within which two tracks may be twins.
const TWIN_GATE: f64 = 8.0;
/// The farthest that tracks are looked for, in metres.
const MAX_REACH: f64 = 8.0;

/// A track's place within the body of another, its host.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    host: TrackKey,
    /// Its mean distance from the host, where 1 is the edge of the body.
    distance: f64,
}

/// Another track that only other detectors see, and the seconds for which it has kept with this one.
#[derive(Clone, Copy, Debug)]
pub struct Twin(TrackKey, f64);

/// How far `track` is from `host`, where 1 is the edge of an ellipse that is as wide as a body,
/// and reaches further back the faster the host walks. A detector that tells people from
/// other things itself has no echoes.
fn body_distance(track: &Track, host: &Track, model: &Parameters) -> f64 {
    let (offset, velocity) = (track.position() - host.position(), host.motion.state().velocity());
    let ahead = velocity.try_normalize(1e-6).unwrap_or(Vec2::x());
    let has_echoes = !track.histories.0.iter().any(|history| history.evidence.is_conclusive);
    let stride = if has_echoes { model.headway * velocity.norm().min(2.0) } else { 0.0 };
    let length = model.body_width + stride;
    (offset.dot(&ahead) / length).hypot(offset.perp(&ahead) / model.body_width)
}

fn may_be_one(a: &Track, b: &Track) -> bool {
    a.name.is_none() || b.name.is_none() || a.name == b.name
}

fn keeps_pace(a: &Track, b: &Track) -> bool {
    let (a, b) = (a.motion.state(), b.motion.state());
    let spread = (a.covariance + b.covariance).fixed_view::<2, 2>(2, 2)
        + Mat2::identity() * SAME_SPEED.powi(2) / 4.0;
    mahalanobis(a.velocity() - b.velocity(), &spread).0 < 4.0
}

/// Finds the host, if any, of each of the `young` tracks.
pub(crate) fn find_hosts(tracks: &mut [Track], young: &[usize], now: Stamp, model: &Parameters) {
    if young.is_empty() {
        return;
    }
    let grid = neighbours(tracks.iter().map(Track::position), 1.0);
    for &index in young {
        let (track, mut nearest) = (&tracks[index], None::<Overlap>);
        if track.overlap.is_some() || track.new_since.is_none() {
            continue;
        }
        grid.near(track.position(), model.body_width + 2.0 * model.headway, |other, _| {
            let host = &tracks[other];
            let is_senior = host.key < track.key || !track.life.confirmed;
            if other != index
                && is_senior
                && host.is_person()
                && now.since(host.life.last_seen) < 3.0 * UNSEEN_SECONDS
                && keeps_pace(track, host)
            {
                let distance = body_distance(track, host, model);
                if distance < nearest.map_or(1.0, |nearest| nearest.distance) {
                    nearest = Some(Overlap { host: host.key, distance });
                }
            }
        });
        tracks[index].overlap = nearest;
    }
}

/// Merges the track `other` into `kept`, which takes the older identity.
fn merge(tracks: &mut [Track], kept: usize, other: usize, model: &Parameters) {
    let Ok([kept, other]) = tracks.get_disjoint_mut([kept, other]) else { return };
    let rank = |track: &Track| {
        (!track.is_person(), track.is_vague(model) && track.histories.0.len() == 1, track.key)
    };
    if other.life.confirmed && rank(other) < rank(kept) {
        std::mem::swap(&mut kept.key, &mut other.key);
        (kept.life.born, kept.overlap, kept.new_since) = (other.life.born, None, other.new_since);
    }
    kept.static_test.take_if(|_| other.has_moved());
    other.is_merged = true;
}

/// Follows each overlap for `seconds`. It ends when the two part, or when the host is lost.
fn follow_overlaps(tracks: &mut [Track], grid: &Grid, seconds: f64, model: &Parameters) {
    for index in 0..tracks.len() {
        let Some(mut overlap) = tracks[index].overlap else { continue };
        let mut host = None;
        grid.near(tracks[index].position(), 2.0, |other, _| {
            host = host.or((tracks[other].key == overlap.host).then_some(other));
        });
        let Some(host) = host.filter(|&host| tracks[host].is_person()) else {
            tracks[index].overlap = None;
            continue;
        };
        let distance = body_distance(&tracks[index], &tracks[host], model);
        overlap.distance += (distance - overlap.distance) * seconds / (seconds + OVERLAP_MEMORY);
        tracks[index].overlap = (overlap.distance < APART).then_some(overlap);
        if overlap.distance < APART
            && tracks[index].life.last_seen.since(tracks[host].life.last_seen)
                > 3.0 * UNSEEN_SECONDS
        {
            merge(tracks, index, host, model);
        } else if overlap.distance < APART
            && let Ok([track, host]) = tracks.get_disjoint_mut([index, host])
        {
            // An echo comes after what it echoes, so the one in front is the person.
            let velocity = host.motion.state().velocity();
            if (track.position() - host.position()).dot(&velocity)
                > model.body_width * velocity.norm()
                && !host.motion.is_at_rest()
            {
                std::mem::swap(&mut track.key, &mut host.key);
                std::mem::swap(&mut track.life.born, &mut host.life.born);
                std::mem::swap(&mut track.overlap, &mut host.overlap);
            }
        }
    }
}

fn merge_unseen(tracks: &mut [Track], grid: &Grid, now: Stamp, model: &Parameters) {
    for unseen in 0..tracks.len() {
        let (track, mut found) = (&tracks[unseen], None);
        let state = track.motion.state();
        if now.since(track.life.last_seen) < UNSEEN_SECONDS
            || track.is_listed
            || state.position_covariance().trace() > UNSEEN_VARIANCE
        {
            continue;
        }
        grid.near(state.position(), UNSEEN_METRES, |index, _| {
            let seen = &tracks[index];
            let is_same = seen.life.confirmed
                && !(seen.is_listed || seen.is_merged)
                && (seen.is_fixed_object() == track.is_fixed_object()
                    || seen.is_fixed_object() && seen.key > track.key)
                && seen.life.last_seen.since(track.life.last_seen) > UNSEEN_SECONDS
                && (seen.motion.state().velocity() - state.velocity()).norm() < SAME_SPEED
                && may_be_one(seen, track);
            found = found.or(is_same.then_some(index));
        });
        if let Some(seen) = found.filter(|_| !track.is_merged) {
            merge(tracks, seen, unseen, model);
        }
    }
}

/// The squared Mahalanobis distance between two tracks, if they may be one person's.
fn twin_distance(a: &Track, b: &Track) -> Option<f64> {
    let sees = |track: &Track, detector: usize| {
        track
            .histories
            .of(detector)
            .is_some_and(|history| history.sees || history.relative_rate(0.5) > 0.35)
    };
    let is_shared =
        a.histories.0.iter().any(|history| sees(a, history.detector) && sees(b, history.detector));
    let sees_both = a
        .histories
        .seen_by()
        .any(|own| b.histories.seen_by().any(|other| other.detector == own.detector));
    if sees_both
        || !b.life.confirmed
        || b.is_listed
        || b.is_merged
        || !b.histories.is_seen()
        || !may_be_one(a, b)
        || !keeps_pace(a, b)
    {
        return None;
    }
    let spread = |track: &Track| track.motion.state().position_covariance() + track.bias_covariance;
    // Two people may stand on either side of a wall, each seen by their own room's detector.
    let slack = if is_shared || a.motion.is_at_rest() || b.motion.is_at_rest() {
        0.0
    } else {
        MISALIGNMENT.powi(2)
    };
    let spread = spread(a) + spread(b) + Mat2::identity() * slack;
    Some(mahalanobis(a.position() - b.position(), &spread).0)
        .filter(|&distance| distance < TWIN_GATE)
}

fn merge_twins(
    tracks: &mut [Track],
    grid: &Grid,
    (now, seconds): (Stamp, f64),
    model: &Parameters,
) {
    for index in 0..tracks.len() {
        let (track, mut nearest) = (&tracks[index], None::<(usize, f64)>);
        if !track.life.confirmed || track.is_listed || track.is_merged || !track.histories.is_seen()
        {
            continue;
        }
        let vagueness = |track: &Track| track.bias_covariance.trace();
        let reach = (TWIN_GATE * (2.0 * vagueness(track) + MISALIGNMENT.powi(2))).sqrt();
        grid.near(track.position(), reach.min(MAX_REACH), |other, _| {
            let is_finer = (vagueness(&tracks[other]), other) < (vagueness(track), index);
            if let Some(distance) = is_finer.then(|| twin_distance(track, &tracks[other])).flatten()
                && nearest.is_none_or(|nearest| distance < nearest.1)
            {
                nearest = Some((other, distance));
            }
        });
        let Some((other, _)) = nearest else {
            tracks[index].twin = None;
            continue;
        };
        let before =
            track.twin.filter(|twin| twin.0 == tracks[other].key).map_or(0.0, |twin| twin.1);
        tracks[index].twin = Some(Twin(tracks[other].key, before + seconds));
        if before + seconds >= model.twin_time {
            let offset = tracks[index].position() - tracks[other].position();
            for mut history in tracks[index].histories.seen_by().cloned().collect::<Vec<_>>() {
                history.bias.offset += offset;
                tracks[other].histories.insert(history);
            }
            tracks[other].recentre(now, model);
            merge(tracks, other, index, model);
        }
    }
}

/// Of the confirmed tracks that share a name, keeps only the most certain.
fn prune_named(tracks: &mut [Track]) {
    let variance = |track: &Track| track.motion.state().position_covariance().trace();
    let mut best = FxHashMap::default();
    for index in 0..tracks.len() {
        let Some(name) = tracks[index].name.clone().filter(|_| tracks[index].life.confirmed) else {
            continue;
        };
        let holder = best.entry(name).or_insert(index);
        if variance(&tracks[index]) < variance(&tracks[*holder]) {
            tracks[std::mem::replace(holder, index)].is_merged = true;
        } else if index != *holder {
            tracks[index].is_merged = true;
        }
    }
}

/// Marks the tracks that repeat another as merged. `seconds` have passed since the last call.
pub(crate) fn resolve(
    tracks: &mut [Track],
    (now, seconds): (Stamp, f64),
    settings: &TrackerSettings,
) {
    let grid = neighbours(tracks.iter().map(Track::position), 1.0);
    follow_overlaps(tracks, &grid, seconds, &settings.model);
    merge_unseen(tracks, &grid, now, &settings.model);
    if settings.detectors.len() > 1 {
        merge_twins(tracks, &grid, (now, seconds), &settings.model);
    }
    if settings.prune_named {
        prune_named(tracks);
    }
}
