//! Whether a foot has been put down elsewhere.
//!
//! Legs can keep as still as a chair's, but now and then one moves a little and rests again. Then a
//! beam that used to pass it ends on it. Someone who passes in front does not rest, and someone who
//! leaves makes beams go further, so neither looks like that.

/// A beam rests once it has stayed within this many metres for this many seconds, and scans.
const STEADY: f32 = 0.07;
const REST: f32 = 0.7;
const REST_SCANS: f32 = 5.5;
/// A step brings its return nearer by this many metres, and takes at most this many seconds.
const NEARER: f32 = 0.09;
const STEP_TIME: f32 = 0.8;
/// The share of each return in its beam's level.
const RATE: f32 = 0.3;
/// A laser that has moved by more metres than this sees every edge step.
const MOST_UNREST: f64 = 0.015;

#[derive(Clone, Copy)]
struct Beam {
    /// Its present range, and the seconds for which it has been seen to have that.
    level: f32,
    seconds: f32,
    /// The range at which it last rested, and the seconds since.
    rested: f32,
    since: f32,
    has_stepped: bool,
}

impl Beam {
    const UNKNOWN: Self =
        Self { level: f32::NAN, seconds: 0.0, rested: f32::NAN, since: 0.0, has_stepped: false };

    fn add(&mut self, range: f32, seconds: f32) {
        if (range - self.level).abs() < STEADY {
            self.level += (range - self.level) * RATE;
        } else if range != self.level {
            (self.level, self.seconds) = (range, 0.0);
        }
        self.seconds += seconds.min(REST / REST_SCANS);
        self.since += seconds;
        let is_resting = self.seconds > REST;
        let is_prompt = self.since - self.seconds < STEP_TIME;
        // Dark things come and go, so a beam that had no return says nothing.
        let is_nearer = self.rested.is_finite() && self.rested - self.level > NEARER;
        self.has_stepped = is_resting && is_prompt && is_nearer;
        if is_resting {
            (self.rested, self.since) = (self.level, 0.0);
        }
    }
}

#[derive(Default)]
pub(super) struct Footing {
    beams: Vec<Beam>,
}

impl Footing {
    /// Takes in a scan that comes `seconds` after the last. The laser has lately moved by `unrest` metres.
    pub(super) fn add(&mut self, ranges: &[f32], seconds: f64, unrest: f64) {
        if unrest > MOST_UNREST || ranges.len() != self.beams.len() {
            self.beams.clear();
        }
        if unrest <= MOST_UNREST {
            self.beams.resize(ranges.len(), Beam::UNKNOWN);
        }
        for (beam, &range) in self.beams.iter_mut().zip(ranges) {
            beam.add(range, seconds as f32);
        }
    }

    /// Whether this beam has just come to rest on something that it used to pass.
    pub(super) fn has_stepped(&self, beam: usize) -> bool {
        self.beams.get(beam).is_some_and(|beam| beam.has_stepped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often a beam steps that has each range for so many scans, at 10 Hz.
    fn steps(levels: &[(f32, usize)], unrest: f64) -> usize {
        let mut footing = Footing::default();
        let ranges = levels.iter().flat_map(|&(range, scans)| vec![range; scans]);
        let has_stepped = |range: &f32| {
            footing.add(&[*range], 0.1, unrest);
            footing.has_stepped(0)
        };
        ranges.filter(has_stepped).count()
    }

    #[test]
    fn a_foot_that_comes_to_rest_in_a_beam_is_one_step() {
        assert_eq!(steps(&[(6.0, 20), (2.0, 40)], 0.0), 1);
        assert_eq!(steps(&[(6.0, 20), (2.1, 2), (2.0, 40)], 0.0), 1);
    }

    #[test]
    fn a_passer_by_a_leaver_a_flickering_edge_and_a_moving_laser_are_none() {
        assert_eq!(steps(&[(2.0, 20), (1.0, 4), (2.0, 20)], 0.0), 0);
        assert_eq!(steps(&[(1.0, 20), (2.0, 20)], 0.0), 0);
        assert_eq!(steps(&[(f32::INFINITY, 20), (2.0, 20)], 0.0), 0);
        let flicker = [(6.0, 2), (2.0, 1)].repeat(10);
        assert_eq!(steps(&[&[(6.0, 10)], &flicker[..], &[(2.0, 10)]].concat(), 0.0), 0);
        assert_eq!(steps(&[(6.0, 20), (2.0, 40)], 0.05), 0);
    }
}
