//! sensor_msgs/LaserScan.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::cdr;
use super::common::Header;
use crate::engine::Problem;
use crate::laser::{Beams, MAX_STEP};

pub(crate) const TYPE: &str = "sensor_msgs/msg/LaserScan";
const MAX_BEAMS: usize = 100_000;
/// With room for as many intensities, and for the header.
const MAX_BYTES: usize = 8 * MAX_BEAMS + 4096;
/// No scan takes longer than this many seconds. A driver that says so has the unit wrong.
const MAX_DURATION: f64 = 0.5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LaserScan {
    /// The stamp is the first beam's.
    pub header: Header,
    pub angle_min: f32,
    pub angle_max: f32,
    pub angle_increment: f32,
    pub time_increment: f32,
    pub scan_time: f32,
    pub range_min: f32,
    pub range_max: f32,
    pub ranges: Vec<f32>,
    pub intensities: Vec<f32>,
}

/// The header and the beams of a scan that can be used.
pub(crate) fn decode(bytes: &[u8]) -> Result<(Header, Beams), Problem> {
    let too_large = Problem::TooManyBeams { limit: MAX_BEAMS };
    if bytes.len() > MAX_BYTES {
        return Err(too_large);
    }
    let scan: LaserScan =
        cdr::decode(bytes).map_err(|error| Problem::Undecodable { cause: error.to_string() })?;
    if scan.ranges.len() > MAX_BEAMS {
        return Err(too_large);
    }
    scan.check().map_err(|cause| Problem::BadScan { cause })?;
    let LaserScan { header, mut ranges, range_min, range_max, .. } = scan;
    let is_too_near = |range: &&f32| **range != 0.0 && **range < range_min;
    let too_near = ranges.iter().filter(is_too_near).count();
    // Some drivers write `range_max` itself for no return, and others zero or an error's code.
    for range in &mut ranges {
        *range = if (range_min..range_max).contains(range) && *range > 0.0 {
            *range
        } else {
            f32::INFINITY
        };
    }
    let interval = Some(f64::from(scan.time_increment))
        .filter(|interval| interval.abs() * (ranges.len() as f64) < MAX_DURATION);
    let first = scan.angle_min.into();
    let step = scan.angle_increment.into();
    Ok((
        header,
        Beams {
            first,
            step,
            interval: interval.unwrap_or(0.0),
            ranges,
            reach: range_max,
            too_near,
        },
    ))
}

impl LaserScan {
    /// `angle_max` is not looked at: many drivers have it wrong by a beam or more.
    fn check(&self) -> Result<(), String> {
        let Self { angle_min, angle_increment, range_min, range_max, .. } = *self;
        let count = self.ranges.len();
        let step = f64::from(angle_increment).abs();
        Err(if count == 0 {
            "that has no ranges".into()
        } else if ![0, count].contains(&self.intensities.len()) {
            format!(
                "of {count} ranges and {} intensities; there must be as many, or none",
                self.intensities.len()
            )
        } else if !(1e-5..=MAX_STEP).contains(&step) || !(-20.0..20.0).contains(&angle_min) {
            format!(
                "whose angle_min is {angle_min} and angle_increment {angle_increment}; they must be radians, and the beams at most {:.0}° apart",
                MAX_STEP.to_degrees()
            )
        } else if step * (count - 1) as f64 > 1.1 * TAU {
            format!(
                "whose {count} beams, at an angle_increment of {angle_increment}, go round more than once"
            )
        } else if (range_min..range_max).is_empty() {
            format!(
                "whose range_min is {range_min} and range_max {range_max}, which leaves no valid range"
            )
        } else if !self.ranges.iter().any(|range| (range_min..=range_max).contains(range))
            && self.is_in_millimetres()
        {
            format!(
                "whose ranges all differ and are beyond its range_max of {range_max}; they must be metres"
            )
        } else {
            return Ok(());
        })
    }

    /// A code for no return is the same in every beam, which measured ranges are not.
    fn is_in_millimetres(&self) -> bool {
        let finite =
            || self.ranges.iter().filter(|range| range.is_finite() && **range > self.range_max);
        2 * finite().zip(finite().skip(1)).filter(|(a, b)| a != b).count() > self.ranges.len()
    }
}
