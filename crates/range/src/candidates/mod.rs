//! Following whatever might be a person from scan to scan, so that evidence can gather on each.
//!
//! The laser and the LiDAR both use this. It works in a frame of the sensor's own that stands still,
//! so furniture stays in place even on a robot that has no odometry. The ground-plane tracker could
//! not tell that.

mod door;
mod evidence;
mod mean;
mod sighting;
mod sway;
#[cfg(test)]
mod tests;

pub use evidence::Evidence;
pub(crate) use evidence::Priors;
pub use sighting::Past;
pub(crate) use sighting::{Ranges, Shape, Sighting};

use door::{Door, Doorways};

use mean::Mean;
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::{State, mahalanobis};
use people_tracker_core::geometry::{Grid, Mat2, Stamp, Vec2};
use sighting::Step;

/// The density of the acceleration noise, in m²/s³.
const ACCELERATION: f64 = 1.0;
/// The variance of a new track's velocity, in m²/s²: of a body, and of something as large as a car.
const BODY_SPEED_VARIANCE: f64 = 1.5;
const LARGE_SPEED_VARIANCE: f64 = 25.0;
/// Something is large from this length, in metres.
const LARGE: f64 = 1.2;
/// No sighting is further from its track than this many metres, or than a large thing's length more.
const GATE: f64 = 1.2;
/// What is added to a pair's log likelihood: for any pair, for a walker's, for a walker's with a
/// place where something stood already, for the same after a gap, for a weak sighting, and for a body
/// that turns into a wall.
const ANY_PAIR: f64 = 2.3;
const WALKER: f64 = 1.0;
const TAKEN_PLACE: f64 = -4.0;
const TAKEN_UNSEEN: f64 = -12.0;
const WEAK: f64 = -1.0;
const OTHER_KIND: f64 = -2.0;
/// A step counts as part of a walk as far as it is within about this many metres of the prediction,
/// and follows the last sighting within these seconds, or scans.
const SMOOTH: f64 = 0.18;
const UNBROKEN: f64 = 0.3;
const UNBROKEN_SCANS: f64 = 1.5;
/// Below this mean speed, in m/s, and from this age, in seconds, a track is at rest.
const REST: f64 = 0.3;
const SETTLED: f64 = 0.5;
/// The seconds over which the speed is averaged.
const SPEED_MEMORY: f64 = 0.3;
/// A lone segment within this many metres of a person is that person's other leg.
const STRIDE: f64 = 0.5;
/// The seconds for which a track may go unseen: a person at rest, whom others may hide for a while;
/// any other person, and what might be one; and the rest.
const STANDER_PATIENCE: f64 = 20.0;
const PATIENCE: f64 = 3.0;
const THING_PATIENCE: f64 = 0.6;
/// Each scan that shows a standing person's place empty counts as this many seconds unseen.
const EMPTY_SCAN: f64 = 5.0;
/// The most seconds that one scan stands for.
const MAX_WORTH: f64 = 0.25;
/// Motion means nothing while at least this many of the things that look like nobody seem to walk, and
/// most of them do. That is so when the sensor moves and nothing says so.
const MOVING_SCENERY: usize = 5;
/// The most tracks kept, which no real scene reaches.
const MAX_TRACKS: usize = 5000;

/// `Notes` are whatever else a kind of sensor keeps of a candidate.
#[derive(Clone, Debug)]
pub struct Track<Notes = ()> {
    pub id: u64,
    pub evidence: Evidence,
    pub(crate) notes: Notes,
    /// The index of its sighting in the present scan.
    pub(crate) sighting: Option<usize>,
    /// At the last scan's stamp.
    state: State,
    speed: Mean,
    /// Of its last sighting, in metres.
    length: f64,
    pub(crate) last_seen: Stamp,
    /// The scans since then that showed its place empty.
    empty_scans: u32,
}

impl<Notes: Default> Track<Notes> {
    fn new(id: u64, sighting: &Sighting, now: Stamp) -> Self {
        let of_speed =
            if sighting.length > LARGE { LARGE_SPEED_VARIANCE } else { BODY_SPEED_VARIANCE };
        Self {
            id,
            evidence: Evidence::new(sighting),
            notes: Notes::default(),
            sighting: None,
            state: State::at(sighting.position, &sighting.noise(), &(Mat2::identity() * of_speed)),
            speed: Mean::over(SPEED_MEMORY),
            length: sighting.length,
            last_seen: now,
            empty_scans: 0,
        }
    }

    pub(crate) fn position(&self) -> Vec2 {
        self.state.position()
    }

