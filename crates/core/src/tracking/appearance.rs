//! How people look, as unit vectors, and how much a resemblance is worth.

use std::sync::Arc;

use super::settings::DetectorSettings;
use crate::estimation::likeness::{Likeness, cosine};

pub type Appearance = Option<Arc<[f32]>>;

/// The most that appearance says for one person or against, in nats.
const MAX_EVIDENCE: f64 = 5.0;
/// Embedders whose scales are learnt. They are told apart by the lengths of their vectors.
const MAX_EMBEDDERS: usize = 4;
/// A resemblance counts only within this multiple of the usual distance between two looks at one
/// person, plus a margin for vectors that never vary. The strangers seen so far may have been few
/// and unusual, so being nearer than they were is not enough.
const OWN_SPREAD: f64 = 3.0;
const OWN_MARGIN: f64 = 0.005;
/// Until two people have been seen together, only a greater distance speaks against one person.
const PLAINLY_DIFFERENT: f64 = 0.2;

/// What is known of one embedder.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Embedder {
    /// Of its vectors; 0 in an unused entry.
    length: usize,
    /// The least distance within which a resemblance counts, if its detector knows one.
    known_spread: f64,
    likeness: Likeness,
}

/// What the cosine distance between two appearances says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AppearanceScale {
    /// The user's `appearance_threshold`, which takes the place of what is learnt.
    pub(super) threshold: Option<f64>,
    embedders: [Embedder; MAX_EMBEDDERS],
}

/// Evidence that falls in a line, from its most for equal vectors to nothing at the distance `limit`.
fn ramp(distance: f64, limit: f64) -> f64 {
    MAX_EVIDENCE * (1.0 - distance / limit)
}

impl AppearanceScale {
    pub(super) fn new(threshold: Option<f64>) -> Self {
        Self { threshold, ..Self::default() }
    }

    /// How much likelier two appearances are for one person than for two; 1 if that is unknown.
    #[inline]
    pub fn likeness(&self, a: &Appearance, b: &Appearance) -> f64 {
        let (Some(a), Some(b)) = (a, b) else { return 1.0 };
        let evidence = cosine(a, b).and_then(|distance| self.evidence(a.len(), distance));
        evidence.map_or(1.0, |nats| nats.clamp(-MAX_EVIDENCE, MAX_EVIDENCE).exp())
    }

    fn evidence(&self, length: usize, distance: f64) -> Option<f64> {
        if let Some(threshold) = self.threshold {
            return Some(ramp(distance, 1.0 - threshold));
        }
        let Embedder { known_spread, likeness, .. } =
            self.embedders.iter().find(|embedder| embedder.length == length)?;
        let spread = known_spread.max(OWN_SPREAD * likeness.same.mean()? + OWN_MARGIN);
        let evidence = likeness
            .log_ratio(distance, 2.0 * MAX_EVIDENCE)
            .unwrap_or_else(|| ramp(distance, spread.max(PLAINLY_DIFFERENT)));
        Some(evidence.min(ramp(distance, spread).max(0.0)))
    }

    /// Learns from a person who is `known` by one look and is now `seen` with another, beside some
    /// `other` person. Two people are compared by their running means, which are nearer to each
    /// other than single looks are, so the scale errs towards doubt.
    pub(super) fn learn(
        &mut self,
        known: &[f32],
        seen: &[f32],
        other: Option<&[f32]>,
        detector: &DetectorSettings,
    ) {
        let Some(distance) = cosine(known, seen) else { return };
        let fits = |embedder: &&mut Embedder| [0, seen.len()].contains(&embedder.length);
        let Some(embedder) = self.embedders.iter_mut().find(fits) else { return };
        embedder.length = seen.len();
        embedder.known_spread = embedder.known_spread.max(detector.appearance_spread);
        embedder.likeness.same.add(distance);
        if let Some(distance) = other.and_then(|other| cosine(known, other)) {
            embedder.likeness.different.add(distance);
        }
    }
}

/// A running mean of unit vectors, itself of unit length.
pub fn blend(known: Option<&[f32]>, seen: &Arc<[f32]>) -> Arc<[f32]> {
    let Some(known) = known.filter(|known| known.len() == seen.len()) else { return seen.clone() };
    let mixed = known.iter().zip(seen.iter()).map(|(known, seen)| 0.9 * known + 0.1 * seen);
    let length = mixed.clone().map(|value| value * value).sum::<f32>().sqrt().max(1e-6);
    mixed.map(|value| value / length).collect()
}
