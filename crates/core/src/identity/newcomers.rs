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
const MAX_NEWCOMERS: usize = 256;

#[derive(Default)]
pub(super) struct Newcomers {
    /// The latest last.
    places: VecDeque<(Stamp, Vec2)>,
}

impl Newcomers {
    pub(super) fn add(&mut self, now: Stamp, place: Vec2) {
        if self.places.len() == MAX_NEWCOMERS {
            self.places.pop_front();
        }
        self.places.push_back((now, place));
    }

    /// Their rate at a place, per second and m².
    pub(super) fn rate(&self, now: Stamp, place: Vec2) -> f64 {
        let variance = SPREAD * SPREAD;
        let weight = |(then, other): &(Stamp, Vec2)| {
            let nearby =
                (-0.5 * (place - other).norm_squared() / variance).exp() / (TAU * variance);
            (-now.since(*then) / MEMORY).exp() * (nearby + 1.0 / WHOLE_AREA)
        };
        LEAST_RATE + self.places.iter().map(weight).sum::<f64>() / MEMORY
    }

    pub(super) fn change_frame(&mut self, pose: Pose2) {
        for (_, place) in &mut self.places {
            *place = pose.place(*place);
        }
    }
}
