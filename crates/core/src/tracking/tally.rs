//! How often each detector that covers a track has detected it, and with what scores.

use smallvec::SmallVec;

use super::learning::DetectionProbability;
use super::measurement::{Hit, Timing};
use super::memory::{Memories, kept};
use crate::geometry::Stamp;
use crate::lanes::{max, min};

/// A track keeps count for this many detectors; the one that has not covered it for longest goes first.
const MAX_DETECTORS: usize = 8;
/// A detector covers a place where it would detect someone with at least this probability.
const COVERED: f64 = 0.1;

/// Fading sums over a detector's messages.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count {
    pub hits: f32,
    /// The hits that a usual person would have given in the same places.
    pub expected: f32,
    pub messages: f32,
}

impl Count {
    #[inline]
    fn add(&mut self, kept: f32, new: Self) {
        self.hits = self.hits * kept + new.hits;
        self.expected = self.expected * kept + new.expected;
        self.messages = self.messages * kept + new.messages;
    }

    /// The rate of detection against a usual person's: the mean of a gamma posterior, whose prior
    /// is 1 and is worth `strength` hits.
    #[inline]
    pub(super) fn relative_rate(&self, strength: f32) -> f32 {
        (self.hits + strength) / (self.expected + strength)
    }

    /// Hits for each message.
    pub(super) fn rate(&self) -> f32 {
        self.hits / self.messages.max(1e-3)
    }
}

/// Running means of the scores of a track's detections, on the detector's own scale.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeanScores {
    pub brief: f64,
    pub lasting: f64,
    weight: f64,
}

/// One detector's count for one track.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub detector: usize,
    /// The stamp of its last message that covered the track.
    pub covered: Stamp,
    pub brief: Count,
    pub recent: Count,
    /// This one fades only while the track is in view, and discounts runs of misses.
    pub lasting: Count,
    /// The highest that the lasting relative rate has surely been.
    pub best_rate: f32,
    pub scores: Option<MeanScores>,
    /// As of the last message: the probability of detecting a usual person there with nobody in the
    /// way, the share of that which gets past those who are, and the metres from the sensor.
    pub unoccluded: f32,
    pub through: f32,
    pub range: f32,
    /// False detections per message and m² where it last detected the track.
    pub clutter: f32,
}

impl Tally {
    fn new(detector: usize, now: Stamp) -> Self {
        Self {
            detector,
            covered: now,
            brief: Count::default(),
            recent: Count::default(),
            lasting: Count::default(),
            best_rate: 0.0,
            scores: None,
            unoccluded: 0.0,
            through: 1.0,
            range: 0.0,
            clutter: 0.0,
        }
    }

    /// Takes in what a detection says besides its position.
    #[inline]
    pub(super) fn note(&mut self, hit: Hit<'_>) {
        self.clutter = hit.measurement.clutter as f32;
        let Some(score) = hit.detection.score else { return };
        let scores =
            self.scores.get_or_insert(MeanScores { brief: score, lasting: score, weight: 0.0 });
        let Memories { brief, recent, .. } = hit.timing.memories;
        scores.weight = scores.weight * f64::from(kept(recent, 0.5)) + 1.0;
        scores.lasting += (score - scores.lasting) / scores.weight;
        let share = max(f64::from(1.0 - kept(brief, 2.0)), 1.0 / scores.weight);
        scores.brief += (score - scores.brief) * share;
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tallies(pub SmallVec<[Tally; 2]>);

impl Tallies {
    #[inline]
    pub(super) fn of(&self, detector: usize) -> Option<&Tally> {
        self.0.iter().find(|tally| tally.detector == detector)
    }

    /// A detector's tally, which is begun if there is none.
    #[inline(always)]
    pub(super) fn open(&mut self, detector: usize, now: Stamp) -> &mut Tally {
        match self.0.iter().position(|tally| tally.detector == detector) {
            Some(index) => &mut self.0[index],
            None => self.begin(detector, now),
        }
    }

    #[cold]
    fn begin(&mut self, detector: usize, now: Stamp) -> &mut Tally {
        if self.0.len() == MAX_DETECTORS
            && let Some(stalest) = (0..MAX_DETECTORS).min_by_key(|&index| self.0[index].covered)
        {
            self.0.remove(stalest);
        }
        self.0.push(Tally::new(detector, now));
        let last = self.0.len() - 1;
        &mut self.0[last]
    }

    /// Counts one message, which `detected` the track with that probability. `visibility` is the
    /// probability that nothing unknown hid it.
    #[inline]
    pub(super) fn count(
        &mut self,
        detector: usize,
        now: Stamp,
        detected: f64,
        visibility: f64,
        probability: &DetectionProbability,
        timing: Timing,
    ) {
        let is_covered = probability.unoccluded > COVERED || detected > 0.5;
        if !is_covered && self.of(detector).is_none() {
            return;
        }
        let tally = self.open(detector, now);
        if is_covered {
            tally.covered = now;
        }
        tally.unoccluded = probability.unoccluded as f32;
        tally.through = probability.through as f32;
        tally.range = probability.cell.range;
        let (detected, weight) = (detected as f32, timing.independence as f32);
        let expected = max(probability.of_person as f32, COVERED as f32 * detected);
        let new = Count { hits: weight * detected, expected: weight * expected, messages: weight };
        let Memories { brief, recent, lasting } = timing.memories;
        tally.brief.add(kept(brief, 1.0), new);
        tally.recent.add(kept(recent, 1.0), new);
        let exposure = if is_covered { max(visibility as f32, detected) } else { 0.0 };
        let discounted =
            Count { expected: new.expected * exposure, messages: new.messages * exposure, ..new };
        tally.lasting.add(kept(lasting, exposure), discounted);
        let surely = tally.lasting.hits / (tally.lasting.expected + 8.0);
        tally.best_rate = max(tally.best_rate, min(surely, 1.0));
    }

    /// How well it is detected of late: about 1 for each detector that sees it in every message.
    #[inline]
    pub(super) fn support(&self) -> f32 {
        self.0.iter().map(|tally| tally.recent.hits / (tally.recent.messages + 3.0)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Pose2, Vec2};
    use crate::tracking::learning::{View, Viewpoint};
    use crate::tracking::settings::DetectorSettings;

    /// After a minute in which every second message detects it, where a person's chance is 0.8.
    fn half_detected(period: f64) -> Tally {
        let settings = DetectorSettings {
            detection_probability: Some(0.8),
            field_of_view: Some(3.0),
            max_range: Some(9.0),
            ..<_>::default()
        };
        let cell = Viewpoint::new(Pose2::default()).locate_all(&[Vec2::x()], |&at| at)[0];
        let probability = View::default().probability(cell, true, 0.0, &settings);
        let mut tallies = Tallies::default();
        for step in 0..(60.0 / period) as u32 {
            tallies.count(0, Stamp(0), f64::from(step % 2), 1.0, &probability, Timing::of(period));
        }
        tallies.0.remove(0)
    }

    #[test]
    fn the_lasting_rate_is_against_a_persons_whatever_the_rate_of_messages() {
        for period in [0.01, 0.1, 0.5] {
            let lasting = half_detected(period).lasting;
            assert!(
                (lasting.relative_rate(0.0) - 0.625).abs() < 0.03
                    && (lasting.rate() - 0.5).abs() < 0.03
            );
        }
    }

    #[test]
    fn messages_that_come_faster_than_they_are_independent_add_no_evidence() {
        let [fast, usual] = [0.01, 0.095].map(|period| half_detected(period).lasting.expected);
        assert!((fast / usual - 1.0).abs() < 0.05, "{fast} {usual}");
    }
}
