//! Whether one candidate track is a person, going by its shape, its past and how it has moved.
//!
//! Each weight is a log likelihood ratio. Shape alone must pass the user's threshold, while a
//! thing that has walked through free space passes with nearly any shape.

use super::candidates::Vote;
use super::logistic;
use people_tracker_core::geometry::Vec2;

/// What it counts for to be where there was free space, to have walked, and to be where furniture was.
const NOVEL: f64 = 2.0;
const WALKED: f64 = 5.5;
const FURNITURE: f64 = -3.0;
/// A walk of this many metres gives half of [`WALKED`].
const WALK: f64 = 0.4;
/// Below these log odds of its shape, a thing's motion is taken for an error of association.
const NO_WALKER: f64 = -9.0;
/// The most that one scan's shape can say either way, and the returns that make it a full view.
const SHAPES: (f64, f64) = (-6.0, 7.0);
const FULL_VIEW: f64 = 25.0;
/// A shape that has not been seen yet loses these log odds; half of it after these seconds in full view.
const DOUBT: (f64, f64) = (1.1, 0.3);
/// At this age in seconds, shape and novelty count half. One scan is no evidence.
const MATURITY: f64 = 0.1;
/// A person stays one down to these log odds.
const HYSTERESIS: f64 = -1.5;
/// Someone who is found again within these seconds, where a walker stood, is that walker.
const INHERITANCE: f64 = 0.3;

/// A mean over time that forgets, once it has gathered more seconds than its memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mean {
    pub value: f64,
    seconds: f64,
    memory: f64,
}

impl Mean {
    pub(super) fn over(memory: f64) -> Self {
        Self { value: 0.0, seconds: 0.0, memory }
    }

    pub(super) fn add(&mut self, value: f64, seconds: f64) {
        self.seconds = (self.seconds + seconds).min(self.memory.max(seconds));
        self.value += (value - self.value) * seconds / self.seconds;
    }
}

/// One sighting of a track.
pub(super) struct Sighting<'a> {
    pub vote: &'a Vote,
    /// The track's position after it.
    pub position: Vec2,
    /// From 1, if it is just where the track was predicted, to 0 for a jump.
    pub smoothness: f64,
    /// The seconds that it stands for.
    pub seconds: f64,
}

#[derive(Clone, Debug)]
pub struct Evidence {
    /// Those of a person, above the threshold.
    pub log_odds: f64,
    pub is_person: bool,
    /// The metres of `reach` that led smoothly through space that had been free.
    pub walked: f64,
    /// Where it was first seen, and the furthest that it has been from there.
    origin: Vec2,
    reach: f64,
    /// The seconds for which it has been seen.
    pub(super) age: f64,
    shape: Mean,
    novelty: Mean,
    furniture: Mean,
}

impl Evidence {
    pub(super) fn new(origin: Vec2) -> Self {
        Self {
            log_odds: 0.0,
            is_person: false,
            walked: 0.0,
            origin,
            reach: 0.0,
            age: 0.0,
            shape: Mean::over(2.0),
            novelty: Mean::over(0.4),
            furniture: Mean::over(0.6),
        }
    }

    pub(super) fn has_walked(&self) -> bool {
        self.is_person && self.walked >= WALK
    }

    /// `threshold` is the log odds that shape alone must give.
    pub(super) fn add(&mut self, sighting: &Sighting<'_>, threshold: f64) {
        let (vote, seconds) = (sighting.vote, sighting.seconds);
        let view = (vote.returns as f64 / FULL_VIEW).min(1.0).powi(2);
        self.shape.add(vote.shape.clamp(SHAPES.0, SHAPES.1), seconds * view);
        self.novelty.add(vote.past.novelty.powi(2), seconds);
        self.furniture.add(vote.past.furniture, seconds);
        self.measure_walk(sighting);
        self.age += seconds;

        let maturity = self.age / (self.age + MATURITY);
        self.log_odds = maturity * (self.shape.value + NOVEL * self.novelty.value)
            - DOUBT.0 / (1.0 + self.shape.seconds / DOUBT.1)
            + WALKED * self.walked.powi(2) / (self.walked.powi(2) + WALK.powi(2))
            + FURNITURE * self.furniture.value
            + vote.map
            - threshold;
        self.is_person = self.log_odds > if self.is_person { HYSTERESIS } else { 0.0 };
    }

    fn measure_walk(&mut self, &Sighting { vote, position, smoothness, .. }: &Sighting<'_>) {
        if vote.past.had_walker && vote.past.stillness < 0.5 && self.age < INHERITANCE {
            self.walked = self.walked.max(1.25 * WALK);
        }
        let reach = (position - self.origin).norm();
        let credit = vote.past.novelty.powi(2) * smoothness * logistic(vote.shape - NO_WALKER);
        self.walked += (reach - self.reach).max(0.0) * credit;
        self.reach = self.reach.max(reach);
        // A track that has slid from a walker onto furniture does not keep the walk.
        if self.furniture.value > 0.6 {
            (self.origin, self.reach, self.walked) = (position, 0.0, 0.0);
        }
    }
}
