//! The laser's own motion, by point-to-line ICP against a keyframe. Odometry, where there is any, is
//! only its first guess.

use nalgebra::{Matrix3, Vector3};

use super::Pose;
use super::history::{History, Keyframe};
use super::scan::{Scan, Twist};
use people_tracker_core::geometry::Vec2;

/// The most points that are matched, and the least metres between two of them.
const SAMPLES: usize = 100;
const SPACING: f64 = 0.1;
/// A scan within these seconds of the last is matched with a third as many, unless it is a keyframe.
const BRIEF: f64 = 0.045;
/// How far a point's partner is searched for, in each round.
const RADII: [f64; 5] = [0.4, 0.25, 0.15, 0.1, 0.1];
/// The standard deviation of a point's residual, in metres.
const NOISE: f64 = 0.03;
/// With fewer matched points than this, the scan says nothing of the motion.
const MIN_MATCHED: f64 = 8.0;
/// What a partner without a normal, such as a post, counts for in each axis.
const POINT_TO_POINT: f64 = 0.3;
/// A fit is bad if it matches less than this share of what is usual.
const BAD_FIT: f64 = 0.8;
/// The turns away from the first guess that are tried if that fits badly, in radians.
const OTHER_TURNS: [f64; 6] = [0.1, -0.1, 0.22, -0.22, 0.38, -0.38];
/// The oldest keyframe within this many metres and radians is matched against, so that a laser
/// which is parked does not drift.
const NEARBY_METRES: f64 = 0.2;
const NEARBY_RADIANS: f64 = 0.1;
/// Motion of this many metres or radians that tf does not show is reported.
const UNREPORTED_METRES: f64 = 1.0;
const UNREPORTED_RADIANS: f64 = 0.6;
/// The laser's unrest is its distance from its mean position over this many seconds. A turn counts as
/// it moves a point at this many metres.
const REST_MEMORY: f64 = 1.0;
const LEVER: f64 = 1.0;

#[derive(Default)]
pub(super) struct Matcher {
    /// The laser's pose in a frame of its own that stands still.
    pub pose: Pose,
    /// Its motion since the last scan, and whether this scan showed that.
    pub step: Pose,
    pub is_measured: bool,
    twist: Twist,
    /// A running mean of its pose.
    resting: Pose,
    /// The share of points that have lately been matched.
    usual_share: f64,
    /// Its pose when tf last showed any motion.
    reported: Pose,
}

/// A first guess at the motion since the last scan.
pub(super) struct Guess {
    pub step: Pose,
    seconds: f64,
    pub is_odometry: bool,
}

impl Guess {
    pub(super) fn twist(&self) -> Twist {
        let linear = (self.step.translation.vector / self.seconds).cap_magnitude(10.0);
        Twist { linear, angular: (self.step.rotation.angle() / self.seconds).clamp(-6.0, 6.0) }
    }
}

#[derive(Clone, Copy)]
struct Fit {
    pose: Pose,
    /// How many points have a partner, each counted by how well it fits.
    matched: f64,
}

impl Matcher {
    /// A tf that shows no motion may only lack odometry, so the last motion is carried on then.
    pub(super) fn guess(&self, odometry: Option<Pose>, seconds: f64) -> Guess {
        let has_moved =
            |step: &Pose| step.translation.vector.norm() + step.rotation.im.abs() > 1e-6;
        let carried_on = || {
            Pose::new(self.twist.linear * seconds.min(0.5), self.twist.angular * seconds.min(0.5))
        };
        let odometry = odometry.filter(has_moved);
        Guess {
            step: odometry.unwrap_or_else(carried_on),
            seconds,
            is_odometry: odometry.is_some(),
        }
    }

    /// Moves [`Self::pose`] on to that of `scan`, going by the points of the beams `outline`.
    pub(super) fn update(
        &mut self,
        scan: &Scan,
        outline: &[usize],
        guess: Guess,
        (history, is_keyframe): (&History, bool),
    ) {
        let most = if is_keyframe || guess.seconds > BRIEF { SAMPLES } else { SAMPLES / 3 };
        let (points, first) = (sample(scan, outline, most), self.pose * guess.step);
        let is_near = |keyframe: &&Keyframe| {
            let offset = keyframe.pose.inv_mul(&first);
            keyframe.trust == 1.0
                && offset.translation.vector.norm() < NEARBY_METRES
                && offset.rotation.angle().abs() < NEARBY_RADIANS
        };
        let mut best = Fit { pose: first, matched: 0.0 };
        if let Some(newest) = history.keyframes.last() {
            let fit = |keyframe, start| icp(&points, keyframe, start, guess.is_odometry);
            best = fit(history.keyframes.iter().find(is_near).unwrap_or(newest), first);
            if best.matched < BAD_FIT * self.usual_share * points.len() as f64 {
                let turned = OTHER_TURNS.map(|turn| first * Pose::rotation(turn));
                for start in [first, self.pose].into_iter().chain(turned) {
                    let other = fit(newest, start);
                    if other.matched > 1.15 * best.matched + 2.0 {
                        best = other;
                    }
                }
            }
        }
        let share = best.matched / points.len().max(1) as f64;
        self.usual_share += (share - self.usual_share) * (2.0 * guess.seconds).min(0.5);
        self.is_measured = best.matched >= MIN_MATCHED;
        let pose = match (self.is_measured, guess.is_odometry) {
            (true, _) => best.pose,
            (false, true) => first,
            (false, false) => self.pose,
        };
        self.step = self.pose.inv_mul(&pose);
        self.twist = Guess { step: self.step, ..guess }.twist();
        self.resting =
            self.resting.lerp_slerp(&pose, guess.seconds / (guess.seconds + REST_MEMORY));
        self.pose = Pose::new(pose.translation.vector, pose.rotation.angle());
        if guess.is_odometry {
            self.reported = self.pose;
        }
    }

