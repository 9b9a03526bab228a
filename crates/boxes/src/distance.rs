//! What pairing a track with a detection is worth, under each [`Distance`].
//!
//! The default is a negative log likelihood, in nats:
//!
//! ```text
//! ½ ln((1 + d² / TAIL)^(TAIL + 4) · uncertainty · (1 + misses))
//!     + (WEAKNESS + DUPLICATE · covered) (1 − score) + SCORE_CHANGE |score − mean score|
//!     − OVERLAP · IoU − the evidence of appearance
//! ```
//!
//! d² is the squared Mahalanobis distance over centre and size, and `covered` is the share of the
//! detection that a stronger one covers.

use super::appearance::{BEST_EVIDENCE, evidence};
use super::part::Noise;
use super::{BoxSettings, Detection, Distance, Shape, Track};
use people_tracker_core::estimation::likeness::Likeness;
use people_tracker_core::geometry::{Rect, Vec2};
use people_tracker_core::lanes::max;

/// Detections err by a Student's t distribution with this many degrees of freedom.
const TAIL: f64 = 6.0;
const OVERLAP: f64 = 1.5;
const WEAKNESS: f64 = 2.0;
/// An object that is being hidden fades, so a track's recent scores tell it from the one in front.
const SCORE_CHANGE: f64 = 3.0;
/// A weak box inside a stronger one is mostly a second detection of the object in front, and would
/// drag a hidden track along with that.
const DUPLICATE: f64 = 5.0;
/// A sharp turn defeats the prediction. So, as in OC-SORT, a strong box whose IoU with the track's
/// last box is over `LAST_OVERLAP` may be as far as `LAST_REACH` × `max_distance`.
const LAST_OVERLAP: f64 = 0.4;
const LAST_REACH: f64 = 3.0;
/// A box with more than this many times a track's own error is too weak, or too large, to pair.
const NOISIEST: f64 = 2.5;
/// Under the Mahalanobis distance, pairs are ranked by likelihood, so that an uncertain track cannot
/// steal a detection. This bound on ln(uncertainty) keeps the ranks positive.
const MAX_LOG_UNCERTAINTY: f64 = 40.0;

/// Weighs pairs for one tracker in one frame.
pub(crate) struct Scales<'a> {
    pub settings: &'a BoxSettings,
    pub likeness: &'a Likeness,
    /// The greatest radius among the detections.
    pub largest: f64,
    /// A bound on their variance along any axis.
    pub noisiest: f64,
    /// The greatest variance that is not a fraction of a box's scale.
    pub noisiest_given: f64,
    pub has_embeddings: bool,
    /// Under the likelihood, the squared Mahalanobis distance beyond which no pair is worth anything.
    furthest: f64,
}

/// Whether a pair of this worth, under the likelihood, is still worth something however much of its
/// detection is covered.
#[inline]
pub(crate) fn survives_any_cover(worth: f64, detection: &Detection) -> bool {
    // A pair of last resort is worth at most 1.
    worth > 1.0 + DUPLICATE * (1.0 - detection.score.clamp(0.0, 1.0))
}

impl<'a> Scales<'a> {
    /// Before any detection has been looked at.
    pub(crate) fn new(
        settings: &'a BoxSettings,
        likeness: &'a Likeness,
        has_embeddings: bool,
    ) -> Self {
        let budget = settings.max_distance + if has_embeddings { BEST_EVIDENCE } else { 0.0 };
        let furthest = TAIL * ((2.0 * budget / (TAIL + 4.0)).exp() - 1.0);
        let [largest, noisiest, noisiest_given] = [0.0; 3];
        Self { settings, likeness, largest, noisiest, noisiest_given, has_embeddings, furthest }
    }

    /// No detection whose centre is further than this can be paired with `track`.
    #[inline]
    pub(crate) fn reach(&self, track: &Track, shape: &Shape) -> f64 {
        let limit = self.settings.max_distance;
        let spread = track.motion.centre.spread().trace();
        let extent = if shape.rect().is_some() { 0.0 } else { shape.radius() + self.largest };
        match self.settings.distance {
            Distance::Likelihood => {
                let error = NOISIEST * self.settings.measurement_noise * track.motion.scale();
                let step = (track.motion.last_seen - track.motion.centre.position()).norm();
                let last_resort =
                    step + 2.0 * (1.0 - LAST_OVERLAP) / (1.0 + LAST_OVERLAP) * shape.radius();
                max(
                    (self.furthest * (spread + error * error + self.noisiest_given)).sqrt(),
                    last_resort,
                )
            }
            Distance::Iou => shape.radius() + self.largest,
            Distance::Mahalanobis => self.reach_within(limit, track, shape),
            Distance::KeypointVoting => self.settings.vote_radius + extent,
            Distance::Euclidean | Distance::Manhattan | Distance::Frobenius => limit + extent,
            Distance::Cosine => f64::INFINITY,
        }
    }

