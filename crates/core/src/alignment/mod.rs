//! Measuring each detector's misalignment against the others, from the walkers that they share.
//! `docs/alignment.md` has the method.
//!
//! This file decides when each detector is measured, and against which others.

mod blame;
mod bump;
mod comparison;
mod finding;
mod fit;
mod measure;
mod review;
mod search;
mod segment;
mod sensor;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use finding::{Finding, Prior};
pub use measure::Difference;
pub use segment::Sample;

use comparison::View;
use measure::Subject;
use search::Limits;
use segment::{Correction, second_of};
use sensor::{Calibration, Sensor};

use crate::tracking::DetectionSet;

/// What is looked for while tracking, in a recording, and for a sensor that could be anywhere.
const LIVE: Limits = Limits { yaw: 0.35, offset: 1.2, latency: 0.6, displacement: 8.0 };
const RECORDED: Limits = Limits { yaw: 0.45, offset: 2.5, latency: 1.2, displacement: 12.0 };
const ANYWHERE: Limits = Limits { yaw: 7.0, offset: 1e9, latency: 0.5, displacement: 1e9 };
/// The agreement that a sensor must reach when it is looked for everywhere.
const PLACED_SHARE: f64 = 0.4;
const PLACED_SUPPORT: f64 = 20.0;
/// The seconds for which segments are kept while tracking.
const MEMORY: i64 = 400;
/// The last seconds that the search takes its proposals from while tracking.
const SEARCHED: usize = 60;
/// The seconds that a message may take to get here, through the tracker's late window.
const IN_FLIGHT: i64 = 4;
/// The most segments that are kept of one detector, and of all.
const CAPACITY: usize = 3000;
const TOTAL_CAPACITY: usize = 100_000;
/// The most detectors that one is compared with.
const MAX_PEERS: usize = 6;
/// The seconds of walking between two quick checks of a detector's agreement.
const CHECK_INTERVAL: u32 = 3;
/// The most seconds of walking between two measurements.
const MAX_INTERVAL: u32 = 30;
/// A check leads to a measurement at once if share < `FALLEN` × the usual share.
const FALLEN: f64 = 0.7;
/// The most detectors that are looked at in one second.
const MAX_REVIEWS: usize = 8;
/// The most rounds in which all detectors of a recording are measured.
const MAX_ROUNDS: usize = 6;

#[derive(Clone, Debug)]
pub struct Aligner {
    sensors: Vec<Sensor>,
    /// The whole second that has last passed.
    second: Option<i64>,
    is_live: bool,
}

impl Aligner {
    /// One that measures as messages come.
    pub fn live(priors: impl Iterator<Item = Prior>) -> Self {
        let sensors = priors.map(|prior| Sensor::new(prior, Finding::default())).collect();
        Self { sensors, second: None, is_live: true }
    }

    /// One that gathers a recording, and measures in [`Self::settle`].
    pub fn for_recording(priors: impl Iterator<Item = Prior>) -> Self {
        Self { is_live: false, ..Self::live(priors) }
    }

    pub fn finding(&self, detector: usize) -> &Finding {
        &self.sensors[detector].finding
    }

    /// The metres by which a detector, once corrected, still differs on each person from a more
    /// precise one; zero if it has no such partner.
    pub fn lasting_error(&self, detector: usize) -> f64 {
        let own = &self.sensors[detector];
        let mut partners = own.finding.partners.iter().map(|&partner| &self.sensors[partner]);
        if partners.any(|other| other.is_more_precise_than(own)) {
            own.lasting_difference
        } else {
            0.0
        }
    }

    /// See [`Subject::differences`].
    pub fn differences(&self, detector: usize) -> Vec<Difference> {
        self.subject(detector, &self.finding(detector).partners).differences()
    }

    /// Forgets all about a detector, and starts again from this finding.
    pub fn restart(&mut self, detector: usize, prior: Prior, finding: Finding) {
        self.sensors[detector] = Sensor::new(prior, finding);
    }

    /// A detector's stamps have been put right in another way, which voids its walkers so far.
    pub(crate) fn forget_latency(&mut self, detector: usize) {
        self.set_latency(detector, 0.0);
        // Messages from before are still on their way here.
        self.sensors[detector].since = self.second.map_or(i64::MIN, |second| second + IN_FLIGHT);
    }

    pub fn prior(&self, detector: usize) -> Prior {
        self.sensors[detector].prior
    }

    /// Keeps only the findings, as after a jump in time or a change of frame.
    pub(crate) fn forget_walkers(&mut self) {
        self.second = None;
        for sensor in &mut self.sensors {
            *sensor = Sensor::new(sensor.prior, sensor.finding.clone());
        }
    }

    /// Takes the detections that tracks took from a message. Messages must come in order of time.
    /// Returns whether any finding may have changed.
    pub fn add(&mut self, set: &DetectionSet, samples: impl Iterator<Item = Sample>) -> bool {
        let now = second_of(set.stamp);
        let last = self.second.unwrap_or(i64::MAX);
        // Only two seconds are ever open.
        for second in (last..now).take(2) {
            self.close(second);
        }
        if now >= *self.second.get_or_insert(now) {
            self.second = Some(now);
            self.sensors[set.detector].window.add(set, samples);
        }
        let is_due = now > last && self.is_live;
        if is_due {
            self.review_due();
        }
        is_due
    }

