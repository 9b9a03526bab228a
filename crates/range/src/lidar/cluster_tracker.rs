//! Follows every cluster, person or not, from scan to scan.
//!
//! This is not the tracker, which only ever hears of people. It is the detector's memory: someone
//! half hidden is still the person they were a moment ago, and what walks is not a post.

use super::bounds::Bounds;
use super::class::{self, Class, Evidence, ramp};
use super::foliage::Flutter;
use people_tracker_core::estimation::State;
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::life::{Life, LifeSettings};
use people_tracker_core::estimation::network::logistic;
use people_tracker_core::geometry::{Grid, Mat2, Stamp, Vec2};

/// The density of acceleration noise, in m²/s³.
const AGILITY: f64 = 1.0;
/// The squared Mahalanobis distance within which a cluster can continue a track.
const GATE: f64 = 14.0;
/// Something has moved when it is this many metres from where it last rested.
const MOVED: f64 = 0.5;
/// The speeds of someone on foot, in metres a second.
const WALKING: std::ops::Range<f64> = 0.3..4.5;
/// Log odds that are added to those of a person's shape: for being new to a known scene, for
/// having walked, and for walking now.
const IF_NEW: f32 = 2.0;
const IF_WALKED: f32 = 6.0;
const IF_WALKING: f32 = 10.0;
/// The log odds that a person, unlike a thing, stays in place for a second.
const IF_STILL: f32 = -1.2;
/// The log odds of a person before anything is seen, and the share of a full view that they are
/// worth. They keep a scrap of something from passing for a person.
const PRIOR: (f32, f32) = (-3.0, 0.1);
/// A track's means rest on at most this many full views; on more once it has walked.
const MEMORY: [f32; 2] = [8.0, 20.0];
/// The most tracks kept, which no real scene reaches.
const MAX_TRACKS: usize = 5000;

/// One cluster in one scan.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClusterObservation {
    /// In a frame that stands still.
    pub position: Vec2,
    /// Seconds from the scan's stamp to when the beams swept it.
    pub time: f64,
    pub bounds: Bounds,
    pub evidence: Evidence,
    /// Whether it is new to a known background.
    pub is_new: bool,
    /// If it lies in foliage or next to it: its own flutter, and the share that is usual there.
    pub flutter: Option<(Flutter, f32)>,
}

impl ClusterObservation {
    /// The variance of its position. The middle of something large shifts with the view of it.
    fn variance(&self) -> f64 {
        let deviation =
            if self.evidence.fit() > 0.0 { 0.07 } else { 0.1 + 0.1 * self.bounds.length };
        f64::from(deviation).powi(2)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub id: u64,
    pub life: Life,
    /// Position and velocity at the last scan's stamp.
    state: State,
    /// Where it was when it last counted as having moved, and when that was.
    rest: (Vec2, Stamp),
    /// How many times it has done so without a rest between.
    moves: u32,
    /// Whether it has done so as one whole thing, at a walking pace.
    pub has_walked: bool,
    /// Of its last few scans in foliage.
    flutter: Flutter,
    /// Running means. Their `view` is the sum of the views that they rest on.
    evidence: Evidence,
    /// Running means of its length, width, bottom and top.
    size: [f32; 4],
    /// The confidence that it is a person.
    pub person: f32,
}

impl Track {
    fn new(id: u64, observation: &ClusterObservation, now: Stamp) -> Self {
        let speed = if observation.bounds.length > 1.2 { 25.0 } else { 3.0 };
        let [of_position, of_velocity] =
            [observation.variance(), speed].map(Mat2::from_diagonal_element);
        let Bounds { length, width, bottom, top, .. } = observation.bounds;
        Self {
            id,
            life: Life::new(now),
            state: State::at(observation.position, &of_position, &of_velocity),
            rest: (observation.position, now),
            moves: 0,
            has_walked: false,
            flutter: Flutter::default(),
            evidence: Evidence { person: PRIOR.0, view: PRIOR.1, ..observation.evidence },
            size: [length, width, bottom, top],
            person: 0.0,
        }
    }