    /// The reach of a gate on the squared Mahalanobis distance.
    pub(crate) fn reach_within(&self, gate: f64, track: &Track, shape: &Shape) -> f64 {
        let extent = if shape.rect().is_some() { 0.0 } else { shape.radius() + self.largest };
        (gate * (track.motion.centre.spread().trace() + self.noisiest)).sqrt() + extent
    }

    /// The worth of a pair that is within `max_distance`. `covered` is
    /// the share of the detection that a stronger one covers.
    #[inline]
    pub(crate) fn weigh(
        &self,
        track: &Track,
        detection: &Detection,
        noise: &Noise,
        covered: f64,
    ) -> Option<f64> {
        let limit = self.settings.max_distance;
        let seen = &detection.shape;
        let boxes = || track.motion.rect().zip(seen.rect());
        let overlap = || boxes().map_or(0.0, |(a, b)| a.iou(b));
        let mean = |measure: &dyn Fn(Vec2) -> f64| {
            let mut sum = 0.0;
            let mut count = 0.0;
            track.motion.shared_points(seen, |part, at| {
                sum += measure(at - part.position());
                count += 1.0;
            });
            (sum / count, count)
        };
        let distance = match self.settings.distance {
            Distance::Likelihood => {
                let fit = track.motion.fit(seen, noise);
                let score = detection.score.clamp(0.0, 1.0);
                let surprise = (1.0 + fit.weighted / TAIL).powi(TAIL as i32 + 4);
                let absence = f64::from(track.life.misses) + 1.0;
                let distance = 0.5 * (surprise * fit.uncertainty * absence).ln()
                    + (WEAKNESS + DUPLICATE * covered) * (1.0 - score)
                    + SCORE_CHANGE * (score - track.mean_score).abs();
                if distance > LAST_REACH * limit {
                    return None;
                }
                let evidence = self.evidence(track, detection);
                let worth = limit - distance + OVERLAP * overlap() + evidence;
                let worth = if evidence < 0.0 || worth >= 1.0 {
                    worth
                } else {
                    worth.max(self.last_resort(track, detection))
                };
                return (worth > 0.0).then_some(worth);
            }
            Distance::Mahalanobis => {
                let fit = track.motion.fit(seen, noise);
                return (fit.squared <= limit).then(|| {
                    let rank = MAX_LOG_UNCERTAINTY - fit.uncertainty.ln()
                        + 2.0 * self.evidence(track, detection);
                    limit - fit.squared + rank.max(1e-9)
                });
            }
            Distance::Iou => Some(1.0 - overlap()).filter(|&distance| distance < 1.0)?,
            Distance::Cosine => track.appearance.nearest(&detection.embedding)?,
            Distance::Euclidean => mean(&|offset| offset.norm()).0,
            Distance::Manhattan => mean(&|offset| offset.abs().sum()).0,
            Distance::KeypointVoting => {
                let far = |offset: Vec2| offset.norm() > self.settings.vote_radius;
                Some(mean(&|offset| f64::from(far(offset))).0).filter(|&share| share < 1.0)?
            }
            Distance::Frobenius => match boxes() {
                Some((a, b)) => (a.low() - b.low()).norm().hypot((a.high() - b.high()).norm()),
                None => {
                    let (square, count) = mean(&|offset| offset.norm_squared());
                    (square * count).sqrt()
                }
            },
        };
        self.worth(distance, track, detection)
    }

    /// The overlap with the track's box of the frame before, if that is enough for a match, or 0.
    fn last_resort(&self, track: &Track, detection: &Detection) -> f64 {
        let eligible = track.life.misses == 0 && detection.score >= self.settings.birth_score;
        let boxes = track.detection.shape.rect().zip(detection.shape.rect()).filter(|_| eligible);
        let overlap =
            boxes.map(|(last, new)| Rect { centre: track.motion.last_seen, ..*last }.iou(new));
        overlap.filter(|&overlap| overlap > LAST_OVERLAP).unwrap_or(0.0)
    }

    /// The worth of a pair at a plain `distance`. Appearance reorders the pairs that are allowed.
    pub(crate) fn worth(&self, distance: f64, track: &Track, detection: &Detection) -> Option<f64> {
        let limit = self.settings.max_distance;
        (distance <= limit).then(|| {
            let resemblance = self.evidence(track, detection) / (4.0 * BEST_EVIDENCE);
            (1.0 - distance / limit + 1e-9) * resemblance.exp2()
        })
    }

    #[inline]
    fn evidence(&self, track: &Track, detection: &Detection) -> f64 {
        if !self.has_embeddings {
            return 0.0;
        }
        let distance = track.appearance.nearest(&detection.embedding);
        distance.map_or(0.0, |distance| evidence(self.likeness, distance))
    }
}
