//! Which detection belongs to which track.

use std::cell::OnceCell;

use super::distance::{Scales, survives_any_cover};
use super::part::Noise;
use super::{BoxSettings, Detection, Distance, Matching, Shape, Track};
use people_tracker_core::estimation::assignment::{Pair, best_assignment};
use people_tracker_core::estimation::likeness::Likeness;
use people_tracker_core::geometry::{Grid, LatLon, Stamp, Vec2};
use people_tracker_core::lanes::{max, min};

/// Each track keeps only its best pairs, so a heap of boxes cannot fill the memory.
const MAX_PAIRS: usize = 64;
/// The tracks whose detections are looked for at once.
const BATCH: usize = 64;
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
    /// For each detection, the greatest share of it that a stronger one covers, once that has mattered.
    covered: Vec<OnceCell<f64>>,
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
        let has_embeddings = usable.iter().any(|&at| !detections[at].embedding.is_empty());
        let mut scales = Scales::new(settings, likeness, has_embeddings);
        let mut centres = Vec::with_capacity(usable.len());
        let mut least_radius = f64::INFINITY;
        for (detection, noise) in usable.iter().map(|&at| (&detections[at], &noises[at])) {
            let radius = detection.shape.radius();
            centres.push(detection.shape.centre(origin));
            least_radius = min(least_radius, radius);
            scales.largest = max(scales.largest, radius);
            scales.noisiest = max(scales.noisiest, noise.centre.trace());
            if detection.covariance.is_some() {
                scales.noisiest_given = scales.noisiest_given.max(noise.centre.trace());
            }
        }
        // No query is narrower than a box or its noise, so no cell need be.
        let cell = scales.noisiest.sqrt().max(least_radius).max(1e-9);
        let grid = Grid::new(centres.into_iter(), cell);
        let covered = vec![OnceCell::new(); detections.len()];
        Self { detections, usable, noises, covered, grid, origin, scales, now }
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
        let weigh = |row: usize, column: usize, covered: f64| {
            let (track, detection) = (&tracks[row], &self.detections[column]);
            if let Some(table) = distances {
                let distance = table[row * self.detections.len() + column];
                return self.scales.worth(distance, track, detection);
            }
            self.scales.weigh(track, detection, &self.noises[column].shaken(shake), covered)
        };
        let mut pairs = self.pairs(tracks, &matches, reach, |row, column| weigh(row, column, 0.0));
        if settings.distance == Distance::Likelihood && distances.is_none() {
            self.allow_for_cover(&mut pairs, tracks.len(), weigh);
        }
        self.settle(&pairs, &mut matches);
        matches
    }

    /// Weighs pairs again with their detection's cover. Looking for that is slow, and it cannot change
    /// the fate of a good pair that has no rival.
    fn allow_for_cover(
        &self,
        pairs: &mut Vec<Pair>,
        rows: usize,
        weigh: impl Fn(usize, usize, f64) -> Option<f64>,
    ) {
        let mut counts = vec![0u32; rows + self.detections.len()];
        for pair in pairs.iter() {
            counts[pair.row] += 1;
            counts[rows + pair.column] += 1;
        }
        pairs.retain_mut(|Pair { row, column, weight }| {
            let detection = &self.detections[*column];
            let is_alone = counts[*row] + counts[rows + *column] == 2;
            if is_alone && survives_any_cover(*weight, detection) {
                return true;
            }
            let covered = *self.covered[*column].get_or_init(|| self.cover_of(detection));
            covered == 0.0 || weigh(*row, *column, covered).map(|new| *weight = new).is_some()
        });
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
        let mut pairs = self.pairs(tracks, matches, reach, |row, column| {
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
        weigh: impl Fn(usize, usize) -> Option<f64>,
    ) -> Vec<Pair> {
        let settings = self.scales.settings;
        let taken = self.taken(matches);
        let mut pairs = Vec::with_capacity(2 * tracks.len());
        let circle = |(track, matched): (&Track, &Option<usize>)| {
            let shape = track.shape();
            let reach = if matched.is_none() { reach(track, &shape) } else { NO_REACH };
            (shape.centre(self.origin), reach)
        };
        let circles: Vec<_> = tracks.iter().zip(matches).map(circle).collect();
        // In batches, since in a heap every track reaches every detection.
        for (first, circles) in (0..).step_by(BATCH).zip(circles.chunks(BATCH)) {
            let near = self.grid.near_each(circles.iter().copied());
            for near in near.chunk_by(|a, b| a.0 == b.0) {
                let row = first + near[0].0 as usize;
                let (track, start) = (&tracks[row], pairs.len());
                let limit = move_limit(settings, self.now.since(track.life.last_seen));
                for column in near.iter().map(|&(_, at)| self.usable[at as usize]) {
                    let detection = &self.detections[column];
                    let barred = taken[column]
                        || (settings.match_classes && detection.class != track.detection.class)
                        || limit
                            .is_some_and(|limit| track.motion.travel_to(&detection.shape) > limit);
                    if !barred && let Some(weight) = weigh(row, column) {
                        pairs.push(Pair { row, column, weight });
                    }
                }
                if pairs.len() > start + MAX_PAIRS {
                    // Ties go round the columns, so that equal tracks keep different detections.
                    let turn = |pair: &Pair| pair.column.wrapping_sub(row);
                    pairs[start..].select_nth_unstable_by(MAX_PAIRS, |a, b| {
                        b.weight.total_cmp(&a.weight).then(turn(a).cmp(&turn(b)))
                    });
                    pairs.truncate(start + MAX_PAIRS);
                }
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
