//! Keeping to one chosen person, by multiple hypotheses of who and where they are.
//!
//! An id is trusted only along a tracklet. The person is on one of the tracklets, or has been
//! hidden since the end of one, or is nowhere that is known. Each new tracklet is weighed as their
//! return, against being a newcomer or anyone else who is missing. If none stands out, they are lost.

mod choice;
mod look;
mod reappearance;
mod tracklet;

use std::collections::{BTreeMap, VecDeque};
use std::f64::consts::PI;

pub use choice::Choice;
use look::Look;
use tracklet::{Sighting, Tracklet};
use uuid::Uuid;

use crate::engine::{Person, Report};
use crate::geometry::{Stamp, Vec2};
use crate::tracking::AppearanceScale;

/// A tracklet ends when its track has not counted as seen for this many seconds.
const BREAK: f64 = 0.35;
/// The followed track may have changed hands if another comes within this many metres, or appears
/// within so many of its course, or if its velocity changes by so many m/s.
const BRUSH: f64 = 0.45;
const NEAR_COURSE: f64 = 0.9;
const SWERVE: f64 = 0.8;
/// Seconds for which a tracklet is seen before it counts, and for which it is weighed.
const MIN_LENGTH: f64 = 0.3;
const WEIGHING: f64 = 1.0;
/// Seconds between two weighings.
const PERIOD: f64 = 0.09;
/// The probability from which a tracklet is followed, and that below which it no longer is.
const THRESHOLDS: [f64; 2] = [0.8, 0.65];
/// The probability of a change of hands that left no sign. A plainly different look outweighs the rest.
const UNNOTICED: f64 = 0.005;
/// The odds that a newcomer is the person, back by any way at all, before their look is counted.
const RETURN_ODDS: f64 = 0.15;
/// Newcomers are counted within this many metres of the person, over this many seconds, from a
/// prior of one in so many.
const NEIGHBOURHOOD: f64 = 4.0;
const COUNTING_TIME: f64 = 60.0;
const PRIOR_TIME: f64 = 20.0;
/// Others who go missing are remembered within this many metres of the person, and at most so many.
const REACH: f64 = 20.0;
const MAX_MISSING: usize = 32;
/// The hypotheses of a hidden person that are kept.
const MAX_HIDDEN: usize = 6;
/// While someone is followed, those fade over this many seconds in which nobody else turns up.
const FADING_TIME: f64 = 6.0;
/// They fade as fast into "nowhere" once they are this many seconds old, since others take the same seat.
const STALE: f64 = 12.0;
/// Seconds for which an unseen person is predicted: one who walks, and one who stands.
const PREDICTION: [f64; 2] = [2.0, 8.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FollowState {
    Seen,
    Predicted,
    Lost,
}

impl FollowState {
    pub fn name(self) -> &'static str {
        ["seen", "predicted", "lost"][self as usize]
    }
}

/// Once they are lost, it is as they were last seen.
#[derive(Clone, Debug)]
pub struct Followed {
    pub state: FollowState,
    /// Of the track that they had last.
    pub id: u64,
    pub uuid: Uuid,
    pub position: Vec2,
    pub heading: f64,
    pub unseen_for: f64,
}

pub(super) struct Follower {
    /// By id. Their weights and those of the next two add up to 1.
    tracklets: BTreeMap<u64, Tracklet>,
    /// Where the person may have gone out of sight, the likeliest first.
    hidden: Vec<(Sighting, f64)>,
    nowhere: f64,
    /// The id of the tracklet that is followed, and the last sighting of one that was.
    current: Option<u64>,
    last: Sighting,
    look: Look,
    /// Others, the latest first.
    missing: VecDeque<Sighting>,
    /// Fading sums: of newcomers, and of the seconds in which they were counted.
    arrivals: [f64; 2],
    weighed: Stamp,
}