    pub(crate) fn velocity(&self) -> Vec2 {
        self.state.velocity()
    }

    /// In m/s, over the last moment.
    pub(crate) fn speed(&self) -> f64 {
        self.speed.value
    }

    pub(crate) fn note_empty(&mut self) {
        self.empty_scans += 1;
    }

    fn is_at_rest(&self) -> bool {
        self.evidence.age > SETTLED && self.speed.value < REST
    }

    /// `seconds` is the time between scans.
    fn is_lost(&self, now: Stamp, seconds: f64) -> bool {
        let patience = match (self.evidence.is_person, self.is_at_rest()) {
            _ if self.evidence.is_door() => STANDER_PATIENCE,
            (true, true) => STANDER_PATIENCE - EMPTY_SCAN * f64::from(self.empty_scans),
            (true, false) => PATIENCE,
            (false, true) if self.evidence.is_worth_watching() => PATIENCE,
            (false, _) => THING_PATIENCE.max(UNBROKEN_SCANS * seconds).min(PATIENCE),
        };
        now.since(self.last_seen) >= patience
    }

    /// Whether it was seen just before `now`.
    fn is_unbroken(&self, now: Stamp, seconds: f64) -> bool {
        now.since(self.last_seen) <= UNBROKEN.max(UNBROKEN_SCANS * seconds)
    }

    /// The metres within which a sighting can be of it.
    fn reach(&self) -> f64 {
        GATE + if self.length > LARGE { self.length.min(2.0 * LARGE) } else { 0.0 }
    }

    fn innovation(&self, sighting: &Sighting) -> Vec2 {
        sighting.position - self.velocity() * sighting.time - self.position()
    }

    /// The weight of a pair in the assignment, if the pair is possible.
    fn weight(&self, sighting: &Sighting, is_unbroken: bool) -> Option<f64> {
        if sighting.is_weak && !self.evidence.is_watched() {
            return None;
        }
        let spread = self.state.position_covariance() + sighting.noise();
        let (distance, determinant) = mahalanobis(self.innovation(sighting), &spread);
        let is_walker = self.evidence.is_person
            && (self.evidence.has_walked() || !self.is_at_rest() && self.evidence.age > SETTLED);
        // A walker who has gone out of sight has no reason to turn up just where something stood.
        let taken = if is_unbroken || self.is_at_rest() { TAKEN_PLACE } else { TAKEN_UNSEEN };
        let of_walker = WALKER + taken * sighting.past.stillness;
        let weight = ANY_PAIR - 0.5 * (distance + determinant.ln())
            + WEAK * f64::from(sighting.is_weak)
            + OTHER_KIND * (sighting.shape.fit() - self.evidence.shape().fit()).abs()
            + of_walker * f64::from(is_walker);
        (weight > 0.0).then_some(weight)
    }

    /// Returns the smoothness of the step. `seconds` is the time between scans.
    fn correct(&mut self, sighting: &Sighting, now: Stamp, seconds: f64) -> f64 {
        let projection = self.state.leading(&sighting.noise());
        let residual = self.innovation(sighting);
        self.state.correct(&projection, &residual);
        let is_unbroken = self.is_unbroken(now, seconds);
        self.last_seen = now;
        self.empty_scans = 0;
        self.length = sighting.length;
        f64::from(is_unbroken) * (-0.5 * residual.norm_squared() / (SMOOTH * SMOOTH)).exp()
    }

    fn weigh(
        &mut self,
        sighting: &Sighting,
        (smoothness, seconds): (f64, f64),
        priors: &Priors,
        doorways: &mut Doorways,
    ) {
        let (position, seconds) = (self.position(), seconds.min(MAX_WORTH));
        self.speed.add(self.velocity().norm(), seconds);
        let is_in_doorway = doorways.contains(position, self.last_seen);
        let step = Step { position, speed: self.speed.value, smoothness, is_in_doorway, seconds };
        self.evidence.add(sighting, &step, priors);
        if let Some(door) = self.evidence.door.filter(|_| !sighting.is_bodily) {
            doorways.mark(&door, position, self.last_seen);
        }
    }
}

#[derive(Debug)]
pub(crate) struct CandidateTracker<Notes = ()> {
    pub tracks: Vec<Track<Notes>>,
    /// The ids of the tracks that have ended since the last scan but one.
    pub ended: Vec<u64>,
    priors: Priors,
    doorways: Doorways,
    last_id: u64,
    is_cleared: bool,
}

