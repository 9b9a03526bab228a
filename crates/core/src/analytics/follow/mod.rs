//! Keeping to one chosen person, by multiple hypotheses of who and where they are.
//!
//! An id is trusted only along a tracklet. The person is on one of the tracklets, or has been
//! hidden since the end of one, or is nowhere that is known. Each new tracklet is weighed as their
//! return, against being a newcomer or anyone else who is missing. If none stands out, they are lost.

mod arrivals;
mod choice;
mod look;
mod reappearance;
#[cfg(test)]
mod tests;
mod tracklet;
mod weighing;

use std::collections::{BTreeMap, VecDeque};

use arrivals::Arrivals;
pub use choice::Choice;
use look::Look;
use tracklet::{Sighting, Tracklet};
use uuid::Uuid;

use crate::engine::{Person, Report};
use crate::geometry::{Stamp, Vec2};
use crate::tracking::AppearanceScale;

/// The seconds unseen that end a tracklet.
const BREAK: f64 = 0.35;
/// The followed track may have changed hands if another comes this near, in metres,
const BRUSH: f64 = 0.45;
/// or begins this near its course,
const NEAR_COURSE: f64 = 0.9;
/// or if its velocity changes by this much, in m/s.
const SWERVE: f64 = 0.8;
/// Seconds for which a tracklet is seen before it counts, and for which it is weighed.
const MIN_LENGTH: f64 = 0.3;
const WEIGHING: f64 = 1.0;
/// Seconds between two weighings.
const PERIOD: f64 = 0.09;
/// The probability from which a tracklet is followed, and that below which it no longer is.
const TO_FOLLOW: f64 = 0.8;
const TO_KEEP_FOLLOWING: f64 = 0.65;
/// The probability of a change of hands that left no sign. A plainly different look outweighs the rest.
const UNNOTICED: f64 = 0.005;
/// The odds that a newcomer is the person, back by any way at all, before their look is counted.
const RETURN_ODDS: f64 = 0.15;
/// The distance from the person, in metres, within which others who go missing are remembered.
const REACH: f64 = 20.0;
const MAX_MISSING: usize = 32;
/// The hypotheses of a hidden person that are kept.
const MAX_HIDDEN: usize = 6;
/// The time constant, in seconds, with which those fade while someone is followed.
const FADING_TIME: f64 = 6.0;
/// The age, in seconds, from which they fade as fast into "nowhere", since others take the same seat.
const STALE: f64 = 12.0;
/// Seconds for which an unseen person is predicted.
const PREDICTION_WALKING: f64 = 2.0;
const PREDICTION_STANDING: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FollowState {
    Seen,
    Predicted,
    Lost,
}

impl FollowState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Seen => "seen",
            Self::Predicted => "predicted",
            Self::Lost => "lost",
        }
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

/// The hypothesis that the person has been out of sight since a sighting.
struct Hidden {
    last: Sighting,
    weight: f64,
}

pub(super) struct Follower {
    /// By id. Their weights and those of the next two add up to 1.
    tracklets: BTreeMap<u64, Tracklet>,
    /// Where the person may have gone out of sight, the likeliest first.
    hidden: Vec<Hidden>,
    nowhere: f64,
    /// The id of the tracklet that is followed, and the last sighting of one that was.
    current: Option<u64>,
    last: Sighting,
    look: Look,
    /// Others, the latest first.
    missing: VecDeque<Sighting>,
    arrivals: Arrivals,
    weighed: Stamp,
}

impl Follower {
    pub(super) fn new(report: &Report, chosen: &Person) -> Self {
        let tracklet = |(person, state): (&Person, _)| {
            let mut tracklet = Tracklet::new(Sighting::new(report, person, state));
            tracklet.weight = f64::from(person.id == chosen.id);
            tracklet.is_settled = true;
            (person.id, tracklet)
        };
        let tracklets: BTreeMap<_, _> =
            report.in_fixed_frame(&report.people).map(tracklet).collect();
        let last = tracklets[&chosen.id].last.clone();
        Self {
            tracklets,
            hidden: Vec::new(),
            nowhere: 0.0,
            current: Some(chosen.id),
            look: Look::new(last.clone()),
            last,
            missing: VecDeque::new(),
            arrivals: Arrivals::default(),
            weighed: report.steady(),
        }
    }

