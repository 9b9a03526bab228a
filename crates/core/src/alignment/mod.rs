//! Measuring each detector's misalignment against the others, from the walkers that they share.
//! `docs/alignment.md` has the method.
//!
//! This file keeps what is known of each detector, and decides when to measure it.

mod blame;
mod bump;
mod comparison;
mod fit;
mod measure;
mod review;
mod search;
mod segment;

pub use segment::Sample;

use comparison::View;
use measure::Subject;
use search::Limits;
use segment::{Correction, Window, second_of};

use crate::geometry::{Misalignment, Pose2, Vec2};
use crate::tracking::DetectionSet;

/// What is looked for while tracking, in a recording, and for a sensor that could be anywhere.
const LIVE: Limits = Limits { yaw: 0.35, offset: 1.2, latency: 0.6, displacement: 8.0 };
const RECORDED: Limits = Limits { yaw: 0.45, offset: 2.5, latency: 1.2, displacement: 12.0 };
const ANYWHERE: Limits = Limits { yaw: 7.0, offset: 1e9, latency: 0.5, displacement: 1e9 };
/// While tracking, segments are kept for this many seconds, and the search starts from this many.
const MEMORY: i64 = 400;
const SEARCHED: usize = 60;
/// The seconds that a message may take to get here, through the tracker's late window.
const IN_FLIGHT: i64 = 4;
/// The most segments that are kept of one detector, and of all.
const CAPACITY: usize = 3000;
const TOTAL_CAPACITY: usize = 100_000;
/// The most detectors that one is compared with.
const MAX_PEERS: usize = 6;
/// A detector is glanced at after this many seconds of walking. It is measured at the latest after
/// the longer time, or at once if its agreement has fallen to this part of the usual.
const GLANCE_SECONDS: u32 = 3;
const MAX_INTERVAL: u32 = 30;
const FALLEN: f64 = 0.7;
/// The most detectors that are looked at in one second.
const MAX_REVIEWS: usize = 8;
/// One detector is more precise than another if its noise is less than this part of the other's.
const MORE_PRECISE: f64 = 0.8;
/// The log odds that a sensor is the one that is off: if it was when measuring began, and if its
/// pose was only a guess.
const OFF_BEFORE: f64 = 6.0;
const GUESSED: f64 = 1e3;
/// Detectors place a body differently, and the best fit to that has an offset of up to this many
/// metres and a yaw of up to this many radians.
const BIAS_OFFSET: f64 = 0.4;
const BIAS_YAW: f64 = 0.035;

/// What is known of a detector beforehand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Prior {
    /// The standard deviation that it is said to have, in metres.
    pub noise: f64,
    /// Whether it is right by definition.
    pub is_reference: bool,
    /// Whether nobody has said where it is.
    pub is_guessed: bool,
    /// For a camera whose pitch and height are to be measured: how far above the floor it is said to be.
    pub height: Option<f64>,
}

/// What has been measured of one detector.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Finding {
    pub misalignment: Misalignment,
    /// The root mean square distance by which that moves the walkers, in metres.
    pub displacement: f64,
    /// The detectors that it agrees with, once corrected. Empty while it shares too few people.
    pub partners: Vec<usize>,
    /// Whether it could as well be its partners that are off.
    pub is_presumed: bool,
    /// Whether they have therefore been given a part of the difference.
    pub is_shared: bool,
}

impl Finding {
    /// Whether the sensors differ by more than the ways in which they place a body can explain.
    pub fn is_out_of_place(&self) -> bool {
        let Misalignment { pose, pitch, height, .. } = self.misalignment;
        let share = match (self.is_presumed, self.is_shared) {
            (_, true) => 0.5,
            // Only a bias is laid on a detector without evidence.
            (true, false) => return false,
            (false, false) => 1.0,
        };
        pose.position.norm().max(height.abs()) >= share * BIAS_OFFSET
            || pose.yaw.abs() >= share * BIAS_YAW
            || pitch.abs() >= BIAS_YAW / 2.0
    }

    /// Whether that is known to be this sensor's fault, so that its transform should be changed.
    pub fn is_badly_mounted(&self) -> bool {
        self.is_out_of_place() && !self.is_presumed && !self.partners.is_empty()
    }
}

