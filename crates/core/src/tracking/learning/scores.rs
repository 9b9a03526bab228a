//! What a detector's scores say, on whatever scale they come.
//!
//! A score is ranked among two samples: the scores of people who have moved, and those of
//! detections that came to nothing. With u the share of people who score lower, and f the share of
//! false detections that score higher, its log likelihood ratio is taken to be
//!
//! ln(1 + u / ε) − γ ln(1 + f / ε).
//!
//! So a score above all false ones never counts against anyone. Nor does a score that is usual for
//! people, and the whole is scaled down as far as the two samples are alike. Ranks are the same on
//! any rising scale.

use super::{FADE, Ratio};
use crate::geometry::Stamp;
use crate::tracking::parameters::Parameters;

/// The most scores in a sample.
const SAMPLE: usize = 256;
/// Scores older than this many seconds are dropped, but for the latest few.
const MEMORY: f64 = 45.0;
const KEPT: usize = 32;
/// How many scores the priors of the people's sample and of the separation are worth.
const STRENGTH: f64 = 10.0;
/// The priors: of the share of people who score lower than anything yet, and of the separation.
const PRIOR_BELOW: f64 = 0.002;
const PRIOR_SEPARATION: f64 = 0.8;
/// Scores count for nothing up to the first separation, and in full from the second.
const SEPARATIONS: [f64; 2] = [0.565, 0.715];
/// After this many scores of people who have moved, those that stood in for them are dropped.
const FIRST_WALKERS: u32 = 16;

/// Recent scores in rising order, each with its time.
#[derive(Clone, Debug, Default)]
struct Sample(Vec<(f64, Stamp)>);

impl Sample {
    fn add(&mut self, score: f64, now: Stamp) {
        if self.0.len() == SAMPLE {
            self.keep_latest(SAMPLE * 7 / 8);
        }
        self.0.insert(self.0.partition_point(|other| other.0 < score), (score, now));
    }

    fn keep_latest(&mut self, count: usize) {
        self.0.sort_by_key(|entry| std::cmp::Reverse(entry.1));
        self.0.truncate(count);
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn fade(&mut self, now: Stamp) {
        let recent = self.0.iter().filter(|entry| now.since(entry.1) < MEMORY).count().max(KEPT);
        if recent < self.0.len() {
            self.keep_latest(recent);
        }
    }

    fn len(&self) -> f64 {
        self.0.len() as f64
    }

    /// How many are lower than `score`. One that is equal counts as a half.
    #[inline]
    fn below(&self, score: f64) -> f64 {
        let lower = self.0.partition_point(|other| other.0 < score);
        (lower + self.0.partition_point(|other| other.0 <= score)) as f64 / 2.0
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scores {
    of_people: Sample,
    of_false: Sample,
    /// How many scores have come from people who have moved.
    of_walkers: u32,
    /// The lowest and the highest score of late.
    span: Option<(f64, f64)>,
    /// The area under the ROC curve: how often a track's score beats a false detection's.
    separation: Ratio,
}

impl Scores {
    pub(super) fn note(&mut self, score: f64) {
        let (low, high) = self.span.unwrap_or((score, score));
        self.span = Some((low.min(score), high.max(score)));
    }

    /// f: the share of false detections that score higher; `None` while all scores are the same.
    #[inline]
    fn false_above(&self, score: f64, model: &Parameters) -> Option<f64> {
        let (low, high) = self.span.filter(|(low, high)| low < high)?;
        let low = low.min(0.0);
        let prior = 1.0 - ((score - low) / (model.false_span * (high - low))).clamp(0.0, 1.0);
        let above = self.of_false.len() - self.of_false.below(score) + model.false_strength * prior;
        Some(above / (self.of_false.len() + model.false_strength)).filter(|share| share.is_finite())
    }

    /// The log likelihood ratio of a score, for a person against a false detection.
    #[inline]
    pub(super) fn log_ratio(&self, score: f64, model: &Parameters) -> f64 {
        let Some(false_above) = self.false_above(score, model) else { return 0.0 };
        let people_below = (self.of_people.below(score) + PRIOR_BELOW * STRENGTH)
            / (self.of_people.len() + STRENGTH);
        let ratio = (people_below / model.score_resolution).ln_1p()
            - model.false_power * (false_above / model.score_resolution).ln_1p();
        let least = (people_below / model.usual_score_rank).ln().clamp(-model.max_score_ratio, 0.0);
        // A small sample can seem well separated by chance.
        let chance = 0.4 / (self.of_false.len() + model.false_strength).sqrt();
        let separation = self.separation.or(PRIOR_SEPARATION, STRENGTH) - chance;
        let worth =
            ((separation - SEPARATIONS[0]) / (SEPARATIONS[1] - SEPARATIONS[0])).clamp(0.0, 1.0);
        worth * ratio.clamp(least, model.max_score_ratio)
    }

    /// Learns from a score of someone who has moved.
    pub(super) fn count_walker(&mut self, score: f64, now: Stamp, model: &Parameters) {
        self.of_walkers = self.of_walkers.saturating_add(1);
        if self.of_walkers == FIRST_WALKERS {
            self.of_people.keep_latest(FIRST_WALKERS as usize);
            let separation = std::mem::take(&mut self.separation).or(PRIOR_SEPARATION, STRENGTH);
            self.separation.add(STRENGTH * separation, STRENGTH);
        }
        self.of_people.add(score, now);
        self.count_separation(score, model);
    }

    /// Learns from a score of a track that has not moved, if nobody has yet. One that has lasted
    /// stands in for people, so that the best that a detector sees is never all held back.
    pub(super) fn count_stander(
        &mut self,
        score: f64,
        has_lasted: bool,
        now: Stamp,
        model: &Parameters,
    ) {
        if self.of_walkers == 0 {
            has_lasted.then(|| self.of_people.add(score, now));
            self.count_separation(score, model);
        }
    }

    fn count_separation(&mut self, score: f64, model: &Parameters) {
        if let Some(above) = self.false_above(score, model) {
            self.separation.add(1.0 - above, 1.0);
        }
    }

    pub(super) fn count_false(&mut self, score: f64, now: Stamp) {
        self.of_false.add(score, now);
    }

    pub(super) fn fade(&mut self, now: Stamp) {
        self.of_people.fade(now);
        self.of_false.fade(now);
        self.separation.fade(5.0 * STRENGTH);
        // The span closes in on the samples', so that one wild score is forgotten.
        let sampled = self.of_people.0.iter().chain(&self.of_false.0).map(|entry| entry.0);
        let ends = sampled.clone().reduce(f64::min).zip(sampled.reduce(f64::max));
        if let (Some((low, high)), Some((least, most))) = (&mut self.span, ends) {
            *low = least + (*low - least) * f64::from(FADE * FADE);
            *high = most + (*high - most) * f64::from(FADE * FADE);
        }
    }
}
