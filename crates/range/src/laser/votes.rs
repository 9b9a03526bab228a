//! Gathering the segments that vote for one centre into a candidate for a person.

use smallvec::SmallVec;

use crate::candidates::Past;
use people_tracker_core::geometry::Vec2;

/// What a segment's past adds to its log odds, for ranking it: free space, and furniture.
const NOVEL: f64 = 4.0;
const FURNITURE: f64 = -3.0;
/// Below the first of these log odds a candidate is weak, and below the second there is none.
const WEAK: f64 = -4.0;
const HOPELESS: f64 = -8.0;
/// Votes within this many metres are for one person.
const SAME_PERSON: f64 = 0.35;

/// What is known of one small segment.
#[derive(Clone, Copy, Debug)]
pub struct Vote {
    /// The segment's own centre, and where it puts its person's.
    pub place: Vec2,
    pub centre: Vec2,
    /// The log odds of a person, going by shape.
    pub shape: f64,
    /// How many returns that rests on.
    pub returns: usize,
    pub past: Past,
    /// The log likelihood ratio that the map gives.
    pub map: f64,
}

impl Vote {
    /// That of a segment which is taken for part of the room without another look.
    pub(super) fn of_room(place: Vec2) -> Self {
        let past = Past::default();
        Self { place, centre: place, shape: f64::NEG_INFINITY, returns: 0, past, map: 0.0 }
    }

    pub(super) fn is_weak(&self) -> bool {
        self.promise() < WEAK
    }

    /// The log odds of a person, going by all of it.
    fn promise(&self) -> f64 {
        self.shape + self.map + NOVEL * self.past.novelty + FURNITURE * self.past.furniture
    }
}

#[derive(Clone, Debug)]
pub struct Candidate {
    /// Indices of its segments, the most promising first.
    pub segments: SmallVec<[usize; 4]>,
    /// What they say together.
    pub vote: Vote,
    /// Whether it is so unlike a person that it can only continue the track of one.
    pub is_weak: bool,
}

/// Non-maximum suppression, in which the suppressed votes are averaged in.
pub(super) fn gather(votes: &[Vote]) -> Vec<Candidate> {
    let mut order: Vec<usize> =
        (0..votes.len()).filter(|&index| votes[index].promise() > HOPELESS).collect();
    order.sort_by(|&a, &b| votes[b].promise().total_cmp(&votes[a].promise()));
    let mut candidates: Vec<Candidate> = Vec::new();
    for index in order {
        let vote = &votes[index];
        let distance = |candidate: &Candidate| (candidate.vote.centre - vote.centre).norm();
        let nearest = candidates.iter_mut().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match nearest.filter(|nearest| distance(nearest) < SAME_PERSON) {
            Some(candidate) => {
                candidate.segments.push(index);
                let count = candidate.segments.len() as f64;
                let own = &mut candidate.vote;
                own.centre += (vote.centre - own.centre) / count;
                own.returns += vote.returns;
                own.shape = own.shape.max(vote.shape);
                own.past.novelty = own.past.novelty.max(vote.past.novelty);
            }
            None => candidates.push(Candidate {
                segments: [index].into_iter().collect(),
                vote: *vote,
                is_weak: vote.is_weak(),
            }),
        }
    }
    candidates
}