    fn position(&self) -> Vec2 {
        self.state.position()
    }

    pub(crate) fn velocity(&self) -> Vec2 {
        self.state.velocity()
    }

    /// Seconds since it last moved.
    pub(crate) fn rested_for(&self) -> f64 {
        self.life.last_seen.since(self.rest.1)
    }

    fn is_moving(&self) -> bool {
        self.moves > 0 && self.rested_for() < 2.0
    }

    /// Its class and the confidence in it.
    pub(crate) fn class(&self, min_confidence: f32) -> (Class, f32) {
        if self.person >= min_confidence {
            return (Class::Pedestrian, self.person);
        }
        let speed = if self.is_moving() { self.velocity().norm() as f32 } else { 0.0 };
        let (class, confidence) = class::of_thing(self.size, speed);
        (class, confidence.min(1.0 - self.person))
    }

    fn innovation(&self, observation: &ClusterObservation) -> Vec2 {
        observation.position - self.velocity() * observation.time - self.position()
    }

    fn correct(&mut self, observation: &ClusterObservation, now: Stamp) {
        let projection = self.state.leading(&(Mat2::identity() * observation.variance()));
        self.state.correct(&projection, &self.innovation(observation));
        self.life.hit(now);
        // In its first scans a track can still hop between neighbouring scraps.
        if self.life.hits > 4 && (self.position() - self.rest.0).norm() > MOVED {
            self.moves = if self.is_moving() { self.moves.saturating_add(1) } else { 1 };
            self.rest = (self.position(), now);
        }
        let Bounds { length, width, bottom, top, .. } = observation.bounds;
        for (mean, value) in self.size.iter_mut().zip([length, width, bottom, top]) {
            *mean += 0.3 * (value - *mean);
        }
    }

