//! Whether one candidate is a person, going by its shape, its place's past and how it has moved.
//!
//! Its log odds are a sum of log likelihood ratios,
//!
//! L = s + NOVEL n + WALKED w² / (w² + WALK²) + FURNITURE f + life + map − threshold,
//!
//! where s is the mean of its shape's log odds, n and f the means of its place's novelty and
//! furniture, w the metres that it has walked, and life the sum of what its [`Sway`] has said. Shape
//! alone must pass the threshold, while a whole thing that has walked passes with nearly any shape.

use people_tracker_core::estimation::network::logistic;
use people_tracker_core::estimation::ramp;
use people_tracker_core::geometry::Vec2;

use super::door::Door;
use super::mean::Mean;
use super::sighting::{Shape, Sighting, Step};
use super::sway::Sway;

/// What it counts for to be where there was free space, to have walked, and to be where furniture was.
const NOVEL: f64 = 2.0;
const WALKED: f64 = 5.5;
const FURNITURE: f64 = -3.0;
/// What it counts for to move as a door does, after standing for this many seconds.
const DOOR: f64 = -2.0;
const STOOD: f64 = 1.0;
/// A walk of this many metres gives half of [`WALKED`].
const WALK: f64 = 0.4;
const LONG_WALK: f64 = 1.0;
/// Where free space is not known, the first so many metres do not count, since a thing's middle shifts
/// with the view of it.
const VIEW_SHIFT: f64 = 0.6;
/// There, it must also go at a walking pace, which begins between these speeds, in m/s.
const CREEPING: f64 = 0.15;
const WALKING: f64 = 0.35;
/// The most that one scan's shape can say either way.
const LEAST_SHAPE: f64 = -6.0;
const MOST_SHAPE: f64 = 7.0;
/// The log odds of a person before anything is seen. They keep a scrap of something from passing.
const PRIOR: f64 = -3.0;
/// The seconds over which the shape, the novelty and the furniture are averaged.
const SHAPE_MEMORY: f64 = 2.0;
const NOVELTY_MEMORY: f64 = 0.4;
const FURNITURE_MEMORY: f64 = 0.6;
/// Legs can keep still, so for them `life` falls below the first by no more than the second in a second.
const STILL_LEGS: f64 = -2.2;
const STILL_LEGS_RATE: f64 = 0.05;
/// What each beam counts for that shows a foot put down elsewhere.
const STEPPED: f64 = 2.0;
/// Steadiness fades over this many metres of movement.
const STEADY_SPAN: f64 = 0.05;
/// A sensor begins to count as moving between these metres of unrest.
const AT_REST: f64 = 0.02;
const UNDER_WAY: f64 = 0.1;
/// From this `life`, a candidate is followed whatever its shape.
const ALIVE: f64 = 0.5;
/// A person stays one down to these log odds, and what is no person is watched down to the second.
const HYSTERESIS: f64 = -1.0;
const WORTH_WATCHING: f64 = -2.0;
/// Someone who is found again within these seconds, where a walker stood, is that walker.
const INHERITANCE: f64 = 0.3;
/// From these means, a place is taken to have been free, and to have had furniture.
const WAS_FREE: f64 = 0.5;
const WAS_FURNISHED: f64 = 0.6;

/// What differs between kinds of sensor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Priors {
    /// The log odds that shape alone must give, and the seconds over which that comes into force.
    pub threshold: f64,
    pub grace: f64,
    /// What is taken off the threshold while the sensor moves, and so cannot see anyone sway.
    pub lenience: f64,
    /// The seconds of full view that [`PRIOR`] is worth.
    pub doubt: f64,
    /// The least and the most that swaying, or the lack of it, counts for.
    pub least_life: f64,
    pub most_life: f64,
}

#[derive(Clone, Debug)]
pub struct Evidence {
    /// L.
    pub log_odds: f64,
    pub is_person: bool,
    /// w: the metres of `reach` that led smoothly through space that had been free.
    pub walked: f64,
    /// Where it set out from, and the furthest that it has been from there or may go without walking.
    origin: Vec2,
    reach: f64,
    pub(super) door: Option<Door>,
    /// Whether it has been in a place that was free. What has come by itself may stay as still as it likes.
    has_come: bool,
    /// The seconds for which it has been seen.
    pub(crate) age: f64,
    person: Mean,
    whole: Mean,
    novelty: Mean,
    furniture: Mean,
    life: f64,
    sway: Sway,
}

impl Evidence {
    pub(super) fn new(sighting: &Sighting) -> Self {
        Self {
            log_odds: 0.0,
            is_person: false,
            walked: 0.0,
            origin: sighting.position,
            reach: if sighting.past.is_unknown { VIEW_SHIFT } else { 0.0 },
            door: None,
            has_come: false,
            age: 0.0,
            person: Mean::over(SHAPE_MEMORY),
            whole: Mean::over(SHAPE_MEMORY),
            novelty: Mean::over(NOVELTY_MEMORY),
            furniture: Mean::over(FURNITURE_MEMORY),
            life: 0.0,
            sway: Sway::new(),
        }
    }

    pub(crate) fn has_walked(&self) -> bool {
        self.walked >= WALK
    }

    /// Whether it moves as a door does.
    pub(super) fn is_door(&self) -> bool {
        self.door.is_some_and(|door| door.has_moved)
    }

