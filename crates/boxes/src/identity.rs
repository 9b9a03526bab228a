//! Ids: who gets one, who gets theirs back, and what becomes of a track that is lost.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::appearance::{Appearance, evidence};
use super::association::move_limit;
use super::{BoxSettings, Resemblance, Track};
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::likeness::{Likeness, cosine};
use people_tracker_core::geometry::Stamp;

/// The most finished tracks kept for the caller, and the most lost ones kept for a return.
const MAX_FINISHED: usize = 10_000;
const MAX_SUSPENDED: usize = 1000;
/// The evidence, in nats, that gives a newcomer a lost track's id, and its lead over the next.
const RETURN_EVIDENCE: f64 = 2.0;
const RETURN_LEAD: f64 = 1.0;

/// The ids given so far, and the tracks that are no longer followed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Identities {
    last_id: u64,
    day: Option<i32>,
    /// Lost, but known by their looks.
    suspended: VecDeque<Track>,
    finished: VecDeque<Track>,
}

/// Whether time, class and `move_limits` allow `new` to be the object of `old`.
fn may_succeed(new: &Track, old: &Track, settings: &BoxSettings) -> bool {
    let gap = new.life.born.since(old.life.last_seen);
    let limit = move_limit(settings, gap);
    old.life.confirmed
        && gap > 0.0
        && !old.life.is_forgotten(new.life.born, &settings.life())
        && (!settings.match_classes || old.detection.class == new.detection.class)
        && limit.is_none_or(|limit| old.motion.travel_to(&new.detection.shape) <= limit)
}

/// The place among the `older` tracks of the one that clearly looks like `new`.
fn lookalike<'a>(
    new: &Track,
    older: impl Iterator<Item = &'a Track>,
    likeness: &Likeness,
    settings: &BoxSettings,
) -> Option<usize> {
    if new.appearance.mean.is_empty() {
        return None;
    }
    let mut best_place = 0;
    let mut best = f64::MIN;
    let mut second = f64::MIN;
    for (place, old) in older.enumerate().filter(|(_, old)| may_succeed(new, old, settings)) {
        if let Some(distance) = cosine(&old.appearance.mean, &new.appearance.mean) {
            let evidence = evidence(likeness, distance);
            second = second.max(evidence.min(best));
            if evidence > best {
                best_place = place;
                best = evidence;
            }
        }
    }
    (best >= RETURN_EVIDENCE.max(second + RETURN_LEAD)).then_some(best_place)
}

impl Identities {
    /// Starts the ids again if `day` is a new one.
    pub(crate) fn set_day(&mut self, day: Option<i32>) {
        if day.is_some() && day != self.day {
            self.day = day;
            self.last_id = 0;
        }
    }

    /// Gives an id to each tentative track that has earned one: a lost track's, or a new one.
    pub(crate) fn confirm(
        &mut self,
        tracks: &mut Vec<Track>,
        is_first_frame: bool,
        likeness: &Likeness,
        resemblances: &[Resemblance],
        settings: &BoxSettings,
    ) {
        let is_due = |track: &Track| {
            let instant = |score| track.mean_score >= score || is_first_frame;
            !track.life.confirmed
                && (track.life.is_mature(&settings.life())
                    || settings.instant_score.is_some_and(instant))
        };
        let returns = self.returns(tracks, is_due, resemblances, settings);
        let mut at = 0;
        while let Some(track) = tracks.get(at) {
            if is_due(track) {
                let mut older = tracks[..at].iter().chain(&self.suspended);
                let place = if settings.own_reid {
                    let id = track.index.and_then(|index| returns.get(&index));
                    id.and_then(|&id| older.position(|old| old.id == id))
                } else {
                    lookalike(track, older, likeness, settings)
                };
                let earlier = match place {
                    Some(place) if place < at => {
                        at -= 1;
                        Some(tracks.remove(place))
                    }
                    Some(place) => self.suspended.remove(place - at),
                    None => None,
                };
                tracks[at].life.confirmed = true;
                match earlier {
                    Some(earlier) => tracks[at].succeed(earlier, settings),
                    None => {
                        tracks[at].id = self.next_id(tracks);
                        tracks[at].day = self.day;
                    }
                }
            }
            at += 1;
        }
    }

    /// The id that each newcomer's detection brings back, in the best assignment of the caller's
    /// `resemblances`.
    fn returns(
        &self,
        tracks: &[Track],
        is_due: impl Fn(&Track) -> bool,
        resemblances: &[Resemblance],
        settings: &BoxSettings,
    ) -> FxHashMap<usize, u64> {
        if resemblances.is_empty() {
            return FxHashMap::default();
        }
        let all: Vec<&Track> = tracks.iter().chain(&self.suspended).collect();
        let due = tracks.iter().enumerate().filter(|(_, track)| is_due(track));
        let rows: FxHashMap<usize, usize> =
            due.filter_map(|(at, t)| Some((t.index?, at))).collect();
        let columns: FxHashMap<u64, usize> = all.iter().map(|track| track.id).zip(0..).collect();
        let pair = |&Resemblance { id, detection, weight }| {
            let row = *rows.get(&detection)?;
            let column = *columns.get(&id)?;
            may_succeed(all[row], all[column], settings).then_some(Pair { row, column, weight })
        };
        let mut pairs: Vec<Pair> = resemblances.iter().filter_map(pair).collect();
        pairs.sort_by_key(|pair| pair.row);
        let chosen = tracks.iter().zip(best_assignment(tracks.len(), all.len(), &pairs));
        chosen.filter_map(|(new, old)| Some((new.index?, all[old?].id))).collect()
    }

    /// The next id. After ids have started again, those still in use are passed over.
    fn next_id(&mut self, tracks: &[Track]) -> u64 {
        loop {
            self.last_id += 1;
            let mut all = tracks.iter().chain(&self.suspended);
            if self.day.is_none() || !all.any(|track| track.id == self.last_id) {
                return self.last_id;
            }
        }
    }

    /// Suspends the `lost` tracks that could be recognised, and finishes the others.
    pub(crate) fn retire(&mut self, lost: Vec<Track>, now: Stamp, settings: &BoxSettings) {
        let done = |track: &Track| {
            (track.appearance.mean.is_empty() && !settings.own_reid)
                || track.life.is_forgotten(now, &settings.life())
        };
        let mut over = Vec::new();
        for track in lost.into_iter().filter(|track| track.life.confirmed) {
            if done(&track) { over.push(track) } else { self.suspended.push_back(track) }
        }
        while self.suspended.len() > MAX_SUSPENDED || self.suspended.front().is_some_and(done) {
            over.extend(self.suspended.pop_front());
        }
        self.finish(over);
    }

    fn finish(&mut self, tracks: impl IntoIterator<Item = Track>) {
        for track in tracks {
            if self.finished.len() == MAX_FINISHED {
                self.finished.pop_front();
            }
            self.finished.push_back(Track {
                appearance: Appearance::default(),
                index: None,
                ..track
            });
        }
    }

    /// Finishes the suspended tracks and the `live` ones.
    pub(crate) fn end_all(&mut self, live: Vec<Track>) {
        let suspended = std::mem::take(&mut self.suspended);
        self.finish(suspended.into_iter().chain(live).filter(|track| track.life.confirmed));
    }

    pub(crate) fn suspended(&self) -> impl Iterator<Item = &Track> {
        self.suspended.iter()
    }

    pub(crate) fn take_finished(&mut self) -> Vec<Track> {
        std::mem::take(&mut self.finished).into()
    }
}
