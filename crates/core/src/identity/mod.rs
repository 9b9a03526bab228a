//! Who each track is. This is the one owner of ids: it decides which tracks are published, gives
//! someone who returns their id back, and tells of each [`Change`].
//!
//! It lies outside the timeline, so fusing a late message never takes back what was said.

mod by_track;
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

pub(crate) use by_track::ByTrack;
pub use change::{Change, Identified};
pub use recognition::SETTLING_TIME;

use crate::geometry::{Pose2, Stamp, Vec2};
use crate::tracking::{Doubt, Ended, Ending, Estimate, Estimator, TrackKey, Tracker};
use holders::Holders;
use newcomers::Newcomers;
use publication::{Candidate, Decision, Expiry, Judgement};
use recognition::Recognition;
use record::{Record, Records, Sighting, UNNAMED};

#[derive(Default)]
pub struct Registry {
    records: Records,
    newcomers: Newcomers,
    holders: Holders,
    changes: Vec<Change>,
    reports: u64,
    /// The indices of the followed records, as they were last sorted by id.
    order: Vec<usize>,
}

impl Registry {
    /// Decides who each track is, and what is done with it.
    pub fn identify(
        &mut self,
        tracker: &Tracker,
        estimator: &Estimator<'_>,
        robot: Vec2,
        is_in_wall: impl Fn(Estimate<'_>) -> bool,
        now: Stamp,
    ) {
        self.reports += 1;
        let followed = self.records.followed.len();
        let expiry = Expiry::among(followed, now);
        let (mut unsettled, mut unknown, mut found) = (Vec::new(), Vec::new(), 0);
        for place in 0..tracker.hypotheses() {
            let Some(estimate) = estimator.estimate(place) else { continue };
            let candidate = Candidate { estimate, robot, is_in_wall: is_in_wall(estimate) };
            let Some(index) = self.records.followed.find(place, &estimate.key()) else {
                unknown.push(candidate);
                continue;
            };
            found += 1;
            let record = &mut self.records.followed[index];
            if record.judgement.has_expired(&estimate, expiry) {
                record.judgement = Judgement::of(estimate, now);
                if record.is_settled() {
                    estimate.ids().for_each(|given| self.holders.add(record.id, given));
                }
            }
            let decision = candidate.decide(&record.judgement.verdict, record.sure_at, now);
            record.note(estimate, decision, self.reports, now);
            match decision {
                Decision::Publish if record.arrival.is_some() => unsettled.push(estimate),
                Decision::HoldBack(_) => _ = self.records.ids.name(record),
                Decision::Publish | Decision::LeaveOut => {}
            }
        }
        if found < followed {
            self.end_those_gone(tracker, now);
        }
        unknown.sort_by_key(|candidate| candidate.estimate.key());
        for candidate in unknown {
            if self.begin_following(candidate, now) == Decision::Publish {
                unsettled.push(candidate.estimate);
            }
        }
        if !unsettled.is_empty() {
            unsettled.sort_by_key(Estimate::key);
            let Self { records, newcomers, holders, changes, .. } = self;
            Recognition { records, newcomers, holders, changes, tracker, now }.weigh(&unsettled);
        }
        self.sort();
    }

    /// The seconds for which what it has said holds, unless a message comes.
    pub fn holds_for(&self) -> f64 {
        Expiry::shortest(self.records.followed.len())
    }

    /// Gives a record to a track that has none, unless it is left out.
    fn begin_following(&mut self, candidate: Candidate<'_>, now: Stamp) -> Decision {
        let estimate = candidate.estimate;
        let judgement = Judgement::of(estimate, now);
        let decision = candidate.decide(&judgement.verdict, None, now);
        if decision == Decision::LeaveOut || self.records.is_succeeded(&estimate) {
            return Decision::LeaveOut;
        }
        let mut record = Record { judgement, ..self.records.open(&estimate) };
        record.note(estimate, decision, self.reports, now);
        if decision != Decision::Publish {
            self.records.ids.name(&mut record);
        }
        self.records.followed.insert(estimate.key(), record);
        decision
    }

    fn sort(&mut self) {
        let records = self.records.followed.as_slice();
        if self.order.len() != records.len() {
            self.order.retain(|&index| index < records.len());
            self.order.extend(self.order.len()..records.len());
        }
        // The last order nearly always still holds, and then this sort only checks it.
        self.order.sort_by_key(|&index| records[index].id);
    }

    /// The tracks that have just been published or held back, in order of id.
    pub fn shown<'a>(&self, estimator: &'a Estimator<'a>) -> impl Iterator<Item = Identified<'a>> {
        self.order.iter().filter_map(|&index| {
            let record = &self.records.followed[index];
            let Record { id, born, place, report, decision, is_present, .. } = *record;
            let (existence, doubt) = (record.judgement.verdict.person, decision.doubt());
            let is_shown = doubt.is_some() || decision == Decision::Publish && is_present;
            (is_shown && report == self.reports).then(|| Identified {
                id,
                born,
                estimate: estimator.at(place),
                existence,
                doubt,
            })
        })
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
        let mut gone: Vec<_> = self.records.followed.extract_if(.., is_gone).collect();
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
        self.order.clear();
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
