//! Some of a laser's scans, with the candidates that it rejected in them.

use serde::Serialize;

use super::hundredths;
use super::strip::Strip;
use crate::geometry::{Pose2, Vec2};
use crate::tracking::{Glimpse, Rejected};

/// Milliseconds between the scans that are kept. It doubles whenever there are too many rows.
const FIRST_STEP: i32 = 200;
/// Of all lasers together. They come to about 2 MB.
const MAX_ROWS: usize = 800_000;
/// The least metres between two returns that are kept.
const SPACING: f64 = 0.04;

/// It is serialised as what `unpackScans` in scans.js takes. Places are in the fixed frame.
#[derive(Clone, Serialize)]
pub(super) struct Scans {
    step: i32,
    /// Time, and how many rows of each of the next two are this scan's.
    scans: Strip<3>,
    returns: Strip<2>,
    /// x, y and the figures of [`Rejected`].
    rejected: Strip<5>,
}

impl Default for Scans {
    fn default() -> Self {
        let (scans, returns, rejected) = Default::default();
        Self { step: FIRST_STEP, scans, returns, rejected }
    }
}

impl Scans {
    fn is_due(&self, time: i32) -> bool {
        self.scans.0.last().is_none_or(|last| time / self.step > last[0] / self.step)
    }

    fn push(&mut self, time: i32, returns: &[[i32; 2]], rejected: &[[i32; 5]]) {
        self.scans.0.push([time, returns.len() as i32, rejected.len() as i32]);
        self.returns.0.extend(returns);
        self.rejected.0.extend(rejected);
    }

    /// This one gets an equal share of the rows with all the `detectors`.
    pub(super) fn add(&mut self, time: i32, sensor: Pose2, glimpse: &Glimpse, detectors: usize) {
        if !self.is_due(time) {
            return;
        }
        let mut returns = glimpse.returns.clone();
        returns.dedup_by(|a: &mut Vec2, b| (*a - *b).norm() < SPACING);
        let place = |point: Vec2| -> [i32; 2] { sensor.place(point).map(hundredths).into() };
        let rejected =
            glimpse.rejected.iter().map(|&Rejected { position, probability, shape, stillness }| {
                let [x, y] = place(position);
                [x, y, hundredths(probability), hundredths(shape), hundredths(stillness)]
            });
        self.push(time, &Vec::from_iter(returns.into_iter().map(place)), &Vec::from_iter(rejected));
        if self.returns.0.len() + 2 * self.rejected.0.len() > MAX_ROWS / detectors {
            self.thin();
        }
    }

    fn thin(&mut self) {
        let old = std::mem::take(self);
        self.step = old.step.saturating_mul(2);
        let (mut returns, mut rejected) = (&old.returns.0[..], &old.rejected.0[..]);
        for &[time, own_returns, own_rejected] in &old.scans.0 {
            let own_returns = returns.split_off(..own_returns as usize).unwrap_or_default();
            let own_rejected = rejected.split_off(..own_rejected as usize).unwrap_or_default();
            if self.is_due(time) {
                self.push(time, own_returns, own_rejected);
            }
        }
    }
}