impl Follower {
    pub(super) fn new(report: &Report, chosen: &Person) -> Self {
        let tracklet = |(person, state): (&Person, _)| {
            let mut tracklet = Tracklet::new(Sighting::new(report, person, state));
            (tracklet.weight, tracklet.is_settled) = (f64::from(person.id == chosen.id), true);
            (person.id, tracklet)
        };
        let tracklets: BTreeMap<_, _> =
            report.in_fixed_frame(&report.people).map(tracklet).collect();
        let (last, (hidden, nowhere, missing, arrivals)) =
            (tracklets[&chosen.id].last.clone(), Default::default());
        let (current, look, weighed) = (Some(chosen.id), Look::new(last.clone()), report.steady());
        Self { tracklets, hidden, nowhere, current, last, look, missing, arrivals, weighed }
    }

    /// Forgets all places and times. Someone whose track has not survived is then known only by look.
    pub(super) fn restart(&mut self, report: &Report) {
        if let Some(person) = report.people.iter().find(|person| Some(person.id) == self.current) {
            return *self = Self::new(report, person);
        }
        (self.tracklets, self.hidden, self.missing, self.current) = Default::default();
        (self.nowhere, self.weighed) = (1.0, report.steady());
    }

    pub(super) fn update(&mut self, report: &Report) -> Followed {
        let looks = &report.looks;
        self.extend_tracklets(report);
        let seconds = report.steady().since(self.weighed);
        if seconds >= PERIOD {
            self.weighed = report.steady();
            self.arrivals = self.arrivals.map(|sum| sum * (-seconds / COUNTING_TIME).exp());
            self.arrivals[1] += seconds.min(1.0);
            self.fade(report.steady(), seconds);
            self.split_doubtful(looks);
            self.weigh(looks);
            self.choose(looks);
            self.settle(looks);
        }
        if let Some(id) = self.current {
            self.last.clone_from(&self.tracklets[&id].last);
        }
        self.followed(report)
    }

    fn fade(&mut self, now: Stamp, seconds: f64) {
        let share = 1.0 - (-seconds / FADING_TIME).exp();
        for (end, weight) in &mut self.hidden {
            if self.current.is_some() {
                *weight -= *weight * share;
            } else if now.since(end.stamp) > STALE {
                self.nowhere += *weight * share;
                *weight -= *weight * share;
            }
        }
    }

    fn extend_tracklets(&mut self, report: &Report) {
        // Someone who is held back for a moment, as a companion's double, is still there.
        let known = report
            .in_fixed_frame(&report.held_back)
            .filter(|(track, _)| self.tracklets.contains_key(&track.id));
        let all: Vec<_> = report.in_fixed_frame(&report.people).chain(known).collect();
        for (person, state) in all.into_iter().filter(|(person, _)| person.is_seen()) {
            let sighting = Sighting::new(report, person, state);
            match self.tracklets.get_mut(&person.id) {
                Some(tracklet) => tracklet.extend(sighting),
                None => _ = self.tracklets.insert(person.id, Tracklet::new(sighting)),
            }
        }
        let over = self
            .tracklets
            .values()
            .filter(|tracklet| report.steady().since(tracklet.last.stamp) > BREAK);
        for id in Vec::from_iter(over.map(|tracklet| tracklet.last.id)) {
            self.current.take_if(|current| *current == id);
            let ended = self.tracklets.remove(&id);
            ended.into_iter().for_each(|ended| self.retire(ended, &report.looks));
        }
    }

    /// Hands an ended tracklet's weight on to the hypothesis that the person is hidden since.
    fn retire(&mut self, ended: Tracklet, looks: &AppearanceScale) {
        let is_glimpse =
            !ended.is_settled && !ended.is_unbroken && ended.length() < 2.0 * MIN_LENGTH;
        if !is_glimpse && ended.weight < 0.5 && ended.last.distance(&self.last) < REACH {
            self.missing.retain(|old| old.id != ended.last.id && Some(old.id) != ended.continues);
            self.missing.truncate(MAX_MISSING - 1);
            self.missing.push_front(ended.last.clone());
        }
        // A glimpse may be a stray detection, so it does not outweigh the sighting before it.
        let weight =
            self.score(&ended, looks).min(if is_glimpse { self.unseen() } else { f64::INFINITY });
        self.hidden.extend((weight > 0.0).then_some((ended.last, weight)));
        self.hidden.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.hidden.truncate(MAX_HIDDEN);
    }

