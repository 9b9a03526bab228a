//! Where a detector sees, and how reliably.
//!
//! The chance of detection is a factor for the ring times a factor for the sector, refined in each
//! cell that has evidence of its own. A direction or a range in which the detector has never
//! reported anything starts at zero, so its silence there is no evidence against anyone.

use super::Ratio;
use super::place::{Place, RINGS, SECTORS};
use crate::tracking::settings::DetectorSettings;

const PRIOR: f64 = 0.85;
const CEILING: f64 = 0.97;
/// Levels of predicted occlusion for which the effect on this detector is learnt.
const SHADES: usize = 6;
/// How many trials a ring's prior is worth.
const RING_STRENGTH: f64 = 16.0;
/// The same for a sector's.
const SECTOR_STRENGTH: f64 = 7.0;
/// The same for a cell's.
const CELL_STRENGTH: f64 = 33.0;
/// The share of detections that a person in the way is thought to prevent, until that is learnt.
const OPACITY: f64 = 0.9;
/// How many trials that is worth.
const SHADE_STRENGTH: f64 = 20.0;
/// The trials after which the learnt chances are half trusted.
const TRUSTED_TRIALS: f64 = 10.0;

/// A detector's chance of seeing a person at one place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chance {
    pub place: Place,
    /// With other people in the way as they are.
    pub detection: f64,
    /// With nobody in the way.
    pub unhidden: f64,
    /// How far this rests on people seen walking, from 0 to 1.
    pub trust: f64,
    /// `None` for a place that is no business of the detector's.
    factors: Option<Factors>,
}

/// What a chance was made of, for sharing the outcome among them.
#[derive(Clone, Copy, Debug)]
struct Factors {
    ring: f64,
    sector: f64,
    shade: usize,
}

impl Chance {
    /// For a place that is no business of the detector's.
    pub(crate) fn none(place: Place) -> Self {
        Self { place, detection: 0.0, unhidden: 0.0, trust: 0.0, factors: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct View {
    cells: Vec<Ratio>,
    rings: [Ratio; RINGS],
    sectors: [Ratio; SECTORS],
    overall: Ratio,
    shades: [Ratio; SHADES],
    reported_in: [bool; SECTORS],
    /// One more than the farthest ring with a detection.
    reach: usize,
}

impl Default for View {
    fn default() -> Self {
        Self {
            cells: vec![Ratio::default(); RINGS * SECTORS],
            rings: [Ratio::default(); RINGS],
            sectors: [Ratio::default(); SECTORS],
            overall: Ratio::default(),
            shades: Default::default(),
            reported_in: [false; SECTORS],
            reach: 0,
        }
    }
}

impl View {
    pub(crate) fn note_detection(&mut self, place: &Place) {
        self.reported_in[place.sector] = true;
        self.reach = self.reach.max(place.ring + 1);
    }

    /// The share of all directions in which it has reported something.
    pub(crate) fn breadth(&self) -> f64 {
        self.reported_in.iter().filter(|&&seen| seen).count() as f64 / SECTORS as f64
    }

    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    pub(crate) fn typical(&self) -> f64 {
        self.overall.or(PRIOR, 20.0).min(CEILING)
    }

    /// `hidden` is the probability that another person is in the way.
    #[inline]
    pub(crate) fn chance(&self, place: Place, hidden: f64, settings: &DetectorSettings) -> Chance {
        let in_reach = settings.max_range.is_some() || place.ring < self.reach;
        let in_view = settings.field_of_view.is_some() || self.reported_in[place.sector];
        let ring =
            self.rings[place.ring].or(if in_reach { self.typical() } else { 0.0 }, RING_STRENGTH);
        let sector =
            self.sectors[place.sector].or(if in_view { 1.0 } else { 0.0 }, SECTOR_STRENGTH);
        let cell = &self.cells[place.ring * SECTORS + place.sector];
        let outside = settings.max_range.is_some_and(|range| place.range > range)
            || settings.field_of_view.is_some_and(|width| place.bearing().abs() > width / 2.0);
        let unhidden = match settings.detection_probability {
            _ if outside => 0.0,
            Some(given) => {
                if in_reach && in_view {
                    given
                } else {
                    0.0
                }
            }
            None => cell.or(ring * sector, CELL_STRENGTH).min(CEILING),
        };
        let shade = (hidden * (SHADES - 1) as f64 + 0.7) as u32 as usize;
        let expected = 1.0 - OPACITY * hidden;
        let through = if shade == 0 {
            expected
        } else {
            self.shades[shade].or(expected, SHADE_STRENGTH).min(1.0)
        };
        let trust = if settings.detection_probability.is_some() {
            1.0
        } else {
            self.overall.trust(TRUSTED_TRIALS)
        };
        let factors = Some(Factors { ring, sector, shade });
        Chance { place, detection: unhidden * through, unhidden, trust, factors }
    }

    /// Counts one person who was there with probability `present`, and seen with `detected`.
    #[inline]
    pub(crate) fn learn(&mut self, chance: &Chance, detected: f64, present: f64) {
        let (place, Some(Factors { ring, sector, shade })) = (chance.place, chance.factors) else {
            return;
        };
        if shade > 0 {
            self.shades[shade].add(detected, present * chance.unhidden, 2000.0);
        }
        let through = if chance.unhidden > 0.0 { chance.detection / chance.unhidden } else { 1.0 };
        let trials = present * through;
        self.cells[place.ring * SECTORS + place.sector].add(detected, trials, 200.0);
        self.rings[place.ring].add(detected, trials * sector.min(1.0), 1000.0);
        self.sectors[place.sector].add(detected, trials * ring, 1000.0);
        if chance.unhidden > 0.5 * self.typical() {
            self.overall.add(detected, trials, 2000.0);
        }
    }
}
