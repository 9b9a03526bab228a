//! Who each track is. This is the one owner of ids: it decides which tracks are published, gives
//! someone who returns their id back, and tells of each [`Change`].
//!
//! It lies outside the timeline, so fusing a late message never takes back what was said.

mod change;
mod holders;
mod jolt;
mod newcomers;
mod publication;
mod recognition;
mod record;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;

pub use change::{Change, Identified};
pub use publication::Candidate;
pub use recognition::SETTLING_TIME;

use crate::geometry::{Pose2, Stamp};
use crate::tracking::{Doubt, Ended, Ending, TrackKey, Tracker};
use holders::Holders;
use newcomers::Newcomers;
use publication::{Decision, Judgement};
use recognition::Recognition;
use record::{Record, Records, Sighting, UNNAMED};

#[derive(Default)]
pub struct Registry {
    records: Records,
    newcomers: Newcomers,
    holders: Holders,
    changes: Vec<Change>,
    reports: u64,
    /// What sorted the last report's tracks by id.
    order: Vec<usize>,
}

impl Registry {
    /// The tracks of one report, in order of id.
    pub fn identify<'a>(
        &mut self,
        tracker: &Tracker,
        candidates: impl Iterator<Item = Candidate<'a>>,
        now: Stamp,
    ) -> Vec<Identified<'a>> {
        self.reports += 1;
        let changes = self.changes.len();
        let tracks = self.records.followed.len();
        let mut settled = Vec::with_capacity(tracks);
        let mut unsettled = Vec::new();
        let mut unknown = Vec::new();
        let mut found = 0;
        for candidate in candidates {
            let Some(record) = self.records.followed.get_mut(&candidate.estimate.key()) else {
                let judgement = Judgement::of(&candidate.estimate, now);
                let decision = candidate.decide(&judgement.verdict, None, now);
                if decision != Decision::LeaveOut && !self.records.is_succeeded(&candidate.estimate)
                {
                    unknown.push((candidate.estimate, judgement, decision));
                }
                continue;
            };
            found += 1;
            let is_judged = record.judgement.renew(&candidate.estimate, now, tracks);
            let decision = candidate.decide(&record.judgement.verdict, record.sure_at, now);
            let period = tracker.period(candidate.estimate.birth_detector());
            record.note(&candidate.estimate, decision, self.reports, now, period);
            match decision {
                Decision::LeaveOut => {}
                Decision::Publish if record.arrival.is_some() => unsettled.push(candidate.estimate),
                Decision::Publish => {
                    if is_judged {
                        candidate
                            .estimate
                            .ids()
                            .for_each(|given| self.holders.add(record.id, given));
                    }
                    settled.push(record.identified(candidate.estimate));
                }
                Decision::HoldBack(_) => {
                    self.records.ids.name(record);
                    settled.push(record.identified(candidate.estimate));
                }
            }
        }
        if found < self.records.followed.len() {
            self.end_those_gone(tracker, now);
        }
        unknown.sort_by_key(|(estimate, ..)| estimate.key());
        for (estimate, judgement, decision) in unknown {
            let key = estimate.key();
            let mut record = Record { judgement, ..self.records.open(&estimate) };
            record.note(&estimate, decision, self.reports, now, 0.0);
            if decision == Decision::Publish {
                unsettled.push(estimate);
            } else {
                self.records.ids.name(&mut record);
                settled.push(record.identified(estimate));
            }
            self.records.followed.insert(key, record);
        }
        if !unsettled.is_empty() {
            unsettled.sort_by_key(|estimate| estimate.key());
            let Self { records, newcomers, holders, changes, .. } = self;
            Recognition { records, newcomers, holders, changes, tracker, now }.weigh(&unsettled);
            settled.extend(unsettled.into_iter().filter_map(|estimate| {
                let record = records.followed.get(&estimate.key())?;
                record.is_present.then(|| record.identified(estimate))
            }));
        }
        // Ids may have passed between tracks. One that has lost its own is left out, unless it has a new one.
        if self.changes.len() > changes {
            settled.retain_mut(|track| {
                let record = self.records.followed.get(&track.estimate.key());
                record.inspect(|record| track.id = record.id).is_some()
            });
        }
        // The last order nearly always still holds, and then this sort only checks it.
        if self.order.len() != settled.len() {
            self.order = (0..settled.len()).collect();
        }
        self.order.sort_by_key(|&index| settled[index].id);
        self.order.iter().map(|&index| settled[index]).collect()
    }

    /// What has happened since the last call, in order.
    pub fn take_changes(&mut self) -> Vec<Change> {
        std::mem::take(&mut self.changes)
    }

    /// The id that a track was last reported under, and why it was then held back.
    pub fn standing_of(&self, key: TrackKey) -> Option<(u64, Option<Doubt>)> {
        self.records
            .get(key)
            .filter(|record| record.id != UNNAMED)
            .map(|record| (record.id, record.decision.doubt()))
    }

    /// Ends the ids whose tracks the tracker no longer follows.
    fn end_those_gone(&mut self, tracker: &Tracker, now: Stamp) {
        let alive: FxHashSet<TrackKey> = tracker.followed(now).collect();
        let reports = self.reports;
        let is_gone =
            |key: &TrackKey, record: &mut Record| record.report != reports && !alive.contains(key);
        let mut gone: Vec<_> = self.records.followed.extract_if(is_gone).collect();
        if gone.is_empty() {
            return;
        }
        gone.sort_by_key(|(key, _)| *key);
        for (key, mut record) in gone {
            // A replay may have put another track in the place of one of which nothing is known.
            let unknown = Ended { key, ending: Ending::Missed, into: None };
            let Ended { ending, into, .. } = tracker.ended(key).unwrap_or(unknown);
            let survivor = into.and_then(|into| self.records.followed.get_mut(&into));
            if let Some(survivor) = survivor.filter(|other| other.is_present && record.is_present) {
                if record.born < survivor.born {
                    std::mem::swap(&mut record.id, &mut survivor.id);
                    survivor.born = record.born;
                }
                self.changes.push(Change::Merged { id: record.id, into: survivor.id });
                continue;
            }
            let ending = match record.decision.doubt() {
                Some(Doubt::FixedObject) => Ending::FixedObject,
                Some(Doubt::Duplicate) => Ending::Merged,
                _ => ending,
            };
            if record.leave() {
                self.changes.push(Change::Ended { id: record.id, ending });
            }
            self.records.lost.insert(key, record);
        }
        self.records.forget(now, tracker.settings().id_memory());
    }

    /// Ends every id. They go on counting, so none is used twice.
    pub fn reset(&mut self) {
        let present = self.records.followed.values().filter(|record| record.is_present);
        let mut ids: Vec<u64> = present.map(|record| record.id).collect();
        ids.sort();
        self.changes.extend(ids.into_iter().map(|id| Change::Ended { id, ending: Ending::Reset }));
        self.records.clear();
        self.newcomers = Newcomers::default();
        self.holders = Holders::default();
    }

    /// Carries the records over to a new fixed frame, in which the old one lies at `pose`.
    pub fn change_frame(&mut self, pose: Pose2) {
        for record in self.records.followed.values_mut().chain(self.records.lost.values_mut()) {
            let before = record.arrival.as_mut().and_then(|arrival| arrival.before.as_mut());
            for Sighting { fix, .. } in record.sighting.iter_mut().chain(before) {
                fix.state = fix.state.moved(&pose.rotation(), pose.position);
            }
            record.jolts.change_frame(pose);
        }
        self.newcomers.change_frame(pose);
    }
}
