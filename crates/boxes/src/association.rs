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

/// For each track, the index of its detection.
pub(crate) type Matches = Vec<Option<usize>>;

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
        (detections, noises): (&'a [Detection], &'a [Noise]),
        usable: &'a [usize],
        now: Stamp,
        settings: &'a BoxSettings,
        likeness: &'a Likeness,
    ) -> Self {
        let origin = match detections.first().map(|detection| &detection.shape) {
            Some(Shape::Place(place)) => *place,
            _ => LatLon::default(),
        };
        let (largest, noisiest, noisiest_given, has_embeddings) = Default::default();
        let mut scales =
            Scales { settings, likeness, largest, noisiest, noisiest_given, has_embeddings };
        let mut centres = Vec::with_capacity(usable.len());
        for (detection, noise) in usable.iter().map(|&at| (&detections[at], &noises[at])) {
            centres.push(detection.shape.centre(origin));
            scales.largest = scales.largest.max(detection.shape.radius());
            scales.noisiest = scales.noisiest.max(noise.centre.trace());
            scales.has_embeddings |= !detection.embedding.is_empty();
            if detection.covariance.is_some() {
                scales.noisiest_given = scales.noisiest_given.max(noise.centre.trace());
            }
        }
        let grid = Grid::new(centres.into_iter(), scales.noisiest.sqrt().max(1e-9));
        let covered = vec![0.0; detections.len()];
        let mut all = Self { detections, usable, noises, covered, grid, origin, scales, now };
        if settings.distance == Distance::Likelihood {
            usable.iter().for_each(|&at| all.covered[at] = all.cover_of(&detections[at]));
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
        let shaken = |column: usize| self.noises[column].shaken(shake);
        let pairs = self.pairs(
            tracks,
            &matches,
            |track, shape| match distances {
                // After the cascade, DeepSORT goes by position only for tracks that were just seen.
                _ if by_looks
                    && settings.matching == Matching::Cascade
                    && track.life.misses > 0 =>
                {
                    -1.0
                }
                Some(_) => f64::INFINITY,
                None => self.scales.reach(track, shape) + self.slack(shake),
            },
            |row, shape, column| {
                let (track, detection) = (&tracks[row], &self.detections[column]);
                match distances {
                    Some(table) => {
                        let distance = table[row * self.detections.len() + column];
                        self.scales.worth(distance, track, detection)
                    }
                    None => self.scales.weigh(
                        (track, shape),
                        detection,
                        &shaken(column),
                        self.covered[column],
                    ),
                }
            },
        );
        self.settle(&pairs, &mut matches);
        matches
    }

    /// How much further a shake lets a track reach.
    fn slack(&self, shake: Vec2) -> f64 {
        match self.scales.settings.distance {
            Distance::Likelihood | Distance::Mahalanobis => 5.0 * shake.max().sqrt(),
            _ => 0.0,
        }
    }

    fn assign_by_looks(&self, tracks: &[Track], shake: Vec2, matches: &mut Matches) {
        let settings = self.scales.settings;
        let voting = settings.matching == Matching::Voting;
        let reach = |track: &Track, shape: &Shape| match track.life.confirmed {
            true => self.scales.reach_within(APPEARANCE_GATE, track, shape),
            false => -1.0,
        };
        let mut pairs = self.pairs(tracks, matches, reach, |row, _, column| {
            let (track, detection) = (&tracks[row], &self.detections[column]);
            let fit = track.motion.fit(&detection.shape, &self.noises[column].shaken(shake));
            let distances = (fit.squared <= APPEARANCE_GATE)
                .then(|| track.appearance.distances(&detection.embedding))?;
            let margins = distances.map(|distance| settings.max_cosine - distance);
            let (votes, sum, best) = margins
                .filter(|&margin| margin > 0.0)
                .fold((0, 0.0, 0.0), |(votes, sum, best), m| (votes + 1, sum + m, m.max(best)));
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
        matches.iter().flatten().for_each(|&column| taken[column] = true);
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
        let (settings, taken) = (self.scales.settings, self.taken(matches));
        let mut pairs = Vec::with_capacity(2 * tracks.len());
        for (row, track) in tracks.iter().enumerate().filter(|(row, _)| matches[*row].is_none()) {
            let (shape, start) = (track.shape(), pairs.len());
            let gap = self.now.since(track.life.last_seen);
            let limit = settings.move_limits.iter().find(|limit| gap <= limit.gap + 1e-6);
            self.grid.near(shape.centre(self.origin), reach(track, &shape), |at, _| {
                let column = self.usable[at];
                let detection = &self.detections[column];
                let barred = taken[column]
                    || (settings.match_classes && detection.class != track.detection.class)
                    || limit.is_some_and(|l| track.motion.travel_to(&detection.shape) > l.distance);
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
        matches.iter_mut().zip(chosen).for_each(|(held, chosen)| *held = held.or(chosen));
    }
}
