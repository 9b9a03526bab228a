//! Where a detector sees people, and how reliably.
//!
//! The probability of detection is a factor for the range times a factor for the bearing, in the
//! sensor's frame. A direction or a range in which the detector has reported nothing lately starts
//! at zero, so its silence there says nothing of anyone.

use super::polar::{PolarCell, RINGS, SECTORS, ring_start};
use super::{FADE, Ratio};
use crate::lanes::{floor, min};
use crate::tracking::settings::DetectorSettings;

/// The probability of detection before any has been measured, and the most that it is learnt to be.
const PRIOR: f64 = 0.85;
pub(crate) const CEILING: f64 = 0.97;
/// Levels of predicted occlusion for which the effect on this detector is learnt.
const SHADES: usize = 6;
/// How many trials the prior is worth: overall, and of a ring, a sector and a shade.
const OVERALL_STRENGTH: f64 = 20.0;
const RING_STRENGTH: f64 = 16.0;
const SECTOR_STRENGTH: f64 = 7.0;
const SHADE_STRENGTH: f64 = 20.0;
/// Evidence of this many times its prior's strength is kept for as long as nobody comes.
const KEPT: f64 = 3.0;
/// The share of detections that a person in the way is thought to prevent, until that is learnt.
const OPACITY: f64 = 0.9;
/// The trials after which what is learnt is half trusted.
const TRUSTED_TRIALS: f64 = 15.0;
/// A report that has faded below this no longer shows that the detector covers a place. That
/// takes about 50 s in which it has reported or missed people elsewhere.
const FORGOTTEN: f32 = 0.08;

/// A detector's probability of detecting one track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DetectionProbability {
    pub cell: PolarCell,
    /// For a usual person with nobody in the way.
    pub unoccluded: f64,
    /// For a usual person, with other people in the way as they are.
    pub of_person: f64,
    /// For this track, going by how often the detector has seen it.
    pub of_track: f64,
    /// What association assumes: that times the track's existence and visibility, with a floor.
    pub assumed: f64,
    /// The share of detections that get past the people in the way.
    pub through: f64,
    /// What it was made of, for sharing the outcome among them; `None` outside the coverage.
    factors: Option<Factors>,
}

#[derive(Clone, Copy, Debug)]
struct Factors {
    ring: f64,
    sector: f64,
    shade: usize,
}

/// Detections over trials in one part of the view, and how lately anything was reported there.
#[derive(Clone, Copy, Debug, Default)]
struct Part {
    trials: Ratio,
    reported: f32,
}

impl Part {
    #[inline]
    fn or(&self, prior: f64, is_given: bool, strength: f64) -> f64 {
        self.trials.or(if is_given || self.reported > FORGOTTEN { prior } else { 0.0 }, strength)
    }

