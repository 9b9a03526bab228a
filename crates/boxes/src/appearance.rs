//! What a track looks like, and how much a resemblance is worth.

use std::collections::VecDeque;

use people_tracker_core::estimation::likeness::{Likeness, cosine};

/// The least weight of a new embedding in a track's running mean.
const MEAN_RATE: f64 = 0.1;
/// The most that the evidence changes between a usual match and a usual stranger, in nats.
const MAX_CONTRAST: f64 = 6.0;
/// The most that [`evidence`] can be.
pub(super) const BEST_EVIDENCE: f64 = MAX_CONTRAST / 2.0;

/// The log of the odds that two embeddings so far apart show one object; 0 until that is known.
pub(super) fn evidence(likeness: &Likeness, distance: f64) -> f64 {
    let log_ratio = likeness.log_ratio(distance, MAX_CONTRAST).unwrap_or(0.0);
    log_ratio.clamp(-2.0 * MAX_CONTRAST, BEST_EVIDENCE)
}

/// Scales `embedding` to length 1. One of all zeros says nothing, and is emptied.
pub fn normalise(embedding: &mut Vec<f32>) {
    let length = embedding.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
    if length > 0.0 {
        for value in embedding {
            *value = (f64::from(*value) / length) as f32;
        }
    } else {
        embedding.clear();
    }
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
            for (old, new) in self.mean.iter_mut().zip(&embedding) {
                *old += rate * (new - *old);
            }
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
