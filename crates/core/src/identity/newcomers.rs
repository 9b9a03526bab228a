//! Where new people appear. A track that begins at a busy door is probably one of them, and one that
//! begins in the middle of a quiet room is probably someone who was hidden.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use crate::geometry::{Pose2, Stamp, Vec2};

/// The least rate of newcomers, per second and m².
const LEAST_RATE: f64 = 0.001;
/// Where many have come, more will come anywhere: each also counts as spread over so many m².
const WHOLE_AREA: f64 = 100.0;
/// Each newcomer is spread over this standard deviation, in metres, and fades over this many seconds.
const SPREAD: f64 = 2.0;
const MEMORY: f64 = 40.0;
/// Further than this many metres away, it adds nothing that counts.
const REACH: f64 = 5.0 * SPREAD;
const MAX_NEWCOMERS: usize = 256;

#[derive(Default)]
pub(super) struct Newcomers {
    /// The latest last, each with what was left of its weight when that one came.
    places: VecDeque<(f64, Vec2)>,
    latest: Stamp,
}

impl Newcomers {
    fn left_at(&self, now: Stamp) -> f64 {
        (-now.since(self.latest).max(0.0) / MEMORY).exp()
    }

    pub(super) fn add(&mut self, now: Stamp, place: Vec2) {
        if self.places.len() == MAX_NEWCOMERS {
            self.places.pop_front();
        }
        if now != self.latest {
            let left = self.left_at(now);
            self.places.iter_mut().for_each(|(weight, _)| *weight *= left);
        }
        self.places.push_back((1.0, place));
        self.latest = now;
    }

    /// Their rate at a place, per second and m².
    pub(super) fn rate(&self, now: Stamp, place: Vec2) -> f64 {
        let variance = SPREAD * SPREAD;
        let nearby = |square: f64| match square < REACH * REACH {
            true => (-0.5 * square / variance).exp() / (TAU * variance),
            false => 0.0,
        };
        let rates = self.places.iter().map(|(weight, other)| {
            weight * (nearby((place - other).norm_squared()) + 1.0 / WHOLE_AREA)
        });
        LEAST_RATE + rates.sum::<f64>() * self.left_at(now) / MEMORY
    }

    pub(super) fn change_frame(&mut self, pose: Pose2) {
        for (_, place) in &mut self.places {
            *place = pose.place(*place);
        }
    }
}
