//! Measuring one detector, and making it agree with the others. Whose fault the difference was is
//! decided afterwards, in `blame`.

use super::Aligner;
use super::measure::{Measurement, Onset, Subject};
use super::sensor::Bump;
use crate::geometry::{Misalignment, Pose2, wrap_angle};

/// The metres by which a change of a correction must move the walkers.
const MIN_CHANGE: f64 = 0.01;

fn only_one(partners: &[usize]) -> Option<usize> {
    match partners {
        [only] => Some(*only),
        _ => None,
    }
}

impl Aligner {
    /// Measures a detector, and corrects it if that is its turn.
    pub(super) fn review(&mut self, detector: usize) {
        if self.sensors[detector].prior.is_reference {
            return;
        }
        self.weigh_bump(detector);
        let own = &self.sensors[detector];
        let (limits, seconds) = self.scope(detector);
        let peers = self.peers(detector, &limits);
        let measure = |peers: &[usize]| {
            let is_corrected = |&index: &usize| !self.finding(index).misalignment.is_zero();
            let is_off = is_corrected(&detector)
                || matches!(own.finding.partners[..], [only] if is_corrected(&only));
            self.subject(detector, peers).measure(&limits, seconds, is_off)
        };
        // Those nearer to the reference count for more than any number of others.
        let is_nearer = |peer: &usize| {
            self.sensors[*peer].depth.is_some_and(|depth| own.depth.is_none_or(|own| depth < own))
        };
        let nearer: Vec<usize> = peers.iter().copied().filter(is_nearer).collect();
        let mut found = measure(&nearer);
        if found.is_none() && own.depth.is_none() {
            found = measure(&peers);
        }
        let Some(found) = found else { return };
        if found.change > MIN_CHANGE && self.is_to_move(detector, &found) {
            self.adopt(detector, found);
        } else if !found.is_jump {
            self.link(detector, found);
        }
    }

    /// Whether it is for this detector to make up the difference, and not for its partners.
    fn is_to_move(&self, detector: usize, found: &Measurement) -> bool {
        let own = &self.sensors[detector];
        let partners = &found.agreement.partners;
        if found.is_jump && partners.len() > 1 || !found.is_jump && own.is_moved() {
            return true;
        }
        partners.iter().any(|&partner| {
            let other = &self.sensors[partner];
            let has_other_partners = other.finding.partners.iter().any(|&third| third != detector);
            if other.depth.is_some() {
                true
            } else if has_other_partners != (partners.len() > 1) {
                has_other_partners
            } else if !found.is_jump && other.is_moved() {
                false
            } else {
                !self.explains_better(partner, detector, found)
            }
        })
    }

    /// Whether a fault of `other` fits the walkers better than what was found of `own`. The two fit
    /// alike unless the sensors move against each other, or a camera's pitch is measured.
    fn explains_better(&self, other: usize, own: usize, found: &Measurement) -> bool {
        let is_tilted = [own, other].iter().any(|&it| self.sensors[it].prior.height.is_some());
        if found.agreement.partners.len() > 1
            || !is_tilted && self.relative_pose(own, other).is_some()
        {
            return false;
        }
        let (limits, seconds) = self.scope(other);
        let rival = self.subject(other, &[own]).measure(&limits, seconds, false);
        rival.is_some_and(|rival| {
            rival.change > MIN_CHANGE && rival.agreement.support > found.agreement.support
        })
    }

    /// Looks again at a bump, with the people who have walked since.
    fn weigh_bump(&mut self, detector: usize) {
        let Some(bump) = self.sensors[detector].bump else {
            return;
        };
        let (limits, seconds) = self.scope(detector);
        let subject = Subject {
            own: self.view(detector, bump.own_before),
            peers: vec![self.view(bump.other, bump.other_before)],
            ..self.subject(detector, &[])
        };
        if let Some(onset) = subject.jump(&limits, seconds).and_then(|found| found.bump) {
            self.sensors[detector].moved_log_odds = onset.log_odds;
            self.share_blame(detector);
        }
    }

    /// Records that a detector agrees with its partners.
    fn link(
        &mut self,
        detector: usize,
        Measurement { agreement, lasting_difference, .. }: Measurement,
    ) {
        let depths = agreement.partners.iter().filter_map(|&partner| self.sensors[partner].depth);
        let depth = depths.min().map(|depth| depth + 1);
        for &partner in &agreement.partners {
            let theirs = &mut self.sensors[partner].finding.partners;
            if let Err(place) = theirs.binary_search(&detector) {
                theirs.insert(place, detector);
            }
        }
        let own = &mut self.sensors[detector];
        own.depth = depth.or(own.depth);
        own.usual_share = agreement.share;
        own.finding.partners = agreement.partners;
        own.lasting_difference = lasting_difference;
        // Where all are corrected, as after halves were saved, none is known to be right.
        let own = &self.sensors[detector];
        let are_all_moved = own.finding.partners.iter().all(|&it| self.sensors[it].is_moved());
        if own.depth.is_none() && own.is_moved() && are_all_moved {
            let finding = &mut self.sensors[detector].finding;
            finding.is_presumed = true;
            finding.is_shared = true;
        }
    }

    /// The detectors agreed until `onset`. From now on, each is judged by where it was then.
    fn note_bump(&mut self, detector: usize, partners: &[usize], onset: Onset) {
        let only = only_one(partners);
        let bump = only.map(|other| Bump {
            other,
            second: onset.second,
            own_before: self.sensors[detector].calibration(),
            other_before: self.sensors[other].calibration(),
        });
        for &index in partners.iter().chain([&detector]) {
            let sensor = &mut self.sensors[index];
            sensor.known = sensor.finding.misalignment.pose;
            sensor.moved_log_odds = 0.0;
            sensor.bump = None;
        }
        for index in only.into_iter().chain([detector]) {
            self.sensors[index].since = onset.second;
        }
        let own = &mut self.sensors[detector];
        own.moved_log_odds = onset.log_odds;
        own.bump = bump;
    }

    pub(super) fn adopt(&mut self, detector: usize, found: Measurement) {
        let partners = &found.agreement.partners;
        if let Some(onset) = found.bump {
            self.note_bump(detector, partners, onset);
        }
        // What rests on few walkers is soon measured again, from both sides.
        if found.is_jump {
            for index in only_one(partners).into_iter().chain([detector]) {
                let sensor = &mut self.sensors[index];
                sensor.walked = 0;
                sensor.checked = 0;
                sensor.measured = 0;
            }
        }
        let own = &mut self.sensors[detector];
        let Pose2 { position, yaw } = found.misalignment.pose;
        let pose = Pose2 { position, yaw: wrap_angle(yaw) };
        own.finding.misalignment = Misalignment { pose, ..found.misalignment };
        own.finding.displacement = found.displacement;
        own.finding.is_presumed = false;
        own.finding.is_shared = false;
        own.update_bounds_and_noise();
        self.link(detector, found);
        self.share_blame(detector);
    }
}
