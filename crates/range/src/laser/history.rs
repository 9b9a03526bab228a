//! Earlier scans, and what they say of a place: whether it was free, and what stood there if not.
//!
//! This does the job of a local occupancy grid without tracing any ray. Each keyframe is checked
//! against the present scan's walls, so one whose pose is wrong says nothing.

use super::scan::Scan;
use super::{Pose, logistic, place};
use crate::candidates::Past;
use people_tracker_core::estimation::ramp;
use people_tracker_core::geometry::{Stamp, Vec2};

/// The least seconds between keyframes.
const INTERVAL: f64 = 0.18;
/// The most keyframes, and the most seconds that one is kept. The older they are, the further apart.
const KEYFRAMES: usize = 10;
const MEMORY: f64 = 60.0;
/// A walker's leg stays in one place for up to this many seconds.
const STANCE: f64 = 0.7;
/// A place in a keyframe is uncertain by these metres, plus these shares of its range and of the way
/// that the laser has gone since; and by the last length at most.
const LEAST_ERROR: f64 = 0.06;
const ERROR_OF_RANGE: f64 = 0.012;
const ERROR_OF_TRAVEL: f64 = 0.04;
const MOST_ERROR: f64 = 0.4;
/// What a beam without a return counts for, beside one that passed through a place.
const VOID: f64 = 0.3;
/// A keyframe that sees through this share of the present walls is trusted fully, and at the second not at all.
const FEW_CONTRADICTIONS: f64 = 0.1;
const MANY_CONTRADICTIONS: f64 = 0.3;
/// What a sight of something in a place counts for, beside one of free space there.
const OCCUPIED: f64 = 2.0;
/// A return within this many metres, whose range stays the same to within the second length, is part of the robot.
const ROBOT_RADIUS: f32 = 1.0;
const SAME_RANGE: f32 = 0.03;
/// That is sure once it has been carried along for this many metres.
const CARRIED: f64 = 0.15;
/// The label of a beam that struck a wall, and of one that struck someone who has walked.
pub(super) const WALL: f32 = -8.0;
pub(super) const WALKER: f32 = 100.0;

#[derive(Clone)]
pub(super) struct Keyframe {
    pub stamp: Stamp,
    /// In the frame of the scan matching.
    pub pose: Pose,
    pub scan: Scan,
    /// For each beam, the log odds that it struck a person, going by shape; or [`WALKER`].
    pub labels: Vec<f32>,
    /// For each beam, whether nothing that it struck could have started a track.
    dismissed: Vec<bool>,
    /// For each beam, the normal of its surface; zero where that is too small to have one.
    pub normals: Vec<Vec2>,
    /// Takes the present scan's points to this one's frame.
    from_present: Pose,
    /// From 0, if the present scan contradicts it, to 1.
    pub trust: f64,
}

/// What one scan shows at a place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sight {
    /// This beam ended there.
    Occupied(usize),
    /// The beams went on, and struck something beyond.
    Free,
    /// The beams gave no return. Dark clothes can do that too.
    Void,
    Hidden,
    OutOfView,
}

/// What `scan` shows within `margin` metres of a point.
pub(super) fn sight(scan: &Scan, point: Vec2, margin: f64) -> Sight {
    let (middle, range) = scan.project(point);
    let runs = scan.around(middle, scan.beams_in(margin, range).max(1));
    let (range, margin) = (range as f32, margin as f32);
    let error = |beam: &usize| (scan.ranges[*beam] - range).abs();
    if error(&middle) < margin / 2.0 {
        return Sight::Occupied(middle);
    }
    let (mut there, mut nearer, mut unseen, mut balance) = (false, false, false, 0);
    for run in runs.clone() {
        for &seen in &scan.ranges[run] {
            there |= (seen - range).abs() < margin;
            nearer |= seen < range;
            unseen |= seen.is_nan();
            balance += if seen == f32::INFINITY { -1 } else { 1 };
        }
    }
    match (there, nearer, unseen) {
        (true, ..) => {
            let near = runs.into_iter().flatten().filter(|beam| error(beam) < margin);
            Sight::Occupied(near.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(middle))
        }
        (_, true, _) => Sight::Hidden,
        (.., true) => Sight::OutOfView,
        _ if balance < 0 => Sight::Void,
        _ => Sight::Free,
    }
}

#[derive(Default)]
pub(super) struct History {
    /// The oldest first.
    pub keyframes: Vec<Keyframe>,
}

impl Keyframe {
    /// The same, if its beams were really `interval` seconds apart.
    pub(super) fn retimed(&self, interval: f64) -> Self {
        let scan = self.scan.retimed(interval);
        Self { normals: normals(&scan), scan, ..self.clone() }
    }

    fn sight(&self, point: Vec2) -> Sight {
        let travel = self.from_present.translation.vector.norm();
        let error = LEAST_ERROR + ERROR_OF_RANGE * point.norm() + ERROR_OF_TRAVEL * travel;
        sight(&self.scan, place(&self.from_present, point), error.min(MOST_ERROR))
    }

    /// Whether a near return was the same in this beam. The robot's own parts are, wherever it goes.
    fn repeats(&self, scan: &Scan, beam: usize) -> bool {
        let range = scan.ranges[beam];
        let is_same = |old: &f32| (old - range).abs() < SAME_RANGE;
        range < ROBOT_RADIUS && self.scan.ranges.get(beam).is_some_and(is_same)
    }

    fn check(&mut self, walls: &[Vec2]) {
        let (mut agreeing, mut against) = (0.0, 0.0);
        for &point in walls {
            match self.sight(point) {
                Sight::Occupied(_) => agreeing += 1.0,
                Sight::Free => against += 1.0,
                Sight::Void => against += VOID,
                Sight::Hidden | Sight::OutOfView => {}
            }
        }
        // With no wall in view, it is half trusted.
        let (few, many) = (FEW_CONTRADICTIONS, MANY_CONTRADICTIONS);
        let share = (against + (few + many) / 2.0) / (agreeing + against + 1.0);
        self.trust = ramp(share, many, few);
    }
}

