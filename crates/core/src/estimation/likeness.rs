//! Comparing embeddings, and learning how much a resemblance is worth.

/// Samples before a scale is trusted, and those over which it is averaged.
const MIN_SAMPLES: f64 = 6.0;
const MAX_SAMPLES: f64 = 1000.0;

/// The cosine distance between embeddings of length 1, if both are there.
#[inline]
pub fn cosine(a: &[f32], b: &[f32]) -> Option<f64> {
    if a.is_empty() || a.len() != b.len() {
        return None;
    }
    // Separate sums let the compiler use vector instructions.
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    Some((1.0 - f64::from(sums.into_iter().chain(rest).sum::<f32>())).max(0.0))
}

/// A running mean and variance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    count: f64,
    mean: f64,
    variance: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.count = (self.count + 1.0).min(MAX_SAMPLES);
        let error = value - self.mean;
        self.mean += error / self.count;
        self.variance += (error * (value - self.mean) - self.variance) / self.count;
    }

    /// `None` until there are enough samples.
    pub fn mean(&self) -> Option<f64> {
        (self.count >= MIN_SAMPLES).then_some(self.mean)
    }
}

/// The cosine distances that this scene's embedder gives to one object and to two. Every embedder
/// has a scale of its own, so no fixed threshold would serve them all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Likeness {
    pub same: Moments,
    pub different: Moments,
}

impl Likeness {
    /// The log likelihood ratio of a distance d, for one object against two, by Fisher's linear
    /// discriminant. With Δ = μ_different − μ_same, it is
    ///
    /// ```text
    /// min(2Δ / (σ²_same + σ²_different), contrast / Δ) · (μ_same + Δ/2 − d)
    /// ```
    ///
    /// It is 0 if the two means are alike, and `None` until both kinds of pair have been seen.
    pub fn log_ratio(&self, distance: f64, contrast: f64) -> Option<f64> {
        let same = self.same.mean()?;
        let gap = self.different.mean()? - same;
        if gap <= 1e-6 {
            return Some(0.0);
        }
        let variance = self.same.variance + self.different.variance;
        let slope = (2.0 * gap / variance).min(contrast / gap);
        Some(slope * (same + gap / 2.0 - distance))
    }
}
