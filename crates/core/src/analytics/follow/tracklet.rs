//! A stretch in which one track is seen without a break, and so is one person.

use std::sync::Arc;

use uuid::Uuid;

use super::reappearance;
use crate::engine::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Stamp, Vec2};
use crate::tracking::Appearance;

/// Seconds for which an old and a new track of one person may both be seen.
const HANDOVER: f64 = 0.6;
/// The sighting that a tracklet falls back on is between one and two times so many seconds old.
const LAG: f64 = 0.3;
/// The likelihood ratio for the tracker's having kept an id: with no break, and over one.
const SAME_ID: [f64; 2] = [20.0, 2.0];
/// The density of people without a track who take over someone else's, in the same units as newcomers'.
const TAKEOVERS: f64 = 0.008;
/// The odds against that of a track whose motion fits no usual way. Children and people who look
/// back move like that.
const ERRATIC: f64 = 8.0;

#[derive(Clone)]
pub(super) struct Sighting {
    pub id: u64,
    pub uuid: Uuid,
    pub stamp: Stamp,
    pub state: State,
    pub heading: f64,
    pub appearance: Appearance,
    pub name: Option<Arc<str>>,
}

impl Sighting {
    pub(super) fn new(report: &Report, person: &Person, state: State) -> Self {
        Self {
            id: person.id,
            uuid: person.uuid,
            stamp: report.steady(),
            state,
            heading: person.heading + report.target().yaw,
            appearance: person.appearance.clone(),
            name: person.name.clone(),
        }
    }

    pub(super) fn distance(&self, other: &Self) -> f64 {
        (self.state.position() - other.state.position()).norm()
    }

    /// Where its course leads by `time`.
    pub(super) fn carried_on(&self, time: Stamp) -> Vec2 {
        self.state.position_after(time.since(self.stamp))
    }

    /// The odds that a tracklet continues this by its motion, against its being one of `newcomers`
    /// a second and m².
    pub(super) fn odds(&self, tracklet: &Tracklet, newcomers: f64) -> f64 {
        let (last, gap) = (&tracklet.last, tracklet.began.since(self.stamp));
        let seconds = last.stamp.since(self.stamp).max(0.0);
        if gap < -HANDOVER || self.distance(last) > 2.0 + 3.0 * seconds {
            return 0.0;
        }
        let by_id =
            if self.id == last.id { SAME_ID[usize::from(!tracklet.is_unbroken)] } else { 1.0 };
        // A tracklet that began where the person could not yet be is not theirs, wherever it has gone since.
        let unseen = if tracklet.is_unbroken { seconds } else { seconds.min(gap.max(0.0) + LAG) };
        // The longer that someone has been gone, the less likely each second is to bring them back.
        let usual = by_id / (1.0 + gap.max(0.0))
            * reappearance::of_return(&self.state, &last.state, seconds, unseen)
            / (newcomers * reappearance::of_any_velocity(last.state.velocity()));
        let was_split_off = self.id == last.id && gap <= 2.0 * LAG + HANDOVER;
        usual + f64::from(was_split_off) * ERRATIC * tracklet.takeover_odds(newcomers)
    }
}

pub(super) struct Tracklet {
    pub began: Stamp,
    pub last: Sighting,
    /// Two earlier sightings, the older first.
    earlier: [Sighting; 2],
    /// Whether it began by a split, and not after its track was unseen.
    pub is_unbroken: bool,
    /// That of its being the followed person, by its motion.
    pub weight: f64,
    /// Whether its weighing is over.
    pub is_settled: bool,
    /// When it was first seen apart from the followed person.
    pub seen_apart: Option<Stamp>,
    /// Whether it is still at their side since it came up against them.
    pub is_beside: bool,
    /// The id of the missing other whom it most likely continues.
    pub continues: Option<u64>,
}

impl Tracklet {
    pub(super) fn new(last: Sighting) -> Self {
        let (is_unbroken, weight, is_settled, seen_apart, is_beside, continues) =
            Default::default();
        let (began, earlier) = (last.stamp, [last.clone(), last.clone()]);
        Self {
            began,
            last,
            earlier,
            is_unbroken,
            weight,
            is_settled,
            seen_apart,
            is_beside,
            continues,
        }
    }

    pub(super) fn length(&self) -> f64 {
        self.last.stamp.since(self.began)
    }

    /// The odds that its track was taken over by someone new, against its being a newcomer's.
    pub(super) fn takeover_odds(&self, newcomers: f64) -> f64 {
        f64::from(self.is_unbroken) * SAME_ID[0] * TAKEOVERS / newcomers
    }

    /// A sighting from before anything that has just gone wrong.
    pub(super) fn before(&self) -> &Sighting {
        &self.earlier[0]
    }

    pub(super) fn extend(&mut self, sighting: Sighting) {
        if sighting.stamp.since(self.earlier[1].stamp) >= LAG {
            self.earlier[0] = std::mem::replace(&mut self.earlier[1], sighting.clone());
        }
        self.last = sighting;
    }

    /// Starts it afresh, and returns the part before.
    pub(super) fn split(&mut self) -> Self {
        let new =
            Self { is_unbroken: true, is_beside: self.is_beside, ..Self::new(self.last.clone()) };
        let old = std::mem::replace(self, new);
        Self { last: old.before().clone(), ..old }
    }
}
