//! Whether a detector whose messages seem late is slow, or has a clock that is behind.
//!
//! Times of arrival cannot tell, but walkers can. Its detections are laid over those that a prompt
//! detector made in the two seconds before they arrived, and the age at which they fit best is its
//! true delay. This cross-correlation needs no tracks, and decides within a second or two.

use std::collections::VecDeque;

use super::alignment::Alignment;
use super::correlation::{BIN, BINS, Correlation, Fit, LEAST_CHANGE};
use crate::engine::health::Health;
use crate::engine::intake::{Intake, Lag};
use crate::geometry::{Stamp, Transform, Vec2, apply};
use crate::tracking::DetectionSet;

/// Messages that lag by fewer seconds than this are prompt. The aligner measures what is left.
const PROMPT: f64 = 0.25;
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
/// A prompt detector is a witness only if it has a detection within this many metres in x and y.
const NEAR: f64 = 3.0;
/// A doubt ends after this many changes of mind: a sensor that is out of place looks early to people
/// who walk one way, and late to the others.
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

impl Doubt {
    /// Keeps a message, if one is due, that is taken to be `assumed` seconds late.
    fn add_probe(&mut self, set: &DetectionSet, assumed: f64) {
        let arrival = set.stamp.plus(assumed);
        let is_due = |last: &Probe| arrival.since(last.arrival) > PROBE_INTERVAL;
        if !set.detections.is_empty() && self.probes.back().is_none_or(is_due) {
            let sighting = Sighting::of(set, PROBE_POINTS);
            self.probes.push_back(Probe { sighting, arrival, follows_tf: set.follows_tf });
        }
    }

    fn take_due_probe(&mut self, now: Stamp) -> Option<Probe> {
        let has_waited = now.since(self.probes.front()?.arrival) > WAIT;
        if has_waited { self.probes.pop_front() } else { None }
    }

    fn count_change(&mut self) {
        self.changes += 1;
        self.is_settled = self.changes >= MAX_CHANGES;
    }
}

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

    /// Takes a message that has been placed. Returns its detector's true delay, if that has just
    /// turned out to be another than was assumed.
    pub(super) fn check(
        &mut self,
        set: &DetectionSet,
        intake: &Intake,
        alignment: &mut Alignment,
        health: &mut Health,
    ) -> Option<f64> {
        let detector = set.detector;
        let lag = net_lag(detector, intake).filter(|_| self.doubts.len() > 1)?;
        self.keep(set, intake.now());
        let doubt = self.doubts[detector].take();
        if is_trusted(detector, lag, alignment) || intake.follows_pace() {
            return None;
        }
        let doubt = doubt.filter(|doubt| (doubt.lag - lag.raw).abs() < LEAST_CHANGE);
        let mut doubt = doubt.unwrap_or_else(|| Doubt { lag: lag.raw, ..Doubt::default() });
        let mut delay = None;
        if !doubt.is_settled {
            self.open_until = Some(intake.now().plus(BINS as f64 * BIN));
            let configured = intake.settings().inputs[detector].latency;
            let assumed = lag.corrected + configured + set.corrected.latency;
            doubt.add_probe(set, assumed);
            while let Some(probe) = doubt.take_due_probe(intake.now()) {
                for sightings in self.witnesses(lag, &probe, intake, alignment) {
                    correlate(detector, &probe, sightings, intake, &mut doubt.correlation);
                }
            }
            match doubt.correlation.better_than(assumed) {
                None => doubt.is_settled = doubt.correlation.confirms(assumed),
                Some(_) if has_unconfirmed_latency(detector, alignment) => {
                    let name = &intake.settings().inputs[detector].name;
                    health.notices.push(format!("{name}: its saved latency no longer holds"));
                    alignment.forget_latency(detector);
                    doubt.count_change();
                }
                Some(better) if lag.is_shifted || better < assumed => {
                    delay = Some(better - configured);
                    alignment.forget_latency(detector);
                    doubt.count_change();
                }
                // Stamps that are later than what they show are the aligner's to measure.
                Some(_) => doubt.is_settled = true,
            }
        }
        self.doubts[detector] = Some(doubt);
        delay
    }

    /// The detectors that a doubted one can be held against: those that are prompt on the engine's
    /// clock, or prompter on the same other clock.
    fn witnesses(
        &self,
        lag: Lag,
        probe: &Probe,
        intake: &Intake,
        alignment: &Alignment,
    ) -> impl Iterator<Item = &VecDeque<Sighting>> {
        let is_witness = move |other: usize| {
            net_lag(other, intake).is_some_and(|theirs| {
                let lead = lag.raw - theirs.raw;
                is_trusted(other, theirs, alignment)
                    || (PROMPT..intake.settings().max_clock_offset).contains(&lead)
                        && theirs.corrected < PROMPT
            })
        };
        let is_near = move |sighting: &Sighting| {
            let mut points = probe.sighting.points.iter();
            points.any(|own| sighting.points.iter().any(|other| (own - other).amax() < NEAR))
        };
        let all = self.sightings.iter().enumerate();
        all.filter(move |(other, sightings)| {
            sightings.get(sightings.len() / 2).is_some_and(is_near) && is_witness(*other)
        })
        .map(|(_, sightings)| sightings)
        .take(MAX_WITNESSES)
    }
}

