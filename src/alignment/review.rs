//! Only differences between detectors can be measured. This decides which of those that disagree
//! is the one to correct.

use super::measure::{Measurement, Subject};
use super::{Aligner, Jump, MAX_PEERS, Sensor};
use crate::geometry::{Misalignment, Pose2, wrap_angle};

/// A correction changes only if that moves the walkers by this many metres.
const MIN_CHANGE: f64 = 0.01;
/// The evidence that decides which of two sensors has been bumped, and the evidence that does so
/// between two that are equally precise.
const DECISIVE: f64 = 3.0;
const SUGGESTIVE: f64 = 1.6;
/// Latencies that differ by fewer seconds than this agree.
const SAME_LATENCY: f64 = 0.04;
/// A usual one, in m/s.
const WALKING_SPEED: f64 = 1.2;

impl Aligner {
    /// Measures a detector, and corrects it if it is to blame.
    pub(super) fn review(&mut self, detector: usize) {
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
                (evidence > SUGGESTIVE, evidence < -SUGGESTIVE),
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
            1 if self.sensors[detector].is_more_precise_than(&self.sensors[followers[0].0]) => {
                found.bump.is_some_and(|(_, evidence)| evidence > DECISIVE)
            }
            1 => found.bump.is_some_and(|(_, evidence)| evidence > SUGGESTIVE),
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

    pub(super) fn adopt(&mut self, detector: usize, found: Measurement) {
        let (second, own) = (self.second.unwrap_or_default(), &mut self.sensors[detector]);
        let only = <[usize; 1]>::try_from(&found.agreement.partners[..]).ok().map(|[only]| only);
        if found.is_jump || own.finding.misalignment.is_zero() {
            own.finding.is_presumed = found.bump.is_none_or(|(_, evidence)| evidence < DECISIVE);
        }
        if found.is_jump {
            let before = (own.finding.misalignment, own.since);
            own.jump = only.map(|against| Jump { against, second, before });
            own.since = found.bump.map_or(own.since, |(second, _)| second);
        }
        let Pose2 { position, yaw } = found.misalignment.pose;
        let pose = Pose2 { position, yaw: wrap_angle(yaw) };
        own.finding.misalignment = Misalignment { pose, ..found.misalignment };
        own.finding.displacement = found.displacement;
        own.update_bounds();
        let is_jump = found.is_jump;
        self.link(detector, found);
        // What rests on few walkers is soon measured again, from both sides.
        for index in only.into_iter().chain([detector]).filter(|_| is_jump) {
            let sensor = &mut self.sensors[index];
            (sensor.walked, sensor.glanced, sensor.measured) = (0, 0, 0);
        }
        let is_lone = |other: &Sensor| other.depth.is_none() && other.finding.partners.len() == 1;
        self.sensors[detector].finding.is_presumed &=
            only.is_some_and(|only| is_lone(&self.sensors[only]));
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