impl History {
    /// Takes on the present scan's pose.
    pub(super) fn move_to(&mut self, pose: &Pose) {
        for keyframe in &mut self.keyframes {
            keyframe.from_present = keyframe.pose.inv_mul(pose);
        }
    }

    /// The beams of all scans have turned out to be `interval` seconds apart.
    pub(super) fn retime(&mut self, interval: f64) {
        for keyframe in &mut self.keyframes {
            *keyframe = keyframe.retimed(interval);
        }
    }

    /// Checks the keyframes against points of the present walls. Until the next keyframe is due,
    /// the older ones keep their trust as long as the newest has all of its own.
    pub(super) fn check(&mut self, walls: &[Vec2], now: Stamp) {
        let is_due = self.is_due(now);
        let Some((newest, older)) = self.keyframes.split_last_mut() else { return };
        let before = newest.trust;
        newest.check(walls);
        if is_due || before.min(newest.trust) < 1.0 {
            older.iter_mut().for_each(|keyframe| keyframe.check(walls));
        }
    }

    /// Whether the newest keyframe has a return at a point, and found it to be part of the room.
    pub(super) fn has_dismissed(&self, point: Vec2) -> bool {
        self.keyframes.last().filter(|newest| newest.trust == 1.0).is_some_and(
            |newest| matches!(newest.sight(point), Sight::Occupied(beam) if newest.dismissed[beam]),
        )
    }

    /// Whether a return has stayed in its beam in nearly all keyframes, while the laser moved.
    pub(super) fn is_on_robot(&self, scan: &Scan, beam: usize) -> bool {
        let repeating = || self.keyframes.iter().filter(|keyframe| keyframe.repeats(scan, beam));
        let point = scan.points[beam];
        let has_moved = |old: &Keyframe| (place(&old.from_present, point) - point).norm() > CARRIED;
        repeating().any(has_moved) && 5 * repeating().count() >= 4 * self.keyframes.len()
    }

    pub(super) fn past(&self, scan: &Scan, beam: usize, now: Stamp) -> Past {
        let point = scan.points[beam];
        let (mut free, mut still, mut furniture, mut had_walker) = (0.0, 0.0, 0.0, false);
        for keyframe in self.keyframes.iter().filter(|keyframe| keyframe.trust > 0.0) {
            let is_on_robot = keyframe.repeats(scan, beam);
            match if is_on_robot { Sight::Occupied(beam) } else { keyframe.sight(point) } {
                Sight::Free => (free, had_walker) = (free + keyframe.trust, false),
                Sight::Occupied(beam) if keyframe.labels[beam] == WALKER => had_walker = true,
                Sight::Void => free += keyframe.trust * VOID,
                Sight::Occupied(beam) => {
                    let weight =
                        keyframe.trust * (now.since(keyframe.stamp) / STANCE).min(1.0).powi(2);
                    still += weight;
                    furniture += weight * logistic(-f64::from(keyframe.labels[beam]));
                }
                _ => {}
            }
        }
        // The half keeps one sight from being certain.
        let total = free + OCCUPIED * still + 0.5;
        Past {
            novelty: free / total,
            stillness: OCCUPIED * still / total,
            furniture: OCCUPIED * furniture / total,
            had_walker,
            is_unknown: false,
        }
    }

    pub(super) fn is_due(&self, now: Stamp) -> bool {
        self.keyframes.last().is_none_or(|last| now.since(last.stamp) >= INTERVAL)
    }

    pub(super) fn add(
        &mut self,
        stamp: Stamp,
        pose: Pose,
        scan: Scan,
        labels: Vec<f32>,
        dismissed: Vec<bool>,
    ) {
        let normals = normals(&scan);
        self.keyframes.retain(|keyframe| stamp.since(keyframe.stamp) < MEMORY);
        self.keyframes.push(Keyframe {
            stamp,
            pose,
            scan,
            labels,
            dismissed,
            normals,
            from_present: Pose::identity(),
            trust: 1.0,
        });
        if self.keyframes.len() > KEYFRAMES {
            let age = |index: usize| stamp.since(self.keyframes[index].stamp) + INTERVAL;
            let gap = |index: &usize| age(index - 1) / age(index + 1);
            let least_missed = (1..KEYFRAMES).min_by(|a, b| gap(a).total_cmp(&gap(b)));
            self.keyframes.remove(least_missed.unwrap_or(0));
        }
    }
}

/// The normal at each return that is in line with the returns some way to either side of it.
fn normals(scan: &Scan) -> Vec<Vec2> {
    let normal = |beam: usize| {
        let range = Some(scan.ranges[beam]).filter(|range| range.is_finite())?;
        let steps = scan.beams_in(0.1, range.into()).max(1);
        let side =
            |steps| Some(scan.beside(beam, steps)).filter(|&side| scan.ranges[side].is_finite());
        let (before, after) = (
            scan.points[side(-steps)?] - scan.points[beam],
            scan.points[side(steps)?] - scan.points[beam],
        );
        let (chord, lengths) = (after - before, (before.norm_squared(), after.norm_squared()));
        let is_even = lengths.0.max(lengths.1) < 9.0 * lengths.0.min(lengths.1);
        let is_straight = before.dot(&after) < -0.75 * (lengths.0 * lengths.1).sqrt();
        (is_even && is_straight).then(|| Vec2::new(-chord.y, chord.x).normalize())
    };
    (0..scan.ranges.len()).map(|beam| normal(beam).unwrap_or_default()).collect()
}