    /// Whether it must be followed whatever its shape.
    pub(crate) fn is_watched(&self) -> bool {
        self.is_person || self.life > ALIVE || self.is_door()
    }

    /// Whether it is nearly a person, or is no person only for being steady. That must not be forgotten.
    pub(super) fn is_worth_watching(&self) -> bool {
        self.log_odds - self.life.min(0.0) > WORTH_WATCHING
    }

    pub(super) fn looks_like_nobody(&self) -> bool {
        self.person.value < PRIOR
    }

    /// The means of its sightings'.
    pub(super) fn shape(&self) -> Shape {
        Shape { person: self.person.value, whole: self.whole.value, view: 1.0 }
    }

    pub(super) fn add(&mut self, sighting: &Sighting, step: &Step, priors: &Priors) {
        let Sighting { shape, past, .. } = sighting;
        let in_view = step.seconds * shape.view;
        self.person.add(shape.person.clamp(LEAST_SHAPE, MOST_SHAPE), in_view);
        self.whole.add(shape.whole, in_view);
        self.furniture.add(past.furniture, step.seconds);
        self.watch_for_door(sighting, step);
        self.measure_walk(sighting, step);
        // Where free space is not known, a walk shows that its place was free. A long one still does after it stops.
        let has_arrived = self.has_walked() && step.speed > WALKING || self.walked > LONG_WALK;
        let novelty = if past.is_unknown { f64::from(has_arrived) } else { past.novelty.powi(2) };
        self.novelty.add(if self.door.is_some() { 0.0 } else { novelty }, step.seconds);
        self.has_come |= self.has_walked() || self.novelty.value > WAS_FREE;
        self.measure_life(sighting, step, priors);

        let doubt = priors.doubt / (priors.doubt + self.person.seconds);
        let by_shape = self.person.value + (PRIOR - self.person.value) * doubt;
        let by_walk = WALKED * self.walked.powi(2) / (self.walked.powi(2) + WALK.powi(2));
        let by_place = NOVEL * self.novelty.value + FURNITURE * self.furniture.value + sighting.map;
        let threshold =
            priors.threshold * if self.age < priors.grace { self.age / priors.grace } else { 1.0 };
        let threshold = threshold - priors.lenience * ramp(sighting.unrest, AT_REST, UNDER_WAY);
        let [by_life, by_walk] =
            if self.is_door() { [DOOR + self.life.min(0.0), 0.0] } else { [self.life, by_walk] };
        let standing = by_shape + by_place + by_life - threshold;
        self.log_odds = (standing + by_walk).min(self.whole.value).max(standing);
        self.is_person = self.log_odds > if self.is_person { HYSTERESIS } else { 0.0 };
        self.age += step.seconds;
    }

    fn watch_for_door(&mut self, sighting: &Sighting, step: &Step) {
        let has_stood = self.age > STOOD && !self.has_come && step.speed < CREEPING;
        if has_stood && self.door.is_none() && !self.is_person && !sighting.is_bodily {
            self.door = Some(Door::at(step.position));
        }
        if step.is_in_doorway && self.door.is_none() && !self.has_walked() && !sighting.is_bodily {
            self.door = Some(Door::moving_at(step.position));
        }
        let is_somebody = self.is_person && !self.is_door() && self.life > ALIVE;
        self.door.take_if(|door| is_somebody || !door.add(step, sighting.is_bodily));
    }

    fn measure_walk(&mut self, sighting: &Sighting, step: &Step) {
        let past = &sighting.past;
        if past.had_walker && past.stillness < WAS_FREE && self.age < INHERITANCE {
            self.walked = self.walked.max(1.25 * WALK);
        }
        let reach = (step.position - self.origin).norm();
        let is_free = if past.is_unknown {
            ramp(step.speed, CREEPING, WALKING)
        } else {
            past.novelty.powi(2)
        };
        let credit = is_free
            * step.smoothness
            * logistic(sighting.shape.whole)
            * f64::from(self.door.is_none());
        self.walked += (reach - self.reach).max(0.0) * credit;
        self.reach = self.reach.max(reach);
        // A track that has slid from a walker onto furniture does not keep the walk.
        if self.furniture.value > WAS_FURNISHED {
            self.origin = step.position;
            self.walked = 0.0;
            self.reach = 0.0;
        }
    }

    fn measure_life(&mut self, sighting: &Sighting, step: &Step, priors: &Priors) {
        if self.has_walked() {
            self.life = 0.0;
            return;
        }
        let mut evidence = self.sway.add(sighting, step.seconds);
        if sighting.stepped > 0 && !self.is_door() {
            self.life = self.life.max(STILL_LEGS);
            evidence += STEPPED * sighting.stepped as f64;
        }
        let least = match (self.has_come, sighting.is_trunk) {
            (_, false) if self.life > ALIVE => self.life - STILL_LEGS_RATE * step.seconds,
            (true, _) => 0.0,
            (false, true) => priors.least_life,
            (false, false) => {
                (self.life - STILL_LEGS_RATE * step.seconds).clamp(priors.least_life, STILL_LEGS)
            }
        };
        // What is under way is judged by its walk. Its steadiness is of the past.
        let most = if step.speed < WALKING { priors.most_life } else { self.life.max(0.0) };
        if self.life < 0.0 {
            self.life *= (-(step.speed - CREEPING).max(0.0) * step.seconds / STEADY_SPAN).exp();
        }
        self.life = (self.life + evidence).min(most).max(least);
    }
}
