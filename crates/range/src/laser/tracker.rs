//! Following candidates from scan to scan, so that evidence can gather on each.
//!
//! It works in the frame of the scan matching, so furniture stands still in it even on a robot that
//! has no odometry. The ground-plane tracker could not tell that.

use super::candidates::Candidate;
use super::evidence::{Evidence, Mean, Sighting};
use super::{Pose, place};
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::{State, mahalanobis};
use people_tracker_core::geometry::{Mat2, Stamp, Vec2};

/// The standard deviation of a candidate's centre, in metres, and the density of the motion's noise.
const NOISE: f64 = 0.1;
const ACCELERATION: f64 = 1.0;
/// No candidate is further than this from its track, in metres.
const GATE: f64 = 1.2;
/// What is added to a pair's log likelihood: for any pair, for a walker's, for a walker's with a
/// place where something stood already, and for a weak candidate.
const ANY_PAIR: f64 = 2.0;
const WALKER: f64 = 1.0;
const TAKEN_PLACE: f64 = -4.0;
const WEAK: f64 = -1.0;
/// A step counts as part of a walk as far as it is within about this many metres of the prediction,
/// and follows the last sighting within these seconds.
const SMOOTH: f64 = 0.18;
const UNBROKEN: f64 = 0.3;
/// Below this speed, in metres a second, a track is at rest.
const REST: f64 = 0.3;
/// A lone segment within this many metres of a person is that person's other leg.
const STRIDE: f64 = 0.5;
/// Each scan that shows a standing person's place empty counts as this many seconds unseen.
const EMPTY_SCAN: f64 = 5.0;
/// The most seconds that one scan stands for.
const MAX_WORTH: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct CandidateTrack {
    pub id: u64,
    pub evidence: Evidence,
    /// Its candidate in the present scan.
    pub(super) candidate: Option<usize>,
    state: State,
    speed: Mean,
    last_seen: Stamp,
    /// The scans since then that showed its place empty.
    empty_scans: u32,
}

impl CandidateTrack {
    pub(super) fn position(&self) -> Vec2 {
        self.state.position()
    }

    pub(super) fn note_empty(&mut self) {
        self.empty_scans += 1;
    }

    fn is_at_rest(&self) -> bool {
        self.evidence.age > 0.5 && self.speed.value < REST
    }

    /// Someone who stands is waited for longest, since others may hide them for a while.
    fn is_lost(&self, now: Stamp) -> bool {
        let patience = match (self.evidence.is_person, self.is_at_rest()) {
            (true, true) => 20.0 - EMPTY_SCAN * f64::from(self.empty_scans),
            (true, false) => 3.0,
            (false, true) if self.evidence.log_odds > -2.0 => 3.0,
            (false, _) => 0.6,
        };
        now.since(self.last_seen) >= patience
    }

    /// The weight of a pair in the assignment, if the pair is possible.
    fn weight(&self, candidate: &Candidate, centre: Vec2) -> Option<f64> {
        let offset = centre - self.position();
        if offset.norm_squared() > GATE * GATE || (candidate.is_weak && !self.evidence.is_person) {
            return None;
        }
        let (distance, determinant) =
            mahalanobis(offset, &(self.state.position_covariance() + noise()));
        let of_walker = WALKER + TAKEN_PLACE * candidate.vote.past.stillness;
        let weight = ANY_PAIR - 0.5 * (distance + determinant.ln())
            + WEAK * f64::from(candidate.is_weak)
            + of_walker * f64::from(self.evidence.has_walked());
        (weight > 0.0).then_some(weight)
    }

    /// Returns the smoothness of the step.
    fn correct(&mut self, centre: Vec2, (now, seconds): (Stamp, f64)) -> f64 {
        let projection = self.state.leading(&noise());
        let residual = centre - projection.mean;
        self.state.correct(&projection, &residual);
        let is_unbroken = now.since(self.last_seen) <= UNBROKEN.max(1.5 * seconds);
        (self.last_seen, self.empty_scans) = (now, 0);
        f64::from(is_unbroken) * (-0.5 * residual.norm_squared() / (SMOOTH * SMOOTH)).exp()
    }

    fn weigh(&mut self, candidate: &Candidate, smoothness: f64, seconds: f64, threshold: f64) {
        let (position, seconds) = (self.position(), seconds.min(MAX_WORTH));
        self.speed.add(self.state.velocity().norm(), seconds);
        let sighting = Sighting { vote: &candidate.vote, position, smoothness, seconds };
        self.evidence.add(&sighting, threshold);
    }
}

fn noise() -> Mat2 {
    Mat2::identity() * NOISE * NOISE
}

#[derive(Default)]
pub(super) struct CandidateTracker {
    pub tracks: Vec<CandidateTrack>,
    last_id: u64,
}

impl CandidateTracker {
    /// `pose` is that of the scan, which comes `seconds` after the last. `threshold` is the log
    /// odds that shape alone must give.
    pub(super) fn update(
        &mut self,
        candidates: &[Candidate],
        pose: &Pose,
        (now, seconds): (Stamp, f64),
        threshold: f64,
    ) {
        self.tracks.retain(|track| !track.is_lost(now));
        let centres: Vec<Vec2> =
            candidates.iter().map(|one| place(pose, one.vote.centre)).collect();
        let mut pairs = Vec::new();
        for (row, track) in self.tracks.iter_mut().enumerate() {
            // What was at rest is expected where it was, however long it is hidden.
            if !track.is_at_rest() || now.since(track.last_seen) < UNBROKEN {
                track.state.predict_cv(seconds, Vec2::repeat(ACCELERATION));
            }
            for (column, (candidate, &centre)) in candidates.iter().zip(&centres).enumerate() {
                let weight = track.weight(candidate, centre);
                pairs.extend(weight.map(|weight| Pair { row, column, weight }));
            }
        }
        let mut is_taken = vec![false; candidates.len()];
        let assignment = best_assignment(self.tracks.len(), candidates.len(), &pairs);
        for (track, candidate) in self.tracks.iter_mut().zip(assignment) {
            track.candidate = candidate;
            if let Some(index) = candidate {
                is_taken[index] = true;
                let smoothness = track.correct(centres[index], (now, seconds));
                track.weigh(&candidates[index], smoothness, seconds, threshold);
            }
        }
        for (index, (candidate, &centre)) in candidates.iter().zip(&centres).enumerate() {
            if is_taken[index] || candidate.is_weak || self.is_stray_leg(candidate, centre) {
                continue;
            }
            self.last_id += 1;
            let mut track = CandidateTrack {
                id: self.last_id,
                evidence: Evidence::new(centre),
                candidate: Some(index),
                state: State::at(centre, &noise(), &Mat2::identity()),
                speed: Mean::over(0.3),
                last_seen: now,
                empty_scans: 0,
            };
            track.weigh(candidate, 0.0, seconds, threshold);
            self.tracks.push(track);
        }
    }

    /// In a long stride, one leg may fail to vote for its person's centre.
    fn is_stray_leg(&self, candidate: &Candidate, centre: Vec2) -> bool {
        let owns = |track: &CandidateTrack| {
            track.evidence.is_person
                && track.candidate.is_some()
                && (track.position() - centre).norm() < STRIDE
        };
        candidate.segments.len() == 1 && self.tracks.iter().any(owns)
    }
}
