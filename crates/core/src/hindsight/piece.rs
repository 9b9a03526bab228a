//! A piece of one person's path: the detections that one track took without a break.

use std::sync::Arc;

use crate::estimation::State;
use crate::geometry::{Mat2, Stamp, Vec2};
use crate::identity::SETTLING_TIME;
use crate::tracking::{Appearance, TrackKey};

/// The variance of the velocity before anything is measured, in m²/s².
const SPEED_VARIANCE: f64 = 1.0;
/// The state at an end rests on this many measurements at most.
const END_MEASUREMENTS: usize = 100;
/// A piece keeps no more than this many measurements in so many seconds. Further ones are merged.
const MOST_MEASUREMENTS: usize = 3;
const CROWDED: f64 = 0.09;

/// What the live tracker made of a track at some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Tentative,
    HeldBack,
    Published,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub stamp: Stamp,
    pub detector: usize,
    /// Without its detector's offset from the track.
    pub position: Vec2,
    /// The covariances of its whole error, and of the part that does not average out.
    pub noise: Mat2,
    pub bias: Mat2,
    /// The track that took it, and the id that this then had.
    pub key: TrackKey,
    pub live_id: Option<u64>,
    pub verdict: Verdict,
}

impl Measurement {
    pub(super) fn first_state(&self) -> State {
        State::at(self.position, &self.noise, &(Mat2::identity() * SPEED_VARIANCE))
    }

    /// Takes in one of nearly the same time. Each counts by its information.
    fn merge(&mut self, later: Self) {
        let gain = self.noise * (self.noise + later.noise).try_inverse().unwrap_or_default();
        let share = gain.trace() / 2.0;
        *self = Self {
            stamp: self.stamp.plus(share * later.stamp.since(self.stamp)),
            position: self.position + gain * (later.position - self.position),
            noise: self.noise - gain * self.noise,
            bias: if self.bias.trace() < later.bias.trace() { self.bias } else { later.bias },
            ..later
        };
    }

    pub(super) fn correct(&self, state: &mut State) {
        state.correct(&state.leading(&self.noise), &(self.position - state.position()));
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Piece {
    /// In order of time.
    pub measurements: Vec<Measurement>,
    /// The track that may still add to it.
    pub origin: Option<TrackKey>,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
    /// Once part of it has been given out, the id that it has.
    pub id: Option<u64>,
}

impl Piece {
    /// So its size does not depend on how many detectors there are.
    pub(super) fn add(&mut self, measurement: Measurement) {
        let earlier = self.measurements.iter().nth_back(MOST_MEASUREMENTS - 1);
        let is_crowded = earlier.is_some_and(|own| measurement.stamp.since(own.stamp) < CROWDED);
        match self.measurements.last_mut().filter(|_| is_crowded) {
            Some(last) => last.merge(measurement),
            None => self.measurements.push(measurement),
        }
    }

    pub(super) fn first(&self) -> &Measurement {
        &self.measurements[0]
    }

    pub(super) fn last(&self) -> &Measurement {
        &self.measurements[self.measurements.len() - 1]
    }

    /// The id that the live tracker had for it once it had settled on one.
    pub(super) fn first_live_id(&self) -> Option<u64> {
        let mut published =
            self.measurements.iter().filter(|own| own.verdict == Verdict::Published);
        let first = published.next()?;
        let settling = published.take_while(|own| own.stamp.since(first.stamp) <= SETTLING_TIME);
        settling.last().unwrap_or(first).live_id
    }

    pub(super) fn last_live_id(&self) -> Option<u64> {
        self.measurements.iter().rev().find_map(|own| own.live_id)
    }

    pub(super) fn is_held_back(&self) -> bool {
        let count = |verdict| self.measurements.iter().filter(|own| own.verdict == verdict).count();
        count(Verdict::HeldBack) > count(Verdict::Published)
    }

    /// The state at its end, and that at its start, which is filtered backwards in time.
    pub(super) fn ends(&self, density: f64) -> [State; 2] {
        let filter = |all: &mut dyn Iterator<Item = &Measurement>, first: &Measurement| {
            let mut state = first.first_state();
            let mut stamp = first.stamp;
            for measurement in all.skip(1) {
                state.predict_cv(measurement.stamp.since(stamp).abs(), Vec2::repeat(density));
                measurement.correct(&mut state);
                stamp = measurement.stamp;
            }
            state
        };
        let count = self.measurements.len().min(END_MEASUREMENTS);
        let head = &self.measurements[..count];
        let tail = &self.measurements[self.measurements.len() - count..];
        let mut start = filter(&mut head.iter().rev(), &head[count - 1]);
        let reverse = nalgebra::Matrix4::from_diagonal(&[1.0, 1.0, -1.0, -1.0].into());
        start.mean = reverse * start.mean;
        start.covariance = reverse * start.covariance * reverse;
        [filter(&mut tail.iter(), &tail[0]), start]
    }

    /// Adds a later piece of the same person.
    pub(super) fn append(&mut self, next: Self) {
        self.measurements.extend(next.measurements);
        self.measurements.sort_by_key(|measurement| measurement.stamp);
        self.origin = next.origin;
        self.name = self.name.take().or(next.name);
        self.appearance = next.appearance.or(self.appearance.take());
    }
}
