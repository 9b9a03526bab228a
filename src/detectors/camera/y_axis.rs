//! Which way y points in positions that come with a box in pixels.
//!
//! depthai sends such detections, with y up although it names an optical frame. Rows count down
//! the image, so y / z rises with a box's row if y points down, and falls if it points up.

use nalgebra::Matrix2;

use crate::geometry::{Vec2, Vec3};

/// y is taken to point up until this many detections have at least this correlation.
const MIN_SAMPLES: f64 = 10.0;
const MIN_CORRELATION: f64 = 0.7;

/// Welford's sums, of the row and of y / z.
#[derive(Default)]
pub(super) struct YAxis {
    count: f64,
    mean: Vec2,
    scatter: Matrix2<f64>,
}

impl YAxis {
    pub(super) fn add(&mut self, row: f64, position: Vec3) {
        let sample = Vec2::new(row, position.y / position.z);
        if position.z > 0.0 && sample.norm() < 1e6 {
            self.count += 1.0;
            let error = sample - self.mean;
            self.mean += error / self.count;
            self.scatter += error * (sample - self.mean).transpose();
        }
    }

    pub(super) fn is_up(&self) -> bool {
        let spread = (self.scatter.m11 * self.scatter.m22).sqrt();
        self.count < MIN_SAMPLES || self.scatter.m12 <= MIN_CORRELATION * spread
    }
}