    fn fade(&mut self, strength: f64) {
        self.trials.fade(KEPT * strength);
        self.reported *= FADE;
        if self.reported < FORGOTTEN {
            *self = Self::default();
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct View {
    rings: [Part; RINGS],
    sectors: [Part; SECTORS],
    /// One more than the farthest ring in which it has lately reported anything.
    pub reach: usize,
    overall: Ratio,
    shades: [Ratio; SHADES],
}

impl Default for View {
    fn default() -> Self {
        Self {
            reach: 0,
            rings: [Part::default(); RINGS],
            sectors: [Part::default(); SECTORS],
            overall: Ratio::default(),
            shades: Default::default(),
        }
    }
}

impl View {
    #[inline]
    pub(crate) fn note_detection(&mut self, cell: &PolarCell) {
        (self.rings[cell.ring()].reported, self.sectors[cell.sector()].reported) = (1.0, 1.0);
        self.reach = self.reach.max(cell.ring() + 1);
    }

    #[inline]
    pub(crate) fn typical(&self) -> f64 {
        min(self.overall.or(PRIOR, OVERALL_STRENGTH), CEILING)
    }

    /// How far it rests on people seen walking, from 0 to 1.
    pub(crate) fn trust(&self) -> f64 {
        self.overall.trust(TRUSTED_TRIALS)
    }

    /// The ring in which it sees best, of those that it reaches.
    pub(crate) fn best_ring(&self, settings: &DetectorSettings) -> Option<usize> {
        let is_in_range = |ring: &usize| {
            settings.max_range.is_none_or(|range| ring_start(*ring as f64 + 0.5) <= range)
        };
        let factor = |ring: usize| self.rings[ring].or(self.typical(), true, RING_STRENGTH);
        (0..self.reach).filter(is_in_range).max_by(|&a, &b| factor(a).total_cmp(&factor(b)))
    }

    /// For a usual person at `cell`. `hidden` is the probability that someone is in the way.
    /// Beyond the coverage it is zero, unless the detector `has_seen` this person.
    #[inline(always)]
    pub(crate) fn probability(
        &self,
        cell: PolarCell,
        has_seen: bool,
        hidden: f64,
        settings: &DetectorSettings,
    ) -> DetectionProbability {
        let mut found = DetectionProbability {
            cell,
            unoccluded: 0.0,
            of_person: 0.0,
            of_track: 0.0,
            assumed: 0.0,
            through: 1.0,
            factors: None,
        };
        let (has_range, has_width) =
            (settings.max_range.is_some(), settings.field_of_view.is_some());
        if settings.max_range.is_some_and(|range| f64::from(cell.range) > range)
            || settings.field_of_view.is_some_and(|width| cell.bearing().abs() > width / 2.0)
            || !has_seen && !has_range && cell.ring() == RINGS - 1
        {
            return found;
        }
        let ring = self.rings[cell.ring()].or(
            self.typical(),
            has_range || cell.ring() < self.reach,
            RING_STRENGTH,
        );
        let sector = self.sectors[cell.sector()].or(1.0, has_width, SECTOR_STRENGTH);
        if ring * sector == 0.0 && !has_seen {
            return found;
        }
        found.unoccluded = match settings.detection_probability {
            Some(given) if ring * sector > 0.0 => given,
            _ => min(ring * sector, CEILING),
        };
        let shade = floor(hidden as f32 * (SHADES - 1) as f32 + 0.7) as usize;
        found.through = 1.0 - OPACITY * hidden;
        // Nothing is learnt of the lightest shade, so its prior stands.
        found.through = min(self.shades[shade].or(found.through, SHADE_STRENGTH), 1.0);
        found.of_person = found.unoccluded * found.through;
        found.factors = Some(Factors { ring, sector, shade });
        found
    }

    /// Counts one person who was there and visible with probability `present`, and seen with
    /// `detected`, toward what others in the way cost.
    #[inline]
    pub(crate) fn learn_occlusion(
        &mut self,
        probability: &DetectionProbability,
        detected: f64,
        present: f64,
    ) {
        if let Some(Factors { shade: shade @ 1.., .. }) = probability.factors {
            self.shades[shade].add(detected, present * probability.unoccluded);
        }
    }

    /// Counts `trials` of a person in plain view, of which `detected` succeeded.
    #[inline]
    pub(crate) fn learn(&mut self, probability: &DetectionProbability, detected: f64, trials: f64) {
        let (cell, Some(Factors { ring, sector, .. })) = (&probability.cell, probability.factors)
        else {
            return;
        };
        self.rings[cell.ring()].trials.add(detected, trials * sector.min(1.0));
        self.sectors[cell.sector()].trials.add(detected, trials * ring);
        if probability.unoccluded > 0.5 * self.typical() {
            self.overall.add(detected, trials);
        }
    }

    pub(crate) fn fade(&mut self) {
        self.overall.fade(KEPT * OVERALL_STRENGTH);
        self.shades.iter_mut().for_each(|shade| shade.fade(KEPT * SHADE_STRENGTH));
        self.rings.iter_mut().for_each(|ring| ring.fade(RING_STRENGTH));
        self.sectors.iter_mut().for_each(|sector| sector.fade(SECTOR_STRENGTH));
        self.reach = self
            .rings
            .iter()
            .rposition(|ring| ring.reported > FORGOTTEN)
            .map_or(0, |ring| ring + 1);
    }
}
