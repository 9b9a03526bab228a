//! Giving someone who was lost their identity back: track stitching.
//!
//! A young track is weighed as the continuation of each lost one, against being a newcomer. The
//! first weighing comes before it is confirmed, so a person who returns is not shown under a new id.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::appearance::{Appearance, AppearanceScale};
use super::history::Histories;
use super::learning::{Exits, Sensor};
use super::motion::noise_density;
use super::neighbours::neighbours;
use super::settings::{Matching, TrackerSettings};
use super::track::{Ending, Track, TrackKey};
use crate::estimation::State;
use crate::estimation::density;
use crate::estimation::life::Life;
use crate::geometry::{Grid, Mat2, Stamp, Vec2};

/// Lost tracks that are kept; the oldest go first.
const MAX_SUSPENDED: usize = 1000;
/// The odds that a newcomer is someone who wandered off, before their looks and ids are counted.
const RETURN_ODDS: f64 = 0.05;
/// Seconds for which a new track may turn out to be someone who was lost.
pub(crate) const YOUTH: f64 = 1.0;
/// How probable that must be.
const REVIVAL_PROBABILITY: f64 = 0.7;
/// From this probability, a track's confirmation waits for more detections, for at most so long.
const DOUBTFUL_PROBABILITY: f64 = 0.25;
const MAX_WAIT: f64 = 0.35;
/// The mean seconds for which a walker stays hidden and keeps their course.
const COURSE_SECONDS: f64 = 4.0;
/// The same for one who has been lost by changing course.
const SWERVE_SECONDS: f64 = 0.7;

/// The density of newcomers grows with the people who are seen within this many metres, from this
/// share of one person's where there are none.
const NEIGHBOURHOOD: f64 = 5.0;
const ALONE: f64 = 0.15;
/// The seconds that someone takes to stop.
const STEP_SECONDS: f64 = 0.3;
/// Different people take the same seat. So after this many seconds, the place gives at most these
/// odds for someone who looks different.
const SEAT_SECONDS: f64 = 2.0;
const SEAT_ODDS: f64 = 50.0;
/// Past this many pairs of young and lost tracks, each young one is weighed against the nearest only.
const MAX_PAIRS: usize = 20_000;
const NEAREST: usize = 24;
/// The most seconds for which an old and a new track of one person take turns.
const HANDOVER: f64 = 0.35;

/// A track that is no longer seen.
#[derive(Clone, Debug)]
pub(crate) struct Lost {
    pub key: TrackKey,
    pub ending: Ending,
    last_seen: State,
    /// The probability that the person is hidden, and has not left.
    still_about: f64,
    has_moved: bool,
    /// Whether its end was counted as an exit.
    pub is_exit: bool,
    life: Life,
    histories: Histories,
    name: Option<Arc<str>>,
    appearance: Appearance,
}

/// What a young track is weighed with.
pub(crate) struct Context<'a> {
    pub now: Stamp,
    pub sensors: &'a [Arc<Sensor>],
    pub exits: &'a mut Arc<Exits>,
    pub looks: &'a AppearanceScale,
    pub settings: &'a TrackerSettings,
}

/// Whether one track went unseen as another began. For an instant they may have taken turns.
fn precedes(old: &Life, young: &Life) -> bool {
    let turns = old.last_seen.since(young.born);
    turns < 0.0
        || old.born < young.born
            && turns < HANDOVER
            && young.last_seen.since(old.last_seen) > HANDOVER
}

impl Lost {
    pub(crate) fn new(
        track: &Track,
        ending: Ending,
        exits: &Exits,
        settings: &TrackerSettings,
    ) -> Self {
        Self {
            key: track.key,
            ending,
            last_seen: track.last_seen,
            still_about: exits.still_about(&track.last_seen, &settings.model)
                * track.person_probability(),
            has_moved: track.has_moved(),
            is_exit: false,
            life: track.life,
            histories: track.histories.clone(),
            name: track.name.clone(),
            appearance: track.appearance.clone(),
        }
    }