    fn judge(&mut self, observation: &ClusterObservation, trusts_motion: bool) {
        let (seen, speed, is_moving) =
            (observation.evidence, self.velocity().norm(), trusts_motion && self.is_moving());
        let stillness = if self.has_walked {
            0.0
        } else {
            ramp(self.rested_for() as f32, 0.0, 1.0) * ramp(speed as f32, 0.6, 0.3)
        };
        let (mean, weight) = (&mut self.evidence, seen.view.max(0.05));
        let rate = weight / (mean.view + weight);
        mean.person += rate * (seen.person - mean.person);
        mean.whole += rate * (seen.whole - mean.whole);
        mean.view = (mean.view + weight).min(MEMORY[usize::from(self.has_walked)]);
        // Seen from a moving sensor, the middle of a thing can shift once.
        let has_travelled = self.moves > u32::from(!observation.is_new);
        let is_walking = is_moving
            && has_travelled
            && WALKING.contains(&speed)
            && mean.whole > 1.0
            && seen.whole > 0.0;
        self.has_walked |= is_walking;
        let by_shape = mean.person + if observation.is_new { IF_NEW } else { stillness * IF_STILL };
        let by_motion =
            mean.whole.min(mean.person + if is_walking { IF_WALKING } else { IF_WALKED });
        let odds = if self.has_walked { by_shape.max(by_motion) } else { by_shape };
        let pace = if is_moving { ramp(speed as f32, 9.0, 7.0) } else { 1.0 };
        self.person = logistic(odds.into()) as f32 * ramp(seen.whole, -6.0, -4.0) * pace;
        self.flutter.follow(observation.flutter.unwrap_or_default().0);
        if observation.flutter.is_some_and(|(_, usual)| self.flutter.is_leafy(usual))
            && !self.has_walked
        {
            self.person = 0.0;
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct ClusterTracker {
    pub tracks: Vec<Track>,
    /// The ids of the tracks that have ended, for the caller to take.
    pub ended: Vec<u64>,
    last_id: u64,
    stamp: Stamp,
}

impl ClusterTracker {
    pub(crate) fn clear(&mut self) {
        self.ended.extend(self.tracks.drain(..).map(|track| track.id));
    }

    /// Returns each observation's index in [`Self::tracks`].
    pub(crate) fn update(&mut self, observations: &[ClusterObservation], now: Stamp) -> Vec<usize> {
        let seconds = now.since(std::mem::replace(&mut self.stamp, now));
        if !(-0.5..5.0).contains(&seconds) || self.tracks.len() > MAX_TRACKS {
            self.clear();
        }
        self.tracks.retain_mut(|track| {
            let is_person = track.person > 0.3 && track.life.hits > 2;
            let timeout = (if is_person { 1.5f64 } else { 0.45 }).max(1.2 * seconds.min(1.0));
            let life = LifeSettings {
                moving_timeout: timeout,
                standing_timeout: 2.0 * timeout,
                ..<_>::default()
            };
            let is_lost = track.life.is_lost(now, track.velocity().norm() > 0.3, &life);
            self.ended.extend(is_lost.then_some(track.id));
            track.state.predict_cv(seconds.max(0.0), Vec2::repeat(AGILITY));
            !is_lost
        });
        let mut owners = vec![None; observations.len()];
        let matches =
            best_assignment(self.tracks.len(), observations.len(), &self.pairs(observations));
        for (index, observation) in matches.into_iter().enumerate() {
            if let Some(observation) = observation {
                self.tracks[index].correct(&observations[observation], now);
                owners[observation] = Some(index);
            }
        }
        let trusts_motion = !self.scenery_moves();
        let place = |(observation, owner): (&ClusterObservation, Option<usize>)| {
            let index = owner.unwrap_or_else(|| {
                self.last_id += 1;
                self.tracks.push(Track::new(self.last_id, observation, now));
                self.tracks.len() - 1
            });
            self.tracks[index].judge(observation, trusts_motion);
            index
        };
        observations.iter().zip(owners).map(place).collect()
    }

    /// Where the people should be who were missed in the last scan, and not for long before.
    pub(crate) fn missed_people(&self, min_confidence: f32) -> impl Iterator<Item = Vec2> {
        let is_missed = move |track: &&Track| {
            let unseen_for = self.stamp.since(track.life.last_seen);
            track.person >= min_confidence && unseen_for > 0.0 && unseen_for < 1.25
        };
        self.tracks.iter().filter(is_missed).map(Track::position)
    }

    fn pairs(&self, observations: &[ClusterObservation]) -> Vec<Pair> {
        let grid = Grid::new(observations.iter().map(|observation| observation.position), 1.0);
        let mut pairs = Vec::new();
        for (row, track) in self.tracks.iter().enumerate() {
            let own = track.state.covariance[(0, 0)];
            let reach = (GATE * (own + 0.01)).sqrt().min(1.0 + f64::from(track.size[0]).min(2.0));
            grid.near(track.position(), reach + 0.1 * track.velocity().norm(), |column, _| {
                let observation = &observations[column];
                let variance = own + observation.variance();
                let distance = track.innovation(observation).norm_squared() / variance;
                let change = f64::from((observation.evidence.fit() - track.evidence.fit()).abs());
                let weight = GATE - distance - 2.0 * (variance / 0.02).ln() - 4.0 * change;
                pairs.extend((weight > 0.0).then_some(Pair { row, column, weight }));
            });
        }
        pairs
    }

    /// Whether most of the poles and bollards seem to move, as they do when the sensor moves
    /// and tf does not say so.
    fn scenery_moves(&self) -> bool {
        let is_scenery =
            |t: &&Track| t.evidence.person < -3.0 && t.size[0] < 1.0 && t.life.hits > 5;
        let scenery = self.tracks.iter().filter(is_scenery);
        let moving = scenery.clone().filter(|track| track.is_moving()).count();
        moving >= 5 && 2 * moving > scenery.count()
    }
}
