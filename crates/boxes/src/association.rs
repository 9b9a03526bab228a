//! Which detection belongs to which track.

use super::distance::Scales;
use super::part::Noise;
use super::{BoxSettings, Detection, Distance, Matching, Shape, Track};
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::likeness::Likeness;
use people_tracker_core::geometry::{Grid, LatLon, Stamp, Vec2};

/// Each track keeps only its best pairs, so a heap of boxes cannot fill the memory.
const MAX_PAIRS: usize = 64;
/// The squared Mahalanobis distance within which appearance alone may decide a match.
const APPEARANCE_GATE: f64 = 30.0;
/// The standard deviations of the camera's shake that a track reaches further by.
const SHAKE_SIGMAS: f64 = 5.0;
/// The reach of a track that is not to be matched.
const NO_REACH: f64 = -1.0;

/// For each track, the index of its detection.
pub(crate) type Matches = Vec<Option<usize>>;

/// The furthest that `move_limits` lets an object go in `gap` seconds.
pub(crate) fn move_limit(settings: &BoxSettings, gap: f64) -> Option<f64> {
    settings.move_limits.iter().find(|limit| gap <= limit.gap + 1e-6).map(|limit| limit.distance)
}

/// One frame's detections, ready to be matched.
pub(crate) struct Candidates<'a> {
    detections: &'a [Detection],
    /// The indices of those that take part, in the order of the grid's points.
    usable: &'a [usize],
    noises: &'a [Noise],
    /// For each detection, the greatest share of it that a stronger one covers.
    covered: Vec<f64>,
    grid: Grid,
    origin: LatLon,
    scales: Scales<'a>,
    now: Stamp,
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(
        detections: &'a [Detection],
        noises: &'a [Noise],
        usable: &'a [usize],
        now: Stamp,
        settings: &'a BoxSettings,
        likeness: &'a Likeness,
    ) -> Self {
        let origin = match detections.first().map(|detection| &detection.shape) {
            Some(Shape::Place(place)) => *place,
            _ => LatLon::default(),
        };
        let mut scales = Scales {
            settings,
            likeness,
            largest: 0.0,
            noisiest: 0.0,
            noisiest_given: 0.0,
            has_embeddings: false,
        };
        let mut centres = Vec::with_capacity(usable.len());
        let mut least_radius = f64::INFINITY;
        for (detection, noise) in usable.iter().map(|&at| (&detections[at], &noises[at])) {
            let radius = detection.shape.radius();
            centres.push(detection.shape.centre(origin));
            least_radius = least_radius.min(radius);
            scales.largest = scales.largest.max(radius);
            scales.noisiest = scales.noisiest.max(noise.centre.trace());
            scales.has_embeddings |= !detection.embedding.is_empty();
            if detection.covariance.is_some() {
                scales.noisiest_given = scales.noisiest_given.max(noise.centre.trace());
            }
        }
        // No query is narrower than a box or its noise, so no cell need be.
        let cell = scales.noisiest.sqrt().max(least_radius).max(1e-9);
        let grid = Grid::new(centres.into_iter(), cell);
        let covered = vec![0.0; detections.len()];
        let mut all = Self { detections, usable, noises, covered, grid, origin, scales, now };
        if settings.distance == Distance::Likelihood {
            for &at in usable {
                all.covered[at] = all.cover_of(&detections[at]);
            }
        }
        all
    }

    /// The greatest share of `weak` that a stronger detection of its class covers.
    fn cover_of(&self, weak: &Detection) -> f64 {
        let Some(rect) = weak.shape.rect().filter(|_| weak.score < 1.0) else { return 0.0 };
        let mut shared = 0.0;
        self.grid.near(rect.centre, rect.radius() + self.scales.largest, |at, _| {
            let other = &self.detections[self.usable[at]];
            if other.score > weak.score
                && (other.class == weak.class || !self.scales.settings.match_classes)
                && let Some(other) = other.shape.rect()
            {
                shared = rect.intersection(other).max(shared);
            }
        });
        shared / rect.area()
    }

    /// Matches `tracks`, each of which may also be off by a variance of `shake` along each axis.
    /// `distances` are the user's own, a row for each track.
    pub(crate) fn assign(
        &self,
        tracks: &[Track],
        shake: Vec2,
        distances: Option<&[f64]>,
    ) -> Matches {
        let settings = self.scales.settings;
        let mut matches = vec![None; tracks.len()];
        let by_looks = self.scales.has_embeddings && settings.matching != Matching::Blend;
        if by_looks {
            self.assign_by_looks(tracks, shake, &mut matches);
        }
        let reach = |track: &Track, shape: &Shape| {
            // After the cascade, DeepSORT goes by position only for tracks that were just seen.
            if by_looks && settings.matching == Matching::Cascade && track.life.misses > 0 {
                NO_REACH
            } else if distances.is_some() {
                f64::INFINITY
            } else {
                self.scales.reach(track, shape) + self.slack(shake)
            }
        };
        let pairs = self.pairs(tracks, &matches, reach, |row, shape, column| {
            let track = &tracks[row];
            let detection = &self.detections[column];
            if let Some(table) = distances {
                let distance = table[row * self.detections.len() + column];
                return self.scales.worth(distance, track, detection);
            }
            let noise = self.noises[column].shaken(shake);
            self.scales.weigh(track, shape, detection, &noise, self.covered[column])
        });
        self.settle(&pairs, &mut matches);
        matches
    }

    /// How much further a shake lets a track reach.
    fn slack(&self, shake: Vec2) -> f64 {
        match self.scales.settings.distance {
            Distance::Likelihood | Distance::Mahalanobis => SHAKE_SIGMAS * shake.max().sqrt(),
            _ => 0.0,
        }
    }

    fn assign_by_looks(&self, tracks: &[Track], shake: Vec2, matches: &mut Matches) {
        let settings = self.scales.settings;
        let voting = settings.matching == Matching::Voting;
        let reach = |track: &Track, shape: &Shape| {
            if track.life.confirmed {
                self.scales.reach_within(APPEARANCE_GATE, track, shape)
            } else {
                NO_REACH
            }
        };
        let mut pairs = self.pairs(tracks, matches, reach, |row, _, column| {
            let track = &tracks[row];
            let detection = &self.detections[column];
            let fit = track.motion.fit(&detection.shape, &self.noises[column].shaken(shake));
            let distances = (fit.squared <= APPEARANCE_GATE)
                .then(|| track.appearance.distances(&detection.embedding))?;
            let mut votes = 0;
            let mut sum = 0.0;
            let mut best = 0.0;
            for distance in distances {
                let margin = settings.max_cosine - distance;
                if margin > 0.0 {
                    votes += 1;
                    sum += margin;
                    best = margin.max(best);
                }
            }
            if voting {
                (f64::from(votes) >= settings.min_votes).then_some(sum)
            } else {
                (votes > 0).then_some(best)
            }
        });
        let level = |pair: &Pair| if voting { 0 } else { tracks[pair.row].life.misses };
        pairs.sort_by_key(level);
        for pairs in pairs.chunk_by(|a, b| level(a) == level(b)) {
            let taken = self.taken(matches);
            let open: Vec<Pair> = pairs.iter().filter(|p| !taken[p.column]).copied().collect();
            self.settle(&open, matches);
        }
    }

    fn taken(&self, matches: &Matches) -> Vec<bool> {
        let mut taken = vec![false; self.detections.len()];
        for &column in matches.iter().flatten() {
            taken[column] = true;
        }
        taken
    }

    /// The allowed pairs among the tracks and detections that are still free.
    fn pairs(
        &self,
        tracks: &[Track],
        matches: &Matches,
        reach: impl Fn(&Track, &Shape) -> f64,
        weigh: impl Fn(usize, &Shape, usize) -> Option<f64>,
    ) -> Vec<Pair> {
        let settings = self.scales.settings;
        let taken = self.taken(matches);
        let mut pairs = Vec::with_capacity(2 * tracks.len());
        for (row, track) in tracks.iter().enumerate().filter(|(row, _)| matches[*row].is_none()) {
            let shape = track.shape();
            let start = pairs.len();
            let gap = self.now.since(track.life.last_seen);
            let limit = move_limit(settings, gap);
            self.grid.near(shape.centre(self.origin), reach(track, &shape), |at, _| {
                let column = self.usable[at];
                let detection = &self.detections[column];
                let barred = taken[column]
                    || (settings.match_classes && detection.class != track.detection.class)
                    || limit.is_some_and(|limit| track.motion.travel_to(&detection.shape) > limit);
                if !barred && let Some(weight) = weigh(row, &shape, column) {
                    pairs.push(Pair { row, column, weight });
                }
            });
            if pairs.len() > start + MAX_PAIRS {
                // Ties go round the columns, so that equal tracks keep different detections.
                let turn = |pair: &Pair| pair.column.wrapping_sub(row);
                pairs[start..].select_nth_unstable_by(MAX_PAIRS, |a, b| {
                    b.weight.total_cmp(&a.weight).then(turn(a).cmp(&turn(b)))
                });
                pairs.truncate(start + MAX_PAIRS);
            }
        }
        pairs
    }

    fn settle(&self, pairs: &[Pair], matches: &mut Matches) {
        let chosen = best_assignment(matches.len(), self.detections.len(), pairs);
        for (held, chosen) in matches.iter_mut().zip(chosen) {
            *held = held.or(chosen);
        }
    }
}
