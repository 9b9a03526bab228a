//! Where a score stands among a detector's others, on whatever scale they come.
//!
//! Three samples are kept: of all its detections, for the span of its scores; of those of walkers, who
//! are surely people; and of those that came to nothing. Ranks in these are the same on any rising scale.

use crate::geometry::Stamp;

/// The most scores in a sample, and how many are left once it has been full.
const SAMPLE: usize = 256;
const THINNED: usize = 224;
/// Scores older than this many seconds are dropped, but for the latest few.
const MEMORY: f64 = 45.0;
const KEPT: usize = 32;
/// The most scores of one message that go into the sample of all.
const PER_MESSAGE: usize = 6;
/// Once that of walkers is full, it takes every n-th, which is about so many, and no fewer than every seventh.
const WALKERS_PER_MESSAGE: usize = 16;
const WIDEST_STRIDE: usize = 7;
/// A sample of this size is half trusted.
const HALF_TRUSTED: f64 = 12.0;
/// This share of a sample may be wild, at either end.
const WILD: f64 = 0.02;
/// Scores that never reach this are on some other scale than that of probabilities.
const LEAST_HIGH: f64 = 0.05;

/// Recent scores in rising order, each with its time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample(Vec<(f64, Stamp)>);

impl Sample {
    pub(crate) fn add(&mut self, score: f64, now: Stamp) {
        if self.0.len() == SAMPLE {
            self.keep_latest(THINNED);
        }
        self.0.insert(self.0.partition_point(|other| other.0 < score), (score, now));
    }

    fn keep_latest(&mut self, count: usize) {
        let mut stamps: Vec<Stamp> = self.0.iter().map(|entry| entry.1).collect();
        let (later, &mut oldest, _) = stamps.select_nth_unstable_by(count - 1, |a, b| b.cmp(a));
        let mut ties = 1 + later.iter().filter(|&&stamp| stamp == oldest).count();
        self.0.retain(|&(_, stamp)| {
            let is_tie = stamp == oldest && ties > 0;
            ties -= usize::from(is_tie);
            stamp > oldest || is_tie
        });
    }

    fn fade(&mut self, now: Stamp) {
        let recent = self.0.iter().filter(|entry| now.since(entry.1) < MEMORY).count().max(KEPT);
        if recent < self.0.len() {
            self.keep_latest(recent);
        }
    }

    /// From 0 for an empty sample towards 1.
    pub(crate) fn trust(&self) -> f64 {
        let count = self.0.len() as f64;
        count / (count + HALF_TRUSTED)
    }

    /// From −1 for a score below all of the sample to 1 for one above, times the trust.
    pub(crate) fn rank(&self, score: f64) -> f64 {
        let below = self.0.partition_point(|other| other.0 < score);
        let above = self.0.len() - self.0.partition_point(|other| other.0 <= score);
        (below as f64 - above as f64) / (self.0.len() as f64 + HALF_TRUSTED)
    }

    /// The score that this share of the sample lies below.
    pub(crate) fn quantile(&self, share: f64) -> Option<f64> {
        self.0.get((share * self.0.len() as f64) as usize).map(|entry| entry.0)
    }
}

/// The lowest and the highest of a detector's scores, which differ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub(crate) fn is_of_probabilities(self) -> bool {
        self.low >= 0.0 && (LEAST_HIGH..=1.0).contains(&self.high)
    }

    /// A score's height: 1 for the highest, and 0 for a probability of zero, or else for the lowest.
    #[inline]
    pub(crate) fn height(self, score: f64) -> f64 {
        let bottom = if self.is_of_probabilities() { 0.0 } else { self.low };
        (score - bottom) / (self.high - bottom)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scores {
    of_all: Sample,
    pub of_walkers: Sample,
    pub of_false: Sample,
    /// `None` while the scores say nothing, as when all are 0 or all are 1.
    pub span: Option<Span>,
    messages: usize,
    /// The walkers' scores since the last one that was taken, and that n for the last message.
    walkers: usize,
    walkers_stride: usize,
}

impl Scores {
    /// Takes in a score of the last message that was a walker's.
    #[inline]
    pub(crate) fn count_walker(&mut self, score: f64, now: Stamp) {
        self.walkers += 1;
        if self.walkers >= self.walkers_stride || self.of_walkers.0.len() < THINNED {
            self.walkers = 0;
            self.of_walkers.add(score, now);
        }
    }

    /// Takes in the scores of one message.
    pub(crate) fn count_message(
        &mut self,
        scores: impl ExactSizeIterator<Item = Option<f64>>,
        now: Stamp,
    ) {
        // Detectors often sort by score, so the sample is spread over the list, and moves along it.
        let stride = scores.len().div_ceil(PER_MESSAGE).max(1);
        self.walkers_stride = scores.len().div_ceil(WALKERS_PER_MESSAGE).min(WIDEST_STRIDE);
        for score in scores.skip(self.messages % stride).step_by(stride).flatten() {
            self.of_all.add(score, now);
        }
        self.messages += 1;
        let samples = [&self.of_all, &self.of_walkers];
        let low = samples.iter().filter_map(|sample| sample.quantile(WILD)).reduce(f64::min);
        let high = samples.iter().filter_map(|sample| sample.quantile(1.0 - WILD)).reduce(f64::max);
        let span = low.zip(high).map(|(low, high)| Span { low, high });
        self.span = span.filter(|span| span.low < span.high && (span.high - span.low).is_finite());
    }

    pub(crate) fn fade(&mut self, now: Stamp) {
        self.of_all.fade(now);
        self.of_walkers.fade(now);
        self.of_false.fade(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(scores: impl Iterator<Item = f64>) -> Option<Span> {
        let mut all = Scores::default();
        for score in scores {
            all.count_message([Some(score)].into_iter(), Stamp(0));
        }
        all.span
    }

    #[test]
    fn a_probability_is_measured_from_zero_and_any_other_score_from_the_lowest() {
        let steps = || (0..40).map(|step| f64::from(step % 5));
        let probabilities = span(steps().map(|step| 0.4 + 0.1 * step)).unwrap();
        assert!(
            probabilities.is_of_probabilities() && (probabilities.height(0.4) - 0.5).abs() < 1e-9
        );
        let others = span(steps().map(|step| 70.0 + step)).unwrap();
        assert!(!others.is_of_probabilities() && others.height(71.0) == 0.25);
    }

    #[test]
    fn a_constant_score_says_nothing_and_one_wild_one_changes_nothing() {
        assert!(span(std::iter::repeat_n(1.0, 50)).is_none());
        let usual = (0..200).map(|step| 0.5 + 0.1 * f64::from(step % 3));
        assert!(span(usual.chain([1e9])).unwrap().is_of_probabilities());
    }
}