    /// The density of a young track's position and velocity if it is this person, over that of
    /// any walking velocity, times the probability that they are still about.
    fn by_motion(&self, young: &Track, away: f64, settings: &TrackerSettings) -> f64 {
        let (model, seen) = (&settings.model, young.motion.state());
        let (mut expected, speed) = (self.last_seen, self.last_seen.velocity().norm());
        let mut on_course = 1.0;
        if speed < 0.2 {
            expected.predict_standing(away, model);
        } else {
            expected.predict_cv(away, noise_density(settings) * model.wander);
            on_course = (-away / COURSE_SECONDS).exp();
        }
        let joint = (expected.covariance + seen.covariance).cholesky().map_or(0.0, |root| {
            let offset = seen.mean - expected.mean;
            (-0.5 * offset.dot(&root.solve(&offset))).exp()
                / (TAU * TAU * root.determinant().sqrt())
        });
        let velocities = Mat2::identity() * speed.max(1.0).powi(2);
        let on_course = on_course * joint / density(seen.velocity(), &velocities).max(1e-6);
        // Someone who swerved went any way at their old pace, and started the young track at once.
        let gap = young.life.born.since(self.life.last_seen).abs();
        let spread = self.last_seen.position_covariance() * 2.0
            + seen.position_covariance()
            + Mat2::identity() * (speed.max(0.5) * (gap + 0.1)).powi(2) / 2.0;
        let swerved = model.swerve
            * (-gap / SWERVE_SECONDS).exp()
            * density(young.birth_place - self.last_seen.position(), &spread);
        // Someone who stopped is within a step of where they were last seen.
        let ahead =
            self.last_seen.position() + self.last_seen.velocity() * (STEP_SECONDS * gap.min(1.0));
        let spread = seen.position_covariance()
            + Mat2::identity() * (0.02 + (speed * STEP_SECONDS * gap.min(1.0)).powi(2));
        let stopped = (1.0 - young.motion.moving())
            * (-gap / COURSE_SECONDS).exp()
            * density(seen.position() - ahead, &spread);
        self.still_about * (on_course + swerved + stopped)
    }

    /// The odds that a young track is this person, rather than one of `newcomers` per m².
    fn odds(
        &self,
        young: &Track,
        newcomers: f64,
        Context { now, sensors, looks, settings, .. }: &Context<'_>,
    ) -> f64 {
        let away = now.since(self.life.last_seen);
        let reach = 1.0 + away * (2.0 + self.last_seen.velocity().norm());
        let is_labelled =
            settings.detectors[young.birth_detector].matching == Matching::NearestLabelled;
        if matches!(self.ending, Ending::Merged | Ending::FixedObject | Ending::Reset)
            || !precedes(&self.life, &young.life)
            || self.life.is_forgotten(*now, &settings.life)
            || (young.position() - self.last_seen.position()).norm() > reach
        {
            return 0.0;
        }
        if let Some((own, other)) =
            self.name.as_ref().zip(young.name.as_ref()).filter(|_| is_labelled)
        {
            return if own == other { 1e12 } else { 0.0 };
        }
        let by_ids = self.histories.0.iter().filter_map(|old| {
            let new = young.histories.of(old.detector)?;
            let ratio = sensors[old.detector].ids.likelihood_ratio(old.id, new.id);
            // A detector that has lost someone often gives them a new id.
            Some(if ratio < 1.0 { ratio.max(0.5) } else { ratio * ratio })
        });
        let by_looks = looks.likeness(&self.appearance, &young.appearance);
        let by_identity = by_looks * by_ids.product::<f64>();
        let most = if by_looks < 1.0 && away > SEAT_SECONDS { SEAT_ODDS } else { f64::INFINITY };
        (self.by_motion(young, away, settings) / newcomers).min(most) * by_identity
            + RETURN_ODDS * (by_identity - 1.0).max(0.0)
    }
}

/// The lost tracks that can still get their identity back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Suspended(Arc<VecDeque<Lost>>);

