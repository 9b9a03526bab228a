//! What is remembered of each id.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::by_track::ByTrack;
use super::jolt::Jolts;
use super::publication::{Decision, Judgement, WITHDRAWN};
use crate::estimation::continuation::Fix;
use crate::geometry::Stamp;
use crate::tracking::{Appearance, DetectorId, Estimate, TrackKey};

/// A track may be someone else after a gap of this many seconds, and this many of its detector's periods.
const GAP_SECONDS: f64 = 0.35;
const GAP_PERIODS: f64 = 1.5;
pub(super) const UNNAMED: u64 = 0;
/// Ids that can come back; those longest gone go first.
const MAX_LOST: usize = 2000;

/// Someone at a detection, while they were published.
#[derive(Clone, Debug)]
pub(super) struct Sighting {
    pub fix: Fix,
    pub ids: SmallVec<[DetectorId; 1]>,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

impl Sighting {
    fn of(estimate: &Estimate<'_>) -> Self {
        Self {
            fix: estimate.fix(),
            ids: estimate.ids().collect(),
            name: estimate.name().clone(),
            appearance: estimate.appearance().clone(),
        }
    }

    /// Becomes that of a later detection, without a copy.
    #[inline]
    fn renew(&mut self, estimate: &Estimate<'_>) {
        self.fix = estimate.fix();
        self.name.clone_from(estimate.name());
        self.appearance.clone_from(estimate.appearance());
        if estimate.has_ids() || !self.ids.is_empty() {
            self.ids = estimate.ids().collect();
        }
    }
}

/// A track that has just begun to be published, or has just been detected after a gap. It is not
/// yet settled who it is.
#[derive(Clone, Debug)]
pub(super) struct Arrival {
    /// Its first detection since then, and the first report that had it.
    pub began: Stamp,
    pub published: Stamp,
    /// The person whom it had before the gap.
    pub before: Option<Sighting>,
    /// The detection at which it was last weighed.
    pub weighed: Option<Stamp>,
    /// The id that it most likely continues, and the probability of that.
    pub resembles: Option<(u64, f64)>,
}

impl Arrival {
    pub(super) fn new(began: Stamp, published: Stamp, before: Option<Sighting>) -> Self {
        Self { began, published, before, weighed: None, resembles: None }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub id: u64,
    /// The first detection under this id.
    pub born: Stamp,
    /// The latest; `None` if it has only ever been held back.
    pub sighting: Option<Sighting>,
    pub jolts: Jolts,
    pub arrival: Option<Box<Arrival>>,
    /// The number and the time of the last report that had its track, the place of that among the
    /// tracks, and what was done with it.
    pub report: u64,
    pub reported: Stamp,
    pub place: usize,
    pub judgement: Judgement,
    pub decision: Decision,
    /// While it is published: when it was last likely enough to stay so.
    pub sure_at: Option<Stamp>,
    /// Whether it has been published since it was born or last ended.
    pub is_present: bool,
}

impl Record {
    /// Takes in its track as one report has it.
    #[inline(always)]
    pub(super) fn note(
        &mut self,
        estimate: Estimate<'_>,
        decision: Decision,
        report: u64,
        now: Stamp,
    ) {
        self.report = report;
        self.reported = now;
        self.place = estimate.place();
        self.decision = decision;
        self.sure_at = match decision {
            Decision::Publish if self.judgement.verdict.person < WITHDRAWN => {
                self.sure_at.or(Some(now))
            }
            Decision::Publish => Some(now),
            _ => None,
        };
        let last = self.sighting.as_ref().map(|sighting| sighting.fix.stamp);
        if decision == Decision::Publish
            && (last != Some(estimate.life().last_seen) || !self.is_present)
        {
            self.note_detection(estimate, now);
        }
    }