impl<Notes: Default> CandidateTracker<Notes> {
    pub(crate) fn new(priors: Priors) -> Self {
        Self {
            tracks: Vec::new(),
            ended: Vec::new(),
            priors,
            doorways: Doorways::default(),
            last_id: 0,
            is_cleared: false,
        }
    }

    /// Ends every track at the next scan.
    pub(crate) fn clear(&mut self) {
        self.is_cleared = true;
    }

    /// The tracks that were sighted in the last scan, each with the index of that sighting.
    pub(crate) fn seen(&self) -> impl Iterator<Item = (&Track<Notes>, usize)> {
        self.tracks.iter().filter_map(|track| Some((track, track.sighting?)))
    }

    /// Takes in a scan that comes `seconds` after the last. Each sighting gets a track, unless it is
    /// weak or is someone's other leg.
    pub(crate) fn update(&mut self, sightings: &[Sighting], now: Stamp, seconds: f64) {
        let is_cleared = std::mem::take(&mut self.is_cleared) || self.tracks.len() > MAX_TRACKS;
        if is_cleared {
            self.doorways = Doorways::default();
        }
        let lost = self.tracks.extract_if(.., |track| is_cleared || track.is_lost(now, seconds));
        self.ended = lost.map(|track| track.id).collect();
        for track in &mut self.tracks {
            // What was at rest is expected where it was, however long it is hidden.
            if !track.is_at_rest() || track.is_unbroken(now, seconds) {
                track.state.predict_cv(seconds, Vec2::repeat(ACCELERATION));
            }
        }
        let trusts_motion = f64::from(!self.scenery_moves());
        let assignment = best_assignment(
            self.tracks.len(),
            sightings.len(),
            &self.pairs(sightings, now, seconds),
        );
        let mut is_taken = vec![false; sightings.len()];
        for (track, sighting) in self.tracks.iter_mut().zip(assignment) {
            track.sighting = sighting;
            if let Some(index) = sighting {
                is_taken[index] = true;
                let smoothness = track.correct(&sightings[index], now, seconds);
                let step = (smoothness * trusts_motion, seconds);
                track.weigh(&sightings[index], step, &self.priors, &mut self.doorways);
            }
        }
        for (index, sighting) in sightings.iter().enumerate() {
            if !is_taken[index] && !sighting.is_weak && !self.is_stray_leg(sighting) {
                self.last_id += 1;
                let mut track = Track::new(self.last_id, sighting, now);
                track.sighting = Some(index);
                track.evidence.door = self.suspect_of_door(sighting, now);
                track.weigh(sighting, (0.0, seconds), &self.priors, &mut self.doorways);
                self.tracks.push(track);
            }
        }
    }

    fn pairs(&self, sightings: &[Sighting], now: Stamp, seconds: f64) -> Vec<Pair> {
        let grid = Grid::new(sightings.iter().map(|sighting| sighting.position), GATE);
        let mut pairs = Vec::new();
        for (row, track) in self.tracks.iter().enumerate() {
            grid.near(track.position(), track.reach(), |column, _| {
                let weight = track.weight(&sightings[column], track.is_unbroken(now, seconds));
                pairs.extend(weight.map(|weight| Pair { row, column, weight }));
            });
        }
        pairs
    }

    /// What begins in a doorway may be a door, and so may what has just come apart from one.
    fn suspect_of_door(&self, sighting: &Sighting, now: Stamp) -> Option<Door> {
        let beside =
            self.seen().filter(|(track, _)| (track.position() - sighting.position).norm() < STRIDE);
        let parted = beside.filter_map(|(track, _)| track.evidence.door).next();
        let is_in_doorway = self.doorways.contains(sighting.position, now);
        is_in_doorway
            .then(|| Door::moving_at(sighting.position))
            .or(parted.filter(|_| !sighting.is_bodily))
    }

    /// In a long stride, one leg may fail to vote for its person's centre.
    fn is_stray_leg(&self, sighting: &Sighting) -> bool {
        let owns = |(track, _): (&Track<Notes>, usize)| {
            track.evidence.is_person && (track.position() - sighting.position).norm() < STRIDE
        };
        sighting.may_be_leg && self.seen().any(owns)
    }

    fn scenery_moves(&self) -> bool {
        let is_scenery = |track: &&Track<Notes>| {
            track.evidence.looks_like_nobody()
                && track.length < LARGE
                && track.evidence.age > SETTLED
        };
        let scenery = self.tracks.iter().filter(is_scenery);
        let moving = scenery.clone().filter(|track| !track.is_at_rest()).count();
        moving >= MOVING_SCENERY && 2 * moving > scenery.count()
    }
}