impl Suspended {
    pub(crate) fn add(&mut self, lost: Lost) {
        let all = Arc::make_mut(&mut self.0);
        if all.len() == MAX_SUSPENDED {
            all.pop_front();
        }
        all.push_back(lost);
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &Lost> {
        self.0.iter()
    }

    pub(crate) fn move_by(&mut self, rotation: &Mat2, shift: Vec2) {
        for lost in Arc::make_mut(&mut self.0) {
            lost.last_seen = lost.last_seen.moved(rotation, shift);
        }
    }

    /// Gives each of the `young` tracks the identity of the lost or unseen track that it very
    /// likely continues, if any. Returns those for which that is still open.
    pub(crate) fn revive(
        &mut self,
        tracks: &mut [Track],
        young: &[usize],
        context: &mut Context<'_>,
    ) -> Vec<usize> {
        let Some(youngest) =
            young.iter().map(|&index| tracks[index].life).max_by_key(|life| life.born)
        else {
            return Vec::new();
        };
        let unseen: Vec<(usize, Lost)> = (tracks.iter().enumerate())
            .filter(|(_, track)| precedes(&track.life, &youngest) && track.is_person())
            .map(|(index, track)| {
                (index, Lost::new(track, Ending::Missed, context.exits, context.settings))
            })
            .collect();
        let grid = neighbours(tracks.iter().map(Track::position), NEIGHBOURHOOD);
        let is_seen: Vec<bool> =
            tracks.iter().map(|track| track.is_person() && track.histories.is_seen()).collect();
        let candidates: Vec<&Lost> =
            unseen.iter().map(|(_, lost)| lost).chain(self.iter()).collect();
        let places = candidates.iter().map(|lost| lost.last_seen.position());
        let nearest = (young.len() * candidates.len() > MAX_PAIRS)
            .then(|| Grid::new(places, 1.0).limited(NEAREST));
        let (mut open, mut is_taken) = (Vec::new(), vec![false; candidates.len()]);
        for &young in young {
            if tracks[young].is_vague(&context.settings.model) {
                continue;
            }
            // Where there are many people, more come.
            let mut others = 0.0;
            grid.near(tracks[young].position(), NEIGHBOURHOOD, |other, _| {
                others += f64::from(other != young && is_seen[other])
            });
            let newcomers = context.settings.model.newcomer_density * (ALONE + others);
            let (mut best, mut best_odds, mut total) = (0, 0.0, 1.0);
            let mut of_walkers = 0.0;
            let mut weigh = |index: usize| {
                let lost = candidates[index];
                let odds = if is_taken[index] {
                    0.0
                } else {
                    lost.odds(&tracks[young], newcomers, context)
                };
                total += odds;
                of_walkers += if lost.has_moved { odds } else { 0.0 };
                if odds > best_odds {
                    (best, best_odds) = (index, odds);
                }
            };
            match &nearest {
                Some(grid) => {
                    grid.near(tracks[young].position(), NEIGHBOURHOOD, |index, _| weigh(index))
                }
                None => (0..candidates.len()).for_each(weigh),
            }
            // Whichever of them it is, it is a person.
            tracks[young].static_test.take_if(|_| of_walkers > total * REVIVAL_PROBABILITY);
            if best_odds < total * REVIVAL_PROBABILITY {
                let can_wait = tracks[young]
                    .new_since
                    .is_some_and(|since| context.now.since(since) < MAX_WAIT);
                open.extend(
                    (can_wait && best_odds > total * DOUBTFUL_PROBABILITY).then_some(young),
                );
                continue;
            }
            let lost = candidates[best];
            is_taken[best] = true;
            unseen.get(best).into_iter().for_each(|(old, _)| tracks[*old].is_merged = true);
            if context.settings.learn_exits && lost.has_moved {
                Arc::make_mut(context.exits).count_return(1.0);
            }
            if lost.is_exit {
                Arc::make_mut(context.exits).count_exit(&lost.last_seen, -1.0);
            }
            let track = &mut tracks[young];
            (track.key, track.life.born) = (lost.key, lost.life.born);
            track.new_since = None;
            track.name = track.name.take().or_else(|| lost.name.clone());
        }
        if is_taken[unseen.len()..].contains(&true) {
            let mut is_taken = is_taken[unseen.len()..].iter();
            Arc::make_mut(&mut self.0).retain(|_| is_taken.next() == Some(&false));
        }
        open
    }
}
