//! Whether a candidate is as steady as furniture, or moves as a living body does on the spot.
//!
//! Each beam's range is compared with its own recent mean. The mean z of those differences over the
//! candidate is white noise for a rigid thing, of a variance σ² that its changes from scan to scan
//! give. A short running mean y of z therefore has a known variance v, and a body adds its own
//! movement a. The log likelihood ratio of a body, for each independent value of y, is
//!
//! ln [ mean over a of N(y; v + a²) / N(y; v) ].
//!
//! Going beam by beam means that someone who passes in front changes nothing.

use super::mean::Mean;
use super::sighting::Sighting;

/// The seconds over which a beam's mean is taken, over which y is, and over which σ² is.
const BEAM_MEMORY: f64 = 1.0;
const SMOOTHING: f64 = 0.25;
const NOISE_MEMORY: f64 = 3.0;
/// Values of y that are this many seconds apart are taken to be independent.
const INDEPENDENCE_TIME: f64 = 0.3;
/// How far a quiet and a restless body move, and how far a sensor's ranges drift, in metres.
const MOVEMENTS: [f64; 2] = [0.005, 0.015];
const DRIFT: f64 = 0.0008;
/// A range that differs by more metres than this is of another surface.
const SAME_SURFACE: f32 = 0.1;
/// A beam is forgotten after this many scans without a return from the candidate.
const FORGOTTEN: u8 = 3;
/// The most that one value of y says for a body. Sensors have glitches.
const MAX_EVIDENCE: f64 = 1.5;
/// A sensor's own movement counts this many times over, since it is known only roughly.
const UNREST_MARGIN: f64 = 2.0;
/// The changes of z that are needed before σ² is believed.
const LEAST_CHANGES: u32 = 2;

#[derive(Clone, Copy, Debug)]
struct Beam {
    number: u32,
    range: f32,
    /// The returns that its mean rests on, and the scans since the last.
    returns: f32,
    absences: u8,
}

/// Sums over the beams that a scan has in common with those before.
#[derive(Default)]
struct Differences {
    count: f64,
    sum: f64,
    squares: f64,
    /// Of the reciprocals of the numbers of returns behind their means.
    doubt: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Sway {
    beams: Vec<Beam>,
    /// z, y and σ².
    last: Option<f64>,
    smoothed: Mean,
    noise: Mean,
    changes: u32,
}

impl Sway {
    pub(super) fn new() -> Self {
        Self {
            beams: Vec::new(),
            last: None,
            smoothed: Mean::over(SMOOTHING),
            noise: Mean::over(NOISE_MEMORY),
            changes: 0,
        }
    }

    /// The log likelihood ratio of a living body that a sighting adds. It stands for `seconds`.
    pub(super) fn add(&mut self, sighting: &Sighting, seconds: f64) -> f64 {
        let Differences { count, sum, squares, doubt } = self.compare(&sighting.ranges, seconds);
        if count < 2.0 {
            self.last = None;
            return 0.0;
        }
        let mean = sum / count;
        // The beams' spread gives a least σ², which is right if their errors are independent.
        let least = (squares / count - mean * mean).max(0.0) / (count - 1.0);
        if let Some(last) = self.last.replace(mean) {
            self.noise.add((mean - last).powi(2) / 2.0, seconds);
            self.changes = self.changes.saturating_add(1);
        }
        let share = self.smoothed.add(mean, seconds);
        if self.changes < LEAST_CHANGES {
            return 0.0;
        }
        let of_means = doubt / count / 2.0;
        let variance =
            self.noise.value.max(least) * (share / (2.0 - share) + of_means) + DRIFT * DRIFT;
        // Steadiness shows that the sensor is still too. Movement may be the sensor's.
        let evidence = match log_ratio(self.smoothed.value, variance) {
            steady @ ..0.0 => steady,
            _ => {
                let of_sensor = (UNREST_MARGIN * sighting.unrest).powi(2);
                log_ratio(self.smoothed.value, variance + of_sensor).clamp(0.0, MAX_EVIDENCE)
            }
        };
        evidence * (seconds / INDEPENDENCE_TIME).min(1.0)
    }

    /// Compares ranges with their beams' means, and takes them into those.
    fn compare(&mut self, ranges: &[(u32, f32)], seconds: f64) -> Differences {
        let most_returns = (1.0 + BEAM_MEMORY / seconds) as f32;
        let known = self.beams.len();
        let mut differences = Differences::default();
        self.beams.iter_mut().for_each(|beam| beam.absences += 1);
        let mut index = 0;
        for &(number, range) in ranges {
            index += self.beams[index..known].iter().take_while(|old| old.number < number).count();
            let Some(beam) = self.beams[..known].get_mut(index).filter(|old| old.number == number)
            else {
                self.beams.push(Beam { number, range, returns: 1.0, absences: 0 });
                continue;
            };
            let difference = range - beam.range;
            if difference.abs() < SAME_SURFACE {
                differences.count += 1.0;
                differences.sum += f64::from(difference);
                differences.squares += f64::from(difference * difference);
                differences.doubt += f64::from(beam.returns.recip());
                beam.returns = (beam.returns + 1.0).min(most_returns);
                beam.range += difference / beam.returns;
                beam.absences = 0;
            }
        }
        if self.beams.len() > known {
            self.beams.sort_unstable_by_key(|beam| beam.number);
        }
        self.beams.retain(|beam| beam.absences < FORGOTTEN);
        differences
    }
}

fn log_ratio(smoothed: f64, variance: f64) -> f64 {
    let ratio = |movement: f64| {
        let wider = variance + movement * movement;
        let exponent = 0.5 * smoothed * smoothed * (variance.recip() - wider.recip());
        (variance / wider).sqrt() * exponent.min(20.0).exp()
    };
    (MOVEMENTS.into_iter().map(ratio).sum::<f64>() / MOVEMENTS.len() as f64).ln()
}
