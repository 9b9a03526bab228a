//! Whether a detector whose messages seem late is slow, or has a clock that is behind.
//!
//! Times of arrival cannot tell, but walkers can. Its detections are laid over those that a prompt
//! detector made in the two seconds before they arrived, and the age at which they fit best is its
//! true delay. This cross-correlation needs no tracks, and decides within a second or two.

use std::collections::VecDeque;

use super::Engine;
use super::clocks::Lag;
use crate::geometry::{Stamp, Transform, Vec2, apply};
use crate::tracking::DetectionSet;

/// Messages that lag by fewer seconds than this are prompt. The aligner measures what is left.
const PROMPT: f64 = 0.25;
/// The delays that are tried: this many, from zero, this many seconds apart.
const BINS: usize = 21;
const BIN: f64 = 0.1;
/// Seconds for which a message waits for the prompt ones of its time of arrival.
const WAIT: f64 = 0.4;
/// The least seconds between two messages that are kept of a doubted and of a prompt detector.
const PROBE_INTERVAL: f64 = 0.09;
const WITNESS_INTERVAL: f64 = 0.04;
/// The most detections that are kept of each, and the most prompt detectors for one message.
const PROBE_POINTS: usize = 16;
const WITNESS_POINTS: usize = 256;
const MAX_WITNESSES: usize = 4;
/// The standard deviation, in metres, within which two detections fit.
const SIGMA: f64 = 0.25;
/// A delay is replaced if it fits less than this part as well as another, which is at least this
/// many seconds from it and has this many more fitting detections.
const MISFIT: f64 = 0.55;
const LEAST_CHANGE: f64 = 0.2;
const DECISIVE: f64 = 4.0;
/// A doubt ends once this many detections fit, or after this many changes of mind: a sensor that is
/// out of place looks early to people who walk one way, and late to the others.
const CONFIRMED: f64 = 100.0;
const MAX_CHANGES: u32 = 3;
/// Others' latency is put down to a detector's clock if it is above this many seconds, and then
/// leaves their true delays within this many of its own.
const LEAST_EARLY: f64 = 0.11;
const SAME_DELAY: f64 = 0.06;

/// The detections of one message, in the fixed frame.
struct Sighting {
    stamp: Stamp,
    points: Vec<Vec2>,
}

impl Sighting {
    /// Of the `count` detections that are nearest to the sensor.
    fn of(set: &DetectionSet, count: usize) -> Self {
        let mut points: Vec<Vec2> = set.detections.iter().map(|one| one.position).collect();
        if points.len() > count {
            let range = |point: &Vec2| (point - set.sensor.position).norm_squared();
            points.select_nth_unstable_by(count, |a, b| range(a).total_cmp(&range(b)));
            points.truncate(count);
        }
        Self { stamp: set.stamp, points }
    }

    /// From 0 to 1.
    fn fit(&self, point: Vec2) -> f64 {
        let squares = self.points.iter().map(|own| (own - point).norm_squared());
        (-squares.fold(f64::INFINITY, f64::min) / (2.0 * SIGMA * SIGMA)).exp()
    }
}

/// A doubted detector's message, until it has been compared.
struct Probe {
    sighting: Sighting,
    /// When it would have arrived, if it had been among the quickest.
    arrival: Stamp,
    follows_tf: bool,
}

/// For each delay, how many walkers' detections were tried, and how many fitted.
#[derive(Default)]
struct Correlation {
    tried: [f64; BINS],
    fitted: [f64; BINS],
}

impl Correlation {
    /// Takes one detection's fit at each of several delays.
    fn add(&mut self, fits: &[(f64, f64)]) {
        let best = fits.iter().map(|(_, fit)| *fit).fold(0.0, f64::max);
        let sum: f64 = fits.iter().map(|(_, fit)| fit).sum();
        // What fits at no delay was not seen by both, and what fits at most of them stands still.
        if best < 0.2 || sum > 0.5 * best * fits.len() as f64 {
            return;
        }
        for &(delay, fit) in fits {
            let place = delay / BIN;
            for bin in Self::beside(delay) {
                let weight = 1.0 - (place - bin as f64).abs();
                self.tried[bin] += weight;
                self.fitted[bin] += weight * fit;
            }
        }
    }

    /// The bins on either side of a delay.
    fn beside(delay: f64) -> impl Iterator<Item = usize> {
        let below = (delay / BIN).floor() as i64;
        (below..=below + 1).filter_map(|bin| usize::try_from(bin).ok().filter(|&bin| bin < BINS))
    }

    fn share(&self, bin: usize) -> f64 {
        self.fitted[bin] / (self.tried[bin] + 1.0)
    }

