//! Keeping to one chosen person.
//!
//! Who is who comes from the tracker's ids and their changes. The follower adds only what holds for
//! its own person: they have not left, so a fair resemblance will do, and their look is never forgotten.

mod choice;
mod look;
#[cfg(test)]
mod tests;

pub use choice::Choice;
use look::Look;
use uuid::Uuid;

use crate::engine::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Stamp, Vec2};
use crate::identity::Change;

/// A new id that resembles the missing person is followed from the probability
/// RESEMBLANCE / (1 + seconds unseen), for this many seconds. Most people who stay unseen have left,
/// but one who is followed has probably not.
const RESEMBLANCE: f64 = 0.4;
const PATIENCE: f64 = 12.0;
/// Of two who resemble them, one must be so many times as likely as the other.
const CLEAR_LEAD: f64 = 1.5;
/// The likelihood ratios of a look from which someone is taken for them, and below which their own id is not.
const SAME_LOOK: f64 = 30.0;
const OTHER_LOOK: f64 = 0.05;
/// Seconds for which an unseen person is predicted: one who walks, and one who stands.
const WALKER_PREDICTION: f64 = 2.0;
const STANDER_PREDICTION: f64 = 8.0;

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

/// The person when they were last seen, in the fixed frame.
struct Sighting {
    id: u64,
    uuid: Uuid,
    stamp: Stamp,
    state: State,
    heading: f64,
}

impl Sighting {
    fn of(person: &Person, report: &Report) -> Self {
        Self {
            id: person.id,
            uuid: person.uuid,
            stamp: report.steady(),
            state: report.state_of(person),
            heading: person.heading() + report.target().yaw,
        }
    }
}

pub(super) struct Follower {
    /// `None` once no id can be trusted to be theirs.
    id: Option<u64>,
    /// If that is only of someone who resembles them: the id that they had, and the probability.
    guess: Option<(u64, f64)>,
    last: Sighting,
    look: Look,
}

impl Follower {
    pub(super) fn new(report: &Report, chosen: &Person) -> Self {
        let look = Look::new(chosen, report.steady());
        Self { id: Some(chosen.id), guess: None, last: Sighting::of(chosen, report), look }
    }

    /// Places and times have started afresh. Someone whose id has not survived is then known only by look.
    pub(super) fn restart(&mut self, report: &Report) {
        self.id.take_if(|id| report.people.iter().all(|person| person.id != *id));
    }

    pub(super) fn update(&mut self, report: &Report) -> Followed {
        self.follow_changes(report);
        let own = self.own_track(report).or_else(|| self.find_by_look(report));
        if let Some(person) = own {
            self.id = Some(person.id);
            self.last = Sighting::of(person, report);
            self.look.learn(person, report);
        }
        let Sighting { id, uuid, stamp, state, heading } = self.last;
        let unseen_for = report.steady().since(stamp).max(0.0);
        let stands = state.velocity() == Vec2::zeros();
        let patience = if stands { STANDER_PREDICTION } else { WALKER_PREDICTION };
        let (state, position) = if own.is_some() {
            (FollowState::Seen, state.position())
        } else if self.id.is_some() && unseen_for <= patience {
            (FollowState::Predicted, state.position_after(unseen_for))
        } else {
            (FollowState::Lost, state.position())
        };
        Followed { state, id, uuid, position, heading, unseen_for }
    }

    fn follow_changes(&mut self, report: &Report) {
        for change in &report.changes {
            match *change {
                Change::Merged { id, into } if self.id == Some(id) => self.id = Some(into),
                Change::Continues { id } if self.guess.is_some_and(|(own, _)| own == id) => {
                    self.id = Some(id);
                    self.guess = None;
                }
                Change::Resembles { id, earlier, probability } => {
                    self.weigh_resemblance(id, earlier, probability, report);
                }
                _ => {}
            }
        }
    }

    fn weigh_resemblance(&mut self, id: u64, earlier: u64, probability: f64, report: &Report) {
        let chosen = match self.guess {
            Some((own, known)) if own == earlier => {
                if known > CLEAR_LEAD * probability {
                    return;
                }
                // Of two who are about as likely, neither is followed.
                if probability > CLEAR_LEAD * known { id } else { earlier }
            }
            _ => {
                let unseen_for = report.steady().since(self.last.stamp).min(PATIENCE);
                let is_enough = probability >= RESEMBLANCE / (1.0 + unseen_for);
                if self.id != Some(earlier) || !is_enough || self.own_track(report).is_some() {
                    return;
                }
                id
            }
        };
        self.id = Some(chosen);
        self.guess = Some((earlier, probability));
    }

    /// Their track, if it is seen. Someone who is held back for a moment is still there.
    fn own_track<'a>(&mut self, report: &'a Report) -> Option<&'a Person> {
        let mut tracks = report.people.iter().chain(&report.held_back);
        let own = tracks.find(|track| Some(track.id) == self.id).filter(|track| track.is_seen())?;
        if self.look.likeness(own, &report.looks) < OTHER_LOOK {
            self.id = None;
            return None;
        }
        Some(own)
    }

    /// The one person who looks like them. While they have an id, it must be someone who has come since.
    fn find_by_look<'a>(&self, report: &'a Report) -> Option<&'a Person> {
        let unseen_for = report.steady().since(self.last.stamp);
        let could_be_them = |person: &&Person| {
            person.is_seen()
                && (self.id.is_none() || person.age < unseen_for)
                && self.look.likeness(person, &report.looks) > SAME_LOOK
        };
        let mut alike = report.people.iter().filter(could_be_them);
        alike.next().filter(|_| alike.next().is_none())
    }
}
