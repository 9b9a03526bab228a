//! The figures of one object over its whole life: class, size, speed and quality.

use super::class::Class;
use super::finder::Object;
use super::speeds::Speeds;
use people_tracker_core::estimation::ramp;
use people_tracker_core::geometry::{Stamp, Vec2};

/// A velocity means little until an object has been seen this many times.
const SETTLED: u32 = 3;
/// Moves shorter than this, in metres, are noise until they add up.
const MIN_STEP: f64 = 0.2;

#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub start: Stamp,
    pub end: Stamp,
    /// The scans that it was seen in.
    pub scans: u32,
    /// Metres travelled.
    pub distance: f64,
    /// How often it was lost from view and found again, and the longest of those, in seconds.
    pub occlusions: u32,
    pub longest_occlusion: f64,
    /// The numbers of the first and the last scan that it was in.
    numbers: (u64, u64),
    place: Vec2,
    /// Sums over the scans: of the confidence in each class, of the points, and of the view.
    votes: [f64; Class::ALL.len()],
    points: u64,
    view: f64,
    /// The sum of its sizes, each weighted by how well it was seen, and of those weights.
    size: ([f64; 3], f64),
    speeds: Speeds,
}

impl Summary {
    /// Adds the object as it is in scan number `number`.
    pub fn add(&mut self, object: &Object, stamp: Stamp, number: u64) {
        if self.scans == 0 {
            (self.start, self.numbers, self.place) = (stamp, (number, number), object.place);
        } else if number > self.numbers.1 + 1 {
            self.occlusions += 1;
            self.longest_occlusion = self.longest_occlusion.max(stamp.since(self.end));
        }
        (self.end, self.numbers.1, self.scans) = (stamp, number, self.scans.saturating_add(1));
        let step = (object.place - self.place).norm();
        if step > MIN_STEP {
            (self.distance, self.place) = (self.distance + step, object.place);
        }
        self.votes[object.class as usize] += f64::from(object.confidence);
        self.points += object.points.len() as u64;
        let view = if object.class == Class::Pedestrian { object.view.into() } else { 1.0 };
        self.view += view;
        for (sum, metres) in self.size.0.iter_mut().zip(object.size) {
            *sum += f64::from(metres) * (view + 0.01);
        }
        self.size.1 += view + 0.01;
        if self.scans > SETTLED {
            self.speeds.add(object.velocity.norm());
        }
    }

    /// The class that it had most, and the mean confidence in that.
    pub fn class(&self) -> (Class, f64) {
        let votes = Class::ALL.into_iter().zip(self.votes);
        let (class, votes) = votes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        (class, votes / f64::from(self.scans))
    }

    /// Its mean length, width and height, in metres.
    pub fn size(&self) -> [f64; 3] {
        self.size.0.map(|sum| sum / self.size.1)
    }

    /// The 50th, 85th and 95th percentiles of its speed, in m/s.
    pub fn speeds(&self) -> [f64; 3] {
        [0.5, 0.85, 0.95].map(|share| self.speeds.quantile(share).unwrap_or(0.0))
    }

    pub fn mean_points(&self) -> f64 {
        self.points as f64 / f64::from(self.scans)
    }

    /// The share of the scans between its first and its last that it was seen in.
    pub fn coverage(&self) -> f64 {
        f64::from(self.scans) / (self.numbers.1 - self.numbers.0 + 1) as f64
    }

    /// From 0 to 1: high for what was seen long, without gaps, in full, and as one class.
    pub fn quality(&self) -> f64 {
        let lasting = ramp(self.end.since(self.start), 0.0, 2.0);
        let in_view = (1.0 + self.view / f64::from(self.scans)) / 2.0;
        lasting * self.coverage() * in_view * self.class().1
    }
}
