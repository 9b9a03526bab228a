//! How people look, as unit vectors.

use std::sync::Arc;

pub(crate) type Appearance = Option<Arc<[f32]>>;

/// How much likelier two appearances are for one person than for two; 1 if either is unknown.
#[inline]
pub(crate) fn likeness(a: &Appearance, b: &Appearance, threshold: f64) -> f64 {
    match (a, b) {
        (Some(a), Some(b)) if a.len() == b.len() => {
            let cosine: f32 = a.iter().zip(b.iter()).map(|(a, b)| a * b).sum();
            (5.0 * (f64::from(cosine) - threshold) / (1.0 - threshold)).clamp(-5.0, 5.0).exp()
        }
        _ => 1.0,
    }
}

/// A running mean of unit vectors, itself of unit length.
pub(crate) fn blend(known: Option<&[f32]>, seen: &Arc<[f32]>) -> Arc<[f32]> {
    let Some(known) = known.filter(|known| known.len() == seen.len()) else { return seen.clone() };
    let mixed = known.iter().zip(seen.iter()).map(|(known, seen)| 0.9 * known + 0.1 * seen);
    let length = mixed.clone().map(|value| value * value).sum::<f32>().sqrt().max(1e-6);
    mixed.map(|value| value / length).collect()
}
