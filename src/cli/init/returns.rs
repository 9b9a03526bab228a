//! What a topic's scans or clouds show of the sensor behind them.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::ops::Range;

use nalgebra::Matrix3;
use rustc_hash::FxBuildHasher;

use crate::formats::bag::Record;
use crate::geometry::Vec3;
use crate::lidar::Scan;
use crate::messages::cloud::{self, Cloud};
use crate::messages::laser_scan;

/// One return in this many is a mark. The choice goes by position, so a copy makes the same one.
const THINNING: u64 = 8;
const MAX_MARKS: usize = 100_000;
/// A cloud is flat if its points are within this many metres of one plane, as a standard deviation.
const FLAT: f64 = 0.01;
/// A plane that is nearer than this many metres to the frame's origin passes through the sensor.
const THROUGH: f64 = 0.05;

#[derive(Default)]
pub(super) struct Returns {
    /// The positions of some returns, in millimetres.
    pub marks: BTreeSet<[i64; 3]>,
    /// The most beams or returns in one message.
    pub most: usize,
    /// The bearings that all scans cover together, and the widest angle that any one covers.
    bearings: Option<Range<f64>>,
    widest: f64,
    /// The clouds that have enough points to show their shape, those that are flat, and those
    /// whose plane passes through the sensor.
    clouds: u32,
    flat: u32,
    through_sensor: u32,
}

impl Returns {
    pub(super) fn add(&mut self, record: &Record<'_>) {
        let has_room = self.marks.len() < MAX_MARKS;
        if record.type_name == laser_scan::TYPE {
            self.add_scan(record.bytes);
        } else if has_room && cloud::TYPES.contains(&record.type_name) {
            self.add_cloud(record);
        }
    }

    fn mark(&mut self, point: Vec3) {
        let mark: [i64; 3] = point.map(|metres| (metres * 1e3).round() as i64).into();
        if self.marks.len() < MAX_MARKS && FxBuildHasher.hash_one(mark).is_multiple_of(THINNING) {
            self.marks.insert(mark);
        }
    }

    fn add_scan(&mut self, bytes: &[u8]) {
        let Ok((_, beams)) = laser_scan::decode(bytes) else { return };
        let bearing = |beam: usize| beams.first + beams.step * beam as f64;
        let last = bearing(beams.ranges.len());
        let own = beams.first.min(last)..beams.first.max(last);
        self.widest = self.widest.max(own.end - own.start);
        let all = self.bearings.get_or_insert(own.clone());
        *all = all.start.min(own.start)..all.end.max(own.end);
        self.most = self.most.max(beams.ranges.len());
        for (beam, &range) in beams.ranges.iter().enumerate() {
            if range.is_finite() {
                let (sin, cos) = bearing(beam).sin_cos();
                self.mark(Vec3::new(cos, sin, 0.0) * f64::from(range));
            }
        }
    }

    fn add_cloud(&mut self, record: &Record<'_>) {
        let mut scan = Scan::default();
        let Ok(Ok(())) = Cloud::decode(record.type_name, record.bytes).map(|it| it.fill(&mut scan))
        else {
            return;
        };
        let points = || scan.points.iter().map(|point| point.position.cast::<f64>());
        for point in points() {
            self.mark(point);
        }
        let count = scan.points.len();
        self.most = self.most.max(count);
        if count < 10 {
            return;
        }
        let mean = points().sum::<Vec3>() / count as f64;
        let squares: Matrix3<f64> = points().map(|at| (at - mean) * (at - mean).transpose()).sum();
        let axes = (squares / count as f64).symmetric_eigen();
        let (thinnest, variance) = axes.eigenvalues.argmin();
        self.clouds += 1;
        if variance < FLAT * FLAT {
            self.flat += 1;
            let distance = axes.eigenvectors.column(thinnest).dot(&mean).abs();
            self.through_sensor += u32::from(distance < THROUGH);
        }
    }

    /// Whether each scan covers only a part of what they cover in turn.
    pub(super) fn are_slices(&self) -> bool {
        self.bearings.as_ref().is_some_and(|all| all.end - all.start > 1.5 * self.widest)
    }

    /// Whether the clouds are 2D scans. A 3D sensor that sees only the floor gives a flat cloud too,
    /// but one that lies off the sensor, and has more points than the bag's lasers have `beams`.
    pub(super) fn are_2d_clouds(&self, beams: usize) -> bool {
        self.clouds > 0
            && self.flat == self.clouds
            && (self.most <= beams || 2 * self.through_sensor > self.clouds)
    }
}
