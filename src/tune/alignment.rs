//! Each detector's misalignment in a recording, against the other detectors or against the truth.

use super::Recording;
use super::noise::Alone;
use crate::alignment::{Aligner, Finding, Prior, Sample};
use crate::engine::EngineSettings;
use crate::eval::Instants;
use crate::geometry::{Mat2, Pose2, Stamp};
use crate::tracking::{DetectionSet, TrackKey};

/// A lower camera ranges most people by their size, on which its pitch and height have no effect.
pub(super) const MIN_HEIGHT: f64 = 1.0;
/// The variance of a true position, in m².
const TRUTH_VARIANCE: f64 = 0.05 * 0.05;

/// A recording's messages up to some time, and what tracking each detector alone made of them.
pub(super) struct Pass<'a> {
    /// In order of time.
    pub sets: &'a [&'a DetectionSet],
    pub alone: &'a [Alone],
    /// The truth counts as one more detector, after the others.
    pub truth: Option<&'a Instants>,
}

impl Pass<'_> {
    fn feed(&self, aligner: &mut Aligner, corrected: &[Finding]) {
        let mut taken: Vec<_> = self.alone.iter().map(|own| own.assignments.iter()).collect();
        let mut truth = self.truth.into_iter().flat_map(Instants::iter).peekable();
        for set in self.sets {
            while let Some((time, people)) = truth.next_if(|(time, _)| *time <= set.stamp.seconds())
            {
                let stamp = Stamp::from_seconds(time);
                let detector = self.alone.len();
                let samples = people.iter().map(|&(id, position)| Sample {
                    track: TrackKey(Stamp(0), id as usize),
                    position,
                    noise: Mat2::identity() * TRUTH_VARIANCE,
                });
                aligner.add(&DetectionSet { stamp, detector, ..DetectionSet::default() }, samples);
            }
            let samples = taken[set.detector].next().into_iter().flatten();
            let DetectionSet { stamp, detector, sensor, follows_tf, .. } = **set;
            let corrected = corrected[detector].misalignment;
            let header =
                DetectionSet { stamp, detector, sensor, follows_tf, corrected, ..<_>::default() };
            aligner.add(&header, samples.map(|taken| Sample::of(set, taken)));
        }
    }

    /// Improves on `corrected`, with which the messages were placed. `first` is the recording
    /// without that.
    pub(super) fn align(
        &self,
        settings: &EngineSettings,
        first: &Recording,
        corrected: &[Finding],
    ) -> Aligner {
        let is_guessed = |detector: usize| settings.inputs[detector].parent_frame.is_some();
        let priors = settings.priors().enumerate().map(|(detector, prior)| Prior {
            height: first.sensors[detector].height.filter(|&height| height >= MIN_HEIGHT),
            is_guessed: is_guessed(detector),
            ..prior
        });
        let truth = self.truth.map(|_| Prior { is_reference: true, ..Prior::default() });
        let mut aligner = Aligner::for_recording(priors.chain(truth));
        for (detector, finding) in corrected.iter().enumerate() {
            aligner.restart(detector, aligner.prior(detector), finding.clone());
        }
        self.feed(&mut aligner, corrected);
        // Where such a sensor's walkers now lie means nothing, though they may meet another's by chance.
        let is_lost = |&detector: &usize| {
            is_guessed(detector)
                && settings.inputs[detector].misalignment().pose == Pose2::default()
                && corrected[detector].partners.is_empty()
                && !aligner.prior(detector).is_reference
        };
        aligner.place_lost((0..corrected.len()).filter(is_lost).collect());
        aligner.settle();

        // Of two that are nowhere near each other, the one whose pose nobody has given is moved.
        let has_pose = |detector: usize| {
            let mut own = self.sets.iter().filter(|set| set.detector == detector);
            !is_guessed(detector) && own.any(|set| set.sensor != Pose2::default())
        };
        let noise = |detector: usize| self.alone[detector].noise.map_or(0.0, |[a, b]| a.hypot(b));
        let mut order: Vec<usize> = (0..corrected.len()).rev().collect();
        order.retain(|&detector| !aligner.prior(detector).is_reference);
        let rank = |detector: usize| (has_pose(detector), !is_guessed(detector));
        order.sort_by(|&a, &b| rank(a).cmp(&rank(b)).then(noise(b).total_cmp(&noise(a))));
        for detector in order {
            if aligner.finding(detector).partners.is_empty() && aligner.place(detector) {
                aligner.settle();
            }
        }
        aligner
    }
}
