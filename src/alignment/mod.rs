//! Measuring each detector's misalignment against the others, from the walkers that they share.
//! `docs/alignment.md` has the method.
//!
//! Only differences between detectors can be measured. This file decides when to measure, and
//! which detector of those that disagree is the one to correct.

mod blame;
mod comparison;
mod fit;
mod measure;
mod search;
mod segment;

pub(crate) use segment::Sample;

use comparison::View;
use measure::{Measurement, Subject};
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
/// A correction changes only if that moves the walkers by this many metres.
const MIN_CHANGE: f64 = 0.01;
/// The evidence that decides which of two sensors has been bumped.
const DECISIVE: f64 = 3.0;
/// Latencies that differ by fewer seconds than this agree.
const SAME_LATENCY: f64 = 0.04;
/// A usual one, in m/s.
const WALKING_SPEED: f64 = 1.2;
/// One detector is more precise than another if its noise is less than this part of the other's.
const MORE_PRECISE: f64 = 0.8;

/// What is known of a detector beforehand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Prior {
    /// The standard deviation that it is said to have, in metres.
    pub noise: f64,
    /// Whether it is right by definition.
    pub is_reference: bool,
    /// For a camera whose pitch and height are to be measured: how far above the floor it is said to be.
    pub height: Option<f64>,
}

/// What has been measured of one detector.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Finding {
    pub misalignment: Misalignment,
    /// The root mean square distance by which that moves the walkers, in metres.
    pub displacement: f64,
    /// The detectors that it agrees with, once corrected. Empty while it shares too few people.
    pub partners: Vec<usize>,
}

/// A large correction, which may turn out to have been given to the wrong detector.
#[derive(Clone, Copy, Debug)]
struct Jump {
    against: usize,
    second: i64,
    /// The detector's misalignment and `since` until then.
    before: (Misalignment, i64),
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
    jump: Option<Jump>,
    usual_share: f64,
    lasting_difference: f64,
    /// Seconds of walking: in all, and when it was last glanced at and last measured.
    walked: u32,
    glanced: u32,
    measured: u32,
}

impl Sensor {
    fn new(prior: Prior) -> Self {
        Self { prior, since: i64::MIN, depth: prior.is_reference.then_some(0), ..Self::default() }
    }

    fn is_moved(&self) -> bool {
        self.finding.misalignment.pose != Pose2::default()
    }

    /// The geometric mean of the noise that it is said to have, and of what it is seen to have.
    fn noise(&self) -> f64 {
        let recent = self.window.segments().rev().take(500);
        let (sum, count) =
            recent.fold((0.0, 1e-9), |(sum, n), own| (sum + own.noise.trace(), n + 1.0));
        (self.prior.noise * (sum / count).sqrt()).sqrt()
    }

    fn is_more_precise_than(&self, other: &Self) -> bool {
        self.noise() < MORE_PRECISE * other.noise()
    }

    fn update_bounds(&mut self) {
        let correction = Correction::new(self.finding.misalignment, self.prior.height);
        let places = self.window.segments().rev().take(300).map(|own| correction.position(own));
        self.bounds = places.map(|at| (at, at)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)));
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Aligner {
    sensors: Vec<Sensor>,
    /// The whole second that has last passed.
    second: Option<i64>,
    is_live: bool,
}

impl Aligner {
    /// One that measures as messages come.
    pub(crate) fn live(priors: impl Iterator<Item = Prior>) -> Self {
        Self { sensors: priors.map(Sensor::new).collect(), second: None, is_live: true }
    }

    /// One that gathers a recording, and measures in [`Self::settle`].
    pub(crate) fn for_recording(priors: impl Iterator<Item = Prior>) -> Self {
        Self { is_live: false, ..Self::live(priors) }
    }

    pub(crate) fn finding(&self, detector: usize) -> &Finding {
        &self.sensors[detector].finding
    }

    /// The metres by which a detector, once corrected, still differs on each person from a more
    /// precise one; zero if it has no such partner.
    pub(crate) fn lasting_error(&self, detector: usize) -> f64 {
        let own = &self.sensors[detector];
        let mut partners = own.finding.partners.iter().map(|&partner| &self.sensors[partner]);
        own.lasting_difference * f64::from(partners.any(|other| other.is_more_precise_than(own)))
    }

    /// See [`Subject::differences`].
    pub(crate) fn differences(&self, detector: usize) -> Vec<[Vec2; 2]> {
        self.subject(detector, &self.finding(detector).partners).differences()
    }

    /// Forgets all about a detector, and starts again from this finding.
    pub(crate) fn restart(&mut self, detector: usize, prior: Prior, finding: Finding) {
        self.sensors[detector] = Sensor { finding, ..Sensor::new(prior) };
    }