    /// Starts the followed tracklet afresh if it may have changed hands, and any that it may have done so with.
    fn split_doubtful(&mut self, looks: &AppearanceScale) {
        let Some(own) = self.current.map(|id| &self.tracklets[&id]) else { return };
        let (last, before, is_settled) = (own.last.clone(), own.before().clone(), own.is_settled);
        let (mut is_doubtful, mut ended) =
            ((last.state.velocity() - before.state.velocity()).norm() > SWERVE, Vec::new());
        for other in self.tracklets.values_mut().filter(|other| other.last.id != last.id) {
            let (distance, off_course) = (
                other.last.distance(&last),
                other.last.state.position() - before.carried_on(last.stamp),
            );
            let is_near =
                distance < BRUSH || other.length() < MIN_LENGTH && off_course.norm() < NEAR_COURSE;
            if is_near && !other.is_beside {
                is_doubtful = true;
                ended.extend(
                    (other.is_settled || other.length() >= 2.0 * MIN_LENGTH).then(|| other.split()),
                );
            }
            other.is_beside = is_near || other.is_beside && distance < 2.0 * BRUSH;
            if !other.is_beside {
                other.seen_apart.get_or_insert(other.last.stamp);
            }
        }
        let own = self.tracklets.get_mut(&last.id).filter(|_| is_doubtful && is_settled);
        ended.extend(own.map(Tracklet::split));
        ended.into_iter().for_each(|ended| self.retire(ended, looks));
    }

    /// Gives each young tracklet its weight. A missing other can explain only one of them, which is
    /// allowed for by one round of belief propagation.
    fn weigh(&mut self, looks: &AppearanceScale) {
        let newcomers = (1.0 + self.arrivals[0])
            / (PRIOR_TIME + self.arrivals[1])
            / (PI * NEIGHBOURHOOD.powi(2));
        let column = |tracklet: &Tracklet| {
            let before = self
                .hidden
                .iter()
                .filter(|(end, _)| tracklet.seen_apart.is_none_or(|apart| end.stamp < apart));
            let own: f64 = before.map(|(end, weight)| weight * end.odds(tracklet, newcomers)).sum();
            let of = |other: &Sighting| {
                other.odds(tracklet, newcomers)
                    * looks.likeness(&other.appearance, &tracklet.last.appearance)
            };
            let others: Vec<f64> = self.missing.iter().map(of).collect();
            let by_look = self.look.likeness(&tracklet.last, looks);
            let total = 1.0
                + own * by_look / self.unseen()
                + tracklet.takeover_odds(newcomers)
                + others.iter().sum::<f64>();
            (tracklet.last.id, own, others, total)
        };
        let mut young =
            Vec::from_iter(self.tracklets.values().filter(|tracklet| !tracklet.is_settled));
        young.sort_by(|a, b| a.last.distance(&self.last).total_cmp(&b.last.distance(&self.last)));
        let columns: Vec<_> = young.into_iter().take(MAX_MISSING).map(column).collect();
        for (id, own, others, _) in &columns {
            let claim = |(row, odds): (usize, &f64)| {
                let elsewhere = columns.iter().filter(|other| other.0 != *id);
                let elsewhere = elsewhere
                    .map(|(_, _, others, total)| others[row] / (total - others[row]).max(1.0));
                odds / (1.0 + elsewhere.sum::<f64>())
            };
            let claims: Vec<f64> = others.iter().enumerate().map(claim).collect();
            let best = claims.iter().zip(&self.missing).max_by(|a, b| a.0.total_cmp(b.0));
            let continues = best.filter(|best| *best.0 > 1.0).map(|best| best.1.id);
            let weight = own
                / (1.0 + self.tracklets[id].takeover_odds(newcomers) + claims.iter().sum::<f64>());
            self.tracklets
                .entry(*id)
                .and_modify(|tracklet| (tracklet.weight, tracklet.continues) = (weight, continues));
        }
        let total =
            self.unseen() + self.tracklets.values().map(|tracklet| tracklet.weight).sum::<f64>();
        let weights = self.tracklets.values_mut().map(|tracklet| &mut tracklet.weight);
        let weights = weights.chain(self.hidden.iter_mut().map(|(_, weight)| weight));
        weights.chain([&mut self.nowhere]).for_each(|weight| *weight /= total);
    }