    fn note_detection(&mut self, estimate: Estimate<'_>, now: Stamp) {
        let seen = estimate.life().last_seen;
        let last = self.sighting.as_ref().map(|sighting| sighting.fix.stamp);
        let is_brief = |gap: f64| gap < GAP_SECONDS || gap < GAP_PERIODS * estimate.period();
        let is_unbroken = self.is_present && last.is_some_and(|last| is_brief(seen.since(last)));
        if !is_unbroken && self.arrival.is_none() {
            let began = if last.is_some() { seen } else { self.born };
            self.arrival = Some(Arrival::new(began, now, self.sighting.clone()).into());
        }
        let sighting = self.sighting.get_or_insert_with(|| Sighting::of(&estimate));
        sighting.renew(&estimate);
        self.jolts.note(&sighting.fix, estimate.is_on_furniture());
    }

    /// Returns whether it was present.
    pub(super) fn leave(&mut self) -> bool {
        self.arrival = None;
        std::mem::take(&mut self.is_present)
    }

    /// Whether it is published, and there is no question who it is.
    pub(super) fn is_settled(&self) -> bool {
        self.decision == Decision::Publish && self.arrival.is_none()
    }
}

/// Counts the ids up from 1.
#[derive(Clone, Copy, Default)]
pub(super) struct Ids(u64);

impl Ids {
    /// A record's id. It gets one when it is first reported, so that none is skipped.
    pub(super) fn name(&mut self, record: &mut Record) -> u64 {
        if record.id == UNNAMED {
            self.0 += 1;
            record.id = self.0;
        }
        record.id
    }
}

#[derive(Default)]
pub(super) struct Records {
    pub ids: Ids,
    /// By the key of the track that has the id, or had it last.
    pub followed: ByTrack<TrackKey, Record>,
    pub lost: FxHashMap<TrackKey, Record>,
    /// The tracks whose id has passed to another, each with its last detection.
    succeeded: FxHashMap<TrackKey, Stamp>,
}

impl Records {
    pub(super) fn get(&self, key: TrackKey) -> Option<&Record> {
        self.followed.get(&key).or_else(|| self.lost.get(&key))
    }

    /// That of a track which is followed.
    #[inline]
    pub(super) fn of(&self, estimate: &Estimate<'_>) -> Option<&Record> {
        self.followed.get_at(estimate.place(), &estimate.key())
    }

    #[inline]
    pub(super) fn of_mut(&mut self, estimate: &Estimate<'_>) -> Option<&mut Record> {
        let index = self.followed.find(estimate.place(), &estimate.key())?;
        Some(&mut self.followed[index])
    }

    /// The record for a track that is not followed. One that was only out of view has its own again.
    pub(super) fn open(&mut self, estimate: &Estimate<'_>) -> Record {
        self.lost.remove(&estimate.key()).unwrap_or(Record {
            id: UNNAMED,
            born: estimate.life().born,
            sighting: None,
            jolts: Jolts::default(),
            arrival: None,
            report: 0,
            reported: estimate.life().born,
            place: estimate.place(),
            judgement: Judgement::default(),
            decision: Decision::LeaveOut,
            sure_at: None,
            is_present: false,
        })
    }

    /// Takes a record from its track, which is then left out until it is detected again.
    pub(super) fn take(&mut self, key: TrackKey) -> Option<Record> {
        let record = self.followed.swap_remove(&key).or_else(|| self.lost.remove(&key))?;
        self.succeeded.extend(record.sighting.as_ref().map(|sighting| (key, sighting.fix.stamp)));
        Some(record)
    }

    pub(super) fn is_succeeded(&self, estimate: &Estimate<'_>) -> bool {
        self.succeeded.get(&estimate.key()) == Some(&estimate.life().last_seen)
    }

    /// Drops what is older than `memory` seconds.
    pub(super) fn forget(&mut self, now: Stamp, memory: f64) {
        self.succeeded.retain(|_, last_seen| now.since(*last_seen) < memory);
        self.lost.retain(|_, record| now.since(record.reported) < memory);
        if self.lost.len() > MAX_LOST {
            let mut order: Vec<_> =
                self.lost.iter().map(|(key, own)| (own.reported, *key)).collect();
            order.sort();
            for (_, key) in &order[..order.len() - MAX_LOST * 3 / 4] {
                self.lost.remove(key);
            }
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self { ids: self.ids, ..Self::default() };
    }
}
