//! Walkers on straight lines, and sensors whose faults are known, for the tests of this module.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::comparison::Comparison;
use super::{Aligner, Prior, RECORDED, Sample};
use crate::geometry::{Mat2, Misalignment, Pose2, Stamp, Vec2};
use crate::tracking::{DetectionSet, TrackKey};

/// Messages a second.
const RATE: i64 = 10;
/// A walker sets off at every second whole second, and is in view for this long.
const WALK: f64 = 8.0;

pub(super) fn misalignment(x: f64, y: f64, yaw: f64, latency: f64) -> Misalignment {
    Misalignment { pose: Pose2::new(x, y, yaw), latency, ..Misalignment::default() }
}

/// Requires the yaw, in radians, the offset, in metres, and the latency, in seconds, to be this near.
#[track_caller]
pub(super) fn assert_near(found: Misalignment, expected: Misalignment, tolerance: f64) {
    let error = (found.to_vector() - expected.to_vector()).amax();
    assert!(error < tolerance, "found {found:?}, but expected {expected:?}");
}

pub(super) fn sample(track: usize, position: Vec2) -> Sample {
    Sample { track: TrackKey(Stamp(0), track), position, noise: Mat2::identity() * 0.01 }
}

/// Where a walker is. Each passes a point near (5, 0) at 1.2 m/s, in a direction of their own.
fn walker(index: usize, time: f64) -> Option<Vec2> {
    let age = time - 2.0 * index as f64;
    let mut random = Pcg64Mcg::seed_from_u64(index as u64);
    let middle = Vec2::new(random.random_range(2.0..8.0), random.random_range(-3.0..3.0));
    let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
    (0.0..WALK).contains(&age).then(|| middle + Vec2::new(cos, sin) * 1.2 * (age - WALK / 2.0))
}

/// A detector that is said to be at the origin, facing along x.
#[derive(Clone, Copy, Default)]
pub(super) struct Detector {
    /// Where it really is, and how late its stamps are.
    pub fault: Misalignment,
    /// The second at which the fault begins.
    pub from: f64,
    /// The standard deviation of its detections.
    pub noise: f64,
    pub is_reference: bool,
}

impl Detector {
    pub(super) fn sound() -> Self {
        Self::default()
    }

    pub(super) fn reference() -> Self {
        Self { is_reference: true, ..Self::default() }
    }

    pub(super) fn with(fault: Misalignment) -> Self {
        Self { fault, ..Self::default() }
    }

    pub(super) fn prior(&self) -> Prior {
        Prior { noise: 0.1, is_reference: self.is_reference, ..Prior::default() }
    }
}

/// Shows an aligner these seconds of the scene.
pub(super) fn play(aligner: &mut Aligner, detectors: &[Detector], seconds: std::ops::Range<i64>) {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for step in seconds.start * RATE..seconds.end * RATE {
        let time = step as f64 / RATE as f64;
        for (index, detector) in detectors.iter().enumerate() {
            let fault = if time < detector.from { Misalignment::default() } else { detector.fault };
            let mut samples = Vec::new();
            for person in 0..=(time / 2.0) as usize {
                if let Some(place) = walker(person, time - fault.latency) {
                    let error = Vec2::from_fn(|_, _| random.sample(rand_distr::StandardNormal));
                    samples
                        .push(sample(person, fault.pose.unplace(place) + error * detector.noise));
                }
            }
            let stamp = Stamp::from_seconds(time);
            let set = DetectionSet { stamp, detector: index, ..DetectionSet::default() };
            aligner.add(&set, samples.into_iter());
        }
    }
}

/// An aligner that has gathered a minute of the scene, and measured nothing yet.
pub(super) fn recorded(detectors: &[Detector]) -> Aligner {
    let mut aligner = Aligner::for_recording(detectors.iter().map(Detector::prior));
    play(&mut aligner, detectors, 0..60);
    aligner
}

/// Detector 1 against detector 0.
pub(super) fn comparison(aligner: &Aligner) -> Comparison<'_> {
    let subject = aligner.subject(1, &[0]);
    Comparison::new(&subject.own, None, &subject.peers, usize::MAX, |range| RECORDED.reach(range))
}