    /// The weight of the person's being on none of the tracklets.
    fn unseen(&self) -> f64 {
        (self.nowhere + self.hidden.iter().map(|(_, weight)| weight).sum::<f64>()).max(1e-100)
    }

    /// A tracklet's weight, with its look counted.
    fn score(&self, tracklet: &Tracklet, looks: &AppearanceScale) -> f64 {
        let by_look = self.look.likeness(&tracklet.last, looks);
        let could_return = tracklet.seen_apart.is_none() && tracklet.continues.is_none();
        tracklet.weight * by_look
            + f64::from(could_return) * self.unseen() * RETURN_ODDS * (by_look - 1.0).max(0.0)
    }

    fn choose(&mut self, looks: &AppearanceScale) {
        let all: Vec<_> = self
            .tracklets
            .values()
            .map(|tracklet| (tracklet, self.score(tracklet, looks)))
            .collect();
        let total = UNNOTICED + self.unseen() + all.iter().map(|(_, score)| score).sum::<f64>();
        let is_chosen = |(tracklet, score): &&(&Tracklet, f64)| {
            let is_current = Some(tracklet.last.id) == self.current;
            let goes_on = tracklet.last.id == self.last.id
                && tracklet.began.since(self.last.stamp) < WEIGHING;
            (is_current || goes_on || tracklet.length() >= MIN_LENGTH)
                && score / total > THRESHOLDS[usize::from(is_current)]
        };
        let chosen = all.iter().find(is_chosen).map(|(tracklet, _)| tracklet.last.id);
        let dropped = std::mem::replace(&mut self.current, chosen).filter(|_| chosen.is_none());
        if dropped
            .map(|id| &self.tracklets[&id])
            .is_some_and(|own| own.is_settled && own.weight > THRESHOLDS[0])
        {
            // Only their look speaks against them, and when the track passed to someone else is not known.
            self.nowhere = 1.0;
            for tracklet in self.tracklets.values_mut() {
                (tracklet.weight, tracklet.seen_apart, tracklet.continues) = (0.0, None, None);
            }
        }
    }

    /// Learns from the tracklets whose weighing is over, and from the followed one.
    fn settle(&mut self, looks: &AppearanceScale) {
        for tracklet in self
            .tracklets
            .values_mut()
            .filter(|tracklet| !tracklet.is_settled && tracklet.length() >= WEIGHING)
        {
            tracklet.is_settled = true;
            if tracklet.weight < 0.5 {
                self.missing.retain(|other| Some(other.id) != tracklet.continues);
                let is_newcomer = tracklet.continues.is_none() && !tracklet.is_unbroken;
                self.arrivals[0] +=
                    f64::from(is_newcomer && tracklet.last.distance(&self.last) < NEIGHBOURHOOD);
            }
        }
        let Some(own) = self.current.map(|id| &self.tracklets[&id]).filter(|own| own.is_settled)
        else {
            return;
        };
        let (id, weight) = (own.last.id, own.weight.max(self.score(own, looks)));
        let others =
            self.tracklets.values().map(|other| &other.last).filter(|other| other.id != id);
        self.look.learn(&own.last, others, looks);
        self.tracklets.entry(id).and_modify(|own| own.weight = weight);
    }

    fn followed(&self, report: &Report) -> Followed {
        let Sighting { id, uuid, stamp, state, heading, .. } = self.last;
        let unseen_for = report.steady().since(stamp).max(0.0);
        let patience = PREDICTION[usize::from(state.velocity() == Vec2::zeros())];
        let (state, position) = match self.current {
            Some(_) if unseen_for == 0.0 => (FollowState::Seen, state.position()),
            None if self.nowhere > 0.5 || unseen_for > patience => {
                (FollowState::Lost, state.position())
            }
            _ => (FollowState::Predicted, self.last.carried_on(report.steady())),
        };
        Followed { state, id, uuid, position, heading, unseen_for }
    }
}