    /// Forgets all places and times. Someone whose track has not survived is then known only by look.
    pub(super) fn restart(&mut self, report: &Report) {
        if let Some(person) = report.people.iter().find(|person| Some(person.id) == self.current) {
            *self = Self::new(report, person);
            return;
        }
        self.tracklets.clear();
        self.hidden.clear();
        self.missing.clear();
        self.current = None;
        self.nowhere = 1.0;
        self.weighed = report.steady();
    }

    pub(super) fn update(&mut self, report: &Report) -> Followed {
        let looks = &report.looks;
        self.extend_tracklets(report);
        let seconds = report.steady().since(self.weighed);
        if seconds >= PERIOD {
            self.weighed = report.steady();
            self.arrivals.pass(seconds);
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
        for Hidden { last, weight } in &mut self.hidden {
            if self.current.is_some() {
                *weight -= *weight * share;
            } else if now.since(last.stamp) > STALE {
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
            if let Some(ended) = self.tracklets.remove(&id) {
                self.retire(ended, &report.looks);
            }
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
        if weight > 0.0 {
            self.hidden.push(Hidden { last: ended.last, weight });
        }
        self.hidden.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        self.hidden.truncate(MAX_HIDDEN);
    }

    /// Starts the followed tracklet afresh if it may have changed hands, and any that it may have done so with.
    fn split_doubtful(&mut self, looks: &AppearanceScale) {
        let Some(own) = self.current.map(|id| &self.tracklets[&id]) else { return };
        let last = own.last.clone();
        let before = own.before().clone();
        let is_settled = own.is_settled;
        let mut is_doubtful = (last.state.velocity() - before.state.velocity()).norm() > SWERVE;
        let mut ended = Vec::new();
        for other in self.tracklets.values_mut().filter(|other| other.last.id != last.id) {
            let distance = other.last.distance(&last);
            let off_course = other.last.state.position() - before.carried_on(last.stamp);
            let is_near =
                distance < BRUSH || other.length() < MIN_LENGTH && off_course.norm() < NEAR_COURSE;
            if is_near && !other.is_beside {
                is_doubtful = true;
                if other.is_settled || other.length() >= 2.0 * MIN_LENGTH {
                    ended.push(other.split());
                }
            }
            other.is_beside = is_near || other.is_beside && distance < 2.0 * BRUSH;
            if !other.is_beside {
                other.seen_apart.get_or_insert(other.last.stamp);
            }
        }
        let own = self.tracklets.get_mut(&last.id).filter(|_| is_doubtful && is_settled);
        ended.extend(own.map(Tracklet::split));
        for ended in ended {
            self.retire(ended, looks);
        }
    }

    /// The weight of the person's being on none of the tracklets.
    fn unseen(&self) -> f64 {
        (self.nowhere + self.hidden.iter().map(|hidden| hidden.weight).sum::<f64>()).max(1e-100)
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
            let threshold = if is_current { TO_KEEP_FOLLOWING } else { TO_FOLLOW };
            (is_current || goes_on || tracklet.length() >= MIN_LENGTH) && score / total > threshold
        };
        let chosen = all.iter().find(is_chosen).map(|(tracklet, _)| tracklet.last.id);
        let dropped = std::mem::replace(&mut self.current, chosen).filter(|_| chosen.is_none());
        if dropped
            .map(|id| &self.tracklets[&id])
            .is_some_and(|own| own.is_settled && own.weight > TO_FOLLOW)
        {
            // Only their look speaks against them, and when the track passed to someone else is not known.
            self.nowhere = 1.0;
            for tracklet in self.tracklets.values_mut() {
                tracklet.weight = 0.0;
                tracklet.seen_apart = None;
                tracklet.continues = None;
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
                if tracklet.continues.is_none() && !tracklet.is_unbroken {
                    self.arrivals.add(tracklet.last.distance(&self.last));
                }
            }
        }
        let Some(own) = self.current.map(|id| &self.tracklets[&id]).filter(|own| own.is_settled)
        else {
            return;
        };
        let id = own.last.id;
        let weight = own.weight.max(self.score(own, looks));
        let others =
            self.tracklets.values().map(|other| &other.last).filter(|other| other.id != id);
        self.look.learn(&own.last, others, looks);
        self.tracklets.entry(id).and_modify(|own| own.weight = weight);
    }

    fn followed(&self, report: &Report) -> Followed {
        let Sighting { id, uuid, stamp, state, heading, .. } = self.last;
        let unseen_for = report.steady().since(stamp).max(0.0);
        let is_standing = state.velocity() == Vec2::zeros();
        let patience = if is_standing { PREDICTION_STANDING } else { PREDICTION_WALKING };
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