    /// The metres by which the laser has lately moved.
    pub(super) fn unrest(&self) -> f64 {
        let offset = self.resting.inv_mul(&self.pose);
        offset.translation.vector.norm() + LEVER * offset.rotation.angle().abs()
    }

    /// Whether the laser has gone some way, since this was last true, without tf showing it.
    pub(super) fn take_unreported_motion(&mut self) -> bool {
        let motion = self.reported.inv_mul(&self.pose);
        let is_far = motion.translation.vector.norm() > UNREPORTED_METRES
            || motion.rotation.angle().abs() > UNREPORTED_RADIANS;
        if is_far {
            self.reported = self.pose;
        }
        is_far
    }
}

/// The share of the points of a scan at `pose` that can be laid on a keyframe.
pub(super) fn overlap(points: &[Vec2], keyframe: &Keyframe, pose: Pose) -> f64 {
    icp(points, keyframe, pose, false).matched / (points.len() as f64).max(MIN_MATCHED)
}

/// Those of the beams whose points are [`SPACING`] apart, so that near surfaces do not outweigh far ones.
pub(super) fn spread(scan: &Scan, beams: &[usize]) -> Vec<usize> {
    let (mut kept, mut last) = (Vec::with_capacity(beams.len()), Vec2::repeat(f64::INFINITY));
    for &beam in beams {
        if (scan.points[beam] - last).norm_squared() > SPACING * SPACING {
            kept.push(beam);
            last = scan.points[beam];
        }
    }
    kept
}

/// The points of at most `most` of the beams, evenly chosen.
pub(super) fn sample(scan: &Scan, beams: &[usize], most: usize) -> Vec<Vec2> {
    let count = beams.len().min(most);
    (0..count).map(|index| scan.points[beams[index * beams.len() / count]]).collect()
}

/// Gauss-Newton with a Cauchy loss. The pull towards `start` settles what the scan leaves open, such
/// as the way along a corridor.
fn icp(points: &[Vec2], keyframe: &Keyframe, start: Pose, is_odometry: bool) -> Fit {
    let prior = keyframe.pose.inv_mul(&start);
    let deviations =
        if is_odometry { Vector3::new(0.02, 0.02, 0.03) } else { Vector3::new(0.05, 0.05, 0.1) };
    let pull = deviations.map(|deviation: f64| (NOISE / deviation).powi(2));
    let (mut pose, mut matched, mut round) = (prior, 0.0, 0);
    while let Some(&radius) = RADII.get(round) {
        let moved = (pose.translation.vector - prior.translation.vector)
            .push(prior.rotation.angle_to(&pose.rotation));
        let (mut hessian, mut gradient) =
            (Matrix3::from_diagonal(&pull), pull.component_mul(&moved));
        matched = 0.0;
        for point in points {
            let arm = pose.rotation * point;
            let Some((error, normal)) = partner(keyframe, arm + pose.translation.vector, radius)
            else {
                continue;
            };
            let mut add = |direction: Vec2, residual: f64, worth: f64| {
                let jacobian = direction.push(arm.perp(&direction));
                let weight = worth / (1.0 + (3.0 * residual / radius).powi(2));
                hessian += jacobian * jacobian.transpose() * weight;
                gradient += jacobian * (weight * residual);
            };
            let distance = if normal == Vec2::zeros() {
                add(Vec2::x(), error.x, POINT_TO_POINT);
                add(Vec2::y(), error.y, POINT_TO_POINT);
                error.norm_squared()
            } else {
                add(normal, normal.dot(&error), 1.0);
                normal.dot(&error).powi(2)
            };
            matched += 1.0 / (1.0 + distance / (4.0 * NOISE * NOISE));
        }
        let Some(change) = hessian.cholesky().map(|factor| -factor.solve(&gradient)) else { break };
        pose = Pose::new(pose.translation.vector + change.xy(), pose.rotation.angle() + change.z);
        // Once it barely moves, only the last round is needed.
        let has_settled = change.xy().norm() + 4.0 * change.z.abs() < 0.02;
        round = (round + 1).max(if has_settled { RADII.len() - 1 } else { 0 });
    }
    Fit { pose: keyframe.pose * pose, matched }
}

/// A point's offset from the keyframe's nearest return, and that one's normal. People do not count.
#[inline]
fn partner(keyframe: &Keyframe, point: Vec2, radius: f64) -> Option<(Vec2, Vec2)> {
    let scan = &keyframe.scan;
    let (middle, range) = scan.project(point);
    let reach = scan.beams_in(radius, range).max(1);
    let (stride, mut nearest) = (1 + reach / 6, (f64::INFINITY, middle));
    for beam in (-reach / stride..reach / stride + 1).map(|step| scan.beside(middle, step * stride))
    {
        let distance = (point - scan.points[beam]).norm_squared();
        if distance < nearest.0 && scan.ranges[beam].is_finite() {
            nearest = (distance, beam);
        }
    }
    let (distance, beam) = nearest;
    (distance < radius * radius && keyframe.labels[beam] < 0.0)
        .then(|| (point - scan.points[beam], keyframe.normals[beam]))
}