    fn best_of(&self, bins: impl Iterator<Item = usize>) -> Option<usize> {
        bins.max_by(|&a, &b| self.share(a).total_cmp(&self.share(b)))
    }

    /// The delay that fits clearly better than `assumed`.
    fn better_than(&self, assumed: f64) -> Option<f64> {
        let best = self.best_of(0..BINS)?;
        let current = self.best_of(Self::beside(assumed))?;
        let tried = self.tried[best].min(self.tried[current]);
        let is_clear = self.share(current) < MISFIT * self.share(best)
            && tried * (self.share(best) - self.share(current)) > DECISIVE;
        // The vertex of the parabola through the best bin and its neighbours.
        let mut place = best as f64;
        if (1..BINS - 1).contains(&best) {
            let [before, at, after] = [best - 1, best, best + 1].map(|bin| self.share(bin));
            place += 0.5 * (after - before) / (2.0 * at - before - after).max(1e-9);
        }
        Some(place * BIN).filter(|delay| is_clear && (delay - assumed).abs() >= LEAST_CHANGE)
    }

    fn confirms(&self, assumed: f64) -> bool {
        Self::beside(assumed).any(|bin| self.fitted[bin] > CONFIRMED)
    }
}

/// What is being found out about one detector's delay.
#[derive(Default)]
struct Doubt {
    /// The raw lag that it is about.
    lag: f64,
    probes: VecDeque<Probe>,
    correlation: Correlation,
    changes: u32,
    is_settled: bool,
}

#[derive(Default)]
pub(super) struct Synchrony {
    doubts: Vec<Option<Doubt>>,
    /// For each detector, its last seconds, while some doubt is open.
    sightings: Vec<VecDeque<Sighting>>,
    open_until: Option<Stamp>,
}

impl Synchrony {
    pub(super) fn new(detectors: usize) -> Self {
        Self {
            doubts: (0..detectors).map(|_| None).collect(),
            sightings: (0..detectors).map(|_| VecDeque::new()).collect(),
            open_until: None,
        }
    }

    fn keep(&mut self, set: &DetectionSet, now: Stamp) {
        let sightings = &mut self.sightings[set.detector];
        let memory = BINS as f64 * BIN + WAIT + PROMPT;
        sightings.retain(|sighting| now.since(sighting.stamp) < memory);
        if self.open_until.is_some_and(|until| now < until)
            && sightings.back().is_none_or(|last| set.stamp.since(last.stamp) > WITNESS_INTERVAL)
        {
            sightings.push_back(Sighting::of(set, WITNESS_POINTS));
        }
    }
}

impl Engine {
    /// A saved latency that is long enough to be checked here, until the aligner has done so.
    fn unconfirmed_latency(&self, detector: usize) -> f64 {
        let latency = self.correction(detector).latency;
        if latency.abs() > PROMPT && self.finding(detector).partners.is_empty() {
            latency
        } else {
            0.0
        }
    }

    /// A detector's lag, with what a negative `latency` makes up for taken off.
    fn lag(&self, detector: usize) -> Option<Lag> {
        let lag = self.clocks.lag(detector, &self.time)?;
        Some(Lag { raw: lag.raw + self.settings.inputs[detector].latency.min(0.0), ..lag })
    }

    fn is_trusted(&self, detector: usize, lag: Lag) -> bool {
        !lag.is_shifted && lag.raw < PROMPT && self.unconfirmed_latency(detector) == 0.0
    }

    /// The detectors that a doubted one can be held against: those that are prompt on the engine's
    /// clock, or prompter on the same other clock.
    fn witnesses(&self, lag: Lag, probe: &Probe) -> impl Iterator<Item = &VecDeque<Sighting>> {
        let is_witness = move |other: usize| {
            self.lag(other).is_some_and(|theirs| {
                self.is_trusted(other, theirs)
                    || (PROMPT..self.settings.max_clock_offset).contains(&(lag.raw - theirs.raw))
                        && theirs.corrected < PROMPT
            })
        };
        let is_near = move |sighting: &Sighting| {
            let mut points = probe.sighting.points.iter();
            points.any(|own| sighting.points.iter().any(|other| (own - other).amax() < 3.0))
        };
        let all = self.synchrony.sightings.iter().enumerate();
        all.filter(move |(other, sightings)| {
            sightings.get(sightings.len() / 2).is_some_and(is_near) && is_witness(*other)
        })
        .map(|(_, sightings)| sightings)
        .take(MAX_WITNESSES)
    }