/// Two detectors have suddenly ceased to agree. Later walkers may still show which one has moved.
#[derive(Clone, Copy, Debug)]
struct Bump {
    against: usize,
    second: i64,
    /// The misalignment and `since` until then, of this detector and of the other.
    before: [(Misalignment, i64); 2],
}

#[derive(Clone, Debug, Default)]
struct Sensor {
    prior: Prior,
    finding: Finding,
    window: Window,
    /// Its segments from before this second are from before it was bumped.
    since: i64,
    /// The corners of where it has lately had walkers.
    bounds: Option<(Vec2, Vec2)>,
    /// How many detectors lie between it and the reference, if it is linked to that.
    depth: Option<u32>,
    bump: Option<Bump>,
    /// The correction of its pose when measuring began, or before the last bump, and the log odds
    /// that it is the one that has moved since.
    known: Pose2,
    suspicion: f64,
    /// The geometric mean of the noise that it is said to have, and of what it is seen to have.
    noise: f64,
    usual_share: f64,
    lasting_difference: f64,
    /// Seconds of walking: in all, and when it was last glanced at and last measured.
    walked: u32,
    glanced: u32,
    measured: u32,
}

impl Sensor {
    fn new(prior: Prior, finding: Finding) -> Self {
        Self {
            prior,
            known: finding.misalignment.pose,
            suspicion: if finding.misalignment.pose == Pose2::default() { 0.0 } else { OFF_BEFORE },
            finding,
            since: i64::MIN,
            depth: prior.is_reference.then_some(0),
            noise: prior.noise,
            ..Self::default()
        }
    }

    /// The log odds that it is the one that is off, apart from what the poses themselves say.
    fn blame(&self) -> f64 {
        let Misalignment { pitch, height, .. } = self.finding.misalignment;
        match self.prior.is_guessed {
            true => GUESSED,
            false if pitch != 0.0 || height != 0.0 => self.suspicion.max(OFF_BEFORE),
            false => self.suspicion,
        }
    }

    fn is_moved(&self) -> bool {
        self.finding.misalignment.pose != Pose2::default()
    }

    fn is_more_precise_than(&self, other: &Self) -> bool {
        self.noise < MORE_PRECISE * other.noise
    }

