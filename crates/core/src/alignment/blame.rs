//! Which of the detectors that have been made to agree were the ones that were off.
//!
//! Walkers show only differences, so a group that agrees still does after any one motion of it all.
//! Each member j proposes the motion that leaves it where it was. The cost of that is minus its log
//! probability, under priors with heavy tails:
//!
//! ```text
//! cost(j) = blame(j) + Σᵢ 1.5 ln(1 + (Dᵢⱼ / 0.05 m)²) + 2 ln(1 + (tᵢⱼ / 0.15 m)²)
//! ```
//!
//! Dᵢⱼ is how far member i's walkers then move, which makes a majority cheap. tᵢⱼ is how far the
//! sensor itself does, since one is more often turned than carried off. `blame` is the evidence of a
//! change. The group takes the mean of the proposals that are about as cheap as the cheapest, so two
//! with nothing between them meet halfway.

use super::Aligner;
use super::segment::Segment;
use super::sensor::PLACE_SEGMENTS;
use crate::estimation::ramp;
use crate::geometry::{Misalignment, Pose2, Vec2, wrap_angle};

/// The scales of D and t, in metres, and their weights.
const WALKERS_SCALE: f64 = 0.05;
const WALKERS_WEIGHT: f64 = 1.5;
const SENSOR_SCALE: f64 = 0.15;
const SENSOR_WEIGHT: f64 = 2.0;
/// A proposal counts in full up to the first of these above the least cost, and not at all from the second.
const EXTRA_COST: std::ops::Range<f64> = 0.8..2.5;
/// Up to the start of this range of D, in metres, two detectors may only be placing a body differently.
/// That is no fault of either mounting, so the more precise one is believed. The other's proposal
/// costs `PRECISION` × fading(D / max(1, σ / `BIAS_NOISE`)) more, where σ is its noise in metres.
const BIAS: std::ops::Range<f64> = 0.3..0.5;
const PRECISION: f64 = 3.0;
const BIAS_NOISE: f64 = 0.25;
/// A correction that moves the walkers by fewer metres than this is left out.
const NEGLIGIBLE: f64 = 0.04;
/// Two sensors are on one body if their relative pose is this near its mean in nine of ten of the
/// last `RIGID_SECONDS` in which both see someone.
const RIGID_METRES: f64 = 0.3;
const RIGID_RADIANS: f64 = 0.15;
const RIGID_SECONDS: usize = 60;
/// Latencies that differ by fewer seconds than this agree.
const SAME_LATENCY: f64 = 0.04;
/// A usual one, in m/s.
const WALKING_SPEED: f64 = 1.2;

/// 1 up to the start of `range`, and 0 from its end.
fn fading(value: f64, range: std::ops::Range<f64>) -> f64 {
    ramp(value, range.end, range.start)
}

/// The weighted mean of motions, by their yaws and by where they take `centre`.
fn mean_motion(motions: &[(Pose2, f64)], centre: Vec2) -> Pose2 {
    let mut total = 0.0;
    let mut facing = Vec2::zeros();
    let mut place = Vec2::zeros();
    for &(motion, weight) in motions {
        total += weight;
        facing += Vec2::new(motion.yaw.cos(), motion.yaw.sin()) * weight;
        place += motion.place(centre) * weight;
    }
    let turn = Pose2::new(0.0, 0.0, facing.y.atan2(facing.x));
    Pose2 { position: place / total - turn.place(centre), ..turn }
}

/// Where a sensor has lately had walkers, in its own axes.
#[derive(Clone, Copy, Default)]
struct Walkers {
    centre: Vec2,
    /// Their root mean square distance from that.
    spread: f64,
}

impl Walkers {
    fn of<'a>(segments: impl Iterator<Item = &'a Segment>) -> Self {
        let places: Vec<Vec2> =
            segments.take(PLACE_SEGMENTS).map(|segment| segment.local).collect();
        let count = places.len().max(1) as f64;
        let centre = places.iter().sum::<Vec2>() / count;
        let squares: f64 = places.iter().map(|place| (place - centre).norm_squared()).sum();
        Self { centre, spread: (squares / count).sqrt() }
    }

    /// The root mean square distance by which a motion of the sensor moves them.
    fn displacement(&self, motion: Pose2) -> f64 {
        (motion.place(self.centre) - self.centre).norm().hypot(wrap_angle(motion.yaw) * self.spread)
    }
}

/// A detector of a group, and the place in that group of the one that it is linked through.
struct Link {
    detector: usize,
    through: usize,
}

/// The cost of a member's proposal.
struct Cost {
    of_mounting: f64,
    /// What it adds that the difference may be a detector's bias.
    of_bias: f64,
}

/// The weight of each proposal, by how much more it costs than the cheapest.
fn weights(costs: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let least = costs.clone().fold(f64::INFINITY, f64::min);
    costs.map(|cost| fading(cost - least, EXTRA_COST)).collect()
}