    pub(crate) fn prior(&self, detector: usize) -> Prior {
        self.sensors[detector].prior
    }

    /// Keeps only the findings, as after a jump in time or a change of frame.
    pub(crate) fn forget_walkers(&mut self) {
        self.second = None;
        for sensor in &mut self.sensors {
            *sensor = Sensor { finding: sensor.finding.clone(), ..Sensor::new(sensor.prior) };
        }
    }

    /// Takes the detections that tracks took from a message. Messages must come in order of time.
    pub(crate) fn add(&mut self, set: &DetectionSet, samples: impl Iterator<Item = Sample>) {
        let (now, last) = (second_of(set.stamp), self.second.unwrap_or(i64::MAX));
        (last..now).take(2).for_each(|second| self.close(second));
        if now >= *self.second.get_or_insert(now) {
            self.second = Some(now);
            self.sensors[set.detector].window.add(set, samples);
        }
        if now > last && self.is_live {
            self.review_due();
        }
    }

    fn close(&mut self, second: i64) {
        let capacity = CAPACITY.min(TOTAL_CAPACITY / self.sensors.len());
        for sensor in &mut self.sensors {
            if self.is_live {
                sensor.window.forget_before(second - MEMORY);
                sensor.jump.take_if(|jump| second - jump.second > MEMORY);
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
    pub(crate) fn settle(&mut self) {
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
    pub(crate) fn place(&mut self, detector: usize) -> bool {
        let subject = self.subject(detector, &self.peers(detector, &ANYWHERE));
        let found = subject.jump(&ANYWHERE, usize::MAX);
        let found =
            found.filter(|found| found.agreement.share > 0.4 && found.agreement.support > 20.0);
        found.map(|found| self.adopt(detector, found)).is_some()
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
        let is_far = !RECORDED.allow(self.finding(detector).misalignment);
        match self.is_live {
            true => (LIVE, SEARCHED),
            false if is_far => {
                (Limits { displacement: RECORDED.displacement, ..ANYWHERE }, usize::MAX)
            }
            false => (RECORDED, usize::MAX),
        }
    }

    fn review(&mut self, detector: usize) {
        if self.sensors[detector].prior.is_reference || self.take_blame(detector) {
            return;
        }
        let (own, (limits, seconds)) = (&self.sensors[detector], self.scope(detector));
        let peers = self.peers(detector, &limits);
        let measure = |peers: &[usize]| {
            let is_corrected = |&index: &usize| !self.finding(index).misalignment.is_zero();
            let is_off = is_corrected(&detector)
                || matches!(own.finding.partners[..], [only] if is_corrected(&only));
            self.subject(detector, peers).measure(&limits, seconds, is_off)
        };
        // Those nearer to the reference count for more than any number of others.
        let is_senior = |peer: &usize| {
            self.sensors[*peer].depth.is_some_and(|depth| own.depth.is_none_or(|own| depth < own))
        };
        let seniors: Vec<usize> = peers.iter().copied().filter(is_senior).collect();
        let Some(found) =
            measure(&seniors).or_else(|| own.depth.is_none().then(|| measure(&peers))?)
        else {
            return;
        };
        let is_to_blame = self.is_to_blame(detector, &found);
        let tilt = (!is_to_blame).then(|| self.subject(detector, &peers).tilt(&limits)).flatten();
        match (tilt, found) {
            (Some(tilt), _) if tilt.change > MIN_CHANGE => self.adopt(detector, tilt),
            (_, found) if found.change > MIN_CHANGE && is_to_blame => self.adopt(detector, found),
            (_, found) if !found.is_jump => self.link(detector, found),
            _ => {}
        }
    }

    /// Whether it is for this detector to move, and not for its partners.
    fn is_to_blame(&self, detector: usize, found: &Measurement) -> bool {
        let (own, partners) = (&self.sensors[detector], &found.agreement.partners);
        if found.is_jump && partners.len() > 1 || !found.is_jump && own.is_moved() {
            return true;
        }
        let evidence = found.bump.map_or(0.0, |(_, evidence)| evidence);
        partners.iter().any(|&partner| {
            let other = &self.sensors[partner];
            let has_allies = other.finding.partners.iter().any(|&ally| ally != detector);
            // Each test in turn says whether the other stands higher, and whether this one does.
            let tests = [
                (other.depth.is_some(), false),
                (has_allies, partners.len() > 1),
                (evidence > DECISIVE, evidence < -DECISIVE),
                (own.is_moved(), other.is_moved()),
                (other.is_more_precise_than(own), own.is_more_precise_than(other)),
            ];
            tests
                .into_iter()
                .find(|(a, b)| a != b)
                .map_or(partner < detector, |(is_higher, _)| is_higher)
        })
    }

    /// Others may have been corrected towards this detector, and it now shows that this one was off:
    /// one correction of it does for several of them, or it is the one that was bumped.
    fn take_blame(&mut self, detector: usize) -> bool {
        let jump = |index: usize| self.sensors[index].jump.filter(|jump| jump.against == detector);
        let followers: Vec<(usize, Jump)> =
            (0..self.sensors.len()).filter_map(|index| Some((index, jump(index)?))).collect();
        let is_worthwhile = match followers[..] {
            [] => false,
            [(only, jump)] => self.sensors[only].since != jump.before.1,
            _ => followers.len() <= MAX_PEERS,
        };
        if !is_worthwhile || self.sensors[detector].depth.is_some() {
            return false;
        }
        let peers = followers.iter().map(|(index, jump)| self.view(*index, jump.before)).collect();
        let (limits, seconds) = self.scope(detector);
        let is_better = |found: &Measurement| match followers.len() {
            1 => found.bump.is_some_and(|(_, evidence)| evidence > DECISIVE),
            count => found.agreement.partners.len() == count,
        };
        let subject = Subject { peers, ..self.subject(detector, &[]) };
        let Some(found) = subject.jump(&limits, seconds).filter(is_better) else { return false };
        for (index, jump) in followers {
            let follower = &mut self.sensors[index];
            (follower.finding.misalignment, follower.since) = jump.before;
            follower.finding.displacement *= f64::from(!jump.before.0.is_zero());
            follower.jump = None;
        }
        self.adopt(detector, found);
        true
    }

    fn link(
        &mut self,
        detector: usize,
        Measurement { agreement, lasting_difference, .. }: Measurement,
    ) {
        let depths = agreement.partners.iter().filter_map(|&partner| self.sensors[partner].depth);
        let depth = depths.min().map(|depth| depth + 1);
        for &partner in &agreement.partners {
            let allies = &mut self.sensors[partner].finding.partners;
            if let Err(place) = allies.binary_search(&detector) {
                allies.insert(place, detector);
            }
        }
        let own = &mut self.sensors[detector];
        (own.depth, own.usual_share) = (depth.or(own.depth), agreement.share);
        (own.finding.partners, own.lasting_difference) = (agreement.partners, lasting_difference);
    }

    fn adopt(&mut self, detector: usize, found: Measurement) {
        let (second, own) = (self.second.unwrap_or_default(), &mut self.sensors[detector]);
        let only = <[usize; 1]>::try_from(&found.agreement.partners[..]).ok().map(|[only]| only);
        if found.is_jump {
            let before = (own.finding.misalignment, own.since);
            own.jump = only.map(|against| Jump { against, second, before });
            own.since = found.bump.map_or(own.since, |(second, _)| second);
            // What rests on few walkers is soon measured again.
            (own.walked, own.glanced, own.measured) = (0, 0, 0);
        }
        let Pose2 { position, yaw } = found.misalignment.pose;
        let pose = Pose2 { position, yaw: crate::geometry::wrap_angle(yaw) };
        own.finding.misalignment = Misalignment { pose, ..found.misalignment };
        own.finding.displacement = found.displacement;
        own.update_bounds();
        self.link(detector, found);
        self.share_latency(detector);
    }

    /// Takes off the latency that is nobody's fault, from a detector and all that are linked to it.
    /// Stamps are seldom early, so the promptest is taken to be on time, unless most agree on another.
    fn share_latency(&mut self, detector: usize) {
        let (mut group, mut next) = (vec![detector], 0);
        while let Some(&member) = group.get(next) {
            let partners = self.finding(member).partners.iter().copied();
            group.extend(partners.filter(|partner| !group.contains(partner)).collect::<Vec<_>>());
            next += 1;
        }
        let mut latencies: Vec<f64> =
            group.iter().map(|&at| self.finding(at).misalignment.latency).collect();
        latencies.sort_by(f64::total_cmp);
        let median = latencies[(group.len() - 1) / 2];
        let agreeing =
            latencies.iter().filter(|latency| (*latency - median).abs() < SAME_LATENCY).count();
        let common = if 2 * agreeing > group.len() { median } else { latencies[0] };
        if common == 0.0 || group.iter().any(|&member| self.sensors[member].depth.is_some()) {
            return;
        }
        for member in group {
            let own = &mut self.sensors[member];
            own.finding.misalignment.latency -= common;
            if !own.is_moved() {
                own.finding.displacement = WALKING_SPEED * own.finding.misalignment.latency.abs();
            }
        }
    }
}