    /// Takes a message that has been placed, and corrects its detector's delay if that is due.
    pub(super) fn check_synchrony(&mut self, set: &DetectionSet) {
        let (detector, now) = (set.detector, self.now());
        let Some(lag) = self.lag(detector).filter(|_| self.detectors.len() > 1) else { return };
        self.synchrony.keep(set, now);
        let doubt = self.synchrony.doubts[detector].take();
        if self.is_trusted(detector, lag) || self.time.pace().is_some() {
            return;
        }
        let doubt = doubt.filter(|doubt| (doubt.lag - lag.raw).abs() < LEAST_CHANGE);
        let mut doubt = doubt.unwrap_or_else(|| Doubt { lag: lag.raw, ..Doubt::default() });
        if !doubt.is_settled {
            self.synchrony.open_until = Some(now.plus(BINS as f64 * BIN));
            self.pursue(&mut doubt, set, lag);
        }
        self.synchrony.doubts[detector] = Some(doubt);
    }

    fn pursue(&mut self, doubt: &mut Doubt, set: &DetectionSet, lag: Lag) {
        let configured = self.settings.inputs[set.detector].latency;
        let assumed = lag.corrected + configured + set.corrected.latency;
        let arrival = set.stamp.plus(assumed);
        let is_due = |last: &Probe| arrival.since(last.arrival) > PROBE_INTERVAL;
        if !set.detections.is_empty() && doubt.probes.back().is_none_or(is_due) {
            let sighting = Sighting::of(set, PROBE_POINTS);
            doubt.probes.push_back(Probe { sighting, arrival, follows_tf: set.follows_tf });
        }
        while doubt.probes.front().is_some_and(|probe| self.now().since(probe.arrival) > WAIT) {
            let Some(probe) = doubt.probes.pop_front() else { break };
            for sightings in self.witnesses(lag, &probe) {
                self.correlate(set.detector, &probe, sightings, &mut doubt.correlation);
            }
        }
        let Some(delay) = doubt.correlation.better_than(assumed) else {
            doubt.is_settled = doubt.correlation.confirms(assumed);
            return;
        };
        if self.unconfirmed_latency(set.detector) != 0.0 {
            let name = &self.settings.inputs[set.detector].name;
            self.health.notices.push(format!("{name}: its saved latency no longer holds"));
        } else if lag.is_shifted || delay < assumed {
            self.clocks.set_delay(set.detector, delay - configured, &self.time);
            self.frames.tf.forget_after(self.now());
        } else {
            // Stamps that are later than what they show are the aligner's to measure.
            doubt.is_settled = true;
            return;
        }
        self.alignment.aligner.forget_latency(set.detector);
        doubt.changes += 1;
        doubt.is_settled = doubt.changes >= MAX_CHANGES;
    }

    /// A clock that is too little behind to be found in this way makes the aligner take all the
    /// others for late. That shows in their all arriving sooner than it does, by just as much.
    pub(super) fn check_early_stamps(&mut self, detector: usize) {
        let partners = &self.finding(detector).partners;
        let Some(lag) = self.lag(detector).filter(|_| self.correction(detector).latency == 0.0)
        else {
            return;
        };
        let is_explained = |&partner: &usize| {
            let latency = self.correction(partner).latency;
            self.lag(partner).is_some_and(|theirs| {
                latency > LEAST_EARLY
                    && (lag.corrected - theirs.corrected - latency).abs() < SAME_DELAY
            })
        };
        let Some(&first) = partners.first() else { return };
        if self.settings.reference_detector.is_some() || !partners.iter().all(is_explained) {
            return;
        }
        let delay = lag.corrected - self.correction(first).latency;
        for partner in partners.clone() {
            self.alignment.aligner.forget_latency(partner);
        }
        self.alignment.aligner.forget_latency(detector);
        self.clocks.set_delay(detector, delay, &self.time);
    }

    fn correlate(
        &self,
        detector: usize,
        probe: &Probe,
        sightings: &VecDeque<Sighting>,
        correlation: &mut Correlation,
    ) {
        // At another time, a sensor on a moving robot would have been somewhere else.
        let frame = self.detectors[detector].frame.as_deref().filter(|_| probe.follows_tf);
        let pose = |stamp| self.frames.tf.lookup(&self.frames.fixed, frame?, stamp).ok();
        let placed = pose(probe.sighting.stamp);
        let motion = |stamp| Some(pose(stamp)? * placed?.inverse());
        let motions: Vec<Transform> =
            sightings.iter().map(|sighting| motion(sighting.stamp).unwrap_or_default()).collect();
        for point in &probe.sighting.points {
            let fit = |(sighting, motion): (&Sighting, &Transform)| {
                let moved = apply(motion, point.push(0.0)).xy();
                (probe.arrival.since(sighting.stamp), sighting.fit(moved))
            };
            correlation.add(&sightings.iter().zip(&motions).map(fit).collect::<Vec<_>>());
        }
    }
}
