//! From a packet's distances to points, by the unit's calibration.

use std::array::from_fn;
use std::ops::Range;

use super::packet::{BLOCKS, CHANNELS, DISTANCE_UNIT, Packet, ReturnMode, TURN};
use super::scan::{Beam, COLUMNS, Point, Position, Scan};

/// Two echoes of one firing that are closer than this, in metres, are one.
const SAME_ECHO: f32 = 0.1;

/// Where each channel points, from the top channel down.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    /// In degrees.
    pub elevations: [f64; CHANNELS],
    /// Degrees added to the block's azimuth.
    pub azimuths: [f64; CHANNELS],
    /// Microseconds from the end of a firing, so at most zero. All zero without a table.
    pub firetimes: [f64; CHANNELS],
}

/// The design values. A real unit's differ by up to half a degree.
impl Default for Calibration {
    fn default() -> Self {
        let elevation = |channel: usize| match channel {
            0..5 => [15.0, 11.0, 8.0, 5.0, 3.0][channel],
            5..29 => 2.0 - (channel - 5) as f64 / 3.0,
            29..38 => 23.0 - channel as f64,
            38 => -19.0,
            _ => -25.0,
        };
        let azimuth = |channel: usize| match channel {
            6..29 => [3.125, -5.208, -1.042][channel % 3],
            _ => -1.042,
        };
        let firetimes = [0.0; CHANNELS];
        Self { elevations: from_fn(elevation), azimuths: from_fn(azimuth), firetimes }
    }
}

/// The calibration as one array for each factor, so that a block is decoded in vector registers.
#[derive(Clone, Debug)]
pub struct Decoder {
    /// Each channel's direction at azimuth zero.
    x: [f32; CHANNELS],
    y: [f32; CHANNELS],
    z: [f32; CHANNELS],
    /// In units of azimuth, from 0 to a turn.
    offsets: [u32; CHANNELS],
    /// In seconds.
    firetimes: [f32; CHANNELS],
    beams: Vec<Beam>,
}

impl Decoder {
    pub fn new(calibration: &Calibration) -> Self {
        let elevations = calibration.elevations.map(f64::to_radians);
        let azimuths = calibration.azimuths.map(f64::to_radians);
        let beams = (0..).zip(elevations).map(|(row, e)| Beam { row, elevation: e as f32 });
        Self {
            x: from_fn(|i| (elevations[i].cos() * azimuths[i].sin()) as f32),
            y: from_fn(|i| (elevations[i].cos() * azimuths[i].cos()) as f32),
            z: elevations.map(|elevation| elevation.sin() as f32),
            offsets: calibration.azimuths.map(|a| ((a * 100.0) as i64).rem_euclid(TURN) as u32),
            firetimes: calibration.firetimes.map(|micros| (micros * 1e-6) as f32),
            beams: beams.collect(),
        }
    }

    /// Empties a scan, for [`Self::add`] to fill.
    pub fn begin(&self, scan: &mut Scan) {
        scan.points.clear();
        scan.image.clear();
        scan.image.resize(CHANNELS * COLUMNS, 0.0);
        scan.beams.clone_from(&self.beams);
    }

    /// Adds the returns in some blocks of the scan's packet number `index`, whose stamp is `time`
    /// seconds from the scan's.
    pub fn add(
        &self,
        packet: &Packet,
        index: usize,
        blocks: Range<usize>,
        time: f64,
        scan: &mut Scan,
    ) {
        // The head turns on while the lasers take their turns, by too little to need a sine.
        let radians_per_second = f32::from(packet.rpm()) * (std::f32::consts::TAU / 60.0);
        let turn = self.firetimes.map(|firetime| firetime * radians_per_second);
        let keep = turn.map(|turn| 1.0 - turn * turn / 2.0);
        let x: [f32; CHANNELS] = from_fn(|i| self.x[i] * keep[i] + self.y[i] * turn[i]);
        let y: [f32; CHANNELS] = from_fn(|i| self.y[i] * keep[i] - self.x[i] * turn[i]);
        let ranges_of = |block| -> [f32; CHANNELS] {
            let returns = &packet.returns(block)[..CHANNELS];
            from_fn(|i| f32::from(u16::from_le_bytes([returns[i][0], returns[i][1]])))
                .map(|units| units * DISTANCE_UNIT)
        };
        let image = &mut scan.image[..CHANNELS * COLUMNS];
        for block in blocks {
            let mut ranges = ranges_of(block);
            if packet.mode() == ReturnMode::Dual && block % 2 == 0 {
                for (range, second) in ranges.iter_mut().zip(ranges_of(block + 1)) {
                    let repeated = second > 0.0 && (*range - second).abs() < SAME_ECHO;
                    *range = if repeated { 0.0 } else { *range };
                }
            }
            let azimuth = packet.azimuth(block) as u32;
            let (sin, cos) = (azimuth as f32 * (std::f32::consts::TAU / TURN as f32)).sin_cos();
            let east: [f32; CHANNELS] = from_fn(|i| ranges[i] * (x[i] * cos + y[i] * sin));
            let north: [f32; CHANNELS] = from_fn(|i| ranges[i] * (y[i] * cos - x[i] * sin));
            let columns = self.offsets.map(|offset| {
                let column = (azimuth + offset) / (TURN as u32 / COLUMNS as u32);
                column.min(column.wrapping_sub(COLUMNS as u32)) as u16
            });
            let fired = (time + packet.block_time(block)) as f32;
            let returns = &packet.returns(block)[..CHANNELS];
            scan.points.reserve(CHANNELS);
            for i in 0..CHANNELS {
                let seen = &mut image[i * COLUMNS + usize::from(columns[i])];
                if ranges[i] > 0.0 {
                    *seen = ranges[i];
                    scan.points.push(Point {
                        position: Position::new(east[i], north[i], ranges[i] * self.z[i]),
                        range: ranges[i],
                        intensity: returns[i][2].into(),
                        time: fired + self.firetimes[i],
                        row: i as u16,
                        column: columns[i],
                        source: ((index * BLOCKS + block) * CHANNELS + i) as u32,
                    });
                } else if *seen == 0.0 {
                    *seen = f32::INFINITY;
                }
            }
        }
    }
}