    /// Also updates its noise.
    fn update_bounds(&mut self) {
        let correction = Correction::new(self.finding.misalignment, self.prior.height);
        let places = self.window.segments().rev().take(300).map(|own| correction.position(own));
        self.bounds = places.map(|at| (at, at)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)));
        let recent = self.window.segments().rev().take(500);
        let variances: Vec<f64> = recent.map(|own| own.noise.trace()).collect();
        let variance = variances.iter().sum::<f64>() / variances.len().max(1) as f64;
        self.noise = (self.prior.noise * variance.sqrt()).sqrt();
    }
}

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
        own.lasting_difference * f64::from(partners.any(|other| other.is_more_precise_than(own)))
    }

    /// See [`Subject::differences`].
    pub fn differences(&self, detector: usize) -> Vec<[Vec2; 2]> {
        self.subject(detector, &self.finding(detector).partners).differences()
    }

    /// Forgets all about a detector, and starts again from this finding.
    pub fn restart(&mut self, detector: usize, prior: Prior, finding: Finding) {
        self.sensors[detector] = Sensor::new(prior, finding);
    }

    /// A detector's stamps have been put right in another way, which voids its walkers so far.
    pub fn forget_latency(&mut self, detector: usize) {
        self.set_latency(detector, 0.0);
        // Messages from before are still on their way here.
        self.sensors[detector].since = self.second.map_or(i64::MIN, |second| second + IN_FLIGHT);
    }

    pub fn prior(&self, detector: usize) -> Prior {
        self.sensors[detector].prior
    }

    /// Keeps only the findings, as after a jump in time or a change of frame.
    pub fn forget_walkers(&mut self) {
        self.second = None;
        for sensor in &mut self.sensors {
            *sensor = Sensor::new(sensor.prior, sensor.finding.clone());
        }
    }

    /// Takes the detections that tracks took from a message. Messages must come in order of time.
    /// Returns whether any finding may have changed.
    pub fn add(&mut self, set: &DetectionSet, samples: impl Iterator<Item = Sample>) -> bool {
        let (now, last) = (second_of(set.stamp), self.second.unwrap_or(i64::MAX));
        (last..now).take(2).for_each(|second| self.close(second));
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
            sensor.walked += u32::from(sensor.window.close(second, sensor.prior.height, capacity));
        }
    }

    /// Looks at the detectors that have waited longest.
    fn review_due(&mut self) {
        let waited = |sensor: &Sensor| sensor.walked - sensor.glanced;
        let mut due: Vec<usize> = (0..self.sensors.len()).collect();
        due.retain(|&detector| waited(&self.sensors[detector]) >= GLANCE_SECONDS);
        due.sort_by_key(|&detector| std::cmp::Reverse(waited(&self.sensors[detector])));
        due.truncate(MAX_REVIEWS);
        due.iter().for_each(|&detector| self.sensors[detector].update_bounds());
        for detector in due {
            let sensor = &self.sensors[detector];
            let interval = (sensor.measured / 3).clamp(GLANCE_SECONDS, MAX_INTERVAL);
            let has_fallen = || {
                let glance = self.subject(detector, &self.peers(detector, &LIVE)).glance();
                glance.share < FALLEN * sensor.usual_share
            };
            if sensor.walked - sensor.measured >= interval || has_fallen() {
                self.sensors[detector].measured = sensor.walked;
                self.review(detector);
            }
            self.sensors[detector].glanced = self.sensors[detector].walked;
        }
    }

    /// Measures all detectors of a recording, until nothing changes any more.
    pub fn settle(&mut self) {
        self.sensors.iter_mut().for_each(Sensor::update_bounds);
        for _ in 0..6 {
            let before: Vec<Finding> = self.sensors.iter().map(|own| own.finding.clone()).collect();
            (0..self.sensors.len()).for_each(|detector| self.review(detector));
            if self.sensors.iter().map(|sensor| &sensor.finding).eq(&before) {
                return;
            }
        }
    }

    /// Looks for a detector of a recording everywhere. Returns whether it was found.
    pub fn place(&mut self, detector: usize) -> bool {
        let subject = self.subject(detector, &self.peers(detector, &ANYWHERE));
        let found = subject.jump(&ANYWHERE, usize::MAX);
        let found =
            found.filter(|found| found.agreement.share > 0.4 && found.agreement.support > 20.0);
        let Some(found) = found else { return false };
        self.sensors[detector].prior.is_guessed = true;
        self.adopt(detector, found);
        true
    }

    /// The detectors whose walkers have been nearest to its own.
    fn peers(&self, detector: usize, limits: &Limits) -> Vec<usize> {
        let Some(own) = self.sensors[detector].bounds else { return Vec::new() };
        let overlap = |(index, other): (usize, &Sensor)| {
            let other = other.bounds.filter(|_| index != detector)?;
            let sides = own.1.inf(&other.1) - own.0.sup(&other.0);
            let sides = sides.add_scalar(limits.displacement);
            (sides.min() > 0.0).then_some((index, sides.x * sides.y))
        };
        let mut peers: Vec<_> = self.sensors.iter().enumerate().filter_map(overlap).collect();
        let is_reference = |index: usize| self.sensors[index].prior.is_reference;
        peers.sort_by(|a, b| is_reference(b.0).cmp(&is_reference(a.0)).then(b.1.total_cmp(&a.1)));
        peers.into_iter().take(MAX_PEERS).map(|(index, _)| index).collect()
    }

    fn view(&self, detector: usize, (misalignment, since): (Misalignment, i64)) -> View<'_> {
        let Sensor { window, prior, .. } = &self.sensors[detector];
        View { detector, window, since, correction: Correction::new(misalignment, prior.height) }
    }

    fn subject(&self, detector: usize, peers: &[usize]) -> Subject<'_> {
        let view = |index: usize| {
            self.view(index, (self.sensors[index].finding.misalignment, self.sensors[index].since))
        };
        let height = self.sensors[detector].prior.height;
        Subject { own: view(detector), height, peers: peers.iter().copied().map(view).collect() }
    }

    /// What is looked for, and in how many of the last seconds.
    fn scope(&self, detector: usize) -> (Limits, usize) {
        let current = self.finding(detector).misalignment;
        let is_far = !RECORDED.allow(current, current);
        match self.is_live {
            true => (LIVE, SEARCHED),
            false if is_far => {
                (Limits { displacement: RECORDED.displacement, ..ANYWHERE }, usize::MAX)
            }
            false => (RECORDED, usize::MAX),
        }
    }
}
