//! Settling who each arrival is: someone who is missing, the person whom its track had before, or a
//! newcomer. The odds of each against a newcomer are those of [`rate_of_return`], times the
//! likelihood ratios of looks, names and detectors' ids.

use std::cell::LazyCell;

use super::change::Change;
use super::holders::Holders;
use super::newcomers::Newcomers;
use super::publication::Decision;
use super::record::{Arrival, Record, Records, Sighting, UNNAMED};
use crate::estimation::continuation::{Fix, is_within_reach, rate_of_return};
use crate::geometry::{Grid, Stamp};
use crate::tracking::{DetectorId, Ending, Estimate, Matching, TrackKey, Tracker};

/// For this many seconds after it arrives, a track may turn out to be someone else.
pub const SETTLING_TIME: f64 = 0.8;
/// The probabilities from which it gets a missing person's id, and from which a resemblance is told of.
const CONTINUES: f64 = 0.7;
const RESEMBLES: f64 = 0.02;
/// For its first seconds its velocity is vague, so it needs this probability instead. Meanwhile it is
/// not published if it may well be someone who is missing, so that they are not shown under a new id.
const FIRST_SECONDS: f64 = 0.35;
const CONTINUES_AT_ONCE: f64 = 0.95;
const MAY_WELL_CONTINUE: f64 = 0.3;
/// The likelihood ratio of the tracker's having kept the track over the gap.
const SAME_TRACK: f64 = 20.0;
/// The same over a jolt, which is spread over this many seconds.
const SAME_AFTER_JOLT: f64 = 2.0;
const JOLT_SECONDS: f64 = 0.6;
/// Below this probability, after this many seconds, a track does not keep the id that it had before the gap.
const TAKEN_OVER: f64 = 0.3;
const PARTING_TIME: f64 = 0.5;
/// An old and a new track of one person can take turns for this many seconds.
const HANDOVER: f64 = 0.3;
/// The odds that a newcomer is someone who came back by any way at all, before their looks count.
const RETURN_ODDS: f64 = 0.05;
/// With no more arrivals than this, only those whom one of them may be are listed as missing.
const FEW_ARRIVALS: usize = 32;
/// Past this many pairs of arrivals and missing people, only so many of the nearest are weighed.
const MAX_PAIRS: usize = 20_000;
const NEAREST: usize = 24;
const NEAREST_METRES: f64 = 5.0;

/// Someone who is not being detected, or whose track may have gone off with someone else.
struct Missing {
    key: TrackKey,
    id: u64,
    sighting: Sighting,
    /// After a jolt: the rate at which they would have gone where their track did.
    turned: Option<f64>,
    is_taken: bool,
    /// The new tracks that are likeliest to be them, each with its odds.
    claims: Vec<(TrackKey, f64)>,
}

impl Missing {
    /// They can be only one of the tracks that claim them. This is what is left of one's probability.
    fn share(&self, key: TrackKey, probability: f64) -> f64 {
        let others = self.claims.iter().filter(|(other, _)| *other != key).map(|(_, odds)| odds);
        let odds = odds_of(probability);
        odds / (1.0 + odds + others.sum::<f64>())
    }
}

fn odds_of(probability: f64) -> f64 {
    probability / (1.0 - probability).max(1e-15)
}

/// Whether someone last seen at `earlier` went before an arrival came, and can have got to its `later` fix.
#[inline]
fn may_be(earlier: &Fix, arrival: &Arrival, later: &Fix) -> bool {
    let went_first = earlier.stamp < arrival.began
        || earlier.stamp < arrival.published && later.stamp.since(earlier.stamp) > HANDOVER;
    went_first && is_within_reach(earlier, later)
}

/// The probabilities of who one arrival is.
struct Weights {
    /// That it is the person whom its track had before.
    own: f64,
    /// The likeliest of the missing, by index.
    best: Option<(usize, f64)>,
}

/// The work of one report.
pub(super) struct Recognition<'a> {
    pub records: &'a mut Records,
    pub newcomers: &'a mut Newcomers,
    pub holders: &'a Holders,
    pub changes: &'a mut Vec<Change>,
    pub tracker: &'a Tracker,
    pub now: Stamp,
}

