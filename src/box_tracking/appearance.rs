//! What a track looks like, and how much a resemblance is worth.

use std::collections::VecDeque;

/// The least weight of a new embedding in a track's running mean.
const MEAN_RATE: f64 = 0.1;
/// The most that the evidence changes between a usual match and a usual stranger, in nats.
const MAX_CONTRAST: f64 = 6.0;
/// Samples before a scale is trusted, and those over which it is averaged.
const MIN_SAMPLES: f64 = 6.0;
const MAX_SAMPLES: f64 = 1000.0;

/// Scales `embedding` to length 1. One of all zeros says nothing, and is emptied.
pub(crate) fn normalise(embedding: &mut Vec<f32>) {
    let length = embedding.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
    if length > 0.0 {
        embedding.iter_mut().for_each(|value| *value = (f64::from(*value) / length) as f32);
    } else {
        embedding.clear();
    }
}

/// The cosine distance between embeddings of length 1, if both are there.
#[inline]
pub(crate) fn cosine(a: &[f32], b: &[f32]) -> Option<f64> {
    if a.is_empty() || a.len() != b.len() {
        return None;
    }
    // Separate sums let the compiler use vector instructions.
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    Some((1.0 - f64::from(sums.into_iter().chain(rest).sum::<f32>())).max(0.0))
}

/// One track's embeddings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Appearance {
    /// A running mean of length 1, or empty.
    pub mean: Vec<f32>,
    gallery: VecDeque<Vec<f32>>,
    samples: f64,
}

impl Appearance {
    /// Takes in an embedding of length 1. A weak detection, often half hidden, counts for less.
    pub(crate) fn add(&mut self, embedding: Vec<f32>, score: f64, gallery_size: usize) {
        if embedding.is_empty() {
            return;
        }
        self.samples += 1.0;
        if self.mean.is_empty() {
            self.mean.clone_from(&embedding);
        } else {
            let rate = (MEAN_RATE.max(1.0 / self.samples) * score.clamp(0.0, 1.0)) as f32;
            self.mean.iter_mut().zip(&embedding).for_each(|(old, new)| *old += rate * (new - *old));
            normalise(&mut self.mean);
        }
        if gallery_size > 0 {
            self.gallery.truncate(gallery_size - 1);
            self.gallery.push_front(embedding);
        }
    }

    /// The cosine distance to each sample in the gallery, or to the mean if none is kept.
    pub(crate) fn distances<'a>(&'a self, embedding: &'a [f32]) -> impl Iterator<Item = f64> + 'a {
        let mean = self.gallery.is_empty().then_some(&self.mean);
        self.gallery.iter().chain(mean).filter_map(|sample| cosine(sample, embedding))
    }

    pub(crate) fn nearest(&self, embedding: &[f32]) -> Option<f64> {
        self.distances(embedding).reduce(f64::min)
    }
}

/// A running mean and variance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    variance: f64,
}

impl Moments {
    pub(crate) fn add(&mut self, value: f64) {
        self.count = (self.count + 1.0).min(MAX_SAMPLES);
        let error = value - self.mean;
        self.mean += error / self.count;
        self.variance += (error * (value - self.mean) - self.variance) / self.count;
    }
}

/// The cosine distances that this scene's embedder gives to one object and to two. Every embedder
/// has a scale of its own, so no fixed threshold would serve them all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Likeness {
    pub same: Moments,
    pub different: Moments,
}

impl Likeness {
    /// The most that [`Self::evidence`] can be.
    pub(crate) const BEST: f64 = MAX_CONTRAST / 2.0;

    /// The log of the odds that two embeddings so far apart show one object (Fisher's linear
    /// discriminant). It is 0 until both kinds of pair have been seen, and if they are alike.
    pub(crate) fn evidence(&self, distance: f64) -> f64 {
        let (same, different) = (self.same, self.different);
        let gap = different.mean - same.mean;
        if same.count.min(different.count) < MIN_SAMPLES || gap <= 1e-6 {
            return 0.0;
        }
        let slope = (2.0 * gap / (same.variance + different.variance)).min(MAX_CONTRAST / gap);
        (slope * (same.mean + gap / 2.0 - distance)).clamp(-2.0 * MAX_CONTRAST, Self::BEST)
    }
}