/// One of a group. The poses are in the axes that the first member is said to have.
struct Member {
    detector: usize,
    said: Pose2,
    /// Where it was last known to be, and where it is put now.
    known: Pose2,
    corrected: Pose2,
    walkers: Walkers,
}

impl Member {
    /// The motion of the group that leaves it where it was known to be.
    fn proposal(&self) -> Pose2 {
        self.known.then(&self.corrected.inverse())
    }

    /// How far it is from `pose`, in that one's axes, after a motion of the group.
    fn departure(&self, pose: Pose2, motion: Pose2) -> Pose2 {
        pose.inverse().then(&motion.then(&self.corrected))
    }
}

impl Aligner {
    /// Where `other` is said to be in the axes of `own`; `None` if they move against each other.
    pub(super) fn relative_pose(&self, own: usize, other: usize) -> Option<Pose2> {
        let theirs = &self.sensors[other].window;
        let seconds = self.sensors[own].window.seconds.iter().rev();
        let relative = seconds.filter_map(|(second, segments)| {
            Some((segments[0].sensor().inverse().then(&theirs.at(*second).first()?.sensor()), 1.0))
        });
        let poses: Vec<(Pose2, f64)> = relative.take(RIGID_SECONDS).collect();
        let mean = mean_motion(&poses, Vec2::zeros());
        let is_near = |(pose, _): &&(Pose2, f64)| {
            (pose.position - mean.position).norm() < RIGID_METRES
                && wrap_angle(pose.yaw - mean.yaw).abs() < RIGID_RADIANS
        };
        (10 * poses.iter().filter(is_near).count() > 9 * poses.len()).then_some(mean)
    }

    /// A detector and all that are linked to it.
    fn group(&self, detector: usize) -> Vec<Link> {
        let mut is_in = vec![false; self.sensors.len()];
        is_in[detector] = true;
        let mut group = vec![Link { detector, through: 0 }];
        let mut next = 0;
        while let Some(&Link { detector: member, .. }) = group.get(next) {
            for &partner in &self.finding(member).partners {
                if !std::mem::replace(&mut is_in[partner], true) {
                    group.push(Link { detector: partner, through: next });
                }
            }
            next += 1;
        }
        group
    }

    /// `None` if some of them move against the others, since the walkers then show which is off.
    fn members(&self, group: &[Link]) -> Option<Vec<Member>> {
        let mut members: Vec<Member> = Vec::new();
        for &Link { detector, through } in group {
            let said = match members.get(through) {
                Some(link) => link.said.then(&self.relative_pose(link.detector, detector)?),
                None => Pose2::default(),
            };
            let sensor = &self.sensors[detector];
            members.push(Member {
                detector,
                said,
                known: said.then(&sensor.known),
                corrected: said.then(&sensor.finding.misalignment.pose),
                walkers: Walkers::of(sensor.window.segments().rev()),
            });
        }
        Some(members)
    }

    /// Shares out the corrections of a detector and of all that are linked to it.
    pub(super) fn share_blame(&mut self, detector: usize) {
        let group = self.group(detector);
        let sensors = || group.iter().map(|link| &self.sensors[link.detector]);
        if sensors().any(|sensor| sensor.depth.is_some()) {
            return;
        }
        let is_moved = sensors().any(|sensor| sensor.finding.misalignment.pose != sensor.known);
        if is_moved && let Some(members) = self.members(&group) {
            self.share_pose(members);
        }
        self.share_latency(&group);
    }

    /// The cost of the proposal that leaves `right` where it was.
    fn cost(&self, right: &Member, members: &[Member]) -> Cost {
        let own = &self.sensors[right.detector];
        let mut cost = Cost { of_mounting: own.blame(), of_bias: 0.0 };
        for member in members.iter().filter(|member| member.detector != right.detector) {
            let departure = member.departure(member.known, right.proposal());
            let reverse = right.departure(right.known, member.proposal());
            let moved = f64::midpoint(
                member.walkers.displacement(departure),
                right.walkers.displacement(reverse),
            );
            cost.of_mounting += WALKERS_WEIGHT * (moved / WALKERS_SCALE).powi(2).ln_1p()
                + SENSOR_WEIGHT * (departure.position.norm() / SENSOR_SCALE).powi(2).ln_1p();
            if self.sensors[member.detector].is_more_precise_than(own) {
                let scale = (own.noise.max(own.prior.noise) / BIAS_NOISE).max(1.0);
                cost.of_bias += PRECISION * fading(moved / scale, BIAS);
            }
        }
        cost
    }

