//! A detector's noise, measured from its messages alone.
//!
//! What the tracker learns starts from the configured noise and sees only what passes its gates,
//! so it is far too low just when the setting is. This measure needs no track: a detection is
//! compared with the line between its nearest neighbours in the messages before and after.

use std::collections::VecDeque;

use crate::geometry::{Stamp, Vec2};
use crate::tracking::DetectionSet;

/// The detections of a message that are compared with their neighbours. Each comparison goes
/// through two whole messages, so one is all for a message that has more than `MANY`.
const SAMPLE: usize = 4;
const MANY: usize = 16;
/// The fewest comparisons that give a figure, and the most that are remembered.
const FEWEST: usize = 10;
const MOST: usize = 1000;
/// The median size of a normal error, in standard deviations.
const MEDIAN_ERROR: f64 = 0.6745;

#[derive(Clone, Debug, Default)]
struct Message {
    stamp: Stamp,
    sensor: Vec2,
    points: Vec<Vec2>,
}

impl Message {
    fn sample(&self) -> usize {
        if self.points.len() > MANY { 1 } else { self.points.len().min(SAMPLE) }
    }

    fn nearest(&self, to: Vec2) -> Option<Vec2> {
        let mut nearest = (f64::INFINITY, None);
        for &point in &self.points {
            let distance = (point - to).norm_squared();
            if distance < nearest.0 {
                nearest = (distance, Some(point));
            }
        }
        nearest.1
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scatter {
    /// The last three messages, the oldest first.
    recent: [Message; 3],
    /// Moves the sample on, since detectors often sort their detections by range or score.
    turn: usize,
    /// The sizes of errors along and across the line of sight.
    errors: VecDeque<Vec2>,
}

impl Scatter {
    pub(super) fn add(&mut self, set: &DetectionSet) {
        self.recent.rotate_left(1);
        let [before, middle, after] = &mut self.recent;
        after.stamp = set.stamp;
        after.sensor = set.sensor.position;
        after.points.clear();
        after.points.extend(set.detections.iter().map(|detection| detection.position));
        if before.stamp >= middle.stamp || middle.stamp >= after.stamp {
            return;
        }
        let share = middle.stamp.since(before.stamp) / after.stamp.since(before.stamp);
        // The neighbours are as noisy as the detection.
        let gain = (1.0 + share.powi(2) + (1.0 - share).powi(2)).sqrt();
        for _ in 0..middle.sample() {
            self.turn = self.turn.wrapping_add(1);
            let point = middle.points[self.turn % middle.points.len()];
            let Some((from, to)) = before.nearest(point).zip(after.nearest(point)) else { return };
            let error = (point - from.lerp(&to, share)) / gain;
            let sight = (point - middle.sensor).try_normalize(1e-9).unwrap_or(Vec2::x());
            if self.errors.len() == MOST {
                self.errors.pop_front();
            }
            self.errors.push_back(Vec2::new(sight.dot(&error), sight.perp(&error)).abs());
        }
    }

    /// Keeps only the comparisons of about the last `messages` messages.
    pub(super) fn keep_last(&mut self, messages: usize) {
        let each = self.recent[2].sample().max(1);
        self.errors.drain(..self.errors.len().saturating_sub(each * messages));
    }

    /// The standard deviations along and across the line of sight. Misses and false detections
    /// pair strangers, so whatever lies beyond three of them is left out, in a few rounds.
    pub(super) fn deviations(&self) -> Option<Vec2> {
        let mut kept = Vec::from(self.errors.clone());
        let mut found = None;
        for _ in 0..4 {
            if kept.len() < FEWEST {
                break;
            }
            let middle = kept.len() / 2;
            let deviations = Vec2::from([0, 1].map(|axis| {
                let by_axis = |a: &Vec2, b: &Vec2| a[axis].total_cmp(&b[axis]);
                kept.select_nth_unstable_by(middle, by_axis).1[axis] / MEDIAN_ERROR + 1e-6
            }));
            kept.retain(|error| error.component_div(&deviations).norm() < 3.0);
            found = Some(deviations);
        }
        found
    }
}
