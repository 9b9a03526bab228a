//! From someone in the fixed frame to the [`Person`] of a report.

use std::sync::Arc;

use uuid::Uuid;

use super::frames::OutputTransforms;
use super::report::{Person, Report};
use crate::estimation::State;
use crate::geometry::{Mat2, Pose2, Stamp, Transform, Vec2};
use crate::tracking::{Appearance, Doubt, SeenBy, TrackKey};

/// All that is told of someone but their state, in the fixed frame.
pub struct Sighted {
    pub id: u64,
    pub uuid: Uuid,
    pub key: TrackKey,
    pub facing: Vec2,
    pub is_at_rest: bool,
    pub existence: f64,
    pub doubt: Option<Doubt>,
    /// Their first and their last detection.
    pub born: Stamp,
    pub last_seen: Stamp,
    pub birth_detector: usize,
    pub seen_by: SeenBy,
    pub name: Option<Arc<str>>,
    pub appearance: Appearance,
}

/// What a transform does to the x and y of points on the floor.
#[derive(Clone, Copy)]
struct OnFloor {
    linear: Mat2,
    shift: Vec2,
}

impl OnFloor {
    fn new(transform: &Transform) -> Self {
        let rotation = transform.rotation.to_rotation_matrix().into_inner();
        Self {
            linear: rotation.fixed_view::<2, 2>(0, 0).into(),
            shift: transform.translation.vector.xy(),
        }
    }

    #[inline]
    fn apply(&self, point: Vec2) -> Vec2 {
        self.linear * point + self.shift
    }
}

/// The target and base frames of one report.
#[derive(Clone, Copy)]
pub struct OutputView {
    stamp: Stamp,
    to_target: OnFloor,
    to_base: OnFloor,
    /// From the fixed frame's axes to the target frame's, if they differ.
    rotation: Option<Mat2>,
}

impl OutputView {
    pub(super) fn new(transforms: OutputTransforms) -> Self {
        let target = Pose2::of_frame(&transforms.target_from_fixed);
        Self {
            stamp: transforms.stamp,
            to_target: OnFloor::new(&transforms.target_from_fixed),
            to_base: OnFloor::new(&transforms.base_from_fixed),
            rotation: (target.yaw != 0.0).then(|| target.rotation()),
        }
    }

    pub fn of(report: &Report) -> Self {
        Self::new(OutputTransforms {
            stamp: report.steady(),
            target_from_fixed: report.from_fixed,
            base_from_fixed: report.base_from_fixed,
        })
    }

    /// The people of a report, without their trails. `state` gives that of each at its stamp.
    #[inline(always)]
    pub fn people<T>(self, all: &[(Sighted, T)], state: impl Fn(&T) -> State) -> Vec<Person> {
        // This loop calls nothing, and so writes straight to the list.
        let mut people: Vec<Person> = all
            .iter()
            .map(|(sighted, own)| {
                let (name, appearance) = (sighted.name.clone(), sighted.appearance.clone());
                let seen_by = copy(&sighted.seen_by);
                let state = state(own);
                Person {
                    id: sighted.id,
                    uuid: sighted.uuid,
                    key: sighted.key,
                    name,
                    appearance,
                    position: self.to_target.apply(state.position()),
                    velocity: if sighted.is_at_rest { Vec2::zeros() } else { state.velocity() },
                    covariance: state.covariance,
                    facing: sighted.facing,
                    from_base: self.to_base.apply(state.position()),
                    existence: sighted.existence,
                    doubt: sighted.doubt,
                    age: self.stamp.since(sighted.born).max(0.0),
                    unseen_for: self.stamp.since(sighted.last_seen).max(0.0),
                    seen_by,
                    birth_detector: sighted.birth_detector,
                    trail: Box::default(),
                }
            })
            .collect();
        if let Some(rotation) = &self.rotation {
            people.iter_mut().for_each(|person| turn(person, rotation));
        }
        people
    }
}

/// A clone, which is quick for the usual list.
#[inline(always)]
fn copy(seen_by: &SeenBy) -> SeenBy {
    match seen_by[..] {
        [] => SeenBy::new(),
        [only] => SeenBy::from_buf_and_len([only, 0], 1),
        _ => seen_by.clone(),
    }
}

fn turn(person: &mut Person, rotation: &Mat2) {
    person.velocity = rotation * person.velocity;
    person.facing = rotation * person.facing;
    for (row, column) in [(0, 0), (0, 2), (2, 0), (2, 2)] {
        let mut block = person.covariance.fixed_view_mut::<2, 2>(row, column);
        let turned = rotation * block.clone_owned() * rotation.transpose();
        block.copy_from(&turned);
    }
}
