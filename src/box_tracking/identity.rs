//! Ids: who gets one, who gets theirs back, and what becomes of a track that is lost.

use std::collections::VecDeque;

use super::appearance::{Appearance, Likeness, cosine};
use super::{BoxSettings, Track};
use crate::estimation::life::LifeSettings;
use crate::geometry::Stamp;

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

impl Identities {
    /// Starts the ids again if `day` is a new one.
    pub(crate) fn set_day(&mut self, day: Option<i32>) {
        if day.is_some() && day != self.day {
            (self.day, self.last_id) = (day, 0);
        }
    }

    /// Gives an id to each tentative track that has earned one: a lost track's, or a new one.
    pub(crate) fn confirm(
        &mut self,
        tracks: &mut Vec<Track>,
        is_first_frame: bool,
        likeness: &Likeness,
        settings: &BoxSettings,
    ) {
        let mut at = 0;
        while let Some(track) = tracks.get(at) {
            let instant = settings.instant_score;
            let earned = track.life.is_mature(&settings.life)
                || instant.is_some_and(|score| track.mean_score >= score || is_first_frame);
            if !track.life.confirmed && earned {
                let earlier = self.take_lookalike(tracks, &mut at, likeness, settings);
                tracks[at].life.confirmed = true;
                match earlier {
                    Some(earlier) => tracks[at].succeed(earlier, settings),
                    None => (tracks[at].id, tracks[at].day) = (self.next_id(tracks), self.day),
                }
            }
            at += 1;
        }
    }

    /// Removes the lost or idle track that clearly looks like the newcomer `at`, if there is one,
    /// and keeps `at` pointing at the newcomer.
    fn take_lookalike(
        &mut self,
        tracks: &mut Vec<Track>,
        at: &mut usize,
        likeness: &Likeness,
        settings: &BoxSettings,
    ) -> Option<Track> {
        let new = &tracks[*at];
        if new.appearance.mean.is_empty() {
            return None;
        }
        let (mut best, mut second) = ((0, f64::MIN), f64::MIN);
        for (index, old) in tracks[..*at].iter().chain(&self.suspended).enumerate() {
            let gap = new.life.born.since(old.life.last_seen);
            let limit = settings.move_limits.iter().find(|limit| gap <= limit.0 + 1e-6);
            let possible = old.life.confirmed
                && gap > 0.0
                && !old.life.is_forgotten(new.life.born, &settings.life)
                && (!settings.match_classes || old.detection.class == new.detection.class)
                && limit.is_none_or(|l| old.motion.travel_to(&new.detection.shape) <= l.1);
            if possible && let Some(distance) = cosine(&old.appearance.mean, &new.appearance.mean) {
                let evidence = likeness.evidence(distance);
                second = second.max(evidence.min(best.1));
                best = if evidence > best.1 { (index, evidence) } else { best };
            }
        }
        if best.1 < RETURN_EVIDENCE.max(second + RETURN_LEAD) {
            None
        } else if best.0 < *at {
            *at -= 1;
            Some(tracks.remove(best.0))
        } else {
            self.suspended.remove(best.0 - *at)
        }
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
    pub(crate) fn retire(&mut self, lost: Vec<Track>, now: Stamp, life: &LifeSettings) {
        let done =
            |track: &Track| track.appearance.mean.is_empty() || track.life.is_forgotten(now, life);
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