    fn close(&mut self, second: i64) {
        let capacity = CAPACITY.min(TOTAL_CAPACITY / self.sensors.len());
        for sensor in &mut self.sensors {
            if self.is_live {
                sensor.window.forget_before(second - MEMORY);
                sensor.bump.take_if(|bump| second - bump.second > MEMORY);
            }
            if sensor.window.close(second, sensor.prior.height, capacity) {
                sensor.walked += 1;
            }
        }
    }

    /// Looks at the detectors that have waited longest.
    fn review_due(&mut self) {
        let waited = |sensor: &Sensor| sensor.walked - sensor.checked;
        let mut due: Vec<usize> = (0..self.sensors.len()).collect();
        due.retain(|&detector| waited(&self.sensors[detector]) >= CHECK_INTERVAL);
        due.sort_by_key(|&detector| std::cmp::Reverse(waited(&self.sensors[detector])));
        due.truncate(MAX_REVIEWS);
        for &detector in &due {
            self.sensors[detector].update_bounds_and_noise();
        }
        for detector in due {
            let sensor = &self.sensors[detector];
            // Measurements grow rarer as the evidence behind the last one grows.
            let interval = (sensor.measured / 3).clamp(CHECK_INTERVAL, MAX_INTERVAL);
            if sensor.walked - sensor.measured >= interval || self.has_agreement_fallen(detector) {
                self.sensors[detector].measured = sensor.walked;
                self.review(detector);
            }
            self.sensors[detector].checked = self.sensors[detector].walked;
        }
    }

    fn has_agreement_fallen(&self, detector: usize) -> bool {
        let recent = self.subject(detector, &self.peers(detector, &LIVE)).recent_agreement();
        recent.share < FALLEN * self.sensors[detector].usual_share
    }

    /// Measures all detectors of a recording, until nothing changes any more.
    pub fn settle(&mut self) {
        for sensor in &mut self.sensors {
            sensor.update_bounds_and_noise();
        }
        for _ in 0..MAX_ROUNDS {
            let before: Vec<Finding> = self.sensors.iter().map(|own| own.finding.clone()).collect();
            for detector in 0..self.sensors.len() {
                self.review(detector);
            }
            if self.sensors.iter().map(|sensor| &sensor.finding).eq(&before) {
                return;
            }
        }
    }

    /// Looks for a detector of a recording everywhere. Returns whether it was found.
    pub fn place(&mut self, detector: usize) -> bool {
        self.place_among(detector, &self.peers(detector, &ANYWHERE))
    }

    /// Looks for each of these among the others, and then among those that have been found.
    pub fn place_lost(&mut self, mut lost: Vec<usize>) {
        for sensor in &mut self.sensors {
            sensor.update_bounds_and_noise();
        }
        let mut tries = lost.len();
        while tries > 0 {
            let detector = lost.remove(0);
            let found: Vec<usize> = (0..self.sensors.len())
                .filter(|other| *other != detector && !lost.contains(other))
                .take(MAX_PEERS)
                .collect();
            if self.place_among(detector, &found) {
                tries = lost.len();
            } else {
                lost.push(detector);
                tries -= 1;
            }
        }
    }

    fn place_among(&mut self, detector: usize, peers: &[usize]) -> bool {
        let subject = self.subject(detector, peers);
        let Some(found) = subject.jump(&ANYWHERE, usize::MAX) else { return false };
        let is_sure =
            found.agreement.share > PLACED_SHARE && found.agreement.support > PLACED_SUPPORT;
        if is_sure {
            self.sensors[detector].prior.is_guessed = true;
            self.adopt(detector, found);
        }
        is_sure
    }

    /// The reference, and then the detectors whose walkers' bounds overlap its own the most.
    fn peers(&self, detector: usize, limits: &Limits) -> Vec<usize> {
        struct Peer {
            detector: usize,
            is_reference: bool,
            overlap: f64,
        }
        let Some(own) = self.sensors[detector].bounds else { return Vec::new() };
        let mut peers = Vec::new();
        for (index, sensor) in self.sensors.iter().enumerate() {
            let Some(other) = sensor.bounds else { continue };
            let sides = own.high.inf(&other.high) - own.low.sup(&other.low);
            let sides = sides.add_scalar(limits.displacement);
            if index != detector && sides.min() > 0.0 {
                let is_reference = sensor.prior.is_reference;
                peers.push(Peer { detector: index, is_reference, overlap: sides.x * sides.y });
            }
        }
        peers.sort_by(|a, b| {
            b.is_reference.cmp(&a.is_reference).then(b.overlap.total_cmp(&a.overlap))
        });
        peers.iter().take(MAX_PEERS).map(|peer| peer.detector).collect()
    }

    fn view(&self, detector: usize, calibration: Calibration) -> View<'_> {
        let Sensor { window, prior, .. } = &self.sensors[detector];
        let correction = Correction::new(calibration.misalignment, prior.height);
        View { detector, window, since: calibration.since, correction }
    }

    fn subject(&self, detector: usize, peers: &[usize]) -> Subject<'_> {
        let view = |index: usize| self.view(index, self.sensors[index].calibration());
        let height = self.sensors[detector].prior.height;
        Subject { own: view(detector), height, peers: peers.iter().copied().map(view).collect() }
    }

    /// What is looked for, and in how many of the last seconds.
    fn scope(&self, detector: usize) -> (Limits, usize) {
        let current = self.finding(detector).misalignment;
        let is_far = !RECORDED.allow(current, current);
        if self.is_live {
            (LIVE, SEARCHED)
        } else if is_far {
            (Limits { displacement: RECORDED.displacement, ..ANYWHERE }, usize::MAX)
        } else {
            (RECORDED, usize::MAX)
        }
    }
}