/// Whether a saved latency is long enough to be checked here, and the aligner has yet to do so.
fn has_unconfirmed_latency(detector: usize, alignment: &Alignment) -> bool {
    alignment.correction(detector).latency.abs() > PROMPT
        && alignment.finding(detector).partners.is_empty()
}

/// A detector's lag, with what a negative `latency` makes up for taken off.
fn net_lag(detector: usize, intake: &Intake) -> Option<Lag> {
    let lag = intake.lag(detector)?;
    Some(Lag { raw: lag.raw + intake.settings().inputs[detector].latency.min(0.0), ..lag })
}

fn is_trusted(detector: usize, lag: Lag, alignment: &Alignment) -> bool {
    !lag.is_shifted && lag.raw < PROMPT && !has_unconfirmed_latency(detector, alignment)
}

/// Lays a probe over each of one witness's sightings.
fn correlate(
    detector: usize,
    probe: &Probe,
    sightings: &VecDeque<Sighting>,
    intake: &Intake,
    correlation: &mut Correlation,
) {
    // At another time, a sensor on a moving robot would have been somewhere else.
    let frame = intake.sensor_frame(detector).filter(|_| probe.follows_tf);
    let pose = |stamp| intake.tf().lookup(intake.fixed_frame(), frame?, stamp).ok();
    let placed = pose(probe.sighting.stamp);
    let motion = |stamp| Some(pose(stamp)? * placed?.inverse());
    let motions: Vec<Transform> =
        sightings.iter().map(|sighting| motion(sighting.stamp).unwrap_or_default()).collect();
    for point in &probe.sighting.points {
        let fit = |(sighting, motion): (&Sighting, &Transform)| Fit {
            delay: probe.arrival.since(sighting.stamp),
            quality: sighting.fit(apply(motion, point.push(0.0)).xy()),
        };
        correlation.add(&sightings.iter().zip(&motions).map(fit).collect::<Vec<_>>());
    }
}

/// A clock that is too little behind to be found by correlation makes the aligner take all the
/// others for late. That shows in their all arriving sooner than it does, by just as much. Returns
/// the detector's true delay if so.
pub(super) fn explain_early_stamps(
    detector: usize,
    intake: &Intake,
    alignment: &mut Alignment,
) -> Option<f64> {
    let partners = &alignment.finding(detector).partners;
    let first = *partners.first()?;
    let lag = net_lag(detector, intake)?;
    let is_explained = |&partner: &usize| {
        let latency = alignment.correction(partner).latency;
        net_lag(partner, intake).is_some_and(|theirs| {
            latency > LEAST_EARLY && (lag.corrected - theirs.corrected - latency).abs() < SAME_DELAY
        })
    };
    if alignment.correction(detector).latency != 0.0
        || intake.settings().reference_detector.is_some()
        || !partners.iter().all(is_explained)
    {
        return None;
    }
    let delay = lag.corrected - alignment.correction(first).latency;
    for partner in partners.clone() {
        alignment.forget_latency(partner);
    }
    alignment.forget_latency(detector);
    Some(delay)
}