    fn share_pose(&mut self, mut members: Vec<Member>) {
        // Sensors that agree where they are said to be have been put right.
        let as_said = members[0].said.then(&members[0].corrected.inverse());
        let is_as_said = |own: &Member| {
            own.walkers.displacement(own.departure(own.said, as_said)) < 2.0 * NEGLIGIBLE
        };
        if members.iter().all(is_as_said) {
            for member in &mut members {
                member.known = member.said;
                self.sensors[member.detector].known = Pose2::default();
            }
        }
        let costs: Vec<Cost> = members.iter().map(|member| self.cost(member, &members)).collect();
        let shares = weights(costs.iter().map(|cost| cost.of_mounting + cost.of_bias));
        let shares_without_bias = weights(costs.iter().map(|cost| cost.of_mounting));
        let proposals: Vec<_> =
            members.iter().map(Member::proposal).zip(shares.iter().copied()).collect();
        let motion = mean_motion(&proposals, members[0].walkers.centre);
        for (index, member) in members.iter().enumerate() {
            let sensor = &mut self.sensors[member.detector];
            let change = member.walkers.displacement(member.departure(member.known, motion));
            let pose = if change < NEGLIGIBLE {
                sensor.known
            } else {
                member.departure(member.said, motion)
            };
            let Misalignment { pose: old, latency, .. } = sensor.finding.misalignment;
            if member.walkers.displacement(old.inverse().then(&pose)) > 1e-6 {
                sensor.finding.misalignment.pose = Pose2 { yaw: wrap_angle(pose.yaw), ..pose };
                sensor.finding.displacement =
                    member.walkers.displacement(pose).hypot(WALKING_SPEED * latency);
                sensor.update_bounds_and_noise();
            }
            sensor.finding.is_shared = change >= NEGLIGIBLE && shares[index] > 0.0;
            sensor.finding.is_presumed = sensor.finding.is_shared
                || change >= NEGLIGIBLE && shares_without_bias[index] > 0.0;
        }
    }

    /// Takes off the latency that is nobody's fault. Stamps are seldom early, so the promptest
    /// detector is taken to be on time, unless most agree on another.
    fn share_latency(&mut self, group: &[Link]) {
        let mut latencies: Vec<f64> =
            group.iter().map(|link| self.finding(link.detector).misalignment.latency).collect();
        latencies.sort_by(f64::total_cmp);
        let median = latencies[(group.len() - 1) / 2];
        let agreeing: Vec<f64> =
            latencies.iter().copied().filter(|it| (it - median).abs() < SAME_LATENCY).collect();
        let has_majority = 2 * agreeing.len() > group.len();
        let common = if has_majority { median } else { latencies[0] };
        if common == 0.0 || has_majority && agreeing.contains(&0.0) {
            return;
        }
        for link in group {
            let latency = self.finding(link.detector).misalignment.latency - common;
            self.set_latency(link.detector, latency);
        }
    }

    pub(super) fn set_latency(&mut self, detector: usize, latency: f64) {
        let own = &mut self.sensors[detector];
        own.finding.misalignment.latency = latency;
        if !own.is_moved() {
            own.finding.displacement = WALKING_SPEED * latency.abs();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alignment::testing::{Detector, recorded};

    #[test]
    fn proposals_count_in_full_near_the_cheapest_and_then_fade() {
        let found = weights([7.0, 7.8, 8.65, 9.6].into_iter());
        for (found, expected) in found.into_iter().zip([1.0, 1.0, 0.5, 0.0]) {
            assert!((found - expected).abs() < 1e-9);
        }
    }

    #[test]
    fn the_mean_of_motions_is_weighted_and_goes_the_short_way_round() {
        let shifts = [(Pose2::new(0.0, 0.0, 0.0), 3.0), (Pose2::new(4.0, 0.0, 0.0), 1.0)];
        assert_eq!(mean_motion(&shifts, Vec2::y()), Pose2::new(1.0, 0.0, 0.0));
        let turns = [3.0, -3.0].map(|yaw| (Pose2::new(0.0, 0.0, yaw), 1.0));
        assert!((mean_motion(&turns, Vec2::zeros()).yaw.abs() - std::f64::consts::PI).abs() < 1e-9);
    }

    #[test]
    fn a_small_turn_moves_walkers_by_their_root_mean_square_range() {
        let walkers = Walkers { centre: Vec2::new(4.0, 0.0), spread: 3.0 };
        assert!((walkers.displacement(Pose2::new(0.0, 0.0, 0.01)) - 0.05).abs() < 1e-6);
    }

    #[test]
    fn the_common_latency_is_the_majoritys_or_else_the_promptest() {
        let shared = |latencies: [f64; 3]| {
            let mut aligner = recorded(&[Detector::sound(); 3]);
            for (detector, latency) in latencies.into_iter().enumerate() {
                aligner.set_latency(detector, latency);
            }
            aligner.share_latency(&[0, 1, 2].map(|detector| Link { detector, through: 0 }));
            [0, 1, 2].map(|detector| aligner.finding(detector).misalignment.latency)
        };
        assert_eq!(shared([0.25, 0.25, 0.0]), [0.0, 0.0, -0.25]);
        assert_eq!(shared([0.25, -0.25, 0.0]), [0.5, 0.0, 0.25]);
        assert_eq!(shared([0.0, 0.01, 0.5]), [0.0, 0.01, 0.5]);
    }
}