impl Recognition<'_> {
    pub(super) fn weigh(&mut self, arrivals: &[Estimate<'_>]) {
        let mut missing = Vec::new();
        let mut nearest = None;
        let news = arrivals.iter().filter(|estimate| self.has_news(estimate));
        let news: Vec<_> = news.filter_map(|own| Some((self.arrival(own)?, own.fix()))).collect();
        if !news.is_empty() {
            let may_be_new =
                |fix: &Fix| news.iter().any(|(arrival, later)| may_be(fix, arrival, later));
            missing = self.missing(|fix| news.len() > FEW_ARRIVALS || may_be_new(fix));
            let places = missing.iter().map(|one| one.sighting.fix.state.position());
            nearest = (news.len() * missing.len() > MAX_PAIRS)
                .then(|| Grid::new(places, 1.0).limited(NEAREST));
            self.note_claims(arrivals, &mut missing, nearest.as_ref());
        }
        for estimate in arrivals {
            if self.has_news(estimate) {
                self.decide(estimate, &mut missing, nearest.as_ref());
            }
            self.announce(estimate);
        }
    }

    fn note_claims(
        &self,
        arrivals: &[Estimate<'_>],
        missing: &mut [Missing],
        nearest: Option<&Grid>,
    ) {
        for estimate in arrivals.iter().filter(|estimate| self.has_news(estimate)) {
            if let Some(arrival) = self.arrival(estimate).filter(|arrival| arrival.before.is_none())
                && let Some((index, probability)) =
                    self.weights(estimate, arrival, missing, nearest).best
            {
                missing[index].claims.push((estimate.key(), odds_of(probability)));
            }
        }
    }

    fn arrival(&self, estimate: &Estimate<'_>) -> Option<&Arrival> {
        self.records.of(estimate)?.arrival.as_deref()
    }

    fn is_present(&self, estimate: &Estimate<'_>) -> bool {
        self.records.of(estimate).is_some_and(|record| record.is_present)
    }

    fn has_news(&self, estimate: &Estimate<'_>) -> bool {
        self.arrival(estimate)
            .is_some_and(|arrival| arrival.weighed != Some(estimate.life().last_seen))
    }

    fn can_return(&self, last_seen: Stamp) -> bool {
        last_seen >= self.tracker.watched_since()
            && self.now.since(last_seen) <= self.tracker.settings().life.suspend_time
    }

    /// Those who are missing since a fix that `is_wanted`.
    fn missing(&self, is_wanted: impl Fn(&Fix) -> bool) -> Vec<Missing> {
        let newest = self.tracker.stamp().unwrap_or(self.now);
        let is_wanted = |fix: &Fix| is_wanted(fix) && self.can_return(fix.stamp);
        let mut found = Vec::new();
        for (&key, record) in self.records.followed.iter().chain(&self.records.lost) {
            let Some(last) = record.sighting.as_ref().filter(|_| record.id != UNNAMED) else {
                continue;
            };
            let mut add = |fix, turned| found.push((key, record.id, last, fix, turned));
            if last.fix.stamp < newest && is_wanted(&last.fix) {
                add(&last.fix, None);
            }
            match (record.jolts.before.as_deref(), record.jolts.seat()) {
                (Some(before), _) if is_wanted(before) => {
                    let rate = rate_of_return(before, before.stamp.plus(JOLT_SECONDS), &last.fix);
                    add(before, Some(SAME_AFTER_JOLT * rate));
                }
                (None, Some(seat)) if is_wanted(seat) => add(seat, Some(0.0)),
                _ => {}
            }
        }
        found.sort_by_key(|(key, ..)| *key);
        let missing = found.into_iter().map(|(key, id, last, &fix, turned)| {
            let sighting = Sighting { fix, ..last.clone() };
            Missing { key, id, sighting, turned, is_taken: false, claims: Vec::new() }
        });
        missing.collect()
    }

    /// The odds that an arrival is the person of `sighting`, rather than one of the `newcomers` per
    /// second and m².
    fn odds(
        &self,
        sighting: &Sighting,
        estimate: &Estimate<'_>,
        (arrival, later): (&Arrival, &Fix),
        newcomers: impl Fn() -> f64,
    ) -> f64 {
        if !may_be(&sighting.fix, arrival, later) {
            return 0.0;
        }
        let matching = self.tracker.settings().detectors[estimate.birth_detector()].matching;
        if let (Some(old), Some(new), Matching::NearestLabelled) =
            (&sighting.name, estimate.name(), matching)
        {
            return if old == new { 1e12 } else { 0.0 };
        }
        // A detector that has lost someone often gives them a new id.
        let of_id = |old: &DetectorId| {
            let new = estimate.ids().find(|new| new.detector == old.detector)?;
            Some(self.tracker.likeness_of_ids(old, &new, self.holders.commonness(old)))
        };
        let by_ids: f64 = sighting.ids.iter().filter_map(of_id).product();
        let by_ids = if by_ids < 1.0 { by_ids.max(0.5) } else { by_ids * by_ids };
        let likeness =
            by_ids * self.tracker.looks().likeness(&sighting.appearance, estimate.appearance());
        let by_motion = rate_of_return(&sighting.fix, arrival.began, later) / newcomers();
        by_motion * likeness + RETURN_ODDS * (likeness - 1.0).max(0.0)
    }

    fn weights(
        &self,
        estimate: &Estimate<'_>,
        arrival: &Arrival,
        missing: &[Missing],
        nearest: Option<&Grid>,
    ) -> Weights {
        let later = estimate.fix();
        let place = later.state.position();
        let newcomers = LazyCell::new(|| self.newcomers.rate(self.now, place));
        let own = arrival.before.as_ref().map_or(0.0, |before| {
            let has_ended = !self.is_present(estimate);
            match has_ended && !self.can_return(before.fix.stamp) {
                true => 0.0,
                false => SAME_TRACK * self.odds(before, estimate, (arrival, &later), || *newcomers),
            }
        });
        let mut total = 1.0 + own;
        let mut best = None::<(usize, f64)>;
        let mut weigh = |index: usize| {
            let other = &missing[index];
            if !other.is_taken && other.key != estimate.key() {
                // If this is they, the newcomer is on their track. So that turn is the other way to explain it.
                let otherwise = || *newcomers + other.turned.unwrap_or(0.0);
                let odds = self.odds(&other.sighting, estimate, (arrival, &later), otherwise);
                total += odds;
                if best.is_none_or(|(_, most)| odds > most) {
                    best = Some((index, odds));
                }
            }
        };
        match nearest {
            Some(grid) => grid.near(place, NEAREST_METRES, |index, _| weigh(index)),
            None => (0..missing.len()).for_each(weigh),
        }
        Weights { own: own / total, best: best.map(|(index, odds)| (index, odds / total)) }
    }

    /// Weighs an arrival that has a new detection, and gives it another id if that is called for.
    fn decide(&mut self, estimate: &Estimate<'_>, missing: &mut [Missing], nearest: Option<&Grid>) {
        let Some(arrival) = self.arrival(estimate) else { return };
        let Weights { own, best } = self.weights(estimate, arrival, missing, nearest);
        // A track's state takes a moment to show that it is on someone else, unless it had ended.
        let is_due =
            self.now.since(arrival.published) >= PARTING_TIME || !self.is_present(estimate);
        let is_early = estimate.life().last_seen.since(arrival.began) < FIRST_SECONDS;
        let needed = if is_early { CONTINUES_AT_ONCE } else { CONTINUES };
        if arrival.before.is_some() {
            if is_due && own < TAKEN_OVER {
                self.part(estimate.key());
            } else {
                return self.note_weighing(estimate, None);
            }
        }
        match best.map(|(index, alone)| (index, missing[index].share(estimate.key(), alone))) {
            Some((index, probability)) if probability > needed => {
                let Missing { key, turned, .. } = missing[index];
                for same in missing.iter_mut().filter(|other| other.key == key) {
                    same.is_taken = true;
                }
                let earlier = match turned {
                    Some(_) => self.split(key),
                    None => self.records.take(key),
                };
                if let Some(earlier) = earlier {
                    self.hand_over(&earlier, estimate.key());
                }
            }
            Some((index, probability)) if probability > RESEMBLES => {
                self.note_weighing(estimate, Some((missing[index].id, probability)));
            }
            _ => self.note_weighing(estimate, None),
        }
    }

    fn note_weighing(&mut self, estimate: &Estimate<'_>, resembles: Option<(u64, f64)>) {
        let record = self.records.of_mut(estimate);
        if let Some(arrival) = record.and_then(|record| record.arrival.as_mut()) {
            arrival.weighed = Some(estimate.life().last_seen);
            arrival.resembles = resembles;
        }
    }

    /// A track has been taken over by someone else. Whom it had before is missing since the gap.
    fn part(&mut self, key: TrackKey) {
        let Some(record) = self.records.followed.get_mut(&key) else { return };
        let Some(arrival) = &mut record.arrival else { return };
        let before = arrival.before.take();
        arrival.published = self.now;
        let born = arrival.began;
        let mut earlier = Record {
            sighting: before,
            jolts: <_>::default(),
            decision: Decision::LeaveOut,
            ..record.clone()
        };
        if earlier.leave() {
            self.changes.push(Change::Ended { id: earlier.id, ending: Ending::TakenOver });
        }
        record.id = UNNAMED;
        record.born = born;
        record.is_present = false;
        record.jolts = <_>::default();
        // No track has this key, so the id can come back only by being recognised.
        self.records.lost.insert(TrackKey(key.0, usize::MAX - earlier.id as usize), earlier);
    }

    /// Takes its id from a track that has been on someone else since a jolt. They are a new arrival.
    fn split(&mut self, key: TrackKey) -> Option<Record> {
        let Some(record) = self.records.followed.get_mut(&key).filter(|record| record.is_present)
        else {
            return self.records.take(key);
        };
        let earlier = record.clone();
        let jolt = std::mem::take(&mut record.jolts).before;
        let began = jolt.as_ref().map_or(self.now, |before| before.stamp.plus(JOLT_SECONDS));
        record.id = UNNAMED;
        record.born = began;
        record.arrival = jolt.map(|_| Arrival::new(began, self.now, None).into());
        self.changes.push(Change::Born { id: self.records.ids.name(record) });
        Some(earlier)
    }

    /// Passes the id of an `earlier` track to the track `to`.
    fn hand_over(&mut self, earlier: &Record, to: TrackKey) {
        let Some(record) = self.records.followed.get_mut(&to) else { return };
        self.changes.push(Change::Continues { id: earlier.id });
        if record.leave() {
            self.changes.push(Change::Merged { id: record.id, into: earlier.id });
        }
        record.id = earlier.id;
        record.born = earlier.born;
        record.jolts.follow_on(&earlier.jolts);
        record.is_present = true;
    }

    /// Tells of an arrival under the id that it has by now, and settles it once its time is up.
    fn announce(&mut self, estimate: &Estimate<'_>) {
        let Records { followed, ids, .. } = &mut *self.records;
        let Some(index) = followed.find(estimate.place(), &estimate.key()) else { return };
        let record = &mut followed[index];
        let Some(arrival) = &record.arrival else { return };
        let is_new = arrival.before.is_none();
        let is_due = self.now.since(arrival.published) >= SETTLING_TIME;
        let is_early = estimate.life().last_seen.since(arrival.began) < FIRST_SECONDS && !is_due;
        let is_open =
            arrival.resembles.is_some_and(|(_, probability)| probability > MAY_WELL_CONTINUE);
        if is_early && is_open && !record.is_present {
            return;
        }
        let resembles = arrival.resembles;
        let id = ids.name(record);
        if !std::mem::replace(&mut record.is_present, true) {
            self.changes.push(if is_new { Change::Born { id } } else { Change::Continues { id } });
        }
        if !is_due {
            return;
        }
        if is_new {
            self.newcomers.add(self.now, estimate.fix().state.position());
        }
        if let Some((earlier, probability)) = resembles {
            self.changes.push(Change::Resembles { id, earlier, probability });
        }
        record.arrival = None;
    }
}
